"""A laid-out chart on matplotlib axes. Importing this takes a third of a second, so only a chart does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, ScalarFormatter

from bemplugin.arrays import Array, Reals
from bemplugin.report.axes import Span
from bemplugin.report.colours import INK
from bemplugin.report.curves import Stroke

_MARKED = 30
_LINES: dict[str, dict[str, Any]] = {
    "second": {"linewidth": 1.1, "dashes": (3.5, 3.5)},
    "curve": {"marker": "o", "linewidth": 1.7, "markersize": 4.5, "markeredgewidth": 0},
}
_ZERO = {"linestyle": "none", "markersize": 7, "markeredgewidth": 1.3, "zorder": 3}
ZEROS: dict[str, dict[str, Any]] = {
    "stable": _ZERO | {"marker": "D", "markeredgecolor": INK},
    "unstable": _ZERO | {"marker": "D", "markerfacecolor": "white"},
    "sign change": _ZERO | {"marker": "x"},
}


def set_ticks(axis: Axis, span: Span, most: float) -> None:
    axis.set_major_locator(MaxNLocator(max(2, int(most)), steps=[1, 2, 5, 10], integer=span.log))
    axis.set_major_formatter(
        FuncFormatter(lambda power, _: f"1e{power:zg}") if span.log else ScalarFormatter()
    )


def _marked(values: Reals) -> Array:
    """Every point of a short curve; of a long one, those between two gaps, which no line would show."""
    missing = np.r_[True, np.isnan(values), True]
    return (missing[:-2] & missing[2:]) | (len(values) <= _MARKED)


def draw_strokes(axes: Axes, x: Span, y: Span, strokes: Sequence[Stroke]) -> None:
    axes.set(xlim=x.limits, ylim=y.limits)
    set_ticks(axes.xaxis, x, 6)
    set_ticks(axes.yaxis, y, 6)
    if not y.log:
        axes.plot(x.limits, (0, 0), color=INK, linewidth=0.8, gid="zero")
    for kind, colour, across, up in strokes:
        if kind == "band":
            axes.fill_between(across, up[0], up[1], color=colour, alpha=0.2, linewidth=0, gid=kind)
        elif kind in ZEROS:
            axes.plot(across, up, color=colour, gid=kind, **ZEROS[kind])
        else:
            axes.plot(across, up, color=colour, markevery=_marked(up), gid=kind, **_LINES[kind])
