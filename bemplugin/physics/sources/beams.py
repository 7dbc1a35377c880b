"""Gaussian, focused and Bessel beams, each given by its plane waves."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Literal, Self

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.physics.sources.spectrum import AZIMUTHS, Cone, Ring, Spectrum
from bemplugin.physics.sources.vectors import frame, transverse, unit
from bemplugin.physics.sources.waves import with_magnetic

# exp(-s²) is below 1e-13 past this s; so is s^n exp(-s²), against its peak, this far past the peak.
_TAIL = 5.5
_NARROWEST_CONE = 1e-9  # radians


@dataclass(frozen=True, eq=False, kw_only=True)
class Beam(Source):
    """Plane waves round `direction`, in phase at `focus` but for the vortex factor exp(i·charge·φ).

    Each has the radial part of `polarization` along θ̂, and the azimuthal part along φ̂.
    """

    direction: Reals
    polarization: Complexes | Literal["radial", "azimuthal"]
    focus: Reals | tuple[float, float, float] = (0.0, 0.0, 0.0)
    charge: int = 0

    def __post_init__(self) -> None:
        self._store(direction=unit(self.direction, "direction"), focus=np.asarray(self.focus, dtype=float))
        if not isinstance(self.polarization, str):
            self._store(polarization=transverse(self.polarization, self.direction, "polarization"))

    @abstractmethod
    def spectrum(self, medium: Medium) -> Spectrum: ...

    def _profiles(self, theta: Reals, medium: Medium) -> tuple[Array | float, Array | float]:
        """The weights of the θ̂ and φ̂ parts."""
        return 1.0, 1.0

    def _amplitudes(self, medium: Medium, scale: complex, theta: Reals, phi: Reals) -> Complexes:
        x, y, z = frame(self.direction)
        theta, phi = theta[..., None], phi[..., None]
        outward, around = np.cos(phi) * x + np.sin(phi) * y, np.cos(phi) * y - np.sin(phi) * x
        if isinstance(self.polarization, str):
            pupil = outward if self.polarization == "radial" else around
        else:
            pupil = self.polarization
        radial, azimuthal = ((pupil * axis).sum(axis=-1, keepdims=True) for axis in (outward, around))
        along_theta, along_phi = self._profiles(theta, medium)
        e = (
            along_theta * radial * (np.cos(theta) * outward - np.sin(theta) * z)
            + along_phi * azimuthal * around
        )
        return with_magnetic(scale * e, np.sin(theta) * outward + np.cos(theta) * z, medium)

    def _carrying(self, power: float, angle: float, medium: Medium) -> Spectrum:
        """The spectrum on a cone, scaled by Parseval's theorem: P = (2π/k)² ∫ |A|² dΩ / 2Z."""
        if angle < _NARROWEST_CONE:
            raise InputError(
                "the beam is too wide for its wavelength; check `length_unit`, or use a plane_wave"
            )
        cone = Cone(angle).fitted(lambda theta: np.asarray(self._profiles(theta, medium)[0]))
        theta, weights = cone.rule(min(cone.degree + 8, 128))
        e = self._amplitudes(medium, 1.0, theta[:, None], AZIMUTHS)[..., :3]
        squared = 2 * math.pi * weights @ (np.abs(e) ** 2).sum(axis=2).mean(axis=1)
        scale = (
            medium.wavenumber.real / (2 * math.pi) * math.sqrt(2 * medium.impedance.real * power / squared)
        )
        return Spectrum(cone, partial(self._amplitudes, medium, scale), self.charge)

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return self._family_fields([self], points, medium)[0]

    def _family(self) -> Hashable:
        shape = (each.name for each in fields(self) if each.name not in ("focus", "phase_factor"))
        return tuple(tuple(np.ravel(getattr(self, name))) for name in shape)

    @classmethod
    def _family_fields(cls, family: Sequence[Self], points: Reals, medium: Medium) -> Sequence[Complexes]:
        to_beam = medium.wavenumber.real * frame(family[0].direction).T
        foci = np.array([beam.focus for beam in family])
        return family[0].spectrum(medium).fields(points @ to_beam, foci @ to_beam)


@dataclass(frozen=True, eq=False, kw_only=True)
class GaussianBeam(Beam):
    """The travelling waves of a transverse field exp(-ρ²/waist²) in the focal plane; `power` in W."""

    waist: float
    power: float

    def warnings(self, medium: Medium) -> list[str]:
        if self._waist_in_wavelengths(medium) >= 0.5:
            return []
        return [
            "the Gaussian beam's waist is under half a wavelength in the medium, so diffraction makes the "
            "focus wider than `waist`; focused_beam describes a tight focus"
        ]

    def _waist_in_wavelengths(self, medium: Medium) -> float:
        return medium.wavenumber.real * self.waist / (2 * math.pi)

    def spectrum(self, medium: Medium) -> Spectrum:
        if self._waist_in_wavelengths(medium) < 0.05:
            raise InputError(
                f"waist is {self._waist_in_wavelengths(medium):.2g} wavelengths in the medium, far below "
                "the diffraction limit; check `length_unit`"
            )
        return self._carrying(self.power, math.asin(min(1.0, _TAIL * self._divergence(medium))), medium)

    def _divergence(self, medium: Medium) -> float:
        return 2 / (medium.wavenumber.real * self.waist)

    def _profiles(self, theta: Reals, medium: Medium) -> tuple[Array, Array]:
        gaussian = np.exp(-((np.sin(theta) / self._divergence(medium)) ** 2))
        return gaussian, gaussian * np.cos(theta)


@dataclass(frozen=True, eq=False, kw_only=True)
class FocusedBeam(Beam):
    """A Gaussian or doughnut mode through an aplanatic lens; `power` (W) is what passes the aperture."""

    numerical_aperture: float
    power: float
    filling_factor: float = 1.0

    def spectrum(self, medium: Medium) -> Spectrum:
        if self.numerical_aperture >= medium.index.real:
            raise InputError(
                f"numerical_aperture {self.numerical_aperture:g} must be below the medium's "
                f"refractive index {medium.index.real:.6g}"
            )
        return self._carrying(self.power, math.asin(self._lit_sine(medium)), medium)

    @property
    def _doughnut_order(self) -> int:
        return abs(self.charge) + isinstance(self.polarization, str)

    def _lit_sine(self, medium: Medium) -> float:
        """sinθ at the aperture's rim, or where an underfilling beam has died out."""
        lit = min(1.0, self.filling_factor * (math.sqrt(self._doughnut_order / 2) + _TAIL))
        return lit * self.numerical_aperture / medium.index.real

    def _profiles(self, theta: Reals, medium: Medium) -> tuple[Array, Array]:
        sine, waist = np.sin(theta), self.filling_factor * self.numerical_aperture / medium.index.real
        mode = (sine / self._lit_sine(medium)) ** self._doughnut_order * np.exp(-((sine / waist) ** 2))
        refracted = mode * np.sqrt(np.cos(theta))
        return refracted, refracted


@dataclass(frozen=True, eq=False, kw_only=True)
class BesselBeam(Beam):
    """The mean of plane waves of `amplitude` (V/m) at `cone_angle` (radians) from the axis."""

    cone_angle: float
    amplitude: complex = 1.0

    def spectrum(self, medium: Medium) -> Spectrum:
        amplitudes = partial(self._amplitudes, medium, self.amplitude / (2 * math.pi))
        return Spectrum(Ring(self.cone_angle), amplitudes, self.charge)
