"""Any source as regular waves about the bodies' centres.

Waves and beams are sums of plane waves, whose coefficients are known. Dipoles are outgoing waves of degree 1.
Anything else is sampled on each body's sphere.
"""

import math
from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.directions import plane_waves_of, side_of
from bemplugin.green.radiation import multipole_order
from bemplugin.green.stack_light import InLayer, Waves, refracted
from bemplugin.multipole.kernels.plane_waves import Rings, add_plane_waves
from bemplugin.multipole.recent import Recent
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.multipole.waves import HELICITIES, dipole_coefficients, expansion, mode_count, plane_wave_parts
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole, EvanescentWave, PlaneWave, Source, parts
from bemplugin.physics.sources.beams import Beam
from bemplugin.physics.sources.spectrum import resolving_degree
from bemplugin.physics.sources.synthesis import waves_on_rings
from bemplugin.physics.sources.vectors import frame
from bemplugin.units import IMPEDANCE_0

_MOST_WAVES = 500_000  # far from its focus a beam needs more, and is cheaper to sample
_MOST_KEPT = 256  # sources
_SAME_ANGLE = 1e-12


def _rings(axes: Reals, sets: Iterable[Waves], medium: Medium, order: int) -> Rings:
    """Of waves that are given along these axes, which are rows, and that fade along the last if at all."""
    sets = list(sets)
    K, E = np.vstack([each.wavevectors for each in sets]), np.vstack([each.fields[..., 0] for each in sets])
    heights = np.concatenate([np.full(len(each.fields), float(each.origin[2])) for each in sets])
    k, (x, y), kz = medium.wavenumber.real, K.real.T[:2], K[:, 2] + 0j
    q, phi = np.hypot(x, y), np.arctan2(y, x)
    polar = (kz * (E[:, 0] * np.cos(phi) + E[:, 1] * np.sin(phi)) - q * E[:, 2]) / k
    azimuthal = E[:, 1] * np.cos(phi) - E[:, 0] * np.sin(phi)
    changes = abs(np.diff([q / k, kz / k, k * heights], axis=1)).max(axis=0, initial=0) > _SAME_ANGLE
    first = np.flatnonzero(np.append(True, changes))
    return Rings(
        np.ascontiguousarray(axes.T[None]),
        np.append(first, len(q)),
        q[first],
        kz[first],
        heights[first],
        np.ascontiguousarray(4 * np.pi * plane_wave_parts(kz[first] / k, q[first] / k, order, 1)),
        np.exp(1j * phi),
        (polar[:, None] - 1j * HELICITIES * azimuthal[:, None]) / math.sqrt(2),
    )


def _free_beam(beam: Beam, medium: Medium, reach: float, order: int) -> Rings | None:
    spectrum, k = beam.spectrum(medium), medium.wavenumber.real
    theta, weights = spectrum.directions.rule(spectrum.directions.orders(*np.full((2, 1), k * reach))[0])
    top = int(abs(spectrum.reaching(k * reach)).max())
    if (resolving_degree(k * reach * np.sin(theta)) + top).sum() > _MOST_WAVES:
        return None
    rings, phi, shares, headings = waves_on_rings(theta, k * reach, top)
    E = spectrum.harmonics(theta, k * reach).at(rings, phi)[:, :3] @ beam.axes.T
    amplitudes = E * (weights[rings] * shares)[:, None]
    return _rings(beam.axes, [Waves(k * headings + 0j, np.zeros(3), amplitudes[..., None])], medium, order)


