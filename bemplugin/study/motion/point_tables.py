"""The drag and the equilibria of one point."""

from collections import defaultdict

from bemplugin.results.point_result import Table
from bemplugin.scenario.model import Scenario
from bemplugin.study.motion.drag import drag_table
from bemplugin.study.motion.rest import equilibrium_tables
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage


def motion_tables(
    scenario: Scenario, stage: Stage, solved: Solved
) -> tuple[dict[str, list[Table]], list[str]]:
    """By name and then by source; and warnings."""
    tables, warnings, fluid = defaultdict(list), [], scenario.fluid
    for source in range(len(stage.sources)):
        if request := scenario.outputs.equilibrium:
            found, doubts = equilibrium_tables(stage, solved, source, request, fluid)
            warnings += doubts
            for name, table in found.items():
                tables[name].append(table)
    if fluid and scenario.outputs.drag:
        table, doubts = drag_table(stage, fluid.viscosity)
        tables["drag"], warnings = [table] * len(stage.sources), warnings + doubts
    return tables, list(dict.fromkeys(warnings))
