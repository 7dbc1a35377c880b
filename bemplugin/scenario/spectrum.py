"""The frequencies of a scenario."""

from typing import Self

import numpy as np
from pydantic import model_validator

from bemplugin.arrays import Reals
from bemplugin.physics.materials.laws import TWO_PI_C
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.ranges import Numbers, Range, expand, length
from bemplugin.scenario.values import Model
from bemplugin.units import ELECTRON_VOLT, HBAR, METRES_PER

_OMEGA_PER = {"omega": 1.0, "frequency": 2 * np.pi, "energy": ELECTRON_VOLT / HBAR}


class Spectrum(Model):
    """One of: vacuum wavelength (in the length unit), omega (rad/s), frequency (Hz) and energy (eV)."""

    wavelength: Numbers | None = None
    omega: Numbers | None = None
    frequency: Numbers | None = None
    energy: Numbers | None = None

    @model_validator(mode="after")
    def _positive(self) -> Self:
        key = self.quantity
        given = getattr(self, key)
        values = (
            {"from": given.from_, "to": given.to}.items() if isinstance(given, Range) else enumerate(given)
        )
        for place, value in values:
            if not 1e-30 < value < 1e30:
                problem = "must be positive" if value <= 0 else "must be between 1e-30 and 1e30"
                raise KeyProblem(f"{problem}, not {value:g}", key, place)
        return self

    @property
    def quantity(self) -> str:
        """The key that was given."""
        return self._only_one_of("wavelength", *_OMEGA_PER)

    @property
    def count(self) -> int:
        return length(getattr(self, self.quantity))

    def omegas(self, length_unit: str) -> Reals:
        """In rad/s, in the order given."""
        values = expand(getattr(self, self.quantity))
        if self.quantity == "wavelength":
            return TWO_PI_C / (values * METRES_PER[length_unit])
        return values * _OMEGA_PER[self.quantity]
