"""Writes surfaces as a mesh file."""

import uuid
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface

_CURVED, _FLAT = (".msh", ".vtu"), (".stl", ".obj", ".ply")


def write_mesh(surfaces: Sequence[Surface], path: Path | str) -> None:
    """.msh and .vtu keep curved panels; .stl, .obj and .ply hold the flat panels through their corners.

    The file appears whole or not at all.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _CURVED + _FLAT:
        raise InputError(f"{path}: cannot write this format; use one of {', '.join(_CURVED + _FLAT)}")
    if suffix in _FLAT:
        surfaces = [surface.quadratic.at_order(1) for surface in surfaces]
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _write(partial, suffix, *_joined(surfaces))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _joined(surfaces: Sequence[Surface]) -> tuple[Reals, Integers, Integers]:
    """Points, cells of three or six of them, and each cell's surface, counted from 1."""
    surfaces = [surface.quadratic for surface in surfaces]
    curved = any(surface.order == 2 for surface in surfaces)
    points, cells, offset = [], [], 0
    for surface in surfaces:
        own, indices = surface.vertices, surface.triangles
        if curved:
            indices = np.hstack([indices, len(own) + surface.edges.of_panel[:, [2, 0, 1]]])
            own = np.empty((indices.max() + 1, 3))
            own[indices] = surface.nodes
        points.append(own)
        cells.append(offset + indices)
        offset += len(own)
    owners = np.repeat(np.arange(len(surfaces)) + 1, [len(surface) for surface in surfaces])
    return np.vstack(points), np.vstack(cells), owners


def _write(path: Path, suffix: str, points: Reals, cells: Integers, owners: Integers) -> None:
    import meshio

    blocks = [("triangle6" if cells.shape[1] == 6 else "triangle", cells.astype(np.int32))]
    if suffix == ".msh":  # left to choose, meshio would write ANSYS
        tags = {"gmsh:physical": [owners], "gmsh:geometrical": [owners]}
        meshio.gmsh.write(path, meshio.Mesh(points, blocks, cell_data=tags), fmt_version="2.2", binary=False)
    elif suffix == ".vtu":
        meshio.vtu.write(path, meshio.Mesh(points, blocks, cell_data={"surface": [owners]}))
    else:
        meshio.write(path, meshio.Mesh(points, blocks), file_format=suffix[1:])
