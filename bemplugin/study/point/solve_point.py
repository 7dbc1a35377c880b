"""Everything that a scenario asks of one batch of steps at one frequency."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.observables.tmatrix import tmatrix
from bemplugin.results.point_result import Record, SurfaceView, Table
from bemplugin.solver.currents import Currents
from bemplugin.study.plan import SourceGroup, mesh_figures
from bemplugin.study.point import checks, tables
from bemplugin.study.point.binding import binding_tables
from bemplugin.study.point.mechanics import equilibrium_tables, step_warnings, stiffness_tables
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.views import surface_views
from bemplugin.study.setup.source_checks import dipole_positions


class SolvedGroup:
    def __init__(self, batch: SourceGroup, solved: Solved, viewed: set[int]) -> None:
        """`viewed` are the steps that get surface views."""
        self._solver, self._arrangement, self._loads = solved.solver, solved.arrangement, solved.loads
        self._batch, self._solved, self._scenario = batch, solved, solved.solver.scenario
        self._viewed = {step: batch.columns[n] for n, step in enumerate(batch.steps) if step in viewed}
        self._tables: dict[str, list[Table]] = defaultdict(list)
        self._views: dict[int, list[SurfaceView]] = {}
        self._system = solved.currents[0].system
        self._add_outputs()
        domain, errors = self._system.domain, solved.estimate.errors
        self._add("pft", tables.pft_tables(self._arrangement, domain, batch.sources, self._loads, errors))
        self._add("scales", tables.scale_tables(self._arrangement, self._loads))
        if binding := list(binding_tables(self._arrangement, self._loads, errors)):
            self._add("binding", binding)
        self._tmatrix = self._find_tmatrix()
        self._step_warnings: list[str] = []
        self._move_bodies()
        self._meshes = mesh_figures(self._scenario, self._arrangement)
        clock = self._solver.workspace.seconds
        self._seconds = {phase: seconds / len(batch.steps) for phase, seconds in clock.items()}
        clock.clear()

    def _add(self, name: str, found: Iterable[Table]) -> None:
        with self._solver.workspace.timing("outputs"):
            self._tables[name] += found

    def _add_outputs(self) -> None:
        outputs, first = self._scenario.outputs, 0
        any_dipole = len(dipole_positions(self._batch.sources)) > 0
        for currents in self._solved.currents:
            columns = slice(first, first + len(currents.sources))
            if outputs.fields:
                self._add(
                    "fields",
                    tables.field_tables(currents, outputs.fields.positions() * self._scenario.metres),
                )
            if outputs.far_field:
                self._add("far_field", tables.far_field_tables(currents, outputs.far_field.angles()))
            if outputs.moments:
                self._add("moments", tables.moment_tables(self._arrangement, currents))
            if any_dipole:
                self._add("dipoles", tables.dipole_tables(currents, self._loads.of(columns)))
            self._add_views(currents, first)
            first = columns.stop

    def _add_views(self, currents: Currents, first: int) -> None:
        wanted = {column - first for columns in self._viewed.values() for column in columns}
        wanted &= set(range(len(currents.sources)))
        for n, views in surface_views(self._arrangement, currents, wanted).items():
            self._views[first + n] = views

    def _find_tmatrix(self) -> Complexes | None:
        if not (request := self._scenario.outputs.tmatrix):
            return None
        system = self._solver.system(self._arrangement, 2 * request.lmax * (request.lmax + 2))
        return tmatrix(system, request.lmax, np.array(request.origin) * self._scenario.metres)

    def _move_bodies(self) -> None:
        outputs, setting = self._scenario.outputs, (self._solver, self._arrangement, self._batch.sources)
        if outputs.stiffness:
            step = outputs.stiffness.step and outputs.stiffness.step * self._scenario.metres
            self._add(
                "stiffness",
                stiffness_tables(self._solved, self._batch.sources, outputs.stiffness.bodies, step),
            )
            if step:
                self._step_warnings = step_warnings(*setting, outputs.stiffness.bodies, step)
        if outputs.equilibrium:
            self._add(
                "equilibrium",
                equilibrium_tables(
                    self._solved, self._batch.sources, outputs.equilibrium.body, outputs.equilibrium.axes
                ),
            )

    def _warnings(self, columns: list[int], found: dict[str, Table]) -> list[str]:
        domain = self._system.domain
        warnings = checks.warnings_of(self._solved, columns) + self._step_warnings
        if "fields" in found and np.isnan(found["fields"]["ex_re_V_m"]).any():
            warnings.append(
                "fields are left empty at points on a surface or at a dipole, where they have no one value"
            )
        if "equilibrium" in found and not found["equilibrium"]["found"].all():
            warnings.append("no equilibrium was found: the body drifts away or runs into something")
        if request := self._scenario.outputs.tmatrix:
            warnings += checks.tmatrix_warnings(
                domain, request.lmax, np.array(request.origin) * self._scenario.metres
            )
        return warnings

    def record(self, point: int, step: int) -> Record:
        columns = self._batch.columns[self._batch.steps.index(step)]
        names = [source.name for source in self._scenario.sources]
        found = {name: stacked(names, [parts[n] for n in columns]) for name, parts in self._tables.items()}
        loads = self._loads.of(columns)
        views = zip(names, self._viewed.get(step, ()), strict=False)
        system = self._system
        solver: dict[str, Any] = {"method": system.strategy.method, "precision": system.precision}
        worst = float(self._solved.estimate.worst[columns].max())
        reached = {"force_balance": float(loads.force_imbalance.max()), "estimated_error": worst}
        return Record(
            point,
            found,
            meshes=self._meshes,
            solver=solver | {"unknowns": system.domain.unknowns, "iterations": system.iterations},
            checks={"residual": system.residual, "energy_balance": float(loads.energy_imbalance.max())}
            | {name: value for name, value in reached.items() if not np.isnan(value)},
            seconds=self._seconds,
            warnings=self._warnings(columns, found),
            tmatrix=self._tmatrix,
            views=[
                replace(view, source=name) for name, column in views for view in self._views.get(column, [])
            ],
            surfaces=[] if self._tmatrix is None else self._arrangement.solved_surfaces(),
        )


def stacked(names: list[str], parts: list[Table]) -> Table:
    lengths = [len(next(iter(part.values()))) for part in parts]
    return {"source": np.repeat(names, lengths)} | {
        key: np.concatenate([p[key] for p in parts]) for key in parts[0]
    }
