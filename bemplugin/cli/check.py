"""bemplugin check"""

from argparse import Namespace

from bemplugin.cli.console import show, tell
from bemplugin.report.formatting import columns, duration, equivalent_radius, length, mesh_cells
from bemplugin.results.messages import merged
from bemplugin.scenario.loader import load_scenario
from bemplugin.text import counted

_ROWS = 20


def _table(title: str, header: list[str], rows: list[list[str]], left: int) -> list[str]:
    more = [f"  and {len(rows) - _ROWS:,} more"] if len(rows) > _ROWS else []
    return [title, *columns(header, rows[:_ROWS], left), *more, ""] if rows else []


def main(arguments: Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    from bemplugin.study.plan import make_plan

    plan = make_plan(scenario)
    for warning in merged(plan.warnings):
        tell(f"warning: {warning}")
    summary = plan.summary()
    bodies = [
        [
            *mesh_cells(body),
            f"{body['unknowns']:,}",
            equivalent_radius(body),
        ]
        for body in summary.bodies
    ]
    gaps = [[first, second, length(gap)] for first, second, gap in sorted(summary.gaps, key=lambda g: g[2])]
    adaptive = scenario.tolerance or any(body.mesh.automatic for body in scenario.bodies)
    refined = " Refining, if the error estimate asks for it, will add to both." if adaptive else ""
    show(
        *_table(
            "Bodies", ["name", "material", "inside", "panels", "unknowns", "equivalent radius"], bodies, 3
        ),
        *_table("Gaps", ["between", "and", "gap"], gaps, 2),
        f"{counted(len(plan.points), 'point')}, {counted(len(scenario.sources), 'source')}, "
        f"{summary.unknowns:,} unknowns, {summary.method} solver.",
        f"Estimated memory {summary.memory_bytes / 1e9:.2f} GB, time {duration(summary.seconds)}.{refined}",
    )
    return 0
