"""The report of a run as lines of text: each value with its error, and then the overlap route as a check."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.formatting import INDENT, columns, printable, si, si_range
from bemplugin.report.load_table import (
    FORCE,
    NO_BODIES,
    POWERS,
    TORQUE,
    LoadTable,
    Quantity,
    Where,
)
from bemplugin.report.points import point_label, spectrum_label
from bemplugin.report.substrate import in_words, layers_of, resting_note
from bemplugin.report.terminal_outputs import binding_lines, output_lines
from bemplugin.results.results import Results, archive_of
from bemplugin.text import counted

_LINES = 70
_CLOSING_LINES = 8
_NOTE_LETTERS = 100
_BODIES = 4
_SOURCES = 3


def _largest(values: Reals) -> float:
    return float(np.fmax.reduce(values, axis=None))


def _span(values: Reals, unit: str) -> str:
    return si_range(-_largest(-values), _largest(values), unit)


def _cells(loads: LoadTable, quantity: Quantity, where: Where) -> list[str]:
    """The Lorentz value, its error, the overlap value and their difference."""
    lorentz, overlap = (loads.values(quantity.column, name)[where] for name in ("lorentz", "overlap"))
    zeros = [loads.as_zero(quantity, where, name) for name in ("lorentz", "overlap")]
    error = _largest(np.where(np.isnan(lorentz), np.nan, loads.errors(quantity, where)))
    return [
        zeros[0] or _span(lorentz, quantity.unit),
        "" if zeros[0] or math.isnan(error) else f"± {si(error, quantity.unit, 2)}",
        zeros[1] or _span(overlap, quantity.unit),
        loads.difference(quantity, where),
    ]


def _rows(loads: LoadTable, where: Where) -> Iterator[list[str]]:
    """The components of a vector that no route tells from zero share a row."""
    for name, group in (("P", POWERS), ("F", FORCE), ("T", TORQUE)):
        if name != "P" and np.isnan(loads.values(group[0].column)[where]).all():
            if where[2] < len(loads.bodies):
                yield [name, "not defined", "", "not defined", ""]
            continue
        zeros: dict[tuple[str, ...], list[str]] = {}
        for quantity in group:
            cells = _cells(loads, quantity, where)
            if name != "P" and loads.as_zero(quantity, where) and not cells[-1]:
                zeros.setdefault(tuple(cells), []).append(quantity.label)
            elif any(cells):
                yield [quantity.label, *cells]
        for shared, labels in zeros.items():
            yield [name if len(labels) == len(group) else ", ".join(labels), *shared]


def _shown_bodies(loads: LoadTable) -> list[int]:
    """Those under the greatest force where there are many."""
    count = len(loads.bodies)
    return list(range(count)) if count <= _BODIES + 1 else loads.by_force()[:_BODIES]


def _block(title: str, loads: LoadTable, points: slice, source: int, bodies: list[int]) -> list[str]:
    rows = [
        ["" if number else INDENT * (row != body) + loads.names[row], *cells]
        for body in bodies + [-1] * (len(loads.bodies) > 1)
        for row in [body, *loads.parts(body)]
        for number, cells in enumerate(_rows(loads, (points, source, row)))
    ]
    header = ["body", "quantity", "lorentz", "error", "overlap", "difference"]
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
        block = _block(title, loads, slice(None), source, bodies)
        if source >= _SOURCES or (lines and len(lines + block) > _LINES - _CLOSING_LINES):
            return [*lines, "", f"pft.csv has {counted(len(loads.sources) - source, 'more source')}."]
        lines += block
    return lines


def _load_lines(results: Results, loads: LoadTable) -> list[str]:
    bodies = _shown_bodies(loads)
    lines = _each_point(results, loads, bodies) or _summary(results, loads, bodies)
    lines += ["", *textwrap.wrap(loads.advice, _NOTE_LETTERS)]
    if (worst := results.info["checks"].get("estimated_error")) is not None:
        lines.append(f"The estimated error is at most {100 * worst:.2g}% of the natural scale.")
    lines.append(
        'A value within its own error reads "0 ± error"; pft.csv has it as computed.'
        if loads.estimated
        else "There is no error estimate, so a small value may be noise: a mesh is fixed at degree 1."
    )
    if resting := resting_note(results.info):
        lines.append(printable(resting))
    if left_out := len(loads.bodies) - len(bodies):
        lines.append(f"These bodies feel the greatest force; pft.csv has the other {left_out:,}.")
    return lines


def report_lines(results: Results) -> list[str]:
    loads = LoadTable(archive_of(results))
    lines = _load_lines(results, loads) if loads.bodies else ["", NO_BODIES]
    if layers := layers_of(results.info):
        lines = ["", printable(f"Substrate: {in_words(layers)}"), *lines]
    return lines[1:] + binding_lines(results, loads) + output_lines(results)
