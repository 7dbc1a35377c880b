"""Mesh files and in-memory meshes, as checked solids. Nothing in a file is ever run."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.readers.abaqus import read_abaqus
from bemplugin.geometry.readers.cells import RawMesh
from bemplugin.geometry.readers.comsol import read_comsol
from bemplugin.geometry.readers.foreign import MESHIO_FORMATS, TRIMESH_FORMATS, read_foreign
from bemplugin.geometry.readers.layout import Layout
from bemplugin.geometry.readers.msh import read_msh
from bemplugin.geometry.readers.nastran import read_nastran
from bemplugin.geometry.readers.obj import read_obj
from bemplugin.geometry.readers.objects import read_object
from bemplugin.geometry.readers.off import read_off
from bemplugin.geometry.readers.ply import read_ply
from bemplugin.geometry.readers.shells import layout_of, meshed
from bemplugin.geometry.readers.stl import read_stl
from bemplugin.geometry.readers.stream import check_unpacked
from bemplugin.geometry.readers.vtk import read_vtk
from bemplugin.geometry.readers.vtk_xml import read_vtk_xml
from bemplugin.geometry.solids import Meshed
from bemplugin.limits import MAX_GEOMETRY_BYTES
from bemplugin.mesh.repair import naming
from bemplugin.text import read_bytes

_Read = TypeVar("_Read")

_READERS: dict[str, Callable[[bytes], RawMesh]] = {
    **dict.fromkeys([".msh", ".msh2", ".msh4", ".gmsh"], read_msh),
    ".stl": read_stl,
    ".obj": read_obj,
    ".ply": read_ply,
    ".off": read_off,
    ".vtk": read_vtk,
    **dict.fromkeys([".vtu", ".vtp"], read_vtk_xml),
    **dict.fromkeys([".bdf", ".nas", ".nastran", ".fem"], read_nastran),
    ".mphtxt": read_comsol,
    ".inp": read_abaqus,
}
_FOREIGN = MESHIO_FORMATS | TRIMESH_FORMATS
MESH_SUFFIXES = (*_READERS, *_FOREIGN)
# Formats that share a suffix with one of ours, and how they begin.
_NAMESAKES = {
    ".msh": ("ANSYS Fluent", rb"\s*\(\d"),
    ".inp": ("AVS UCD", rb"\s*(?:#.*\n\s*)*\d+(?:[ \t]+\d+){4}\s"),
}
_ARCHIVES = (".3mf", ".zae", ".3dxml")

_IMPOSTORS = {
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with `git lfs pull`",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it first",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"<!doctype html": "a web page; download the raw file",
}


def read_mesh(path: str | os.PathLike[str], sheets: bool = False) -> Meshed:
    """With `sheets`, its surfaces may be open."""
    return _read(Path(path), lambda raw: meshed(raw, Path(path).name, sheets))


def read_layout(path: Path) -> Layout:
    return _read(path, layout_of)


def _read(path: Path, finish: Callable[[RawMesh], _Read]) -> _Read:
    inner = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    suffix = inner.suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"{path}: a mesh file's name must end in one of {', '.join(MESH_SUFFIXES)}")
    content = read_bytes(path, MAX_GEOMETRY_BYTES)
    # Overflow and NaN from a damaged file end in an InputError about the coordinates, not in warnings.
    with naming(str(path)), np.errstate(all="ignore"):
        content = content if inner == path else _unzipped(content)
        if not (suffix in _ARCHIVES and content.startswith(b"PK")):
            _refuse_impostors(content)
        form = _FOREIGN.get(suffix)
        if suffix in _NAMESAKES and re.match(_NAMESAKES[suffix][1], content[:10_000]):
            form = _NAMESAKES[suffix][0]
        return finish(read_foreign(form, inner, content) if form else _READERS[suffix](content))


def from_object(mesh: object, label: str = "the given mesh", sheets: bool = False) -> Meshed:
    """From a pair (vertices, faces), a trimesh mesh or scene, or a meshio mesh. The object is not changed."""
    with naming(label):
        return meshed(read_object(mesh), label, sheets)


def _unzipped(content: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_GEOMETRY_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it is truncated, or is not compressed with gzip: {error}") from None
    check_unpacked(len(content))
    return content


def _refuse_impostors(content: bytes) -> None:
    if not content or content.isspace():
        raise InputError("the file is empty")
    for start, what in _IMPOSTORS.items():
        if content[:200].lstrip().lower().startswith(start.lower()):
            raise InputError(f"not a mesh: the file is {what}")
