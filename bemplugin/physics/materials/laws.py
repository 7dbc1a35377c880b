"""Dispersion laws: complex functions of angular frequency (rad/s), for time dependence exp(-iωt)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.text import shown
from bemplugin.units import SPEED_OF_LIGHT

Law = Callable[[Reals], Array]

TWO_PI_C = 2 * np.pi * SPEED_OF_LIGHT
"""Vacuum wavelength times angular frequency."""


@dataclass(frozen=True)
class Constant:
    value: complex

    def __call__(self, omega: Reals) -> Array:
        return np.full(omega.shape, self.value)


UNITY = Constant(1.0)


@dataclass(frozen=True)
class Oscillators:
    """ε∞ - ωp²/(ω² + iγω) + Σ f ω₀²/(ω₀² - ω² - iγω), with (f, ω₀, γ) for each Lorentz term."""

    epsilon_inf: float
    omega_p: float
    gamma: float
    lorentz: tuple[tuple[float, float, float], ...] = ()

    def __call__(self, omega: Reals) -> Array:
        epsilon = self.epsilon_inf - np.square(self.omega_p) / (omega * (omega + 1j * self.gamma))
        for strength, omega_0, gamma in self.lorentz:
            epsilon += strength / (1 - (omega / omega_0) * (omega + 1j * gamma) / omega_0)
        return epsilon


@dataclass(frozen=True)
class CriticalPoints:
    """A Drude term plus Σ A Ω [e^{iφ}/(Ω - ω - iΓ) + e^{-iφ}/(Ω + ω + iΓ)], with (A, φ, Ω, Γ) for each."""

    drude: Oscillators
    points: tuple[tuple[float, float, float, float], ...]

    def __call__(self, omega: Reals) -> Array:
        epsilon = self.drude(omega)
        for amplitude, phase, gap, width in self.points:
            turn, damped = np.exp(1j * phase), omega + 1j * width
            epsilon += amplitude * gap * (turn / (gap - damped) + turn.conjugate() / (gap + damped))
        return epsilon


@dataclass(frozen=True, eq=False)
class Interpolated:
    """Real values, linear in wavelength (m) or in ω between ascending nodes.

    Past an end the last segment goes on, but stops at zero: loss must not turn into gain.
    """

    nodes: Reals
    values: Reals
    by_wavelength: bool

    @property
    def wavelengths(self) -> tuple[float, float]:
        first, last = float(self.nodes[0]), float(self.nodes[-1])
        return (first, last) if self.by_wavelength else (TWO_PI_C / last, TWO_PI_C / first)

    def __call__(self, omega: Reals) -> Array:
        x = TWO_PI_C / omega if self.by_wavelength else omega
        nodes, values = self.nodes, self.values
        result = np.interp(x, nodes, values)
        if len(nodes) > 1:
            for end, inner, past in (0, 1, x < nodes[0]), (-1, -2, x > nodes[-1]):
                slope = (values[end] - values[inner]) / (nodes[end] - nodes[inner])
                line = values[end] + slope * (x[past] - nodes[end])
                result[past] = np.where(line * values[end] > 0, line, 0.0)
        return result


@dataclass(frozen=True)
class Parts:
    real: Law
    imaginary: Law

    def __call__(self, omega: Reals) -> Array:
        return self.real(omega) + 1j * self.imaginary(omega)


@dataclass(frozen=True)
class FromIndex:
    """ε = n²/μ."""

    index: Law
    mu: Law = UNITY

    def __call__(self, omega: Reals) -> Array:
        return self.index(omega) ** 2 / self.mu(omega)


@dataclass(frozen=True, eq=False)
class FromFunction:
    """ε (part 0) or μ (part 1) from a function of vacuum wavelength in metres that returns ε or (ε, μ).

    A function has no content to compare, so it is known by its values at `probes`.
    """

    function: Callable[[float], Any]
    part: int
    probes: Reals

    def __call__(self, omega: Reals) -> Array:
        return np.array([self._pair(float(wavelength))[self.part] for wavelength in TWO_PI_C / omega])

    def _pair(self, wavelength: float) -> tuple[complex, complex]:
        try:
            result = self.function(wavelength)
        except Exception as error:
            message = f"the material's function raised {error!r} at the wavelength {wavelength:g} m"
            raise InputError(message) from error
        try:
            epsilon, mu = result if isinstance(result, tuple | list) or np.size(result) == 2 else (result, 1)
            return complex(np.asarray(epsilon).item()), complex(np.asarray(mu).item())
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"a material's function must return ε or (ε, μ), not {shown(result)}") from None
