"""Sweep entries, as typed."""

import math
from typing import Self

from pydantic import model_validator

from bemplugin.scenario.bodies import RotationAxis
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.ranges import Numbers, Points, length
from bemplugin.scenario.values import Integer, Model, Name, Named, Some

_KEYS_OF = {
    "body": ("position", "rotation", "parameters"),
    "source": ("focus", "position"),
    "layer": ("thickness",),
}


class Turns(Model):
    """Rotations about one axis."""

    axis: RotationAxis
    degrees: Numbers


class Sweep(Model):
    """Values that replace, in turn, one key of one body, source or layer."""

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
        if self.key not in _KEYS_OF[self.kind]:
            raise KeyProblem(f"a {self.kind} is swept by {' or '.join(_KEYS_OF[self.kind])}", self.key)
        if self.parameters == {}:
            raise KeyProblem("name at least one parameter", "parameters")
        return self

    @property
    def kind(self) -> str:
        """`body`, `source` or `layer`."""
        return self._only_one_of(*_KEYS_OF)

    @property
    def name(self) -> str:
        return f"layer{self.layer}" if self.kind == "layer" else getattr(self, self.kind)

    @property
    def key(self) -> str:
        return self._only_one_of(
            "position", "rotation", "parameters", "focus", "thickness", hint="; make an entry for each"
        )

    @property
    def count(self) -> int:
        if self.rotation:
            return sum(length(turns.degrees) for turns in self.rotation)
        if self.parameters:
            return math.prod(map(length, self.parameters.values()))
        return length(getattr(self, self.key))
