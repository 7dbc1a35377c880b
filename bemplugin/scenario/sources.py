"""The sources of a scenario, with lengths in its `length_unit`."""

import cmath
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from bemplugin.errors import InputError
from bemplugin.physics import sources as physics
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.pupil import Aberrations, AnyPupil, built_pupil
from bemplugin.scenario.source_values import (
    Amplitude,
    BeamPolarization,
    Charge,
    ConeAngle,
    Direction,
    NonzeroVector,
    RadialIndex,
    SPPolarization,
    require_transverse,
)
from bemplugin.scenario.values import Many, Model, Name, Positive, Real, Vector
from bemplugin.text import keyword, shown, suggestion

_ORIGIN = (0.0, 0.0, 0.0)


class _Source(Model):
    phase: Real = 0.0

    def build(self, metres_per_unit: float) -> physics.Source:
        """The field in SI, multiplied by exp(i·phase)."""
        # Exact for quarter turns, so that opposite waves leave no noise.
        quarters, rest = divmod(self.phase % 360, 90)
        factor = 1j ** int(quarters) * cmath.exp(1j * math.radians(rest))
        source = self._in_si(metres_per_unit)
        return replace(source, phase_factor=factor * source.phase_factor)

    @abstractmethod
    def _in_si(self, metres: float) -> physics.Source: ...


class PlaneWave(_Source):
    """A plane wave of `amplitude` (V/m, 1 by default) or `intensity` (W/m²), with `phase` at the origin."""

    name: Name = "plane_wave"
    type: Literal["plane_wave"] = "plane_wave"
    direction: Direction
    polarization: NonzeroVector
    amplitude: Amplitude | None = None
    intensity: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_transverse(self.polarization, self.direction, "polarization")
        if self.amplitude is not None and self.intensity is not None:
            raise KeyProblem("give either amplitude or intensity, not both", "intensity")
        return self

    def _in_si(self, metres: float) -> physics.Source:
        direction, polarization = np.array(self.direction), np.array(self.polarization)
        return physics.PlaneWave(direction, polarization, self.amplitude or 1.0, self.intensity)


class _Beam(_Source):
    direction: Direction
    polarization: BeamPolarization
    focus: Vector = _ORIGIN

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not isinstance(self.polarization, str):
            require_transverse(self.polarization, self.direction, "polarization")
        return self

    def _placed(self, metres: float) -> dict[str, Any]:
        focus = metres * np.array(self.focus)
        return {"direction": self.direction, "polarization": self.polarization, "focus": focus}


class GaussianBeam(_Beam):
    """A beam of `power` (W) whose transverse field falls to 1/e at `waist` from the focus."""

    name: Name = "gaussian_beam"
    type: Literal["gaussian_beam"] = "gaussian_beam"
    polarization: NonzeroVector
    waist: Positive
    power: Positive
    amplitude: Amplitude = 1.0

    def _in_si(self, metres: float) -> physics.Source:
        return physics.GaussianBeam(
            waist=self.waist * metres, power=self.power, phase_factor=self.amplitude, **self._placed(metres)
        )


class FocusedBeam(_Beam):
    """The focus of an objective, with `power` (W) past its aperture, times the factor `amplitude`.

    It is lit by the Laguerre-Gauss mode of `charge` and `radial_index`, through `pupil` and `aberrations`.
    """

    name: Name = "focused_beam"
    type: Literal["focused_beam"] = "focused_beam"
    numerical_aperture: Positive
    filling_factor: Positive = 1.0
    charge: Charge = 0
    radial_index: RadialIndex = 0
    pupil: AnyPupil | None = None
    aberrations: Aberrations = ()
    power: Positive
    amplitude: Amplitude = 1.0

    def _in_si(self, metres: float) -> physics.Source:
        keys = ("numerical_aperture", "filling_factor", "charge", "radial_index", "power")
        return physics.FocusedBeam(
            **{key: getattr(self, key) for key in keys},
            pupil=built_pupil(self.pupil, self.aberrations),
            phase_factor=self.amplitude,
            **self._placed(metres),
        )


class BesselBeam(_Beam):
    """The mean of plane waves of `amplitude` (V/m) at `cone_angle` (degrees) from the axis."""

    name: Name = "bessel_beam"
    type: Literal["bessel_beam"] = "bessel_beam"
    cone_angle: ConeAngle
    charge: Charge = 0
    amplitude: Amplitude = 1.0

    def _in_si(self, metres: float) -> physics.Source:
        angle, placed = math.radians(self.cone_angle), self._placed(metres)
        return physics.BesselBeam(cone_angle=angle, charge=self.charge, amplitude=self.amplitude, **placed)


