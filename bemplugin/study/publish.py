"""From stored points to the result files, streamed so that memory does not grow with the sweep."""

import io
import json
import math
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bemplugin.study.record import Table
from bemplugin.study.results import Results
from bemplugin.study.storage.archive import Archive
from bemplugin.study.storage.archive_writer import writing_archive
from bemplugin.study.storage.csv_file import CsvFile
from bemplugin.study.storage.folder import staged
from bemplugin.study.storage.layout import CSV_TABLES
from bemplugin.study.storage.store import PointStore
from bemplugin.study.tally import Tally
from bemplugin.units import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan


def _point_columns(plan: "Plan") -> Table:
    omegas = np.array([point.omega for point in plan.points], float)
    # The trip through ω costs the last digit: 0.5 µm should read 5e-07 again.
    wavelengths = [float(f"{2 * math.pi * SPEED_OF_LIGHT / omega:.15g}") for omega in omegas]
    columns: Table = {
        "point": np.arange(len(omegas)),
        "wavelength_m": np.array(wavelengths),
        "omega_rad_s": omegas,
    }
    for name in plan.points[0].values:
        columns[name] = np.array([point.values[name] for point in plan.points], float)
    return columns


def _write_tmatrices(plan: "Plan", store: PointStore, points: list[int], folder: Path) -> None:
    """The format describes one scatterer, so each step of a sweep has its own file."""
    from bemplugin.study.storage.tmatrix_file import write_tmatrix

    by_step = defaultdict(list)
    for index in points:
        by_step[plan.points[index].step].append(index)
    swept = any(point.step for point in plan.points)
    for step, indices in by_step.items():
        path = folder / (f"tmatrices/step-{step}.h5" if swept else "tmatrix.h5")
        path.parent.mkdir(exist_ok=True)
        omegas = np.array([plan.points[index].omega for index in indices])
        matrices = np.array([store.record(index).tmatrix for index in indices])
        buffer: Any = io.BytesIO()  # HDF5 crashes the process when the disk fills under it
        write_tmatrix(buffer, plan.scenario, plan.surfaces(step), omegas, matrices)
        path.write_bytes(buffer.getbuffer())


def _write_tables(
    plan: "Plan",
    store: PointStore,
    tally: Tally,
    info: dict[str, Any],
    archive_file: io.RawIOBase | io.BytesIO,
    csv_folder: Path | None,
) -> None:
    points = _point_columns(plan)
    with ExitStack() as stack:
        archive = stack.enter_context(writing_archive(archive_file, tally.layouts, points))
        csv_files = {}
        for name, layout in tally.layouts.items():
            if csv_folder and name in CSV_TABLES:
                file = (csv_folder / f"{name}.csv").open("w", encoding="utf-8", newline="")
                csv_files[name] = CsvFile(stack.enter_context(file), points, list(layout.columns))
        for record in store:
            archive.add(record)
            for name in csv_files.keys() & record.tables.keys():
                csv_files[name].add(record.point, record.tables[name])
        archive.finish(info, plan.surfaces())


def publish(
    plan: "Plan", store: PointStore, tally: Tally, info: dict[str, Any], folder: Path | None
) -> Results:
    if folder is None:
        buffer = io.BytesIO()
        _write_tables(plan, store, tally, info, buffer, None)
        return Results(Archive(buffer.getvalue()))
    with staged(folder) as staging:
        with (staging / "results.nc").open("w+b", buffering=0) as file:
            _write_tables(plan, store, tally, info, file, staging)
        if tally.tmatrix_points:
            _write_tmatrices(plan, store, tally.tmatrix_points, staging)
        (staging / "run.json").write_text(json.dumps(info, indent=1, allow_nan=False) + "\n", "utf-8")
    return Results(Archive(folder.absolute() / "results.nc"), folder.absolute())
