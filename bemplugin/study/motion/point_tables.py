"""The outputs that move the bodies of one batch of steps: stiffness, equilibria and drag."""

from collections import defaultdict
from collections.abc import Callable

from bemplugin.physics.sources import Dipole, parts
from bemplugin.results.point_result import Table
from bemplugin.study.motion.drag import drag_table
from bemplugin.study.motion.rest import equilibrium_tables
from bemplugin.study.motion.stiffness import stiffness_tables
from bemplugin.study.plan import SourceGroup
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage


def motion_tables(
    batch: SourceGroup, solved: Solved, stage_at: Callable[[int], Stage]
) -> tuple[dict[str, list[Table]], list[list[str]]]:
    """The tables by name, and the warnings; both then by the batch's sources. `stage_at` takes a step."""
    scenario, count = solved.solver.scenario, len(batch.sources)
    outputs, tables, warnings = scenario.outputs, defaultdict(list), [list[str]() for _ in range(count)]
    if not (outputs.stiffness or outputs.equilibrium or outputs.drag):
        return {}, warnings
    first, shared = stage_at(batch.steps[0]), list[str]()
    if stiffness := outputs.stiffness:
        dipoles = any(isinstance(part, Dipole) for source in batch.sources for part in parts(source))
        stages = [first, *map(stage_at, batch.steps[1:] if dipoles else ())]  # a swept dipole may come closer
        step = stiffness.step and stiffness.step * scenario.metres
        tables["stiffness"], shared = stiffness_tables(stages, solved, batch.sources, stiffness.bodies, step)
    if outputs.equilibrium:
        homes = {
            column: (step, n)
            for step, own in zip(batch.steps, batch.columns, strict=True)
            for n, column in enumerate(own)
        }
        for column, (home, source) in sorted(homes.items()):
            found, warnings[column] = equilibrium_tables(
                stage_at(home), solved, source, outputs.equilibrium, scenario.fluid
            )
            for name, table in found.items():
                tables[name].append(table)
    if outputs.drag and scenario.fluid:
        table, doubts = drag_table(first, scenario.fluid.viscosity)
        tables["drag"], shared = [table] * count, shared + doubts
    return tables, [shared + own for own in warnings]
