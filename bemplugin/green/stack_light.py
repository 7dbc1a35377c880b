"""Waves and beams from either side of a bare stack, taken through it plane wave by plane wave."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.green.echo import Echo
from bemplugin.green.radiation import plane_wave_sum
from bemplugin.green.sommerfeld import adapted_rule, distinct, wavenumbers
from bemplugin.limits import MAX_STACK_WAVES
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole, PlaneWave, Source
from bemplugin.physics.sources.beams import Beam
from bemplugin.physics.sources.spectrum import Cone, Spectrum, gauss_rule, resolving_degree
from bemplugin.physics.sources.vectors import frame
from bemplugin.physics.stack import DOWN, UP, Stack, layers_at
from bemplugin.units import IMPEDANCE_0, SPEED_OF_LIGHT

_FAINT = 1e-3  # of a beam's peak: the amplitude that may be cut off where it would run away from the stack
_WAVES_AT_ONCE = 2**14


class Waves(NamedTuple):
    wavevectors: Complexes  # (waves, 3)
    origin: Reals  # where their phase is zero
    fields: Complexes  # (waves, 3, 2): E and H there, the latter times the vacuum impedance


def side_of(stack: Stack, direction: Reals) -> int:
    """The half-space that light in this direction comes from."""
    return 0 if direction[2] < 0 else stack.last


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


def polar_rule(
    stack: Stack, side: int, layers: Sequence[int], ends: Reals, reach: Reals, turns: float = 0.0
) -> tuple[Reals, Reals]:
    """Angles from the vertical on one side, between the first and last of `ends`, with weights for sinθ dθ.

    They follow the stack's resonances, the waves' phases within `reach` (across and along the vertical),
    and `turns` more radians for each radian.
    """
    k = stack.medium(side).wavenumber.real
    critical = np.arcsin(np.minimum(wavenumbers(stack) / k, 1))
    breaks = distinct([*ends, *critical[(critical > ends[0]) & (critical < ends[-1])]])
    q = k * np.sin(breaks)
    vertical = sum(abs(np.diff(stack.vertical(layer, q))) for layer in {side, *layers})
    phases = np.diff(q) * reach[0] + vertical * reach[1] + np.diff(breaks) * turns
    if phases.sum() ** 2 > MAX_STACK_WAVES * (10 if k * reach[0] > 100 else 1e3):
        raise InputError(
            f"light through the substrate is needed {k * reach.max() / (2 * np.pi):.3g} wavelengths from its "
            "focus, which is too far to integrate; check `focus` and `length_unit`"
        )
    theta, weights = adapted_rule(
        breaks, phases, lambda at: np.array([stack.response(k * np.sin(at), n, side) for n in layers])
    )
    return theta, weights * np.sin(theta)


def _cone(stack: Stack, layer: int, beam: Beam, spectrum: Spectrum, reach: Reals) -> tuple[Reals, Reals]:
    """Directions and solid angles, on arcs round the vertical."""
    side, cone, (x, y, z) = side_of(stack, beam.direction), spectrum.directions, beam.direction
    assert isinstance(cone, Cone)
    tilt, k = math.atan2(math.hypot(x, y), abs(z)), stack.medium(side).wavenumber.real
    ends = np.clip([tilt - cone.angle, abs(tilt - cone.angle), tilt + cone.angle], 0, np.pi / 2)
    profile = cone.degree + abs(beam.charge)
    theta, weights = polar_rule(stack, side, [layer], ends, reach, profile / cone.angle)
    overlap = np.sin(cone.angle / 2) ** 2 - np.sin((theta - tilt) / 2) ** 2
    halves = 2 * np.arcsin(np.sqrt(np.clip(overlap / (np.sin(theta) * math.sin(tilt) + 1e-300), 0, 1)))
    arcs = []
    for angle, weight, half in zip(theta, weights, halves, strict=True):
        swing = k * math.sin(angle) * reach[0]
        if half == np.pi:
            count = math.ceil(resolving_degree(swing) + 2 + (profile if tilt else abs(beam.charge)))
            nodes, shares = np.arange(count) / count, np.full(count, 1 / count)
        else:
            nodes, shares = gauss_rule(4 * math.ceil((resolving_degree((swing + 2) * half) + profile) / 7))
        phi = math.atan2(y, x) + half * (2 * nodes - 1)
        arcs.append(
            [
                np.cos(phi) * math.sin(angle),
                np.sin(phi) * math.sin(angle),
                0 * phi + math.copysign(math.cos(angle), z),
                2 * half * weight * shares,
            ]
        )
    rule = np.hstack(arcs).T
    return rule[:, :3], rule[:, 3]


def _ring(stack: Stack, layer: int, beam: Beam, angle: float, reach: Reals) -> tuple[Reals, Reals]:
    side, axes = side_of(stack, beam.direction), frame(beam.direction)
    k = stack.medium(side).wavenumber.real

    def directions(phi: Reals) -> Reals:
        return (
            np.column_stack(
                [math.sin(angle) * np.cos(phi), math.sin(angle) * np.sin(phi), 0 * phi + math.cos(angle)]
            )
            @ axes
        )

    phases = (
        2 * np.pi * np.array([wavenumbers(stack)[-1] * math.sin(angle) * reach.sum() + abs(beam.charge) + 2])
    )
    phi, weights = adapted_rule(
        np.array([0, 2 * np.pi]),
        phases,
        lambda at: stack.response(k * np.hypot(*directions(at).T[:2]), layer, side),
    )
    return directions(phi), weights


def check_heading(beam: Beam, spectrum: Spectrum) -> None:
    edge, room = spectrum.directions.angle, math.asin(abs(beam.direction[2]))
    if edge > room:
        theta = np.linspace(0, edge, 200) if isinstance(spectrum.directions, Cone) else np.array([edge])
        sizes = np.linalg.norm(spectrum.amplitudes(theta, 0 * theta + 1)[:, :3], axis=1)
        if sizes[theta > room].max() > _FAINT * sizes.max():
            raise InputError(
                "part of the beam runs along the substrate or away from it; "
                "make it steeper, or less tightly focused"
            )


def _plane_waves(stack: Stack, layer: int, beam: Beam, reach: Reals) -> tuple[Reals, Complexes]:
    """Directions and amplitudes, with the phase zero at the focus."""
    spectrum = beam.spectrum(stack.medium(side_of(stack, beam.direction)))
    check_heading(beam, spectrum)
    if isinstance(spectrum.directions, Cone):
        directions, weights = _cone(stack, layer, beam, spectrum, reach)
    else:
        directions, weights = _ring(stack, layer, beam, spectrum.directions.angle, reach)
    x, y, z = frame(beam.direction) @ directions.T
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return directions, spectrum.amplitudes(theta, phi)[:, :3] * (weights * np.exp(1j * beam.charge * phi))[
        :, None
    ]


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
            directions, E = _plane_waves(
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
