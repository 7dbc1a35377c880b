"""Carrying a plan through: solve the points that are missing, store each, write the files."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from bemplugin.results.messages import describe
from bemplugin.results.results import Results
from bemplugin.results.store import PointStore
from bemplugin.results.summary import summarise
from bemplugin.results.write import Outline, write_results
from bemplugin.study.bands import work_groups
from bemplugin.study.motion.journeys import open_trajectories, travel
from bemplugin.study.motion.tracks import Tracker, tracks_in_process
from bemplugin.study.outline import point_columns, tmatrix_files
from bemplugin.study.run_info import run_info
from bemplugin.study.schedule import Schedule

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan

Progress = Callable[[int, int], None]
"""Called with the number of points that are done and the number in all."""

_log = logging.getLogger("bemplugin")


def _solve_missing(plan: "Plan", store: PointStore, schedule: Schedule, progress: Progress) -> dict[int, str]:
    """Returns why points failed. They are not stored, so the next run tries them again."""
    stored = set(store.finished())
    failures: dict[int, str] = {}
    progress(len(stored), len(plan.points))
    with closing(schedule(plan, work_groups(plan, stored))) as outcomes:
        for done, (index, outcome) in enumerate(outcomes, len(stored) + 1):
            if isinstance(outcome, Exception):
                failures[index] = describe(outcome)
                _log.debug("Point %d failed.", index, exc_info=outcome)
                if len(failures) == len(plan.points):
                    raise outcome
            else:
                store.add(outcome)
            progress(done, len(plan.points))
            del outcome  # an error's traceback holds the failed solve's matrices
    return failures


def run_plan(
    plan: "Plan",
    store: PointStore,
    folder: Path | None,
    schedule: Schedule,
    progress: Progress,
    plan_seconds: float = 0.0,
    tracker: Tracker = tracks_in_process,
) -> Results:
    if reused := len(store.finished()):
        _log.info("Reusing %d of %d points from %s.", reused, len(plan.points), folder)
    start = time.perf_counter()
    failures = _solve_missing(plan, store, schedule, progress)
    seconds = {"plan": plan_seconds, "solve": time.perf_counter() - start}
    summary = summarise(store, several_points=len(plan.points) > 1)
    with ExitStack() as stack:
        trajectories, journeys = None, None
        if plan.scenario.dynamics:
            trajectories = stack.enter_context(closing(open_trajectories(plan, store)))
            start = time.perf_counter()
            journeys = travel(plan, trajectories, tracker, failures.keys(), summary.warnings)
            seconds["dynamics"] = time.perf_counter() - start
        info = run_info(plan, summary, failures, reused, seconds)
        if journeys:
            info |= {"tables": [*info["tables"], "trajectory"], "trajectories": journeys}
        files = tmatrix_files(plan, summary.tmatrix_points, store)
        outline = Outline(info, point_columns(plan), summary.tables, plan.surfaces(), files, trajectories)
        return write_results(outline, store, folder)
