"""What produced a result: run.json, and the identity under which points are stored."""

import hashlib
import math
import platform
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bemplugin.results.dimensions import FORMAT_VERSION
from bemplugin.results.summary import StudySummary

if TYPE_CHECKING:
    from bemplugin.scenario.model import Scenario
    from bemplugin.study.plan import Plan, Summary

_PACKAGES = ("bemplugin", "numpy", "scipy", "numba", "gmsh", "meshio", "h5py")
_PRESENTATION = ("cli", "report")


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


@cache
def code_version() -> str:
    """The version with a digest of the code, since two installs from git can share a version number."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        if name[0] not in _PRESENTATION:
            digest.update(package.joinpath(*name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{_version('bemplugin')}+{digest.hexdigest()[:12]}"


def identity(plan: "Plan") -> str:
    return hashlib.sha256(f"{FORMAT_VERSION} {code_version()} {plan.fingerprint}".encode()).hexdigest()[:24]


def strict_json(value: Any) -> Any:
    """The same data in JSON's own types, with null for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _mesh_figures(summary: "Summary", found: StudySummary) -> dict[str, Any]:
    return {
        "bodies": summary.bodies,
        "gaps": [{"bodies": [first, second], "gap_m": gap} for first, second, gap in summary.gaps],
        "unknowns": summary.unknowns,
        "finest": found.finest and {"point": found.finest.point, "bodies": found.finest.meshes},
    }


def _grids(scenario: "Scenario") -> dict[str, Any]:
    """How to fold the flat lists of steps, probes and directions back into their grids."""
    fields, far_field = scenario.outputs.fields, scenario.outputs.far_field
    planes, stop = [], len(fields.positions()) if fields else 0
    for plane in reversed(fields.planes if fields else ()):
        stop -= math.prod(plane.shape)
        planes.append({"first_probe": stop, "axes": plane.axes, "shape": plane.shape})
    pattern = None
    if far_field and far_field.pattern:
        pattern = {"first_direction": len(far_field.directions), "shape": far_field.pattern.shape}
    return {
        "axes": [{"columns": axis.columns, "size": axis.size} for axis in scenario.axes()],
        "planes": planes[::-1],
        "pattern": pattern,
    }


def run_info(
    plan: "Plan", found: StudySummary, failures: dict[int, str], reused: int, seconds: dict[str, float]
) -> dict[str, Any]:
    steps = max(point.step for point in plan.points) + 1
    summary = plan.summary()
    info = {
        "format": "bemplugin",
        "format_version": FORMAT_VERSION,
        "study": identity(plan),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES},
        "code": code_version(),
        "machine": f"{platform.system()} {platform.machine()}",
        "scenario": plan.scenario.resolved(),
        "points": len(plan.points),
        "points_reused": reused,
        "frequencies": len(plan.points) // steps,
        "steps": steps,
        "swept": list(plan.points[0].values),
        **_grids(plan.scenario),
        "tables": list(found.tables),
        "view_points": found.view_points,
        "mesh": _mesh_figures(summary, found),
        "substrate": {"layers": summary.layers, "resting": summary.resting} if summary.layers else None,
        "solver": found.finest and {k: v for k, v in found.finest.solver.items() if k != "spectrum"},
        "spectrum": {way: found.band_points.get(way, []) for way in ("full", "reduced")},
        "checks": found.worst_checks,
        "timings_s": seconds | {"phases": found.seconds},
        "warnings": [*dict.fromkeys(plan.warnings), *found.warnings.lines()],
        "failures": [{"point": point, "message": failures[point]} for point in sorted(failures)],
    }
    return strict_json(info)
