"""What a solved scene tells of its fields, whether its bodies are meshed or multipoles.

Arrays have the sources along their last axis.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import HOST
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.mesh.surface import Surface
from bemplugin.multipole.cluster import dipoles_of
from bemplugin.multipole.fields import Regular, dipole_moments
from bemplugin.multipole.waves import FROM_PARITY, from_far_field, mode_count
from bemplugin.observables import fields
from bemplugin.observables.power import far_field_outflow
from bemplugin.observables.surface_maps import SurfaceMaps, map_surface, surface_maps
from bemplugin.observables.tmatrix import tmatrix
from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import regular_waves
from bemplugin.physics.sources import Source
from bemplugin.solver.currents import Currents
from bemplugin.study.point.multipole_solver import MultipoleScene
from bemplugin.study.point.refinement import Solved
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.spheres import family, meshed_bodies, only, outermost
from bemplugin.units import EPSILON_0, IMPEDANCE_0

_UNDEFINED = complex(np.nan, np.nan)
_ON_A_SPHERE = 1e-9  # of its radius

Mapped = tuple[str, Surface, SurfaceMaps]


class MeshFields:
    def __init__(self, arrangement: Arrangement, currents: Currents) -> None:
        self.arrangement, self.currents, self.domain = arrangement, currents, currents.domain
        self.sources: Sequence[Source] = currents.sources

    def total(self, points: Reals) -> Complexes:
        """(points, 3, 2): E and H in SI."""
        return fields.total_fields(self.currents, points)

    def scattered(self, directions: Reals) -> Complexes:
        """(directions, 3): the bodies' far field."""
        return fields.scattered_far_field(self.currents, directions)

    def far_field(self, directions: Reals) -> Complexes:
        """With that of the dipoles."""
        return self.scattered(directions) + fields.dipole_far_field(self.currents, directions)

    def moments(self) -> Complexes:
        """(bodies, 3, 2), about the torque origins."""
        moments = np.full((len(self.arrangement.bodies), 3, 2, len(self.sources)), _UNDEFINED)
        for body in range(len(moments)):
            if self.domain.outside(body).transparent:
                moments[body] = fields.dipole_moments(self.currents, body, self.arrangement.own_origin(body))
        return moments

    def radiated(self) -> Reals | None:
        """All the power that reaches infinity, if it can be integrated."""
        outflow = far_field_outflow(self.currents, with_dipoles=True)
        return outflow.power if outflow else None

    def maps(self) -> Iterator[Mapped]:
        for shell in self.arrangement.shown:
            pose = self.arrangement.pose(shell)
            surface = map_surface(self.arrangement.space(shell)).transformed(pose.orientation, pose.position)
            yield self.arrangement.name(shell), surface, surface_maps(self.currents, shell)


def _maps_from(pairs: Complexes, n: Reals, medium: Medium) -> SurfaceMaps:
    """From the fields just outside a surface."""
    E, H = pairs[..., 0], pairs[..., 1] / IMPEDANCE_0
    weighted = EPSILON_0 * np.array([medium.epsilon.real, medium.mu.real]) * pairs.conj()
    pull = np.einsum("nxp,ny,nyp->nx", weighted, n, pairs).real
    energy = np.einsum("nxp,nxp->n", weighted, pairs).real
    values: tuple[Array, ...] = (
        np.cross(n, H),
        -np.cross(n, E),
        EPSILON_0 * medium.epsilon * (n * E).sum(axis=1),
        -0.5 * (n * np.cross(E, H.conj()).real).sum(axis=1),
        0.5 * pull - 0.25 * energy[:, None] * n,
    )
    return SurfaceMaps(*(each[..., None] for each in values))


