"""A chart of curves as data, and its layout, of a size that does not grow with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.axes import PREFIXED, ChartAxis, Span
from bemplugin.report.formatting import si

_BUCKETS = 150


@dataclass(frozen=True)
class Trace:
    colour: str
    values: Reals
    second_route: Reals | None = None
    errors: Reals | None = None
    name: str = ""
    zeros: Sequence[tuple[str, float]] = ()  # each one's kind, and its place along the axis


class Chart(NamedTuple):
    label: str  # one of our own, in which what follows an underscore is a subscript
    unit: str
    axis: ChartAxis
    traces: Sequence[Trace]
    subject: str = ""


class Stroke(NamedTuple):
    kind: str  # curve, second, band, or a kind of zero
    colour: str
    across: Reals
    up: Reals  # two rows for a band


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


def _strokes(x: Span, y: Span, axis: ChartAxis, curve: Trace) -> Iterator[Stroke]:
    order = np.argsort(axis.values, kind="stable")
    across, values = x.places(axis.values[order]), curve.values[order]
    if curve.errors is not None and np.isfinite(errors := curve.errors[order]).any():
        floor = 10 ** y.limits[0] if y.log else -np.inf
        band = y.places(np.maximum([values - errors, values + errors], floor))
        kept = np.union1d(_thinned(band[0]), _thinned(band[1]))
        yield Stroke("band", curve.colour, across[kept], band[:, kept])
    for kind, route in (("second", curve.second_route), ("curve", curve.values)):
        if route is not None:
            kept = _thinned(up := y.places(route[order]))
            yield Stroke(kind, curve.colour, across[kept], up[kept])
    for kind in dict.fromkeys(kind for kind, _ in curve.zeros):
        places = np.array([place for own, place in curve.zeros if own == kind][:_BUCKETS])
        yield Stroke(kind, curve.colour, x.places(places), np.zeros(len(places)))


def _within(curve: Trace, limit: float) -> Trace:
    """Where the second route has lost its digits, it must not flatten the first."""
    if curve.second_route is None:
        return curve
    return replace(curve, second_route=np.where(abs(curve.second_route) <= limit, curve.second_route, np.nan))


def laid_out(unit: str, axis: ChartAxis, curves: Sequence[Trace]) -> tuple[Span, Span, list[Stroke]]:
    """The spans of x and y, and what to draw. Unless it is logarithmic, y takes in zero."""
    values = np.concatenate([curve.values for curve in curves])
    finite = values[np.isfinite(values)]
    log = bool(axis.logarithmic and finite.size and 0 < 1e3 * finite.min() < finite.max())
    curves = [_within(curve, 5 * abs(finite).max(initial=0)) for curve in curves]
    others = [curve.second_route for curve in curves if curve.second_route is not None]
    others += [c.values + sign * c.errors for c in curves if c.errors is not None for sign in (1, -1)]
    spanned = np.concatenate([values, *others, [0.0]])
    x = Span(axis.values, axis.unit, axis.logarithmic)
    y = Span(spanned[spanned > 0] if log else spanned, unit, log, margin=0.06)
    return x, y, [stroke for curve in curves for stroke in _strokes(x, y, axis, curve)]


def largest_error(curves: Sequence[Trace], unit: str) -> str:
    """Nothing if there is no estimate."""
    errors = np.concatenate([[np.nan], *(curve.errors for curve in curves if curve.errors is not None)])
    error = float(np.fmax.reduce(errors))
    return si(error, unit, 2) if unit in PREFIXED or np.isnan(error) else f"{error:.2g} {unit}".strip()
