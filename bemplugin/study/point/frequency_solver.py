"""Arrangements solved at one frequency, with matrices kept from one to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from bemplugin.physics.sources import Source
from bemplugin.scenario.model import Scenario
from bemplugin.solver.currents import drive_in_batches
from bemplugin.solver.system import System
from bemplugin.solver.workspace import Workspace
from bemplugin.study.point.body_loads import SceneLoads, loads_of
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.machine import Memory, solver_settings


@dataclass(frozen=True)
class FrequencySolver:
    scenario: Scenario
    omega: float
    workspace: Workspace

    @classmethod
    def empty(cls, scenario: Scenario, omega: float, memory: Memory) -> "FrequencySolver":
        return cls(scenario, omega, Workspace(solver_settings(scenario, memory)))

    def beside(self) -> "FrequencySolver":
        """One with matrices of its own and the same clock."""
        other = FrequencySolver(self.scenario, self.omega, Workspace(self.workspace.settings))
        other.workspace.seconds = self.workspace.seconds
        return other

    def system(self, arrangement: Arrangement, sources: int) -> System:
        return System(arrangement.domain(self.scenario, self.omega), self.workspace, sources)

    def loads(self, arrangement: Arrangement, sources: Sequence[Source], drops: int = 0) -> list[SceneLoads]:
        """At the full degree, and at each of `drops` below it."""
        batches = drive_in_batches(self.system(arrangement, len(sources)), sources, drops)
        by_batch = [loads_of(arrangement, currents).split(drops + 1) for currents in batches]
        return [SceneLoads.joined(parts) for parts in zip(*by_batch, strict=True)]
