"""Checking the arrays of vertices and faces that a caller or a library gives."""

from typing import Any

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh, check_indices
from bemplugin.geometry.readers.stream import whole


def real_array(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of the {name} differ in length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"the {name} must be real numbers, not {array.dtype}")
    return array


def add_vertices(mesh: RawMesh, vertices: Any) -> Integers:
    points = real_array(vertices, "vertices")
    if points.shape[1:] != (3,):
        raise InputError(f"the vertices must have the shape (n, 3), not {points.shape}")
    return mesh.add_points(points.astype(float))


def face_table(faces: Any, rows: Integers) -> Integers:
    table = real_array(faces, "faces")
    if table.ndim != 2:
        raise InputError(f"the faces must have a row each, not the shape {table.shape}")

    def place(corner: int) -> str:
        return f"face {corner // table.shape[1]}"

    return rows[check_indices(whole(table, place), len(rows), place)]
