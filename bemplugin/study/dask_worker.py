"""The part of a sweep that runs on a Dask worker."""

import pickle
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from bemplugin.errors import BempluginError, InputError, SolverError
from bemplugin.results.messages import describe
from bemplugin.study.motion.tracks import Follower, Job, next_leg
from bemplugin.study.run_info import code_version
from bemplugin.study.schedule import Outcome, Outcomes, solve_group
from bemplugin.study.setup.machine import memory_for, usable_bytes

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan

_REPORT_SECONDS = 0.5
_SHARE_OF_DASK_LIMIT = 0.75  # Dask pauses a worker at 0.8


@dataclass
class _Bench:
    """The group under way, kept between tasks so that its factorisation is made once."""

    run: str | None = None
    plan: Any = None
    remaining: list[int] = field(default_factory=list)
    outcomes: Outcomes | None = None
    followers: list[Follower] = field(default_factory=list)

    def drop_group(self) -> None:
        if self.outcomes is not None:
            self.outcomes.close()
        self.remaining, self.outcomes, self.followers = [], None, []


_bench = _Bench()
# A task uses all of its worker's threads, so only one may run at a time.
_turn = threading.Lock()


def _portable(outcome: tuple[Any, Any]) -> tuple[Any, Any]:
    """Not every exception survives pickling, and its traceback would carry the matrices along."""
    index, result = outcome
    if isinstance(result, Exception):
        return index, (InputError if isinstance(result, InputError) else SolverError)(describe(result))
    return outcome


def worker_bytes(dask_worker: Any = None) -> float:
    """The memory that a solve can use here, by Dask's limit and by the machine's or the job's."""
    from distributed import get_worker

    limit = (dask_worker or get_worker()).memory_manager.memory_limit
    return min(usable_bytes(), _SHARE_OF_DASK_LIMIT * limit) if limit else usable_bytes()


def _within_own_memory(plan: "Plan") -> "Plan":
    """A worker that joined after the plan was made may be smaller than those it was made for."""
    own = memory_for(plan.scenario, worker_bytes())
    return replace(plan, memory=own) if own.limit < plan.memory.limit else plan


def _prepare(run: str, version: str, pickled_plan: bytes) -> int:
    """Puts the run's plan on the bench. Returns the worker's threads."""
    from distributed import get_worker

    worker = get_worker()
    if version != code_version():
        raise BempluginError(
            f"the worker {worker.address} has bemplugin {code_version()}, but this machine has {version}. "
            "Install the same one everywhere."
        )
    if _bench.run != run:
        _bench.drop_group()
        _bench.run, _bench.plan = run, _within_own_memory(pickle.loads(pickled_plan))
    return worker.state.nthreads


def follow(run: str, version: str, pickled_plan: bytes, jobs: list[Job]) -> list[tuple[Job, Any]]:
    """The next leg of one trajectory."""
    with _turn:
        threads = _prepare(run, version, pickled_plan)
        return [_portable((job, next_leg(_bench.plan, job, _bench.followers, threads))) for job in jobs]


def advance(run: str, version: str, pickled_plan: bytes, indices: list[int]) -> list[Outcome]:
    """Solve the first few of these points, and return soon so that they can be stored."""
    with _turn:
        threads = _prepare(run, version, pickled_plan)
        if _bench.remaining != indices:
            _bench.drop_group()
        if _bench.outcomes is None:
            _bench.outcomes = solve_group(_bench.plan, indices, threads)
        deadline = time.monotonic() + _REPORT_SECONDS
        batch = []
        for outcome in _bench.outcomes:
            batch.append(_portable(outcome))
            if time.monotonic() > deadline:
                break
        _bench.remaining = indices[len(batch) :]
        if not _bench.remaining:
            _bench.drop_group()
        return batch


def forget(run: str) -> None:
    """Free what a run left here. A busy worker is not waited for: its next task frees it."""
    if _turn.acquire(blocking=False):
        if _bench.run == run:
            with suppress(Exception):
                _bench.drop_group()
            _bench.run = _bench.plan = None
        _turn.release()
