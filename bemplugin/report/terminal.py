"""The report of a run as lines of text: each body's overlap figures beside its Lorentz figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.terminal_outputs import output_lines, point_label
from bemplugin.report.text import columns, counted, length, printable, si, si_range
from bemplugin.study.archive import Grid
from bemplugin.study.results import Results, archive_of

NEGLIGIBLE = 1e-3
"""Below this share of its natural scale, a value is zero to the accuracy of the mesh."""

_LINES = 70
_BODIES = 4
_SOURCES = 3


@dataclass(frozen=True)
class _Quantity:
    columns: dict[str, str]  # the label of each component
    unit: str
    scale: str
    error: str | None
    name_if_zero: str | None  # None for powers: weak absorption or scattering is real, not noise


_QUANTITIES = (
    _Quantity({"p_abs_W": "P_abs"}, "W", "power_W", "p_abs_error_W", None),
    _Quantity({"p_sca_W": "P_sca", "p_ext_W": "P_ext"}, "W", "power_W", None, None),
    _Quantity({f"f{a}_N": f"F_{a}" for a in "xyz"}, "N", "force_N", "force_error_N", "F"),
    _Quantity({f"t{a}_Nm": f"T_{a}" for a in "xyz"}, "N·m", "torque_Nm", "torque_error_Nm", "T"),
)


def _largest(values: Reals) -> float:
    return float(np.fmax.reduce(values, axis=None))


def _span(values: Reals, unit: str) -> str:
    return si_range(-_largest(-values), _largest(values), unit)


def _share(values: Reals, scale: Reals) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return _largest(np.where(values == 0, 0.0, np.abs(values) / scale))


def _percent(share: float) -> str:
    if math.isnan(share):
        return ""
    return f"{share:.2%}" if share < 0.1 else f"{share:.0%}" if share < 10 else f"{share:.2g}×"


class _Figures:
    """The values of one body under one source, at some of the points."""

    def __init__(self, pft: Grid, scales: Grid, points: slice, source: str, body: str) -> None:
        self._pft, self._scales, self._points = pft, scales, points
        self._labels = {"source": source, "body": body}

    def _select(self, grid: Grid, column: str | None, **more: str) -> Reals:
        try:
            where = [grid[dim].tolist().index(label) for dim, label in (self._labels | more).items()]
            return grid[column or ""][self._points, *where]
        except (KeyError, ValueError):
            return np.full(len(grid["point"]), np.nan)[self._points]

    def _component_row(self, quantity: _Quantity, column: str) -> tuple[list[str], bool]:
        """The row, and whether its value is zero."""
        overlap, lorentz = (self._select(self._pft, column, method=name) for name in ("overlap", "lorentz"))
        scale = self._select(self._scales, quantity.scale)
        error = _largest(self._select(self._pft, quantity.error, method="lorentz"))
        cells = [
            quantity.columns[column],
            _span(overlap, quantity.unit),
            _span(lorentz, quantity.unit),
            "" if math.isnan(error) else f"± {si(error, quantity.unit, 2)}",
            _percent(_share(overlap - lorentz, scale)),
        ]
        trusted = np.where(np.isnan(lorentz), overlap, lorentz)
        return cells, quantity.name_if_zero is not None and _share(trusted, scale) < NEGLIGIBLE

    def rows(self) -> Iterator[list[str]]:
        for quantity in _QUANTITIES:
            found = [self._component_row(quantity, column) for column in quantity.columns]
            defined = [(cells, zero) for cells, zero in found if cells[1] or cells[2]]
            yield from (cells for cells, zero in defined if not zero)
            if defined and all(zero for _, zero in defined):
                yield [quantity.name_if_zero or "", "", "≈ 0", defined[0][0][3], ""]


def _shown_bodies(pft: Grid) -> tuple[list[str], int]:
    """Those under the greatest force where there are many, and how many are left out."""
    names = pft["body"].tolist()
    bodies = [name for name in names if name != "total"]
    total = ["total"] if len(bodies) > 1 and "total" in names else []
    if len(bodies) <= _BODIES + 1:
        return bodies + total, 0
    force = np.hypot(np.hypot(pft["fx_N"], pft["fy_N"]), pft["fz_N"])[..., pft["method"] == "lorentz"]
    peaks = dict(zip(names, np.nan_to_num(np.fmax.reduce(force, axis=(0, 1, 3))), strict=True))
    return sorted(bodies, key=lambda name: -peaks[name])[:_BODIES] + total, len(bodies) - _BODIES


def _block(
    title: str, pft: Grid, scales: Grid, points: slice, source: str, bodies: Sequence[str]
) -> list[str]:
    rows = []
    for body in bodies:
        for number, cells in enumerate(_Figures(pft, scales, points, source, body).rows()):
            rows.append(["" if number else body, *cells])
    header = ["body", "quantity", "overlap", "lorentz", "error", "difference"]
    return ["", printable(f"{title}, source {source}"), *columns(header, rows, left=2)]


def _each_point(results: Results, pft: Grid, scales: Grid, bodies: list[str]) -> list[str] | None:
    """Every point in full, or None if that would be too long to read."""
    lines: list[str] = []
    for point in range(len(pft["point"])):
        if point not in results.failures:
            title = point_label(pft, results.info["swept"], point)
            for source in pft["source"].tolist():
                lines += _block(title, pft, scales, slice(point, point + 1), source, bodies)
                if len(lines) > _LINES:
                    return None
    return lines


def _summary(results: Results, pft: Grid, scales: Grid, bodies: list[str]) -> list[str]:
    count, sources = len(pft["point"]), pft["source"].tolist()
    title = point_label(pft, results.info["swept"], 0)
    if count > 1:
        ends = dict.fromkeys([length(pft["wavelength_m"].min()), length(pft["wavelength_m"].max())])
        title = f"Range over {count - len(results.failures):,} points, λ = {' to '.join(ends)}"
    lines: list[str] = []
    for shown, source in enumerate(sources):
        if shown >= _SOURCES or len(lines) > _LINES * 2 // 3:
            return [*lines, "", f"pft.csv has {counted(len(sources) - shown, 'more source')}."]
        lines += _block(title, pft, scales, slice(None), source, bodies)
    return lines


def report_lines(results: Results) -> list[str]:
    archive = archive_of(results)
    pft, scales = archive.grid("pft"), archive.grid("scales")
    bodies, left_out = _shown_bodies(pft)
    lines = _each_point(results, pft, scales, bodies) or _summary(results, pft, scales, bodies)
    lines += [
        "",
        "Differences are relative to each quantity's natural scale (over a range, the worst is shown).",
        f"Force and torque components below {NEGLIGIBLE:.1%} of that scale are left out.",
    ]
    if left_out:
        lines.append(f"These bodies feel the greatest force; pft.csv has the other {left_out:,}.")
    return lines[1:] + output_lines(results)
