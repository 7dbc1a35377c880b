"""Spreading a sweep over a Dask cluster. The plan goes out and records come back over Dask alone."""

import logging
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from bemplugin.errors import BempluginError, InputError, SolverError
from bemplugin.results.messages import describe
from bemplugin.study.dask_worker import advance, follow, forget, worker_bytes
from bemplugin.study.motion.tracks import Job, Legs, sequel
from bemplugin.study.run_info import code_version
from bemplugin.study.schedule import Outcomes

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0

_log = logging.getLogger("bemplugin")


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The caller's Client as it is, or one of our own to a scheduler's address."""
    try:
        from distributed import Client
    except ImportError as error:
        raise BempluginError(
            'running on a cluster needs Dask. Install the extra "distributed", '
            'or run: pip install "dask[distributed]"'
        ) from error
    if isinstance(client, Client):
        yield client
        return
    # Dask would start a cluster of its own for an empty address.
    if not isinstance(client, str) or not client.strip():
        raise InputError(f"expected a Dask Client or a scheduler's address, not {client!r}")
    try:
        own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{client!r} is not a scheduler's address like tcp://host:8786: {error}") from error
    except (OSError, TypeError, RuntimeError) as error:
        raise BempluginError(f"cannot reach the Dask scheduler at {client}: {error}") from error
    try:
        yield own
    finally:
        with suppress(OSError):
            own.close(timeout=_CONNECT_SECONDS)


@contextmanager
def _explained_failures() -> Iterator[None]:
    try:
        yield
    except BempluginError:
        raise
    except Exception as error:
        raise BempluginError(
            f"the Dask cluster failed ({describe(error)}). Check that its scheduler is up and that "
            "every worker has the same bemplugin installed."
        ) from error


def smallest_worker_bytes(client: Any) -> float:
    """The memory that every worker can use. With no worker yet, it waits for the first."""
    with _explained_failures():
        if sizes := client.run(worker_bytes):
            return float(min(sizes.values()))
        _log.info("Waiting for the cluster's workers.")
        return float(client.submit(worker_bytes, pure=False).result())  # a task wakes an adaptive cluster


def split_largest(groups: deque[list[int]], wanted: int) -> None:
    """Halve groups until there are enough. Each half pays for its own factorisation."""
    while groups and len(groups) < wanted and len(largest := max(groups, key=len)) > 1:
        groups.remove(largest)
        groups.extend([largest[: len(largest) // 2], largest[len(largest) // 2 :]])


class _Dispatcher:
    """Gives each worker one task at a time, and the rest of a group to the worker that began it.

    A group is of points or of trajectories. `rest` gives what is left of one after the outcomes of a `task`.
    """

    def __init__(
        self,
        client: Any,
        plan: "Plan",
        groups: list[list[Any]],
        task: Callable[..., list[Any]],
        rest: Callable[[list[Any], list[Any]], list[Any]],
    ) -> None:
        import cloudpickle

        self.client, self.run = client, uuid.uuid4().hex
        self.waiting, self.task, self.rest = deque(groups), task, rest
        self.running: dict[Any, tuple[str | None, list[int]]] = {}
        self.employed: set[str | None] = set()
        self.news = threading.Event()  # distributed.wait works for the default client only
        try:
            pickled = cloudpickle.dumps(plan)
        except Exception as error:
            raise InputError(f"the scenario cannot be sent to a cluster: {describe(error)}") from error
        # A task, unlike scattered data, is made again when the worker that holds it dies.
        with warnings.catch_warnings(action="ignore"):
            self.plan = client.submit(bytes, pickled, key=f"bemplugin-plan-{self.run}")

    def start(self, worker: str | None, indices: list[int]) -> None:
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future = self.client.submit(
            self.task, self.run, code_version(), self.plan, indices, pure=False, **place
        )
        future.add_done_callback(lambda _: self.news.set())
        self.running[future] = worker, indices
        self.employed.add(worker)

    def fill_idle_workers(self) -> None:
        busy = {worker for worker, _ in self.running.values()}
        idle: list[str | None] = [worker for worker in self.client.nthreads() if worker not in busy]
        if not idle and not self.running:
            _log.info("Waiting for the cluster's workers.")
            idle = [None]  # a pending task makes an adaptive cluster start some
        split_largest(self.waiting, len(idle))
        for worker in idle[: len(self.waiting)]:
            self.start(worker, self.waiting.popleft())

    def collect(self, future: Any) -> list[Any]:
        from distributed import KilledWorker

        worker, indices = self.running.pop(future)
        try:
            batch = future.result()
        except KilledWorker:
            if len(indices) == 1:
                return [(indices[0], SolverError("every worker that tried it died, perhaps out of memory"))]
            self.waiting.extend([indices[:1], indices[1:]])
            return []
        if rest := self.rest(indices, batch):
            self.go_on(worker, rest)
        return batch

    def go_on(self, worker: str | None, rest: list[int]) -> None:
        workers = self.client.nthreads()
        newcomer_idle = not self.waiting and workers.keys() - self.employed
        if worker not in workers or (newcomer_idle and len(rest) > 1):
            self.waiting.append(rest)
        else:
            self.start(worker, rest)

    def outcomes(self) -> Generator[Any, None, None]:
        while self.waiting or self.running:
            if self.waiting:
                self.fill_idle_workers()
            self.news.wait(_POLL_SECONDS)
            self.news.clear()
            for future in [future for future in self.running if future.done()]:
                yield from self.collect(future)

    def close(self) -> None:
        if self.client.status == "running":
            with suppress(Exception):
                self.client.cancel([*self.running, self.plan])
                self.client.run(forget, self.run, wait=True, on_error="ignore")


def _dispatched(dispatcher: _Dispatcher) -> Generator[Any, None, None]:
    try:
        with _explained_failures():
            yield from dispatcher.outcomes()
    finally:
        dispatcher.close()


def on_cluster(plan: "Plan", groups: list[list[int]], client: Any) -> Outcomes:
    if groups:
        yield from _dispatched(
            _Dispatcher(client, plan, groups, advance, lambda group, done: group[len(done) :])
        )


def tracks_on_cluster(plan: "Plan", jobs: list[Job], client: Any) -> Legs:
    if jobs:
        groups = [[job] for job in jobs]
        yield from _dispatched(
            _Dispatcher(client, plan, groups, follow, lambda _, done: sequel(plan, *done[0]))
        )
