"""Whole time steps of `dynamics`, storing included, and the Stokes solve of single bodies."""

import time

import numpy as np
from measuring import at_most, best, duration, print_table, print_targets

import bemplugin
from bemplugin.motion.stokes.resistance import resistance
from bemplugin.study.plan import make_plan

BEAM = bemplugin.FocusedBeam(direction=[0, 0, 1], polarization=[1, 1j, 0], numerical_aperture=0.6, power=0.02)
SPHERE = {"geometry": "sphere", "parameters": {"radius": 75}, "material": "silver"}
ROD = {"geometry": "capped_rod", "parameters": {"radius": 20, "length": 100}, "material": "gold"}


def scenario(shape: dict, positions: list[list[float]], **keys: object) -> bemplugin.Scenario:
    bodies = [
        shape | {"name": f"b{n}", "model": "multipole", "position": at} for n, at in enumerate(positions)
    ]
    setting = {"length_unit": "nm", "medium": "water", "spectrum": {"wavelength": 800}}
    return bemplugin.Scenario(bodies=bodies, sources=[BEAM], fluid={"viscosity": 1e-3}, **setting, **keys)


def step_seconds(shape: dict, positions: list[list[float]], steps: int, **keys: object) -> float:
    """The difference of a long run and a short one, which leaves out solving each body once."""

    def trial(count: int) -> dict[str, float]:
        dynamics = {"step": 1e-7, "duration": count * 1e-7, "every": 10}
        info = bemplugin.run(scenario(shape, positions, dynamics=dynamics, **keys)).info
        if stopped := info["trajectories"]["stopped"]:
            raise SystemExit(stopped[0]["message"])
        return {"total": info["timings_s"]["dynamics"]}

    trial(10)
    return (best(lambda: trial(steps + 10))["total"] - best(lambda: trial(10))["total"]) / steps


def main() -> None:
    pair, lifted = [[-300, 0, 0], [300, 0, 0]], [[-300, 0, 300], [300, 0, 300]]
    lattice = [[600 * (n % 5 - 2), 600 * (n // 5 - 1.5), 0] for n in range(20)]
    print_targets(
        at_most(
            "Two 150 nm silver spheres in a focused beam", 1e3 * step_seconds(SPHERE, pair, 4000), 1, " ms"
        ),
        at_most("Two gold rods", 1e3 * step_seconds(ROD, pair, 4000), 2, " ms"),
        at_most("20 silver spheres", 1e3 * step_seconds(SPHERE, lattice, 300), 20, " ms"),
    )
    over_glass = step_seconds(SPHERE, lifted, 500, substrate={"layers": [{"material": "silica"}]})
    print_table(["Without a target", "A step"], [["The two spheres over glass", duration(over_glass)]])


def drag() -> None:
    rows = []
    for name in "capped_rod", "capped_rod", "dumbbell", "rounded_box", "chiral_torus", "helix":
        body = {"name": name, "geometry": name, "material": {"index": 1.5}}
        setting = bemplugin.Scenario(
            length_unit="um",
            medium={"index": 1.33},
            bodies=[body],
            sources=[BEAM],
            spectrum={"wavelength": 20},
        )
        surface = make_plan(setting).batches[0].arrangement.surface(0)
        start = time.perf_counter()
        found = resistance(surface, np.zeros(3))
        rows.append([name, len(surface), duration(time.perf_counter() - start), f"{found.error:.1e}"])
    print_table(["Shape", "Panels", "Time", "Estimated error"], rows[1:])  # the first warms up
