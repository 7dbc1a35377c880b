"""The outputs that move the bodies of one batch of steps: stiffness, equilibria and drag."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from bemplugin.physics.sources import Dipole, parts
from bemplugin.results.point_result import Table
from bemplugin.scenario.motion import Fluid
from bemplugin.study.motion.drag import drag_table
from bemplugin.study.motion.rest import equilibrium_tables
from bemplugin.study.motion.stiffness import stiffness_tables
from bemplugin.study.plan import SourceGroup
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage


class Moved(NamedTuple):
    tables: dict[str, list[Table]]  # by name, and then by source
    warnings: list[str]


def motion_tables(batch: SourceGroup, solved: Solved, stage_at: Callable[[int], Stage]) -> dict[int, Moved]:
    """By step, which is what `stage_at` takes. The steps differ in their sources and their fluid."""
    scenario, outputs = solved.solver.scenario, solved.solver.scenario.outputs
    moved = {step: Moved(defaultdict(list), []) for step in batch.steps}
    if not (outputs.stiffness or outputs.equilibrium or outputs.drag):
        return moved
    stages = list(map(stage_at, batch.steps))
    if stiffness := outputs.stiffness:
        dipoles = any(isinstance(part, Dipole) for source in batch.sources for part in parts(source))
        reached = stages if dipoles else stages[:1]  # a swept dipole may come closer
        step = stiffness.step and stiffness.step * scenario.metres
        found, doubts = stiffness_tables(reached, solved, batch.sources, stiffness.bodies, step)
        for own, columns in zip(moved.values(), batch.columns, strict=True):
            own.tables["stiffness"] = [found[n] for n in columns]
            own.warnings.extend(doubts)
    rests: dict[tuple[int, Fluid | None], tuple[dict[str, Table], list[str]]] = {}
    drags: dict[float, tuple[Table, list[str]]] = {}
    for own, columns, stage in zip(moved.values(), batch.columns, stages, strict=True):
        if request := outputs.equilibrium:
            for source, column in enumerate(columns):
                if (key := (column, stage.fluid)) not in rests:
                    rests[key] = equilibrium_tables(stage, solved, source, request, stage.fluid)
                for name, table in rests[key][0].items():
                    own.tables[name].append(table)
                own.warnings.extend(rests[key][1])
        if outputs.drag and stage.fluid:
            if (viscosity := stage.fluid.viscosity) not in drags:
                drags[viscosity] = drag_table(stage, viscosity)
            own.tables["drag"] = [drags[viscosity][0]] * len(columns)
            own.warnings.extend(drags[viscosity][1])
    return moved
