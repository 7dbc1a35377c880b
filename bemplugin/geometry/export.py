"""Writes surfaces as a mesh file."""

import uuid
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import side_edges, side_ends
from bemplugin.mesh.triangle import term_count

_CURVED, _FLAT = (".msh", ".vtu"), (".stl", ".obj", ".ply")


def write_mesh(surfaces: Sequence[Surface], path: Path | str) -> None:
    """.msh and .vtu keep the order; .stl, .obj and .ply hold the flat panels through their corners.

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
    """Points, cells of the highest order among the surfaces, and each cell's surface, counted from 1."""
    order = max(surface.order for surface in surfaces)
    points, cells, offset = [], [], 0
    for surface in surfaces:
        indices = _node_numbers(surface, order)
        own = np.empty((indices.max() + 1, 3))
        own[indices] = surface.at_order(order).nodes[:, : indices.shape[1]]
        points.append(own)
        cells.append(offset + indices)
        offset += len(own)
    owners = np.repeat(np.arange(len(surfaces)) + 1, [len(surface) for surface in surfaces])
    return np.vstack(points), np.vstack(cells), owners


def _node_numbers(surface: Surface, order: int) -> Integers:
    """(panels, nodes): the vertices, then the nodes that two panels share on an edge, then the inner ones."""
    edges, _ = side_edges(surface.triangles)
    starts, ends = side_ends(surface.triangles)
    steps = np.arange(order - 1)
    along = np.where((starts < ends)[:, None], steps, steps[::-1])
    sides = len(surface.vertices) + (order - 1) * edges[:, None] + along
    numbers = np.hstack([surface.triangles, sides.reshape(len(surface), -1)])
    inner = np.arange(len(surface) * (term_count(order) - 3 * order)).reshape(len(surface), -1)
    return np.hstack([numbers, numbers.max() + 1 + inner])


def _write(path: Path, suffix: str, points: Reals, cells: Integers, owners: Integers) -> None:
    import meshio

    width = cells.shape[1]
    name = "VTK_LAGRANGE_TRIANGLE" if suffix == ".vtu" and width > 6 else f"triangle{width}"
    blocks = [("triangle" if width == 3 else name, cells.astype(np.int32))]
    if suffix == ".msh":  # left to choose, meshio would write ANSYS
        tags = {"gmsh:physical": [owners], "gmsh:geometrical": [owners]}
        meshio.gmsh.write(path, meshio.Mesh(points, blocks, cell_data=tags), fmt_version="2.2", binary=False)
    elif suffix == ".vtu":
        meshio.vtu.write(path, meshio.Mesh(points, blocks, cell_data={"surface": [owners]}))
    else:
        meshio.write(path, meshio.Mesh(points, blocks), file_format=suffix[1:])
