"""The field that multipole bodies scatter: near, far, and as a source for meshed bodies."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.multipole.echo import echoes
from bemplugin.multipole.kernels.echo import add_echoed
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.multipole.waves import AT_THE_CENTRE, HELICITIES, from_far_field, mode_count, pairs_of, unbounded_radial, wave_fields
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.units import EPSILON_0, IMPEDANCE_0

_PAIRS_AT_ONCE = 512  # of points and bodies, for the memory of an echo's tables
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
        fields, layers, stack = np.zeros((len(points), 3, 2), complex), self.around.layers_of(points), self.around.stack
        for body, home in enumerate(self.around.layers_of(self.centres)):
            fields[layers == home] += self.direct(body, points[layers == home] - self.centres[body])
        for layer in np.unique(layers).tolist() if stack else ():
            if stack and stack.media[layer]:
                chosen = np.flatnonzero(layers == layer)
                for some in np.array_split(chosen, min(len(chosen), math.ceil(len(chosen) * len(self.orders) / _PAIRS_AT_ONCE))):
                    table = echoes(stack, points[some], self.centres, 1, int(self.orders.max()))
                    regular = np.zeros((len(some), 3, 2), complex)
                    add_echoed(table, np.ones(len(some), int), self.orders, self.coefficients, regular)
                    fields[some] += pairs_of(regular, stack.medium(layer))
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
        green, media = (Layered(stack), stack.media) if stack else (Homogeneous(self.around.host), [self.around.host])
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
