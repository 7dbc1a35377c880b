"""Gmsh's element types."""

from collections.abc import Callable, Iterator
from math import comb
from typing import NamedTuple

from bemplugin.geometry.readers.cells import CORNERS, Kind


class ElementType(NamedTuple):
    dimension: int
    nodes: int
    order: int
    kind: Kind | None = None  # None for points and lines


# The kind; the nodes of order p; the types of order 1, 2, ...; those of order 2, 3, ... with edge nodes only.
_FAMILIES: list[tuple[Kind, Callable[[int], int], list[int], list[int]]] = [
    (
        Kind("triangle", "01 12 20 012"),
        lambda p: comb(p + 2, 2),
        [2, 9, 21, 23, 25, *range(42, 47)],
        [9, 20, 22, 24, *range(52, 57)],
    ),
    (
        Kind("quad", "01 12 23 30 0123"),
        lambda p: (p + 1) ** 2,
        [3, 10, 36, 37, 38, *range(47, 52)],
        [16, 39, 40, 41, *range(57, 62)],
    ),
    (
        Kind("tetrahedron", "01 12 20 30 32 31 021 013 032 312"),
        lambda p: comb(p + 3, 3),
        [4, 11, 29, 30, 31, *range(71, 76)],
        [11, 137, 32, 33, *range(79, 84)],
    ),
    (
        Kind("hexahedron", "01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567"),
        lambda p: (p + 1) ** 3,
        [5, 12, *range(92, 99)],
        [17, *range(99, 106)],
    ),
    (
        Kind("wedge", "01 02 03 12 14 25 34 35 45 021 345 0143 0352 1254"),
        lambda p: (p + 1) * comb(p + 2, 2),
        [6, 13, 90, 91, *range(106, 111)],
        [18, *range(111, 118)],
    ),
    (
        Kind("pyramid", "01 03 04 12 14 23 24 34 014 304 124 234 0321"),
        lambda p: (p + 1) * (p + 2) * (2 * p + 3) // 6,
        [7, 14, *range(118, 125)],
        [19, *range(125, 132)],
    ),
]


def _element_types() -> Iterator[tuple[int, ElementType]]:
    yield 15, ElementType(0, 1, 0)
    for order, number in enumerate([1, 8, 26, 27, 28, *range(62, 67)], 1):
        yield number, ElementType(1, order + 1, order)
    for kind, nodes, complete, incomplete in _FAMILIES:
        dimension, edges = 3 if kind.is_volume else 2, sum(len(span) == 2 for span in kind.between.split())
        for order, number in enumerate(complete, 1):
            yield number, ElementType(dimension, nodes(order), order, kind)
        for order, number in enumerate(incomplete, 2):
            yield number, ElementType(dimension, CORNERS[kind.shape] + edges * (order - 1), order, kind)


ELEMENT_TYPES = dict(_element_types())
GMSH_KINDS = {kind.shape: kind for kind, *_ in _FAMILIES}


def complete_order(shape: str, nodes: int) -> int | None:
    """The order of the complete element of this shape that has so many nodes."""
    [count] = (count for kind, count, _, _ in _FAMILIES if kind.shape == shape)
    return next((order for order in range(1, 11) if count(order) == nodes), None)
