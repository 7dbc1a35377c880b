"""Curves and maps as figures of the page."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.axes import ChartAxis, Span
from bemplugin.report.curves import Chart, Trace, laid_out, largest_error
from bemplugin.report.formatting import printable, shortened
from bemplugin.report.html.markup import Content, Html, legend, symbol, tag

_ZERO_SIGNS = {"stable": "◆", "unstable": "◇", "sign change": "×"}


def _label(axis: ChartAxis, span: Span, letters: int = 28) -> str:
    return span.label(printable(shortened(axis.label, letters)))


def line_chart(
    title: Content, unit: str, axis: ChartAxis, curves: Sequence[Trace], key: Content = ""
) -> Html:
    from bemplugin.report.html.plotting import lines_svg

    x, y, strokes = laid_out(unit, axis, curves)
    error = largest_error(curves, unit)  # since a band is often thinner than its curve
    caption = tag("figcaption", title, y.label(""), error and tag("small", f"error up to {error}"))
    return tag("figure", caption, lines_svg(x, y, _label(axis, x), strokes), key)


def captioned(chart: Chart) -> Html:
    """With a key of its own."""
    keys = [(trace.colour, shortened(trace.name, 50)) for trace in chart.traces if trace.name]
    kinds = {kind for trace in chart.traces for kind, _ in trace.zeros}
    keys += [("none", f"{sign} {kind}") for kind, sign in _ZERO_SIGNS.items() if kind in kinds]
    key = [tag("p", chart.subject, class_="legend") if chart.subject else "", legend(keys)]
    return line_chart(symbol(chart.label), chart.unit, chart.axis, chart.traces, key)


def path_chart(title: Content, names: str, colours: Sequence[str], paths: Reals) -> Html:
    """To scale. `paths` is (paths, points, 2) in metres, along the two axes that `names` has."""
    from bemplugin.report.html.plotting import paths_svg

    low, high = paths.min(axis=(0, 1)), paths.max(axis=(0, 1))
    ends = (low + high)[:, None] / 2 + 0.55 * (high - low).max() * np.array([-1, 1])
    x, y = (Span(each, "m") for each in ends)
    lines = [
        (colour, x.places(path[:, 0]), y.places(path[:, 1]))
        for colour, path in zip(colours, paths, strict=True)
    ]
    return tag(
        "figure", tag("figcaption", title), paths_svg(x, y, (x.label(names[0]), y.label(names[1])), lines)
    )


def _cells(axis: ChartAxis) -> tuple[Span, Integers, Reals]:
    """The span, the cells' order and their edges. The values need be neither sorted nor evenly spaced."""
    span = Span(axis.values, axis.unit, axis.logarithmic, margin=0.5 / max(1, len(axis.values) - 1))
    places, order = np.unique(span.places(axis.values), return_index=True)
    return span, order, np.r_[span.limits[0], (places[1:] + places[:-1]) / 2, span.limits[1]]


def map_chart(
    title: Content, unit: str, across: ChartAxis, up: ChartAxis, values: Reals, to_scale: bool = False
) -> Html:
    """`values` is (across, up). The colours take in zero, which is white where there are both signs."""
    from bemplugin.report.html.plotting import map_svg

    (x, columns, x_edges), (y, rows, y_edges) = _cells(across), _cells(up)
    aspect = float(np.clip(y.extent / x.extent, 0.25, 2)) if to_scale else 0.8
    finite = values[np.isfinite(values)]
    signed = finite.size and finite.min() < 0 < finite.max()
    colours = Span(np.r_[finite, -finite] if signed else np.r_[finite, 0.0], unit)
    cells = colours.places(values[np.ix_(columns, rows)].T)
    svg = map_svg((x, y, colours), (_label(across, x), _label(up, y, 22)), (x_edges, y_edges), cells, aspect)
    return tag("figure", tag("figcaption", title, colours.label("")), svg)
