"""The report of a run as lines of text: each body's overlap figures beside its Lorentz figures."""

import math
from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.formatting import columns, printable, si, si_range
from bemplugin.report.load_table import FORCE, NEGLIGIBLE, POWERS, TORQUE, LoadTable, Quantity
from bemplugin.report.points import point_label, spectrum_label
from bemplugin.report.terminal_outputs import output_lines
from bemplugin.results.results import Results, archive_of
from bemplugin.text import counted

_LINES = 70
_BODIES = 4
_SOURCES = 3

_Where = tuple[slice, int, int]
"""Some of the points, one source and one body."""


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


def _row(loads: LoadTable, quantity: Quantity, where: _Where) -> tuple[list[str], bool]:
    """The cells, and whether their value is zero to the accuracy of the mesh."""
    overlap, lorentz = (loads.values(quantity.column, name)[where] for name in ("overlap", "lorentz"))
    scale, error = loads.scale(quantity)[where], _largest(loads.values(quantity.error)[where])
    cells = [
        quantity.label,
        _span(overlap, quantity.unit),
        _span(lorentz, quantity.unit),
        "" if math.isnan(error) else f"± {si(error, quantity.unit, 2)}",
        _percent(_share(overlap - lorentz, scale)),
    ]
    trusted = np.where(np.isnan(lorentz), overlap, lorentz)
    return cells, quantity not in POWERS and _share(trusted, scale) < NEGLIGIBLE


def _rows(loads: LoadTable, where: _Where) -> Iterator[list[str]]:
    for name, group in (("P", POWERS), ("F", FORCE), ("T", TORQUE)):
        found = [_row(loads, quantity, where) for quantity in group]
        defined = [(cells, zero) for cells, zero in found if cells[1] or cells[2]]
        yield from (cells for cells, zero in defined if not zero)
        if defined and all(zero for _, zero in defined):
            yield [name, "", "≈ 0", defined[0][0][3], ""]


def _shown_bodies(loads: LoadTable) -> list[int]:
    """Those under the greatest force where there are many."""
    count = len(loads.bodies)
    return list(range(count)) if count <= _BODIES + 1 else loads.by_force()[:_BODIES]


def _block(title: str, loads: LoadTable, points: slice, source: int, bodies: list[int]) -> list[str]:
    names = [*loads.bodies, "total"]
    rows = [
        ["" if number else names[body], *cells]
        for body in bodies + [-1] * (len(loads.bodies) > 1)
        for number, cells in enumerate(_rows(loads, (points, source, body)))
    ]
    header = ["body", "quantity", "overlap", "lorentz", "error", "difference"]
    return ["", printable(f"{title}, source {loads.sources[source]}"), *columns(header, rows, left=2)]


def _each_point(results: Results, loads: LoadTable, bodies: list[int]) -> list[str] | None:
    """Every point in full, or None if that would be too long to read."""
    lines: list[str] = []
    for point in sorted(set(range(results.info["points"])) - results.failures.keys()):
        title = point_label(loads.grid, results.info["swept"], point)
        for source in range(len(loads.sources)):
            lines += _block(title, loads, slice(point, point + 1), source, bodies)
            if len(lines) > _LINES:
                return None
    return lines


def _summary(results: Results, loads: LoadTable, bodies: list[int]) -> list[str]:
    count, title = results.info["points"], spectrum_label(loads.grid)
    if count > 1:
        title = f"Range over {counted(count - len(results.failures), 'point')}, {title}"
    lines: list[str] = []
    for source in range(len(loads.sources)):
        if source >= _SOURCES or len(lines) > _LINES * 2 // 3:
            return [*lines, "", f"pft.csv has {counted(len(loads.sources) - source, 'more source')}."]
        lines += _block(title, loads, slice(None), source, bodies)
    return lines


def report_lines(results: Results) -> list[str]:
    loads = LoadTable(archive_of(results))
    bodies = _shown_bodies(loads)
    lines = _each_point(results, loads, bodies) or _summary(results, loads, bodies)
    lines += [
        "",
        "Differences are relative to each quantity's natural scale (over a range, the worst is shown).",
        f"Force and torque components below {NEGLIGIBLE:.1%} of that scale are left out.",
    ]
    if left_out := len(loads.bodies) - len(bodies):
        lines.append(f"These bodies feel the greatest force; pft.csv has the other {left_out:,}.")
    return lines[1:] + output_lines(results)
