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
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from bemplugin.arrays import Reals
from bemplugin.report.axes import Span
from bemplugin.report.curves import Stroke
from bemplugin.report.html.markup import Html, tag
from bemplugin.report.strokes import draw_strokes, set_ticks

# In points, which are the SVG's units. Fixed margins spare a layout pass, which would double the cost.
_WIDTH, _LEFT, _TOP, _BELOW = 340, 58, 8, 40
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


def lines_svg(x: Span, y: Span, label: str, strokes: Sequence[Stroke]) -> Html:
    with _styled():
        figure, axes = _line_frame()
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()
        axes.set_xlabel(label)
        draw_strokes(axes, x, y, strokes)
        return _svg(figure)


def paths_svg(x: Span, y: Span, labels: tuple[str, str], paths: Sequence[tuple[str, Reals, Reals]]) -> Html:
    """In a square. Each path is a colour and its places, and has a dot at its start."""
    with _styled():
        figure, axes = _framed(230, 230)
        axes.grid()
        axes.set(xlim=x.limits, ylim=y.limits, xlabel=labels[0], ylabel=labels[1])
        set_ticks(axes.xaxis, x, 6)
        set_ticks(axes.yaxis, y, 6)
        for colour, across, up in paths:
            axes.plot(across, up, color=colour, linewidth=0.6, alpha=0.75)
            axes.plot(across[:1], up[:1], "o", color=colour, markeredgecolor="white", zorder=3)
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
        name = "RdBu_r" if low == -high else "viridis" if high > 0 else "viridis_r"
        palette = matplotlib.colormaps[name].with_extremes(bad="#aaaaaa")
        image = axes.pcolorfast(*edges, np.ma.masked_invalid(values), cmap=palette, vmin=low, vmax=high)
        axes.set(xlim=x.limits, ylim=y.limits, xlabel=labels[0], ylabel=labels[1])
        box = axes.get_position()
        bar = figure.colorbar(image, figure.add_axes((box.x1 + 9 / _WIDTH, box.y0, 10 / _WIDTH, box.height)))
        set_ticks(axes.xaxis, x, width / 40)
        set_ticks(axes.yaxis, y, width * aspect / 26)
        set_ticks(bar.ax.yaxis, colours, width * aspect / 26)
        figure.set_dpi(144)  # of the images
        return _svg(figure)
