"""Spectra, force curves and maps, to suit the sweep."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.report.axes import ChartAxis
from bemplugin.report.colours import INK, LINES
from bemplugin.report.formatting import shortened
from bemplugin.report.html.charts import line_chart, map_chart
from bemplugin.report.html.markup import Html, folded, gallery, legend, note, symbol, tag
from bemplugin.report.load_charts import Series, body_series, load_chart, ranked
from bemplugin.report.load_table import POWERS, QUANTITIES, LoadTable, Quantity, Where
from bemplugin.report.sweep_grid import FoldedSweep, value_at

_MAPPED_BODIES = 3
_CUTS = 4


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


def _by_change(
    loads: LoadTable, places: list[Where], chart: Callable[[Quantity], Html], quantities: Sequence[Quantity]
) -> Iterator[Html]:
    changing, steady, zero = ranked(loads, places, quantities)
    yield gallery(map(chart, changing))
    if steady:
        title = symbol(f"Far smaller changes: {', '.join(quantity.label for quantity in steady)}")
        yield folded(title, gallery(map(chart, steady)))
    yield from _left_out(loads, places, zero)


def _curves(
    loads: LoadTable,
    source: int,
    axis: ChartAxis,
    series: list[Series],
    quantities: Sequence[Quantity] = QUANTITIES,
) -> Iterator[Html]:
    def chart(quantity: Quantity) -> Html:
        traces = load_chart(loads, quantity, source, axis, series).traces
        return line_chart(symbol(quantity.label), quantity.unit, axis, traces)

    yield legend((each.colour, shortened(each.name, 50)) for each in series)
    yield from _by_change(loads, [(each.points, source, each.row) for each in series], chart, quantities)


def _cut(loads: LoadTable, source: int, axis: ChartAxis, points: Integers) -> Iterator[Html]:
    series = body_series(loads, source, points)
    if len(series) < len(loads.bodies):
        yield from _curves(loads, source, axis, [Series("total", INK, points, -1)])
        yield tag("h4", f"The {len(series)} bodies under the greatest force")
    yield from _curves(loads, source, axis, series)
    if parts := [part for each in series for part in loads.parts(each.row)]:
        yield tag("h4", "Absorbed in each part")
        series = [Series(loads.names[n], colour, points, n) for n, colour in zip(parts, LINES, strict=False)]
        yield from _curves(loads, source, axis, series, POWERS[:1])


def _surface(
    loads: LoadTable, source: int, body: int, sweep: FoldedSweep, points: Integers
) -> Iterator[Html]:
    """Curves, which show their errors, while there are colours enough for the shorter axis; else maps."""
    first, second = sweep.axes[:2]

    def chart(quantity: Quantity) -> Html:
        values = loads.values(quantity.column)[points, source, body]
        return map_chart(symbol(quantity.label), quantity.unit, first, second, values)

    if len(second.values) <= len(LINES):
        family = [Series(value_at(second, n), LINES[n], line, body) for n, line in enumerate(points.T)]
        return _curves(loads, source, first, family)
    return _by_change(loads, [(points, source, body)], chart, QUANTITIES)


def sweep_section(loads: LoadTable, source: int, sweep: FoldedSweep) -> Iterator[Html]:
    if not sweep.axes:
        return
    yield tag("h3", "Against ", " and ".join(axis.label for axis in sweep.axes[:2]))
    band = " Bands are the estimated error." if loads.estimated else ""
    routes = "Solid lines and maps show the Lorentz route, and dashed lines the overlap route."
    yield note(band.strip() if loads.one_route else routes + band)
    if len(sweep.axes) == 1:
        yield from _cut(loads, source, sweep.axes[0], sweep.points)
        return
    points, held = sweep.cut(0, 1)
    bodies = loads.strongest(source, _MAPPED_BODIES)
    for number, body in enumerate([*bodies, *[-1] * (len(bodies) < len(loads.bodies))]):
        title = [loads.names[body], held and f", at {held}"]
        yield folded(tag("b", title), _surface(loads, source, body, sweep, points), shown=number == 0)
    if len(bodies) < len(loads.bodies):
        yield note("These bodies feel the greatest force; pft.csv has the others.")
    for number, axis in enumerate(sweep.axes[:_CUTS]):
        points, held = sweep.cut(number)
        yield folded(f"Cut along {axis.label}, at {held}", _cut(loads, source, axis, points))
