"""The names of the result files, from the output folder."""

import re

CSV_TABLES = (
    "pft",
    "binding",
    "fields",
    "far_field",
    "dipoles",
    "moments",
    "stiffness",
    "equilibrium",
    "equilibrium_stiffness",
    "modes",
    "drag",
    "trajectory",
    "optimum",
)

ALWAYS_WRITTEN = ("pft.csv", "report.html", "results.nc", "run.json")
RESULT_FILES = (
    *(f"{name}.csv" for name in CSV_TABLES),
    "tmatrix.h5",
    "report.html",
    "results.nc",
    "run.json",
)
RESULT_FOLDERS = ("tmatrices", "views")

PRIVATE = ".bemplugin"


def tmatrix_name(step: int, steps: int) -> str:
    return "tmatrix.h5" if steps == 1 else f"tmatrices/step-{step}.h5"


def substrate_view_name(point: int) -> str:
    return f"substrate-point-{point}.vtu"


def view_names(point: int, source: int, source_name: str) -> tuple[str, str, str]:
    """In views/: the Gmsh file, and the VTK files of the surfaces and of the loads."""
    # The source's number keeps apart names that differ only in case or in what is dropped here.
    start = "source-" + "-".join([str(source), *re.findall(r"[A-Za-z0-9_]+", source_name)])[:40]
    end = f"point-{point}"  # last, where ParaView looks for the number in a series
    return f"{start}-{end}.msh", f"{start}-surfaces-{end}.vtu", f"{start}-loads-{end}.vtu"
