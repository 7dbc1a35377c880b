"""Tables that nearby arrangements share, kept within a bounded memory."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, Generic, TypeVar

Table = TypeVar("Table", bound=tuple[Any, ...] | None)

_MOST_BYTES, _MOST_TABLES = 3e8, 64


class Recent(Generic[Table]):
    """The oldest go first, and the newest stays whatever its size."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Table, int]] = {}
        self._lock = Lock()

    def get(self, key: Hashable, make: Callable[[], Table]) -> Table:
        if (found := self._kept.get(key)) is None:
            table = make()
            found = table, sum(part.nbytes for part in table) if isinstance(table, tuple) else 0
            with self._lock:
                while self._kept and (
                    len(self._kept) >= _MOST_TABLES
                    or found[1] + sum(size for _, size in self._kept.values()) > _MOST_BYTES
                ):
                    del self._kept[next(iter(self._kept))]
                self._kept[key] = found
        return found[0]
