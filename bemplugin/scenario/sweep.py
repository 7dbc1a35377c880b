"""Sweep entries, as typed."""

import math
from typing import Self

from pydantic import model_validator

from bemplugin.scenario.bodies import RotationAxis
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.ranges import Numbers, Points, Values, length
from bemplugin.scenario.values import Integer, Model, Name, Named, Some

_KEYS_OF = {
    "body": ("position", "rotation", "parameters"),
    "source": ("focus", "position"),
    "layer": ("thickness",),
    "key": ("values",),
}
_SERIES = ("position", "rotation", "parameters", "focus", "thickness", "values")


class Turns(Model):
    """Rotations about one axis."""

    axis: RotationAxis
    degrees: Numbers


class Sweep(Model):
    """Values that replace, in turn, one key of one body, source or layer, or any `key` given as a path."""

    key: Name | None = None
    values: Values | None = None
    together: Named[Values] | None = None
    body: Name | None = None
    source: Name | None = None
    layer: Integer | None = None
    position: Points | None = None
    rotation: Some[Turns] | None = None
    parameters: Named[Numbers] | None = None
    focus: Points | None = None
    thickness: Numbers | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.kind == "together":
            self._only_one_of("together", *_SERIES)
            if not self.together:
                raise KeyProblem("name at least one key", "together")
            if len(counts := set(map(length, self.together.values()))) > 1:
                message = (
                    f"keys that go together need equally many values, not {min(counts)} and {max(counts)}"
                )
                raise KeyProblem(message, "together")
        elif self.kind == "key" and self.values is None:
            raise KeyProblem("this key is required with key", "values")
        elif self.changed not in _KEYS_OF[self.kind]:
            other = "" if self.key else "; any other number by {key: ..., values: ...}"
            raise KeyProblem(
                f"a {self.kind} is swept by {' or '.join(_KEYS_OF[self.kind])}{other}", self.changed
            )
        if self.parameters == {}:
            raise KeyProblem("name at least one parameter", "parameters")
        return self

    @property
    def kind(self) -> str:
        """`body`, `source`, `layer`, `key` or `together`."""
        return self._only_one_of(*_KEYS_OF, "together")

    @property
    def keyed(self) -> dict[str, Values]:
        """The values of each key that is given as a path."""
        return {self.key: self.values} if self.key and self.values is not None else self.together or {}

    @property
    def name(self) -> str:
        return f"layer{self.layer}" if self.kind == "layer" else getattr(self, self.kind)

    @property
    def changed(self) -> str:
        return self._only_one_of(*_SERIES, hint="; make an entry for each")

    @property
    def count(self) -> int:
        if self.rotation:
            return sum(length(turns.degrees) for turns in self.rotation)
        if self.parameters:
            return math.prod(map(length, self.parameters.values()))
        return length(next(iter(self.together.values())) if self.together else getattr(self, self.changed))
