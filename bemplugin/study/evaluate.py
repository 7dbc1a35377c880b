"""Solving points of a plan. Which others a point is solved with changes it by far less than its error."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby

from bemplugin.results.point_result import Record
from bemplugin.solver.reduced import NotReducible
from bemplugin.study.bands import FEWEST_FREQUENCIES
from bemplugin.study.plan import Plan, Point, SourceGroup
from bemplugin.study.point.band_solver import BandSolver, noting_reuse
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.scene_solver import SceneSolver
from bemplugin.study.point.solve_point import SolvedGroup
from bemplugin.study.point.stage import Stage
from bemplugin.threads import limited_threads


def _viewed_steps(plan: Plan, batch: SourceGroup, first_frequency: bool) -> set[int]:
    views = plan.scenario.outputs.views
    return set(batch.steps) if views else {0} if views is None and first_frequency else set()


def _by_batch(plan: Plan, indices: Sequence[int]) -> Iterator[tuple[SourceGroup, list[list[Point]]]]:
    """With its points at each frequency."""
    points = (plan.points[index] for index in indices)
    for batch, members in groupby(points, lambda point: plan.batch_of[point.step]):
        yield batch, [list(same) for _, same in groupby(members, lambda point: point.index - point.step)]


def _records(plan: Plan, points: list[Point], solved: Solved, solver: SceneSolver) -> list[Record]:
    batch, first = plan.batch_of[points[0].step], points[0].index - points[0].step
    viewed = _viewed_steps(plan, batch, first_frequency=first == 0)
    group = SolvedGroup(batch, solved, viewed, lambda step: Stage(plan, first + step, solver=solver))
    return [noting_reuse(group.record(point.index, point.step), solved) for point in points]


def evaluate(
    plan: Plan, indices: Sequence[int], threads: int | None = None
) -> Iterator[tuple[int, Record | Exception]]:
    """For points of one of `work_groups`, in order. A point that fails gives its error, and others go on."""
    band = BandSolver(plan, lambda within, omega, batch: SceneSolver(within, omega).solve(batch))
    solver_at = lru_cache(maxsize=1)(partial(SceneSolver, plan))
    for batch, frequencies in _by_batch(plan, indices):
        for done, points in enumerate(frequencies, 1):
            outcomes: Sequence[Record | Exception]
            omega = points[0].omega
            try:
                with limited_threads(threads):
                    if len(frequencies) >= FEWEST_FREQUENCIES:
                        solver_at.cache_clear()
                        solved = band.solve(omega, batch, len(frequencies) - done)
                    else:
                        band.forget()
                        solved = solver_at(omega).solve(batch)
                    try:
                        outcomes = _records(plan, points, solved, solver_at(omega))
                    except NotReducible:  # the optimum solves its sum of sources, which the basis may refuse
                        outcomes = []
                    del solved  # and its matrices, before the next ones are made
                    outcomes = outcomes or _records(plan, points, band.direct(omega, batch), solver_at(omega))
            except Exception as error:
                outcomes = [error] * len(points)
            yield from zip((point.index for point in points), outcomes, strict=True)
