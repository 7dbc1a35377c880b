"""Gaussian, focused and Bessel beams, each given by its plane waves."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from scipy.special import eval_genlaguerre

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.physics.sources.pupil import Pupil
from bemplugin.physics.sources.spectrum import Cone, Ring, Spectrum, azimuths
from bemplugin.physics.sources.synthesis import beam_fields
from bemplugin.physics.sources.vectors import frame, transverse, unit

# exp(-s²) is below 1e-13 past this s; so is s^n exp(-s²), against its peak, this far past the peak.
_TAIL = 5.5
_NARROWEST_CONE = 1e-9  # radians
_NOTABLE = 1e-4  # of the peak field: a tenth of the default accuracy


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

    @cached_property
    def axes(self) -> Reals:
        """Rows x′, y′ and `direction`: the frame of θ and φ."""
        return frame(self.direction)

    def _mode(self, medium: Medium, scale: complex, theta: Reals, phi: Reals) -> Complexes:
        x, y, z = self.axes
        theta, phi = theta[..., None], phi[..., None]
        outward, around = np.cos(phi) * x + np.sin(phi) * y, np.cos(phi) * y - np.sin(phi) * x
        if isinstance(self.polarization, str):
            radial, azimuthal = self.polarization == "radial", self.polarization == "azimuthal"
        else:
            radial, azimuthal = (axis @ self.polarization[:, None] for axis in (outward, around))
        along_theta, along_phi = self._profiles(theta, medium)
        p, s = scale * along_theta * radial, scale * along_phi * azimuthal
        polar = np.cos(theta) * outward - np.sin(theta) * z
        return np.concatenate([p * polar + s * around, (p * around - s * polar) / medium.impedance], axis=-1)

    def _carrying(self, power: float, spectrum: Spectrum, medium: Medium) -> Spectrum:
        """The spectrum with its cone fitted, scaled by Parseval's theorem: P = (2π/k)² ∫ |A|² dΩ / 2Z."""
        cone, phi = spectrum.directions, azimuths(2 * spectrum.width + 2)
        assert isinstance(cone, Cone)
        if cone.angle < _NARROWEST_CONE:
            raise InputError(
                "the beam is too wide for its wavelength; check `length_unit`, or use a plane_wave"
            )

        def masked(theta: Reals, rays: Reals) -> Array:
            """The θ̂ and φ̂ parts have equal weight, or equal profiles."""
            profiles = np.array(self._profiles(theta[:, None], medium))
            return profiles * spectrum.mask(theta[:, None], rays) if spectrum.mask else profiles

        cone = cone.fitted(lambda theta: masked(theta, phi[:: 1 + len(phi) // 64])[0])
        theta, weights = cone.rule(cone.order_with(cone.degree))
        squared = 2 * math.pi * weights @ (abs(masked(theta, phi)) ** 2).mean(axis=(0, 2))
        if not squared > 0:
            raise InputError("the pupil lets none of the beam through")
        scale = (
            medium.wavenumber.real / (2 * math.pi) * math.sqrt(2 * medium.impedance.real * power / squared)
        )
        return replace(spectrum, directions=cone, mode=partial(self._mode, medium, scale))

    def _on_a_cone(self, angle: float, medium: Medium) -> Spectrum:
        return Spectrum(Cone(angle), partial(self._mode, medium, 1.0), self.charge)

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return self._family_fields([self], points, medium)[0]

    def _family(self) -> Hashable:
        values = (
            getattr(self, each.name) for each in fields(self) if each.name not in ("focus", "phase_factor")
        )
        return tuple(each.key if isinstance(each, Pupil) else tuple(np.ravel(each)) for each in values)

    def _kin(self) -> Hashable:
        return tuple(self.direction)

    @classmethod
    def _family_fields(cls, family: Sequence[Self], points: Reals, medium: Medium) -> Sequence[Complexes]:
        to_beam = medium.wavenumber.real * family[0].axes.T
        foci = np.array([beam.focus for beam in family])
        return beam_fields(spectra_of(family, medium), foci @ to_beam, points @ to_beam)


def spectra_of(beams: Sequence[Beam], medium: Medium) -> list[Spectrum]:
    """With one object for each shape."""
    shapes = [(type(beam), beam._family()) for beam in beams]
    by_shape = {shape: beam.spectrum(medium) for shape, beam in dict(zip(shapes, beams, strict=True)).items()}
    return [by_shape[shape] for shape in shapes]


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
        angle = math.asin(min(1.0, _TAIL * self._divergence(medium)))
        return self._carrying(self.power, self._on_a_cone(angle, medium), medium)

    def _divergence(self, medium: Medium) -> float:
        return 2 / (medium.wavenumber.real * self.waist)

    def _profiles(self, theta: Reals, medium: Medium) -> tuple[Array, Array]:
        gaussian = np.exp(-((np.sin(theta) / self._divergence(medium)) ** 2))
        return gaussian, gaussian * np.cos(theta)


@dataclass(frozen=True, eq=False, kw_only=True)
class FocusedBeam(Beam):
    """A Laguerre-Gauss mode through a pupil and an aplanatic lens; `power` (W) is what passes both."""

    numerical_aperture: float
    power: float
    filling_factor: float = 1.0
    radial_index: int = 0
    pupil: Pupil | None = None

    def warnings(self, medium: Medium) -> list[str]:
        if not self.pupil or not (spectrum := self.spectrum(medium)).rough:
            return []
        if (error := spectrum.sampling_error()) < _NOTABLE:
            return []
        return [
            f"the pupil is not smooth, so the beam's field is good to only about {error:.0e} of its peak, "
            "which the error estimates leave out; soften any edge that is not a circle round the axis"
        ]

    def fingerprint(self) -> bytes:
        return self.pupil.fingerprint() if self.pupil else b""

    def spectrum(self, medium: Medium) -> Spectrum:
        if self.numerical_aperture >= medium.index.real:
            raise InputError(
                f"numerical_aperture {self.numerical_aperture:g} must be below the medium's "
                f"refractive index {medium.index.real:.6g}"
            )
        lit, rim = self._lit_sine(medium), self.numerical_aperture / medium.index.real
        spectrum = self._on_a_cone(math.asin(lit), medium)
        if pupil := self.pupil:
            breaks = tuple(math.asin(edge * rim) for edge in pupil.edges if edge * rim < lit)
            spectrum = replace(
                spectrum,
                directions=Cone(math.asin(lit), breaks=breaks),
                mask=lambda theta, phi: pupil(np.minimum(np.sin(theta) / rim, 1), phi),
                width=pupil.width,
            )
        return self._carrying(self.power, spectrum, medium)

    @property
    def _doughnut_order(self) -> int:
        return abs(self.charge) + isinstance(self.polarization, str)

    def _lit_sine(self, medium: Medium) -> float:
        """sinθ at the aperture's rim, or where an underfilling beam has died out."""
        last_ring = math.sqrt(self._doughnut_order / 2 + 2 * self.radial_index)
        lit = min(1.0, self.filling_factor * (last_ring + _TAIL))
        return lit * self.numerical_aperture / medium.index.real

    def _profiles(self, theta: Reals, medium: Medium) -> tuple[Array, Array]:
        sine, waist = np.sin(theta), self.filling_factor * self.numerical_aperture / medium.index.real
        mode = (sine / self._lit_sine(medium)) ** self._doughnut_order * np.exp(-((sine / waist) ** 2))
        rings = eval_genlaguerre(self.radial_index, self._doughnut_order, 2 * (sine / waist) ** 2)
        refracted = mode * rings * np.sqrt(np.cos(theta))
        return refracted, refracted


@dataclass(frozen=True, eq=False, kw_only=True)
class BesselBeam(Beam):
    """The mean of plane waves of `amplitude` (V/m) at `cone_angle` (radians) from the axis."""

    cone_angle: float
    amplitude: complex = 1.0

    def spectrum(self, medium: Medium) -> Spectrum:
        amplitudes = partial(self._mode, medium, self.amplitude / (2 * math.pi))
        return Spectrum(Ring(self.cone_angle), amplitudes, self.charge)
