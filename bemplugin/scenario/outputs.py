"""What a run computes besides power, force and torque, and how it solves."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.scenario.optimum import Optimum
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.ranges import Grid, Numbers, Points, Range, combinations, expand, length, rows
from bemplugin.scenario.values import (
    Count,
    Flag,
    Many,
    Model,
    Name,
    Positive,
    Real,
    Vector,
    components,
    is_list,
    one_of,
    to_flag,
)
from bemplugin.text import shown


def _check_count(count: int, what: str) -> None:
    if count > limits.MAX_FIELD_POINTS:
        raise InputError(f"{count:,} {what} are past the limit of {limits.MAX_FIELD_POINTS:,}")


def _switch(when_true: dict[str, Any], model: Any) -> BeforeValidator:
    """Lets `true` stand for an output's usual settings, and `false` for none."""

    def settings(value: Any) -> Any:
        if value is None or isinstance(value, Mapping | Model):
            return value
        return when_true if to_flag(value) else None

    return BeforeValidator(settings, json_schema_input_type=model | bool | None)


class Plane(Grid):
    """A grid with several values of two coordinates and one value of the third."""

    @model_validator(mode="after")
    def _flat(self) -> Self:
        if len(self.axes) != 2:
            raise InputError(
                "a plane needs several values of two of x, y and z; put other grids under points"
            )
        return self

    @property
    def axes(self) -> str:
        """The two coordinates that change, such as "xz"; the second changes faster."""
        return "".join(axis for axis, values in self.coordinates().items() if length(values) > 1)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(length(getattr(self, axis)) for axis in self.axes)


class Fields(Model):
    """Total E and H at points and on planes."""

    points: Points | None = None
    planes: Many[Plane] = ()

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if not self._series():
            raise InputError("give points or planes")
        _check_count(self.count, "field points")
        return self

    @property
    def count(self) -> int:
        return sum(map(length, self._series()))

    def _series(self) -> list[Any]:
        return [*([self.points] if self.points else []), *self.planes]

    def positions(self) -> Reals:
        """The points, then each plane's, in the length unit."""
        return np.concatenate([expand(series) for series in self._series()])


class Pattern(Model):
    """Every combination of the angles, in degrees; phi changes faster."""

    theta: Numbers = Field(default_factory=lambda: Range.model_validate({"from": 0, "to": 180, "count": 37}))
    phi: Numbers = Field(default_factory=lambda: Range.model_validate({"from": 0, "to": 360, "count": 73}))

    @property
    def shape(self) -> tuple[int, int]:
        return length(self.theta), length(self.phi)


class FarField(Model):
    """The far field in listed directions [theta, phi] and over a pattern, in degrees in the lab frame."""

    directions: Annotated[
        Many[Annotated[tuple[Real, Real], components("theta", "phi")]], BeforeValidator(rows)
    ] = ()
    pattern: Annotated[Pattern | None, _switch({}, Pattern)] = None

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if not (self.directions or self.pattern):
            raise InputError("give directions or pattern")
        _check_count(self.count, "directions")
        return self

    @property
    def count(self) -> int:
        thetas, phis = self.pattern.shape if self.pattern else (0, 0)
        return len(self.directions) + thetas * phis

    def angles(self) -> Reals:
        """The directions, then the pattern's."""
        listed = np.reshape(self.directions, (-1, 2))
        if self.pattern is None:
            return listed
        return np.concatenate([listed, combinations(expand(self.pattern.theta), expand(self.pattern.phi))])


class Stiffness(Model):
    """Forces and torques against the motions of these bodies (all if left out), by steps of this length."""

    bodies: Many[Name] = ()
    step: Positive | None = None


def _axes(value: Any) -> str:
    letters = "".join(map(str, value)) if is_list(value) else str(value)
    chosen = set(letters.lower()) - set(", ")
    if not chosen or not chosen <= set("xyz"):
        raise InputError(f"expected some of x, y and z, not {shown(value)}")
    return "".join(sorted(chosen))


Axes = Annotated[str, BeforeValidator(_axes, json_schema_input_type=str | list[str])]


class Equilibrium(Model):
    """Searches along these axes for where a body, or several together, come to rest or to a steady orbit.

    A lone body need not be named. With `rotation`, the bodies turn too.
    """

    body: Name = ""
    bodies: Many[Name] = ()
    axes: Axes = "xyz"
    rotation: Flag = False

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        if self.body and self.bodies:
            raise KeyProblem("body and bodies cannot be combined", "bodies")
        if len(self.bodies) > limits.MAX_MOVING_BODIES:
            raise KeyProblem(
                f"{len(self.bodies):,} are past the limit of {limits.MAX_MOVING_BODIES}", "bodies"
            )
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.bodies)) or (self.body,)


class TMatrix(Model):
    """The T-matrix of all the bodies together, up to this multipole degree."""

    lmax: Count
    origin: Vector = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.lmax > limits.MAX_MULTIPOLE_DEGREE:
            raise KeyProblem(f"{self.lmax} is past the limit of {limits.MAX_MULTIPOLE_DEGREE}", "lmax")
        return self


class Outputs(Model):
    """Results besides power, force and torque."""

    fields: Fields | None = None
    far_field: Annotated[FarField | None, _switch({"pattern": True}, FarField)] = None
    stiffness: Annotated[Stiffness | None, _switch({}, Stiffness)] = None
    equilibrium: Annotated[Equilibrium | None, _switch({}, Equilibrium)] = None
    drag: Flag = False
    optimum: Optimum | None = None
    moments: Flag = False
    tmatrix: TMatrix | None = None
    views: Flag | None = None


class Solver(Model):
    """How the linear system is solved, and in how much memory."""

    method: Annotated[Literal["auto", "dense", "iterative"], one_of("auto", "dense", "iterative")] = "auto"
    spectrum: Annotated[Literal["auto", "direct"], one_of("auto", "direct")] = "auto"
    max_iterations: Count = 500
    memory_gb: Positive | None = None
