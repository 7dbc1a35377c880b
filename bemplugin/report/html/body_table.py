"""The table of each body's figures by both routes."""

import math
from collections.abc import Iterator

import numpy as np

from bemplugin.report.formatting import INDENT, plain, si
from bemplugin.report.html.markup import Content, Html, folded, note, row, symbol, table, table_of_rows, tag
from bemplugin.report.load_table import POWERS, QUANTITIES, LoadTable, Quantity

_BODIES = 300
_NOTABLE = 0.03  # of the natural scale, where a run also warns


def _cells(loads: LoadTable, quantity: Quantity, where: tuple[int, int, int]) -> list[Content]:
    """The Lorentz value, its error, the overlap value and their difference."""
    lorentz, overlap = (float(loads.values(quantity.column, name)[where]) for name in ("lorentz", "overlap"))
    scale = float(loads.scale(quantity)[where])
    zeros = [loads.as_zero(quantity, where, name) for name in ("lorentz", "overlap")]
    error = (
        "" if zeros[0] or math.isnan(lorentz) else si(float(loads.errors(quantity, where)), quantity.unit, 2)
    )
    notable = abs(overlap - lorentz) > _NOTABLE * scale
    difference = loads.difference(quantity, where)
    first, second = (
        tag("span", zero, class_="faint") if zero else si(value, quantity.unit)
        for zero, value in zip(zeros, (lorentz, overlap), strict=True)
    )
    return [
        first,
        error and f"± {error}",
        second,
        tag("mark", difference) if difference and notable else difference,
    ]


def _rows(loads: LoadTable, name: str, where: tuple[int, int, int]) -> Iterator[Html]:
    lorentz, *others = zip(*(_cells(loads, quantity, where) for quantity in QUANTITIES), strict=True)
    is_part = where[2] >= len(loads.bodies)
    undefined = "" if is_part else tag("span", "not defined", class_="faint")
    lorentz = tuple(
        cell or ("" if q in POWERS else undefined) for q, cell in zip(QUANTITIES, lorentz, strict=True)
    )
    yield row([name if is_part else tag("b", name), "Lorentz", *lorentz], 2, kind="lead")
    for label, cells in zip(("error", "overlap", "difference"), others, strict=True):
        if any(cells):
            yield row(["", label, *cells], 2, kind="minor")


def _cross_sections(loads: LoadTable, point: int, source: int, bodies: dict[int, str]) -> Html:
    areas = np.column_stack(
        [loads.values(f"sigma_{kind}_m2")[point, source] for kind in ("abs", "sca", "ext")]
    )
    if np.isnan(areas).all():
        return Html()
    rows = [[name, *(plain(area * 1e12) for area in areas[body])] for body, name in bodies.items()]
    for cells, body in zip(rows, bodies, strict=True):
        for column, power in enumerate(POWERS):
            where = point, source, body
            if (watts := loads.values(power.column)[where]) and loads.as_zero(power, where):
                cells[column + 1] = (
                    f"0 ± {loads.errors(power, where) * areas[body, column] / watts * 1e12:.2g}"
                )
    header = ["Body", *(symbol(f"σ_{kind} (µm²)") for kind in ("abs", "sca", "ext"))]
    return folded("Cross-sections", table(header, rows, limit=len(rows)))


def body_table(loads: LoadTable, point: int, source: int) -> Iterator[Html]:
    bodies = {-1: "total"} if len(loads.bodies) > 1 else {}
    for body in loads.strongest(source, _BODIES):
        bodies |= {body: loads.names[body]} | {part: INDENT + loads.names[part] for part in loads.parts(body)}
    header = ["Body", "Route", *(symbol(quantity.label) for quantity in QUANTITIES)]
    rows = (line for body, name in bodies.items() for line in _rows(loads, name, (point, source, body)))
    yield table_of_rows(header, rows, 2)
    yield note(
        f"{loads.advice} ",
        "A value within its own error reads 0 ± error; pft.csv has it as computed. "
        if loads.estimated
        else "There is no error estimate, so a small value may be noise. ",
        "Torque is about each body's own origin, and the total's about the lab origin.",
        f" These are the {_BODIES} bodies under the greatest force." * (len(loads.bodies) > _BODIES),
    )
    yield _cross_sections(loads, point, source, bodies)
