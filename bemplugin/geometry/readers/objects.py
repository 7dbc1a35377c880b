"""Meshes in memory: arrays, and objects of trimesh and meshio, known by their attributes."""

from typing import Any

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import POLYGON, Part, RawMesh, check_indices, item_places
from bemplugin.geometry.readers.meshio_cells import add_meshio
from bemplugin.geometry.readers.msh_elements import GMSH_KINDS, complete_order
from bemplugin.geometry.readers.stream import whole
from bemplugin.geometry.readers.tables import add_vertices, face_table, real_array


def read_object(given: Any) -> RawMesh:
    mesh = RawMesh()
    if hasattr(given, "points") and hasattr(given, "cell_sets"):
        add_meshio(mesh, given)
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


def _add_arrays(mesh: RawMesh, vertices: Any, faces: Any, part: int = 0) -> None:
    """A table of 6, 10, 15, ... columns holds curved triangles. Other rows are polygons."""
    rows = add_vertices(mesh, vertices)
    lists = isinstance(faces, list | tuple) and all(
        isinstance(face, list | tuple | np.ndarray) for face in faces
    )
    if lists and len(set(map(len, faces))) > 1:
        sizes = np.array([len(face) for face in faces])
        place = item_places(sizes, lambda face: f"face {face}")
        corners = whole(real_array([corner for face in faces for corner in face], "faces").ravel(), place)
        mesh.add_polygons(rows[check_indices(corners, len(rows), place)], sizes, part)
    else:
        table = face_table(faces, rows)
        order = complete_order("triangle", table.shape[1]) or 1
        mesh.add(GMSH_KINDS["triangle"].of_order(order) if order > 1 else POLYGON, table, part)


def _add_scene(mesh: RawMesh, scene: Any) -> None:
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        if hasattr(shape := scene.geometry[name], "faces"):
            part = mesh.part(Part(tuple(dict.fromkeys([str(node), str(name)]))))
            _add_arrays(mesh, shape.vertices @ transform[:3, :3].T + transform[:3, 3], shape.faces, part)
