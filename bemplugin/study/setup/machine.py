"""How much memory a run may take, and the solver's other settings."""

import os
from contextlib import suppress
from typing import NamedTuple

from bemplugin.errors import InputError
from bemplugin.scenario.model import Scenario
from bemplugin.solver.strategy import Settings
from bemplugin.study.setup.cgroups import memory_limits
from bemplugin.text import byte_size

DEFAULT_ACCURACY = 1e-3
"""What automatic meshes aim at when there is no tolerance."""

USABLE_SHARE = 0.85  # the rest is for the system, and for the error of the estimates
_ASSUMED_BYTES = 16e9  # where the system does not tell


class Memory(NamedTuple):
    limit: float  # the bytes that a solve may plan to use
    usable: float  # the most that `solver.memory_gb` could sensibly be raised to
    source: str  # of the limit, for messages

    def exceeded(self, needed: float) -> str:
        return (
            f"about {byte_size(needed)} of memory, past the limit of {byte_size(self.limit)} ({self.source})"
        )


class SizeRefusal(InputError):
    """A mesh is too fine for the memory, or too coarse for the wavelength. `make_plan` adds the remedies."""

    def __init__(self, message: str, needed: float = 0.0) -> None:
        super().__init__(message)
        self.needed = needed  # bytes, at the least


def usable_bytes() -> float:
    """Of what the machine has, or the container or batch job that this process is in."""
    sizes = list(memory_limits())
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return USABLE_SHARE * min(sizes, default=_ASSUMED_BYTES)


def memory_for(scenario: Scenario, on_workers: float | None = None) -> Memory:
    """`on_workers` is what the smallest worker can use, where a cluster solves."""
    usable = on_workers or usable_bytes()
    if scenario.solver.memory_gb:
        return Memory(scenario.solver.memory_gb * 1e9, usable, "solver.memory_gb")
    return Memory(
        usable, usable, f"what {'the smallest worker' if on_workers else 'this machine or job'} allows"
    )


def solver_settings(scenario: Scenario, memory: Memory) -> Settings:
    solver = scenario.solver
    return Settings(
        solver.method, solver.max_iterations, memory.limit, scenario.tolerance or DEFAULT_ACCURACY
    )
