"""Each body's power, force and torque, as tables and pictures need them."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.report.formatting import percent, si
from bemplugin.report.parts import parts_of
from bemplugin.results.netcdf import LabelledTable

_NOISE = (1e-3, 1e-2)
"""The least and the most, as shares of the natural scale, that a mesh with no estimate leaves of a zero."""

NO_BODIES = "There are no bodies, so the fields are those of the sources alone."

_DIFFERENCE = (
    "Use the Lorentz value. The overlap route is a less accurate check; "
    "its difference is a share of the Lorentz value, or absolute where that is zero."
)
_ONE_ROUTE = " For a multipole body the two routes are one, so their agreement checks nothing."

Where = tuple[int | slice | Integers, int, int]
"""A point or several, one source and one row."""


@dataclass(frozen=True)
class Quantity:
    column: str
    label: str  # what follows an underscore is a subscript
    unit: str
    scale: str
    error: str


POWERS = (
    Quantity("p_abs_W", "P_abs", "W", "power_W", "p_abs_error_W"),
    Quantity("p_sca_W", "P_sca", "W", "power_W", "p_sca_only_error_W"),
    Quantity("p_ext_W", "P_ext", "W", "power_W", "p_sca_error_W"),
)
FORCE = tuple(Quantity(f"f{a}_N", f"F_{a}", "N", "force_N", "force_error_N") for a in "xyz")
TORQUE = tuple(Quantity(f"t{a}_Nm", f"T_{a}", "N·m", "torque_Nm", "torque_error_Nm") for a in "xyz")
QUANTITIES = (*POWERS, *FORCE, *TORQUE)


class Tables(Protocol):
    """Stored results, or one solved point."""

    info: dict[str, Any]
    tables: list[str]

    def table(self, name: str) -> LabelledTable: ...


class LoadTable:
    """Arrays run over point, source and row. The rows are the rigid bodies, their parts, and the total."""

    def __init__(self, archive: Tables) -> None:
        self.grid, self._scales = archive.table("pft"), archive.table("scales")
        self.sources: list[str] = self.grid["source"].tolist()
        stored, parts = self.grid["body"].tolist(), parts_of(archive.info)
        pieces = dict.fromkeys(name for names in parts.values() for name in names if name in stored)
        self.bodies: list[str] = [name for name in stored if name not in pieces and name != "total"]
        self.names = [*self.bodies, *pieces, "total"]
        self._parts = [
            [self.names.index(part) for part in parts.get(name, ()) if part in pieces] for name in self.bodies
        ]
        self._arranged: dict[str, Reals] = {}
        multipoles = ["model" in body for body in archive.info["mesh"]["bodies"]]
        self.advice = _DIFFERENCE + _ONE_ROUTE * any(multipoles)
        self.one_route = any(multipoles) and np.array_equal(
            self.values("p_sca_W"), self.values("p_sca_W", "overlap"), equal_nan=True
        )

    def parts(self, row: int) -> list[int]:
        """The rows of a body's parts. They have only absorbed power, which the body's includes."""
        return self._parts[row] if 0 <= row < len(self.bodies) else []

    def _by_row(self, table: LabelledTable, column: str) -> Reals:
        if column not in self._arranged:
            values, stored = table[column], table["body"].tolist()
            if stored != self.names:
                places = np.array([stored.index(name) if name in stored else -1 for name in self.names])
                values = values[:, :, places]
                values[:, :, places < 0] = np.nan
            self._arranged[column] = values
        return self._arranged[column]

    def values(self, column: str, method: str = "lorentz") -> Reals:
        """NaN for a column that the study does not have."""
        if column == "p_sca_only_error_W" and column not in self.grid.variables:
            column = "p_sca_error_W"  # which covers it, in results stored without that column
        if column not in self.grid.variables:
            return np.broadcast_to(np.nan, (*self.grid["p_abs_W"].shape[:2], len(self.names)))
        return self._by_row(self.grid, column)[..., self.grid["method"].tolist().index(method)]

    def scale(self, quantity: Quantity) -> Reals:
        return self._by_row(self._scales, quantity.scale)

    def errors(self, quantity: Quantity, where: Where, method: str = "lorentz") -> Reals:
        """NaN where there is no estimate."""
        errors = self.values(quantity.error, method)[where]
        return np.where(np.isfinite(errors), errors, np.nan)

    @property
    def estimated(self) -> bool:
        """Whether any value has an error estimate."""
        return any(np.isfinite(self.values(quantity.error)).any() for quantity in QUANTITIES)

    def resolved(self, quantity: Quantity, where: Where, method: str = "lorentz") -> Array:
        """Whether each value is defined and cannot be taken for zero. Without an estimate, only 0 can."""
        errors = np.nan_to_num(self.errors(quantity, where, method))
        return abs(self.values(quantity.column, method)[where]) > errors

    def as_zero(self, quantity: Quantity, where: Where, method: str = "lorentz") -> str:
        """The text "0 ± error" if all the defined values there are within their own errors, else nothing."""
        if method == "overlap" and quantity in POWERS and self.values(quantity.column, method)[where].any():
            return ""  # what it makes a lossless body absorb is the plainest measure of its error
        defined = ~np.isnan(self.values(quantity.column, method)[where])
        # The overlap route's error grows with its distance from the other, which is then worth seeing.
        if not defined.any() or any(self.resolved(quantity, where, m).any() for m in {method, "lorentz"}):
            return ""
        error = np.nan_to_num(self.errors(quantity, where, method))[defined].max()
        return f"0 ± {si(error, quantity.unit, 2)}" if error else "0"

    def difference(self, quantity: Quantity, where: Where) -> str:
        """The most that the routes differ, as a share of the largest Lorentz value unless that may be 0."""
        lorentz, overlap = (self.values(quantity.column, method)[where] for method in ("lorentz", "overlap"))
        apart = float(np.fmax.reduce(abs(overlap - lorentz), axis=None))
        if np.isnan(apart) or self.as_zero(quantity, where, "overlap"):
            return ""
        if not self.resolved(quantity, where).any():
            return si(apart, quantity.unit, 2)
        return percent(apart / np.fmax.reduce(abs(lorentz), axis=None))

    def vectors(self, parts: tuple[Quantity, ...], point: int, source: int, method: str = "lorentz") -> Reals:
        """(bodies, 3)"""
        return np.column_stack(
            [self.values(part.column, method)[point, source, : len(self.bodies)] for part in parts]
        )

    def arrows(self, parts: tuple[Quantity, ...], point: int, source: int) -> Reals:
        """The vectors, with 0 for those within their error, which an arrow would blow up to full size."""
        vectors, overlap = (self.vectors(parts, point, source, method) for method in ("lorentz", "overlap"))
        scale, errors = (
            each[point, source, : len(self.bodies)]
            for each in (self.scale(parts[0]), self.values(parts[0].error))
        )
        guess = np.nan_to_num(np.linalg.norm(vectors - overlap, axis=1)).clip(*np.outer(_NOISE, scale))
        noise = np.where(np.isfinite(errors), errors, guess)
        return np.where((np.linalg.norm(vectors, axis=1) > noise)[:, None], vectors, 0.0)

    def origins(self, point: int) -> Reals:
        return np.column_stack([self.values(f"{axis}_m")[point, 0, : len(self.bodies)] for axis in "xyz"])

    def by_force(self, source: int | slice = slice(None)) -> list[int]:
        """The bodies, from that under the greatest force down."""
        squares = np.sum([self.values(q.column)[:, source, : len(self.bodies)] ** 2 for q in FORCE], axis=0)
        peaks = np.nan_to_num(squares).max(axis=tuple(range(squares.ndim - 1)))
        return np.argsort(-peaks, kind="stable").tolist()

    def strongest(self, source: int, count: int) -> list[int]:
        """The bodies under the greatest force, in the scenario's order."""
        return sorted(self.by_force(source)[:count])
