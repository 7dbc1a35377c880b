"""Spheres under a plane wave, by bemplugin and by multipoles, and the errors between. Lengths are in µm."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.study.evaluate import evaluate
from bemplugin.study.plan import make_plan

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from scenes import OBLIQUE, UM, ball, multipoles, scenario, wave

QUANTITIES = ("absorbed power", "force", "torque", "scattered power")
Figures = dict[str, Any]


class Case(NamedTuple):
    spheres: list[tuple[float, complex | str, list[float]]]  # radius, ε, centre
    k: float = 1.0
    light: dict[str, list[Any]] = OBLIQUE
    host: float = 1.0

    def bodies(self, size: float | None = None, order: int = 2) -> list[dict[str, Any]]:
        return [
            ball(f"ball{n}", radius, epsilon, size, order, position=centre)
            for n, (radius, epsilon, centre) in enumerate(self.spheres)
        ]


def dimer(epsilon: complex, gap: float, k: float) -> Case:
    return Case([(1.0, epsilon, [x * (1 + gap / 2), 0.0, 0.0]) for x in (-1, 1)], k)


def random_dimer(seed: int) -> Case:
    """Glass, a lossy high index or a plasmonic metal, in any direction, under light of any polarisation."""
    random = np.random.default_rng(seed)

    def epsilon() -> complex:
        low, high = [(1.8, 4), (4 + 0.1j, 14 + 2j), (-20 + 1j, -5 + 3j)][random.integers(3)]
        return complex(random.uniform(low.real, high.real), random.uniform(low.imag, high.imag))

    radius = random.uniform(0.5, 1)
    gap, k = radius * 0.05 ** random.random(), 0.2 * 6 ** random.random()
    centre = (1 + radius + gap) * Rotation.random(rng=random).apply([1, 0, 0])
    direction, *across = Rotation.random(rng=random).as_matrix()
    polarization = (random.normal(size=2) + 1j * random.normal(size=2)) @ across
    light = {"direction": direction.tolist(), "polarization": polarization.tolist()}
    return Case([(1.0, epsilon(), [0.0, 0.0, 0.0]), (radius, epsilon(), centre.tolist())], k, light)


def _remembered(function: Callable[..., Figures]) -> Callable[..., Figures]:
    """In the folder that ACCURACY_CACHE names, if any. Empty it when the solver changes."""

    @wraps(function)
    def remembering(*arguments: Any, **options: Any) -> Figures:
        if not (folder := os.environ.get("ACCURACY_CACHE")):
            return function(*arguments, **options)
        key = hashlib.sha256(repr((arguments, options)).encode()).hexdigest()[:16]
        path = Path(folder) / f"{function.__name__}-{key}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(function(*arguments, **options)))
        return json.loads(path.read_text())

    return remembering


@_remembered
def reference(case: Case, lmax: int) -> Figures:
    loads = multipoles(*case.bodies(), k=case.k, host=case.host, lmax=lmax, **case.light)
    # A lossless sphere feels no torque, but the series' rounding would pass |F|R when it is very small.
    loads.torque[[epsilon == "pec" or not np.imag(epsilon) for _, epsilon, _ in case.spheres]] = 0
    return {name: np.asarray(value).tolist() for name, value in loads._asdict().items()}


@_remembered
def solved(case: Case, size: float | None = None, order: int = 2, **settings: Any) -> Figures:
    """Each route's loads, shaped like the reference's."""
    settings |= {"medium": {"epsilon": case.host}, "outputs": {"views": False}}
    plan = make_plan(scenario(*case.bodies(size, order), k=case.k, sources=[wave(**case.light)], **settings))
    _, record = next(evaluate(plan, [0]))
    if isinstance(record, Exception):
        raise record
    pft, found = record.tables["pft"], {}

    def columns(method: str, *names: str) -> Reals:
        return np.column_stack([pft[name][pft["method"] == method] for name in names])

    for method in ("overlap", "lorentz"):
        found[method] = {
            "p_abs": columns(method, "p_abs_W")[:-1, 0].tolist(),
            "force": columns(method, "fx_N", "fy_N", "fz_N")[:-1].tolist(),
            "torque": columns(method, "tx_Nm", "ty_Nm", "tz_Nm")[:-1].tolist(),
            "p_sca": columns(method, "p_sca_W")[-1, 0],
        }
    if "tolerance" in settings:
        estimates = columns("lorentz", "p_abs_error_W", "force_error_N", "torque_error_Nm")
        found["estimates"] = estimates[:-1].T.tolist()
    return found | {"panels": [mesh["panels"] for mesh in record.meshes], "warnings": record.warnings}


def absolute_errors(got: Figures, want: Figures) -> Reals:
    """(3, bodies): absorbed power, force and torque."""
    vectors = (np.linalg.norm(np.subtract(got[name], want[name]), axis=1) for name in ("force", "torque"))
    return np.array([abs(np.subtract(got["p_abs"], want["p_abs"])), *vectors])


def relative_errors(case: Case, got: Figures, want: Figures) -> Reals:
    """The worst body's, in the order of QUANTITIES. Torque is judged against |F|R if that is larger."""
    radii = UM * np.array([radius for radius, _, _ in case.spheres])
    absorbs = [epsilon != "pec" and np.imag(epsilon) > 0 for _, epsilon, _ in case.spheres]
    force, torque = (np.linalg.norm(want[name], axis=1) for name in ("force", "torque"))
    scales = [np.where(absorbs, want["p_abs"], want["p_ext"]), force, np.maximum(torque, force * radii)]
    return np.append((absolute_errors(got, want) / scales).max(axis=1), abs(got["p_sca"] / want["p_sca"] - 1))
