"""The best sum of the sources."""

import numpy as np

from bemplugin.report.colours import LINES
from bemplugin.report.curves import Trace
from bemplugin.report.html.charts import line_chart
from bemplugin.report.html.markup import Html, gallery, note, table, tag
from bemplugin.report.optimum import HEADER, UNITS, headline, load_of, weight_rows
from bemplugin.report.points import point_label
from bemplugin.report.sweep_grid import FoldedSweep
from bemplugin.results.archive import Archive


def optimum_section(archive: Archive, point: int, sweep: FoldedSweep) -> Html:
    grid, info = archive.table("optimum"), archive.info
    load, charts = load_of(info), []
    for number, axis in enumerate(sweep.axes):
        points, held = sweep.cut(number)
        if not np.isnan(values := grid["value"][points, 0]).all():
            title = [f"Optimum {load}", held and f" at {held}"]
            charts.append(
                line_chart(
                    title, UNITS[load[0]], axis, [Trace(LINES[0], values, errors=grid["error"][points, 0])]
                )
            )
    return tag(
        "section",
        tag("h2", "Optimum", tag("small", f"at {point_label(grid, info['swept'], point)}")),
        tag("p", headline(grid, info, point)),
        table(HEADER, weight_rows(grid, point)),
        note("These are the largest weights. optimum.csv has them all."),
        gallery(charts),
    )
