"""Running a scenario from start to finish."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from bemplugin.errors import InputError
from bemplugin.report.drawing import draw
from bemplugin.report.formatting import duration
from bemplugin.results.access import explained_disk_errors
from bemplugin.results.folder import open_folder
from bemplugin.results.messages import failure_lines, merged
from bemplugin.results.results import Results
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.study.cost import estimate_cost
from bemplugin.study.motion.tracks import Tracker, tracks_in_process
from bemplugin.study.outline import file_names
from bemplugin.study.plan import Plan, make_plan
from bemplugin.study.room import check_room
from bemplugin.study.run_info import identity
from bemplugin.study.runner import Progress, run_plan
from bemplugin.study.schedule import Schedule, in_process
from bemplugin.study.setup.machine import Memory, memory_for

_log = logging.getLogger("bemplugin")


def run(
    scenario: Scenario | str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    client: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Results:
    """Solve every point of a scenario.

    Warnings and failed points go to the logger "bemplugin", and are kept in the results. A failed point
    holds NaN; if every point fails, the error is raised.

    Args:
        scenario: A Scenario, a scenario file, or the name of a shipped scenario.
        folder: Where to write the results; by default they stay in memory. Points of the same scenario
            that are already there are reused, and results of another one are moved into a subfolder.
        overwrite: Discard the results that are already in the folder.
        client: A `dask.distributed.Client`, or a scheduler's address, to spread the work over.
        threads: How many threads to use in this process; by default one a core.
        progress: Called with the number of points that are done and the number in all.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    path = None if folder is None else Path(folder).expanduser()
    with ExitStack() as stack:
        schedule, tracker, on_workers = stack.enter_context(_schedule(client, threads))
        start = time.perf_counter()
        plan = _plan_that_fits(scenario, memory_for(scenario, on_workers), path, overwrite)
        plan_seconds = time.perf_counter() - start
        for warning in merged(plan.warnings):
            _log.warning("%s", warning)
        stack.enter_context(explained_disk_errors(path))
        store = stack.enter_context(open_folder(path, identity(plan), overwrite, file_names(plan)))
        results = run_plan(
            plan, store, path, schedule, progress or (lambda done, total: None), plan_seconds, tracker
        )
        if path is not None:
            draw(results, path)
    _log_problems(results, already_told=plan.warnings)
    return results


def _plan_that_fits(scenario: Scenario, memory: Memory, folder: Path | None, overwrite: bool) -> Plan:
    """A sample comes first, so that a long sweep is refused in seconds rather than after its meshing."""
    plan = make_plan(scenario, memory, sample=True)
    check_room(plan, cost := estimate_cost(plan), folder, overwrite)
    if not plan.is_sample:
        return plan
    meshing = f", of which meshing takes the first {duration(cost.meshing_seconds)}" * bool(
        cost.meshing_seconds
    )
    _log.info(
        "Planning %s steps. The run may take %s%s.",
        f"{scenario.step_count:,}",
        duration(cost.seconds),
        meshing,
    )
    return make_plan(scenario, memory)


@contextmanager
def _schedule(client: Any, threads: int | None) -> Iterator[tuple[Schedule, Tracker, float | None]]:
    """With the memory that the smallest worker can use, if there is a cluster."""
    if threads is not None and not (isinstance(threads, int) and threads >= 1):
        raise InputError(f"threads must be a whole number from 1 up, not {threads!r}")
    if client is None:
        yield partial(in_process, threads=threads), partial(tracks_in_process, threads=threads), None
        return
    if threads is not None:
        raise InputError("threads cannot be set for a cluster: each worker uses the threads it was given")
    from bemplugin.study.dask_schedule import connected, on_cluster, smallest_worker_bytes, tracks_on_cluster

    with connected(client) as connection:
        tracker = partial(tracks_on_cluster, client=connection)
        yield partial(on_cluster, client=connection), tracker, smallest_worker_bytes(connection)


def _log_problems(results: Results, already_told: list[str]) -> None:
    if "estimated_error" not in results.info["checks"]:
        _log.info("No error estimate could be made, because a mesh is fixed at degree 1.")
    for warning in results.warnings:
        if warning not in already_told:
            _log.warning("%s", warning)
    stopped = results.info.get("trajectories", {}).get("stopped", [])
    for line in failure_lines(
        [*results.failures.items(), *((each["point"], each["message"]) for each in stopped)]
    ):
        _log.error("%s", line)
