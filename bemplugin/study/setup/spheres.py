"""The sphere round each body, and which bodies have room to be multipoles."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.green.radiation import multipole_order
from bemplugin.limits import MAX_MULTIPOLE_DEGREE, MAX_SPHERE_ORDER
from bemplugin.memo import per_owner
from bemplugin.mesh.contact import distance
from bemplugin.mesh.surface import Surface
from bemplugin.multipole.kernels.convergence import crowding
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.layers import layer_materials, layer_media

MESH, MIE, TMATRIX, FILE = "mesh", "mie", "tmatrix", "file"
"""How a body is solved."""

TOUCHING = 1 + 1e-9
# The crowding from which a mesh does better: a gap of 2e-4 radii between spheres, and of 0.02 between others.
_MESH_FROM = {MIE: 0.97, TMATRIX: 0.75}
_ON_A_SPHERE, _ON_A_PANEL = 1e-6, 1e-2  # of the radius: for vertices, and for the area that the panels cover
_BULGE = 1.002  # a curved panel may pass the ball round its nodes
_WORTH_MOVING = 0.98  # of the radius. The centroid keeps a body's symmetry, so it is preferred
_FAR = 4.0  # radii, from which a mesh's ball tells its distance well enough


class TooClose(InputError):
    """For the multipoles of a body that has no mesh to turn to."""


class Ball(NamedTuple):
    """Round an outermost body, in its own frame."""

    model: str
    centre: Reals
    radius: float
    layers: tuple[float, ...] = ()  # the radii of a sphere's faces, from the core out


def family(arrangement: Arrangement, body: int) -> list[int]:
    """The shells of an outermost body and of all that it holds."""
    found = [body]
    for holder in found if len(arrangement.shells) > len(outermost(arrangement)) else ():
        found += [n for n, shell in enumerate(arrangement.shells) if shell.parent == holder]
    return sorted(found)


@per_owner
def outermost(arrangement: Arrangement) -> list[int]:
    return [n for n in range(len(arrangement.bodies)) if arrangement.shells[n].parent == HOST]


def holders(arrangement: Arrangement) -> list[int]:
    """The outermost body round each body, which may be itself."""
    found = list(range(len(arrangement.bodies)))
    for body in range(len(found)):
        while (parent := arrangement.shells[found[body]].parent) != HOST:
            found[body] = parent
    return found


def likeness(arrangement: Arrangement, body: int) -> Hashable:
    """Equal for outermost bodies that differ in their poses alone."""
    members = dict.fromkeys(arrangement.shells[n].body for n in family(arrangement, body))
    size, pose = arrangement.surface(body).ball[1], arrangement.poses[body]
    held = (
        (arrangement.meshes[n], pose.inverse.after(arrangement.poses[n]).key(size))
        for n in members
        if n != body
    )
    return arrangement.meshes[body], arrangement.layers[body], *held


def only(arrangement: Arrangement, bodies: Sequence[int]) -> Arrangement:
    """Some of the bodies, which must come with all that they hold."""
    if len(bodies) == len(arrangement.bodies):
        return arrangement
    number = {body: n for n, body in enumerate(bodies)}
    kept = [n for n, shell in enumerate(arrangement.shells) if shell.body in number]
    place = {shell: n for n, shell in enumerate(kept)}
    shells = (arrangement.shells[n] for n in kept)
    return replace(
        arrangement,
        bodies=tuple(arrangement.bodies[n] for n in bodies),
        meshes=tuple(arrangement.meshes[n] for n in bodies),
        poses=tuple(arrangement.poses[n] for n in bodies),
        layers=tuple(arrangement.layers[n] for n in bodies),
        shells=tuple(
            each._replace(body=number[each.body], parent=place.get(each.parent, HOST)) for each in shells
        ),
        approaches=tuple(
            each._replace(first=place[each.first], second=place[each.second])
            for each in arrangement.approaches
            if each.first in place and each.second in place
        ),
        plane_gaps=tuple(
            gap._replace(body=number[gap.body]) for gap in arrangement.plane_gaps if gap.body in number
        ),
        models=(),
    )


def meshed_bodies(arrangement: Arrangement) -> list[int]:
    return [n for n in range(len(arrangement.bodies)) if arrangement.model(n) == MESH]


@per_owner
def _smallest_ball(surface: Surface) -> tuple[Reals, float]:
    from scipy.optimize import minimize

    size = surface.ball[1]
    points = (np.unique(surface.quadratic.nodes.reshape(-1, 3), axis=0) - surface.centroid) / size

    def reach(shift: Reals) -> float:
        return float(np.linalg.norm(points - shift, axis=1).max())

    start = np.vstack([np.zeros(3), 0.1 * np.eye(3)])
    best = minimize(reach, start[0], method="Nelder-Mead", options={"initial_simplex": start}).x
    shift = best if reach(best) < _WORTH_MOVING * reach(start[0]) else start[0]
    return surface.centroid + size * shift, _BULGE * size * reach(shift)


@per_owner
def _fitted_centre(surface: Surface) -> Reals:
    (middle, size), vertices = surface.ball, surface.nodes[:, :3].reshape(-1, 3)
    points = (vertices - middle) / size
    terms = np.column_stack([2 * points, np.ones(len(points))])
    return middle + size * np.linalg.lstsq(terms, (points**2).sum(axis=1))[0][:3]


def _sphere_radii(surface: Surface, centre: Reals, flat: bool) -> list[float] | None:
    """If it is made of whole spheres about the centre. `flat` panels are trusted to stand for one."""
    corners = np.linalg.norm(surface.nodes[:, :3] - centre, axis=2)
    ascending = np.sort(corners.ravel())
    radii = [
        float(run.mean())
        for run in np.split(ascending, 1 + np.flatnonzero(np.diff(np.log(ascending + 1e-300)) > _ON_A_SPHERE))
    ]
    if (np.ptp(corners, axis=1) > _ON_A_SPHERE * corners[:, 0]).any() or np.any(surface.sheets):
        return None
    # A polyhedron may have all its vertices on a sphere, but not the middles of its faces.
    middles = np.linalg.norm(surface.positions(np.full((1, 2), 1 / 3))[:, 0] - centre, axis=1)
    whole = abs(surface.area / (4 * np.pi * np.square(radii).sum()) - 1) < _ON_A_PANEL
    return radii if flat or (whole and abs(middles / corners[:, 0] - 1).max() < _ON_A_PANEL) else None


def _ball(arrangement: Arrangement, body: int) -> Ball:
    mesh, pose = arrangement.meshes[body], arrangement.poses[body]
    if stored := mesh.part.stored:
        assert stored.radius is not None
        return Ball(FILE, stored.centre, stored.radius)
    centre, layers = _fitted_centre(arrangement.surface(body)), list[float]()
    for shell in family(arrangement, body):
        part, surface = arrangement.meshes[arrangement.shells[shell].body].part, arrangement.surface(shell)
        shipped = part.body.geometry == "sphere" if isinstance(part.body.geometry, str) else False
        own = arrangement.pose(shell).inverse.points(pose.points(centre))
        exact = part.shape.has_cad and surface.order > 1
        if not (exact or shipped) or not (
            radii := _sphere_radii(surface, own, shipped and surface.regions is None)
        ):
            return Ball(TMATRIX, *_smallest_ball(arrangement.surface(body)))
        layers += [r for r in radii if not np.isclose(r, layers, rtol=_ON_A_SPHERE, atol=0).any()]
    return Ball(MIE, centre, max(layers), tuple(sorted(layers)))


class Balls:
    """Finds each once."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Ball] = {}

    def __call__(self, arrangement: Arrangement, body: int) -> Ball:
        if (key := likeness(arrangement, body)) not in self._known:
            self._known[key] = _ball(arrangement, body)
        return self._known[key]


