"""What every reader produces: nodes, and blocks of cells in the file's own node order."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_FILE_TRIANGLES
from bemplugin.mesh.topology import distinct_rows, groups

FACES = {
    "triangle": "012",
    "quad": "0123",
    "tetrahedron": "021 013 123 032",
    "pyramid": "0321 014 124 234 304",
    "wedge": "021 345 0143 1254 0352",
    "hexahedron": "0321 4567 0154 1265 2376 0473",
}
CORNERS = {shape: int(max(faces)) + 1 for shape, faces in FACES.items()}


class Kind(NamedTuple):
    """A cell's shape, and the edges and faces that hold its nodes after the corners, in the file's order."""

    shape: str  # a key of FACES, or "polygon"
    between: str = ""
    corners: str = "01234567"  # which of the file's corners plays each part in FACES
    order: int = 0  # given from 3 up; below that, the number of nodes tells
    by_rows: bool = False  # nodes inside a quadrilateral go row by row, not ring by ring

    def of_order(self, order: int) -> "Kind":
        return self._replace(order=order if order > 2 else 0)

    @property
    def is_volume(self) -> bool:
        return self.shape not in ("polygon", "triangle", "quad")

    def faces(self, width: int) -> Iterator[tuple[list[int], list[int]]]:
        """Each face's columns in a cell of `width` nodes: corners; second-order sides and centre, or -1."""
        first = CORNERS[self.shape]
        middles = [] if self.order else [frozenset(span) for span in self.between.split() if len(span) != 3]
        columns = dict(zip(middles, range(first, width), strict=False))
        for face in FACES[self.shape].split():
            corners = [self.corners[int(corner)] for corner in face]
            spans = [*zip(corners, corners[1:] + corners[:1], strict=True), corners]
            yield list(map(int, corners)), [columns.get(frozenset(span), -1) for span in spans]


POLYGON = Kind("polygon")


class Part(NamedTuple):
    """A group of cells, as the file labels it."""

    names: tuple[str, ...] = ()
    tags: tuple[int, ...] = ()
    key: Hashable = None  # tells apart groups that are labelled alike
    materials: tuple[Hashable, ...] = ()  # volumes that both have some, but none in common, are two bodies
    stated: bool = False  # the file calls them materials, where a surface's labels usually mean its faces


def differ(one: Part, other: Part) -> bool:
    return bool(one.materials and other.materials) and set(one.materials).isdisjoint(other.materials)


class Cells(NamedTuple):
    kind: Kind
    nodes: Integers  # (cells, width): rows of the points; -1 for a mid-node left out
    parts: Integers  # (cells,): positions in RawMesh.parts


@dataclass
class RawMesh:
    points: Reals = field(default_factory=lambda: np.empty((0, 3)))
    blocks: list[Cells] = field(default_factory=list)
    parts: dict[Part, int] = field(default_factory=lambda: {Part(): 0})
    strays: int = 0  # point and line elements
    notes: list[str] = field(default_factory=list)
    cell_count: int = 0
    merges: bool = False  # volumes that share faces are one body, whatever their materials

    def part(self, part: Part) -> int:
        return self.parts.setdefault(part, len(self.parts))

    def parts_of(self, labels: Array, part_of: Callable[[int], Part]) -> Integers:
        distinct, which = np.unique(labels, return_inverse=True)
        return np.array([self.part(part_of(label)) for label in distinct.tolist()], np.int64)[which]

    def parts_by_sets(
        self, sets: Mapping[str, Array], part_of: Callable[[tuple[str, ...]], Part]
    ) -> Integers | int:
        """Each cell's part, from the names of the sets that hold it. A set is a mask over the cells."""
        if not sets:
            return self.part(part_of(()))
        inside = np.column_stack(list(sets.values()))
        examples, which = distinct_rows(np.packbits(inside, axis=1))
        parts = [self.part(part_of(tuple(compress(sets, row)))) for row in inside[examples]]
        return np.array(parts, np.int64)[which]

    def add_points(self, points: Reals) -> Integers:
        """Append points, and return their rows."""
        self.points = np.vstack([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def add(self, kind: Kind, nodes: Integers, parts: Integers | int = 0) -> None:
        self.cell_count += len(nodes)
        if self.cell_count > MAX_FILE_TRIANGLES:
            raise InputError(f"{self.cell_count:,} elements are past the limit of {MAX_FILE_TRIANGLES:,}")
        if nodes.shape[1] < 3:
            self.strays += len(nodes)
        elif len(nodes):
            if kind == POLYGON and nodes.shape[1] < 5:
                kind = Kind("triangle" if nodes.shape[1] == 3 else "quad")
            self.blocks.append(Cells(kind, nodes, np.broadcast_to(parts, len(nodes))))

    def add_polygons(self, flat: Integers, sizes: Integers, parts: Integers | int = 0) -> None:
        """Polygons whose corners follow one another in `flat`."""
        starts = np.cumsum(sizes) - sizes
        for rows in groups(sizes):
            nodes = runs(flat, starts[rows], sizes[rows[0]])
            self.add(POLYGON, nodes, np.broadcast_to(parts, len(sizes))[rows])


def runs(flat: Array, starts: Integers, length: int) -> Array:
    return flat[starts[:, None] + np.arange(length)]


def check_indices(indices: Integers, count: int, place: Callable[[int], str], first: int = 0) -> Integers:
    """Indices into `count` vertices, numbered from `first`, as rows."""
    wrong = (indices < first) | (indices >= first + count)
    if wrong.any():
        raise InputError(
            f"{place(int(wrong.argmax()))}: vertex index {indices[wrong][0]} is out of range; "
            f"there are {count:,} vertices, counted from {first}"
        )
    return indices - first


def item_places(sizes: Integers, place: Callable[[int], str]) -> Callable[[int], str]:
    """From the places of lists with these sizes, the places of their items laid end to end."""
    return lambda item: place(int(np.searchsorted(np.cumsum(sizes), item, "right")))


class NodeNumbers:
    """The rows of nodes that a file numbers freely."""

    def __init__(self, numbers: Integers, points: Reals) -> None:
        self._numbers, self._rows, which = np.unique(numbers, return_index=True, return_inverse=True)
        firsts = points[self._rows[which]]
        moved = ((firsts != points) & ~np.isnan(points)).any(axis=1)
        if moved.any():
            raise InputError(f"node {numbers[moved][0]} is defined twice, at different places")

    def rows(self, nodes: Integers, elements: Integers) -> Integers:
        if not len(self._numbers):
            raise InputError("there are elements but no nodes")
        found = np.searchsorted(self._numbers, nodes).clip(max=len(self._numbers) - 1)
        missing = self._numbers[found] != nodes
        if missing.any():
            element = elements[missing.any(axis=1).argmax()]
            raise InputError(f"element {element} uses node {nodes[missing][0]}, which is not defined")
        return self._rows[found]
