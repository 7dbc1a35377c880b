"""All parallel work: one pool of plain threads, with BLAS held to one thread so that the two never fight.

The kernels and BLAS release the GIL. Plain threads survive forks, suit a Dask worker and do not spin.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, for the controller to find)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS, unless `limited_threads` says fewer."""
    return _limit.get() or int(numba.config.NUMBA_NUM_THREADS)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def limited_threads(count: int | None = None) -> Iterator[None]:
    token = _limit.set(count or _limit.get())
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _limit.reset(token)


@cache
def _pool(process: int, count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="bemplugin")


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Not to be nested: the inner call would wait for the threads that the outer one holds."""
    items = list(items)
    if len(items) < 2 or thread_count() == 1:
        return [work(item) for item in items]
    with limited_threads():
        return list(_pool(os.getpid(), thread_count()).map(work, items))


def slices(count: int, smallest: int = 16) -> list[slice]:
    """Ranges of a size that keeps every thread busy."""
    size = -(-max(1, count) // (4 * thread_count() * smallest)) * smallest
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
