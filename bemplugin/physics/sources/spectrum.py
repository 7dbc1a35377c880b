"""Beams as integrals of plane waves, E(r) = ∫ A(θ, φ) exp(iℓφ) exp(ik k̂·r) dΩ, about the beam's axis.

A holds only the harmonics exp(imφ) with |m| ≤ 2, so the integral over φ is a few Bessel functions. That
serves one beam at any distance. Many copies of a beam near their foci are cheaper as one product of
matrices over discrete plane waves.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_BEAM_RINGS

HARMONICS = np.arange(-2, 3)
AZIMUTHS = 2 * np.pi * np.arange(len(HARMONICS)) / len(HARMONICS)

_CHUNK = 2**20  # elements in a work array
_PANEL_ORDER = 128
_PANEL_SWING = 150.0  # the largest Ω for which one panel integrates exp(iΩx) over [-1, 1], with a profile
_ROOT = math.sqrt(math.pi / 2)


def resolving_degree(swing: Array | float) -> Array:
    """The order past which J_n(swing) is below 1e-11: the degree that resolves exp(i·swing·x)."""
    return swing + 8 * np.cbrt(swing) + 3


@cache
def gauss_rule(order: int) -> tuple[Reals, Reals]:
    """Gauss-Legendre on [0, 1], in panels when the order is high."""
    panels = -(-order // _PANEL_ORDER)
    if panels == 1:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        return (nodes + 1) / 2, weights / 2
    x, w = gauss_rule(_PANEL_ORDER)
    return (np.arange(panels)[:, None] + x).ravel() / panels, np.tile(w, panels) / panels


@dataclass(frozen=True)
class Ring:
    """Directions at one angle from the axis."""

    angle: float

    def orders(self, k_rho: Reals, k_z: Reals) -> Integers:
        return np.ones(len(k_rho), dtype=int)

    def rule(self, order: int) -> tuple[Reals, Reals]:
        return np.array([self.angle]), np.ones(1)


@dataclass(frozen=True)
class Cone:
    """Directions up to `angle` from the axis, for a profile that a polynomial of `degree` resolves."""

    angle: float
    degree: int = 0

    def fitted(self, profile: Callable[[Reals], Reals]) -> "Cone":
        """The cone with the degree at which the profile's Chebyshev series has died out."""
        nodes = np.polynomial.chebyshev.chebpts1(_PANEL_ORDER)
        series = profile(self._angles((nodes + 1) / 2)) @ np.polynomial.chebyshev.chebvander(
            nodes, len(nodes) - 1
        )
        return Cone(self.angle, int(np.flatnonzero(np.abs(series) > 1e-11 * np.abs(series).max())[-1]) + 4)

    def orders(self, k_rho: Reals, k_z: Reals) -> Integers:
        """How many rings points at these phases across and along the axis need."""
        swing = np.minimum(np.hypot(k_rho, k_z), k_rho + np.abs(k_z) * math.sin(self.angle))
        swing = swing * _ROOT * self._span
        single = 4 * np.ceil((resolving_degree(swing) + self.degree) / 8)
        # Counts on a ladder of quarter octaves, so that distant points share a few rules.
        panels = np.ceil(2 ** (np.ceil(4 * np.log2(swing / _PANEL_SWING + 1)) / 4))
        orders = np.where(single <= _PANEL_ORDER, single, _PANEL_ORDER * panels)
        if not (orders <= MAX_BEAM_RINGS).all():
            wavelengths = np.hypot(k_rho, k_z).max() / (2 * math.pi)
            raise InputError(
                f"the beam's field is needed {wavelengths:.3g} wavelengths from its focus, "
                "which is too far to integrate; check `focus` and `length_unit`"
            )
        return orders.astype(int)

    def rule(self, order: int) -> tuple[Reals, Reals]:
        """Angles, and weights for sinθ dθ."""
        x, w = gauss_rule(order)
        theta = self._angles(x)
        return theta, w * 2 * self._span * (_ROOT - self._span * x) * np.sin(theta)

    @property
    def _span(self) -> float:
        return self.angle / (_ROOT + math.sqrt(math.pi / 2 - self.angle))

    def _angles(self, x: Reals) -> Reals:
        """θ = π/2 - (√(π/2) - t)² for t in [0, span], which keeps a lens's √cosθ smooth up to 90°."""
        return self._span * x * (2 * _ROOT - self._span * x)


