"""Results of the Gmsh worker on disk, by content. A cache that fails costs time and nothing else."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np

from bemplugin.geometry.job import Arrays


def _path(key: str) -> Path:
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return root / "bemplugin" / "meshes" / f"{key}.npz"


def load(key: str) -> Arrays | None:
    # A damaged archive fails its checksum or its headers, with almost any type of error.
    with suppress(Exception), open(_path(key), "rb") as file, np.load(file) as archive:
        arrays = dict(archive)
        if str(arrays.pop("index")) == " ".join([key, *sorted(arrays)]):
            return arrays
    return None


def store(key: str, arrays: Arrays) -> None:
    with suppress(OSError, RuntimeError):  # RuntimeError: there is no home folder
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.npz")
        try:
            np.savez(partial, index=" ".join([key, *sorted(arrays)]), **arrays)  # type: ignore[arg-type]
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
