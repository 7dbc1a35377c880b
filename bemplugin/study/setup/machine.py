"""How much memory a run may take, and the solver's other settings."""

import os
from contextlib import suppress
from pathlib import Path

from bemplugin.scenario.model import Scenario
from bemplugin.solver.strategy import Settings

DEFAULT_ACCURACY = 1e-3
"""What automatic meshes aim at when there is no tolerance."""

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_BYTES = 16e9  # where the system does not tell


def memory_limit(scenario: Scenario) -> float:
    """`solver.memory_gb`, or 85% of what the machine or container has."""
    if scenario.solver.memory_gb:
        return scenario.solver.memory_gb * 1e9
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return 0.85 * min(sizes, default=_ASSUMED_BYTES)


def solver_settings(scenario: Scenario) -> Settings:
    solver = scenario.solver
    return Settings(
        solver.method, solver.max_iterations, memory_limit(scenario), scenario.tolerance or DEFAULT_ACCURACY
    )


def too_large(needed: float, limit: float) -> str:
    return (
        f"about {needed / 1e9:.3g} GB of memory, past the limit of {limit / 1e9:.3g} GB. "
        "Check the length unit and the body's scale, use a larger mesh.size, or raise solver.memory_gb"
    )
