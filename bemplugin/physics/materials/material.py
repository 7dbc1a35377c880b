"""A material: two dispersion laws and the range in which they hold."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.materials.arithmetic import Arithmetic
from bemplugin.physics.materials.laws import TWO_PI_C, UNITY, FromFunction, Law
from bemplugin.physics.medium import Medium

# A range's own end must stay inside it after a change of units.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Material:
    label: str
    epsilon: Law
    mu: Law = UNITY
    wavelengths: tuple[float, float] = (0.0, math.inf)  # in vacuum, m
    extrapolate: bool = False
    remedy: str = "set extrapolate: true"  # how the user asks to go past the range
    reference: str = ""
    notes: tuple[str, ...] = ()

    def medium(self, omega: float) -> Medium:
        epsilon, mu = self.constants(np.array([omega], dtype=float))
        return Medium(float(omega), complex(epsilon[0]), complex(mu[0]))

    def constants(self, omegas: Reals) -> tuple[Complexes, Complexes]:
        """Relative ε and μ at each angular frequency."""
        if not np.all((omegas > 0) & np.isfinite(omegas)):
            raise InputError("the wavelength must be positive and finite")
        if not self.extrapolate and (outside := self.outside(omegas)).any():
            raise InputError(
                f"{self.label} is known from {self.range_text}, "
                f"not at {wavelength_text(omegas[outside][0])}. To extrapolate, {self.remedy}"
            )
        with np.errstate(all="ignore"):
            epsilon, mu = self.epsilon(omegas).astype(complex), self.mu(omegas).astype(complex)
            unusable = ~np.isfinite(epsilon * mu) | (epsilon * mu == 0)
        if unusable.any():
            where = wavelength_text(omegas[unusable][0])
            raise InputError(f"{self.label}: ε and μ must be finite and not zero, which fails at {where}")
        return epsilon, mu

    def outside(self, omegas: Reals) -> Array:
        shortest, longest = self.wavelengths
        wavelengths = TWO_PI_C / omegas
        return (wavelengths < shortest * (1 - _ROUNDING)) | (wavelengths > longest * (1 + _ROUNDING))

    @property
    def range_text(self) -> str:
        """Such as 436.8 to 1052 nm (0.4368 to 1.052 µm)."""
        shortest, longest = self.wavelengths
        microns = f"{shortest * 1e6:.6g} to {longest * 1e6:.6g} µm"
        return f"{shortest * 1e9:.6g} to {longest * 1e9:.6g} nm ({microns})" if shortest < 2e-6 else microns

    @cached_property
    def fingerprint(self) -> str:
        """Equal for materials of equal content, whatever their names."""
        content = b"|".join([*_content(self.epsilon), *_content(self.mu)])
        return hashlib.sha256(content).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Material) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        return self.label, self.fingerprint, self.wavelengths, self.extrapolate


def wavelength_text(omega: float) -> str:
    wavelength = TWO_PI_C / float(omega)
    return f"{wavelength * 1e9:.6g} nm" if wavelength < 2e-6 else f"{wavelength * 1e6:.6g} µm"


def _content(part: object) -> Iterator[bytes]:
    if isinstance(part, FromFunction):
        yield part(part.probes).tobytes()
    elif isinstance(part, Arithmetic):
        yield repr(part).encode()
    elif is_dataclass(part):
        yield type(part).__name__.encode()
        for field in fields(part):
            yield from _content(getattr(part, field.name))
    else:
        yield np.asarray(part, dtype=complex).tobytes()
