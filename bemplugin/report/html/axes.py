"""From values to places on the page, with round ticks."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.formatting import si_numbers

_PREFIXED = ("m", "W", "N", "N·m", "Hz", "V/m", "A/m", "W/sr")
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
    power = 3 * (int(f"{largest:.3e}".partition("e")[2]) // 3)
    name = si_numbers([largest], unit)[1] if unit in _PREFIXED else unit
    if name != unit:
        return 10.0**power, name
    if -3 <= power <= 3:
        return 1.0, unit
    return 10.0**power, f"10{str(power).translate(_RAISED)} {unit}".strip()


class Scale:
    """Spans the finite `values`, and a margin as a share of that span."""

    def __init__(self, values: Reals, unit: str, log: bool = False, margin: float = 0.0) -> None:
        finite = values[np.isfinite(values)]
        self.log = log
        low, high = self._straight(np.array([finite.min(), finite.max()])) if finite.size else (0.0, 0.0)
        # A constant is drawn flat, and not as its rounding noise.
        flat = high - low <= 1e-9 * abs(high)
        pad = (abs(high) / 10 or 1.0) if flat else margin * (high - low)
        self.low, self.high = float(low - pad), float(high + pad)
        self._factor, self.unit = (1.0, unit) if log else prefixed(max(abs(low), abs(high)), unit)

    def _straight(self, values: Reals) -> Reals:
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    def share(self, values: Reals) -> Reals:
        return (self._straight(values) - self.low) / (self.high - self.low)

    def ticks(self, most: int = 6) -> list[tuple[float, str]]:
        """Each tick's share of the way along, and its label."""
        span = self.high - self.low
        step = max(round_step(span / most), 1.0 if self.log else 0.0)
        places = step * np.arange(math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6) + 1)
        if self.log:
            labels = [f"1e{place:z.0f}" for place in places]
        else:
            decimals = max(0, -math.floor(math.log10(step / self._factor) + 1e-6))
            labels = [f"{place / self._factor:z.{decimals}f}".replace("-", "−") for place in places]
        return list(zip(((places - self.low) / span).tolist(), labels, strict=True))
