"""The points of a study folded back into their grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.axes import ChartAxis
from bemplugin.report.formatting import length
from bemplugin.results.dimensions import storable, unit_of, without_unit
from bemplugin.results.netcdf import LabelledTable
from bemplugin.units import ELECTRON_VOLT, HBAR


@dataclass(frozen=True)
class FoldedSweep:
    axes: list[ChartAxis]  # the longest first
    points: Integers  # the point at each place of the grid

    def cut(self, *free: int) -> tuple[Integers, str]:
        """The points along these axes through the middle of the others, and where that is."""
        middles = [slice(None) if n in free else len(a.values) // 2 for n, a in enumerate(self.axes)]
        held = [value_at(a, m) for a, m in zip(self.axes, middles, strict=True) if isinstance(m, int)]
        return self.points[tuple(middles)], ", ".join(held)


def value_of(axis: ChartAxis, value: float) -> str:
    return length(value) if axis.unit == "m" else f"{value:.4g} {axis.unit}".strip()


def value_at(axis: ChartAxis, index: int) -> str:
    return f"{axis.label} = {value_of(axis, axis.values[index])}"


def _spectrum(grid: LabelledTable, points: Integers, given: dict[str, Any]) -> ChartAxis:
    """In the quantity that the scenario gave."""
    omegas = grid["omega_rad_s"][points]
    axes = {
        "omega": ChartAxis("ω", "rad/s", omegas),
        "frequency": ChartAxis("frequency", "Hz", omegas / (2 * math.pi)),
        "energy": ChartAxis("photon energy", "eV", omegas * HBAR / ELECTRON_VOLT),
    }
    wavelength = ChartAxis("wavelength", "m", grid["wavelength_m"][points])
    return next((axes[key] for key in given if key in axes), wavelength)


def _swept(columns: dict[str, Reals], size: int) -> ChartAxis:
    """By a column that tells all its steps apart. Failing that, as on a loop, by their number."""
    for name, values in columns.items():
        if len(np.unique(values)) == size and (
            len(columns) == 1 or abs(np.sign(np.diff(values)).sum()) == size - 1
        ):
            label, unit = without_unit(name), (unit_of(name) or "").replace("^2", "²")
            return (
                ChartAxis(label, "°", np.degrees(values)) if unit == "rad" else ChartAxis(label, unit, values)
            )
    return ChartAxis("step", "", np.arange(size, dtype=float))


def sweep_of(info: dict[str, Any], grid: LabelledTable) -> FoldedSweep:
    swept = info["axes"] or [{"columns": info["swept"], "size": info["steps"]}]
    points = np.arange(info["points"]).reshape(info["frequencies"], *(axis["size"] for axis in swept))
    lines = [np.moveaxis(points, n, 0).reshape(size, -1)[:, 0] for n, size in enumerate(points.shape)]
    axes = [_spectrum(grid, lines[0], info["scenario"].get("spectrum", {}))]
    for axis, line in zip(swept, lines[1:], strict=True):
        axes.append(_swept({name: grid[storable(name)][line] for name in axis["columns"]}, len(line)))
    order = sorted(range(len(axes)), key=lambda n: -points.shape[n])
    return FoldedSweep([axes[n] for n in order if points.shape[n] > 1], points.transpose(order).squeeze())
