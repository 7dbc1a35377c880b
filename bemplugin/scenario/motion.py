"""The fluid, and the motion of bodies in it."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.scenario.outputs import Axes
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import Count, Integer, Many, Model, Name, NonNegative, Positive, Some


class Fluid(Model):
    """The host as a fluid at rest: its viscosity in Pa s, and its temperature in K."""

    viscosity: Positive
    temperature: NonNegative = 293.15


def _seed(number: int) -> int:
    if not 0 <= number < 10**15:  # larger numbers would lose digits on the way here
        raise InputError(f"a seed must be from 0 up and have at most 15 digits, not {number:.15g}")
    return number


class Dynamics(Model):
    """Brownian motion of these bodies (all that are free, if left out), once for each seed. Times are in s.

    Every `every`th step is kept. Bodies move along `axes` only, and keep `min_gap` from all else.
    """

    step: Positive
    duration: Positive
    seed: Some[Annotated[Integer, AfterValidator(_seed)]] = (0,)
    every: Count = 1
    bodies: Many[Name] = ()
    axes: Axes = "xyz"
    min_gap: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (ratio := self.duration / self.step) > limits.MAX_TIME_STEPS:
            raise KeyProblem(
                f"{ratio:.3g} time steps are past the limit of {limits.MAX_TIME_STEPS:.0e}", "duration"
            )
        if ratio < 1 - 1e-9:
            raise KeyProblem(f"{self.duration:g} s is less than one step of {self.step:g} s", "duration")
        if self.every > round(ratio):
            raise KeyProblem(f"no step would be kept, since there are only {round(ratio):,}", "every")
        if len(set(self.seed)) < len(self.seed):
            raise KeyProblem("a seed is listed twice, which would give the same trajectory twice", "seed")
        return self

    @property
    def frames(self) -> int:
        """How many steps are kept, with the one at time 0."""
        return 1 + round(self.duration / self.step) // self.every
