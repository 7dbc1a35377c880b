"""An independent check: Maxwell's stress tensor and the Poynting vector on a surface round one body."""

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.mesh.contact import distance, gap
from bemplugin.mesh.pose import mirror_at
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS
from bemplugin.observables.loads import Loads
from bemplugin.solver.currents import Currents
from bemplugin.space.sampling import halvings, sample_finely
from bemplugin.space.space import Space
from bemplugin.units import EPSILON_0, IMPEDANCE_0


def _vertex_normals(surface: Surface) -> Reals:
    tangents, normals = surface.tangents(CORNERS), np.zeros_like(surface.vertices)
    np.add.at(normals, surface.triangles, np.cross(tangents[:, :, 0], tangents[:, :, 1]))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _inflated(surface: Surface, vertex_offsets: Reals) -> Surface:
    shifts = _vertex_normals(surface) * vertex_offsets[:, None]
    halfway = (shifts[surface.triangles] + np.roll(shifts[surface.triangles], -1, axis=1)) / 2
    return Surface(surface.vertices + shifts, surface.triangles, surface.nodes[:, 3:] + halfway)


def _envelope(body: Surface, others: list[Surface], dipoles: Reals) -> tuple[Surface, Reals]:
    """A closed surface round the body alone, and each panel's distance from the field's sources."""

    def room(points: Reals, surfaces: list[Surface]) -> Reals:
        distances = [distance(surface, points) for surface in surfaces]
        distances += [np.linalg.norm(points - dipole, axis=1) for dipole in dipoles]
        return np.min([np.full(len(points), np.inf), *distances], axis=0)

    offsets = np.minimum(1.5 * body.volume / body.area, 0.4 * room(body.vertices, others))
    for _ in range(8):
        envelope = _inflated(body, offsets)
        if all(gap(envelope, surface).distance > 0 for surface in [body, *others]):
            nodes = envelope.nodes.reshape(-1, 3)
            return envelope, room(nodes, [body, *others]).reshape(-1, 6).min(axis=1)
        offsets /= 2
    raise InputError("no surface fits round this body without touching it or a neighbour")


def _outflow(fields: Complexes, normal_areas: Reals) -> Reals:
    poynting = 0.5 * np.cross(fields[:, :, 0], fields[:, :, 1].conj(), axis=1).real / IMPEDANCE_0
    return np.einsum("nx,nxs->s", normal_areas, poynting)


def stress_loads(currents: Currents, index: int, emitted: Reals) -> Loads:
    """With torque about the lab origin. `emitted` is the power of the dipoles inside the body."""
    domain, interface = currents.domain, currents.domain.interfaces[index]
    region, medium = interface.parent, domain.outside(index)
    if not medium.transparent:
        raise InputError("the stress tensor needs a lossless medium round the body")
    others = [
        domain.interfaces[wall].placed().quadratic
        for wall, _ in domain.regions[region].walls
        if wall != index
    ]
    if interface.shape.has_open_sheets:
        raise InputError(
            "the stress tensor is taken round closed bodies only, and this one has an open sheet"
        )
    if interface.resting:
        raise InputError("no surface fits round a body that rests on the substrate")
    mirrors = [mirror_at(face) for face in domain.faces(index) if np.isfinite(face)]
    body = interface.placed().quadratic
    others += [body.transformed(mirror.orientation, mirror.position) for mirror in mirrors]
    dipoles = np.array(
        [dipole.position for _, where, dipole in currents.illumination.dipoles if where == region]
    )
    envelope, room = _envelope(body, others, dipoles)
    splits = halvings(envelope.panel_sizes / room, most=4)
    sampling = sample_finely(Space.uniform(envelope), splits, extra=2 * min(3, interface.space.degree))
    scattered = currents.radiated(region, domain.regions[region].walls, sampling.points)
    fields, n_ds = scattered + currents.illumination.fields(region, sampling.points), sampling.normal_areas
    weighted = EPSILON_0 * np.array([[medium.epsilon.real], [medium.mu.real]]) * fields.conj()
    energy = np.einsum("nxps,nxps->ns", weighted, fields).real
    pull = np.einsum("nxps,nps->nsx", weighted, np.einsum("nx,nxps->nps", n_ds, fields)).real
    force = 0.5 * (pull - 0.5 * energy[:, :, None] * n_ds[:, None])
    torque = np.cross(sampling.points[:, None], force).sum(axis=0)
    return Loads(emitted - _outflow(fields, n_ds), _outflow(scattered, n_ds), force.sum(axis=0), torque)
