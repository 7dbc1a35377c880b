"""Series of numbers and of points, typed as lists, ranges or grids. Each knows its length unexpanded."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import (
    Complex,
    Count,
    Model,
    Real,
    Some,
    Vector,
    by_form,
    is_list,
    one_of,
    to_complex,
)
from bemplugin.text import keyword


def _check_ends(start: Any, stop: Any, count: int) -> None:
    if count == 1 and start != stop:
        raise KeyProblem("a range needs a count of 2 or more to reach both its ends", "count")
    if max(np.abs(start).max(), np.abs(stop).max()) > 1e300:
        raise InputError("the range's ends are too large")


class Range(Model):
    """Evenly spaced numbers, both ends included."""

    from_: Real = Field(alias="from")
    to: Real
    count: Count
    spacing: Annotated[Literal["linear", "log"], one_of("linear", "log")] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_ends(self.from_, self.to, self.count)
        if self.spacing == "log" and np.sign(self.from_) * np.sign(self.to) <= 0:
            raise KeyProblem("log spacing needs ends of one sign, neither of them zero", "spacing")
        return self

    def expand(self) -> Reals:
        return (np.geomspace if self.spacing == "log" else np.linspace)(self.from_, self.to, self.count)


Numbers = Annotated[
    Range | Some[Real], by_form(lambda value: Range if isinstance(value, Mapping | Range) else Some[Real])
]


class Line(Model):
    """Evenly spaced points, both ends included."""

    from_: Vector = Field(alias="from")
    to: Vector
    count: Count

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_ends(self.from_, self.to, self.count)
        return self

    def expand(self) -> Reals:
        return np.linspace(self.from_, self.to, self.count)


class Grid(Model):
    """Every combination of the coordinates; x changes slowest."""

    x: Numbers | None = None
    y: Numbers | None = None
    z: Numbers | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.coordinates():
            raise InputError("give x, y or z")
        return self

    def coordinates(self) -> dict[str, Numbers]:
        """Those that were given."""
        return {axis: values for axis in "xyz" if (values := getattr(self, axis)) is not None}

    @property
    def count(self) -> int:
        return math.prod(map(length, self.coordinates().values()))

    def expand(self) -> Reals:
        """With zero for a coordinate that was left out."""
        given = self.coordinates()
        return combinations(*(expand(given.get(axis, (0.0,))) for axis in "xyz"))


def rows(value: Any) -> Any:
    """A single row of numbers stands for a list of one."""
    return [value] if is_list(value) and len(value) and not is_list(value[0]) else value


def _form_of_points(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Grid if any(keyword(str(key)) in ("x", "y", "z") for key in value) else Line
    if isinstance(value, Grid | Line):
        return type(value)
    return _ListedPoints


_ListedPoints = Annotated[Some[Vector], BeforeValidator(rows)]
Points = Annotated[Line | Grid | _ListedPoints, by_form(_form_of_points)]


_Value = Annotated[
    Complex | tuple[Complex, ...],
    by_form(lambda value: Some[Complex] if is_list(value) else Complex),
]


def _all_alike(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len({len(value) if isinstance(value, tuple) else 0 for value in values}) > 1:
        raise InputError("the values must all be numbers, or all vectors of one length")
    return values


class Span(Model):
    """Evenly spaced complex numbers or vectors, both ends included."""

    from_: _Value = Field(alias="from")
    to: _Value
    count: Count

    @model_validator(mode="after")
    def _check(self) -> Self:
        _all_alike((self.from_, self.to))
        _check_ends(self.from_, self.to, self.count)
        return self


def _form_of_values(value: Any) -> Any:
    if isinstance(value, Mapping):
        ends = [end for key, end in value.items() if keyword(str(key)).rstrip("_") in ("from", "to")]
        return Span if any(is_list(end) or to_complex(end).imag for end in ends) else Range
    return type(value) if isinstance(value, Range | Span) else _ListedValues


_ListedValues = Annotated[Some[_Value], AfterValidator(_all_alike)]
Values = Annotated[Range | Span | _ListedValues, by_form(_form_of_values)]
"""Real or complex numbers, or vectors of them."""


def expand_values(series: Values) -> Array:
    if isinstance(series, Span):
        return np.linspace(series.from_, series.to, series.count)
    return np.array(series) if isinstance(series, tuple) else series.expand()


def length(series: Range | Span | Line | Grid | tuple[Any, ...]) -> int:
    return len(series) if isinstance(series, tuple) else series.count


def expand(series: Range | Line | Grid | tuple[Any, ...]) -> Reals:
    return np.array(series, dtype=float) if isinstance(series, tuple) else series.expand()


def combinations(*axes: Reals) -> Reals:
    """One row for each combination; the last axis changes fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
