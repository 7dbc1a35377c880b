"""Solving groups of points in this process."""

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from bemplugin.results.point_result import Record

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan

Outcome = tuple[int, Record | Exception]
Outcomes = Generator[Outcome, None, None]
Schedule = Callable[["Plan", list[list[int]]], Outcomes]
"""Solves the groups somewhere, and yields one outcome for each point, in any order."""


def solve_group(plan: "Plan", indices: list[int], threads: int | None) -> Outcomes:
    """One outcome for every point, even where what the group shares fails."""
    from bemplugin.study.evaluate import evaluate

    solved = 0
    try:
        for outcome in evaluate(plan, indices, threads):
            solved += 1
            yield outcome
    except Exception as error:
        for index in indices[solved:]:
            yield index, error


def in_process(plan: "Plan", groups: list[list[int]], threads: int | None = None) -> Outcomes:
    for group in groups:
        yield from solve_group(plan, group, threads)
