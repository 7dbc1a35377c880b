"""The results of a study, labelled and with units."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.errors import InputError
from bemplugin.results.archive import Archive
from bemplugin.results.file_names import PRIVATE
from bemplugin.results.point_result import Record
from bemplugin.text import counted

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Results:
    """What `run` and `load` return. Each table is an `xarray.Dataset` in SI units, read when first used.

    Every table has the dimension `point`, along which `wavelength_m`, `omega_rad_s` and the swept values
    are coordinates. NaN stands for a value that is not defined, and for a point that failed.

        results.pft.sel(body="upper", method="lorentz").fz_N
    """

    def __init__(self, archive: Archive, folder: Path | None = None) -> None:
        self._archive = archive
        self.folder = folder

    @property
    def info(self) -> dict[str, Any]:
        """The contents of run.json."""
        return self._archive.info

    @property
    def warnings(self) -> list[str]:
        return self.info["warnings"]

    @property
    def failures(self) -> dict[int, str]:
        """Why each failed point failed."""
        return {failure["point"]: failure["message"] for failure in self.info["failures"]}

    @property
    def tables(self) -> list[str]:
        """The names of the tables that this study has."""
        return self._archive.tables

    def _dataset(self, table: str) -> "xarray.Dataset":
        from bemplugin.results.datasets import dataset_of

        if table not in self.tables:
            why = "since the scenario did not ask for it"
            if table == "binding":
                why = "which takes two to eight separate bodies, and which earlier releases did not store"
            raise AttributeError(f"these results have no {table}, {why}. They have {', '.join(self.tables)}.")
        return dataset_of(self._archive.table(table))

    @cached_property
    def pft(self) -> "xarray.Dataset":
        """Power, force and torque by point, source, body and method."""
        return self._dataset("pft")

    @cached_property
    def scales(self) -> "xarray.Dataset":
        """The natural scale of each body's power, force and torque, by point, source and body."""
        return self._dataset("scales")

    @cached_property
    def binding(self) -> "xarray.Dataset":
        """The force along each pair's axis, negative for attraction, by point, source, body and partner."""
        return self._dataset("binding")

    @cached_property
    def fields(self) -> "xarray.Dataset":
        """Total E and H by point, source and probe."""
        return self._dataset("fields")

    @cached_property
    def far_field(self) -> "xarray.Dataset":
        """The far field by point, source and direction."""
        return self._dataset("far_field")

    @cached_property
    def dipoles(self) -> "xarray.Dataset":
        """The Purcell factor and powers of each dipole source, by point and source."""
        return self._dataset("dipoles")

    @cached_property
    def moments(self) -> "xarray.Dataset":
        """Induced dipole moments by point, source and body."""
        return self._dataset("moments")

    @cached_property
    def stiffness(self) -> "xarray.Dataset":
        """-∂load/∂motion by point, source, body, load, moved_body and motion."""
        return self._dataset("stiffness")

    @cached_property
    def equilibrium(self) -> "xarray.Dataset":
        """The equilibrium position and its stability, by point, source and body."""
        return self._dataset("equilibrium")

    @cached_property
    def equilibrium_stiffness(self) -> "xarray.Dataset":
        """As `stiffness`, at the equilibrium and for the coordinates that were free."""
        return self._dataset("equilibrium_stiffness")

    @cached_property
    def modes(self) -> "xarray.Dataset":
        """How fast each mode of the motion about the equilibrium decays, by point, source and mode."""
        return self._dataset("modes")

    @cached_property
    def drag(self) -> "xarray.Dataset":
        """-∂load/∂velocity by point, source, body, load, moved_body and motion."""
        return self._dataset("drag")

    @cached_property
    def trajectory(self) -> "xarray.Dataset":
        """Positions, orientations and optical loads by point, source, seed, body and time_s. All is read."""
        return self._dataset("trajectory")

    @cached_property
    def optimum(self) -> "xarray.Dataset":
        """The weights of the best sum, with its load and that load's error, by point and source."""
        return self._dataset("optimum")

    def tmatrix(self, point: int = 0) -> Complexes:
        """One point's T-matrix, with the modes in the order of tmatrix.h5."""
        matrix = self._record(point).tmatrix
        if matrix is None:
            raise InputError(f"point {point} has no T-matrix: ask for one with outputs.tmatrix")
        return np.array(matrix)

    def diagnostics(self, point: int = 0) -> dict[str, Any]:
        """One point's mesh figures, solver figures, self-checks, timings and warnings."""
        record = vars(self._record(point))
        return {name: record[name] for name in ("meshes", "solver", "checks", "seconds", "warnings")}

    def _record(self, point: int) -> Record:
        if not 0 <= point < self.info["points"]:
            raise InputError(f"there is no point {point}: they run from 0 to {self.info['points'] - 1}")
        if point in self.failures:
            raise InputError(f"point {point} failed: {self.failures[point]}")
        (record,) = self._archive.records([point])
        return record

    def plot(self, source: str | None = None) -> "Figure":
        """The binding force and the loads that change along the sweep; at a single point, bars.

        `source` is a name, by default the first.
        """
        from bemplugin.report.notebook.result_figures import results_figure

        return results_figure(self._archive, source)

    def _repr_html_(self) -> str:
        from bemplugin.report.notebook.displays import results_html

        return results_html(self._archive)

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return (
            f"<Results: {counted(self.info['points'], 'point')}{failed}, "
            f"{counted(len(self.warnings), 'warning')}; tables {', '.join(self.tables)}>"
        )


def archive_of(results: Results) -> Archive:
    """The plain arrays, surfaces and views behind the results, for drawing them."""
    return results._archive


def load(folder: str | os.PathLike[str]) -> Results:
    """Open the results that a run stored. The path of its results.nc will do as well."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected the path of a results folder, not a {type(folder).__name__}")
    given = Path(folder).expanduser().absolute()
    path = given if given.is_file() else given / "results.nc"
    if not path.is_file():
        if any((given / PRIVATE).glob("points-*")):
            raise InputError(f"the run in {folder} has not finished. Run the same command to go on with it.")
        raise InputError(f"{folder} holds no results.nc" if given.exists() else f"{folder} does not exist")
    return Results(Archive(path), path.parent)
