"""Plane waves, homogeneous and evanescent."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.physics.sources.vectors import transverse, unit

# Forces go as the square of the field, which must stay far from overflow.
_MAX_GROWTH = 200.0


def with_magnetic(e: Complexes, heading: Array, medium: Medium) -> Complexes:
    """E and H = k̂×E/Z of plane waves, side by side."""
    return np.concatenate([e, np.cross(heading, e) / medium.impedance], axis=-1)


@dataclass(frozen=True, eq=False)
class PlaneWave(Source):
    """E = E₀ p exp(ik d·r). E₀ is `amplitude` (V/m), unless `irradiance` (W/m²) is given."""

    direction: Reals
    polarization: Complexes
    amplitude: complex = 1.0
    irradiance: float | None = None

    def __post_init__(self) -> None:
        direction = unit(self.direction, "direction")
        polarization = transverse(self.polarization, direction, "polarization").astype(complex)
        self._store(direction=direction, polarization=polarization)

    def intensity(self, medium: Medium) -> float:
        """In W/m²."""
        return abs(self.phase_factor * self.peak(medium)) ** 2 / (2 * medium.impedance.real)

    def wavevector(self, medium: Medium) -> Complexes:
        return medium.wavenumber * self.direction

    def peak(self, medium: Medium) -> complex:
        if self.irradiance is None:
            return self.amplitude
        return math.sqrt(2 * medium.impedance.real * self.irradiance)

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        at_origin = with_magnetic(self.peak(medium) * self.polarization, self.direction, medium)
        return np.outer(np.exp(1j * medium.wavenumber * (points @ self.direction)), at_origin)


@dataclass(frozen=True, eq=False)
class EvanescentWave(Source):
    """A wave that runs along `direction` with wavenumber `effective_index`·ω/c and fades along another.

    `polarization` holds the weights of the unit s and p vectors; |E| is `amplitude` at `origin`.
    """

    direction: Reals
    decay_direction: Reals
    effective_index: float
    polarization: Complexes
    amplitude: complex = 1.0
    origin: Reals | tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        direction = unit(self.direction, "direction")
        self._store(
            direction=direction,
            decay_direction=transverse(self.decay_direction, direction, "decay_direction"),
            polarization=unit(self.polarization, "polarization"),
        )

    def wavevector(self, medium: Medium) -> Complexes:
        along = self.effective_index / medium.index.real
        if along <= 1:
            raise InputError(
                f"effective_index {self.effective_index:g} must exceed the medium's refractive index "
                f"{medium.index.real:.6g}, or the wave is not evanescent"
            )
        return medium.wavenumber * (
            along * self.direction + 1j * math.sqrt(along**2 - 1) * self.decay_direction
        )

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        heading = self.wavevector(medium) / medium.wavenumber
        s = np.cross(self.decay_direction, self.direction)
        p = unit(np.cross(heading, s), "polarization")
        exponent = 1j * medium.wavenumber * ((points - self.origin) @ heading)
        if (exponent.real > _MAX_GROWTH).any():
            raise InputError(
                f"the evanescent wave is needed over {_MAX_GROWTH:g} decay lengths behind its origin, "
                "where it overflows; check `origin` and `decay_direction`"
            )
        at_origin = with_magnetic(self.amplitude * (self.polarization @ [s, p]), heading, medium)
        return np.outer(np.exp(exponent), at_origin)
