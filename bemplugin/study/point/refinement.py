"""Refining meshes until successive ones agree.

A ladder of ever finer meshes is built on a sweep's tightest step, and every step climbs that same ladder from
the same rung, so that a curve has no jumps from remeshing.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.sizing import Sizing
from bemplugin.observables.surface_maps import charge_roughness
from bemplugin.physics.sources import Source
from bemplugin.solver.currents import drive_in_batches
from bemplugin.solver.strategy import BASE_BYTES, choose_strategy
from bemplugin.study.point.body_loads import SceneLoads, read, sizes_of
from bemplugin.study.point.estimates import estimate, worst_relative_error
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.setup import sizes
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.parts import BodyMesh

_STEP = 0.75  # of the panel size, which about halves a smooth shape's error or better
_MOST_RUNGS = 9
_MEMORY_SHARE = 0.5  # for the finest rung; the two below it are kept too
_SLOW_PANELS = 1500  # on one body; from here a solve takes long enough to announce
_KEPT = "mesh.keep fixes the mesh"

_log = logging.getLogger("bemplugin")

Meshes = tuple[BodyMesh, ...]


class Refined(NamedTuple):
    bench: FrequencySolver
    layout: Arrangement
    readings: SceneLoads
    errors: Reals  # (sources, bodies + 1, 4), absolute, as `sizes_of` orders them
    stopped_by: str  # what kept the meshes from getting finer, if anything did


def _finer(mesh: BodyMesh, roughness: Reals, typical: float) -> BodyMesh:
    """Finer everywhere, and more so where a panel holds more than its share of the error."""
    assert mesh.sizing is not None
    centres, panel_sizes = sizes.panel_centres_and_sizes(mesh)
    factors = np.maximum((roughness / typical + 1e-9) ** -0.2, 0.6)
    rough = factors < 0.75
    sizing = replace(mesh.sizing, largest=min(mesh.sizing.largest, 1.1 * panel_sizes.max()))
    sizing = sizes.with_points(sizing, centres[rough], (factors * panel_sizes)[rough])
    while True:
        sizing = sizes.scaled(sizing, _STEP)
        finer = mesh.part.meshed(sizing)
        if finer.panels > 1.3 * mesh.panels:
            return finer


def _coarser(mesh: BodyMesh) -> BodyMesh:
    sizing = mesh.sizing or Sizing(2 * float(np.median(sizes.panel_centres_and_sizes(mesh)[1])))
    return mesh.part.meshed(sizes.scaled(sizing, 1 / _STEP))


def _subdivided(mesh: BodyMesh) -> BodyMesh:
    return replace(mesh, shells=tuple(shell.subdivided() for shell in mesh.shells))


@dataclass
class _Rung:
    meshes: Meshes
    bench: FrequencySolver


class Ladder:
    def __init__(
        self, bench: FrequencySolver, pilot: Arrangement, sources: Sequence[Source], tolerance: float
    ) -> None:
        self._tolerance, self._pilot, self._sources = tolerance, pilot, sources
        self._rungs, self._stopped_by = [_Rung(pilot.meshes, bench)], ""
        self._on_pilot: dict[int, tuple[SceneLoads, dict[BodyMesh, Reals]]] = {}
        self._fixed = [mesh for mesh in dict.fromkeys(pilot.meshes) if mesh.sizing is None]
        self._all_fixed = len(self._fixed) == len(set(pilot.meshes))
        self._add_coarser_rung()
        self._start = len(self._rungs) - 1
        self._start = self._climb(pilot, sources)[0]

    def _add_coarser_rung(self) -> None:
        """A cheap first comparison, where the meshes can be made much coarser."""
        meshes = self._rungs[0].meshes
        try:
            coarser = {mesh: _coarser(mesh) for mesh in dict.fromkeys(meshes) if mesh.sizing}
        except InputError:
            return
        if coarser and all(1.3 * coarse.panels < mesh.panels for mesh, coarse in coarser.items()):
            self._rungs.insert(
                0, _Rung(tuple(coarser.get(mesh, mesh) for mesh in meshes), self._rungs[0].bench.beside())
            )

    def _fits(self, meshes: Meshes) -> bool:
        bench = self._rungs[0].bench
        scene = replace(self._pilot, meshes=meshes).scene(bench.scenario, bench.omega)
        limit = BASE_BYTES + _MEMORY_SHARE * (bench.workspace.memory_bytes - BASE_BYTES)
        return choose_strategy(scene, bench.workspace.method, len(self._sources), limit).memory_bytes < limit

    def _pilot_result(self, level: int) -> tuple[SceneLoads, dict[BodyMesh, Reals]]:
        """The readings, and each panel's largest share of any source's error."""
        if level not in self._on_pilot:
            rung, found = self._rungs[level], []
            layout = replace(self._pilot, meshes=rung.meshes)
            shares: dict[tuple[BodyMesh, int], Reals | float] = defaultdict(float)
            for currents in drive_in_batches(rung.bench.system(layout, len(self._sources)), self._sources):
                found.append(read(layout, currents))
                roughness = [charge_roughness(currents, shell) for shell in range(len(layout.shells))]
                whole = sum(part.sum(axis=0) for part in roughness) + 1e-300
                for (body, number, _), part in zip(layout.shells, roughness, strict=True):
                    key = rung.meshes[body], number
                    shares[key] = np.maximum(shares[key], (part / whole).max(axis=1))
            by_mesh = {
                mesh: np.concatenate(
                    [np.broadcast_to(shares[mesh, n], len(shell)) for n, shell in enumerate(mesh.shells)]
                )
                for mesh in rung.meshes
            }
            self._on_pilot[level] = SceneLoads.joined(found), by_mesh
        return self._on_pilot[level]

    def _extend(self) -> bool:
        top = self._rungs[-1]
        if not self._stopped_by and self._all_fixed:
            self._stopped_by = _KEPT
        if not self._stopped_by and len(self._rungs) == _MOST_RUNGS:
            self._stopped_by = f"{_MOST_RUNGS} meshes did not converge, as happens at a sharp metal corner"
        if self._stopped_by:
            return False
        shares = self._pilot_result(len(self._rungs) - 1)[1]
        typical = float(np.concatenate(list(shares.values())).mean()) + 1e-300
        try:
            with top.bench.workspace.timing("meshing"):
                finer = {mesh: _finer(mesh, shares[mesh], typical) for mesh in shares if mesh.sizing}
        except InputError as error:
            self._stopped_by = f"a finer mesh was refused: {error}"
            return False
        meshes = tuple(finer.get(mesh, mesh) for mesh in top.meshes)
        if not self._fits(meshes):
            self._stopped_by = "a finer mesh would not fit in memory (solver.memory_gb)"
            return False
        self._rungs.append(_Rung(meshes, top.bench.beside()))
        if max(mesh.panels for mesh in meshes) > _SLOW_PANELS:
            _log.info("Refining to %s panels.", format(sum(mesh.panels for mesh in meshes), ","))
        for rung in self._rungs[:-1]:  # a sweep makes them again, but a single point never needs to
            rung.bench.workspace.kept.clear()
        return True

    def _readings(self, level: int, layout: Arrangement, sources: Sequence[Source]) -> SceneLoads:
        if layout is self._pilot and sources is self._sources:
            return self._pilot_result(level)[0]
        return self._rungs[level].bench.readings(replace(layout, meshes=self._rungs[level].meshes), sources)

    def _growth(self, level: int) -> float:
        steps = zip(self._rungs[level - 1].meshes, self._rungs[level].meshes, strict=True)
        return min(new.panels / old.panels for old, new in steps if new is not old)

    def _climb(self, layout: Arrangement, sources: Sequence[Source]) -> tuple[int, list[SceneLoads]]:
        level = self._start
        history = [self._readings(n, layout, sources) for n in range(max(0, level - 2), level + 1)]
        while len(history) < 2 or worst_relative_error(history, self._growth(level)) > self._tolerance:
            if level + 1 == len(self._rungs) and not self._extend():
                break
            level += 1
            history.append(self._readings(level, layout, sources))
        return level, history

    def _fixed_mesh_errors(self, layout: Arrangement, sources: Sequence[Source]) -> Reals | float:
        """From the same shapes with every panel cut in four, or else with coarser panels."""
        rung = self._rungs[0]
        for change, factor in ((_subdivided, 1.5), (_coarser, 1.0)):
            try:
                changed = {mesh: change(mesh) for mesh in self._fixed}
            except InputError:
                continue
            if self._fits(meshes := tuple(changed.get(mesh, mesh) for mesh in rung.meshes)):
                other = rung.bench.beside().readings(replace(layout, meshes=meshes), sources)
                return factor * sizes_of(other.lorentz - self._readings(0, layout, sources).lorentz)
        return np.nan

    def solve(self, layout: Arrangement, sources: Sequence[Source]) -> Refined:
        level, history = self._climb(layout, sources)
        rung, readings = self._rungs[level], history[-1]
        if len(history) > 1:
            errors = estimate(history, self._growth(level))
        else:
            errors = sizes_of(readings.lorentz) * (0 if self._all_fixed else np.nan)
        reason = self._stopped_by
        if self._fixed:
            errors = errors + self._fixed_mesh_errors(layout, sources)
            reason = reason or _KEPT
        return Refined(rung.bench, replace(layout, meshes=rung.meshes), readings, errors, reason)
