"""Spectra, force curves and maps, to suit the sweep."""

from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.report.html.axes import ChartAxis
from bemplugin.report.html.charts import Trace, line_chart, map_chart
from bemplugin.report.html.colours import INK, LINES
from bemplugin.report.html.markup import Html, folded, gallery, legend, note, shortened, symbol, tag
from bemplugin.report.html.sweep_grid import SweepGrid, value_at
from bemplugin.report.load_table import QUANTITIES, LoadTable, Quantity

_MAPPED_BODIES = 3
_CUTS = 4
_FAMILY = 4  # a second axis of up to this many values gives curves, and a longer one maps

_Series = tuple[str, str, Integers, int]
"""A curve's name, its colour, its points and its body."""


def _worth_showing(loads: LoadTable, source: int, places: list[tuple[Integers, int]]) -> list[Quantity]:
    return [
        quantity
        for quantity in QUANTITIES
        if any(
            np.nan_to_num(loads.significant(quantity, points, source, body)).any() for points, body in places
        )
    ]


def _left_out(shown: list[Quantity]) -> Html:
    labels = ", ".join(quantity.label for quantity in QUANTITIES if quantity not in shown)
    return (
        note("Zero to the accuracy of the mesh, or not defined: ", symbol(labels), ".") if labels else Html()
    )


def _curves(loads: LoadTable, source: int, axis: ChartAxis, series: list[_Series]) -> Iterator[Html]:
    def chart(quantity: Quantity) -> Html:
        arrays = (
            loads.values(quantity.column),
            loads.values(quantity.column, "overlap"),
            loads.values(quantity.error),
        )
        curves = [
            Trace(colour, *(a[points, source, body] for a in arrays)) for _, colour, points, body in series
        ]
        return line_chart(symbol(quantity.label), quantity.unit, axis, curves)

    shown = _worth_showing(loads, source, [(points, body) for *_, points, body in series])
    yield legend((colour, shortened(name, 50)) for name, colour, *_ in series)
    yield gallery(map(chart, shown))
    yield _left_out(shown)


def _cut(loads: LoadTable, source: int, axis: ChartAxis, points: Integers) -> Iterator[Html]:
    bodies = loads.strongest(source, len(LINES))
    series = [(loads.bodies[body], colour, points, body) for body, colour in zip(bodies, LINES, strict=False)]
    total = [("total", INK, points, -1)]
    if len(bodies) == len(loads.bodies):
        yield from _curves(loads, source, axis, series + total * (len(bodies) > 1))
        return
    yield from _curves(loads, source, axis, total)
    yield tag("h4", f"The {len(bodies)} bodies under the greatest force")
    yield from _curves(loads, source, axis, series)


def _surface(loads: LoadTable, source: int, body: int, sweep: SweepGrid, points: Integers) -> Iterator[Html]:
    first, second = sweep.axes[:2]
    if len(second.values) <= _FAMILY:
        family = [(value_at(second, n), LINES[n], line, body) for n, line in enumerate(points.T)]
        yield from _curves(loads, source, first, family)
        return
    shown = _worth_showing(loads, source, [(points, body)])
    yield gallery(
        map_chart(symbol(q.label), q.unit, first, second, loads.values(q.column)[points, source, body])
        for q in shown
    )
    yield _left_out(shown)


def sweep_section(loads: LoadTable, source: int, sweep: SweepGrid) -> Iterator[Html]:
    if not sweep.axes:
        return
    yield tag("h3", "Against ", " and ".join(axis.label for axis in sweep.axes[:2]))
    band = " Bands are the estimated error." if "force_error_N" in loads.grid.variables else ""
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
