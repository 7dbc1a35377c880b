"""A homogeneous medium at one frequency."""

import cmath
from dataclasses import dataclass

from bemplugin.units import IMPEDANCE_0, SPEED_OF_LIGHT


def passive_root(value: complex) -> complex:
    """The principal root, taken on the upper side of the negative real axis whatever its zero's sign."""
    return cmath.sqrt(complex(value.real, value.imag + 0.0))


@dataclass(frozen=True)
class Medium:
    """Relative ε and μ at angular frequency `omega` (rad/s), for time dependence exp(-iωt)."""

    omega: float
    epsilon: complex = 1.0
    mu: complex = 1.0

    @property
    def index(self) -> complex:
        """√ε √μ, with a non-negative imaginary part."""
        index = passive_root(self.epsilon) * passive_root(self.mu)
        return -index if index.imag < 0 else index

    @property
    def wavenumber(self) -> complex:
        """In 1/m."""
        return self.index * self.omega / SPEED_OF_LIGHT

    @property
    def vacuum_wavenumber(self) -> float:
        return self.omega / SPEED_OF_LIGHT

    @property
    def impedance(self) -> complex:
        """In ohms."""
        return IMPEDANCE_0 * self.mu / self.index

    @property
    def lossless(self) -> bool:
        return self.epsilon.imag == 0 and self.mu.imag == 0

    def without_loss(self) -> "Medium":
        return Medium(self.omega, self.epsilon.real, self.mu.real)

    @property
    def transparent(self) -> bool:
        """Lossless, and carrying ordinary waves: what force, torque and sources need round them."""
        return self.lossless and self.epsilon.real > 0 and self.mu.real > 0
