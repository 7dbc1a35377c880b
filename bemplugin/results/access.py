"""Taking hold of an output folder, and saying why it cannot be written."""

import errno
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bemplugin.errors import BempluginError, InputError
from bemplugin.results.file_names import PRIVATE

_NOT_ALLOWED = (errno.EACCES, errno.EPERM, errno.EROFS)


def _make_writable_folders(folder: Path) -> None:
    for each, role in ((folder, "the output folder"), (folder / PRIVATE, "the output folder's")):
        try:
            if each.exists() and not each.is_dir():
                raise InputError(f"{role} {each} is a file")
            each.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=each).close()  # permission bits do not tell on every file system
        except OSError as error:
            cause = f"it is read-only ({error.strerror})" if error.errno in _NOT_ALLOWED else error.strerror
            if error.errno in _NOT_ALLOWED and not each.is_dir():
                cause = f"the folder that would hold it is read-only ({error.strerror})"
            raise InputError(f"cannot write to {role} {each}: {cause}") from error


def _lock_error(error: sqlite3.Error, folder: Path, path: Path) -> BempluginError:
    code = error.sqlite_errorcode & 0xFF  # without SQLite's extended codes
    if code == sqlite3.SQLITE_BUSY:
        return BempluginError(
            f"another run is writing to {folder}. Wait for it, or choose another output folder."
        )
    if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT) or path.is_dir():
        return BempluginError(
            f"the lock file {path} is damaged. It holds no results: delete it and try again."
        )
    return BempluginError(f"cannot lock the output folder {folder}: {error}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """SQLite's file lock works on every platform, and ends with its process however that dies."""
    _make_writable_folders(folder)
    path = folder / PRIVATE / "lock"
    # SQLite would open a read-only file all the same, and then hold no lock.
    if path.exists() and not os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        raise InputError(f"cannot write to the output folder {folder}: its lock file {path} is read-only")
    try:
        lock = sqlite3.connect(path, timeout=0.5)
    except sqlite3.Error as error:
        raise _lock_error(error, folder, path) from error
    with closing(lock):
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise _lock_error(error, folder, path) from error
        yield


@contextmanager
def explained_disk_errors(folder: Path | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if folder is None or error.errno is None:
            raise
        go_on = "and run the same command to go on."
        if error.errno in _NOT_ALLOWED:
            advice = f"The finished points are kept: make {error.filename or folder} writable, {go_on}"
        elif not (folder / PRIVATE).exists():
            advice = f"{folder / PRIVATE}, which held the finished points, was deleted during the run."
        else:
            advice = f"The finished points are kept: free some space if the disk is full, {go_on}"
        raise BempluginError(f"cannot write to {folder}: {error.strerror}. {advice}") from error
