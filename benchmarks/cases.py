"""The scenarios that the benchmarks share, and one timed solve. Lengths are in µm."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from measuring import Figures, duration, print_table

from bemplugin import Body, PlaneWave, Scenario
from bemplugin.study.evaluate import evaluate
from bemplugin.study.plan import Plan, make_plan

EPSILON = 2.25
GLASS = {"epsilon": EPSILON}
GOLD = {"drude": {"omega_p": 1.37e16, "gamma": 5.32e13}}
_PHASES = ("assembly", "compression", "factorisation", "sources", "solve", "lorentz", "overlap")


def ball(divisions: int, order: int = 2, name: str = "ball", material: Any = GLASS, x: float = 0) -> Body:
    """The shipped sphere, of radius 1, in 24·divisions² panels."""
    mesh = {"size": 1.2 / divisions, "order": order}
    return Body(name=name, geometry="sphere", material=material, position=[x, 0, 0], mesh=mesh)


def lit(bodies: Sequence[Body], wavelength: float = 2 * np.pi, **settings: Any) -> Scenario:
    """By default k = 1."""
    light = PlaneWave(name="light", direction=[0, 0, 1], polarization=[1, 0, 0])
    spectrum = {"wavelength": wavelength}
    return Scenario(
        length_unit="um",
        bodies=bodies,
        sources=[light],
        spectrum=spectrum,
        outputs={"views": False},
        **settings,
    )


def solved_points(plan: Plan) -> list[Figures]:
    """The first frequency's points, in order, each with both routes to power, force and torque."""
    points, start = [], time.perf_counter()
    for _, record in evaluate(plan, plan.groups[0]):
        total = time.perf_counter() - start
        if isinstance(record, Exception):
            raise record
        pft = record.tables["pft"]
        sigma = pft["sigma_sca_m2"][(pft["body"] == "total") & (pft["method"] == "lorentz")].item()
        panels = sum(int(mesh["panels"]) for mesh in record.meshes)
        figures = {"total": total, "seconds": record.seconds, "panels": panels, "sigma_sca_m2": sigma}
        points.append(figures | record.solver)
        start = time.perf_counter()
    return points


def fresh_solve(scenario: Scenario) -> Figures:
    """A new plan has new surfaces, so the work done once a mesh is timed too. Meshing is not."""
    return solved_points(make_plan(scenario))[0]


def warm_up() -> None:
    """Load the kernels on a problem too small to affect peak memory."""
    fresh_solve(lit([ball(2, name="left"), ball(2, name="right", material=GOLD, x=2.5)]))


def growth_exponent(sizes: Sequence[float], costs: Sequence[float]) -> float:
    return float(np.polyfit(np.log(sizes), np.log(costs), 1)[0])


def print_phases(runs: Iterable[tuple[str, Figures]]) -> None:
    rows = [
        [name, f"{run['panels']:,}", run["method"]]
        + [duration(run["seconds"].get(phase, 0)) for phase in _PHASES]
        + [duration(run["total"])]
        for name, run in runs
    ]
    print_table(["Case", "Panels", "Path", *map(str.capitalize, _PHASES), "Whole"], rows)
