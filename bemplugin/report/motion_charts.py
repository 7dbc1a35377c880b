"""Charts of how an equilibrium changes along a sweep, and of a trajectory."""

import numpy as np

from bemplugin.report.axes import ChartAxis
from bemplugin.report.colours import LINES
from bemplugin.report.curves import Chart, Trace
from bemplugin.report.formatting import PN_PER_UM, shortened
from bemplugin.report.sweep_grid import FoldedSweep
from bemplugin.results.archive import Archive
from bemplugin.results.trajectories import Glimpse

# The label, the column, its error's, and the unit with its size. An axis goes in the braces.
_AT_REST = (
    ("Orbit rate", "orbit_rad_s", "orbit_error_rad_s", "rad/s", 1.0),
    ("Stiffness k_{}", "k{}_N_m", "k_error_N_m", "pN/µm", PN_PER_UM),
    ("Equilibrium {}", "{}_m", "position_error_m", "m", 1.0),
    ("Corner f_{}", "corner_{}_Hz", "corner_{}_error_Hz", "Hz", 1.0),
    ("Escape work W_{}", "escape_{}_kT", "escape_{}_error_kT", "kT", 1.0),
    ("Spin Ω_{}", "spin_{}_rad_s", "spin_error_rad_s", "rad/s", 1.0),
)
_SLIGHT = 1e-3  # of a value, where there is no estimate


def _changes(trace: Trace) -> bool:
    assert trace.errors is not None
    doubts = np.where(np.isnan(trace.errors), _SLIGHT * abs(trace.values), trace.errors)
    return bool(np.fmax.reduce(trace.values - doubts) > np.fmin.reduce(trace.values + doubts))


def equilibrium_charts(archive: Archive, source: int, sweep: FoldedSweep) -> list[Chart]:
    """Of the figures that change by more than their errors along the longest axis."""
    if "equilibrium" not in archive.tables or not sweep.axes:
        return []
    grid, (points, held), charts = archive.table("equilibrium"), sweep.cut(0), []
    for *patterns, unit, size in _AT_REST:
        for label, column, error in dict.fromkeys(tuple(p.format(a) for p in patterns) for a in "xyz"):
            if column not in grid.variables:
                continue
            values, errors = grid[column][points, source], grid.optional(error, like=column)[points, source]
            traces = [
                Trace(colour, values[:, n] / size, errors=errors[:, n] / size, name=name)
                for n, (name, colour) in enumerate(zip(grid["body"].tolist(), LINES, strict=False))
            ]
            charts += [Chart(label, unit, sweep.axes[0], traces, held)] * any(map(_changes, traces))
    return charts


def time_chart(track: Glimpse, axis: int, subject: str) -> Chart:
    own = zip(LINES, track.positions[..., axis].T, track.bodies, strict=False)
    traces = [Trace(colour, values, name=shortened(name)) for colour, values, name in own]
    return Chart("xyz"[axis], "m", ChartAxis("t", "s", track.times), traces, subject)
