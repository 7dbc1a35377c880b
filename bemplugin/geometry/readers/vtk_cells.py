"""VTK's cell types, for its legacy and XML files and for meshio, which follows it."""

from functools import partial

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import POLYGON, Kind, RawMesh, check_indices, runs
from bemplugin.geometry.readers.msh_elements import GMSH_KINDS, complete_order
from bemplugin.mesh.topology import distinct_rows, groups

TRIANGLE = Kind("triangle", "01 12 20")
QUAD = Kind("quad", "01 12 23 30 0123")
TETRAHEDRON = Kind("tetrahedron", "01 12 20 03 13 23")
HEXAHEDRON = Kind("hexahedron", "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567")
WEDGE = Kind("wedge", "01 12 20 34 45 53 03 14 25 0143 1254 2035")
PYRAMID = Kind("pyramid", "01 12 23 30 04 14 24 34 0123")

LINE_TYPE, STRIP_TYPE, POLYGON_TYPE = 4, 6, 7
_POINTS_AND_LINES = {0, 1, 2, 3, LINE_TYPE, 21, 35, 68, 75}
_TYPES = {  # the kind, and its number of nodes
    5: (TRIANGLE, 3),
    8: (Kind("quad", corners="0132"), 4),
    9: (QUAD, 4),
    10: (TETRAHEDRON, 4),
    11: (Kind("hexahedron", corners="01324576"), 8),
    12: (HEXAHEDRON, 8),
    13: (WEDGE, 6),
    14: (PYRAMID, 5),
    22: (TRIANGLE, 6),
    23: (QUAD, 8),
    24: (TETRAHEDRON, 10),
    25: (HEXAHEDRON, 20),
    26: (WEDGE, 15),
    27: (PYRAMID, 13),
    28: (QUAD, 9),
    29: (HEXAHEDRON, 27),
    32: (WEDGE, 18),
    34: (TRIANGLE, 7),
    72: (HEXAHEDRON, 8),  # past first order, the node order of these two depends on VTK's version
    73: (WEDGE, 6),
}
LAGRANGE = {
    69: Kind("triangle", "01 12 20 012"),
    70: Kind("quad", "01 12 32 03 0123", by_rows=True),
    71: Kind("tetrahedron", "01 12 20 03 13 23 013 231 032 021"),
}
NO_CELLS: Integers = np.empty(0, np.int64)


def add_cells(
    mesh: RawMesh,
    rows: Integers,
    flat: Integers,
    starts: Integers,
    sizes: Integers,
    types: Integers,
    parts: Integers,
    by_gmsh: bool = False,
) -> None:
    """Cells whose nodes are the runs of `flat` at `starts`, as indices into the mesh's points `rows`."""
    if len(types) != len(sizes):
        raise InputError(f"there are {len(sizes):,} cells but {len(types):,} cell types")
    wrong = (starts < 0) | (sizes < 0) | (starts + sizes > len(flat))
    if wrong.any():
        raise InputError(f"cell {wrong.argmax()} runs outside the list of nodes; the offsets are wrong")
    for cells in groups(distinct_rows(np.column_stack([types, sizes]))[1]):
        number, size = int(types[cells[0]]), int(sizes[cells[0]])
        if number in _POINTS_AND_LINES:
            mesh.strays += len(cells)
            continue
        place = partial(_node_place, cells, size)
        nodes = rows[check_indices(runs(flat, starts[cells], size), len(rows), place)]
        if number == POLYGON_TYPE:
            mesh.add(POLYGON, nodes, parts[cells])
        elif number == STRIP_TYPE:
            strips = nodes[:, np.arange(size - 2)[:, None] + np.arange(3)]
            strips[:, 1::2] = strips[:, 1::2, ::-1]
            mesh.add(POLYGON, strips.reshape(-1, 3), parts[cells].repeat(strips.shape[1]))
        elif number in _TYPES and _TYPES[number][1] == size:
            mesh.add(_TYPES[number][0], nodes, parts[cells])
        elif number in LAGRANGE and (order := complete_order(LAGRANGE[number].shape, size)):
            # Gmsh gives its cells of high order VTK's type, but leaves their nodes in its own order.
            kind = GMSH_KINDS[LAGRANGE[number].shape] if by_gmsh and order > 2 else LAGRANGE[number]
            mesh.add(kind.of_order(order), nodes, parts[cells])
        else:
            raise InputError(
                f"cell {cells[0]} has the VTK type {number} and {size} nodes, which is not supported; "
                "export the surface as triangles"
            )


def _node_place(cells: Integers, size: int, node: int) -> str:
    return f"cell {cells[node // size]}"
