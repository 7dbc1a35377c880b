"""The power of a coherent sum of beams, as a Hermitian matrix over them.

By Parseval's theorem P = (2π/k)² ∫ |Σ A_j|² dΩ / 2Z, so two beams interfere only where their cones overlap.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_OVERLAP_WAVES
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source, parts
from bemplugin.physics.sources.beams import Beam, FocusedBeam, GaussianBeam, spectra_of
from bemplugin.physics.sources.spectrum import Cone, Spectrum, azimuths, gauss_rule, resolving_degree
from bemplugin.physics.stack import Stack

_VALUES_AT_ONCE = 2**19  # waves times beams


class _Bundle(NamedTuple):
    """Beams along one axis."""

    beams: list[Beam]
    spectra: list[Spectrum]
    cone: Cone  # that resolves them all
    top: int  # their highest harmonic

    @classmethod
    def of(cls, beams: list[Beam], medium: Medium) -> "_Bundle":
        spectra = spectra_of(beams, medium)
        cones = [each.directions for each in spectra if isinstance(each.directions, Cone)]
        *breaks, angle = sorted({edge for cone in cones for edge in (*cone.breaks, cone.angle)})
        top = max(abs(each.charge) + each.width for each in spectra) + 2
        return cls(beams, spectra, Cone(angle, max(cone.degree for cone in cones), tuple(breaks)), top)

    def waves(self, theta: Reals, phi: Reals, k: float) -> Complexes:
        """(beams, values): A in these directions of the bundle's own frame, with its phase at the origin."""
        local = _headings(theta, phi)
        shapes = {
            each: each.amplitudes(theta, phi)[..., :3]
            * (np.exp(1j * each.charge * phi) * (theta < each.directions.angle))[..., None]
            for each in set(self.spectra)
        }
        foci = {tuple(beam.focus): self.beams[0].axes @ beam.focus for beam in self.beams}
        delays = {key: np.exp(-1j * k * (local @ focus))[..., None] for key, focus in foci.items()}
        pairs = zip(self.beams, self.spectra, strict=True)
        return np.array([(shapes[each] * delays[tuple(beam.focus)]).ravel() for beam, each in pairs])


def _headings(theta: Reals, phi: Reals) -> Reals:
    along = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return np.stack(np.broadcast_arrays(*along), axis=-1)


def _spread(beams: list[Beam], k: float) -> tuple[float, float]:
    """The phases between their foci, across and along the first one's axis."""
    x, y, z = k * np.ptp(np.array([beam.focus for beam in beams]) @ beams[0].axes.T, axis=0)
    return math.hypot(x, y), z


