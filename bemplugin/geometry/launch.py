"""Runs each Gmsh job in a process of its own: Gmsh keeps state, takes over signals, and may exit or hang."""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from bemplugin import limits
from bemplugin.errors import BempluginError, InputError
from bemplugin.geometry import cache as disk
from bemplugin.geometry.job import Arrays, Job, Script, digest_of
from bemplugin.geometry.script import check_unchanged

_LIBRARIES = (
    "libglu1-mesa libgl1 libgomp1 libfontconfig1 libx11-6 libxcursor1 libxext6 libxfixes3 libxft2 "
    "libxinerama1 libxrender1"
)


class OutOfTime(InputError):
    """Gmsh passed its time limit."""


class GmshMissing(BempluginError):
    """Gmsh or its system libraries cannot be loaded."""


def run(job: Job, label: str, seconds: float | None = None) -> Arrays:
    key = digest_of([_mesher_version(), job.digest.encode()])
    repeatable = all(script.repeatable for script in job.scripts)
    if repeatable and (cached := disk.load(key)) is not None:
        return cached
    arrays = _in_subprocess(job, label, seconds or limits.GMSH_SECONDS)
    for script in job.scripts:
        check_unchanged(script)
    if repeatable:
        disk.store(key, arrays)
    return arrays


@cache
def _mesher_version() -> bytes:
    here = Path(__file__).parent
    used = [
        here / "quality.py",
        here / "live.py",
        here / "selection.py",
        here.parent / "mesh/triangle.py",
        *sorted(here.glob("worker/*.py")),
    ]
    code = [path.read_bytes() for path in used]
    with suppress(metadata.PackageNotFoundError):
        code.append(metadata.version("gmsh").encode())
    return digest_of(code).encode()


def _in_subprocess(job: Job, label: str, seconds: float) -> Arrays:
    load_seconds = limits.SCRIPT_SECONDS if isinstance(job.source, Script) else seconds
    with tempfile.TemporaryDirectory(prefix="bemplugin-") as folder:
        request, reply, log = (Path(folder, name) for name in ("request", "reply", "log"))
        request.write_bytes(pickle.dumps(job))
        command = [sys.executable, "-P", "-m", "bemplugin.geometry.worker", folder]
        with log.open("wb") as output:
            status = subprocess.run(
                [*command, str(seconds), str(load_seconds)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=_environment(),
            ).returncode
        if status == 0 and reply.exists():
            outcome, content = pickle.loads(reply.read_bytes())
            return _unpacked(outcome, content, label)
        said = log.read_text(errors="replace")
    if status == 0:
        raise InputError(f"{label}: the script ends Gmsh before it can be meshed. Remove its `Exit;`.")
    if "Timeout (" in said and " in parse\n" in said:
        raise InputError(
            f"{label}: the script was still running after {load_seconds:g} s. "
            "Look for an endless loop, and remove any `Mesh` command."
        )
    if "Timeout (" in said:
        raise OutOfTime(f"{label}: Gmsh did not finish within {seconds:g} s. Try a larger mesh size.")
    raise InputError(f"{label}: Gmsh crashed on this geometry (status {status}). {said[-300:]}".strip())


def _environment() -> dict[str, str]:
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    return os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def _unpacked(outcome: str, content: Arrays | str, label: str) -> Arrays:
    if isinstance(content, dict):
        return content
    if outcome == "refused":
        raise InputError(f"{label}: {content}")
    raise cannot_load_gmsh(f"Meshing {label}", content, installed=outcome != "no gmsh")


def cannot_load_gmsh(purpose: str, reason: str, installed: bool) -> BempluginError:
    remedy = (
        "Install it with `pip install gmsh`, or on Linux for Arm `conda install -c conda-forge python-gmsh`"
        if not installed
        else f"On Debian or Ubuntu, install its system libraries with `sudo apt-get install {_LIBRARIES}`"
    )
    return GmshMissing(
        f"{purpose} needs Gmsh, which cannot be loaded ({reason}). {remedy}. "
        "Mesh files can be used as they are without it."
    )