def faces_of(arrangement: Arrangement, bodies: Sequence[int]) -> Reals:
    """(bodies, 2): the heights of the floor and the ceiling of each one's layer, or infinite."""
    levels = np.array([np.inf, *arrangement.levels, -np.inf])
    return levels[np.array([arrangement.layers[n] for n in bodies], int)[:, None] + [1, 0]]


def crowding_of(arrangement: Arrangement, balls: dict[int, Ball], dipoles: Reals) -> Reals:
    """As `Cluster.crowding`, where the bodies that have no ball are meshed."""
    centres = np.reshape([arrangement.poses[n].points(ball.centre) for n, ball in balls.items()], (-1, 3))
    radii = np.array([ball.radius for ball in balls.values()], float)
    found = crowding(centres, radii, faces_of(arrangement, list(balls)), dipoles)
    for body in set(outermost(arrangement)).difference(balls):
        surface, own = arrangement.surface(body), arrangement.poses[body].inverse.points(centres)
        apart = np.linalg.norm(own - surface.ball[0], axis=1) - surface.ball[1]
        if (near := apart < _FAR * radii).any():
            apart[near] = distance(surface, own[near])
        # No sphere may touch a mesh, whose field is expanded on it.
        found[0] = np.maximum(
            found[0], np.where(apart > 1.001 * radii, (radii / (apart + 1e-300)) ** 2, np.inf)
        )
    return found


