"""matplotlib figures as inline SVG. Importing this takes a third of a second, so only a chart does."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, ScalarFormatter

from bemplugin.arrays import Array, Reals
from bemplugin.report.html.axes import Span
from bemplugin.report.html.markup import Html, tag

# In points, which are the SVG's units. Fixed margins spare a layout pass, which would double the cost.
_WIDTH, _LEFT, _TOP, _BELOW = 340, 58, 8, 40
_MARKED = 30
_TEXT = "#3c4856"
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, in the page's font
    "svg.hashsalt": "bemplugin",  # the same results give the same page
    "text.parse_math": False,
    "font.size": 11,
    "axes.titley": 1.0,
    "axes.edgecolor": "#98a2ad",
    "axes.labelcolor": _TEXT,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "grid.color": "#e3e8ed",
    "axes.axisbelow": True,
    **{f"{axis}tick.color": _TEXT for axis in "xy"},
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
}
_LINES: dict[str, dict[str, Any]] = {
    "second": {"linewidth": 1.1, "dashes": (3.5, 3.5)},
    "curve": {"marker": "o", "linewidth": 1.7, "markersize": 4.5, "markeredgewidth": 0},
}
_one_at_a_time = threading.Lock()


@contextmanager
def _styled() -> Iterator[None]:
    """Whatever the caller's own settings are, which are back afterwards."""
    defaults = {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key != "backend"}
    changed: Any = {key: value for key, value in defaults.items() if matplotlib.rcParams[key] != value}
    with _one_at_a_time, matplotlib.rc_context(changed | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        yield


def _framed(width: float, height: float) -> tuple[Figure, Axes]:
    whole = _TOP + height + _BELOW
    figure = Figure((_WIDTH / 72, whole / 72), frameon=False)
    axes = figure.add_axes((_LEFT / _WIDTH, _BELOW / whole, width / _WIDTH, height / whole))
    axes.xaxis.set_label_coords(0.5, -23 / height)
    axes.yaxis.set_label_coords((15 - _LEFT) / width, 0.5)
    axes.set_autoscale_on(False)
    return figure, axes


@cache
def _line_frame() -> tuple[Figure, Axes]:
    """One serves every line chart, since making the axes and their ticks costs more than drawing them."""
    figure, axes = _framed(_WIDTH - _LEFT - 16, 170)
    axes.grid()
    return figure, axes


def _set_ticks(axis: Axis, span: Span, most: float) -> None:
    axis.set_major_locator(MaxNLocator(max(2, int(most)), steps=[1, 2, 5, 10], integer=span.log))
    axis.set_major_formatter(
        FuncFormatter(lambda power, _: f"1e{power:zg}") if span.log else ScalarFormatter()
    )


def _plain_tag(found: re.Match[str]) -> str:
    """With the page's font, with class names for the ids that every chart repeats, and in half the bytes."""
    markup = re.sub(r'font[\w-]*:[^;"]*;? ?| transform="rotate\(-0 [^"]*"|\n', "", found[0].lstrip())
    return re.sub(r"(\.\d\d)\d+", r"\1", markup).replace("<g id=", "<g class=")


def _svg(figure: Figure) -> Html:
    text = io.StringIO()
    FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    # Past its own style sheet, which would reach the whole page.
    content = re.sub(
        r"\s*<[^>]*>", _plain_tag, text.getvalue().partition("</defs>")[2].rpartition("</svg>")[0]
    )
    width, height = figure.get_size_inches() * 72
    return tag("svg", Html(content.rstrip()), viewBox=f"0 0 {width:g} {height:g}", role="img")


def _marked(values: Reals) -> Array:
    """Every point of a short curve; of a long one, those between two gaps, which no line would show."""
    missing = np.r_[True, np.isnan(values), True]
    return (missing[:-2] & missing[2:]) | (len(values) <= _MARKED)


def lines_svg(x: Span, y: Span, label: str, parts: Sequence[tuple[str, str, Reals, Reals]]) -> Html:
    """Each part is a kind (curve, second or band), a colour and its places; a band has two rows of y."""
    with _styled():
        figure, axes = _line_frame()
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()
        axes.set(xlim=x.limits, ylim=y.limits, xlabel=label)
        _set_ticks(axes.xaxis, x, 6)
        _set_ticks(axes.yaxis, y, 6)
        for kind, colour, across, up in parts:
            if kind == "band":
                axes.fill_between(across, up[0], up[1], color=colour, alpha=0.2, linewidth=0, gid=kind)
            else:
                axes.plot(across, up, color=colour, markevery=_marked(up), gid=kind, **_LINES[kind])
        return _svg(figure)


def map_svg(
    spans: tuple[Span, Span, Span],
    labels: tuple[str, str],
    edges: tuple[Reals, Reals],
    values: Reals,
    aspect: float,
) -> Html:
    """`spans` are of x, y and the colours. `values` is (y, x), and is grey where it is NaN."""
    (x, y, colours), width = spans, min(_WIDTH - _LEFT - 66, 260 / aspect)
    low, high = colours.limits
    with _styled():
        figure, axes = _framed(width, width * aspect)
        palette = matplotlib.colormaps["RdBu_r" if low == -high else "viridis"].with_extremes(bad="#aaaaaa")
        image = axes.pcolorfast(*edges, np.ma.masked_invalid(values), cmap=palette, vmin=low, vmax=high)
        axes.set(xlim=x.limits, ylim=y.limits, xlabel=labels[0], ylabel=labels[1])
        box = axes.get_position()
        bar = figure.colorbar(image, figure.add_axes((box.x1 + 9 / _WIDTH, box.y0, 10 / _WIDTH, box.height)))
        _set_ticks(axes.xaxis, x, width / 40)
        _set_ticks(axes.yaxis, y, width * aspect / 26)
        _set_ticks(bar.ax.yaxis, colours, width * aspect / 26)
        figure.set_dpi(144)  # of the images
        return _svg(figure)
