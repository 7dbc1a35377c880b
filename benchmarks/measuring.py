"""Timing, peak memory, child processes and Markdown tables. The peers' interpreter imports this too."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
REPEATS = int(os.environ.get("BENCHMARK_REPEATS", 3))

Figures = dict[str, Any]
"""What one trial measured. "seconds" holds its phases, and "total" their sum or the time round them all."""


@contextmanager
def timed(seconds: dict[str, float], phase: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[phase] = time.perf_counter() - start


def best(trial: Callable[[], Figures], repeats: int = REPEATS) -> Figures:
    return min((trial() for _ in range(repeats)), key=lambda figures: figures["total"])


def usage_bytes(who: int) -> int:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def peak_bytes() -> int:
    """This process's peak resident memory. On Linux, getrusage would start from that of its parent."""
    status = Path("/proc/self/status")
    if not status.exists():
        return usage_bytes(resource.RUSAGE_SELF)
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])


def output_of(command: Sequence[str | Path], **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


def command_seconds(command: Sequence[str | Path], **options: Any) -> float:
    start = time.perf_counter()
    output_of(command, **options)
    return time.perf_counter() - start


def isolated(function: str, *arguments: Any, python: str = sys.executable) -> Figures:
    """The figures from "module:function" in a new process, with that process's "peak_bytes"."""
    lines = output_of([python, __file__, function, json.dumps(arguments)]).splitlines()
    return json.loads(next(line for line in reversed(lines) if line.startswith('{"peak_bytes"')))


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [heading, ["---"] * len(heading), *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def print_targets(*rows: Sequence[str]) -> None:
    print_table(["Work", "Target", "Measured", "Verdict"], rows)


def _figure(value: float, unit: str) -> str:
    return f"{value:,.0f}{unit}" if value >= 100 else f"{value:.3g}{unit}"


def at_most(work: str, value: float, limit: float, unit: str = "") -> list[str]:
    return [work, f"≤ {_figure(limit, unit)}", _figure(value, unit), "met" if value <= limit else "missed"]


def at_least(work: str, value: float, limit: float, unit: str = "") -> list[str]:
    return [work, f"≥ {_figure(limit, unit)}", _figure(value, unit), "met" if value >= limit else "missed"]


def duration(seconds: float) -> str:
    return _figure(seconds, " s") if seconds >= 1 else _figure(1e3 * seconds, " ms")


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB"


if __name__ == "__main__":
    from pkgutil import resolve_name

    found = resolve_name(sys.argv[1])(*json.loads(sys.argv[2]))
    print("\n" + json.dumps({"peak_bytes": peak_bytes()} | found))
