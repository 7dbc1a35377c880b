"""What to do about a mesh of an impossible size. A change is advised only once a plan with it has passed."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from bemplugin.errors import BempluginError
from bemplugin.scenario.bodies import Mesh
from bemplugin.scenario.model import Scenario
from bemplugin.solver.strategy import BASE_BYTES
from bemplugin.study.setup.machine import Memory

Trial = Callable[[Scenario, Memory], float]
"""The bytes that a scenario needs. Raises where it is refused, or cannot be meshed here."""

# Past the size at which the least estimate fits. Double precision and more bodies take more than that.
_MARGINS = (1.25, 1.6, 2.5)


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


def _with_meshes(scenario: Scenario, change: Callable[[Mesh], Mesh]) -> Scenario:
    bodies = tuple(body.model_copy(update={"mesh": change(body.mesh)}) for body in scenario.bodies)
    return scenario.model_copy(update={"bodies": bodies})


def _no_finer_than(scenario: Scenario, size: float) -> Scenario:
    return _with_meshes(
        scenario, lambda mesh: mesh.model_copy(update={"size": mesh.size and max(mesh.size, size)})
    )


def _changes(scenario: Scenario, memory: Memory, needed: float) -> Iterator[tuple[str, Scenario]]:
    """Those that cost the least accuracy come first."""
    if needed and scenario.solver.method != "auto":
        solver = scenario.solver.model_copy(update={"method": "auto"})
        yield "leave out solver.method", scenario.model_copy(update={"solver": solver})
    if not all(body.mesh.automatic for body in scenario.bodies):
        yield "leave out the mesh keys to have them chosen", _with_meshes(scenario, lambda _: Mesh())
    sizes = [body.mesh.size for body in scenario.bodies if body.mesh.size]
    if sizes and BASE_BYTES < memory.limit < needed < math.inf:
        # Memory goes as the square of the panels, and so as the inverse fourth power of their size.
        fitting = min(sizes) * ((needed - BASE_BYTES) / (memory.limit - BASE_BYTES)) ** 0.25
        for size in (_rounded_up(margin * fitting) for margin in _MARGINS):
            yield f"raise mesh.size to {size:g}", _no_finer_than(scenario, size)


def remedies(scenario: Scenario, memory: Memory, needed: float, trial: Trial) -> str:
    """`needed` is the least memory that was asked for; zero where memory is not the fault."""
    found = []
    if memory.limit < needed <= memory.usable:
        with suppress(BempluginError):
            # Meshing is refused by a rougher estimate than the plan's, and the limit has to pass both.
            wanted = _rounded_up(max(needed, trial(scenario, memory._replace(limit=memory.usable))) / 1e9)
            trial(scenario, memory._replace(limit=wanted * 1e9))
            found.append(f"raise solver.memory_gb to {wanted:g}")
    for advice, changed in _changes(scenario, memory, needed):
        with suppress(BempluginError):
            trial(changed, memory)
            found.append(advice)
            break
    check = f"Check that the sizes, the scale and the spectrum are in the length unit, {scenario.length_unit}"
    return f"{check}. If they are, {', or '.join(found)}" if found else check
