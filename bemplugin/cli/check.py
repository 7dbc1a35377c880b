"""bemplugin check"""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bemplugin.cli.arguments import output_folder
from bemplugin.cli.console import show, tell
from bemplugin.report.formatting import columns, duration, equivalent_radius, length, mesh_cells, part_cells
from bemplugin.report.substrate import layer_rows
from bemplugin.results.messages import merged
from bemplugin.scenario.loader import load_scenario
from bemplugin.text import byte_size, counted

if TYPE_CHECKING:
    from bemplugin.study.plan import Plan

_ROWS = 20


def _table(title: str, header: list[str], rows: list[list[str]], left: int) -> list[str]:
    more = [f"  and {len(rows) - _ROWS:,} more"] if len(rows) > _ROWS else []
    return [title, *columns(header, rows[:_ROWS], left), *more, ""] if rows else []


def _advice(plan: "Plan") -> list[str]:
    from bemplugin.study.cost import placements_at_a_frequency
    from bemplugin.study.setup.roominess import worth_multipoles
    from bemplugin.study.setup.source_checks import dipole_positions

    placed = ((batch.arrangement, dipole_positions(batch.sources)) for batch in plan.batches)
    omega = max(point.omega for point in plan.points)
    if not (names := worth_multipoles(plan.scenario, placed, omega, placements_at_a_frequency(plan))):
        return []
    listed = ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
    return [f"With `model: multipole` on {listed}, this would be faster at the same accuracy."]


def main(arguments: Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    from bemplugin.study.cost import estimate_cost
    from bemplugin.study.plan import make_plan
    from bemplugin.study.room import check_room

    if (steps := scenario.step_count) > 1:
        tell(f"Checking a sweep of {steps:,} steps.")
    plan = make_plan(scenario, sample=not arguments.every_step)
    check_room(plan, cost := estimate_cost(plan), Path(output_folder(arguments)).expanduser())
    for warning in merged(plan.warnings):
        tell(f"warning: {warning}")
    summary = plan.summary()
    bodies = [
        row
        for body in summary.bodies
        for row in [
            [*mesh_cells(body), f"{body['unknowns']:,}", equivalent_radius(body)],
            *([*cells, "", "", "", ""] for cells in part_cells(body)),
        ]
    ]
    gaps = [[first, second, length(gap)] for first, second, gap in sorted(summary.gaps, key=lambda g: g[2])]
    adaptive = scenario.tolerance or any(body.mesh.automatic for body in scenario.bodies)
    refined = " Refining, if the error estimate asks for it, will add to these." if adaptive else ""
    sampled = (
        f"Only a sample was checked: {len(plan.batch_of):,} of the sweep's {steps:,} steps, with its ends. "
        "`run` and --every-step check them all."
    )
    show(
        *_table(
            "Bodies", ["name", "material", "inside", "panels", "unknowns", "equivalent radius"], bodies, 3
        ),
        *_table("Substrate", ["layer", "material", "thickness"], layer_rows(summary.layers), 2),
        *_table("Gaps", ["between", "and", "gap"], gaps, 2),
        f"{counted(steps * scenario.spectrum.count, 'point')}, {counted(len(scenario.sources), 'source')}, "
        f"{summary.unknowns:,} unknowns, {summary.method} solver.",
        f"Estimated memory {cost.memory_bytes / 1e9:.2f} GB, time {duration(cost.seconds)}, "
        f"disk {byte_size(cost.disk.total())}.{refined}",
        *_advice(plan),
        *([sampled] if plan.is_sample else []),
    )
    return 0
