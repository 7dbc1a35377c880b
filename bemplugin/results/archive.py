"""Reading results.nc as plain arrays."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface
from bemplugin.results.codec import decode, decode_record, surfaces_from
from bemplugin.results.dimensions import FORMAT_VERSION
from bemplugin.results.netcdf import LabelledTable, read_table
from bemplugin.results.point_result import Record
from bemplugin.results.trajectories import Glimpse, Track, glimpse

_HELD_BYTES = 8 * 2**20


class Archive:
    """A small file is held in memory, so that it outlives its folder; a large one is read on demand."""

    def __init__(self, source: Path | bytes) -> None:
        self._label = str(source) if isinstance(source, Path) else "results.nc"
        small = isinstance(source, Path) and source.stat().st_size <= _HELD_BYTES
        self._source = source.read_bytes() if isinstance(source, Path) and small else source
        self.info: dict[str, Any] = {}
        self._read: dict[str, LabelledTable] = {}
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
                h5netcdf.File(file, "r", decode_vlen_strings=True) as root,
            ):
                self._check(root.attrs)
                yield root
        except InputError:
            raise
        except (OSError, EOFError, KeyError, ValueError, RuntimeError) as error:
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

    def table(self, name: str, points: slice = slice(None)) -> LabelledTable:
        """A small file's whole tables are kept, since the page, the views and the terminal all ask."""
        keep = isinstance(self._source, bytes) and points == slice(None)
        if keep and name in self._read:
            return self._read[name]
        with self._open() as root:
            table = read_table(root if name == "pft" else root[name], points)
        if keep:
            self._read[name] = table
        return table

    def glimpse(self, track: Track, most_rows: int, frames: int | None = None) -> Glimpse:
        with self._open() as root:
            return glimpse(root["trajectory"], track, most_rows, frames)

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
            return surfaces_from(decode(root["details/scene"][...].tobytes()))
