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
from bemplugin.multipole.waves import AT_THE_CENTRE, HELICITIES, mode_count, pairs_of, unbounded_radial, wave_fields
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.units import EPSILON_0, IMPEDANCE_0

_PAIRS_AT_ONCE = 512  # of points and bodies, for the memory of an echo's tables


@dataclass(frozen=True, eq=False)
class Outgoing(Source):
    """With all that a stack makes of it. It holds outside the bodies' spheres."""

    around: Surroundings
    centres: Reals
    radii: Reals
    orders: Integers
    coefficients: Complexes  # (bodies, modes, 2)

    def singularities(self) -> Reals:
        return self.centres

    @property
    def knows_the_stack(self) -> bool:
        return True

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
        return (self.pairs(points) / [1, IMPEDANCE_0]).swapaxes(1, 2).reshape(-1, 6)

    def far_field(self, directions: Reals) -> Complexes:
        """(directions, 3), of the currents K = n × H and N = -n × E on each body's sphere."""
        green = Layered(self.around.stack) if self.around.stack else Homogeneous(self.around.host)
        media = filter(None, self.around.stack.media) if self.around.stack else [self.around.host]
        k = max(medium.wavenumber.real for medium in media if medium.transparent)
        amplitude = np.zeros((len(directions), 3), complex)
        for body, (centre, radius) in enumerate(zip(self.centres, self.radii, strict=True)):
            normals, solid_angles = sphere_rule((int(self.orders[body]) + multipole_order(k * radius)) // 2 + 4)
            crossed = np.cross(normals[:, :, None], self.direct(body, radius * normals), axis=1)
            currents = crossed[:, :, ::-1] * [1, -1] * radius**2 * solid_angles[:, None, None]
            amplitude += green.far_field(centre + radius * normals, currents[..., None], directions)[..., 0]
        return amplitude


def dipole_moments(first_degree: Complexes, medium: Medium) -> Complexes:
    """(3, 2): the p (C m) and m (A m²) whose waves have these outgoing coefficients."""
    by_kind = np.array([first_degree, -1j * HELICITIES * first_degree])
    far = np.einsum("kmh,mhx->xk", by_kind, AT_THE_CENTRE) * 6 * np.pi / (1j * medium.wavenumber**3)
    return far * [EPSILON_0 * medium.epsilon, 1 / medium.impedance]
