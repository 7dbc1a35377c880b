"""From stored points to the result files, streamed so that memory does not grow with the sweep."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bemplugin.mesh.surface import Surface
from bemplugin.results.archive import Archive
from bemplugin.results.archive_writer import writing_archive
from bemplugin.results.csv_file import CsvFile
from bemplugin.results.dimensions import TableDimensions
from bemplugin.results.file_names import CSV_TABLES
from bemplugin.results.folder import staged
from bemplugin.results.point_result import Table
from bemplugin.results.results import Results
from bemplugin.results.store import PointStore
from bemplugin.results.tmatrix_file import TMatrixSetting, write_tmatrix
from bemplugin.results.trajectories import COLUMNS, Leg, Track, Trajectories


class TMatrixFile(NamedTuple):
    name: str
    points: list[int]  # one for each frequency of the setting
    setting: TMatrixSetting


@dataclass(frozen=True)
class Outline:
    """All that the files hold besides the stored points."""

    info: dict[str, Any]  # run.json
    points: Table  # the columns that describe each point
    tables: dict[str, TableDimensions]
    surfaces: list[tuple[str, Surface]]  # at the sweep's first step
    tmatrix_files: Iterable[TMatrixFile]  # read once, so that one step's meshes are held at a time
    trajectories: Trajectories | None = None


def _legs(trajectories: Trajectories, points: Table, csv_folder: Path | None) -> Iterator[tuple[Track, Leg]]:
    """Each goes into trajectory.csv on its way."""
    with ExitStack() as stack:
        csv_file = None
        if csv_folder:
            file = stack.enter_context(
                (csv_folder / "trajectory.csv").open("w", encoding="utf-8", newline="")
            )
            csv_file = CsvFile(file, points, ["source", "seed", "body", "time_s", *COLUMNS])
        for track in trajectories.labels.tracks():
            for leg in trajectories.legs(track):
                if csv_file:
                    csv_file.add(track.point, trajectories.rows(track, leg))
                yield track, leg


def _write_tables(
    outline: Outline, store: PointStore, archive_file: io.RawIOBase | io.BytesIO, csv_folder: Path | None
) -> None:
    with ExitStack() as stack:
        archive = stack.enter_context(writing_archive(archive_file, outline.tables, outline.points))
        csv_files = {}
        for name, dimensions in outline.tables.items():
            if csv_folder and name in CSV_TABLES:
                file = (csv_folder / f"{name}.csv").open("w", encoding="utf-8", newline="")
                csv_files[name] = CsvFile(stack.enter_context(file), outline.points, list(dimensions.columns))
        for record in store:
            archive.add(record)
            for name in csv_files.keys() & record.tables.keys():
                csv_files[name].add(record.point, record.tables[name])
        if trajectories := outline.trajectories:
            archive.add_trajectories(trajectories.labels, _legs(trajectories, outline.points, csv_folder))
        archive.finish(outline.info, outline.surfaces)


def write_results(outline: Outline, store: PointStore, folder: Path | None) -> Results:
    """Without a folder, they stay in memory."""
    if folder is None:
        buffer = io.BytesIO()
        _write_tables(outline, store, buffer, None)
        return Results(Archive(buffer.getvalue()))
    with staged(folder) as staging:
        with (staging / "results.nc").open("w+b", buffering=0) as file:
            _write_tables(outline, store, file, staging)
        for name, points, setting in outline.tmatrix_files:
            buffer = io.BytesIO()  # HDF5 crashes the process when the disk fills under it
            write_tmatrix(buffer, setting, np.array([store.record(point).tmatrix for point in points]))
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(buffer.getbuffer())
        (staging / "run.json").write_text(json.dumps(outline.info, indent=1, allow_nan=False) + "\n", "utf-8")
    return Results(Archive(folder.absolute() / "results.nc"), folder.absolute())
