"""How the rows of a table map onto labelled dimensions, and the unit of each column."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.results.point_result import Table

FORMAT_VERSION = 2

_NUMBERED = {"fields": "probe", "far_field": "direction", "modes": "mode"}
"""The dimension that numbers the rows which share all their labels."""

_COORDINATES: dict[str, dict[str, tuple[str, ...]]] = {
    "fields": {"x_m": ("probe",), "y_m": ("probe",), "z_m": ("probe",)},
    "far_field": {"theta_deg": ("direction",), "phi_deg": ("direction",)},
    **{name: {"unit": ("load", "motion")} for name in ("stiffness", "equilibrium_stiffness", "drag")},
}
"""Columns that depend on these dimensions alone."""

WORDS = {
    "state": (
        "none",
        "stable",
        "neutral",
        "unstable",
        "steady orbit",
        "unstable orbit",
        "steady spin",
        "unstable spin",
    )
}
"""Columns of text that are results rather than labels. results.nc has each word's place in its list."""

# A suffix comes before the shorter ones that it ends with.
_UNITS = {
    "_rad_s": "rad/s", "_m2_sr": "m^2/sr", "_W_sr": "W/sr", "_V_m": "V/m", "_A_m": "A/m", "_N_m": "N/m",
    "_Nm": "N m", "_Cm": "C m", "_Am2": "A m^2", "_W_m2": "W/m^2", "_m2": "m^2", "_m": "m", "_W": "W",
    "_N": "N", "_V": "V", "_eV": "eV", "_Hz": "Hz", "time_s": "s", "_kT": "kT", "_Pa_s": "Pa s", "_K": "K",
    "_rad": "rad", "_deg": "degree", "purcell": "1",
}  # fmt: skip


def unit_of(column: str) -> str | None:
    return next((unit for suffix, unit in _UNITS.items() if column.endswith(suffix)), None)


def without_unit(column: str) -> str:
    return column.removesuffix(next((suffix for suffix in _UNITS if column.endswith(suffix)), ""))


def is_text(column: Array) -> bool:
    return column.dtype.kind == "U"


def storable(text: str) -> str:
    """An HDF5 string is UTF-8, and ends at a null character."""
    return text.replace("\0", "\\0").encode(errors="replace").decode()


@dataclass
class TableDimensions:
    """One table over all points. It first learns the labels from every point, then places rows."""

    name: str
    columns: dict[str, None] = field(default_factory=dict)  # an ordered set
    labels: dict[str, dict[str, int]] = field(default_factory=dict)  # by dimension: each label's position
    repeats: int = 0
    # Nearly every point has the rows of the one before, so the last answer is kept.
    _learnt: list[bytes] | None = None
    _placed: tuple[list[bytes], Integers] | None = None

    @property
    def coordinates(self) -> dict[str, tuple[str, ...]]:
        return {name: dims for name, dims in _COORDINATES.get(self.name, {}).items() if name in self.columns}

    @property
    def variables(self) -> list[str]:
        return [name for name in self.columns if name not in self.labels and name not in self.coordinates]

    @property
    def sizes(self) -> dict[str, int]:
        sizes = {name: len(labels) for name, labels in self.labels.items()}
        if self.name in _NUMBERED or self.repeats > 1:
            sizes[_NUMBERED.get(self.name, "entry")] = self.repeats
        return sizes

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values())

    def _signature(self, table: Table) -> list[bytes]:
        return [table[name].dtype.str.encode() + table[name].tobytes() for name in self.labels]

    def _keys(self, table: Table) -> list[tuple[str, ...]]:
        return list(zip(*(table[name].tolist() for name in self.labels), strict=True))

    def learn(self, table: Table) -> None:
        for name in [name for name in table if name not in self.columns]:
            self.columns[name] = None
            if is_text(table[name]) and name not in self.coordinates and name not in WORDS:
                self.labels[name] = {}
        if (signature := self._signature(table)) != self._learnt:
            self._learnt = signature
            for name, labels in self.labels.items():
                for label in dict.fromkeys(table[name].tolist()):
                    labels.setdefault(label, len(labels))
            self.repeats = max([self.repeats, *Counter(self._keys(table)).values()])

    def places(self, table: Table) -> Integers:
        """Where each row goes among one point's cells, flattened."""
        signature = self._signature(table)
        if self._placed is None or self._placed[0] != signature:
            keys = self._keys(table)
            next_free = {key: self._first_cell(key) for key in set(keys)}
            places = []
            for key in keys:
                places.append(next_free[key])
                next_free[key] += 1
            self._placed = signature, np.array(places, dtype=int)
        return self._placed[1]

    def _first_cell(self, key: tuple[str, ...]) -> int:
        cell = 0
        for labels, label in zip(self.labels.values(), key, strict=True):
            cell = cell * len(labels) + labels[label]
        return cell * self.repeats
