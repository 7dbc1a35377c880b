"""Progress on stderr: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bemplugin.cli.console import tell
from bemplugin.report.formatting import duration
from bemplugin.text import counted

_SECONDS_BETWEEN_LINES, _LONGEST_SILENCE = 10.0, 60.0
_LINES = 10


class _Lines:
    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None
        self._last = 0.0, 0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first = self._last = now, done
            if done < total:
                tell(f"Solving {counted(total - done, 'point')}.")
        (start, reused), (told_at, told) = self._first, self._last
        wait = _SECONDS_BETWEEN_LINES if done - told >= total / _LINES else _LONGEST_SILENCE
        if now - told_at >= wait and told < done < total:
            left = (now - start) / (done - reused) * (total - done)
            tell(f"{done:,} of {total:,} points, about {duration(left)} left")
            self._last = now, done


class _Bar:
    """Appears at the first call, and goes once all points are done."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if self._bar is None:
            self._bar = self._stack.enter_context(_rich_bar())
            self._bar.add_task("Solving", total=total, completed=done)
        self._bar.update(self._bar.task_ids[0], completed=done)
        if done == total:
            self._stack.close()


def _rich_bar() -> Any:
    from rich import console, progress

    return progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        refresh_per_second=2,
        speed_estimate_period=3600,
    )


@contextmanager
def showing_progress() -> Iterator[Callable[[int, int], None]]:
    with ExitStack() as stack:
        yield _Bar(stack) if sys.stderr and sys.stderr.isatty() else _Lines()
