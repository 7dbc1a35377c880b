"""Loads for a new arrangement through `Model`, a large bead's whole study, and the same pair in miepy."""

import os
import sys
import time
from itertools import product

import numpy as np
from cases import fresh_solve, lit
from measuring import Figures, at_least, at_most, best, duration, isolated, print_table, print_targets
from scipy.spatial.transform import Rotation

import bemplugin

_PYTHON = os.environ.get("BENCHMARK_PEERS", sys.executable)
_STEPS, _JITTER = 200, 0.02
_WAVELENGTH, _HOST, _SILVER, _RADIUS, _WAIST, _POWER = 0.8, 1.77, -31 + 0.4j, 0.075, 0.6, 0.05
_BEAM = {"direction": [0, 0, 1], "polarization": [1, 1j, 0], "power": _POWER}
_FOCUSED = bemplugin.FocusedBeam(numerical_aperture=1.0, **_BEAM)
_SPHERE = {"geometry": "sphere", "parameters": {"radius": _RADIUS}, "material": {"epsilon": _SILVER}}
_ROD = {"geometry": "capped_rod", "parameters": {"radius": 0.02, "length": 0.1}, "material": "gold"}
_PAIR = [[-0.3, 0, 0], [0.3, 0, 0]]
_ARRAY = [[0.6 * i - 1.2, 0.6 * j - 0.9, 0] for i, j in product(range(5), range(4))]


def _model(shape: dict, places: list, source: object = _FOCUSED, **keys: object) -> bemplugin.Model:
    bodies = [{"name": f"b{n}", "position": at, "model": "multipole"} | shape for n, at in enumerate(places)]
    spectrum, medium = {"wavelength": _WAVELENGTH}, {"epsilon": _HOST}
    return bemplugin.Model(
        bemplugin.Scenario(
            length_unit="um", medium=medium, bodies=bodies, sources=[source], spectrum=spectrum, **keys
        )
    )


def _paths(model: bemplugin.Model) -> tuple[np.ndarray, np.ndarray]:
    random, count = np.random.default_rng(0), len(model.bodies)
    rotations = Rotation.random(_STEPS * count, rng=random).as_matrix().reshape(_STEPS, count, 3, 3)
    return model.positions + _JITTER * random.normal(size=(_STEPS, count, 3)), rotations


def _steps(model: bemplugin.Model) -> Figures:
    """The first arrangement takes the time of the responses."""
    positions, rotations = _paths(model)
    start = time.perf_counter()
    model.loads(positions[0], rotations[0])
    first = time.perf_counter() - start

    def trial() -> Figures:
        start = time.perf_counter()
        loads = model.loads(positions, rotations)
        error = np.median(loads.force_error / np.linalg.norm(loads.force, axis=-1))
        return {"total": (time.perf_counter() - start) / _STEPS, "first": first, "error": error}

    return best(trial)


def placing() -> None:
    _steps(_model(_SPHERE, _PAIR))
    cases = {
        "Two 150 nm silver spheres": (_SPHERE, _PAIR, 1),
        "Two gold rods": (_ROD, _PAIR, 2),
        "20 spheres": (_SPHERE, _ARRAY, 20),
    }
    runs = {name: _steps(_model(shape, places)) for name, (shape, places, _) in cases.items()}
    print_table(
        ["In a focused beam", "First arrangement", "Each later one", "Median estimated error of a force"],
        (
            [name, duration(run["first"]), duration(run["total"]), f"{run['error']:.0e}"]
            for name, run in runs.items()
        ),
    )
    print_targets(
        *(
            at_most(f"{name}: the loads of a step", 1e3 * runs[name]["total"], limit, " ms")
            for name, (*_, limit) in cases.items()
        )
    )


def meshed_dimer() -> None:
    """On automatic meshes. Meshing is left out of the fresh solve."""
    ball = {"geometry": "sphere", "material": {"epsilon": 2.25}}
    scenario = lit([ball | {"name": "a"}, ball | {"name": "b", "position": [2.5, 0, 0]}])
    model = bemplugin.Model(scenario)
    model.loads()

    def moved() -> Figures:
        start = time.perf_counter()
        for y in (0.1, 0.2, 0.3):
            model.loads({"b": [2.5, y, 0]})
        return {"total": (time.perf_counter() - start) / 3}

    fresh, again = best(lambda: fresh_solve(scenario))["total"], best(moved)["total"]
    print_table(["Fresh solve", "A new position through Model"], [[duration(fresh), duration(again)]])
    print_targets(
        at_least("Like meshed bodies: a new position, faster than a fresh solve", fresh / again, 3, "×")
    )


def bead() -> None:
    body = {"name": "bead", "geometry": "sphere", "parameters": {"radius": 2.5}, "material": {"index": 1.57}}
    trap = bemplugin.FocusedBeam(
        direction=[0, 0, 1], polarization=[1, 0, 0], numerical_aperture=1.2, power=0.01
    )
    scenario = bemplugin.Scenario(
        length_unit="um",
        medium="water",
        bodies=[body | {"model": "multipole"}],
        sources=[trap],
        spectrum={"wavelength": 1.064},
    )
    curve = scenario.replace(sweep=[{"body": "bead", "position": {"x": {"from": -3, "to": 3, "count": 100}}}])
    rest = scenario.replace(outputs={"equilibrium": {"body": "bead"}, "stiffness": True})

    def trial() -> Figures:
        start = time.perf_counter()
        results = [bemplugin.run(each) for each in (curve, rest)]
        if any(each.failures for each in results) or not results[1].equilibrium.found.all():
            raise SystemExit("the bead's study failed")
        return {"total": time.perf_counter() - start}

    trial()
    print_targets(
        at_most(
            "A 5 µm bead: a 100-point force curve, its equilibrium and stiffness",
            best(trial)["total"],
            3,
            " s",
        )
    )


def beside_miepy() -> None:
    """Both move the pair along one path in a Gaussian beam, and aim at forces within 10⁻³."""
    beam = bemplugin.GaussianBeam(waist=_WAIST, **_BEAM)
    model, exact = _model(_SPHERE, _PAIR, beam), _model(_SPHERE, _PAIR, beam, tolerance=1e-7)
    positions, _ = _paths(model)
    ours, (got, want) = _steps(model), (each.loads(positions).force for each in (model, exact))
    error = (np.linalg.norm(got - want, axis=(1, 2)) / np.linalg.norm(want, axis=(1, 2))).max()
    case = {
        "paths": (1e-6 * positions).tolist(),
        "epsilon": [_SILVER.real, _SILVER.imag],
        "host": _HOST,
        "power": _POWER,
    }
    case |= {"radius": 1e-6 * _RADIUS, "waist": 1e-6 * _WAIST, "wavelength": 1e-6 * _WAVELENGTH}
    try:
        theirs = best(lambda: isolated("peer_drivers.miepy_pair:steps", case, 1e-3, python=_PYTHON))
    except RuntimeError as failure:
        if "No module named 'miepy'" not in str(failure):
            raise
        print("miepy is not installed; name an interpreter that has it with --peers-python.")
        return
    print_table(
        ["Program", "Force and torque for a new position", "Largest error of the force"],
        [
            ["bemplugin, with its error estimate", duration(ours["total"]), f"{error:.0e}"],
            [f"miepy at order {theirs['order']}", duration(theirs["total"]), f"{theirs['error']:.0e}"],
        ],
    )
    print_targets(at_least("Faster than miepy at equal accuracy", theirs["total"] / ours["total"], 1, "×"))
