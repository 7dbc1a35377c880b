"""Writing results.nc one point at a time: `pft` in the root group, and each other table in its own."""

import dataclasses
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from posixpath import basename
from typing import Any

import h5netcdf
import numpy as np

from bemplugin.arrays import Array
from bemplugin.mesh.surface import Surface
from bemplugin.results.codec import encode, encode_record, surface_arrays
from bemplugin.results.dimensions import FORMAT_VERSION, WORDS, TableDimensions
from bemplugin.results.netcdf import OWN_ROWS, add_variable
from bemplugin.results.point_result import Record, Table
from bemplugin.results.trajectories import Leg, Track, TrackLabels, TrajectoryGroup

_BUFFER_BYTES = 2**19


class _PatientFile(io.RawIOBase):
    """Holds back a write error, since HDF5 can neither close nor survive a file that fails under it."""

    def __init__(self, file: io.RawIOBase | io.BytesIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and self.error is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            self._file.truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0

    def readinto(self, buffer: Any) -> int | None:
        return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)


class _TableWriter:
    """Gathers a block of points before writing, since each call into HDF5 is slow."""

    def __init__(self, group: Any, own: TableDimensions, root: TableDimensions, points: Table) -> None:
        # xarray's DataTree wants a group's sources and bodies to be the root's. The extra ones hold NaN.
        shared = {name: root.labels[name] for name in own.labels if name in root.labels}
        dimensions = TableDimensions(own.name, own.columns, own.labels | shared, own.repeats)
        for name, positions in shared.items():
            if list(positions) != list(own.labels[name]):
                group.attrs[f"{name}{OWN_ROWS}"] = [positions[label] for label in own.labels[name]]
        self._group, self._dimensions, self._count = group, dimensions, len(points["point"])
        group.dimensions = {"point": self._count} | dimensions.sizes
        add_variable(group, "point", ("point",), points["point"])
        for name, labels in dimensions.labels.items():
            add_variable(group, name, (name,), np.array(list(labels)))
        dims = ("point", *dimensions.sizes)
        self._variables = {
            name: add_variable(group, name, dims, dtype=float, fillvalue=np.nan)
            for name in dimensions.variables
        }
        along = [add_variable(group, name, ("point",), points[name]) for name in points if name != "point"]
        coordinates = " ".join([*(basename(variable.name) for variable in along), *dimensions.coordinates])
        for variable in self._variables.values():
            variable.attrs["coordinates"] = coordinates
        for name in WORDS.keys() & self._variables.keys():
            self._variables[name].attrs["words"] = ",".join(WORDS[name])
        length = min(self._count, max(1, _BUFFER_BYTES // (8 * dimensions.cells * len(self._variables))))
        self._block = np.full((len(self._variables), length, dimensions.cells), np.nan)
        self._start = self._stop = 0

    def add(self, point: int, table: Table) -> None:
        places = self._dimensions.places(table)
        if self._stop == 0:
            self._put_coordinates(table, places)
        if point >= self._start + self._block.shape[1]:
            self.flush()
            self._start = point
        for values, name in zip(self._block[:, point - self._start], self._variables, strict=True):
            if name in table:
                values[places] = list(map(WORDS[name].index, table[name])) if name in WORDS else table[name]
        self._stop = point + 1

    def _put_coordinates(self, table: Table, places: Array) -> None:
        sizes = self._dimensions.sizes
        positions = dict(zip(sizes, np.unravel_index(places, tuple(sizes.values())), strict=True))
        for name, dims in self._dimensions.coordinates.items():
            values = np.zeros([sizes[dim] for dim in dims], table[name].dtype)
            values[tuple(positions[dim] for dim in dims)] = table[name]
            add_variable(self._group, name, dims, values)

    def flush(self) -> None:
        if (length := self._stop - self._start) > 0:
            for values, variable in zip(self._block, self._variables.values(), strict=True):
                variable[self._start : self._stop] = values[:length].reshape(
                    -1, *self._dimensions.sizes.values()
                )
            self._block.fill(np.nan)


class _DetailsWriter:
    """The rest of each record (figures, T-matrix, views) as bytes end to end; the surfaces; run.json."""

    def __init__(self, group: Any, count: int) -> None:
        self._group, self._pending, self._written = group, bytearray(), 0
        group.dimensions = {"point": count, "byte": None}
        self._bytes = add_variable(group, "records", ("byte",), dtype=np.uint8, chunks=(2**14,))
        self._lengths = np.zeros(count, np.int64)

    def add(self, record: Record) -> None:
        data = encode_record(dataclasses.replace(record, tables={}, surfaces=[]))
        self._lengths[record.point] = len(data)
        self._pending += data
        if len(self._pending) > _BUFFER_BYTES:
            self._flush()

    def _flush(self) -> None:
        start, self._written = self._written, self._written + len(self._pending)
        self._group.resize_dimension("byte", self._written)
        self._bytes[start : self._written] = np.frombuffer(self._pending, np.uint8)
        self._pending = bytearray()

    def finish(self, info: dict[str, Any], surfaces: list[tuple[str, Surface]]) -> None:
        if self._pending:
            self._flush()
        add_variable(self._group, "record_bytes", ("point",), self._lengths)
        scene = encode(surface_arrays(surfaces))
        self._group.dimensions["scene_byte"] = len(scene)
        add_variable(self._group, "scene", ("scene_byte",), np.frombuffer(scene, np.uint8))
        self._group.attrs["run"] = json.dumps(info, allow_nan=False)


class ArchiveWriter:
    def __init__(
        self, root: Any, file: _PatientFile, tables: dict[str, TableDimensions], points: Table
    ) -> None:
        self._root, self._file = root, file
        self._bodies, self._points = list(tables["pft"].labels["body"]), points
        groups = {name: root if name == "pft" else root.create_group(name) for name in tables}
        self._tables = {
            name: _TableWriter(groups[name], tables[name], tables["pft"], points) for name in tables
        }
        self._details = _DetailsWriter(root.create_group("details"), len(points["point"]))

    def add(self, record: Record) -> None:
        """Points come in rising order."""
        for name, writer in self._tables.items():
            if name in record.tables:
                writer.add(record.point, record.tables[name])
        self._details.add(record)
        if self._file.error:
            raise self._file.error

    def add_trajectories(self, labels: TrackLabels, legs: Iterable[tuple[Track, Leg]]) -> None:
        group = TrajectoryGroup(self._root.create_group("trajectory"), labels, self._bodies, self._points)
        for track, leg in legs:
            group.add(track, leg)
            if self._file.error:
                raise self._file.error

    def finish(self, info: dict[str, Any], surfaces: list[tuple[str, Surface]]) -> None:
        for writer in self._tables.values():
            writer.flush()
        self._details.finish(info, surfaces)
        self._root.attrs.update(format="bemplugin", format_version=FORMAT_VERSION, study=info["study"])


@contextmanager
def writing_archive(
    file: io.RawIOBase | io.BytesIO, tables: dict[str, TableDimensions], points: Table
) -> Iterator[ArchiveWriter]:
    patient = _PatientFile(file)
    try:
        with h5netcdf.File(patient, "w") as root:
            yield ArchiveWriter(root, patient, tables, points)
    finally:
        if patient.error:
            raise patient.error
