"""The table of each body's figures by both routes."""

import math
from collections.abc import Iterator

import numpy as np

from bemplugin.report.formatting import plain, si
from bemplugin.report.html.markup import Content, Html, folded, note, row, symbol, table, table_of_rows, tag
from bemplugin.report.load_table import NEGLIGIBLE, QUANTITIES, LoadTable, Quantity

_BODIES = 300
_NOTABLE = 0.03
_ZERO = tag("span", "≈ 0", class_="faint")


def _cells(loads: LoadTable, quantity: Quantity, where: tuple[int, int, int]) -> list[Content]:
    """The Lorentz value, its error, the overlap value and their difference."""
    lorentz, overlap = (float(loads.values(quantity.column, name)[where]) for name in ("lorentz", "overlap"))
    scale = float(loads.scale(quantity)[where])
    error = si(loads.values(quantity.error)[where], quantity.unit, 2)
    zero = loads.significant(quantity, *where) == 0
    share = abs(overlap - lorentz) / (scale or math.inf)
    both_zero = zero and abs(overlap) <= NEGLIGIBLE * scale
    difference = "" if both_zero or math.isnan(share) else f"{share:.2%}"
    return [
        _ZERO if zero else si(lorentz, quantity.unit),
        error and f"± {error}",
        _ZERO if both_zero else si(overlap, quantity.unit),
        tag("mark", difference) if share > _NOTABLE else difference,
    ]


def _rows(loads: LoadTable, name: str, where: tuple[int, int, int]) -> Iterator[Html]:
    lorentz, *others = zip(*(_cells(loads, quantity, where) for quantity in QUANTITIES), strict=True)
    yield row([tag("b", name), "Lorentz", *lorentz], 2, kind="lead")
    for label, cells in zip(("error", "overlap", "difference"), others, strict=True):
        if any(cells):
            yield row(["", label, *cells], 2, kind="minor")


def _cross_sections(loads: LoadTable, point: int, source: int, bodies: dict[int, str]) -> Html:
    areas = np.column_stack(
        [loads.values(f"sigma_{kind}_m2")[point, source] for kind in ("abs", "sca", "ext")]
    )
    if np.isnan(areas).all():
        return Html()
    rows: list[list[Content]] = [
        [name, *(plain(area * 1e12) for area in areas[body])] for body, name in bodies.items()
    ]
    for cells, body in zip(rows, bodies, strict=True):
        if loads.significant(QUANTITIES[0], point, source, body) == 0:
            cells[1] = _ZERO
    header = ["Body", *(symbol(f"σ_{kind} (µm²)") for kind in ("abs", "sca", "ext"))]
    return folded("Cross-sections", table(header, rows, limit=_BODIES + 1))


def body_table(loads: LoadTable, point: int, source: int) -> Iterator[Html]:
    bodies = {-1: "total"} if len(loads.bodies) > 1 else {}
    bodies |= {body: loads.bodies[body] for body in loads.strongest(source, _BODIES)}
    header = ["Body", "Route", *(symbol(quantity.label) for quantity in QUANTITIES)]
    rows = (line for body, name in bodies.items() for line in _rows(loads, name, (point, source, body)))
    yield table_of_rows(header, rows, 2)
    yield note(
        "The difference between the routes is a share of the quantity's natural scale on that body, and "
        f"a force or torque of ≈ 0 is below {NEGLIGIBLE:.1%} of that scale. Where they differ, trust the "
        "Lorentz route. Torque is about each body's own origin, and the total's about the lab origin.",
        f" These are the {_BODIES} bodies under the greatest force." * (len(loads.bodies) > _BODIES),
    )
    yield _cross_sections(loads, point, source, bodies)
