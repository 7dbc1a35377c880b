"""Rules over the directions of light outside a stack, which follow its critical angles and resonances."""

import math
from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.green.sommerfeld import adapted_rule, distinct, wavenumbers
from bemplugin.limits import MAX_STACK_WAVES
from bemplugin.physics.sources.beams import Beam
from bemplugin.physics.sources.spectrum import Cone, Spectrum, gauss_rule, resolving_degree
from bemplugin.physics.sources.synthesis import waves_on_rings
from bemplugin.physics.stack import Stack

_FAINT = 1e-3  # of a beam's peak: the amplitude that may be cut off where it would run away from the stack
_FEWEST_ON_A_RING = 20


def side_of(stack: Stack, direction: Reals) -> int:
    """The half-space that light in this direction comes from."""
    return 0 if direction[2] < 0 else stack.last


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
    if phases.sum() * (k * reach[0] + _FEWEST_ON_A_RING) > MAX_STACK_WAVES:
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
    profile = cone.degree + abs(beam.charge) + spectrum.width
    theta, weights = polar_rule(stack, side, [layer], ends, reach, profile / cone.angle)
    overlap = np.sin(cone.angle / 2) ** 2 - np.sin((theta - tilt) / 2) ** 2
    halves = 2 * np.arcsin(np.sqrt(np.clip(overlap / (np.sin(theta) * math.sin(tilt) + 1e-300), 0, 1)))
    arcs = []
    for angle, weight, half in zip(theta, weights, halves, strict=True):
        swing = k * math.sin(angle) * reach[0]
        if half == np.pi:
            count = math.ceil(resolving_degree(swing) + 2 + profile)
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


def _upright(
    stack: Stack, layer: int, beam: Beam, spectrum: Spectrum, reach: Reals
) -> tuple[Reals, Complexes]:
    """The waves of a cone along the vertical, whose harmonics the stack keeps apart."""
    side, cone = side_of(stack, beam.direction), spectrum.directions
    assert isinstance(cone, Cone)
    ends, k_rho = np.array([0, *cone.breaks, cone.angle]), stack.medium(side).wavenumber.real * reach[0]
    turns = cone.degree / cone.angle * (len(ends) - 1)
    theta, weights = polar_rule(stack, side, [layer], ends, reach, turns)
    harmonics = spectrum.harmonics(theta, k_rho)
    rings, phi, shares, headings = waves_on_rings(theta, k_rho, abs(harmonics.m).max())
    return headings @ beam.axes, harmonics.at(rings, phi)[:, :3] * (weights[rings] * shares)[:, None]


def _ring(stack: Stack, layer: int, beam: Beam, angle: float, reach: Reals) -> tuple[Reals, Reals]:
    side, axes = side_of(stack, beam.direction), beam.axes
    k = stack.medium(side).wavenumber.real

    def directions(phi: Reals) -> Reals:
        ring = math.sin(angle) * np.column_stack([np.cos(phi), np.sin(phi)])
        return ring @ axes[:2] + math.cos(angle) * axes[2]

    turns = wavenumbers(stack)[-1] * math.sin(angle) * reach.sum() + abs(beam.charge) + 2
    phi, weights = adapted_rule(
        np.array([0, 2 * np.pi]),
        np.array([2 * np.pi * turns]),
        lambda at: stack.response(k * np.hypot(*directions(at).T[:2]), layer, side),
    )
    return directions(phi), weights


def check_heading(beam: Beam, spectrum: Spectrum) -> None:
    if beam.direction[:2].any() and (spectrum.rough or spectrum.directions.breaks):
        raise InputError(
            "over a substrate, a beam whose pupil is not smooth must point straight up or down; "
            "soften the pupil's edges to tilt it"
        )
    edge, room = spectrum.directions.angle, math.asin(abs(beam.direction[2]))
    if edge > room:
        theta = np.linspace(0, edge, 200) if isinstance(spectrum.directions, Cone) else np.array([edge])
        sizes = np.linalg.norm(spectrum.mode(theta, 0 * theta + 1)[:, :3], axis=1)
        if sizes[theta > room].max() > _FAINT * sizes.max():
            raise InputError(
                "part of the beam runs along the substrate or away from it; "
                "make it steeper, or less tightly focused"
            )


def plane_waves_of(stack: Stack, layer: int, beam: Beam, reach: Reals) -> tuple[Reals, Complexes]:
    """Directions and amplitudes, with the phase zero at the focus."""
    spectrum = beam.spectrum(stack.medium(side_of(stack, beam.direction)))
    check_heading(beam, spectrum)
    if isinstance(spectrum.directions, Cone) and not beam.direction[:2].any():
        return _upright(stack, layer, beam, spectrum, reach)
    if isinstance(spectrum.directions, Cone):
        directions, weights = _cone(stack, layer, beam, spectrum, reach)
    else:
        directions, weights = _ring(stack, layer, beam, spectrum.directions.angle, reach)
    x, y, z = beam.axes @ directions.T
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    shares = weights * np.exp(1j * beam.charge * phi)
    return directions, spectrum.amplitudes(theta, phi)[:, :3] * shares[:, None]
