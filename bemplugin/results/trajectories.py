"""Trajectories, stored and written a leg at a time so that memory does not grow with their length."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.results.netcdf import OWN_ROWS, add_variable
from bemplugin.results.point_result import Record, Table
from bemplugin.results.store import DamagedStore, PointStore

COLUMNS = ("x_m", "y_m", "z_m", "qw", "qx", "qy", "qz", "fx_N", "fy_N", "fz_N", "tx_Nm", "ty_Nm", "tz_Nm")
_CHUNK_FRAMES = 4096


class Track(NamedTuple):
    """Which trajectory. Each is an index."""

    point: int
    source: int
    seed: int


class Bookmark(NamedTuple):
    """All that is needed to go on from the end of a leg."""

    frames: int  # how many there are so far
    held_back: int  # time steps
    state: list[list[float]]


@dataclass(frozen=True)
class Leg:
    values: Reals  # (frames, bodies, COLUMNS)
    end: Bookmark
    warnings: list[str] = field(default_factory=list)

    @property
    def first(self) -> int:
        return self.end.frames - len(self.values)


@dataclass(frozen=True)
class TrackLabels:
    points: int
    sources: list[str]
    seeds: list[int]
    bodies: list[str]
    frames: int
    interval: float  # s

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.points, len(self.sources), len(self.seeds)

    def tracks(self) -> Iterator[Track]:
        return itertools.starmap(Track, np.ndindex(self.shape))

    def times(self, first: int, stop: int) -> Reals:
        # Rounded, so that 3 × 1e-5 reads 3e-05.
        return np.array([float(f"{time:.15g}") for time in self.interval * np.arange(first, stop)])


class Trajectories:
    """Legs are kept as the records of a store of their own, each under the number of its first frame."""

    def __init__(self, labels: TrackLabels, path: Path | None) -> None:
        self.labels = labels
        try:
            self._store = PointStore(path)
            self._store.drop_damaged()
        except DamagedStore:
            assert path is not None
            for part in path.parent.glob(f"{path.name}*"):
                part.unlink()
            self._store = PointStore(path)
        self._stored = set(self._store.finished())

    def _key(self, track: Track, frame: int) -> int:
        return int(np.ravel_multi_index(track, self.labels.shape)) * (self.labels.frames + 1) + frame

    def add(self, track: Track, leg: Leg) -> None:
        key, end = self._key(track, leg.first), leg.end._asdict()
        self._store.add(
            Record(key, {"leg": {"values": leg.values.ravel()}}, solver=end, warnings=leg.warnings)
        )
        self._stored.add(key)

    def legs(self, track: Track) -> Iterator[Leg]:
        """From time 0, up to the first that is missing."""
        frame = 0
        while (key := self._key(track, frame)) in self._stored:
            record = self._store.record(key)
            end: dict[str, Any] = record.solver
            values = record.tables["leg"]["values"].reshape(-1, len(self.labels.bodies), len(COLUMNS))
            yield Leg(values, Bookmark(**end), record.warnings)
            frame = end["frames"]

    def bookmark(self, track: Track) -> Bookmark | None:
        end = None
        for leg in self.legs(track):
            end = leg.end
        return end

    def rows(self, track: Track, leg: Leg) -> Table:
        """By time, then by body."""
        labels, (frames, bodies, _) = self.labels, leg.values.shape
        return {
            "source": np.full(frames * bodies, labels.sources[track.source]),
            "seed": np.full(frames * bodies, labels.seeds[track.seed]),
            "body": np.tile(labels.bodies, frames),
            "time_s": labels.times(leg.first, leg.end.frames).repeat(bodies),
        } | dict(zip(COLUMNS, leg.values.reshape(frames * bodies, -1).T, strict=True))

    def close(self) -> None:
        self._store.close()


class TrajectoryGroup:
    """The group `trajectory` of results.nc. Chunks that are never written take no room, and read as NaN."""

    def __init__(self, group: Any, labels: TrackLabels, all_bodies: list[str], points: Table) -> None:
        # As for the other tables, `body` has all the labels of the root's.
        self._rows = [all_bodies.index(name) for name in labels.bodies]
        group.attrs[f"body{OWN_ROWS}"] = self._rows
        named: dict[str, Any] = {
            "point": points["point"],
            "source": labels.sources,
            "seed": labels.seeds,
            "body": all_bodies,
        }
        group.dimensions = {name: len(values) for name, values in named.items()} | {"time_s": labels.frames}
        for name, values in named.items():
            add_variable(group, name, (name,), np.array(values))
        times = add_variable(group, "time_s", ("time_s",), dtype=float)
        for first in range(0, labels.frames, 2**16):
            times[first : first + 2**16] = labels.times(first, min(first + 2**16, labels.frames))
        along = [
            add_variable(group, name, ("point",), points[name]).name for name in points if name != "point"
        ]
        options: dict[str, Any] = {
            "dtype": float,
            "fillvalue": np.nan,
            "chunks": (1, 1, 1, 1, min(_CHUNK_FRAMES, labels.frames)),
        }
        self._variables = [add_variable(group, name, (*named, "time_s"), **options) for name in COLUMNS]
        for variable in self._variables:
            variable.attrs["coordinates"] = " ".join(name.rpartition("/")[2] for name in along)

    def add(self, track: Track, leg: Leg) -> None:
        for variable, by_body in zip(self._variables, leg.values.T, strict=True):
            for row, values in zip(self._rows, by_body, strict=True):
                variable[*track, row, leg.first : leg.end.frames] = values


class Glimpse(NamedTuple):
    """Evenly spaced frames of one trajectory."""

    bodies: list[str]
    times: Reals
    positions: Reals  # (frames, bodies, 3)
    quaternions: Reals  # (frames, bodies, 4)
    stride: int


def glimpse(group: Any, track: Track, most_rows: int, frames: int | None = None) -> Glimpse:
    """Of the first `frames`, or of all, as far as the trajectory got."""
    rows = np.atleast_1d(group.attrs[f"body{OWN_ROWS}"]).tolist()
    frames = min(frames or len(group["time_s"]), len(group["time_s"]))
    kept = slice(0, frames, -(-frames * len(rows) // most_rows))
    values = np.array([[group[name][*track, row, kept] for row in rows] for name in COLUMNS[:7]]).T
    reached = np.isfinite(values[:, 0, 0])
    names = group["body"][...].astype(str)[rows].tolist()
    return Glimpse(
        names, group["time_s"][kept][reached], values[reached, :, :3], values[reached, :, 3:], kept.step
    )
