"""Bodies under a plane wave, by bemplugin and by independent methods, and the errors. Lengths are in µm."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.study.evaluate import evaluate
from bemplugin.study.plan import make_plan

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from finite_element_reference import SHAPES, body_of_revolution
from multipole_reference import Loads
from scenes import OBLIQUE, UM, multipoles, scenario, uneven_ball, wave
from stack_reference import CASES, of_reference

QUANTITIES = ("absorbed power", "force", "torque", "scattered power")
SHARP = ("disc-gold", "cylinder-silicon", "cylinder-pec", "cone-gold")


class Case(NamedTuple):
    bodies: list[dict[str, Any]]
    settings: dict[str, Any]  # the other arguments of `scenario`
    radii: list[float]
    truth: Loads


class Run(NamedTuple):
    overlap: Loads
    lorentz: Loads
    estimates: Reals  # as `absolute_errors` has them
    panels: int
    degree: int
    unknowns: int


def spheres(bodies: list[dict[str, Any]], k: float, lmax: int, light: dict[str, Any] = OBLIQUE) -> Case:
    truth = multipoles(*bodies, k=k, lmax=lmax, **light)
    # A lossless sphere feels no torque, but the series' rounding would pass |F|R when it is very small.
    truth.torque[
        [body["material"] == "pec" or not np.imag(body["material"]["epsilon"]) for body in bodies]
    ] = 0
    return Case(
        bodies, {"k": k, "sources": [wave(**light)]}, [body["parameters"]["radius"] for body in bodies], truth
    )


def shape(name: str, degrees: float = 0.0) -> Case:
    body, settings, truth = body_of_revolution(name, degrees)
    return Case([body], settings, [SHAPES[name]["radius"]], truth)


def over_stacks() -> dict[str, Case]:
    found = {}
    for name in (name for name, case in CASES.items() if case["bodies"]):
        case, setting = of_reference(name)
        loads = (np.array([body[key] for body in case["bodies"]]) for key in ("p_abs", "force", "torque"))
        settings = {key: getattr(setting, key) for key in ("medium", "substrate", "sources", "spectrum")}
        radii, total = [body["radius"] for body in case["bodies"]], case["total"]
        found[case["about"]] = Case(
            list(setting.bodies), settings, radii, Loads(*loads, total["p_sca"], total["p_ext"])
        )
    return found


def _light(random: np.random.Generator) -> dict[str, Any]:
    direction, *across = Rotation.random(rng=random).as_matrix()
    polarization = (random.normal(size=2) + 1j * random.normal(size=2)) @ across
    return {"direction": direction.tolist(), "polarization": polarization.tolist()}


def _epsilon(random: np.random.Generator) -> complex:
    """Glass, a lossy high index or a plasmonic metal."""
    low, high = [(1.8, 4), (4 + 0.1j, 14 + 2j), (-20 + 1j, -5 + 3j)][random.integers(3)]
    return complex(random.uniform(low.real, high.real), random.uniform(low.imag, high.imag))


def _one(random: np.random.Generator, epsilon: complex, k: float) -> Case:
    return spheres([uneven_ball(epsilon=epsilon)], k, round(8 + 2 * k), _light(random))


def _sphere(random: np.random.Generator) -> Case:
    return _one(random, _epsilon(random), 0.1 * 30 ** random.random())


def _dimer(random: np.random.Generator) -> Case:
    radius = random.uniform(0.5, 1)
    gap, k = radius * 0.05 ** random.random(), 0.2 * 6 ** random.random()
    centre = (1 + radius + gap) * Rotation.random(rng=random).apply([1, 0, 0])
    bodies = [
        uneven_ball("a", 1.0, _epsilon(random)),
        uneven_ball("b", radius, _epsilon(random), position=centre.tolist()),
    ]
    return spheres(bodies, k, 40, _light(random))


def _sharp(random: np.random.Generator) -> Case:
    return shape(SHARP[random.integers(len(SHARP))], random.uniform(0, 360))


def _resonance(random: np.random.Generator) -> Case:
    """Within two widths of a plasmon, or of a high-index sphere's magnetic dipole or quadrupole."""
    loss = 0.01 * 10 ** random.random()
    if random.random() < 0.5:
        k = random.uniform(0.1, 0.4)
        return _one(random, complex(-2 - 2.4 * k**2 + random.uniform(-2, 2) * loss, loss), k)
    epsilon = complex(random.uniform(12, 20), loss)
    near = random.choice([3.0, 4.35]) / epsilon.real**0.5
    ball = uneven_ball(epsilon=epsilon)
    peak = minimize_scalar(
        lambda k: -multipoles(ball, k=k, lmax=5).p_abs[0] / UM**2, bounds=(0.94 * near, 1.04 * near)
    ).x
    return _one(random, epsilon, peak * (1 + random.uniform(-0.005, 0.005)))


