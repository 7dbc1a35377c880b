"""Everything that a scenario asks of one batch of steps at one frequency."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.results.point_result import Record, SurfaceView, Table
from bemplugin.study.motion.point_tables import motion_tables
from bemplugin.study.plan import SourceGroup, mesh_figures
from bemplugin.study.point import checks, tables
from bemplugin.study.point.binding import binding_tables
from bemplugin.study.point.optimum import optima
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.scene_fields import MeshFields, fields_of, scene_tmatrix
from bemplugin.study.point.stage import Stage
from bemplugin.study.point.views import surface_views
from bemplugin.study.setup.source_checks import dipole_positions


class SolvedGroup:
    def __init__(
        self, batch: SourceGroup, solved: Solved, viewed: set[int], stage_at: Callable[[int], Stage]
    ) -> None:
        """`viewed` are the steps that get surface views, and `stage_at` sets a step's bodies free to move."""
        self._solver, self._arrangement, self._loads = solved.solver, solved.arrangement, solved.loads
        self._batch, self._solved, self._scenario = batch, solved, solved.solver.scenario
        self._viewed = {step: batch.columns[n] for n, step in enumerate(batch.steps) if step in viewed}
        self._tables: dict[str, list[Table]] = defaultdict(list)
        self._views: dict[int, list[SurfaceView]] = {}
        self._domain = self._arrangement.domain(self._scenario, self._solver.omega)
        self._add_outputs()
        domain, errors = self._domain, solved.estimate.errors
        self._add("pft", tables.pft_tables(self._arrangement, domain, batch.sources, self._loads, errors))
        self._add("scales", tables.scale_tables(self._arrangement, self._loads))
        if binding := list(binding_tables(self._arrangement, self._loads, errors)):
            self._add("binding", binding)
        request = self._scenario.outputs.optimum
        self._optima = (
            dict(zip(batch.steps, optima(request, solved, batch.columns), strict=True)) if request else {}
        )
        self._tmatrix = self._find_tmatrix()
        with self._solver.workspace.timing("outputs"):
            self._moved = motion_tables(batch, solved, stage_at)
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
        asked = any_dipole or self._viewed or outputs.fields or outputs.far_field or outputs.moments
        for scene in fields_of(self._solved) if asked else ():
            columns = slice(first, first + len(scene.sources))
            if outputs.fields:
                self._add(
                    "fields",
                    tables.field_tables(scene, outputs.fields.positions() * self._scenario.metres),
                )
            if outputs.far_field:
                self._add("far_field", tables.far_field_tables(scene, outputs.far_field.angles()))
            if outputs.moments:
                self._add("moments", tables.moment_tables(scene))
            if any_dipole:
                self._add("dipoles", tables.dipole_tables(scene, self._loads.of(columns)))
            self._add_views(scene, first)
            first = columns.stop

    def _add_views(self, scene: MeshFields, first: int) -> None:
        wanted = {column - first for columns in self._viewed.values() for column in columns}
        wanted &= set(range(len(scene.sources)))
        for n, views in surface_views(scene, wanted).items():
            self._views[first + n] = views

    def _find_tmatrix(self) -> Complexes | None:
        if not (request := self._scenario.outputs.tmatrix):
            return None
        return scene_tmatrix(self._solved, request.lmax, np.array(request.origin) * self._scenario.metres)

    def _warnings(self, step: int, columns: list[int], found: dict[str, Table]) -> list[str]:
        domain = self._domain
        warnings = checks.warnings_of(self._solved, columns)
        warnings += dict.fromkeys(self._moved[step].warnings)
        if "fields" in found and np.isnan(found["fields"]["ex_re_V_m"]).any():
            warnings.append(
                "fields are left empty at points on a surface or at a dipole, where they have no one value"
                + ", and within the sphere round a T-matrix file's body"
                * ("file" in self._arrangement.models)
            )
        if request := self._scenario.outputs.tmatrix:
            warnings += checks.tmatrix_warnings(
                domain, request.lmax, np.array(request.origin) * self._scenario.metres
            )
        return warnings

    def _effort(self) -> tuple[dict[str, Any], float]:
        """What the solve took, and its residual."""
        scene, residual = self._solved.multipoles, 0.0
        solver: dict[str, Any] = {
            "method": "multipole",
            "precision": "double",
            "unknowns": 0,
            "iterations": 0,
        }
        if meshed := scene.meshed if scene else self._solved:
            system = meshed.currents[0].system
            solver = {"method": system.strategy.method, "precision": system.precision}
            solver |= {"unknowns": system.domain.unknowns, "iterations": system.iterations}
            residual = system.residual
        if scene:
            solver |= {
                "unknowns": solver["unknowns"] + scene.unknowns,
                "multipole_order": int(scene.orders.max()),
            }
            solver["iterations"] = max(solver["iterations"], *(each.iterations for each in scene.found))
            residual = max(residual, *(each.residual for each in scene.found))
        return solver, residual

    def record(self, point: int, step: int) -> Record:
        columns = self._batch.columns[self._batch.steps.index(step)]
        names = [source.name for source in self._scenario.sources]
        found = {name: stacked(names, [parts[n] for n in columns]) for name, parts in self._tables.items()}
        found |= {name: stacked(names, parts) for name, parts in self._moved[step].tables.items()}
        if best := self._optima.get(step):
            found["optimum"] = {"source": np.array(names)} | best.table
        loads = self._loads.of(columns)
        views = zip(names, self._viewed.get(step, ()), strict=False)
        solver, residual = self._effort()
        worst = float(self._solved.estimate.worst[columns].max())
        reached = {"force_balance": float(loads.force_imbalance.max()), "estimated_error": worst}
        return Record(
            point,
            found,
            meshes=self._meshes,
            solver=solver,
            checks={"residual": residual, "energy_balance": float(loads.energy_imbalance.max())}
            | {name: value for name, value in reached.items() if not np.isnan(value)},
            seconds=self._seconds,
            warnings=self._warnings(step, columns, found) + (best.warnings if best else []),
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
