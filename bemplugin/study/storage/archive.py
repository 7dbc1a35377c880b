"""Reading results.nc as plain arrays."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bemplugin.arrays import Array
from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface
from bemplugin.study.record import Record
from bemplugin.study.storage.codec import decode, decode_record
from bemplugin.study.storage.layout import FORMAT_VERSION

_HELD_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    values: Array
    unit: str | None


@dataclass(frozen=True)
class Grid:
    """One table on labelled dimensions, of which `point` is the first."""

    coordinates: dict[str, Variable]
    variables: dict[str, Variable]

    def __getitem__(self, name: str) -> Any:
        """The values of a variable or a coordinate."""
        return (self.variables.get(name) or self.coordinates[name]).values


def _variable(dataset: Any, dimension_names: dict[int, str], points: slice) -> Variable:
    dims = tuple(dimension_names[number] for number in dataset.attrs["_Netcdf4Coordinates"])
    part = points if dims[0] == "point" else ...
    values = dataset.asstr()[part].astype(str) if h5py.check_string_dtype(dataset.dtype) else dataset[part]
    return Variable(dims, values, dataset.attrs.get("units"))


def _grid(group: Any, points: slice) -> Grid:
    datasets = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
    dimension_names = {item.attrs["_Netcdf4Dimid"]: name for name, item in datasets.items() if item.is_scale}
    grid = Grid({}, {})
    for name, dataset in datasets.items():
        if not dataset.attrs.get("NAME", b"").startswith(b"This is a netCDF dimension but not"):
            kind = grid.variables if "coordinates" in dataset.attrs else grid.coordinates
            kind[dataset.attrs.get("long_name", name)] = _variable(dataset, dimension_names, points)
    return grid


class Archive:
    """A small file is held in memory, so that it outlives its folder; a large one is read on demand."""

    def __init__(self, source: Path | bytes) -> None:
        self._label = str(source) if isinstance(source, Path) else "results.nc"
        small = isinstance(source, Path) and source.stat().st_size <= _HELD_BYTES
        self._source = source.read_bytes() if isinstance(source, Path) and small else source
        self.info: dict[str, Any] = {}
        with self._open() as root:
            self.info = json.loads(root["details"].attrs["run"])
            self.tables = ["pft", *(name for name in self.info["tables"] if name != "pft")]

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with (
                io.BytesIO(self._source)
                if isinstance(self._source, bytes)
                else self._source.open("rb") as file,
                h5py.File(file, "r") as root,
            ):
                self._check(root.attrs)
                yield root
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{self._label} is missing, damaged or not a bemplugin result: {error}"
            ) from error

    def _check(self, attributes: Any) -> None:
        if attributes.get("format") != "bemplugin":
            raise InputError(f"{self._label} was not written by bemplugin")
        if (version := attributes["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{self._label} has format version {version}, and this bemplugin reads up to "
                f"{FORMAT_VERSION}. Upgrade bemplugin to open it."
            )
        if self.info and attributes["study"] != self.info["study"]:
            raise InputError(
                f"a later run replaced {self._label}. Load these results from the subfolder earlier-N."
            )

    def grid(self, table: str, points: slice = slice(None)) -> Grid:
        with self._open() as root:
            return _grid(root if table == "pft" else root[table], points)

    def records(self, points: Iterable[int]) -> Iterator[Record]:
        """Each of these points that finished, without its tables."""
        with self._open() as root:
            data, lengths = root["details/records"], root["details/record_bytes"][...]
            ends = np.cumsum(lengths)
            for point in points:
                if lengths[point]:
                    yield decode_record(data[ends[point] - lengths[point] : ends[point]].tobytes())

    def surfaces(self) -> list[tuple[str, Surface]]:
        """Each body's name and surface at the sweep's first step, in the lab frame and in metres."""
        with self._open() as root:
            scene = decode(root["details/scene"][...].tobytes())
        return [(name, Surface(*arrays)) for name, *arrays in scene]
