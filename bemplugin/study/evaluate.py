"""Solving points of a plan. A point's result does not depend on which others are solved with it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from bemplugin.results.point_result import Record
from bemplugin.study.plan import Plan, SourceGroup
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import Ladder, Refined
from bemplugin.study.point.solve_point import SolvedGroup
from bemplugin.threads import limited_threads


class Frequency:
    """What the points of one frequency share."""

    def __init__(self, plan: Plan, omega: float) -> None:
        self._plan, self.bench = plan, FrequencySolver.empty(plan.scenario, omega)
        self._ladder: tuple[SourceGroup, Ladder] | None = None

    def refined(self, batch: SourceGroup) -> Refined | None:
        """None unless the scenario sets a tolerance."""
        if not (tolerance := self._plan.scenario.tolerance):
            return None
        pilot = self._plan.pilots[batch.layout.meshes]
        if self._ladder is None or self._ladder[0] is not pilot:
            self._ladder = None  # frees its matrices first
            self._ladder = pilot, Ladder(self.bench.beside(), pilot.layout, pilot.sources, tolerance)
        return self._ladder[1].solve(batch.layout, batch.sources)


def _viewed_steps(plan: Plan, batch: SourceGroup, first_frequency: bool) -> set[int]:
    views = plan.scenario.outputs.views
    return set(batch.steps) if views else {0} if views is None and first_frequency else set()


def evaluate(
    plan: Plan, indices: Sequence[int], threads: int | None = None
) -> Iterator[tuple[int, Record | Exception]]:
    """For points of one group, in order. A point that fails gives its error, and the others go on."""
    frequency = Frequency(plan, plan.points[indices[0]].omega)
    for batch, members in groupby(
        (plan.points[index] for index in indices), lambda point: plan.batch_of[point.step]
    ):
        points = list(members)
        outcomes: list[Record | Exception]
        try:
            with limited_threads(threads):
                viewed = _viewed_steps(plan, batch, first_frequency=points[0].index == points[0].step)
                solved = SolvedGroup(frequency.bench, batch, frequency.refined(batch), viewed)
                outcomes = [solved.record(point.index, point.step) for point in points]
        except Exception as error:
            outcomes = [error] * len(points)
        yield from zip((point.index for point in points), outcomes, strict=True)
