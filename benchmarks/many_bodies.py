"""Several bodies: a move in a dimer, a lattice of 100 spheres, and growth from 30 to 300 bodies."""

import time
from itertools import product

import numpy as np
from cases import GLASS, ball, fresh_solve, growth_exponent, lit, print_phases, solved_points, warm_up
from measuring import (
    Figures,
    at_least,
    at_most,
    best,
    gigabytes,
    isolated,
    peak_bytes,
    print_table,
    print_targets,
)
from scipy.spatial.transform import Rotation

from bemplugin import Body
from bemplugin.study.plan import make_plan

_PITCH = 0.3
_SHAPES = {
    "spheres": {"geometry": "sphere", "parameters": {"radius": 0.08}, "mesh": {"size": 0.032}},
    "rods": {
        "geometry": "capped_rod",
        "parameters": {"radius": 0.04, "length": 0.2},
        "mesh": {"size": 0.032},
    },
}
_GRIDS = {30: (5, 3, 2), 100: (5, 5, 4), 300: (10, 6, 5), 1000: (10, 10, 10)}


def _move(other: Body) -> list[Figures]:
    """Both are solved with the gap at R/2: from nothing, and after a step with the gap at R."""
    bodies = [ball(6, name="fixed"), other]
    sweep = [{"body": other.name, "position": {"x": [3, 2.5]}}]
    return [
        best(lambda: fresh_solve(lit(bodies))),
        best(lambda: solved_points(make_plan(lit(bodies, sweep=sweep)))[1]),
    ]


def dimer() -> None:
    warm_up()
    # Like bodies share one self block, which already halves a fresh solve's work on them.
    runs = {
        "Like bodies": _move(ball(6, x=2.5)),
        "Unlike bodies": _move(ball(6, x=2.5, material={"epsilon": 4 + 1j})),
    }
    print_phases(
        (f"{name}, {how}", run)
        for name in runs
        for how, run in zip(("fresh", "moved"), runs[name], strict=True)
    )
    print_targets(
        *(
            at_least(
                f"{name}: a new position, faster than a fresh solve", fresh["total"] / moved["total"], 3, "×"
            )
            for name, (fresh, moved) in runs.items()
        )
    )


def _lattice(shape: str, grid: tuple[int, int, int]) -> list[Body]:
    random, bodies = np.random.default_rng(0), []
    for site in product(*map(range, grid)):
        turn = Rotation.from_quat(random.normal(size=4)).as_rotvec(degrees=True)
        rotation = {"rotation": {"axis": turn, "degrees": np.linalg.norm(turn)}} if shape == "rods" else {}
        position = _PITCH * np.array(site)
        bodies.append(Body(name=str(site), material=GLASS, position=position, **_SHAPES[shape], **rotation))
    return bodies


def _warm_up_on(shape: str) -> None:
    fresh_solve(lit(_lattice(shape, (4, 1, 1)), 1, solver={"method": "iterative"}))


def lattice_solve(shape: str, count: int) -> Figures:
    """Timed from the scenario on, so with the search for collisions. The caches on disk must be warm."""
    scenario, idle, start = lit(_lattice(shape, _GRIDS[count]), 1), peak_bytes(), time.perf_counter()
    return fresh_solve(scenario) | {"total": time.perf_counter() - start, "added_bytes": peak_bytes() - idle}


def _lattices(shape: str, counts: list[int]) -> list[Figures]:
    _warm_up_on(shape)
    runs = {f"{count} {shape}": isolated("many_bodies:lattice_solve", shape, count) for count in counts}
    print_phases(runs.items())
    print_table(
        ["Case", "Unknowns", "Iterations", "Peak memory"],
        (
            [name, f"{run['unknowns']:,}", run["iterations"], gigabytes(run["peak_bytes"])]
            for name, run in runs.items()
        ),
    )
    return list(runs.values())


def lattice() -> None:
    [run] = _lattices("spheres", [100])
    print_targets(
        at_most("100 spheres: time", run["total"], 120, " s"),
        at_most("100 spheres: peak memory", run["peak_bytes"] / 1e9, 6, " GB"),
    )


def thousand() -> None:
    _lattices("spheres", [1000])


def growth(shape: str) -> None:
    counts = [30, 100, 300]
    costs = {"time": "total", "peak memory": "peak_bytes", "memory above the idle process": "added_bytes"}
    runs, work = _lattices(shape, counts), f"{counts[0]} to {counts[-1]} {shape}: exponent of"
    print_targets(
        *(
            at_most(f"{work} {name}", growth_exponent(counts, [run[key] for run in runs]), 1.5)
            for name, key in costs.items()
        )
    )
