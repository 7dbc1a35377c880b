"""This solver beside others, on a sphere of ε = 2.25 at kR = 1, checked against Mie theory."""

import os
import shutil
import sys
from functools import cache, partial
from itertools import product

import numpy as np
from cases import EPSILON, GLASS, ball, fresh_solve, lit, warm_up
from measuring import (
    FOLDER,
    Figures,
    at_least,
    best,
    duration,
    gigabytes,
    isolated,
    output_of,
    print_table,
    print_targets,
)

from bemplugin import Body
from bemplugin.study.plan import make_plan

_PYTHON = os.environ.get("BENCHMARK_PEERS", sys.executable)
_SAME_PANELS_ERROR, _WANTED_ERROR = 1e-3, 2e-5
_UNEVEN_SPHERE = FOLDER.parent / "tests" / "references" / "uneven_sphere.geo"
_USUAL_DIVISIONS = 6
_PHASES = {"Assembly": ["assembly"], "Solve": ["factorisation", "solve"], "PFT": ["lorentz", "overlap"]}


@cache
def _mie_efficiency() -> float:
    import miepython

    return float(miepython.efficiencies_mx(EPSILON**0.5, 1.0)[1])


def _error(run: Figures) -> float:
    return abs(run["efficiency"] / _mie_efficiency() - 1)


def _with_efficiency(run: Figures) -> Figures:
    return run | {"efficiency": run["sigma_sca_m2"] / (np.pi * 1e-6**2)}


def ours(divisions: int, order: int) -> Figures:
    trial = partial(fresh_solve, lit([ball(divisions, order)]))
    trial()
    return _with_efficiency(best(trial)) | {"name": "bemplugin", "mesh": "curved" if order == 2 else "flat"}


def ours_uneven() -> Figures:
    """The quickest size and degree that reach the wanted error, as for NGSolve."""
    reached = []
    for size, degree in product((1.2, 0.8, 0.6, 0.5), (2, 3, 4)):
        body = Body(
            name="ball", geometry=_UNEVEN_SPHERE, material=GLASS, mesh={"size": size, "degree": degree}
        )
        run = _with_efficiency(best(partial(fresh_solve, lit([body]))))
        if _error(run) <= _WANTED_ERROR:
            reached.append(run | {"name": "bemplugin", "mesh": f"curved, degree {degree}"})
    return min(reached, key=lambda run: run["total"])


def _peer(driver: str, probe: str, install: str, *arguments: object) -> Figures | None:
    try:
        output_of([_PYTHON, "-c", probe])
    except RuntimeError:
        print(f"Skipped {driver}. Install it with `{_PYTHON} -m pip install {install}`.\n")
        return None
    return isolated(f"peer_drivers.{driver}:measure", *arguments, python=_PYTHON)


def _scuff(*arguments: object) -> Figures | None:
    if shutil.which("scuff-scatter"):
        return isolated("peer_drivers.scuff:measure", *arguments)
    print(
        "Skipped SCUFF-EM: `scuff-scatter` is not on PATH. It is built from github.com/HomerReid/scuff-em.\n"
    )
    return None


def _row(run: Figures) -> list[str]:
    phases = [sum(run["seconds"].get(part, 0) for part in parts) for parts in _PHASES.values()]
    return [
        run["name"],
        f"{run['panels']} {run['mesh']}",
        f"{run['unknowns']:,}",
        *(duration(seconds) if seconds else "–" for seconds in [*phases, run["total"]]),
        gigabytes(run["peak_bytes"]),
        f"{_error(run):.2e}",
    ]


def _targets(
    flat: Figures, curved: Figures, bempp: Figures | None, ngsolve: Figures | None
) -> list[list[str]]:
    rows = []
    if bempp:
        if abs(bempp["efficiency"] / flat["efficiency"] - 1) > _SAME_PANELS_ERROR:
            raise RuntimeError("bempp-cl and bemplugin disagree on the same panels")
        assembly, whole = (
            bempp["seconds"]["assembly"] / flat["seconds"]["assembly"],
            bempp["total"] / flat["total"],
        )
        rows.append(at_least("Assembly with its set-up, faster than bempp-cl's", assembly, 10, "×"))
        rows.append(
            at_least(
                "A wavelength with both PFT routes, faster than bempp-cl's assembly and LU", whole, 7, "×"
            )
        )
    if ngsolve:
        rows.append(
            at_least(
                "Time to 2e-5 in P_sca, faster than NGSolve", ngsolve["total"] / curved["total"], 20, "×"
            )
        )
    return rows


def main() -> None:
    warm_up()
    [(_, surface)] = make_plan(lit([ball(_USUAL_DIVISIONS, order=1)])).surfaces()
    panels = (surface.vertices / 1e-6).tolist(), surface.triangles.tolist()
    flat = isolated("peers:ours", _USUAL_DIVISIONS, 1)
    bempp = _peer(
        "bempp",
        "import bempp_cl, pyopencl; assert pyopencl.get_platforms()",
        "bempp-cl pyopencl && sudo apt-get install pocl-opencl-icd",
        *panels,
        EPSILON,
    )
    scuff = _scuff(*panels, EPSILON)
    curved = isolated("peers:ours_uneven")
    ngsolve = _peer(
        "ngsolve", "import ngsolve.bem, scipy", "ngsolve scipy", EPSILON, _mie_efficiency(), _WANTED_ERROR
    )
    heading = ["Solver", "Panels", "Unknowns", *_PHASES, "Whole", "Peak memory", "Error in P_sca"]
    print_table(heading, map(_row, filter(None, [flat, bempp, scuff, curved, ngsolve])))
    print("No time includes meshing. The whole of bempp-cl and NGSolve is their assembly and LU alone.\n")
    if targets := _targets(flat, curved, bempp, ngsolve):
        print_targets(*targets)
