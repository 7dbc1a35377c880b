"""Which frequencies are solved together, each reusing the work of the others. The plan alone decides."""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from bemplugin.bem.domain import Domain
from bemplugin.green.echo import Echo
from bemplugin.solver.reduced import is_reducible
from bemplugin.study.plan import Plan

FEWEST_FREQUENCIES = 16  # under which nearly all of them would need a full solve anyway

_MOST_SOURCES = 8  # each brings basis vectors of its own, and with more the loads take most of the time
_WIDEST_PHASE = 4.0  # the change of k across a band times a body's diameter: some ten anchors follow that
_SKIN_DEPTHS = 3.0  # beyond which a metal's kernel no longer matters
_ANCHORS, _ANCHORS_PER_RADIAN = 4.0, 1.5  # these four are typical counts
_FULL_SOLVES, _FULL_SOLVES_PER_RADIAN = 9.0, 2.0
_SECONDS_PER_POINT, _SECONDS_PER_UNKNOWN = 4e-3, 1e-5  # of a reduced solve, as `Strategy.seconds` counts
_WORTHWHILE = 0.7  # of the direct time, which leaves a margin for so rough a prediction
_MOST_LOOKED_AT = 1000  # frequencies, which keeps planning quick. Each stands for its neighbours
_SPREAD_FIRST = 48  # frequencies, after which the order no longer matters


class Band(NamedTuple):
    frequencies: list[int]  # their places in the spectrum
    phase: float


def _phases(domain: Domain, first: Domain) -> Iterator[float]:
    """By how much each kernel's phase across each body differs between two frequencies."""
    for index, (interface, other) in enumerate(zip(domain.interfaces, first.interfaces, strict=True)):
        for one, two in ((domain.outside(index), first.outside(index)), (interface.inside, other.inside)):
            if one and two:
                decay = min(one.wavenumber.imag, two.wavenumber.imag) + 1e-300
                reach = min(2 * interface.shape.ball[1], _SKIN_DEPTHS / decay)
                yield abs(one.wavenumber - two.wavenumber) * reach


def _may_reuse(plan: Plan) -> bool:
    scenario, outputs = plan.scenario, plan.scenario.outputs
    return (
        len(plan.groups) >= FEWEST_FREQUENCIES
        and scenario.solver.spectrum == "auto"
        and not any(body.multipole for body in scenario.bodies)
        and not (outputs.stiffness or outputs.equilibrium or outputs.tmatrix)  # which need full solves
        and all(len(batch.sources) <= _MOST_SOURCES for batch in plan.batches)
    )


def _bands(plan: Plan) -> Iterator[Band]:
    if not _may_reuse(plan):
        return
    omegas = [plan.points[group[0]].omega for group in plan.groups]
    arrangement, band, first = plan.batches[0].arrangement, Band([], 0.0), None
    for neighbours in np.array_split(np.argsort(omegas, kind="stable"), min(len(omegas), _MOST_LOOKED_AT)):
        domain = arrangement.domain(plan.scenario, omegas[neighbours[0]])
        if not is_reducible(domain, plan.heaviest):
            continue
        if first is None or domain.care != first.care or max(_phases(domain, first)) > _WIDEST_PHASE:
            yield band
            band, first = Band([], 0.0), domain
        band.frequencies.extend(neighbours.tolist())
        band = band._replace(phase=max(band.phase, *_phases(domain, first)))
    yield band


def _saved_seconds(plan: Plan, band: Band, frequencies: float) -> float:
    """By reuse, with so many frequencies for each step. Zero where it is not worth while."""
    if frequencies < FEWEST_FREQUENCIES:
        return 0.0
    strategy, meshes, placements = plan.heaviest, len(plan.pilots), len(plan.batches)
    anchors = _ANCHORS + _ANCHORS_PER_RADIAN * band.phase
    if strategy.memory_bytes + (anchors + 1) * strategy.block_bytes > plan.memory.limit:
        return 0.0
    whole = strategy.seconds(len(plan.batches[0].sources))
    of_stack = {key for key in strategy.keys if isinstance(key.green, Echo)}
    own = strategy.assembly_seconds(key for key in strategy.keys - of_stack if key.pose is None)
    echoes = strategy.assembly_seconds(of_stack)
    # A direct sweep keeps each body's own blocks from step to step, and its factors if they are its own too.
    apart = not echoes and all(len(group.sizes) == 1 for group in strategy.groups)
    kept = own + strategy.factorising_seconds * apart
    direct = frequencies * (meshes * kept + placements * (whole - kept))
    full_solves = (_FULL_SOLVES + _FULL_SOLVES_PER_RADIAN * band.phase) * (whole - own - echoes)
    each = echoes + _SECONDS_PER_POINT + _SECONDS_PER_UNKNOWN * strategy.unknowns
    fast = meshes * anchors * own + placements * (full_solves + frequencies * each)
    return direct - fast if fast < _WORTHWHILE * direct else 0.0


def saved_share(plan: Plan) -> float:
    """Of the time that solving every point afresh would take. A sample of the plan will do."""
    saved = sum(_saved_seconds(plan, band, len(band.frequencies)) for band in _bands(plan))
    solves = len(plan.groups) * len(plan.batches)
    return saved and saved / (solves * plan.heaviest.seconds(len(plan.batches[0].sources)))


def _spread_out(omegas: list[float]) -> list[int]:
    """Leja's order: each as far from those before it as can be, which suits both anchors and a basis."""
    values, order, distances = np.array(omegas), [0], np.zeros(len(omegas))
    while len(order) < min(len(values), _SPREAD_FIRST):
        distances += np.log(abs(values - values[order[-1]]) + 1e-300)
        distances[order[-1]] = -np.inf
        order.append(int(distances.argmax()))
    return order + sorted(set(range(len(values))) - set(order))


def work_groups(plan: Plan, stored: Container[int] = ()) -> list[list[int]]:
    """The missing points, as whole bands where that saves time, and otherwise by frequency."""
    missing = {n: [index for index in group if index not in stored] for n, group in enumerate(plan.groups)}
    groups = []
    for band in _bands(plan):
        frequencies = [frequency for frequency in band.frequencies if missing[frequency]]
        points = sum(len(missing[frequency]) for frequency in frequencies)
        steps = {plan.points[index].step for frequency in frequencies for index in missing[frequency]}
        if not _saved_seconds(plan, band, points / max(1, len(steps))):
            continue
        by_batch = defaultdict(list)
        for n in _spread_out([plan.points[missing[frequency][0]].omega for frequency in frequencies]):
            for index in missing.pop(frequencies[n]):
                by_batch[plan.batch_of[plan.points[index].step]].append(index)
        # The tightest step of each mesh comes first, since it decides how fine that must be.
        rank = {meshes: n for n, meshes in enumerate(plan.pilots)}
        order = sorted(
            by_batch,
            key=lambda each: (
                rank[each.arrangement.meshes],
                each is not plan.pilots[each.arrangement.meshes],
            ),
        )
        groups.append([index for batch in order for index in by_batch[batch]])
    return groups + [group for group in missing.values() if group]
