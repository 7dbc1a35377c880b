"""The bodies as a matplotlib figure: bare, or with their currents and their arrows."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.patheffects import withStroke

from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface
from bemplugin.report.axes import prefixed
from bemplugin.report.colours import INK
from bemplugin.report.formatting import length, printable, shortened
from bemplugin.report.load_table import LoadTable
from bemplugin.report.notebook.canvas import LITERAL, ShownFigure, add_legend
from bemplugin.report.points import wavelength_label
from bemplugin.report.stage import Arrow, Stage
from bemplugin.report.substrate import layers_of
from bemplugin.scenario.model import Scenario
from bemplugin.study.plan import make_plan
from bemplugin.study.solved_point import SolvedPoint

_SIZE = 700, 460  # pixels, of which a hundred make an inch


def _figure(
    stage: Stage,
    light: Sequence[float] | None,
    arrows: Sequence[Arrow] = (),
    keys: Sequence[tuple[str, str]] = (),
) -> Figure:
    if stage.empty:
        raise InputError("there is nothing to plot: the scenario has no bodies and no substrate")
    width, height = stage.size
    figure = ShownFigure(width / 100 + 0.6, height / 100 + 0.6)
    axes = figure.add_subplot()
    axes.imshow(np.asarray(stage.image()), extent=(0, width, height, 0))
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    halo = [withStroke(linewidth=2, foreground="white")]
    pointers, (metres, pixels) = list(stage.pointers(INK, light)), stage.scale_bar()
    for arrow in [*arrows, *(pointer[0] for pointer in pointers)]:
        alpha = 0.3 if arrow.hidden else 1
        for shape in arrow.polygons():
            axes.add_patch(Polygon(shape, color="white", linewidth=1.5, alpha=alpha, clip_on=False))
            axes.add_patch(
                Polygon(shape, color=arrow.colour, linewidth=0, alpha=alpha, clip_on=False, zorder=2)
            )
    axes.plot([width - 20 - pixels, width - 20], [height - 20] * 2, color=INK)
    bar = length(metres), width - 20 - pixels / 2, height - 28
    for text, x, y in [*stage.names(), *(pointer[1:] for pointer in pointers), bar]:
        axes.text(x, y, printable(text), ha="center", color=INK, path_effects=halo, **LITERAL)
    entries = [(Patch(color=colour), name) for colour, name in [*stage.keys, *keys]]
    add_legend(figure, entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def scenario_figure(scenario: Scenario) -> Figure:
    plan = make_plan(scenario, sample=True)
    summary = plan.summary()
    stage = Stage(summary.bodies, plan.surfaces(), summary.layers, _SIZE)
    return _figure(stage, getattr(plan.batches[0].sources[0], "direction", None))


def solution_figure(point: SolvedPoint, source: int) -> Figure:
    views, loads = point.views(source), LoadTable(point)
    sizes = [np.linalg.norm(view.electric_current, axis=1) for view in views]
    largest = max((size.max() for size in sizes), default=0.0)
    factor, unit = prefixed(largest, "A/m")
    palette = ScalarMappable(Normalize(0, largest / factor or 1), "viridis")
    stage = Stage(
        point.info["mesh"]["bodies"],
        [(view.body, Surface(view.vertices, view.triangles)) for view in views],
        layers_of(point.info),
        _SIZE,
        [255 * palette.to_rgba(size / factor)[:, :3] for size in sizes],
    )
    figure = _figure(stage, point.light(source), *(stage.load_arrows(loads, 0, source) if views else ()))
    title = f"{wavelength_label(point.omega)}, source {shortened(loads.sources[source])}"
    figure.axes[0].set_title(printable(title), **LITERAL)
    if views:
        figure.colorbar(palette, ax=figure.axes[0], shrink=0.7, label=f"Electric surface current ({unit})")
    return figure
