"""Layouts solved at one frequency, with matrices kept from one to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from bemplugin.bem.currents import drive_in_batches
from bemplugin.bem.system import System
from bemplugin.bem.workspace import Workspace
from bemplugin.physics.sources import Source
from bemplugin.scenario.model import Scenario
from bemplugin.study.point.readings import Readings, read
from bemplugin.study.setup.layout import Layout
from bemplugin.study.setup.machine import memory_limit


@dataclass(frozen=True)
class Bench:
    scenario: Scenario
    omega: float
    workspace: Workspace

    @classmethod
    def empty(cls, scenario: Scenario, omega: float) -> "Bench":
        solver = scenario.solver
        return cls(scenario, omega, Workspace(solver.method, solver.max_iterations, memory_limit(scenario)))

    def beside(self) -> "Bench":
        """One with matrices of its own and the same clock."""
        other = Bench.empty(self.scenario, self.omega)
        other.workspace.seconds = self.workspace.seconds
        return other

    def system(self, layout: Layout, sources: int) -> System:
        return System(layout.scene(self.scenario, self.omega), self.workspace, sources)

    def readings(self, layout: Layout, sources: Sequence[Source]) -> Readings:
        batches = drive_in_batches(self.system(layout, len(sources)), sources)
        return Readings.joined([read(layout, currents) for currents in batches])
