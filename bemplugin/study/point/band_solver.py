"""Solving a band of frequencies on one mesh, and turning to the direct ladder wherever that will not do."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from bemplugin.errors import SolverError
from bemplugin.results.point_result import Record
from bemplugin.solver.basis import Reuse
from bemplugin.solver.reduced import NotReducible, ReducedSystem
from bemplugin.study.plan import Plan, SourceGroup
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import FIXED, NO_ROOM, Meshes, Solved, blemish, can_polish, solve_once

_SET_UP = 12  # direct solves, which is about what starting again on another mesh costs
_ALIKE = 1.5  # the ratio within which a fault that the ladder could not mend is not put to it again


@dataclass
class _Choice:
    """The meshes in use, and what the direct ladder has said of them."""

    meshes: Meshes
    blemish: float = 1.0  # that passes
    dead_ends: dict[float, str] = field(default_factory=dict)  # errors that it could not lower, and why
    tried: int = 0
    too_coarse: int = 0  # of the frequencies tried

    def accepted(self, solved: Solved) -> Solved | None:
        """Unless the ladder would do better."""
        if not any(mesh.part.adaptive for mesh in self.meshes):
            return solved._replace(stopped_by=FIXED)
        if (worst := solved.estimate.worst.max()) > solved.solver.workspace.settings.accuracy:
            reasons = [why for error, why in self.dead_ends.items() if 1 / _ALIKE < worst / error < _ALIKE]
            return solved._replace(stopped_by=reasons[-1]) if reasons else None
        if (found := blemish(solved)) > self.blemish:
            if can_polish(solved):
                return None
            self.blemish = _ALIKE * found
        return solved


def _unknowns(meshes: Meshes) -> int:
    return sum(mesh.unknowns for mesh in meshes)


def noting_reuse(record: Record, solved: Solved) -> Record:
    """With the way that a point of a band was solved, and what that added to the currents' error."""
    if not solved.currents or not isinstance(system := solved.currents[0].system, ReducedSystem):
        return record
    solver = record.solver | {"spectrum": "full" if system.enriched else "reduced"}
    return replace(record, solver=solver, checks=record.checks | {"reuse_error": system.reuse_error})


class BandSolver:
    def __init__(self, plan: Plan, directly: Callable[[Plan, float, SourceGroup], Solved]) -> None:
        self._plan, self._directly, self._reuse = plan, directly, Reuse()
        self._choices: dict[Meshes, _Choice] = {}
        self._batch: SourceGroup | None = None

    def forget(self) -> None:
        """Free the anchors and the basis."""
        self._reuse = Reuse()

    def _reduced(self, solver: FrequencySolver, batch: SourceGroup, choice: _Choice) -> Solved | None:
        arrangement = replace(batch.arrangement, meshes=choice.meshes)
        domain = arrangement.domain(solver.scenario, solver.omega)
        with suppress(NotReducible, SolverError):  # the direct solve has the last word on a failure
            system = ReducedSystem(domain, solver.beside().workspace, len(batch.sources), self._reuse)
            return choice.accepted(solve_once(solver, arrangement, batch.sources, system))
        return None

    def _direct(self, omega: float, batch: SourceGroup) -> Solved:
        """Beside what is held for the band, unless that is in the way."""
        plan, held = self._plan, self._reuse.bytes
        beside = replace(plan, memory=plan.memory._replace(limit=plan.memory.limit - held))
        solved = self._directly(beside, omega, batch)
        if held and solved.stopped_by == NO_ROOM:
            del solved
            self.forget()
            return self._directly(plan, omega, batch)
        return solved

    def _learn(self, direct: Solved, batch: SourceGroup, remaining: int) -> None:
        """Take the ladder's meshes if enough of the remaining solves are likely to need them."""
        choice, meshes = self._choices[batch.arrangement.meshes], direct.arrangement.meshes
        accuracy, worst = direct.solver.workspace.settings.accuracy, float(direct.estimate.worst.max())
        if _unknowns(meshes) > _unknowns(choice.meshes):
            choice.too_coarse += 1
            if choice.too_coarse / choice.tried * remaining < _SET_UP:
                return
            choice = self._choices[batch.arrangement.meshes] = _Choice(meshes)
            self.forget()
        choice.blemish = max(choice.blemish, _ALIKE * blemish(direct))
        if worst > accuracy and not direct.solver.scenario.tolerance:  # which is owed every effort
            choice.dead_ends[worst] = direct.stopped_by

    def solve(self, omega: float, batch: SourceGroup, remaining: int) -> Solved:
        """`remaining` frequencies of this batch are still to come."""
        solver = FrequencySolver.empty(self._plan.scenario, omega, self._plan.memory)
        planned = batch.arrangement.meshes
        choice = self._choices.setdefault(planned, _Choice(planned))
        if batch is not self._batch:
            self._batch, self._reuse.bases = batch, {}
        choice.tried += 1
        if solved := self._reduced(solver, batch, choice):
            return solved
        direct = self._direct(omega, batch)
        for phase, seconds in solver.workspace.seconds.items():
            direct.solver.workspace.seconds[phase] += seconds
        self._learn(direct, batch, remaining)
        return direct
