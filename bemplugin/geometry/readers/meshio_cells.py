"""A meshio mesh's cells and regions."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers import vtk_cells
from bemplugin.geometry.readers.cells import POLYGON, Kind, Part, RawMesh
from bemplugin.geometry.readers.msh_elements import GMSH_KINDS, complete_order
from bemplugin.geometry.readers.regions import note_unread, region, tag_array, tag_parts
from bemplugin.geometry.readers.tables import add_vertices, face_table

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


def add_meshio(mesh: RawMesh, given: Any, part_of: Callable[[int, str, int], Part] | None = None) -> None:
    """`part_of` takes a cell's dimension, the name of the array of regions, and the cell's value in it."""
    rows = add_vertices(mesh, given.points)
    label = tag_array(given.cell_data)
    for i, block in enumerate(given.cells):
        if re.fullmatch(r"vertex|line\d*|VTK_LAGRANGE_CURVE", block.type) or not len(block.data):
            mesh.strays += len(block.data)
            continue
        kind, count = _kind(block.type, block.data), len(block.data)
        if label:
            own = partial(part_of or partial(_named_region, given), 3 if kind.is_volume else 2)
            parts: Integers | int = tag_parts(mesh, label, np.asarray(given.cell_data[label][i]), count, own)
        else:
            parts = mesh.parts_by_sets(_sets(given, i), lambda names: Part(names, materials=names))
        mesh.add(kind, face_table(block.data, rows), parts)
    arrays = given.cell_data.items()
    note_unread(mesh, (name for name, data in arrays if data and np.asarray(data[0]).dtype.kind in "iu"))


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


def _sets(given: Any, block: int) -> dict[str, Array]:
    return {
        name: np.isin(np.arange(len(given.cells[block].data)), blocks[block])
        for name, blocks in given.cell_sets.items()
        if not name.startswith("gmsh:") and block < len(blocks) and blocks[block] is not None
        if all(map(np.isscalar, blocks[block][:1]))  # meshio nests the sets that Abaqus makes of other sets
    }


def _named_region(given: Any, dimension: int, array: str, tag: int) -> Part:
    names = (name for name, entry in given.field_data.items() if np.array_equal(entry, [tag, dimension]))
    return region(array, tag)._replace(names=() if array == "gmsh:geometrical" else tuple(names))
