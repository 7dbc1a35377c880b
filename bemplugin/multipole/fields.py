"""The field that multipole bodies scatter: near, far, and as a source for meshed bodies."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.green.sommerfeld import wavenumbers
from bemplugin.multipole.echo import echoes
from bemplugin.multipole.kernels.echo import add_echoed
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.multipole.waves import (
    AT_THE_CENTRE,
    HELICITIES,
    from_far_field,
    mode_count,
    pairs_of,
    unbounded_radial,
    wave_fields,
)
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.physics.stack import DOWN, UP, Stack
from bemplugin.units import EPSILON_0, IMPEDANCE_0

_PAIRS_AT_ONCE = 512  # of points and bodies, for the memory of an echo's tables
_PATCH_ORDER, _PATCH_SHARE, _PATCH_PHASE = 12, 0.25, 2.5  # which leave about 1e-7 of the echo
_FEWEST_IN_A_PATCH = 16  # points, which cost as much one by one
_SINGULAR_SHARE = 0.7  # of the radius, where the images of a close neighbour gather


@dataclass(frozen=True, eq=False)
class Regular(Source):
    centre: Reals
    coefficients: Complexes  # (modes, 2)

    def pairs(self, offsets: Reals, medium: Medium) -> Complexes:
        radial = unbounded_radial(medium, math.isqrt(len(self.coefficients)), False)
        return wave_fields(self.coefficients, offsets, radial, medium)

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return _side_by_side(self.pairs(points - self.centre, medium))


def _side_by_side(pairs: Complexes) -> Complexes:
    return (pairs / [1, IMPEDANCE_0]).swapaxes(1, 2).reshape(-1, 6)


@dataclass(frozen=True, eq=False)
class Outgoing(Source):
    """With all that a stack makes of it. It holds outside the bodies' spheres."""

    around: Surroundings
    centres: Reals
    radii: Reals
    orders: Integers
    coefficients: Complexes  # (bodies, modes, 2)

    with_echo = True

    def singularities(self) -> Reals:
        return np.column_stack([self.centres, _SINGULAR_SHARE * self.radii])

    def _medium(self, body: int) -> Medium:
        return self.around.medium(int(self.around.layers_of(self.centres[[body]])[0]))

    def direct(self, body: int, offsets: Reals) -> Complexes:
        order, medium = int(self.orders[body]), self._medium(body)
        own = self.coefficients[body, : mode_count(order)]
        return wave_fields(own, offsets, unbounded_radial(medium, order, True), medium)

    def pairs(self, points: Reals) -> Complexes:
        """(points, 3, 2): E, and H times the vacuum impedance."""
        fields, layers, stack = (
            np.zeros((len(points), 3, 2), complex),
            self.around.layers_of(points),
            self.around.stack,
        )
        for body, home in enumerate(self.around.layers_of(self.centres)):
            fields[layers == home] += self.direct(body, points[layers == home] - self.centres[body])
        for layer in np.unique(layers).tolist():
            if stack and stack.media[layer]:
                fields[layers == layer] += self._echo(stack, layer, points[layers == layer])
        return fields

    def _echo_about(self, stack: Stack, centres: Reals, order: int) -> Complexes:
        regular, step = (
            np.zeros((len(centres), mode_count(order), 2), complex),
            1 + _PAIRS_AT_ONCE // len(self.orders),
        )
        for some in (slice(start, start + step) for start in range(0, len(centres), step)):
            table = echoes(stack, centres[some], self.centres, order, int(self.orders.max()))
            add_echoed(
                table, np.full(len(regular[some]), order), self.orders, self.coefficients, regular[some]
            )
        return regular

    def _smooth_within(self, stack: Stack, layer: int, centre: Reals) -> float:
        """The radius in which one expansion holds the echo, by the distance to the bodies' images."""
        z, faces = self.centres[:, 2:], np.array([stack.face(layer, side) for side in (UP, DOWN)])
        mirrored = (abs(centre[2] - faces) + abs(z - faces)).min(axis=1)
        depths = np.where(self.around.layers_of(self.centres) == layer, mirrored, abs(centre[2] - z[:, 0]))
        distances = np.hypot(depths, np.linalg.norm((self.centres - centre)[:, :2], axis=1))
        by_images = np.minimum(depths, _PATCH_SHARE * (distances - _SINGULAR_SHARE * self.radii)).min()
        return float(
            min(by_images, _PATCH_PHASE / max(wavenumbers(stack)[-1], abs(stack.medium(layer).wavenumber)))
        )

    def _echo(self, stack: Stack, layer: int, points: Reals) -> Complexes:
        """Points that lie close together share one expansion, and so one integral."""
        patches, singles, pending = [], [np.empty(0, int)], [np.arange(len(points))]
        while pending:
            own = points[members := pending.pop()]
            centre = (own.min(axis=0) + own.max(axis=0)) / 2
            if len(members) < _FEWEST_IN_A_PATCH:
                singles.append(members)
            elif np.linalg.norm(own - centre, axis=1).max() < self._smooth_within(stack, layer, centre):
                patches.append((members, centre))
            else:
                pending += np.array_split(members[own[:, np.ptp(own, axis=0).argmax()].argsort()], 2)
        fields, medium, alone = (
            np.empty((len(points), 3, 2), complex),
            stack.medium(layer),
            np.concatenate(singles),
        )
        fields[alone] = pairs_of(self._echo_about(stack, points[alone], 1), medium)
        centres = np.reshape([centre for _, centre in patches], (-1, 3))
        for (members, centre), regular in zip(
            patches, self._echo_about(stack, centres, _PATCH_ORDER), strict=True
        ):
            fields[members] = Regular(centre, regular).pairs(points[members] - centre, medium)
        return fields

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return _side_by_side(self.pairs(points))

    def _currents(self, body: int, k: float) -> tuple[Reals, Complexes]:
        """Points on its sphere, with K = n × H and N = -n × E, that radiate as it does into waves up to k."""
        radius = self.radii[body]
        normals, solid_angles = sphere_rule((int(self.orders[body]) + multipole_order(k * radius)) // 2 + 4)
        crossed = np.cross(normals[:, :, None], self.direct(body, radius * normals), axis=1)
        currents = crossed[:, :, ::-1] * [1, -1] * radius**2 * solid_angles[:, None, None]
        return self.centres[body] + radius * normals, currents[..., None]

    def far_field(self, directions: Reals) -> Complexes:
        """(directions, 3)."""
        stack = self.around.stack
        green, media = (
            (Layered(stack), stack.media) if stack else (Homogeneous(self.around.host), [self.around.host])
        )
        k = max(medium.wavenumber.real for medium in media if medium and medium.transparent)
        each = [green.far_field(*self._currents(body, k), directions) for body in range(len(self.orders))]
        return np.sum(each, axis=0)[..., 0]

    def about(self, body: int, origin: Reals, order: int) -> Complexes:
        """One body's own outgoing coefficients about another point."""
        medium = self._medium(body)
        k, (points, currents) = medium.wavenumber.real, self._currents(body, medium.wavenumber.real)
        rule = order + multipole_order(k * np.linalg.norm(points - origin, axis=1).max())
        amplitude = Homogeneous(medium).far_field(points - origin, currents, sphere_rule(rule)[0])
        return from_far_field(amplitude[..., 0], k, rule, order)


def dipole_moments(first_degree: Complexes, medium: Medium) -> Complexes:
    """(3, 2): the p (C m) and m (A m²) whose waves have these outgoing coefficients."""
    by_kind = np.array([first_degree, -1j * HELICITIES * first_degree])
    far = np.einsum("kmh,mhx->xk", by_kind, AT_THE_CENTRE) * 6 * np.pi / (1j * medium.wavenumber**3)
    return far * [EPSILON_0 * medium.epsilon, 1 / medium.impedance]
