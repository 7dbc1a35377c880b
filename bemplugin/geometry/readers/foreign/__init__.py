"""The formats that meshio and trimesh read for us. They run in a process of their own, with a time limit,
because a damaged file can make them print, exit, crash or loop."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh

MESHIO_FORMATS = {
    **dict.fromkeys([".mesh", ".meshb"], "Medit"),
    **dict.fromkeys([".xdmf", ".xmf"], "XDMF"),
    ".med": "MED",
    ".vol": "Netgen",
    **dict.fromkeys([".e", ".exo", ".ex2"], "Exodus"),
    **dict.fromkeys([".node", ".ele"], "TetGen"),
    ".xml": "DOLFIN",
    ".avs": "AVS UCD",
    ".su2": "SU2",
    ".ugrid": "UGRID",
    **dict.fromkeys([".tec", ".dat"], "Tecplot"),
    ".mdpa": "Kratos",
    ".f3grid": "FLAC3D",
    **dict.fromkeys([".post", ".dato"], "PERMAS"),
    ".h5m": "MOAB",
    ".hmf": "HMF",
    ".cgns": "CGNS",
    ".wkt": "WKT",
}
TRIMESH_FORMATS = {
    **dict.fromkeys([".gltf", ".glb"], "glTF"),
    ".3mf": "3MF",
    **dict.fromkeys([".dae", ".zae"], "COLLADA"),
    ".3dxml": "3DXML",
    ".xaml": "XAML",
}
# Enough to start on a busy machine, and then several times what the slowest reader needs.
_SECONDS, _SECONDS_PER_BYTE = 120.0, 2e-6


def read_foreign(form: str, path: Path, content: bytes) -> RawMesh:
    """`content` is the file's own, unpacked. `path` serves to find the files that belong with it."""
    seconds = _SECONDS + _SECONDS_PER_BYTE * len(content)
    search_path = os.pathsep.join(map(os.path.abspath, filter(None, sys.path)))
    with tempfile.TemporaryDirectory(prefix="bemplugin-") as folder:
        reply = Path(folder, "reply")
        try:
            run = subprocess.run(
                [sys.executable, "-P", "-X", "utf8", "-m", __name__, folder],
                input=pickle.dumps((form, path.absolute(), content)),
                capture_output=True,
                timeout=seconds,
                env=os.environ | {"PYTHONPATH": search_path},
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"reading it as {form} took over {seconds:.0f} s; it may be damaged") from None
        if run.returncode or not reply.exists():
            said = run.stderr.decode(errors="replace")[-300:]
            raise InputError(f"the {form} reader crashed on it (status {run.returncode}). {said}".strip())
        answer = pickle.loads(reply.read_bytes())
    if isinstance(answer, str):
        raise InputError(answer)
    return answer