def _bands(rings: int, on_each: int, beams: int) -> Iterator[slice]:
    if rings * on_each > MAX_OVERLAP_WAVES:
        raise InputError("the beams' foci are too far apart to integrate their power together")
    step = max(1, _VALUES_AT_ONCE // (on_each * beams))
    return (slice(start, start + step) for start in range(0, rings, step))


def _within(bundle: _Bundle, k: float) -> Complexes:
    """∫ A_i*·A_j dΩ."""
    cone, (k_rho, k_z) = bundle.cone, _spread(bundle.beams, k)
    swing = cone.swings(np.array(k_rho), np.array(k_z))
    order = cone.order_with(cone.degree + math.ceil(resolving_degree(swing)))
    count = 2 * bundle.top + 2 * math.ceil(resolving_degree(k_rho * math.sin(cone.angle)) / 2)
    bands = _bands(order * (1 + len(cone.breaks)), count, len(bundle.beams))
    (theta, weights), gram = cone.rule(order), np.zeros((len(bundle.beams),) * 2, complex)
    for band in bands:
        waves = bundle.waves(theta[band, None], azimuths(count), k)
        gram += (waves.conj() * np.repeat(2 * np.pi / count * weights[band], 3 * count)) @ waves.T
    return gram


def _between(first: _Bundle, second: _Bundle, k: float) -> Complexes:
    """The same, on arcs round the first axis that end on the edges round the second."""
    gram = np.zeros((len(first.beams), len(second.beams)), complex)
    turn = second.beams[0].axes @ first.beams[0].axes.T
    tilt, towards = math.atan2(math.hypot(*turn[2, :2]), turn[2, 2]), math.atan2(turn[2, 1], turn[2, 0])
    edges = np.array([*second.cone.breaks, second.cone.angle])
    kinks = [
        *first.cone.breaks,
        first.cone.angle,
        tilt,
        *abs(tilt - edges),
        *(tilt + edges),
        tilt - edges[-1],
    ]
    ends = np.unique(np.clip(kinks, max(0, tilt - edges[-1]), min(first.cone.angle, tilt + edges[-1])))
    swing = math.hypot(*_spread(first.beams + second.beams, k)) * min(first.cone.angle, edges[-1])
    detail = max(each.cone.degree + each.top for each in (first, second))
    order = 8 * math.ceil((resolving_degree(swing) + detail) / 8)
    for low, high in pairwise(ends):
        bands, (x, w) = _bands(order, 2 * len(edges) * order, sum(gram.shape)), gauss_rule(order)
        # An arc opens as the root of θ where it meets an edge, which this change of variable smooths.
        angles = low + (high - low) * np.sin(np.pi * x / 2) ** 2
        weights = (high - low) * np.pi / 2 * np.sin(np.pi * x) * w * np.sin(angles)
        for band in bands:
            theta = angles[band, None, None]
            overlap = np.sin(edges[:, None] / 2) ** 2 - np.sin((theta - tilt) / 2) ** 2
            halves = 2 * np.arcsin(np.sqrt(np.clip(overlap / (np.sin(theta) * math.sin(tilt)), 0, 1)))
            lengths = np.diff(halves, axis=1, prepend=0)
            phi = towards + halves - lengths * x
            phi = np.concatenate([phi, 2 * towards - phi], axis=1)
            shares = np.tile(weights[band, None, None] * lengths * w, (1, 2, 1))
            u, v, along = np.moveaxis(_headings(theta, phi) @ turn.T, -1, 0)
            theirs = second.waves(
                np.minimum(np.arctan2(np.hypot(u, v), along), np.pi / 2), np.arctan2(v, u), k
            )
            gram += (first.waves(theta, phi, k).conj() * np.repeat(shares, 3)) @ theirs.T
    return gram


def has_finite_power(source: Source) -> bool:
    return all(isinstance(part, GaussianBeam | FocusedBeam) for part in parts(source))


def power_matrix(sources: Sequence[Source], surroundings: Medium | Stack) -> Complexes | None:
    """B, such that Σ w_j source_j brings in the power w†Bw. None unless all are beams of finite power."""
    if not all(map(has_finite_power, sources)):
        return None
    along: dict[tuple[int, tuple[float, ...]], list[tuple[int, Beam]]] = defaultdict(list)
    for column, source in enumerate(sources):
        for beam in parts(source):
            assert isinstance(beam, Beam)
            side = surroundings.last if isinstance(surroundings, Stack) and beam.direction[2] > 0 else 0
            along[side, tuple(beam.direction.round(14))].append((column, beam))
    power = np.zeros((len(sources),) * 2, complex)
    for side in {side for side, _ in along}:  # light from above and from below does not interfere
        medium = surroundings.medium(side) if isinstance(surroundings, Stack) else surroundings
        k, bundles = medium.wavenumber.real, []
        for members in (members for key, members in along.items() if key[0] == side):
            factors = np.zeros((len(members), len(sources)), complex)
            for row, (column, beam) in enumerate(members):
                factors[row, column] = (
                    2 * np.pi / k * beam.phase_factor / math.sqrt(2 * medium.impedance.real)
                )
            bundles.append((_Bundle.of([beam for _, beam in members], medium), factors))
        for bundle, factors in bundles:
            power += factors.conj().T @ _within(bundle, k) @ factors
        for (first, left), (second, right) in combinations(bundles, 2):
            power += 2 * left.conj().T @ _between(first, second, k) @ right
    return (power + power.conj().T) / 2
