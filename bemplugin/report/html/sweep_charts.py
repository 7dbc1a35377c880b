"""Spectra, force curves and maps, to suit the sweep."""

from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.report.html.axes import ChartAxis
from bemplugin.report.html.charts import Trace, line_chart, map_chart
from bemplugin.report.html.colours import INK, LINES
from bemplugin.report.html.markup import Html, folded, gallery, legend, note, shortened, symbol, tag
from bemplugin.report.html.sweep_grid import FoldedSweep, value_at
from bemplugin.report.load_table import POWERS, QUANTITIES, LoadTable, Quantity, Where

_MAPPED_BODIES = 3
_CUTS = 4
_FAMILY = 4  # a second axis of up to this many values gives curves, and a longer one maps

_Series = tuple[str, str, Integers, int]
"""A curve's name, its colour, its points and its body."""


def _worth_showing(loads: LoadTable, places: list[Where], quantities: tuple[Quantity, ...]) -> list[Quantity]:
    return [q for q in quantities if any(loads.resolved(q, where).any() for where in places)]


def _left_out(loads: LoadTable, places: list[Where], quantities: list[Quantity]) -> Iterator[Html]:
    """Each quantity that has no chart, with the largest error that it stays within."""
    zeros: dict[str, list[str]] = {}
    for quantity in quantities:
        defined = [where for where in places if loads.as_zero(quantity, where)]
        widest = max(defined, key=lambda w: np.nan_to_num(loads.errors(quantity, w)).max(), default=None)
        zeros.setdefault(loads.as_zero(quantity, widest) if widest else "not defined", []).append(
            quantity.label
        )
    if zeros:
        yield note(symbol("; ".join(f"{', '.join(labels)}: {text}" for text, labels in zeros.items())), ".")


def _curves(
    loads: LoadTable,
    source: int,
    axis: ChartAxis,
    series: list[_Series],
    quantities: tuple[Quantity, ...] = QUANTITIES,
) -> Iterator[Html]:
    places: list[Where] = [(points, source, body) for *_, points, body in series]

    def chart(quantity: Quantity) -> Html:
        routes = loads.values(quantity.column), loads.values(quantity.column, "overlap")
        curves = [
            Trace(colour, routes[0][where], routes[1][where], loads.errors(quantity, where))
            for (_, colour, *_), where in zip(series, places, strict=True)
        ]
        return line_chart(symbol(quantity.label), quantity.unit, axis, curves)

    shown = _worth_showing(loads, places, quantities)
    yield legend((colour, shortened(name, 50)) for name, colour, *_ in series)
    yield gallery(map(chart, shown))
    yield from _left_out(loads, places, [q for q in quantities if q not in shown])


def _cut(loads: LoadTable, source: int, axis: ChartAxis, points: Integers) -> Iterator[Html]:
    bodies = loads.strongest(source, len(LINES))
    series = [(loads.bodies[body], colour, points, body) for body, colour in zip(bodies, LINES, strict=False)]
    total = [("total", INK, points, -1)]
    if len(bodies) == len(loads.bodies):
        yield from _curves(loads, source, axis, series + total * (len(bodies) > 1))
    else:
        yield from _curves(loads, source, axis, total)
        yield tag("h4", f"The {len(bodies)} bodies under the greatest force")
        yield from _curves(loads, source, axis, series)
    if parts := [part for body in bodies for part in loads.parts(body)]:
        yield tag("h4", "Absorbed in each part")
        series = [
            (loads.names[part], colour, points, part) for part, colour in zip(parts, LINES, strict=False)
        ]
        yield from _curves(loads, source, axis, series, POWERS[:1])


def _surface(
    loads: LoadTable, source: int, body: int, sweep: FoldedSweep, points: Integers
) -> Iterator[Html]:
    first, second = sweep.axes[:2]
    if len(second.values) <= _FAMILY:
        family = [(value_at(second, n), LINES[n], line, body) for n, line in enumerate(points.T)]
        yield from _curves(loads, source, first, family)
        return
    shown = _worth_showing(loads, [(points, source, body)], QUANTITIES)
    yield gallery(
        map_chart(symbol(q.label), q.unit, first, second, loads.values(q.column)[points, source, body])
        for q in shown
    )
    yield from _left_out(loads, [(points, source, body)], [q for q in QUANTITIES if q not in shown])


def sweep_section(loads: LoadTable, source: int, sweep: FoldedSweep) -> Iterator[Html]:
    if not sweep.axes:
        return
    yield tag("h3", "Against ", " and ".join(axis.label for axis in sweep.axes[:2]))
    band = " Bands are the estimated error." if loads.estimated else ""
    yield note(f"Solid lines and maps show the Lorentz route, and dashed lines the overlap route.{band}")
    if len(sweep.axes) == 1:
        yield from _cut(loads, source, sweep.axes[0], sweep.points)
        return
    points, held = sweep.cut(0, 1)
    bodies = loads.strongest(source, _MAPPED_BODIES)
    for body in [*bodies, *[-1] * (len(bodies) < len(loads.bodies))]:
        yield tag("h4", [*loads.bodies, "total"][body], held and f", at {held}")
        yield from _surface(loads, source, body, sweep, points)
    if len(bodies) < len(loads.bodies):
        yield note("These bodies feel the greatest force; pft.csv has the others.")
    for number, axis in enumerate(sweep.axes[:_CUTS]):
        points, held = sweep.cut(number)
        yield folded(f"Cut along {axis.label}, at {held}", _cut(loads, source, axis, points))
