"""What a whole study amounts to, gathered one point at a time."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bemplugin.study.layout import Layout
from bemplugin.study.record import Record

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


@dataclass
class Tally:
    warnings: MergedMessages
    layouts: dict[str, Layout] = field(default_factory=dict)
    seconds: Counter[str] = field(default_factory=Counter)
    worst_checks: dict[str, float] = field(default_factory=dict)
    finest: Record | None = None  # the point with the most panels, without its arrays
    view_points: list[int] = field(default_factory=list)
    tmatrix_points: list[int] = field(default_factory=list)

    def add(self, record: Record) -> None:
        for name, table in record.tables.items():
            if table and len(next(iter(table.values()))):
                self.layouts.setdefault(name, Layout(name)).learn(table)
        for message in record.warnings:
            self.warnings.add(message, record.point)
        self.seconds.update(record.seconds)
        for name, value in record.checks.items():
            if value != value or abs(value) >= abs(self.worst_checks.get(name, 0.0)):
                self.worst_checks[name] = value
        if self.finest is None or _panels(record) > _panels(self.finest):
            self.finest = Record(record.point, {}, record.meshes, record.solver)
        if record.views:
            self.view_points.append(record.point)
        if record.tmatrix is not None:
            self.tmatrix_points.append(record.point)


def _panels(record: Record) -> float:
    return sum(float(mesh.get("panels", 0)) for mesh in record.meshes)


def tally_of(records: Iterable[Record], several_points: bool) -> Tally:
    tally = Tally(MergedMessages(several_points))
    for record in records:
        tally.add(record)
    return tally
