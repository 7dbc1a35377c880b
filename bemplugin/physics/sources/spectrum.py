"""Beams as integrals of plane waves, E(r) = ∫ A(θ, φ) exp(iℓφ) exp(ik k̂·r) dΩ, about the beam's axis.

A is a mode with only the harmonics exp(imφ) of |m| ≤ 2, times a pupil's mask if there is one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, fft, next_fast_len

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_BEAM_RINGS

HARMONICS = np.arange(-2, 3)
AZIMUTHS = 2 * np.pi * np.arange(len(HARMONICS)) / len(HARMONICS)
NEGLIGIBLE = 1e-11  # of a series' largest term
ROUGH_DEGREE, ROUGH_WIDTH = 1024, 1023  # for a series that does not die out: a million samples in all
PANEL_ORDER = 128

_PANEL_SWING = 150.0  # the largest Ω for which one panel integrates exp(iΩx) over [-1, 1], with a profile
_ROOT = math.sqrt(math.pi / 2)
_ANALYSIS = np.exp(-1j * np.outer(HARMONICS, AZIMUTHS)) / len(HARMONICS)


def azimuths(count: int) -> Reals:
    """Half a step from zero, so that a jump along an axis lies midway between two."""
    return 2 * np.pi * (np.arange(count) + 0.5) / count


def resolving_degree(swing: Array | float) -> Array:
    """The order past which J_n(swing) is below 1e-11: the degree that resolves exp(i·swing·x)."""
    return swing + 8 * np.cbrt(swing) + 3


@cache
def gauss_rule(order: int) -> tuple[Reals, Reals]:
    """Gauss-Legendre on [0, 1], in panels when the order is high."""
    panels = -(-order // PANEL_ORDER)
    if panels == 1:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        return (nodes + 1) / 2, weights / 2
    x, w = gauss_rule(PANEL_ORDER)
    return (np.arange(panels)[:, None] + x).ravel() / panels, np.tile(w, panels) / panels


@dataclass(frozen=True)
class Ring:
    """Directions at one angle from the axis."""

    angle: float
    degree, breaks, rough = 0, (), False  # as for a `Cone`

    def orders(self, k_rho: Reals, k_z: Reals) -> Integers:
        return np.ones(len(k_rho), dtype=int)

    def order_with(self, degree: int) -> int:
        return 1

    def rule(self, order: int) -> tuple[Reals, Reals]:
        return np.array([self.angle]), np.ones(1)


@dataclass(frozen=True)
class Cone:
    """Directions up to `angle` from the axis, for a profile that a polynomial of `degree` resolves between
    the angles in `breaks`."""

    angle: float
    degree: int = 0
    breaks: tuple[float, ...] = ()
    rough: bool = False  # whether no affordable degree does

    def fitted(self, profile: Callable[[Reals], Array]) -> "Cone":
        """The cone with the degree at which the Chebyshev series of the profile's columns have died out."""
        most = max(PANEL_ORDER, min(ROUGH_DEGREE, 3 * ROUGH_DEGREE // (1 + len(self.breaks))))
        for count in sorted({PANEL_ORDER, min(3 * PANEL_ORDER, most), most}):
            x = self._spread((1 + np.cos(azimuths(2 * count)[:count])) / 2)
            values = profile(self._angles(x.ravel())).reshape(*x.shape, -1)
            sizes = abs(dct(values, axis=1)).max(axis=(0, 2))
            degree = int(np.flatnonzero(sizes >= NEGLIGIBLE * sizes.max())[-1]) + 4
            if degree < 0.9 * count or not sizes.any():
                return replace(self, degree=degree * bool(sizes.any()))
        return replace(self, degree=most, rough=True)

    def swings(self, k_rho: Reals, k_z: Reals) -> Reals:
        """Ω, where the phase of points so far across and along the axis turns no faster than exp(iΩx)."""
        swing = np.minimum(np.hypot(k_rho, k_z), k_rho + np.abs(k_z) * math.sin(self.angle))
        return swing * _ROOT * self._span

    def orders(self, k_rho: Reals, k_z: Reals) -> Integers:
        """How many rings points at these phases across and along the axis need, between two breaks."""
        swing = self.swings(k_rho, k_z)
        single = 4 * np.ceil((resolving_degree(swing) + self.degree) / 8)
        # Counts on a ladder of quarter octaves, so that distant points share a few rules.
        own = max(0, self.degree - PANEL_ORDER / 2)  # a panel has room for the rest
        panels = np.ceil(2 ** (np.ceil(4 * np.log2((swing + own) / _PANEL_SWING + 1)) / 4))
        orders = np.where(single <= PANEL_ORDER, single, PANEL_ORDER * panels)
        if not (orders * (1 + len(self.breaks)) <= MAX_BEAM_RINGS).all():
            wavelengths = np.hypot(k_rho, k_z).max() / (2 * math.pi)
            raise InputError(
                f"the beam's field is needed {wavelengths:.3g} wavelengths from its focus, "
                "which is too far to integrate; check `focus` and `length_unit`"
            )
        return orders.astype(int)

    def order_with(self, degree: int) -> int:
        """The order that integrates the profile times a polynomial of this degree."""
        order = 4 * ((self.degree + degree) // 8 + 2)
        return order if order <= PANEL_ORDER else PANEL_ORDER * (order // PANEL_ORDER + 1)

    def rule(self, order: int) -> tuple[Reals, Reals]:
        """Angles, and weights for sinθ dθ."""
        nodes, weights = gauss_rule(order)
        x, w = self._spread(nodes).ravel(), np.outer(np.diff(self._ends), weights).ravel()
        theta = self._angles(x)
        return theta, w * 2 * self._span * (_ROOT - self._span * x) * np.sin(theta)

    def interpolation(self, order: int, theta: Reals) -> Reals:
        """(θ, order): takes a smooth function from the angles of `rule` to others. For one panel."""
        x = self._fractions(theta)
        return np.polynomial.chebyshev.chebvander(2 * x - 1, order - 1) @ _to_chebyshev(order)

    @property
    def _span(self) -> float:
        return self.angle / (_ROOT + math.sqrt(math.pi / 2 - self.angle))

    @property
    def _ends(self) -> Reals:
        return np.array([0, *self._fractions(np.array(self.breaks)), 1])

    def _spread(self, nodes: Reals) -> Reals:
        """(pieces, nodes), from nodes on [0, 1]."""
        return np.array([low + (high - low) * nodes for low, high in pairwise(self._ends)])

    def _angles(self, x: Reals) -> Reals:
        """θ = π/2 - (√(π/2) - t)² for t in [0, span], which keeps a lens's √cosθ smooth up to 90°."""
        return self._span * x * (2 * _ROOT - self._span * x)

    def _fractions(self, theta: Reals) -> Reals:
        return theta / (_ROOT + np.sqrt(np.pi / 2 - theta)) / self._span


@cache
def _to_chebyshev(order: int) -> Reals:
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * gauss_rule(order)[0] - 1, order - 1))


class Harmonics(NamedTuple):
    """Σ_m values[m] exp(imφ) on some rings."""

    m: Integers  # consecutive
    values: Complexes  # (m, rings, 6)

    def at(self, rings: Integers, phi: Reals) -> Complexes:
        """(waves, 6), each on its ring."""
        terms = (np.exp(1j * m * phi)[:, None] * value[rings] for m, value in zip(*self, strict=True))
        return sum(terms, np.zeros((len(phi), 6), complex))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`mode(θ, φ)` gives E and H, (..., 6), and `mask(θ, φ)` a factor with harmonics up to `width`."""

    directions: Ring | Cone
    mode: Callable[[Reals, Reals], Complexes]
    charge: int
    mask: Callable[[Reals, Reals], Complexes] | None = None
    width: int = 0

    def amplitudes(self, theta: Reals, phi: Reals) -> Complexes:
        """A: E and H, (..., 6)."""
        mode = self.mode(theta, phi)
        return mode * self.mask(theta, phi)[..., None] if self.mask else mode

    @property
    def rough(self) -> bool:
        """Whether its series do not die out, so that it is sampled only as finely as is affordable."""
        return self.width == ROUGH_WIDTH or self.directions.rough

    def sampling_error(self) -> float:
        """Of the field near the focus, against its peak: the change from a grid a third coarser."""
        order, moments = self.directions.order_with(PANEL_ORDER // 2), []
        coarser = replace(self, width=2 * self.width // 3) if self.width == ROUGH_WIDTH else self
        for spectrum, rings in ((self, order), (coarser, 2 * order // 3 if self.directions.rough else order)):
            theta, weights = self.directions.rule(rings)
            waves = weights * np.cos(np.outer(np.arange(8), np.pi * theta / self.directions.angle))
            moments.append(waves @ spectrum.harmonics(theta, 1.0).values[..., :3])
        return float(abs(moments[0] - moments[1]).max() / abs(moments[0]).max())

    def reaching(self, k_rho: float) -> Integers:
        """The harmonics of A exp(iℓφ) that have a field within this phase of the axis."""
        spread = self.width + HARMONICS[-1]
        top = max(math.ceil(resolving_degree(k_rho)), abs(self.charge) + HARMONICS[-1])
        return np.arange(max(-top, self.charge - spread), min(top, self.charge + spread) + 1)

    def harmonics(self, theta: Reals, k_rho: float) -> Harmonics:
        """Those of `reaching`, on rings at these angles."""
        m, own = self.reaching(k_rho), (_ANALYSIS @ self.mode(theta[:, None], AZIMUTHS)).swapaxes(0, 1)
        if self.mask is None:
            return Harmonics(m, own)
        count = next_fast_len(2 * self.width + 1)
        series = fft(self.mask(theta[:, None], azimuths(count)), norm="forward").T
        lacking = m[:, None] - self.charge - HARMONICS
        factors = np.exp(-1j * np.pi * lacking / count) * (abs(lacking) <= self.width)
        return Harmonics(
            m, np.einsum("mh,mht,htx->mtx", factors, series[lacking % count], own, optimize=True)
        )
