"""The best sum of the sources, in words and rows."""

from typing import Any

import numpy as np

from bemplugin.report.formatting import columns, si
from bemplugin.report.points import point_label
from bemplugin.results.netcdf import LabelledTable
from bemplugin.results.results import Results, archive_of

UNITS = {"p": "W", "f": "N", "t": "N·m"}
_WEIGHTS = 8  # the largest; optimum.csv has them all
_POINTS = 10
HEADER = ["source", "weight", "phase"]


def load_of(info: dict[str, Any]) -> str:
    request = info["scenario"]["outputs"]["optimum"]
    return str(request.get("maximize") or request["minimize"])


def headline(grid: LabelledTable, info: dict[str, Any], point: int) -> str:
    request, load = info["scenario"]["outputs"]["optimum"], load_of(info)
    value, error = (grid[name][point, 0] for name in ("value", "error"))
    if np.isnan(value):
        return f"No optimum of {load} was found"
    amount = si(value, UNITS[load[0]]) + ("" if np.isnan(error) else f" ± {si(error, UNITS[load[0]], 2)}")
    fixed = si(request.get("power", 1), "W") if request["normalize"] == "power" else "weights of unit norm"
    return (
        f"{'Greatest' if 'maximize' in request else 'Least'} {load} of {request['body']} at {fixed}: {amount}"
    )


def weight_rows(grid: LabelledTable, point: int) -> list[list[str]]:
    """The source, and its weight's size and phase."""
    weights = grid["weight_re"][point] + 1j * grid["weight_im"][point]
    return [
        [grid["source"][n], f"{abs(weights[n]):.3g}", f"{round(np.angle(weights[n], deg=True))}°"]
        for n in np.argsort(-abs(weights), kind="stable")[:_WEIGHTS]
        if abs(weights[n]) >= 0.01 * abs(weights).max()
    ]


def terminal_lines(results: Results) -> list[str]:
    if "optimum" not in results.tables:
        return []
    grid, info = archive_of(results).table("optimum", slice(_POINTS)), results.info
    if info["points"] == 1:
        return [
            "",
            headline(grid, info, 0),
            *columns(HEADER, weight_rows(grid, 0), 1),
            "  optimum.csv has every weight.",
        ]
    points = range(len(grid["point"]))
    lines = [
        f"  {point_label(grid, info['swept'], point)}: {headline(grid, info, point)}" for point in points
    ]
    return ["", "Optimum", *lines, "  optimum.csv has the weights, at every point."]
