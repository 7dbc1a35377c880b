"""Solving points of a plan. Which others a point is solved with changes it by far less than its error."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby

from bemplugin.results.point_result import Record
from bemplugin.study.bands import FEWEST_FREQUENCIES
from bemplugin.study.plan import Plan, Point, SourceGroup
from bemplugin.study.point.band_solver import BandSolver, noting_reuse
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


def _by_batch(plan: Plan, indices: Sequence[int]) -> Iterator[tuple[SourceGroup, list[list[Point]]]]:
    """With its points at each frequency."""
    points = (plan.points[index] for index in indices)
    for batch, members in groupby(points, lambda point: plan.batch_of[point.step]):
        yield batch, [list(same) for _, same in groupby(members, lambda point: point.index - point.step)]


def _records(plan: Plan, points: list[Point], solved: Solved) -> list[Record]:
    batch = plan.batch_of[points[0].step]
    viewed = _viewed_steps(plan, batch, first_frequency=points[0].index == points[0].step)
    group = SolvedGroup(batch, solved, viewed)
    return [noting_reuse(group.record(point.index, point.step), solved) for point in points]


def evaluate(
    plan: Plan, indices: Sequence[int], threads: int | None = None
) -> Iterator[tuple[int, Record | Exception]]:
    """For points of one of `work_groups`, in order. A point that fails gives its error, and others go on."""
    band = BandSolver(plan, lambda within, omega, batch: Ladders(within, omega).solve(batch))
    ladders_at = lru_cache(maxsize=1)(partial(Ladders, plan))
    for batch, frequencies in _by_batch(plan, indices):
        for done, points in enumerate(frequencies, 1):
            outcomes: Sequence[Record | Exception]
            try:
                with limited_threads(threads):
                    if len(frequencies) >= FEWEST_FREQUENCIES:
                        ladders_at.cache_clear()
                        solved = band.solve(points[0].omega, batch, len(frequencies) - done)
                    else:
                        band.forget()
                        solved = ladders_at(points[0].omega).solve(batch)
                    outcomes = _records(plan, points, solved)
                    del solved  # and its matrices, before the next ones are made
            except Exception as error:
                outcomes = [error] * len(points)
            yield from zip((point.index for point in points), outcomes, strict=True)