class EvanescentWave(_Source):
    """The wave beyond a total reflection, where `effective_index` is n sinθ on the dense side."""

    name: Name = "evanescent_wave"
    type: Literal["evanescent_wave"] = "evanescent_wave"
    direction: Direction
    decay_direction: Direction
    effective_index: Positive
    polarization: SPPolarization
    amplitude: Amplitude = 1.0
    origin: Vector = _ORIGIN

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_transverse(self.decay_direction, self.direction, "decay_direction")
        return self

    def _in_si(self, metres: float) -> physics.Source:
        return physics.EvanescentWave(
            direction=np.array(self.direction),
            decay_direction=np.array(self.decay_direction),
            effective_index=self.effective_index,
            polarization=np.array(self.polarization),
            amplitude=self.amplitude,
            origin=metres * np.array(self.origin),
        )


class Dipole(_Source):
    """An electric point dipole with `moment` in C m."""

    name: Name = "dipole"
    type: Literal["dipole"] = "dipole"
    position: Vector
    moment: NonzeroVector

    def _in_si(self, metres: float) -> physics.Source:
        return physics.Dipole(metres * np.array(self.position), np.array(self.moment))


class MagneticDipole(_Source):
    """A magnetic point dipole, a small current loop, with `moment` in A m²."""

    name: Name = "magnetic_dipole"
    type: Literal["magnetic_dipole"] = "magnetic_dipole"
    position: Vector
    moment: NonzeroVector

    def _in_si(self, metres: float) -> physics.Source:
        return physics.Dipole(metres * np.array(self.position), np.array(self.moment), magnetic=True)


class SourceSum(_Source):
    """The coherent sum of the sources in `of`, times the factor `amplitude`."""

    name: Name = "sum"
    type: Literal["sum"] = "sum"
    of: "Many[AnySource]"
    amplitude: Amplitude = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.of:
            raise KeyProblem("a sum needs at least one source", "of")
        return self

    def _in_si(self, metres: float) -> physics.Source:
        return physics.SourceSum(tuple(part.build(metres) for part in self.of), phase_factor=self.amplitude)


def _function_name(function: Callable[..., Any]) -> str:
    return str(getattr(function, "__qualname__", type(function).__qualname__))


class CustomSource(_Source):
    """`function(points, medium)` returns E (V/m) and H (A/m), each (n, 3), at points (n, 3) in metres."""

    name: Name = "custom"
    type: Literal["custom"] = "custom"
    function: Annotated[Callable[..., Any], PlainSerializer(_function_name, when_used="json")]
    amplitude: Amplitude = 1.0

    def _in_si(self, metres: float) -> physics.Source:
        return physics.CustomSource(self.function, metres, phase_factor=self.amplitude)


_Writable = (
    PlaneWave | GaussianBeam | FocusedBeam | BesselBeam | EvanescentWave | Dipole | MagneticDipole | SourceSum
)
_BY_TYPE = {model.model_fields["type"].default: model for model in get_args(_Writable)}
_OTHER_NAMES = {"electric_dipole": "dipole", "evanescent": "evanescent_wave"}


def _to_source(given: Any) -> Any:
    """Picks the model here, so that the path of an error holds the user's keys only."""
    if isinstance(given, _Source):
        return given
    if callable(given):
        return CustomSource(function=given)
    if not isinstance(given, Mapping):
        raise InputError(f"expected a source with keys such as `type`, not {shown(given)}")
    key = next((key for key in given if keyword(str(key)) == "type"), None)
    if key is None:
        raise InputError(f"a source needs a `type`; {suggestion('', _BY_TYPE)}")
    kind = keyword(str(given[key]))
    kind = _OTHER_NAMES.get(kind, kind)
    models = _BY_TYPE | ({"custom": CustomSource} if callable(given.get("function")) else {})
    if kind not in models:
        raise KeyProblem(f"unknown source type {shown(given[key])}; {suggestion(kind, _BY_TYPE)}", key)
    return models[kind].model_validate({**given, key: kind})


AnySource = Annotated[
    _Writable | SkipJsonSchema[CustomSource], Field(union_mode="left_to_right"), BeforeValidator(_to_source)
]
