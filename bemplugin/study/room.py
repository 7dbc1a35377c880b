"""Refusing, before anything is solved, a study whose outputs or meshes would fill the disk or the memory."""

from collections import Counter
from pathlib import Path

from bemplugin.errors import InputError
from bemplugin.results.space_left import free_bytes
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.problems import KeyPath
from bemplugin.study.cost import Cost
from bemplugin.study.plan import Plan
from bemplugin.study.setup.machine import USABLE_SHARE, Memory, memory_for
from bemplugin.text import byte_size, counted

_IN_MEMORY_SHARE = 0.6  # of the bytes on disk: results without a folder have no CSV files or view files


def _refuse(scenario: Scenario, parts: Counter[KeyPath], problem: str, other_way: str = "") -> None:
    key = max((key for key in parts if key != ("bodies",)), key=parts.__getitem__)
    points = scenario.step_count * scenario.spectrum.count
    less = f"less of {'.'.join(map(str, key))}" if key[0] == "outputs" else "fewer points"
    if key == ("dynamics",):
        less = "a larger dynamics.every, a shorter duration or fewer seeds"
    with scenario.blame(*key):
        raise InputError(f"{counted(points, 'point')} would take {problem}. Ask for {less}{other_way}")


def _check_memory(scenario: Scenario, parts: Counter[KeyPath], memory: Memory, other_way: str = "") -> None:
    # The solve alone may reach the limit, so modest outputs go into the share that is kept in reserve.
    if parts.total() > memory.limit / USABLE_SHARE:
        _refuse(scenario, parts, memory.exceeded(parts.total()), other_way)


def check_room(plan: Plan, cost: Cost, folder: Path | None, overwrite: bool = False) -> None:
    """Without a folder, the results stay in memory."""
    scenario, here = plan.scenario, memory_for(plan.scenario)
    if folder is not None and cost.disk.total() > (free := free_bytes(folder, overwrite)):
        problem = f"about {byte_size(cost.disk.total())} of disk, but {byte_size(free)} is free for {folder}"
        _refuse(scenario, cost.disk, problem, ", or choose an output folder on a larger disk")
    _check_memory(scenario, cost.solving, plan.memory)
    held = cost.held + cost.solving if plan.memory == here else cost.held
    _check_memory(scenario, held, here)
    if folder is None:
        results = Counter({key: round(_IN_MEMORY_SHARE * size) for key, size in cost.disk.items()})
        fits = cost.disk.total() < free_bytes(Path())
        _check_memory(scenario, held + results, here, ", or give run() a folder" if fits else "")
