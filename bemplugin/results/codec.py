"""Plain data and arrays as a run of .npy arrays. Unlike a pickle, reading them runs no code."""

import io
import json
from typing import Any

import numpy as np
from numpy.lib.format import MAGIC_PREFIX

from bemplugin.mesh.surface import Surface
from bemplugin.results import version_1
from bemplugin.results.point_result import Record, SurfaceView


def encode(value: Any) -> bytes:
    """The first array is JSON text, with a mark in place of each of those that follow."""
    arrays = []

    def mark(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        arrays.append(item.astype(str) if item.dtype == object else item)
        return {"$array": len(arrays)}

    text, file = json.dumps(value, default=mark).encode(), io.BytesIO()
    for array in (np.frombuffer(text, np.uint8), *arrays):
        np.save(file, array, allow_pickle=False)
    return file.getvalue()


def decode(data: bytes) -> Any:
    if not data.startswith(MAGIC_PREFIX):
        return version_1.decode(data)
    file = io.BytesIO(data)
    return json.loads(
        np.load(file, allow_pickle=False).tobytes(),
        object_hook=lambda item: np.load(file, allow_pickle=False) if "$array" in item else item,
    )


def surface_arrays(surfaces: list[tuple[str, Surface]]) -> list[list[Any]]:
    return [[name, each.vertices, each.triangles, each.extra_nodes] for name, each in surfaces]


def surfaces_from(arrays: list[list[Any]]) -> list[tuple[str, Surface]]:
    return [(name, Surface(*parts)) for name, *parts in arrays]


def encode_record(record: Record) -> bytes:
    # A table goes as one array of rows: parsing a header for each column would slow a sweep of quick points.
    tables = {
        name: np.rec.fromarrays([*table.values()], [(key, column.dtype) for key, column in table.items()])
        for name, table in record.tables.items()
    }
    views, surfaces = [vars(view) for view in record.views], surface_arrays(record.surfaces)
    return encode(vars(record) | {"tables": tables, "views": views, "surfaces": surfaces})


def decode_record(data: bytes) -> Record:
    parts = decode(data)
    for name, rows in parts["tables"].items():
        if not isinstance(rows, dict):  # which it is in version 1
            parts["tables"][name] = {column: rows[column] for column in rows.dtype.names}
    parts["surfaces"] = surfaces_from(parts.get("surfaces", []))
    return Record(**parts | {"views": [SurfaceView(**view) for view in parts["views"]]})
