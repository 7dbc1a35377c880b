"""Which loads deserve a chart along a sweep, and in what order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.report.axes import ChartAxis
from bemplugin.report.binding import Pair, binding_charts
from bemplugin.report.colours import INK, LINES
from bemplugin.report.curves import Chart, Trace
from bemplugin.report.load_table import POWERS, QUANTITIES, LoadTable, Quantity, Where
from bemplugin.report.sweep_grid import FoldedSweep

_SLIGHT = 0.01  # of the greatest change, with each on its natural scale


class Series(NamedTuple):
    name: str
    colour: str
    points: Integers
    row: int


class Ranking(NamedTuple):
    changing: list[Quantity]  # forces and torques, then powers; of each, the greatest change first
    steady: list[Quantity]
    zero: list[Quantity]  # within their errors, or not defined


def _change(loads: LoadTable, quantity: Quantity, where: Where) -> float:
    """As a share of the natural scale."""
    values, scale = (
        loads.values(quantity.column)[where],
        np.fmax.reduce(loads.scale(quantity)[where], axis=None),
    )
    change = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
    scale = scale if scale > 0 else np.fmax.reduce(abs(values), axis=None)
    return float(change / scale) if change > 0 else 0.0


def ranked(loads: LoadTable, places: list[Where], quantities: Sequence[Quantity] = QUANTITIES) -> Ranking:
    # The total's torque is about the lab origin, so it changes with a lever arm that means nothing.
    own = [where for where in places if where[2] != -1] or places
    changes = {
        q: max(_change(loads, q, where) for where in own)
        for q in quantities
        if any(loads.resolved(q, where).any() for where in places)
    }
    least = _SLIGHT * max(changes.values(), default=0.0)
    order = sorted(changes, key=lambda q: (q in POWERS, -changes[q]))
    return Ranking(
        [q for q in order if changes[q] >= least],
        [q for q in order if changes[q] < least],
        [q for q in quantities if q not in changes],
    )


def body_series(loads: LoadTable, source: int, points: Integers) -> list[Series]:
    """Those under the greatest force, with the total if they are all."""
    bodies = loads.strongest(source, len(LINES))
    series = [
        Series(loads.names[body], colour, points, body) for body, colour in zip(bodies, LINES, strict=False)
    ]
    return series + [Series("total", INK, points, -1)] * (1 < len(bodies) == len(loads.bodies))


def load_chart(
    loads: LoadTable,
    quantity: Quantity,
    source: int,
    axis: ChartAxis,
    series: list[Series],
    subject: str = "",
) -> Chart:
    lorentz, overlap = loads.values(quantity.column), loads.values(quantity.column, "overlap")
    traces = []
    for name, colour, points, row in series:
        where = points, source, row
        second = None if loads.one_route else overlap[where]
        traces.append(Trace(colour, lorentz[where], second, loads.errors(quantity, where), name))
    return Chart(quantity.label, quantity.unit, axis, traces, subject)


def leading_charts(loads: LoadTable, pairs: list[Pair], source: int, sweep: FoldedSweep) -> list[Chart]:
    """The binding force of the strongest pair, and the loads that change along the longest axis."""
    if not (sweep.axes and loads.bodies):
        return []
    points, held = sweep.cut(0)
    series = body_series(loads, source, points)
    changing = ranked(loads, [(points, source, each.row) for each in series]).changing
    return [
        *(binding_charts(pairs[0], sweep) if pairs else ()),
        *(load_chart(loads, quantity, source, sweep.axes[0], series, held) for quantity in changing),
    ]