def _weak(random: np.random.Generator) -> Case:
    return _one(random, (1 + 0.05 * 0.01 ** random.random()) ** 2, 0.5 * 8 ** random.random())


FAMILIES: dict[str, Callable[[np.random.Generator], Case]] = {
    "spheres": _sphere,
    "dimers": _dimer,
    "sharp shapes": _sharp,
    "resonances": _resonance,
    "weak contrast": _weak,
}


def random_case(seed: int) -> tuple[str, Case]:
    """The families take turns. Half the cases have default settings, and the rest a tolerance."""
    random, family = np.random.default_rng(seed), list(FAMILIES)[seed % len(FAMILIES)]
    case = FAMILIES[family](random)
    tolerances = [1e-2, 3e-3] if family == "sharp shapes" else [1e-2, 3e-3, 1e-4]
    tolerance = float(random.choice(tolerances)) if random.random() < 0.5 else None
    return family, case._replace(settings=case.settings | {"tolerance": tolerance})


def solved(case: Case) -> Run:
    _, record = next(
        evaluate(make_plan(scenario(*case.bodies, outputs={"views": False}, **case.settings)), [0])
    )
    if isinstance(record, Exception):
        raise record
    pft = record.tables["pft"]

    def columns(method: str, *names: str) -> Reals:
        return np.column_stack([pft[name][pft["method"] == method] for name in names])

    def loads(method: str) -> Loads:
        p_abs, p_sca, p_ext = columns(method, "p_abs_W", "p_sca_W", "p_ext_W").T
        vectors = (
            columns(method, *(name.format(axis) for axis in "xyz"))[:-1] for name in ("f{}_N", "t{}_Nm")
        )
        return Loads(p_abs[:-1], *vectors, p_sca[-1], p_ext[-1])

    errors = columns("lorentz", "p_abs_error_W", "force_error_N", "torque_error_Nm", "p_sca_error_W")
    estimates = np.append(errors[:-1, :3].T.ravel(), errors[-1, 3])
    panels, degree = (max(int(mesh[name]) for mesh in record.meshes) for name in ("panels", "degree"))
    return Run(loads("overlap"), loads("lorentz"), estimates, panels, degree, int(record.solver["unknowns"]))


def absolute_errors(got: Loads, want: Loads) -> Reals:
    """Each body's absorbed power, then their forces and their torques, then the whole scattered power."""
    vectors = (np.linalg.norm(got[n] - want[n], axis=1) for n in (1, 2))
    return np.concatenate([abs(got.p_abs - want.p_abs), *vectors, [abs(got.p_sca - want.p_sca)]])


def scales(case: Case) -> Reals:
    """Likewise. Torque is judged against |F|R if that is larger."""
    want = case.truth
    force, torque = np.linalg.norm(want.force, axis=1), np.linalg.norm(want.torque, axis=1)
    absorbed = np.where(abs(want.p_abs) > 1e-9 * want.p_ext, want.p_abs, want.p_ext)
    return np.concatenate(
        [absorbed, force, np.maximum(torque, force * UM * np.array(case.radii)), [want.p_sca]]
    )


def relative_errors(case: Case, got: Loads) -> Reals:
    """The worst body's, in the order of QUANTITIES."""
    errors = absolute_errors(got, case.truth) / scales(case)
    return np.append(errors[:-1].reshape(3, -1).max(axis=1), errors[-1])