@dataclass(frozen=True)
class Spectrum:
    """`amplitudes(θ, φ)` gives E and H, (..., 6). Points are in the beam's frame, multiplied by k."""

    directions: Ring | Cone
    amplitudes: Callable[[Reals, Reals], Complexes]
    charge: int

    def fields(self, points: Reals, foci: Reals) -> list[Complexes]:
        """(n, 6) for each focus."""
        if len(foci) > 1 and len(points):
            centre = foci.mean(axis=0)
            points, foci = points - centre, foci - centre
            k_rho = np.hypot(*points.T[:2]).max() + np.hypot(*foci.T[:2]).max()
            k_z = max(points[:, 2].max() - foci[:, 2].min(), foci[:, 2].max() - points[:, 2].min())
            theta, weights = self.directions.rule(self.directions.orders(*np.array([[k_rho], [k_z]]))[0])
            counts = np.ceil(resolving_degree(k_rho * np.sin(theta)) + abs(self.charge) + HARMONICS[-1])
            # A plane wave's phase costs a third of a ring, and its use for one more focus a hundredth.
            cheaper = counts.mean() * (1 / 3 + len(foci) / 100) < len(foci)
            if cheaper and counts.sum() * 6 <= _CHUNK:
                return list(self._by_plane_waves(points, foci, theta, weights, counts.astype(int)))
        return [self._by_rings(points - focus) for focus in foci]

    def _by_rings(self, points: Reals) -> Complexes:
        """∫ exp(imφ′) exp(ix cos(φ′ - φ)) dφ′ = 2π i^|m| J_|m|(x) exp(imφ)."""
        k_rho, phi, k_z = np.hypot(*points.T[:2]), np.arctan2(points[:, 1], points[:, 0]), points[:, 2]
        orders, m = self.directions.orders(k_rho, k_z), self.charge + HARMONICS
        analysis = 2 * np.pi / len(m) * 1j ** np.abs(m)[:, None] * np.exp(-1j * np.outer(HARMONICS, AZIMUTHS))
        both = np.zeros((len(points), 6), dtype=complex)
        for order in np.unique(orders):
            theta, weights = self.directions.rule(order)
            harmonics = np.einsum(
                "mp,t,tpx->mtx", analysis, weights, self.amplitudes(theta[:, None], AZIMUTHS)
            )
            chosen = np.flatnonzero(orders == order)
            for part in _slices(len(chosen), 8 * order):
                at = chosen[part]
                bessel = _bessel(np.abs(m), np.outer(k_rho[at], np.sin(theta)))
                along = np.exp(1j * np.outer(k_z[at], np.cos(theta)))
                for each, harmonic in zip(m.tolist(), harmonics, strict=True):
                    both[at] += np.exp(1j * each * phi[at, None]) * ((bessel[abs(each)] * along) @ harmonic)
        return both

    def _by_plane_waves(
        self, points: Reals, foci: Reals, theta: Reals, weights: Reals, counts: Integers
    ) -> Complexes:
        """The trapezoidal rule in φ, with `counts` waves on the rings."""
        phi = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
        theta, weights = np.repeat(theta, counts), np.repeat(2 * np.pi * weights / counts, counts)
        waves = self.amplitudes(theta, phi) * (weights * np.exp(1j * self.charge * phi))[:, None]
        headings = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
        both = np.empty((len(points), len(foci), 6), dtype=complex)
        for some in _slices(len(foci), waves.size // 4):
            shifted = (np.exp(-1j * (foci[some] @ headings)).T[..., None] * waves[:, None]).reshape(
                len(phi), -1
            )
            for at in _slices(len(points), len(phi)):
                product = np.exp(1j * (points[at] @ headings)) @ shifted
                both[at, some] = product.reshape(len(product), -1, 6)
        return both.swapaxes(0, 1)


def _slices(count: int, elements_each: int) -> Iterator[slice]:
    step = max(1, _CHUNK // elements_each)
    return (slice(start, start + step) for start in range(0, count, step))


def _bessel(orders: Integers, x: Reals) -> dict[int, Reals]:
    """J_n(x) for the orders, by the fast upward recurrence where x > n keeps it stable."""
    from scipy.special import j0, j1, jv

    top = int(orders.max())
    small = x < top - 1
    safe = np.where(small, top, x)
    table = [j0(x), j1(x)]
    for n in range(1, top):
        table.append(2 * n / safe * table[n] - table[n - 1])
    for n in set(orders.tolist()) - {0, 1}:
        table[n][small] = jv(n, x[small])
    return {n: table[n] for n in orders.tolist()}
