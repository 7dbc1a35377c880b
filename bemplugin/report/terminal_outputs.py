"""Short summaries of binding, dipoles, stiffness, equilibrium and motion for the terminal."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from bemplugin.report import optimum
from bemplugin.report.binding import FIGURES, MEANING, ZERO_FIGURES, pairs_in, zero_rows
from bemplugin.report.formatting import PN_PER_UM, columns, plain, si, si_numbers, stability, with_error
from bemplugin.report.load_table import LoadTable
from bemplugin.report.motion_rows import DRAG, HOLDING, drag_cells, holding_rows, trajectory_lines, turning
from bemplugin.report.points import point_label
from bemplugin.report.sweep_grid import sweep_of
from bemplugin.results.netcdf import LabelledTable
from bemplugin.results.results import Results, archive_of

_ROWS = 10

_Rows = Iterator[tuple[int, list[str]]]
"""Each row with its point."""


def _dipole_rows(grid: LabelledTable) -> _Rows:
    for where in np.ndindex(grid["purcell"].shape):
        if not math.isnan(purcell := grid["purcell"][where]):
            powers = [si(grid[name][where], "W") for name in ("p_radiated_W", "p_total_W")]
            yield where[0], [grid["source"][where[1]], plain(purcell), *powers]


def _stiffness_rows(grid: LabelledTable) -> _Rows:
    loads, moved, motions = (grid[name].tolist() for name in ("load", "moved_body", "motion"))
    values, errors = grid["value"] / PN_PER_UM, grid.optional("error", like="value") / PN_PER_UM
    for point, source, body in np.ndindex(values.shape[:3]):
        name = grid["body"][body]
        if name in moved and not np.isnan(values[point, source, body, :, moved.index(name)]).all():
            diagonal = [
                (point, source, body, loads.index(f"f{axis}"), moved.index(name), motions.index(axis))
                for axis in "xyz"
            ]
            yield (
                point,
                [grid["source"][source], name, *(with_error(values[at], errors[at]) for at in diagonal)],
            )


def _equilibrium_rows(grid: LabelledTable) -> _Rows:
    for where in np.ndindex(grid["found"].shape):
        names = [grid["source"][where[1]], grid["body"][where[2]]]
        if grid["found"][where] == 0:
            yield where[0], [*names, "none found", *[""] * 5]
        elif grid["found"][where] == 1:
            state = stability(grid["stable"][where], grid["k1_N_m"][where])
            state = grid["state"][where] if "state" in grid.variables else state
            numbers, unit = si_numbers([grid[f"{axis}_m"][where] for axis in "xyz"], "m")
            position = [f"{number} {unit}" for number in numbers]
            error = grid.optional("k_error_N_m", like="k1_N_m")[where] / PN_PER_UM
            stiffness = [with_error(grid[f"k{number}_N_m"][where] / PN_PER_UM, error) for number in "123"]
            doubt = si(grid.optional("position_error_m", like="x_m")[where], "m", 2)
            yield where[0], [*names, state, *position, doubt, ", ".join(filter(None, stiffness))]


def _by_body(
    cells_of: Callable[[LabelledTable, tuple[int, ...]], list[list[str]]],
) -> Callable[[LabelledTable], _Rows]:
    def rows(grid: LabelledTable) -> _Rows:
        for where in np.ndindex(*(len(grid[name]) for name in ("point", "source", "body"))):
            for cells in filter(any, cells_of(grid, where)):
                yield where[0], [grid["source"][where[1]], grid["body"][where[2]], *cells]

    return rows


_SECTIONS: list[tuple[str, str, list[str], int, Callable[[LabelledTable], _Rows]]] = [
    ("dipoles", "Dipoles", ["source", "Purcell factor", "radiated", "total"], 1, _dipole_rows),
    ("stiffness", "Stiffness (pN/µm)", ["source", "body", "k_x", "k_y", "k_z"], 2, _stiffness_rows),
    (
        "equilibrium",
        "Equilibrium",
        ["source", "body", "state", "x", "y", "z", "±", "stiffness (pN/µm)"],
        3,
        _equilibrium_rows,
    ),
    ("equilibrium", "At the equilibrium", ["source", "body", *HOLDING], 3, _by_body(holding_rows)),
    ("equilibrium", "Steady motion", ["source", "body", "motion"], 3, _by_body(lambda *at: [[turning(*at)]])),
    ("drag", "Drag", ["source", "body", *DRAG], 2, _by_body(lambda *at: [drag_cells(*at)])),
]


def binding_lines(results: Results, loads: LoadTable) -> list[str]:
    found = (
        (name, pair)
        for source, name in enumerate(loads.sources)
        for pair in pairs_in(archive_of(results), loads, source)
    )
    if not (pairs := list(itertools.islice(found, _ROWS + 1))):
        return []
    sweep = sweep_of(results.info, loads.grid)
    rows = [[source, *pair.figures(slice(None))] for source, pair in pairs[:_ROWS]]
    lines = ["", "Binding force", *columns(["source", *FIGURES], rows, left=2), f"  {MEANING}"]
    every_zero = ([source, *row] for source, pair in pairs[:_ROWS] for row in zero_rows(pair, sweep))
    if zeros := list(itertools.islice(every_zero, _ROWS + 1)):
        lines += ["", "Its zeros, interpolated", *columns(["source", *ZERO_FIGURES], zeros[:_ROWS], left=4)]
    return lines + ["  binding.csv has the rest."] * (max(len(pairs), len(zeros)) > _ROWS)


def output_lines(results: Results) -> list[str]:
    lines = []
    for table, title, header, left, rows_of in _SECTIONS:
        if table in results.tables:
            grid = archive_of(results).table(table)
            found = list(itertools.islice(rows_of(grid), _ROWS + 1))
            several = len(grid["point"]) > 1
            rows = [
                [point_label(grid, results.info["swept"], point) if several else "", *cells]
                for point, cells in found[:_ROWS]
            ]
            lines += ["", title, *columns(["at", *header], rows, left + 1)] if rows else []
            if len(found) > _ROWS:
                lines.append(f"  {table}.csv has the rest.")
    return lines + optimum.terminal_lines(results) + trajectory_lines(results.info)
