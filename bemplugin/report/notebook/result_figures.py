"""Results as a matplotlib figure: any paths, then curves along a sweep or bars at a single point."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.report.axes import Span
from bemplugin.report.binding import Pair, pairs_in
from bemplugin.report.colours import INK, LINES
from bemplugin.report.curves import Chart, laid_out, largest_error
from bemplugin.report.formatting import printable, shortened
from bemplugin.report.html.page import shown_point
from bemplugin.report.load_charts import leading_charts
from bemplugin.report.load_table import FORCE, POWERS, TORQUE, LoadTable
from bemplugin.report.motion_charts import equilibrium_charts, time_chart
from bemplugin.report.notebook.canvas import LITERAL, ShownFigure, add_legend, subscripted
from bemplugin.report.points import point_label
from bemplugin.report.strokes import ZEROS, draw_strokes
from bemplugin.report.sweep_grid import sweep_of
from bemplugin.results.archive import Archive
from bemplugin.results.trajectories import Glimpse, Track
from bemplugin.text import suggestion

_PANELS = 6
_BARRED = 8  # bodies, or pairs
_AT_REST = 3  # of the panels
_PATH_POINTS = 5000  # of all bodies together

_Bars = tuple[str, str, list[str], dict[str, tuple[Reals, Reals]]]
"""A panel's label, its unit, its subjects, and by kind of bar their values and errors."""


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    across = min(count, 2)
    down = math.ceil(count / across)
    figure = ShownFigure(5 * across, 3.3 * down + 0.3)
    figure.suptitle(printable(title), **LITERAL)
    return figure, [figure.add_subplot(down, across, n + 1) for n in range(count)]


def _draw_chart(axes: Axes, chart: Chart) -> None:
    x, y, strokes = laid_out(chart.unit, chart.axis, chart.traces)
    draw_strokes(axes, x, y, strokes)
    axes.grid(color="#e3e8ed")
    axes.set_axisbelow(True)
    axes.set_xlabel(x.label(printable(shortened(chart.axis.label))), **LITERAL)
    axes.set_ylabel(y.label(subscripted(chart.label)))
    error = largest_error(chart.traces, chart.unit)
    title = "; ".join(filter(None, [chart.subject, error and f"error up to {error}"]))
    axes.set_title(printable(title), fontsize="small", **LITERAL)
    kinds = {stroke.kind for stroke in strokes if np.isfinite(stroke.up).any()}
    # What the names share, as in "wavelength = 700 nm", is said once so that the legend stays narrow.
    heads = {trace.name.rpartition(" = ")[0] for trace in chart.traces}
    head = heads.pop() if len(heads) == 1 else ""
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=t.colour), t.name.removeprefix(f"{head} = ")) for t in chart.traces if t.name
    ]
    entries += [(Line2D([], [], color=INK, linewidth=1, linestyle="--"), "overlap route")] * (
        "second" in kinds
    )
    entries += [(Line2D([], [], color=INK, **style), kind) for kind, style in ZEROS.items() if kind in kinds]
    add_legend(axes, entries, head)


def _bars(loads: LoadTable, pairs: Sequence[Pair], source: int) -> list[_Bars]:
    panels: list[_Bars] = []
    if pairs:
        binding = np.array([(pair.forces[0], pair.errors[0]) for pair in pairs]).T
        panels.append(("Binding force", "N", [pair.name for pair in pairs], {"": tuple(binding)}))
    places = [(0, source, body) for body in loads.strongest(source, _BARRED)]
    for label, group in (("Force", FORCE), ("Torque", TORQUE), ("Power", POWERS)):
        if group is POWERS or any(loads.resolved(q, where) for q in group for where in places):
            bars = {
                q.label: tuple(
                    np.array([(loads.values(q.column)[at], loads.errors(q, at)) for at in places]).T
                )
                for q in group
            }
            panels.append((label, group[0].unit, [shortened(loads.names[at[2]]) for at in places], bars))
    return panels


def _draw_bars(axes: Axes, panel: _Bars) -> None:
    label, unit, subjects, bars = panel
    y, width = Span(np.concatenate([values for values, _ in bars.values()]), unit), 0.8 / len(bars)
    for n, (kind, (values, errors)) in enumerate(bars.items()):
        across = np.arange(len(subjects)) + (n + 0.5) * width - 0.4
        axes.bar(
            across, y.places(values), width, yerr=y.places(errors), color=LINES[n], label=subscripted(kind)
        )
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set(xlim=(-0.8, len(subjects) - 0.2), ylabel=y.label(label))
    turned: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(subjects) > 3 else {}
    axes.set_xticks(range(len(subjects)), list(map(printable, subjects)), **LITERAL | turned)
    if len(bars) > 1:
        axes.legend(fontsize="small")


def _draw_paths(axes: Axes, track: Glimpse, plane: list[int], subject: str) -> None:
    span = Span(track.positions[..., plane], "m")
    for colour, path in zip(cycle(LINES), span.places(track.positions[..., plane]).swapaxes(0, 1)):
        axes.plot(*path.T, color=colour, linewidth=0.8, marker="o", markersize=4, markevery=[0])
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=span.label("xyz"[plane[0]]), ylabel=span.label("xyz"[plane[1]]))
    axes.set_title(printable(f"Paths from the dots; {subject}"), fontsize="small", **LITERAL)


def _motion(archive: Archive, loads: LoadTable, source: int) -> list[Callable[[Axes], None]]:
    """The first seed's paths in the plane where they reach furthest, and one coordinate against time."""
    if "trajectory" not in archive.tables:
        return []
    info, point = archive.info, shown_point(archive.info)
    track = archive.glimpse(Track(point, source, 0), _PATH_POINTS)
    if len(track.times) < 2:
        return []
    subject = f"seed {info['scenario']['dynamics']['seed'][0]}"
    subject += f", {point_label(loads.grid, info['swept'], point)}" * (info["points"] > 1)
    widest = np.argsort(-np.ptp(track.positions, axis=0).max(axis=0), kind="stable").tolist()
    return [
        partial(_draw_paths, track=track, plane=sorted(widest[:2]), subject=subject),
        partial(_draw_chart, chart=time_chart(track, widest[0], subject)),
    ]


def results_figure(archive: Archive, name: str | None) -> Figure:
    loads = LoadTable(archive)
    if name is not None and name not in loads.sources:
        raise InputError(f"there is no source {name!r}; {suggestion(str(name), loads.sources)}")
    if not loads.bodies:
        raise InputError("there is nothing to plot: the scenario has no bodies")
    source = 0 if name is None else loads.sources.index(name)
    pairs, sweep = pairs_in(archive, loads, source), sweep_of(archive.info, loads.grid)
    title = f"source {shortened(loads.sources[source])}"
    loaded = leading_charts(loads, pairs, source, sweep)
    charts = equilibrium_charts(archive, source, sweep)[:_AT_REST] + loaded
    drawings = _motion(archive, loads, source) + [partial(_draw_chart, chart=chart) for chart in charts]
    if not charts:
        title = f"{point_label(loads.grid, archive.info['swept'], 0)}, {title}"
        drawings += [partial(_draw_bars, panel=each) for each in _bars(loads, pairs[:_BARRED], source)]
    figure, panels = _panels(min(len(drawings), _PANELS), title)
    for axes, draw in zip(panels, drawings, strict=False):
        draw(axes)
    return figure
