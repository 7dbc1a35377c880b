"""What a whole study amounts to, gathered one point at a time."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bemplugin.results.dimensions import TableDimensions
from bemplugin.results.messages import MergedMessages
from bemplugin.results.point_result import Record


@dataclass
class StudySummary:
    warnings: MergedMessages
    tables: dict[str, TableDimensions] = field(default_factory=dict)
    seconds: Counter[str] = field(default_factory=Counter)
    worst_checks: dict[str, float] = field(default_factory=dict)
    finest: Record | None = None  # the point with the most panels, without its arrays
    view_points: list[int] = field(default_factory=list)
    tmatrix_points: list[int] = field(default_factory=list)
    band_points: dict[str, list[int]] = field(default_factory=dict)  # by how they were solved

    def add(self, record: Record) -> None:
        for name, table in record.tables.items():
            if table and len(next(iter(table.values()))):
                self.tables.setdefault(name, TableDimensions(name)).learn(table)
        for message in record.warnings:
            self.warnings.add(message, record.point)
        self.seconds.update(record.seconds)
        for name, value in record.checks.items():
            if value != value or abs(value) >= abs(self.worst_checks.get(name, 0.0)):
                self.worst_checks[name] = value
        if self.finest is None or _panels(record) > _panels(self.finest):
            self.finest = Record(record.point, {}, record.meshes, record.solver)
        if way := record.solver.get("spectrum"):
            self.band_points.setdefault(str(way), []).append(record.point)
        if record.views:
            self.view_points.append(record.point)
        if record.tmatrix is not None:
            self.tmatrix_points.append(record.point)


def _panels(record: Record) -> float:
    return sum(float(mesh.get("panels", 0)) for mesh in record.meshes)


def summarise(records: Iterable[Record], several_points: bool) -> StudySummary:
    summary = StudySummary(MergedMessages(several_points))
    for record in records:
        summary.add(record)
    return summary