def has_mesh(arrangement: Arrangement, body: int) -> bool:
    return not any(arrangement.meshes[arrangement.shells[n].body].outline for n in family(arrangement, body))


def to_be_meshed(arrangement: Arrangement, balls: dict[int, Ball], troubled: Sequence[int]) -> list[int]:
    """Those of them that can be. A sphere's orders go much further, so spheres wait for the others."""
    able = [body for body in troubled if has_mesh(arrangement, body)]
    return [body for body in able if balls[body].model != MIE] or able


def able(
    scenario: Scenario, arrangement: Arrangement, balls: dict[int, Ball], omega: float
) -> dict[int, Ball]:
    """Those that lie in a transparent medium and need few enough orders. Refuses another that has no mesh."""
    media, found = layer_media(layer_materials(scenario, arrangement.strata), omega, arrangement.occupied), {}
    for body, ball in balls.items():
        medium = media[arrangement.layers[body]]
        most = {MIE: MAX_SPHERE_ORDER, TMATRIX: MAX_MULTIPOLE_DEGREE, FILE: np.inf}[ball.model]
        if medium is None or not medium.transparent:
            problem = "lies in a layer that absorbs"
        elif multipole_order(medium.wavenumber.real * ball.radius) >= most:
            problem = f"needs more than {most} orders"
        else:
            found[body] = ball
            continue
        if not has_mesh(arrangement, body):
            raise InputError(f"{arrangement.bodies[body].name!r} {problem}, so it cannot be a multipole body")
    return found


def crowding_limits(arrangement: Arrangement, balls: dict[int, Ball]) -> list[float]:
    return [_MESH_FROM[ball.model] if has_mesh(arrangement, n) else TOUCHING for n, ball in balls.items()]


def with_room(
    arrangement: Arrangement, balls: dict[int, Ball], dipoles: Reals
) -> tuple[dict[int, Ball], Reals]:
    """Those that can stay multipoles, and their crowding. Refuses one that cannot and has no mesh."""
    while balls:
        crowded = crowding_of(arrangement, balls, dipoles)
        limits = crowding_limits(arrangement, balls)
        if not (troubled := [n for n, over in zip(balls, crowded[0] > limits, strict=True) if over]):
            return balls, crowded
        if not (meshed := to_be_meshed(arrangement, balls, troubled)):
            raise TooClose(
                f"{arrangement.bodies[troubled[0]].name!r} is too close to another body, a dipole or the "
                "substrate for multipoles, which hold only outside the sphere round it; "
                + no_mesh_advice(balls[troubled[0]])
            )
        balls = {n: ball for n, ball in balls.items() if n not in meshed}
    return balls, np.empty((2, 0))


def no_mesh_advice(ball: Ball) -> str:
    if ball.model == FILE:
        return "leave more room, or give its geometry and material in place of the file"
    return "leave more room, or set its model to mesh"


def with_models(arrangement: Arrangement, balls: dict[int, Ball]) -> Arrangement:
    """A body that another holds is solved with it."""
    return replace(
        arrangement, models=tuple(balls[n].model if n in balls else MESH for n in holders(arrangement))
    )
