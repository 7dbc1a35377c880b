"""SCUFF-EM's scuff-scatter, as whole processes: it does not report phases, and has nothing to warm up.

Written from its documentation, and not yet tried against the program itself.
"""

import resource
import tempfile
from pathlib import Path

import meshio
import numpy as np
from measuring import Figures, best, command_seconds, usage_bytes
from scipy.constants import c, mu_0

_GEOMETRY = """MATERIAL Glass
  Eps(w) = {epsilon};
ENDMATERIAL

OBJECT Ball
  MESHFILE ball.msh
  MATERIAL Glass
ENDOBJECT
"""
# Lengths are in µm and ω in c/µm, so the sphere of radius 1 has kR = 1.
_COMMAND = "scuff-scatter --geometry ball.scuffgeo --Omega 1 --PFTFile ball.PFT"
_WAVE = "--pwDirection 0 0 1 --pwPolarization 1 0 0"


def _scattered_power(table: str) -> float:
    """The header numbers the columns, and which they are depends on the version."""
    lines = table.strip().splitlines()
    column = next(int(line[1:].split()[0]) for line in lines if "scattered power" in line)
    return float(lines[-1].split()[column - 1])


def _trial(mesh: meshio.Mesh, epsilon: float) -> Figures:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        meshio.gmsh.write(folder / "ball.msh", mesh, fmt_version="2.2", binary=False)
        (folder / "ball.scuffgeo").write_text(_GEOMETRY.format(epsilon=epsilon))
        total = command_seconds(f"{_COMMAND} {_WAVE}".split(), cwd=folder, input="")
        power = _scattered_power((folder / "ball.PFT").read_text())
    return {"total": total, "seconds": {}, "efficiency": 2 * mu_0 * c * power / np.pi}


def measure(vertices: list[list[float]], triangles: list[list[int]], epsilon: float) -> Figures:
    tags = {name: [np.ones(len(triangles), int)] for name in ("gmsh:physical", "gmsh:geometrical")}
    mesh = meshio.Mesh(vertices, [("triangle", triangles)], cell_data=tags)
    figures = best(lambda: _trial(mesh, epsilon)) | {"peak_bytes": usage_bytes(resource.RUSAGE_CHILDREN)}
    return figures | {
        "name": "SCUFF-EM",
        "mesh": "flat",
        "panels": len(triangles),
        "unknowns": 3 * len(triangles),
    }
