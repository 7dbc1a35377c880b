"""Curves and maps as inline SVG, of a size that does not grow with the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.html.axes import ChartAxis, Scale
from bemplugin.report.html.colours import RISING, SIGNED, coloured
from bemplugin.report.html.markup import Content, Html, shortened, tag

_WIDTH, _LEFT, _TOP, _BELOW = 340, 54, 8, 40
_BUCKETS = 150
_MARKED = 30  # curves of fewer points show each one


@dataclass(frozen=True)
class Trace:
    colour: str
    values: Reals
    second_route: Reals | None = None
    errors: Reals | None = None


def _titled(label: Content, unit: str) -> Content:
    return [label, f" ({unit})" if unit else ""]


@dataclass(frozen=True)
class _Frame:
    x: Scale
    y: Scale
    width: float
    height: float

    def across(self, values: Reals) -> Reals:
        return _LEFT + self.width * self.x.share(values)

    def up(self, values: Reals) -> Reals:
        return _TOP + self.height * (1 - self.y.share(values))

    def axes(self, x_label: str, y_label: str | None) -> Iterator[Html]:
        bottom = _TOP + self.height
        for share, label in self.x.ticks(max(2, int(self.width / 40))):
            x = _LEFT + share * self.width
            yield tag("path", d=f"M{x:.1f} {_TOP}V{bottom + 4:.1f}", class_="grid")
            yield tag("text", label, x=x, y=bottom + 16, text_anchor="middle")
        for share, label in self.y.ticks(max(2, int(self.height / 26))):
            y = bottom - share * self.height
            yield tag("path", d=f"M{_LEFT - 4} {y:.1f}h{self.width + 4:.1f}", class_="grid")
            yield tag("text", label, x=_LEFT - 7, y=y + 4, text_anchor="end")
        yield tag("rect", x=_LEFT, y=_TOP, width=self.width, height=self.height, class_="frame")
        title = _titled(shortened(x_label), self.x.unit)
        yield tag("text", title, x=_LEFT + self.width / 2, y=bottom + 33, text_anchor="middle")
        if y_label:
            turned = f"translate(11 {_TOP + self.height / 2:.1f}) rotate(-90)"
            yield tag(
                "text", _titled(shortened(y_label, 22), self.y.unit), transform=turned, text_anchor="middle"
            )

    def figure(self, title: Content, *content: Content) -> Html:
        box = f"0 0 {_WIDTH} {_TOP + self.height + _BELOW:.0f}"
        return tag("figure", tag("figcaption", title), tag("svg", content, viewBox=box, role="img"))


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


def _runs(x: Reals, y: Reals) -> Iterator[list[str]]:
    """The stretches between points that have no value."""
    kept = _thinned(y)
    run: list[str] = []
    for across, up in zip(x[kept].tolist(), y[kept].tolist(), strict=True):
        if up == up:
            run.append(f"{across:.1f} {up:.1f}")
        elif run:
            yield run
            run = []
    yield from [run] if run else []


def _line(x: Reals, y: Reals) -> str:
    return "".join(f"M{'L'.join(run)}h0" for run in _runs(x, y))


def _curve(frame: _Frame, x: Reals, curve: Trace, order: Integers) -> Iterator[Html]:
    values = curve.values[order]
    if curve.errors is not None and np.isfinite(errors := curve.errors[order]).any():
        floor = 10**frame.y.low if frame.y.log else -np.inf
        upper, lower = (_runs(x, frame.up(np.maximum(values + sign * errors, floor))) for sign in (1, -1))
        band = "".join(f"M{'L'.join(top + bottom[::-1])}Z" for top, bottom in zip(upper, lower, strict=False))
        yield tag("path", d=band, fill=curve.colour, class_="band")
    if curve.second_route is not None:
        yield tag(
            "path", d=_line(x, frame.up(curve.second_route[order])), stroke=curve.colour, class_="second"
        )
    yield tag("path", d=_line(x, frame.up(values)), stroke=curve.colour, class_="curve")
    if len(x) <= _MARKED:
        dots = "".join(f"M{place}h0" for run in _runs(x, frame.up(values)) for place in run)
        yield tag("path", d=dots, stroke=curve.colour, class_="dots")


def _within(curve: Trace, limit: float) -> Trace:
    """Where the second route has lost its digits, it must not flatten the first."""
    if curve.second_route is None:
        return curve
    return replace(curve, second_route=np.where(abs(curve.second_route) <= limit, curve.second_route, np.nan))


def line_chart(title: Content, unit: str, axis: ChartAxis, curves: Sequence[Trace]) -> Html:
    values = np.concatenate([curve.values for curve in curves])
    finite = values[np.isfinite(values)]
    log = bool(axis.logarithmic and finite.size and 0 < 1e3 * finite.min() < finite.max())
    curves = [_within(curve, 5 * abs(finite).max(initial=0)) for curve in curves]
    others = [curve.second_route for curve in curves if curve.second_route is not None]
    others += [c.values + sign * c.errors for c in curves if c.errors is not None for sign in (1, -1)]
    spanned = np.concatenate([values, *others])
    y = Scale(spanned[spanned > 0] if log else spanned, unit, log, margin=0.06)
    frame = _Frame(Scale(axis.values, axis.unit, axis.logarithmic), y, _WIDTH - _LEFT - 16, 170)
    order = np.argsort(axis.values, kind="stable")
    x = frame.across(axis.values[order])
    lines = [_curve(frame, x, curve, order) for curve in curves]
    return frame.figure(_titled(title, y.unit), frame.axes(axis.label, None), lines)


def _cell_scale(axis: ChartAxis) -> Scale:
    return Scale(axis.values, axis.unit, axis.logarithmic, margin=0.5 / max(1, len(axis.values) - 1))


def _nearest(scale: Scale, values: Reals, pixels: float) -> Integers:
    """The cell under each pixel. The values need be neither sorted nor evenly spaced."""
    order, count = np.argsort(values), round(2 * pixels)
    shares = scale.share(values[order])
    return order[np.searchsorted((shares[1:] + shares[:-1]) / 2, (np.arange(count) + 0.5) / count)]


def _image(address: str, x: float, width: float, height: float) -> Html:
    return tag(
        "image", href=Html(address), x=x, y=_TOP, width=width, height=height, preserveAspectRatio="none"
    )


def map_chart(
    title: Content, unit: str, across: ChartAxis, up: ChartAxis, values: Reals, to_scale: bool = False
) -> Html:
    """`values` is (across, up). Zero is white where they have both signs."""
    x, y = _cell_scale(across), _cell_scale(up)
    aspect = float(np.clip((y.high - y.low) / (x.high - x.low), 0.25, 2)) if to_scale else 0.8
    width = min(_WIDTH - _LEFT - 66, 260 / aspect)
    frame = _Frame(x, y, width, width * aspect)
    finite = values[np.isfinite(values)]
    signed = bool(finite.size and finite.min() < 0 < finite.max())
    colours, palette = (
        (Scale(np.r_[finite, -finite], unit), SIGNED) if signed else (Scale(finite, unit), RISING)
    )
    cells = values[np.ix_(_nearest(x, across.values, frame.width), _nearest(y, up.values, frame.height))]
    bar = _LEFT + width + 9
    return frame.figure(
        _titled(title, colours.unit),
        frame.axes(across.label, up.label),
        _image(coloured(colours.share(cells).T[::-1], palette), _LEFT, frame.width, frame.height),
        _image(coloured(np.linspace(1, 0, 128)[:, None], palette), bar, 10, frame.height),
        (
            tag("text", label, x=bar + 14, y=_TOP + 4 + (1 - share) * frame.height)
            for share, label in colours.ticks(max(2, int(frame.height / 26)))
        ),
    )
