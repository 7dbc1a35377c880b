"""Many like warnings or failures as a few lines."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bemplugin.errors import BempluginError

_FIGURE = re.compile(r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?")


@dataclass
class _Kind:
    first: str
    point: int | None
    count: int = 0


class MergedMessages:
    """Messages that differ only in their figures become one line with a count."""

    def __init__(self, several_points: bool) -> None:
        self._several_points = several_points
        self._kinds: dict[str, _Kind] = {}

    def add(self, message: str, point: int | None = None) -> None:
        self._kinds.setdefault(_FIGURE.sub("#", message), _Kind(message, point)).count += 1

    def lines(self) -> list[str]:
        return [self._line(kind) for kind in self._kinds.values()]

    def _line(self, kind: _Kind) -> str:
        where = [f"point {kind.point}"] if self._several_points and kind.point is not None else []
        more = [f"{kind.count - 1:,} more like it"] if kind.count > 1 else []
        return f"{kind.first} ({', and '.join(where + more)})" if where or more else kind.first


def merged(messages: Iterable[str]) -> list[str]:
    merger = MergedMessages(several_points=False)
    for message in dict.fromkeys(messages):
        merger.add(message)
    return merger.lines()


def failure_lines(failures: Iterable[tuple[int, str]]) -> list[str]:
    merger = MergedMessages(several_points=True)
    for point, message in failures:
        merger.add(message, point)
    return merger.lines()


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, BempluginError) else f"{type(error).__name__}: {error}"
