"""Layouts solved at one frequency, with matrices kept from one to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from bemplugin.physics.sources import Source
from bemplugin.scenario.model import Scenario
from bemplugin.solver.currents import drive_in_batches
from bemplugin.solver.system import System
from bemplugin.solver.workspace import Workspace
from bemplugin.study.point.body_loads import SceneLoads, read
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.machine import memory_limit


@dataclass(frozen=True)
class FrequencySolver:
    scenario: Scenario
    omega: float
    workspace: Workspace

    @classmethod
    def empty(cls, scenario: Scenario, omega: float) -> "FrequencySolver":
        solver = scenario.solver
        return cls(scenario, omega, Workspace(solver.method, solver.max_iterations, memory_limit(scenario)))

    def beside(self) -> "FrequencySolver":
        """One with matrices of its own and the same clock."""
        other = FrequencySolver.empty(self.scenario, self.omega)
        other.workspace.seconds = self.workspace.seconds
        return other

    def system(self, layout: Arrangement, sources: int) -> System:
        return System(layout.scene(self.scenario, self.omega), self.workspace, sources)

    def readings(self, layout: Arrangement, sources: Sequence[Source]) -> SceneLoads:
        batches = drive_in_batches(self.system(layout, len(sources)), sources)
        return SceneLoads.joined([read(layout, currents) for currents in batches])
