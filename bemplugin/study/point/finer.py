"""The next mesh to try: higher degrees where the error is smooth, more layers where it is singular, and
smaller panels where the degree or the shape is at its limit."""

from dataclasses import replace

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.limits import MAX_DEGREE
from bemplugin.mesh.grading import Layers
from bemplugin.mesh.sharpness import beside_sharp
from bemplugin.study.setup import sizes
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.body_mesh import BodyMesh

_MOST_LAYERS = Layers(4, 6)  # then 1/1300 as thick as they are long, which is what double precision bears
_SMALLER = 0.65
_LEFT_ALONE = 0.25  # of the error allowed, which the panels that are not refined may keep

ByShell = dict[tuple[BodyMesh, int], Reals]


def with_higher_degree(mesh: BodyMesh, steps: int) -> BodyMesh:
    if not mesh.part.adaptive or mesh.degree == MAX_DEGREE:
        return mesh
    return replace(mesh, degrees=tuple(np.minimum(part + steps, MAX_DEGREE) for part in mesh.degrees))


def completed(mesh: BodyMesh) -> BodyMesh:
    """With degree 2 on all the facets of a mesh that had it on sample patches only."""
    if mesh.degree == 1 or all(part.min() > 1 for part in mesh.degrees):
        return mesh
    return replace(mesh, degrees=tuple(np.maximum(part, 2) for part in mesh.degrees))


def _with_smaller_panels(mesh: BodyMesh) -> BodyMesh:
    """Raises InputError if the mesher refuses."""
    degree = min(mesh.degree, MAX_DEGREE - 2)
    if mesh.sizing and not mesh.part.shape.has_cad:  # six-node panels are small for their shape's sake
        degree = max(mesh.part.degree, degree - 1)
    if mesh.sizing is None:
        finer = replace(mesh, shells=tuple(shell.subdivided() for shell in mesh.shells))
    else:
        largest = min(mesh.sizing.largest, 1.1 * sizes.panel_centres_and_sizes(mesh)[1].max())
        sizing, finer = replace(mesh.sizing, largest=largest), mesh
        while finer.panels < 1.3 * mesh.panels:
            sizing = sizes.scaled(sizing, _SMALLER)
            finer = mesh.part.meshed(sizing)
    return replace(finer, layers=mesh.layers).at_degree(degree)


def _improved(mesh: BodyMesh, marked: list[Array], errors: list[Reals]) -> BodyMesh:
    """The arguments are by shell and graded panel. Returns the same mesh if nothing more can be done."""
    if any((marked[n] & (space.degrees == 1)).any() for n, space in enumerate(mesh.shell_spaces)):
        return completed(mesh)
    shells, fixed = range(len(mesh.shells)), mesh.part.body.mesh.keep
    sharp = [marked[n] & beside_sharp(mesh.shell_spaces[n].surface) for n in shells]
    corners = [sharp[n] & beside_sharp(mesh.shell_spaces[n].surface, corners_only=True) for n in shells]

    def matters(panels: list[Array]) -> bool:
        return sum(errors[n][panels[n]].sum() for n in shells) > 0.15 * sum(
            errors[n][marked[n]].sum() for n in shells
        )

    edges = [sharp[n] & ~corners[n] for n in shells]
    along = mesh.layers.along_edges + (matters(edges) and not fixed and mesh.layers[0] < _MOST_LAYERS[0])
    around = mesh.layers.round_corners + (matters(corners) and not fixed and mesh.layers[1] < _MOST_LAYERS[1])
    layers, degrees = Layers(int(along), int(max(along, around))), []
    for n in shells:
        mended = edges[n] * (layers[0] > mesh.layers[0]) | corners[n] * (layers[1] > mesh.layers[1])
        raised = mesh.degrees[n].copy()
        raised[mesh.graded[n].parents[marked[n] & ~mended]] += 1
        degrees.append(raised)
    if max(part.max() for part in degrees) > MAX_DEGREE and not fixed:
        return _with_smaller_panels(replace(mesh, layers=layers))
    degrees = [np.minimum(part, MAX_DEGREE) for part in degrees]
    if layers == mesh.layers and all(map(np.array_equal, degrees, mesh.degrees)):
        return mesh
    return replace(mesh, degrees=tuple(degrees), layers=layers)


def finer_meshes(
    arrangement: Arrangement, shares: ByShell, gain: float, misshapen: bool
) -> tuple[BodyMesh, ...]:
    """To divide the error by `gain`, or to mend a `misshapen` mesh. The mesher may raise InputError."""
    meshes, finer = arrangement.meshes, {}
    free = [mesh for mesh in dict.fromkeys(meshes) if mesh.part.adaptive]
    if misshapen:
        worst = max(mesh.misfit for mesh in meshes)
        finer = {
            mesh: _with_smaller_panels(mesh) for mesh in free if mesh.sizing and mesh.misfit > 0.3 * worst
        }
    errors = {
        mesh: mesh.on_shells({n: part for (owner, n), part in shares.items() if owner is mesh})
        for mesh in dict.fromkeys(meshes)
    }
    ascending = np.sort(np.concatenate([part for own in errors.values() for part in own]))
    spared = np.searchsorted(ascending.cumsum(), _LEFT_ALONE * ascending.sum() / gain)
    threshold = max(ascending[min(spared, len(ascending) - 1)], 1e-300)
    for mesh in free if not finer else ():
        finer[mesh] = _improved(mesh, [part >= threshold for part in errors[mesh]], errors[mesh])
    return tuple(finer.get(mesh, mesh) for mesh in meshes)
