"""Curves and maps, of a size that does not grow with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.formatting import printable
from bemplugin.report.html.axes import ChartAxis, Span
from bemplugin.report.html.markup import Content, Html, shortened, tag

_BUCKETS = 150


@dataclass(frozen=True)
class Trace:
    colour: str
    values: Reals
    second_route: Reals | None = None
    errors: Reals | None = None


def _in(span: Span) -> str:
    return f" ({span.unit})" if span.unit else ""


def _label(axis: ChartAxis, span: Span, letters: int = 28) -> str:
    return printable(shortened(axis.label, letters)) + _in(span)


def _thinned(values: Reals) -> Integers:
    """The ends, and the extremes of each short stretch, so that a narrow resonance keeps its height."""
    count = len(values)
    if count <= 2 * _BUCKETS:
        return np.arange(count)
    size = -(-count // _BUCKETS)
    stretches = np.pad(values, (0, -count % size), "edge").reshape(-1, size)
    starts, missing = size * np.arange(len(stretches)), np.isnan(stretches)
    lowest, highest = (np.where(missing, np.inf, sign * stretches).argmin(axis=1) for sign in (1, -1))
    gaps = missing.argmax(axis=1)[missing.any(axis=1)] + starts[missing.any(axis=1)]
    return np.unique(np.r_[0, starts + lowest, starts + highest, gaps, count - 1].clip(max=count - 1))


def _parts(across: Reals, y: Span, curve: Trace, order: Integers) -> Iterator[tuple[str, str, Reals, Reals]]:
    values = curve.values[order]
    if curve.errors is not None and np.isfinite(errors := curve.errors[order]).any():
        floor = 10 ** y.limits[0] if y.log else -np.inf
        band = y.places(np.maximum([values - errors, values + errors], floor))
        kept = np.union1d(_thinned(band[0]), _thinned(band[1]))
        yield "band", curve.colour, across[kept], band[:, kept]
    for kind, route in (("second", curve.second_route), ("curve", curve.values)):
        if route is not None:
            kept = _thinned(up := y.places(route[order]))
            yield kind, curve.colour, across[kept], up[kept]


def _within(curve: Trace, limit: float) -> Trace:
    """Where the second route has lost its digits, it must not flatten the first."""
    if curve.second_route is None:
        return curve
    return replace(curve, second_route=np.where(abs(curve.second_route) <= limit, curve.second_route, np.nan))


def line_chart(title: Content, unit: str, axis: ChartAxis, curves: Sequence[Trace]) -> Html:
    from bemplugin.report.html.plotting import lines_svg

    values = np.concatenate([curve.values for curve in curves])
    finite = values[np.isfinite(values)]
    log = bool(axis.logarithmic and finite.size and 0 < 1e3 * finite.min() < finite.max())
    curves = [_within(curve, 5 * abs(finite).max(initial=0)) for curve in curves]
    others = [curve.second_route for curve in curves if curve.second_route is not None]
    others += [c.values + sign * c.errors for c in curves if c.errors is not None for sign in (1, -1)]
    spanned = np.concatenate([values, *others])
    x = Span(axis.values, axis.unit, axis.logarithmic)
    y = Span(spanned[spanned > 0] if log else spanned, unit, log, margin=0.06)
    order = np.argsort(axis.values, kind="stable")
    parts = [part for curve in curves for part in _parts(x.places(axis.values[order]), y, curve, order)]
    svg = lines_svg(x, y, _label(axis, x), parts)
    return tag("figure", tag("figcaption", title, _in(y)), svg)


def _cells(axis: ChartAxis) -> tuple[Span, Integers, Reals]:
    """The span, the cells' order and their edges. The values need be neither sorted nor evenly spaced."""
    span = Span(axis.values, axis.unit, axis.logarithmic, margin=0.5 / max(1, len(axis.values) - 1))
    places, order = np.unique(span.places(axis.values), return_index=True)
    return span, order, np.r_[span.limits[0], (places[1:] + places[:-1]) / 2, span.limits[1]]


def map_chart(
    title: Content, unit: str, across: ChartAxis, up: ChartAxis, values: Reals, to_scale: bool = False
) -> Html:
    """`values` is (across, up). Zero is white where they have both signs."""
    from bemplugin.report.html.plotting import map_svg

    (x, columns, x_edges), (y, rows, y_edges) = _cells(across), _cells(up)
    aspect = float(np.clip(y.extent / x.extent, 0.25, 2)) if to_scale else 0.8
    finite = values[np.isfinite(values)]
    signed = finite.size and finite.min() < 0 < finite.max()
    colours = Span(np.r_[finite, -finite] if signed else finite, unit)
    cells = colours.places(values[np.ix_(columns, rows)].T)
    svg = map_svg((x, y, colours), (_label(across, x), _label(up, y, 22)), (x_edges, y_edges), cells, aspect)
    return tag("figure", tag("figcaption", title, _in(colours)), svg)
