"""The request for the best coherent sum of the sources."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import model_validator

from bemplugin.physics.sources.beam_power import has_finite_power
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.sources import AnySource
from bemplugin.scenario.values import Model, Name, Positive, one_of
from bemplugin.text import shown

_Load = Literal["p_abs", "p_sca", "p_ext", "fx", "fy", "fz", "tx", "ty", "tz"]
LOADS: tuple[str, ...] = get_args(_Load)


class Optimum(Model):
    """The weights of the sources that make one load of a body greatest or least.

    They have unit norm, or with `normalize: power` their sum carries `power` (1 W by default).
    """

    body: Name = ""
    maximize: Annotated[_Load, one_of(*LOADS)] | None = None
    minimize: Annotated[_Load, one_of(*LOADS)] | None = None
    normalize: Annotated[Literal["weights", "power"], one_of("weights", "power")] = "weights"
    power: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._only_one_of("maximize", "minimize")
        if self.power and self.normalize != "power":
            raise KeyProblem("this key goes with normalize: power", "power")
        return self

    @property
    def load(self) -> str:
        return self.maximize or self.minimize or ""

    def check_sources(self, sources: Sequence[AnySource], metres: float) -> None:
        for source in sources if self.normalize == "power" else ():
            if not has_finite_power(source.build(metres)):
                message = (
                    f"the source {shown(source.name)} has no finite power to fix; "
                    "use focused and Gaussian beams only, or leave this key out"
                )
                raise KeyProblem(message, "outputs", "optimum", "normalize")
