"""Waves and beams from either side of a bare stack, taken through it plane wave by plane wave."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.green.directions import plane_waves_of, side_of
from bemplugin.green.echo import Echo
from bemplugin.green.radiation import plane_wave_sum
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole, PlaneWave, Source
from bemplugin.physics.sources.beams import Beam
from bemplugin.physics.stack import DOWN, UP, Stack, layers_at
from bemplugin.units import IMPEDANCE_0, SPEED_OF_LIGHT

_WAVES_AT_ONCE = 2**14


class Waves(NamedTuple):
    wavevectors: Complexes  # (waves, 3)
    origin: Reals  # where their phase is zero
    fields: Complexes  # (waves, 3, 2): E and H there, the latter times the vacuum impedance


def refracted(stack: Stack, side: int, layer: int, directions: Reals, E: Complexes) -> Iterator[Waves]:
    """What becomes, in one layer, of the plane waves E exp(ik d·r) from one side."""
    medium, there = stack.medium(layer), stack.medium(side)
    k, k0, leaving = there.wavenumber.real, medium.vacuum_wavenumber, UP if side else DOWN
    q, azimuth = k * np.hypot(*directions.T[:2]), np.arctan2(directions[:, 1], directions[:, 0])
    along = np.column_stack([np.cos(azimuth), np.sin(azimuth), 0 * q])
    s, H = np.cross([0, 0, 1], along), there.index / there.mu * np.cross(directions, E)
    if layer == side:
        yield Waves(k * directions + 0j, np.zeros(3), np.stack([E, H], axis=2))
    sent = np.array([(E * s).sum(axis=1), (H * s).sum(axis=1)])
    sent = sent * np.exp(1j * k * directions[:, 2] * stack.face(side, leaving))
    response, kz = stack.response(q, layer, side)[:, :, leaving], stack.vertical(layer, q)
    for way, kappa in ((UP, kz), (DOWN, -kz)):
        if np.isfinite(start := stack.face(layer, 1 - way)):
            (e, h), p = (response[:, way] * sent)[..., None], kappa[:, None] * along - np.outer(q, [0, 0, 1])
            fields = np.stack(
                [e * s + h * p / (k0 * medium.epsilon), h * s - e * p / (k0 * medium.mu)], axis=2
            )
            yield Waves(q[:, None] * along + np.outer(kappa, [0, 0, 1]), np.array([0, 0, start]), fields)


def point_current(dipole: Dipole, medium: Medium) -> Complexes:
    """(3, 2): K and N, as the solver has them."""
    moment = -1j * medium.vacuum_wavenumber * IMPEDANCE_0 * dipole.phase_factor * dipole.moment
    return np.outer(moment, [0, medium.mu] if dipole.magnetic else [SPEED_OF_LIGHT, 0])


@dataclass(frozen=True, eq=False)
class InLayer(Source):
    """An elementary source as one layer of a bare stack sees it. Waves and beams go on past its faces."""

    source: Source
    stack: Stack
    layer: int

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return self._family_fields([self], points, medium)[0]

    def _family(self) -> Hashable:
        return type(self.source), self.source._family(), self.layer

    @classmethod
    def _family_fields(cls, family: Sequence[Self], points: Reals, medium: Medium) -> Sequence[Complexes]:
        first, sources = family[0], [each.source for each in family]
        if isinstance(first.source, Dipole):
            fields = np.stack([first._of_dipole(each, points) for each in sources], axis=-1)
        else:
            fields = first._of_waves(sources, points)
        return list((fields / [[1], [IMPEDANCE_0]]).transpose(3, 0, 2, 1).reshape(len(family), -1, 6))

    def _of_dipole(self, dipole: Source, points: Reals) -> Complexes:
        assert isinstance(dipole, Dipole)
        home = int(layers_at(self.stack.levels, dipole.position[2]))
        medium = self.stack.medium(home)
        fields = Echo(self.stack, self.layer, home).dipole_fields(
            dipole.position, point_current(dipole, medium), points
        )
        if home == self.layer:
            fields += np.stack(dipole.fields(points, medium), axis=2) * [1, IMPEDANCE_0]
        return fields

    def _of_waves(self, sources: list[Source], points: Reals) -> Complexes:
        """(points, 3, 2, sources), which differ in their foci alone."""
        stack, first = self.stack, sources[0]
        if not isinstance(first, PlaneWave | Beam):
            raise InputError("over a substrate, a source must be a plane wave, a beam or a dipole")
        side = side_of(stack, first.direction)
        foci = np.array([each.focus if isinstance(each, Beam) else np.zeros(3) for each in sources])
        if isinstance(first, Beam):
            both = np.vstack([points, foci, foci[:1] * [1, 1, 0] + [0, 0, stack.levels[-1 if side else 0]]])
            offsets = (np.linalg.norm((points - focus)[:, :2], axis=1).max(initial=0.0) for focus in foci)
            directions, E = plane_waves_of(
                stack, self.layer, first, np.array([max(offsets), 2 * np.ptp(both[:, 2])])
            )
        else:
            directions, E = first.direction[None], first.peak(stack.medium(side)) * first.polarization[None]
        fields, k = np.zeros((len(points), 3, 2, len(sources)), complex), stack.medium(side).wavenumber.real
        for start in range(0, len(E) if len(points) else 0, _WAVES_AT_ONCE):
            some = slice(start, start + _WAVES_AT_ONCE)
            phases = np.exp(-1j * k * directions[some] @ foci.T) * [each.phase_factor for each in sources]
            for waves in refracted(stack, side, self.layer, directions[some], E[some]):
                amplitudes = waves.fields[..., None] * phases[:, None, None]
                fields += plane_wave_sum(points - waves.origin, waves.wavevectors, amplitudes)
        return fields
