"""The binding force of each pair along a sweep: where it vanishes, and its charts."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.report.axes import ChartAxis
from bemplugin.report.colours import LINES
from bemplugin.report.curves import Chart, Trace
from bemplugin.report.formatting import length, shortened, si, si_range
from bemplugin.report.load_table import LoadTable, Tables
from bemplugin.report.sweep_grid import FoldedSweep, value_at, value_of

MEANING = "Half the difference of the two forces along the line between the centres; negative attracts."
FIGURES = ["pair", "separation", "force", "error", "effect"]
ZERO_FIGURES = ["pair", "at", "zero", "near", "between"]

_SIDEWAYS = (
    0.02  # a step counts as along the pair's axis while all but this share of it changes the separation
)


class Zero(NamedTuple):
    kind: str
    place: float  # in samples from the first
    between: tuple[int, int]  # the nearest samples whose signs are certain


def zeros_of(forces: Reals, errors: Reals, separations: Reals | None) -> list[Zero]:
    """Where the force passes from beyond its error on one side of zero to beyond it on the other.

    `separations` are given where the samples move the pair along its axis, so that a zero is an equilibrium.
    """
    certain = np.flatnonzero(abs(forces) > np.nan_to_num(errors))
    turns = np.flatnonzero(np.diff(np.sign(forces[certain])))
    zeros = []
    for first, last in zip(certain[turns].tolist(), certain[turns + 1].tolist(), strict=True):
        if np.isnan(stretch := forces[first : last + 1]).any():
            continue
        before = first + int(np.flatnonzero(np.diff(np.sign(stretch)))[0])
        place = before + forces[before] / (forces[before] - forces[before + 1])
        kind = "sign change"
        if separations is not None:
            falls = (forces[last] < 0) == (separations[last] > separations[first])
            kind = "stable" if falls else "unstable"
        zeros.append(Zero(kind, float(place), (first, last)))
    return zeros


def _at(values: Reals, zero: Zero) -> float:
    before = min(int(zero.place), len(values) - 2)
    return float(values[before] + (zero.place - before) * (values[before + 1] - values[before]))


class Pair(NamedTuple):
    """Under one source. Arrays run over the points."""

    name: str
    separations: Reals
    forces: Reals
    errors: Reals  # NaN where there is no estimate
    offsets: Reals  # (points, 3), from one body's origin to the other's

    def moves_along_axis(self, line: Integers) -> bool:
        line = line[np.isfinite(self.separations[line])]
        steps, moves = (
            np.diff(self.separations[line]),
            np.linalg.norm(np.diff(self.offsets[line], axis=0), axis=1),
        )
        one_way = len(steps) > 0 and ((steps > 0).all() or (steps < 0).all())
        return bool(one_way and (abs(abs(steps) - moves) < _SIDEWAYS * moves).all())

    def zeros(self, line: Integers) -> list[Zero]:
        separations = self.separations[line] if self.moves_along_axis(line) else None
        return zeros_of(self.forces[line], self.errors[line], separations)

    def figures(self, points: slice) -> list[str]:
        """`FIGURES`, as ranges over several points."""
        separations, forces, errors = (a[points] for a in (self.separations, self.forces, self.errors))
        signs = set(np.sign(forces[abs(forces) > np.nan_to_num(errors)]).tolist())
        ends = dict.fromkeys(length(end.reduce(separations)) for end in (np.fmin, np.fmax))
        error = si(np.fmax.reduce(errors), "N", 2)
        return [
            self.name,
            " to ".join(ends),
            si_range(np.fmin.reduce(forces), np.fmax.reduce(forces), "N"),
            error and f"± {error}",
            " and ".join("attracts" if sign < 0 else "repels" for sign in sorted(signs))
            or "within its error",
        ]


def pairs_in(stored: Tables, loads: LoadTable, source: int) -> list[Pair]:
    """Those that have a force, from the strongest down. Earlier releases stored none."""
    if "binding" not in stored.tables:
        return []
    grid, pairs = stored.table("binding"), []
    origins = np.stack([loads.values(f"{axis}_m")[:, 0] for axis in "xyz"], axis=-1)
    for (n, body), (m, partner) in itertools.product(
        *(enumerate(grid[d].tolist()) for d in ("body", "partner"))
    ):
        separations, forces, errors = (
            grid[name][:, source, n, m] for name in ("separation_m", "force_N", "force_error_N")
        )
        if not np.isnan(forces).all():
            offsets = origins[:, loads.names.index(partner)] - origins[:, loads.names.index(body)]
            name = f"{shortened(body)} and {shortened(partner)}"
            pairs.append(
                Pair(name, separations, forces, np.where(np.isfinite(errors), errors, np.nan), offsets)
            )
    return sorted(pairs, key=lambda pair: -np.nanmax(abs(pair.forces)))


def _chart_axis(pair: Pair, own: ChartAxis, lines: Integers) -> ChartAxis:
    """The separation, if every one of the lines moves the pair along its axis through the same places."""
    separations = np.fmax.reduce(pair.separations[lines])
    same = not (abs(pair.separations[lines] - separations) > 1e-6 * separations).any()
    if same and np.isfinite(separations).all() and any(map(pair.moves_along_axis, lines)):
        return ChartAxis("separation", "m", separations)
    return own


def _family(pair: Pair, along: ChartAxis, lines: Integers, names: list[str], held: str) -> Chart:
    """A curve for each line, or for a spread of them with the strongest."""
    order = np.argsort(along.values, kind="stable")
    along, lines = ChartAxis(along.label, along.unit, along.values[order]), lines[:, order]
    shown = np.linspace(0, len(lines) - 1, min(len(lines), len(LINES))).round().astype(int)
    strongest = np.nan_to_num(abs(pair.forces[lines])).max(axis=1).argmax()
    shown[abs(shown - strongest).argmin()] = strongest
    traces = [
        Trace(
            colour,
            pair.forces[lines[n]],
            errors=pair.errors[lines[n]],
            name=names[n],
            zeros=[(zero.kind, _at(along.values, zero)) for zero in pair.zeros(lines[n])],
        )
        for n, colour in zip(shown, LINES, strict=False)
    ]
    return Chart("Binding force", "N", along, traces, ", ".join(filter(None, [pair.name, held])))


def binding_charts(pair: Pair, sweep: FoldedSweep) -> list[Chart]:
    """Along the two longest axes, or the longest and one that parts the pair. That one comes first.

    A second axis of two values has no chart, since the first chart's two curves say it all.
    """
    if not sweep.axes:
        return []
    parting = [n for n in range(len(sweep.axes)) if pair.moves_along_axis(sweep.cut(n)[0])]
    free = sorted(list(dict.fromkeys([*parting[:1], *range(len(sweep.axes))]))[:2])
    points, held = sweep.cut(*free)
    if len(free) == 1:
        return [_family(pair, _chart_axis(pair, sweep.axes[0], points[None]), points[None], [""], held)]
    lines = points.T, points
    axes = [_chart_axis(pair, sweep.axes[n], each) for n, each in zip(free, lines, strict=True)]
    charts = [
        _family(pair, along, each, [value_at(other, n) for n in range(len(each))], held)
        for along, other, each in zip(axes, axes[::-1], lines, strict=True)
    ]
    first, second = charts[::-1] if parting[:1] == free[1:] else charts
    return [first, second] if len(second.axis.values) > 2 else [first]


def zero_rows(pair: Pair, sweep: FoldedSweep) -> Iterator[list[str]]:
    """`ZERO_FIGURES` along every line of the axis that parts the pair, or else of the longest axis."""
    if not sweep.axes:
        return
    axis = next((n for n in range(len(sweep.axes)) if pair.moves_along_axis(sweep.cut(n)[0])), 0)
    own, others = sweep.axes[axis], sweep.axes[:axis] + sweep.axes[axis + 1 :]
    order = np.argsort(own.values, kind="stable")
    own, lines = (
        ChartAxis(own.label, own.unit, own.values[order]),
        np.moveaxis(sweep.points, axis, -1)[..., order],
    )
    for where in np.ndindex(lines.shape[:-1]):
        for zero in pair.zeros(line := lines[where]):
            along = (
                own if zero.kind == "sign change" else ChartAxis("separation", "m", pair.separations[line])
            )
            ends = sorted(along.values[list(zero.between)])
            yield [
                pair.name,
                ", ".join(map(value_at, others, where)),
                zero.kind,
                f"{along.label} = {value_of(along, _at(along.values, zero))}",
                " and ".join(value_of(along, end) for end in ends),
            ]
