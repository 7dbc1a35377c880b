"""An output folder: one run at a time, earlier results set aside whole, other files left alone."""

import itertools
import json
import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from bemplugin.errors import BempluginError, InputError
from bemplugin.results.names import CSV_TABLES
from bemplugin.results.store import DamagedStore, PointStore

RESULT_NAMES = (
    *(f"{name}.csv" for name in CSV_TABLES),
    *("tmatrix.h5", "tmatrices", "report.html", "views", "results.nc", "run.json"),
)
"""Every file and subfolder that a run may write. Nothing else in a folder is ever touched."""

PRIVATE = ".bemplugin"

_log = logging.getLogger("bemplugin")


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _results_in(folder: Path) -> list[Path]:
    return [folder / name for name in RESULT_NAMES if os.path.lexists(folder / name)]


def _stores_in(folder: Path) -> list[Path]:
    return sorted((folder / PRIVATE).glob("points-*"))


def holds_a_run(folder: Path) -> bool:
    if _stores_in(folder) or (folder / PRIVATE / "leaving").exists():
        return True
    try:  # a copy made without the hidden subfolder
        return json.loads((folder / "run.json").read_bytes())["format"] == "bemplugin"
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _prepare(folder: Path) -> None:
    try:
        clashes = _results_in(folder)
        if clashes and not holds_a_run(folder):
            raise InputError(
                f"{folder} holds {clashes[0].name}, which bemplugin did not write and a run could replace. "
                "Move it, or choose another output folder."
            )
        if folder.exists() and not folder.is_dir():
            raise InputError(f"the output folder {folder} is a file")
        (folder / PRIVATE).mkdir(parents=True, exist_ok=True)
        (folder / PRIVATE).touch()
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """SQLite's file lock works on every platform, and ends with its process however that dies."""
    (folder / PRIVATE).mkdir(exist_ok=True)
    try:
        lock = sqlite3.connect(folder / PRIVATE / "lock", timeout=0.5)
    except sqlite3.Error as error:
        raise InputError(f"cannot write to the output folder {folder}: {error}") from error
    with closing(lock):
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise BempluginError(f"cannot lock the output folder {folder}: {error}") from error
            raise BempluginError(
                f"another run is writing to {folder}. Wait for it, or choose another output folder."
            ) from None
        yield


def _set_aside(folder: Path) -> Path:
    """Gather a run out of sight and rename it in one step, so that a kill cannot leave it in halves."""
    leaving = folder / PRIVATE / "leaving"
    (leaving / PRIVATE).mkdir(parents=True, exist_ok=True)
    for path in _results_in(folder) + _stores_in(folder):
        path.rename(leaving / path.relative_to(folder))
    taken = [path.name.removeprefix("earlier-") for path in folder.glob("earlier-*")]
    last = max((int(number) for number in taken if number.isdecimal()), default=0)
    names = (folder / f"earlier-{number}" for number in itertools.count(last + 1))
    return leaving.rename(next(name for name in names if not os.path.lexists(name)))


def _clear_for(folder: Path, store: Path, overwrite: bool) -> None:
    if (folder / PRIVATE / "leaving").exists():
        _log.info("Moved the earlier results to %s.", _set_aside(folder))
    # In this order a kill leaves no file that could be taken for someone else's.
    earlier = _results_in(folder) + _stores_in(folder)[::-1]
    if overwrite:
        for path in earlier:
            remove(path)
    elif earlier and not store.exists():
        _log.info(
            "The scenario, its files or bemplugin changed: moved the earlier results to %s "
            "(--overwrite discards them instead).",
            _set_aside(folder),
        )


def _open_store(folder: Path, path: Path) -> PointStore:
    try:
        with closing(PointStore(path)) as store:
            store.drop_damaged()
    except DamagedStore:
        _log.warning("The stored points are damaged: moved them to %s to start again.", _set_aside(folder))
    return PointStore(path)


@contextmanager
def open_folder(folder: Path | None, identity: str, overwrite: bool = False) -> Iterator[PointStore]:
    """Hold the folder, and give the points that it already has of the study with this identity."""
    if folder is None:
        with closing(PointStore()) as store:
            yield store
        return
    _prepare(folder)
    with locked(folder):
        path = folder / PRIVATE / f"points-{identity}.sqlite"
        remove(folder / PRIVATE / "staging")
        _clear_for(folder, path, overwrite)
        store = _open_store(folder, path)
        try:
            yield store
        finally:
            empty = False
            with suppress(OSError):
                empty = not store.finished()
            store.close()
            if empty and not _results_in(folder):
                path.unlink()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A place to write results, from which each moves into `folder` once all are complete."""
    staging = folder / PRIVATE / "staging"
    remove(staging)
    staging.mkdir(parents=True)
    try:
        yield staging
        for path in _results_in(staging):
            if path.is_dir():
                remove(folder / path.name)
            path.replace(folder / path.name)
    finally:
        remove(staging)