class MultipoleFields(MeshFields):
    """For one source. `currents` and `domain` are those of the meshed bodies."""

    def __init__(self, scene: MultipoleScene, column: int) -> None:
        self.scene, self._found, self._waves = scene, scene.found[column], scene.waves[column]
        self.column = column
        self._members = meshed_bodies(scene.arrangement)
        self._meshed = MeshFields(only(scene.arrangement, self._members), scene.currents(column))
        super().__init__(scene.arrangement, self._meshed.currents)
        self.sources = [scene.sources[column]]

    @cached_property
    def _sharper(self) -> "MultipoleFields":
        """Loads converge as the square of the field's error, so fields take more orders."""
        orders = self.scene.bodies.cluster.for_fields(self._found.linked.orders)
        return MultipoleFields(self.scene.again(self.arrangement, self.sources, orders), 0)

    def _exciting(self, number: int) -> Complexes:
        return self._found.exciting[number, : mode_count(self._found.linked.orders[number])]

    def total(self, points: Reals) -> Complexes:
        return self._sharper._total(points)

    def _total(self, points: Reals) -> Complexes:
        total, outside = np.full((len(points), 3, 2, 1), _UNDEFINED), np.ones(len(points), bool)
        for number, (body, solved) in enumerate(self.scene.bodies.solved.items()):
            offsets = points - self._waves.centres[number]
            radii = np.linalg.norm(offsets, axis=1)
            within = radii < (1 + _ON_A_SPHERE) * solved.ball.radius
            outside &= ~within
            if solved.sphere:
                within &= (abs(radii[:, None] / solved.ball.layers - 1) > _ON_A_SPHERE).all(axis=1)
                total[within] = (
                    solved.sphere.fields(self._exciting(number), offsets[within])[..., None] * fields.TO_SI
                )
            elif solved.alone and within.any():
                currents = solved.currents(self.arrangement.poses[body], self._exciting(number))
                total[within] = fields.total_fields(currents, points[within])
        total[outside] = self._meshed.total(points[outside])
        return total

    def scattered(self, directions: Reals) -> Complexes:
        return self._meshed.scattered(directions) + self._waves.far_field(directions)[..., None]

    def moments(self) -> Complexes:
        moments = np.full((len(self.arrangement.bodies), 3, 2, 1), _UNDEFINED)
        moments[self._members] = self._meshed.moments()
        for number, (body, solved) in enumerate(self.scene.bodies.solved.items()):
            first_degree = self._waves.about(number, self.arrangement.origin(body), 1)
            moments[body, ..., 0] = dipole_moments(first_degree, solved.response.host)
        return moments

    def radiated(self) -> Reals | None:
        """Elsewhere than over a stack that keeps light, the balance of the powers tells as much."""
        green = self.domain.regions[HOST].green
        if not isinstance(green, Layered) or not green.keeps_light:
            return None
        balls = [
            (self.arrangement.origin(n), 2 * self.arrangement.surface(n).ball[1])
            for n in outermost(self.arrangement)
        ]
        centres, radii = zip(*balls, *((each, 0.0) for each in dipoles_of(self.sources)), strict=True)
        directions, solid_angles = green.outward_rule(centres, np.array(radii))
        return solid_angles @ green.intensities(self.far_field(directions), directions)

    def maps(self) -> Iterator[Mapped]:
        yield from self._meshed.maps()
        for number, (body, solved) in enumerate(self.scene.bodies.solved.items()):
            pose, centre, host = (
                self.arrangement.poses[body],
                self._waves.centres[number],
                solved.response.host,
            )
            if solved.alone:
                names = [
                    self.arrangement.name(shell)
                    for shell in family(self.arrangement, body)
                    if shell in self.arrangement.shown
                ]
                own = MeshFields(solved.placed(pose), solved.currents(pose, self._exciting(number)))
                yield from ((name, *each[1:]) for name, each in zip(names, own.maps(), strict=True))
                continue
            surface = map_surface(self.arrangement.space(body)).transformed(pose.orientation, pose.position)
            normals = surface.nodes[:, :3].mean(axis=1) - centre
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            offsets = solved.ball.radius * normals
            pairs = self._waves.direct(number, offsets) + Regular(centre, self._exciting(number)).pairs(
                offsets, host
            )
            yield self.arrangement.bodies[body].name, surface, _maps_from(pairs, normals, host)


def fields_of(solved: Solved) -> Iterator[MeshFields]:
    """For each run of its sources in turn."""
    if scene := solved.multipoles:
        return (MultipoleFields(scene, column) for column in range(len(scene.sources)))
    return (MeshFields(solved.arrangement, currents) for currents in solved.currents)


def scene_tmatrix(solved: Solved, lmax: int, origin: Reals) -> Complexes:
    """With multipole bodies, each column is the far field under one regular wave."""
    if not (scene := solved.multipoles):
        return tmatrix(solved.solver.system(solved.arrangement, 2 * mode_count(lmax)), lmax, origin)
    cluster, arrangement = scene.bodies.cluster, scene.arrangement
    k, orders = (
        cluster.around.host.wavenumber.real,
        np.minimum(np.maximum(scene.orders, lmax), cluster.highest),
    )
    balls = (
        (arrangement.poses[n].points(each.ball[0]), each.ball[1])
        for n in outermost(arrangement)
        for each in [arrangement.surface(n)]
    )
    reach = max(np.linalg.norm(centre - origin) + radius for centre, radius in balls)
    order = (lmax + multipole_order(k * reach)) // 2 + 4
    directions, columns = sphere_rule(order)[0], []
    for wave in regular_waves(lmax, origin):
        amplitude = MultipoleFields(scene.again(arrangement, [wave], orders), 0).scattered(directions)[..., 0]
        shifted = amplitude * np.exp(1j * k * directions @ origin)[:, None]
        columns.append((from_far_field(shifted, k, order, lmax) @ FROM_PARITY).ravel())
    return np.transpose(columns)
