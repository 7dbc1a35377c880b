"""Solving points of a plan. A point's result does not depend on which others are solved with it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from bemplugin.results.point_result import Record
from bemplugin.study.plan import Plan, SourceGroup
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import Ladder, Solved
from bemplugin.study.point.solve_point import SolvedGroup
from bemplugin.threads import limited_threads


class Ladders:
    """What the points of one frequency share."""

    def __init__(self, plan: Plan, omega: float) -> None:
        self._plan, self._solver = plan, FrequencySolver.empty(plan.scenario, omega, plan.memory)
        self._ladder: tuple[SourceGroup, Ladder] | None = None

    def solve(self, batch: SourceGroup) -> Solved:
        pilot = self._plan.pilots[batch.arrangement.meshes]
        if self._ladder is None or self._ladder[0] is not pilot:
            self._ladder = None  # frees its matrices first, but for those that the next meshes share
            self._ladder = pilot, Ladder(self._solver, pilot.arrangement, pilot.sources)
        return self._ladder[1].solve(batch.arrangement, batch.sources)


def _viewed_steps(plan: Plan, batch: SourceGroup, first_frequency: bool) -> set[int]:
    views = plan.scenario.outputs.views
    return set(batch.steps) if views else {0} if views is None and first_frequency else set()


def evaluate(
    plan: Plan, indices: Sequence[int], threads: int | None = None
) -> Iterator[tuple[int, Record | Exception]]:
    """For points of one group, in order. A point that fails gives its error, and the others go on."""
    ladders = Ladders(plan, plan.points[indices[0]].omega)
    for batch, members in groupby(
        (plan.points[index] for index in indices), lambda point: plan.batch_of[point.step]
    ):
        points = list(members)
        outcomes: list[Record | Exception]
        try:
            with limited_threads(threads):
                viewed = _viewed_steps(plan, batch, first_frequency=points[0].index == points[0].step)
                solved = SolvedGroup(batch, ladders.solve(batch), viewed)
                outcomes = [solved.record(point.index, point.step) for point in points]
        except Exception as error:
            outcomes = [error] * len(points)
        yield from zip((point.index for point in points), outcomes, strict=True)
