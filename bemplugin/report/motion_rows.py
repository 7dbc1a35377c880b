"""What the terminal and the page say of traps, drag and motion. `at` is a point, source and body."""

import math
from typing import Any

import numpy as np

from bemplugin.report.formatting import PN_PER_UM, si, with_error
from bemplugin.results.netcdf import LabelledTable
from bemplugin.text import counted

HOLDING = ["along", "stiffness (pN/µm)", "efficiency Q", "corner (Hz)", "escape work (kT)"]
DRAG = [*(f"{axis} (nN s/m)" for axis in "xyz"), *(f"about {axis} (pN nm s)" for axis in "xyz"), "±"]
_DRAG_UNITS = np.repeat([1e-9, 1e-21], 3)


def _value(grid: LabelledTable, name: str, at: tuple[int, ...]) -> float:
    return float(grid[name][at]) if name in grid.variables else math.nan


def holding_rows(grid: LabelledTable, at: tuple[int, ...]) -> list[list[str]]:
    """For each axis that has more to say than its stiffness."""
    rows = []
    for axis in "xyz":
        stems = (f"efficiency_{axis}{{}}", f"corner_{axis}{{}}_Hz", f"escape_{axis}{{}}_kT")
        cells = [
            with_error(*(_value(grid, stem.format(part), at) for part in ("", "_error"))) for stem in stems
        ]
        stiffness = with_error(
            *(_value(grid, name, at) / PN_PER_UM for name in (f"k{axis}_N_m", "k_error_N_m"))
        )
        rows += [[axis, stiffness, *cells]] * any(cells)
    return rows


def turning(grid: LabelledTable, at: tuple[int, ...]) -> str:
    """How fast the body orbits and spins, where it does and there is a fluid to say."""
    spin = math.hypot(*(_value(grid, f"spin_{axis}_rad_s", at) for axis in "xyz"))
    rates = {"orbit": _value(grid, "orbit_rad_s", at), "spin": spin}
    errors = {name: _value(grid, f"{name}_error_rad_s", at) for name in rates}
    moving = "state" in grid.variables and grid["state"][at].endswith(("orbit", "spin"))
    return " and ".join(
        f"{name}s at {with_error(rate, errors[name])} rad/s"
        for name, rate in rates.items()
        if moving and abs(rate) > np.nan_to_num(errors[name])
    )


def drag_cells(grid: LabelledTable, at: tuple[int, ...]) -> list[str]:
    """The diagonal, and its relative error."""
    own = grid["moved_body"].tolist().index(grid["body"][at[2]])
    values, errors = (np.diag(grid[name][at][:, own]) for name in ("value", "error"))
    if np.isnan(values).all():
        return [""] * len(DRAG)
    percent = 100 * (errors / values).max()
    return [
        *(f"{value:.4g}" for value in values / _DRAG_UNITS),
        f"{percent:.1g}%" if percent > 1e-3 else "<0.001%",
    ]


def trajectory_lines(info: dict[str, Any]) -> list[str]:
    if not (found := info.get("trajectories")):
        return []
    dynamics = info["scenario"]["dynamics"]
    duration = (found["frames"] - 1) * dynamics["every"] * dynamics["step"]
    return [
        "",
        f"Motion: {counted(found['count'], 'trajectory', 'trajectories')} of "
        f"{counted(len(dynamics['bodies']), 'body', 'bodies')} over {si(duration, 's', 3)}, "
        f"in {found['frames']:,} frames. See trajectory.csv, and the animation in report.html.",
    ]