class Expander:
    """Keeps each source's plane waves from one arrangement to the next."""

    def __init__(self, around: Surroundings, layers: Integers, radii: Reals) -> None:
        self._around, self._layers, self._radii = around, layers, radii
        self._members = [(layer, np.flatnonzero(layers == layer)) for layer in np.unique(layers).tolist()]
        self._k = around.host.wavenumber.real
        self._margin = max(radii.max(), 1 / self._k)  # a small body's force needs the field's slopes too
        self._kept = Recent[Rings | None]()
        self._parts: dict[Source, list[tuple[Source, Hashable, Reals]]] = {}

    def _described(self, source: Source) -> list[tuple[Source, Hashable, Reals]]:
        """Each part, what its plane waves depend on, and their origin."""
        if source not in self._parts:
            if len(self._parts) > _MOST_KEPT:
                self._parts.clear()
            self._parts[source] = []
            for part in parts(source):
                key: Hashable
                origin, key = np.zeros(3), (source, len(self._parts[source]))
                if isinstance(part, Beam):
                    origin = np.asarray(part.focus) * ([1, 1, 0] if self._around.stack else 1)
                    key = type(part), part._family(), part.focus[2] - origin[2]
                elif isinstance(part, EvanescentWave):
                    origin = np.asarray(part.origin, float)
                self._parts[source].append((part, key, origin))
        return self._parts[source]

    def _plane_waves(self, part: Source, layer: int, reach: float, order: int) -> Rings | None:
        """Without the phase factor, and good within `reach` of their origin."""
        stack, medium = self._around.stack, self._around.medium(layer)
        if stack and isinstance(part, PlaneWave | Beam):
            side = side_of(stack, part.direction)
            there = stack.medium(side)
            if isinstance(part, Beam):
                depth = reach + abs(part.focus[2]) + abs(stack.levels[-1])
                directions, E = plane_waves_of(stack, layer, part, np.array([reach, 2 * depth]))
                E = E * np.exp(-1j * there.wavenumber.real * directions[:, 2:] * part.focus[2])
            else:
                directions, E = part.direction[None], part.peak(there) * part.polarization[None]
            return _rings(np.eye(3), refracted(stack, side, layer, directions, E), medium, order)
        if isinstance(part, Beam):
            return _free_beam(part, medium, reach, order)
        if stack or not isinstance(part, PlaneWave | EvanescentWave):
            return None
        axes = frame(part.decay_direction) if isinstance(part, EvanescentWave) else np.eye(3)
        origin = np.array([part.origin if isinstance(part, EvanescentWave) else (0, 0, 0)], float)
        K, E = part.wavevector(medium)[None] @ axes.T, part._fields(origin, medium)[:, :3] @ axes.T
        return _rings(axes, [Waves(K, np.zeros(3), E[..., None])], medium, order)

    def _sampled(self, part: Source, layer: int, centre: Reals, offsets: Reals) -> Complexes:
        seen = InLayer(part, self._around.stack, layer) if self._around.stack else part
        return np.stack(seen.fields(centre + offsets, self._around.medium(layer)), axis=2) * [1, IMPEDANCE_0]

    def __call__(self, source: Source, centres: Reals, orders: Integers) -> Complexes:
        """(bodies, modes, 2), each body up to its own order."""
        top = int(orders.max())
        regular = np.zeros((len(centres), mode_count(top), 2), complex)
        for part, family, origin in self._described(source):
            if isinstance(part, Dipole):
                at = part.position[None].copy()
                medium = self._around.medium(int(self._around.layers_of(at)[0]))
                self._around.add_from(at, dipole_coefficients(part, medium)[None], centres, orders, regular)
                continue
            offsets, rung = centres - origin, 0
            if isinstance(part, EvanescentWave):
                part._fields(centres, self._around.host)  # which refuses a place where it overflows
            elif isinstance(part, Beam):  # in half octaves, so that nearby arrangements share a rule
                farthest = math.sqrt((offsets * offsets).sum(axis=1).max()) + self._margin
                rung = math.ceil(2 * math.log2(self._k * farthest))
            for layer, chosen in self._members:
                make = partial(self._plane_waves, part, layer, 2 ** (rung / 2) / self._k, top)
                if rings := self._kept.get((family, layer, rung, top), make):
                    add_plane_waves(rings, complex(part.phase_factor), offsets, chosen, orders, regular)
                    continue
                medium = self._around.medium(layer)
                for i in chosen:
                    fields_at, radius = partial(self._sampled, part, layer, centres[i]), self._radii[i]
                    finer = multipole_order(medium.wavenumber.real * radius) // 2 + 4
                    regular[i, : mode_count(orders[i])] += expansion(
                        fields_at, radius, medium, int(orders[i]), finer
                    )
        return regular
