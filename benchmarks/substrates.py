"""Bodies over a stack: against free space, at a new height, in a lattice, and beside an antenna."""

import time
from itertools import product
from typing import Any

from cases import GLASS, ball, fresh_solve, lit, print_phases, solved_points
from measuring import Figures, at_least, at_most, best, isolated, print_targets

import bemplugin
from bemplugin.green.sommerfeld import last_resonance, wavenumbers
from bemplugin.green.tables import table_for
from bemplugin.study.plan import make_plan

STACKS = {
    "glass": {"layers": [{"material": GLASS}]},
    "a gold film": {
        "layers": [{"material": {"epsilon": "-11.7+1.3i"}, "thickness": 0.5}, {"material": GLASS}]
    },
}
MESHES = {"automatic": {}, "864 RWG panels": {"size": 0.2}}


def _bead(mesh: dict[str, Any]) -> bemplugin.Body:
    return bemplugin.Body(name="bead", geometry="sphere", material=GLASS, position=[0, 0, 1.5], mesh=mesh)


def _forget_tables() -> None:
    for cached in (table_for, last_resonance, wavenumbers):
        cached.cache_clear()


def _with_new_tables(scenario: bemplugin.Scenario) -> Figures:
    _forget_tables()
    return fresh_solve(scenario)


def _later_height(scenario: bemplugin.Scenario) -> Figures:
    """The mean over a sweep, but for its first step."""
    _forget_tables()
    sweep = [{"body": "bead", "position": {"z": {"from": 1.5, "to": 2.5, "count": 6}}}]
    _, *later = solved_points(make_plan(scenario.replace(sweep=sweep)))
    return later[0] | {"total": sum(point["total"] for point in later) / len(later)}


def one_body() -> None:
    fresh_solve(lit([ball(2).model_copy(update={"position": (0, 0, 2)})], substrate=STACKS["glass"]))
    runs, targets = {}, []
    for label, mesh in MESHES.items():
        free = runs[f"Free space, {label}"] = best(lambda: fresh_solve(lit([_bead(mesh)])))  # noqa: B023
        for name, stack in STACKS.items():
            scenario, case = lit([_bead(mesh)], substrate=stack), f"Over {name}, {label}"
            fresh = runs[case] = best(lambda: _with_new_tables(scenario))  # noqa: B023
            moved = runs[f"{case}, a new height"] = best(lambda: _later_height(scenario))  # noqa: B023
            targets.append(at_most(f"{case}: against free space", fresh["total"] / free["total"], 2, "×"))
            targets.append(at_least(f"{case}: a new height, faster", fresh["total"] / moved["total"], 3, "×"))
    print_phases(runs.items())
    print_targets(*targets)


def lattice_solve(side: int) -> Figures:
    sphere = {
        "geometry": "sphere",
        "parameters": {"radius": 0.08},
        "mesh": {"size": 0.032},
        "material": GLASS,
    }
    sites = product(range(side), repeat=2)
    bodies = [bemplugin.Body(name=f"{i} {j}", position=[0.3 * i, 0.3 * j, 0.1], **sphere) for i, j in sites]
    start = time.perf_counter()
    return fresh_solve(lit(bodies, 1, substrate=STACKS["glass"])) | {"total": time.perf_counter() - start}


def lattice() -> None:
    lattice_solve(3)
    run = isolated("substrates:lattice_solve", 10)
    print_phases([(f"100 spheres over glass, {run['iterations']} iterations", run)])
    print_targets(
        at_most("100 spheres over glass: time", run["total"], 120, " s"),
        at_most("100 spheres over glass: peak memory", run["peak_bytes"] / 1e9, 4, " GB"),
    )


def force_map() -> None:
    grid = {"x": {"from": -140, "to": 140, "count": 15}, "y": {"from": -70, "to": 70, "count": 15}, "z": 60}
    scenario = bemplugin.load_scenario("bowtie_bead").replace(sweep=[{"body": "bead", "position": grid}])
    start = time.perf_counter()
    results = bemplugin.run(scenario)
    if results.failures:
        raise SystemExit(f"some points failed: {results.failures}")
    print(f"The estimated error is {results.info['checks']['estimated_error']:.1e}.\n")
    print_targets(at_most("A 15 × 15 force map beside the bowtie", time.perf_counter() - start, 180, " s"))
