"""Solving with an error estimate, and refining until that is small enough.

A ladder of ever finer meshes is built on a sweep's tightest step, and every step climbs that same ladder from
the same rung, so that a curve has no jumps from remeshing.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bemplugin.errors import InputError
from bemplugin.mesh.sharpness import sharpness
from bemplugin.physics.sources import Source
from bemplugin.solver.currents import Currents, drive_in_batches
from bemplugin.solver.strategy import Strategy, choose_strategy
from bemplugin.solver.system import System
from bemplugin.study.point.body_loads import SceneLoads, loads_of, sizes_of
from bemplugin.study.point.estimates import Estimate, convergence, estimate
from bemplugin.study.point.finer import ByShell, completed, finer_meshes, with_higher_degree
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.unseen import shape_error, unseen_error
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.body_mesh import BodyMesh

if TYPE_CHECKING:
    from bemplugin.study.point.multipole_solver import MultipoleScene

_MOST_RUNGS, _PATIENCE = 10, 3
_BUDGET_SECONDS = 10.0  # for one rung, with no tolerance
_BUDGET_FACTOR = 2.0  # times the first rung, if that is more
_ROUGH, _ROUGH_BUDGET_SECONDS = 5e-3, 20.0  # an error above the first is worth the second
_HALF_STEP = 0.5  # the gain at which only the panels with half of the error are refined
_REMESH_COST = 10.0  # smaller panels are over twice as many, and cost as the cube of that
_SLOW_SECONDS = 10.0  # from here a solve is announced
_POLISH_SECONDS = 1.5
_GAIN_PER_DEGREE, _MENDABLE = 15.0, 5000.0
_OVERLAP_GOAL = 0.2  # times the root of the accuracy: that route is of first order in the currents' error

FIXED = "the mesh keys allow no finer mesh"
NO_ROOM = "a finer mesh would not fit in memory (solver.memory_gb)"
_SLOW = "a finer mesh would take long"

_log = logging.getLogger("bemplugin")

Meshes = tuple[BodyMesh, ...]


class Solved(NamedTuple):
    solver: FrequencySolver
    arrangement: Arrangement
    currents: list[Currents]  # by batch of sources
    loads: SceneLoads
    estimate: Estimate
    shares: ByShell  # each graded panel's part of the worst error
    stopped_by: str = ""  # what kept the meshes from getting finer, if anything did
    multipoles: "MultipoleScene | None" = None  # if there are any; it then holds the currents too


def solve_once(
    solver: FrequencySolver, arrangement: Arrangement, sources: Sequence[Source], system: System | None = None
) -> Solved:
    system = system or solver.system(arrangement, len(sources))
    drops, shares = system.domain.drops, ByShell()
    batches: list[tuple[Currents, SceneLoads, Estimate]] = []
    for with_lower in drive_in_batches(system, sources, drops):
        by_drop = loads_of(arrangement, with_lower).split(drops + 1)
        if not drops:
            batches.append((with_lower, by_drop[0], Estimate.unknown(by_drop[0])))
            continue
        currents = with_lower.of_sources(range(len(by_drop[0].values)))
        energies, by_shell = convergence(currents)
        found = estimate(by_drop, energies, unseen_error(arrangement, currents), solver.omega)
        batches.append((currents, by_drop[0], found))
        for (body, number, _), remaining in zip(arrangement.shells, by_shell, strict=True):
            key = (arrangement.meshes[body], number)
            share = remaining / (energies.remaining + 1e-300) * found.worst
            shares[key] = np.maximum(shares.get(key, 0.0), share.max(axis=1))
    all_currents, loads, estimates = zip(*batches, strict=True)
    joined = Estimate(*map(np.concatenate, zip(*estimates, strict=True)))
    return Solved(solver, arrangement, list(all_currents), SceneLoads.joined(loads), joined, shares)


def blemish(solved: Solved) -> float:
    """How many times too large the overlap route's error is, or a torque's against |F|R.

    Both are small parts of the stress on a small body. On a sharp one no degree mends them.
    """
    loads, arrangement, accuracy = solved.loads, solved.arrangement, solved.solver.workspace.settings.accuracy
    if any(sharpness(shell).any for mesh in arrangement.meshes for shell in mesh.shells):
        return 0.0
    radii = np.array([mesh.shells[0].ball[1] for mesh in arrangement.meshes])
    bodies = slice(len(radii))
    force = loads.scales[:, bodies, 1] + 1e-300
    torque = np.maximum(force * radii, sizes_of(loads.lorentz)[:, bodies, 3])
    apart = sizes_of(loads.values[:, bodies, 0] - loads.values[:, bodies, 1])
    of_overlap = np.maximum(apart[..., 2] / force, apart[..., 3] / torque) / (_OVERLAP_GOAL * accuracy**0.5)
    of_torque = solved.estimate.errors[:, bodies, 3] / torque / accuracy
    return float(np.nan_to_num(np.maximum(of_overlap, of_torque)).max())


@dataclass
class _Rung:
    pilot: Arrangement
    solver: FrequencySolver
    sources: int

    @cached_property
    def strategy(self) -> Strategy:
        domain = self.pilot.domain(self.solver.scenario, self.solver.omega)
        return choose_strategy(domain, self.solver.workspace.settings, self.sources)

    @property
    def seconds(self) -> float:
        """As predicted, so that no choice depends on the machine."""
        return self.strategy.seconds(self.sources)


def _obstacle(rung: _Rung, last: Meshes, budget: float) -> str:
    if rung.pilot.meshes == last:
        return FIXED
    if rung.strategy.memory_bytes > rung.solver.workspace.settings.memory_bytes:
        return NO_ROOM
    return _SLOW if rung.seconds > budget else ""


def _polished(solved: Solved, pilot: Arrangement) -> _Rung | None:
    """A rung of higher degree, if that is quick and would mend what the accuracy does not cover."""
    found, meshes, solver = blemish(solved), solved.arrangement.meshes, solved.solver
    if not 1 < found < _MENDABLE:
        return None
    steps = math.ceil(math.log(found, _GAIN_PER_DEGREE))
    raised = {mesh: with_higher_degree(mesh, steps) for mesh in dict.fromkeys(meshes)}
    finer = replace(pilot, meshes=tuple(raised[mesh] for mesh in meshes))
    rung = _Rung(finer, solver.beside(), len(solved.loads.values))
    return (
        None if _obstacle(rung, meshes, _POLISH_SECONDS * (5 if solver.scenario.tolerance else 1)) else rung
    )


def can_polish(solved: Solved) -> bool:
    return _polished(solved, solved.arrangement) is not None


class Ladder:
    def __init__(self, solver: FrequencySolver, pilot: Arrangement, sources: Sequence[Source]) -> None:
        self._pilot, self._sources, self._settings = pilot, sources, solver.workspace.settings
        self._rungs, self._stopped_by = [self._rung(pilot.meshes, solver)], ""
        self._on_pilot: tuple[int, Solved] | None = None
        self._start, self._history = 0, list[float]()
        if any(mesh.part.adaptive for mesh in pilot.meshes):
            self._find_start(pilot, sources)
        else:
            self._stopped_by = FIXED

    def _find_start(self, pilot: Arrangement, sources: Sequence[Source]) -> None:
        self._start, solved = self._climb(pilot, sources)
        while not self._stopped_by and (rung := _polished(solved, pilot)):
            self._rungs.append(rung)
            self._start += 1
            before, solved = solved, self._solve_on(self._start, pilot, sources)
            if blemish(solved) > 0.5 * blemish(before):
                break

    def _rung(self, meshes: Meshes, solver: FrequencySolver) -> _Rung:
        return _Rung(replace(self._pilot, meshes=meshes), solver, len(self._sources))

    def _solve_on(self, level: int, arrangement: Arrangement, sources: Sequence[Source]) -> Solved:
        is_pilot, rung = arrangement is self._pilot and sources is self._sources, self._rungs[level]
        if is_pilot and self._on_pilot and self._on_pilot[0] == level:
            return self._on_pilot[1]
        # A sweep comes back to its starting rung, so that one's matrices stay if there is room.
        for other in self._rungs[:level] + self._rungs[level + 1 :]:
            room = self._settings.memory_bytes - rung.strategy.memory_bytes
            revisited = any(other is each for each in self._rungs[self._start :][: 1 + self._settings.moving])
            if is_pilot or not revisited or other.strategy.memory_bytes > room:
                other.solver.workspace.kept.clear()
        solved = solve_once(rung.solver, replace(arrangement, meshes=rung.pilot.meshes), sources)
        if is_pilot:
            self._on_pilot = level, solved
        return solved

    def _budget(self, worst: float) -> float:
        """The seconds that a rung may take, from this error."""
        first = self._rungs[0]
        if first.solver.scenario.tolerance:
            return math.inf
        whole = {mesh: completed(mesh) for mesh in dict.fromkeys(first.pilot.meshes)}
        meshes = tuple(whole[mesh] for mesh in first.pilot.meshes)
        start = first if meshes == first.pilot.meshes else self._rung(meshes, first.solver)
        return max(
            _ROUGH_BUDGET_SECONDS if worst > _ROUGH else _BUDGET_SECONDS, _BUDGET_FACTOR * start.seconds
        )

    def _extend(self) -> bool:
        if not self._stopped_by and len(self._rungs) == _MOST_RUNGS:
            self._stopped_by = f"{_MOST_RUNGS} meshes did not converge"
        if self._stopped_by:
            return False
        solved = self._solve_on(len(self._rungs) - 1, self._pilot, self._sources)
        # Another step of the sweep may ask for more than the pilot needs, so at least halve its error.
        worst = solved.estimate.worst.max() + 1e-300
        self._history.append(worst)
        if len(self._history) > _PATIENCE and worst > 0.7 * self._history[-1 - _PATIENCE]:
            self._stopped_by = "finer meshes no longer lower the estimate"
            return False
        gain = worst / min(self._settings.accuracy, 0.5 * worst)
        of_shape = max(shape_error(solved.arrangement, part) for part in solved.currents)
        misshapen, budget = of_shape > 0.5 * self._settings.accuracy, self._budget(worst)
        # A remeshed file has been followed to its facets' ripple, which only far smaller panels would trace.
        at_ripple = not max(solved.arrangement.meshes, key=lambda mesh: mesh.misfit).part.shape.has_cad
        if misshapen and (
            _REMESH_COST * self._rungs[-1].seconds > budget or (at_ripple and budget < math.inf)
        ):
            unseen = max(unseen_error(solved.arrangement, part).max() for part in solved.currents)
            if unseen > 0.5 * worst:  # which no degree lowers
                self._stopped_by = _SLOW
                return False
            misshapen = False
        try:
            with solved.solver.workspace.timing("meshing"):
                meshes = finer_meshes(solved.arrangement, solved.shares, gain, misshapen)
                rung = self._rung(meshes, solved.solver.beside())
                if worst > _ROUGH and rung.seconds > budget and not misshapen:
                    meshes = finer_meshes(solved.arrangement, solved.shares, _HALF_STEP, misshapen)
                    rung = self._rung(meshes, solved.solver.beside())
        except InputError as error:
            self._stopped_by = f"a finer mesh was refused: {error}"
            return False
        self._stopped_by = _obstacle(rung, self._rungs[-1].pilot.meshes, budget)
        if self._stopped_by:
            return False
        self._rungs.append(rung)
        if rung.seconds > _SLOW_SECONDS:
            _log.info("Refining to %s unknowns.", format(rung.strategy.unknowns, ","))
        return True

    def _climb(self, arrangement: Arrangement, sources: Sequence[Source]) -> tuple[int, Solved]:
        level = self._start
        while True:
            solved = self._solve_on(level, arrangement, sources)
            too_coarse = solved.estimate.worst.max() > self._settings.accuracy
            if not too_coarse or (level + 1 == len(self._rungs) and not self._extend()):
                return level, solved
            level += 1

    def solve(self, arrangement: Arrangement, sources: Sequence[Source]) -> Solved:
        return self._climb(arrangement, sources)[1]._replace(stopped_by=self._stopped_by)
