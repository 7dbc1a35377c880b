"""Solving a band of frequencies on one mesh, and turning to the direct ladder wherever that will not do."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from bemplugin.errors import SolverError
from bemplugin.solver.basis import Reuse
from bemplugin.solver.reduced import NotReducible, ReducedSystem
from bemplugin.study.plan import Plan, SourceGroup
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import FIXED, NO_ROOM, Meshes, Solved, blemish, can_polish, solve_once
from bemplugin.study.setup.machine import Memory

_SET_UP = 12  # direct solves, which is about what starting again on another mesh costs
_WORSE = 1.5  # than the ladder could mend at another frequency: from here it is asked again


@dataclass
class _Choice:
    """The meshes in use, and what the direct ladder has said of them."""

    meshes: Meshes
    error: float  # that passes: the accuracy, unless the ladder could not reach that either
    blemish: float = 1.0
    stopped_by: str = ""
    tried: int = 0
    too_coarse: int = 0  # of the frequencies tried


def _unknowns(meshes: Meshes) -> int:
    return sum(mesh.unknowns for mesh in meshes)


def how_solved(solved: Solved) -> str:
    system = solved.currents[0].system
    if not isinstance(system, ReducedSystem):
        return "direct"
    return "full" if system.enriched else "reduced"


class BandSolver:
    def __init__(self, plan: Plan, directly: Callable[[float, SourceGroup, Memory], Solved]) -> None:
        self._plan, self._directly, self._reuse = plan, directly, Reuse()
        self._choices: dict[Meshes, _Choice] = {}
        self._batch: SourceGroup | None = None

    def forget(self) -> None:
        """Free the anchors and the basis."""
        self._reuse = Reuse()

    def _passes(self, solved: Solved, choice: _Choice) -> bool:
        if solved.estimate.worst.max() > choice.error:
            return False
        if (found := blemish(solved)) > choice.blemish:
            if can_polish(solved):
                return False
            choice.blemish = _WORSE * found
        return True

    def _reduced(self, solver: FrequencySolver, batch: SourceGroup, choice: _Choice) -> Solved | None:
        arrangement = replace(batch.arrangement, meshes=choice.meshes)
        domain = arrangement.domain(solver.scenario, solver.omega)
        with suppress(NotReducible, SolverError):  # the direct solve has the last word on a failure
            system = ReducedSystem(domain, solver.beside().workspace, len(batch.sources), self._reuse)
            solved = solve_once(solver, arrangement, batch.sources, system)
            if not any(mesh.part.adaptive for mesh in choice.meshes):
                return solved._replace(stopped_by=FIXED)
            if self._passes(solved, choice):
                return solved._replace(stopped_by=choice.stopped_by)
        return None

    def _direct(self, omega: float, batch: SourceGroup) -> Solved:
        """Beside what is held for the band, unless that is in the way."""
        memory, held = self._plan.memory, self._reuse.bytes
        solved = self._directly(omega, batch, memory._replace(limit=memory.limit - held))
        if held and solved.stopped_by == NO_ROOM:
            del solved
            self.forget()
            return self._directly(omega, batch, memory)
        return solved

    def _learn(self, direct: Solved, batch: SourceGroup, remaining: int) -> None:
        """Take the ladder's meshes if enough of the remaining solves are likely to need them."""
        choice, meshes = self._choices[batch.arrangement.meshes], direct.arrangement.meshes
        accuracy, worst = direct.solver.workspace.settings.accuracy, float(direct.estimate.worst.max())
        if _unknowns(meshes) > _unknowns(choice.meshes):
            choice.too_coarse += 1
            if choice.too_coarse / choice.tried * remaining < _SET_UP:
                return
            choice = self._choices[batch.arrangement.meshes] = _Choice(meshes, accuracy)
            self.forget()
        choice.blemish = max(choice.blemish, _WORSE * blemish(direct))
        if worst > accuracy and _WORSE * worst > choice.error:
            choice.error, choice.stopped_by = _WORSE * worst, direct.stopped_by

    def solve(self, omega: float, batch: SourceGroup, remaining: int) -> Solved:
        """`remaining` frequencies of this batch are still to come."""
        solver = FrequencySolver.empty(self._plan.scenario, omega, self._plan.memory)
        planned = batch.arrangement.meshes
        choice = self._choices.setdefault(planned, _Choice(planned, solver.workspace.settings.accuracy))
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
