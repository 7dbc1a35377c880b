"""The finished points of one study, each committed on its own to an SQLite database."""

import errno
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bemplugin.results.codec import decode_record, encode_record
from bemplugin.results.point_result import Record

_PIECE_BYTES = 64 * 2**20  # SQLite holds at most 1 GB in one value
_SECONDS_BETWEEN_SYNCS = 10.0

# An exclusive write-ahead log needs no shared memory, so it also works on a network file system.
_SET_UP = """
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS pieces (
        point INTEGER, piece INTEGER, checksum INTEGER, data BLOB, PRIMARY KEY (point, piece)
    );
"""


class DamagedStore(OSError):
    """Something other than bemplugin changed the file."""


class PointStore:
    """Kept in memory when there is no path. A commit survives a killed process at once."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._synced = time.monotonic()
        with self._os_errors():
            self._database = sqlite3.connect(path or ":memory:")
            try:
                self._database.executescript(_SET_UP)
            except sqlite3.Error:
                self._database.close()
                raise

    @contextmanager
    def _os_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            read_only = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_READONLY
            raise OSError(errno.EACCES if read_only else errno.EIO, str(error), str(self.path)) from error
        except sqlite3.DatabaseError as error:
            raise DamagedStore(errno.EIO, str(error), str(self.path)) from error

    def add(self, record: Record) -> None:
        data = memoryview(encode_record(record))
        pieces = [data[start : start + _PIECE_BYTES] for start in range(0, len(data), _PIECE_BYTES)]
        rows = [(int(record.point), number, zlib.crc32(piece), piece) for number, piece in enumerate(pieces)]
        with self._os_errors():
            with self._database:
                self._database.executemany("INSERT OR REPLACE INTO pieces VALUES (?, ?, ?, ?)", rows)
            # Only a power cut needs the disk itself, and waiting for it at every point would be slow.
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                self._database.execute("PRAGMA wal_checkpoint")
                self._synced = time.monotonic()

    def drop_damaged(self) -> None:
        """Forget the points that fail their checksum, so that they are solved again."""
        with self._os_errors(), self._database:
            rows = self._database.execute("SELECT point, checksum, CAST(data AS BLOB) FROM pieces")
            damaged = {(point,) for point, checksum, data in rows if zlib.crc32(data or b"") != checksum}
            self._database.executemany("DELETE FROM pieces WHERE point = ?", damaged)

    def finished(self) -> list[int]:
        with self._os_errors():
            rows = self._database.execute("SELECT DISTINCT point FROM pieces ORDER BY point")
            return [point for (point,) in rows]

    def record(self, point: int) -> Record:
        with self._os_errors():
            rows = self._database.execute("SELECT data FROM pieces WHERE point = ? ORDER BY piece", (point,))
            return decode_record(b"".join(data for (data,) in rows))

    def __iter__(self) -> Iterator[Record]:
        """One record at a time, in the order of the points."""
        return map(self.record, self.finished())

    def close(self) -> None:
        self._database.close()
