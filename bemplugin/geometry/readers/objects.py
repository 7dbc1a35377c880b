"""Meshes in memory: arrays, and objects of trimesh and meshio, known by their attributes."""

import re
from functools import partial
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers import vtk_cells
from bemplugin.geometry.readers.cells import POLYGON, Kind, Part, RawMesh, check_indices, item_places, tagged
from bemplugin.geometry.readers.msh_elements import GMSH_KINDS, complete_order
from bemplugin.geometry.readers.stream import whole

_MESHIO = {  # the kind, and the numbers of nodes for which meshio follows VTK's order, if not for all
    "triangle": (vtk_cells.TRIANGLE, (3, 6, 7)),
    "quad": (vtk_cells.QUAD, (4, 8, 9)),
    "tetra": (vtk_cells.TETRAHEDRON, (4, 10)),
    "hexahedron": (vtk_cells.HEXAHEDRON, (8, 20, 27)),
    "wedge": (vtk_cells.WEDGE, (6, 15)),
    "pyramid": (vtk_cells.PYRAMID, (5, 13)),
    "VTK_LAGRANGE_TRIANGLE": (vtk_cells.LAGRANGE[69], ()),
    "VTK_LAGRANGE_QUADRILATERAL": (vtk_cells.LAGRANGE[70], ()),
    "VTK_LAGRANGE_TETRAHEDRON": (vtk_cells.LAGRANGE[71], ()),
}


def read_object(given: Any) -> RawMesh:
    mesh = RawMesh()
    if hasattr(given, "points") and hasattr(given, "cell_sets"):
        _add_meshio(mesh, given)
    elif hasattr(given, "vertices") and hasattr(given, "faces"):
        _add_arrays(mesh, given.vertices, given.faces)
    elif hasattr(given, "graph") and hasattr(given, "geometry"):
        _add_scene(mesh, given)
    elif isinstance(given, tuple | list) and len(given) == 2:
        _add_arrays(mesh, *given)
    else:
        raise InputError(
            f"expected (vertices, faces), a trimesh or a meshio mesh, not {type(given).__name__}"
        )
    return mesh


def _numbers(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of the {name} differ in length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"the {name} must be real numbers, not {array.dtype}")
    return array


def _add_vertices(mesh: RawMesh, vertices: Any) -> Integers:
    points = _numbers(vertices, "vertices")
    if points.shape[1:] != (3,):
        raise InputError(f"the vertices must have the shape (n, 3), not {points.shape}")
    return mesh.add_points(points.astype(float))


def _table(faces: Any, rows: Integers) -> Integers:
    table = _numbers(faces, "faces")
    if table.ndim != 2:
        raise InputError(f"the faces must have a row each, not the shape {table.shape}")

    def place(corner: int) -> str:
        return f"face {corner // table.shape[1]}"

    return rows[check_indices(whole(table, place), len(rows), place)]


def _add_arrays(mesh: RawMesh, vertices: Any, faces: Any, part: int = 0) -> None:
    """A table of 6, 10, 15, ... columns holds curved triangles. Other rows are polygons."""
    rows = _add_vertices(mesh, vertices)
    lists = isinstance(faces, list | tuple) and all(
        isinstance(face, list | tuple | np.ndarray) for face in faces
    )
    if lists and len(set(map(len, faces))) > 1:
        sizes = np.array([len(face) for face in faces])
        place = item_places(sizes, lambda face: f"face {face}")
        corners = whole(_numbers([corner for face in faces for corner in face], "faces").ravel(), place)
        mesh.add_polygons(rows[check_indices(corners, len(rows), place)], sizes, part)
    else:
        table = _table(faces, rows)
        order = complete_order("triangle", table.shape[1]) or 1
        mesh.add(GMSH_KINDS["triangle"].of_order(order) if order > 1 else POLYGON, table, part)


def _add_scene(mesh: RawMesh, scene: Any) -> None:
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        if hasattr(shape := scene.geometry[name], "faces"):
            part = mesh.part(Part(tuple(dict.fromkeys([str(node), str(name)]))))
            _add_arrays(mesh, shape.vertices @ transform[:3, :3].T + transform[:3, 3], shape.faces, part)


def _add_meshio(mesh: RawMesh, given: Any) -> None:
    rows = _add_vertices(mesh, given.points)
    label = vtk_cells.tag_array(given.cell_data)
    for i, block in enumerate(given.cells):
        if re.fullmatch(r"vertex|line\d*|VTK_LAGRANGE_CURVE", block.type):
            mesh.strays += len(block.data)
            continue
        kind = _kind(block.type, block.data)
        tags = np.asarray(given.cell_data[label][i]) if label else None
        part_of = (
            partial(_physical, given, 3 if kind.is_volume else 2) if label == "gmsh:physical" else tagged
        )
        mesh.add(kind, _table(block.data, rows), vtk_cells.tag_parts(mesh, tags, len(block.data), part_of))


def _kind(name: str, nodes: Any) -> Kind:
    family = re.sub(r"\d+$", "", name)
    if family == "polygon":
        return POLYGON
    if family in _MESHIO:
        (kind, widths), width = _MESHIO[family], np.shape(nodes)[-1]
        order = complete_order(kind.shape, width) or 0
        if width in widths or (order and not widths):
            return kind.of_order(order)
        if order > 2:  # meshio has these from Gmsh, and leaves their nodes as they come
            return GMSH_KINDS[kind.shape].of_order(order)
    raise InputError(f"the cell type {name!r} is not supported")


def _physical(given: Any, dimension: int, tag: int) -> Part:
    names = (name for name, entry in given.field_data.items() if np.array_equal(entry, [tag, dimension]))
    return Part(tuple(names), (tag,), physical=tag != 0)
