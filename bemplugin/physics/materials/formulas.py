"""The nine dispersion formulas of refractiveindex.info. They take the wavelength in µm and give n."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.scimath import sqrt  # imaginary where n² < 0, as beside a phonon resonance

from bemplugin.arrays import Array, Reals
from bemplugin.physics.materials.laws import TWO_PI_C


def _terms(c: Reals) -> Iterator[tuple[float, float]]:
    """Pairs of coefficients, without the unused ones, whose poles must not count."""
    return ((a, b) for a, b in zip(c[::2], c[1::2], strict=False) if a)


def _powers(w: Reals, c: Reals) -> Array:
    return sum((a * w**b for a, b in _terms(c)), 0 * w)


def _sellmeier(w: Reals, c: Reals) -> Array:
    return sqrt(1 + c[0] + sum((a * w**2 / (w**2 - b**2) for a, b in _terms(c[1:])), 0 * w))


def _sellmeier_2(w: Reals, c: Reals) -> Array:
    return sqrt(1 + c[0] + sum((a * w**2 / (w**2 - b) for a, b in _terms(c[1:])), 0 * w))


def _polynomial(w: Reals, c: Reals) -> Array:
    return sqrt(c[0] + _powers(w, c[1:]))


def _poles_and_powers(w: Reals, c: Reals) -> Array:
    poles = sum(a * w**p / (w**2 - b**q) for a, p, b, q in (c[1:5], c[5:9]) if a)
    return sqrt(c[0] + poles + _powers(w, c[9:]))


def _cauchy(w: Reals, c: Reals) -> Array:
    return c[0] + _powers(w, c[1:])


def _gases(w: Reals, c: Reals) -> Array:
    return 1 + c[0] + sum((a / (b - w**-2.0) for a, b in _terms(c[1:])), 0 * w)


def _herzberger(w: Reals, c: Reals) -> Array:
    pole = 1 / (w**2 - 0.028)
    return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * w**2 + c[4] * w**4 + c[5] * w**6


def _retro(w: Reals, c: Reals) -> Array:
    ratio = c[0] + c[1] * w**2 / (w**2 - c[2]) + c[3] * w**2  # (n² - 1)/(n² + 2)
    return sqrt((1 + 2 * ratio) / (1 - ratio))


def _exotic(w: Reals, c: Reals) -> Array:
    return sqrt(c[0] + c[1] / (w**2 - c[2]) + c[3] * (w - c[4]) / ((w - c[4]) ** 2 + c[5]))


FORMULAS: dict[int, tuple[Callable[[Reals, Reals], Array], int]] = {
    1: (_sellmeier, 41),
    2: (_sellmeier_2, 41),
    3: (_polynomial, 41),
    4: (_poles_and_powers, 41),
    5: (_cauchy, 41),
    6: (_gases, 41),
    7: (_herzberger, 6),
    8: (_retro, 4),
    9: (_exotic, 6),
}
"""By number: the function, and the most coefficients that it takes. Those left out are zero."""


@dataclass(frozen=True)
class Formula:
    number: int
    coefficients: tuple[float, ...]

    def __call__(self, omega: Reals) -> Array:
        index, count = FORMULAS[self.number]
        return index(1e6 * TWO_PI_C / omega, np.array(self.coefficients + (0.0,) * count)[:count])
