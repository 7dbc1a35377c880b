"""What a chart's axes span, and in which units."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.formatting import scaled_unit

PREFIXED = ("m", "W", "N", "N·m", "Hz", "V/m", "A/m", "W/sr", "s", "Pa s")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class ChartAxis:
    label: str
    unit: str
    values: Reals

    @property
    def logarithmic(self) -> bool:
        """Whether the values span over a decade in equal ratios."""
        values = np.sort(self.values)
        if len(values) < 3 or values[0] <= 0 or values[-1] <= 10 * values[0]:
            return False
        return bool(np.allclose(values[1:] / values[:-1], values[1] / values[0], rtol=0.05))


def round_step(least: float) -> float:
    """The next of 1, 2, 5, 10, 20, … from `least` up."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least * (1 - 1e-9))


def prefixed(largest: float, unit: str) -> tuple[float, str]:
    """The factor to divide by, and the unit that results."""
    if largest == 0:
        return 1.0, unit
    exponent = int(f"{largest:.3e}".partition("e")[2])
    own, name = scaled_unit(exponent, unit) if unit in PREFIXED else (0, unit)
    power = exponent - exponent % 3
    if abs(power - own) <= 3:
        return 10.0**own, name
    return 10.0**power, f"10{str(power - own).translate(_RAISED)} {name}".strip()


class Span:
    """The finite `values` and a margin, as a share of their range, in a unit that suits them."""

    def __init__(self, values: Reals, unit: str, log: bool = False, margin: float = 0.0) -> None:
        finite, self.log = values[np.isfinite(values)], log
        self._factor, self.unit = (1.0, unit) if log else prefixed(abs(finite).max(initial=0), unit)
        low, high = self.places(np.array([finite.min(), finite.max()])) if finite.size else (0.0, 0.0)
        # A constant is drawn flat, and not as its rounding noise.
        flat = high - low <= 1e-9 * abs(high)
        pad = (abs(high) / 10 or 1.0) if flat else margin * (high - low)
        self.limits = float(low - pad), float(high + pad)
        self.extent = (self.limits[1] - self.limits[0]) * self._factor

    def label(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def places(self, values: Reals) -> Reals:
        """The numbers that are plotted: the values in that unit, or their logarithms."""
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values / self._factor
