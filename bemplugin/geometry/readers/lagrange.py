"""Faces of order 3 and more: where their nodes are among a cell's, and the surface through those nodes."""

from functools import cache

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry.readers.cells import CORNERS, Kind
from bemplugin.mesh.triangle import barycentric, lattice, shape_functions

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def _rings(order: int) -> Integers:
    """(nodes, 2): a quadrilateral's nodes as Gmsh lists them: corners, sides, then the inside likewise."""
    if order <= 0:
        return np.zeros((int(order == 0), 2), np.int64)
    steps = np.arange(1, order)[:, None]
    sides = [(order - steps) * SQUARE[k] + steps * SQUARE[(k + 1) % 4] for k in range(4)]
    return np.vstack([order * SQUARE, *sides, _rings(order - 2) + 1])


def _places(span: str, order: int, by_rows: bool = False) -> list[frozenset[tuple[str, int]]]:
    """The nodes of an edge or a face, each known by the weights of the corners in it, times order²."""
    if len(span) == 2:
        steps = np.array([0, order, *range(1, order)])
        weights = order * np.column_stack([order - steps, steps])
    elif len(span) == 3:
        weights = order * lattice(order)
    else:
        nodes = _rings(order)
        if by_rows:
            nodes[4 * order :] = nodes[4 * order :][np.lexsort(nodes[4 * order :].T)]
        weights = np.where(SQUARE, nodes[:, None], order - nodes[:, None]).prod(axis=2)
    return [frozenset(pair for pair in zip(span, row, strict=True) if pair[1]) for row in weights.tolist()]


@cache
def face_columns(kind: Kind, width: int, face: str) -> list[int]:
    """A face's nodes in Gmsh's order, among a cell's `width`. An incomplete cell has none inside a face."""
    order = kind.order
    places = [frozenset({(str(corner), order**2)}) for corner in range(CORNERS[kind.shape])]
    for span in kind.between.split():
        places += _places(span, order, kind.by_rows)[2 if len(span) == 2 else len(span) * order :]
    columns = dict(zip(places, range(width), strict=False))
    return [columns[place] for place in _places(face, order) if place in columns]


def node_weights(sides: int, order: int, nodes: int, points: Reals) -> Reals:
    """(points, nodes): the weight of each node of a face, at points of the reference triangle or square.

    With nodes on its sides only, a face is the blend of those sides.
    """
    if sides == 3:
        return shape_functions(points, order) if nodes > 3 * order else _blended_triangle(points, order)
    i, j = _rings(order)[:nodes].T
    u, v = (_on_line(t, order) for t in points.T)
    if nodes > 4 * order:
        return u[:, i] * v[:, j]
    ends_u, ends_v = (np.insert(_on_line(t, 1), [1] * (order - 1), 0, axis=1) for t in points.T)
    return u[:, i] * ends_v[:, j] + ends_u[:, i] * v[:, j] - ends_u[:, i] * ends_v[:, j]  # Coons's patch


def _on_line(t: Reals, order: int) -> Reals:
    """(points, order + 1): Lagrange's polynomials for even steps from 0 to 1."""
    steps = np.arange(order + 1)
    others = [np.delete(steps, k) for k in steps]
    return np.column_stack([((order * t[:, None] - m) / (k - m)).prod(axis=1) for k, m in enumerate(others)])


def _blended_triangle(points: Reals, order: int) -> Reals:
    """The flat triangle, and each side's bulge carried inward as λa λb q(λb - λa), which keeps quadratics."""
    at, steps = barycentric(points), np.arange(1, order) / order
    weights = np.pad(at, [(0, 0), (0, 3 * order - 3)])
    for a, b in (0, 1), (1, 2), (2, 0):
        along = (1 + at[:, b] - at[:, a]) / 2
        inner = _on_line((order * along - 1) / (order - 2), order - 2)
        bulges = (at[:, a] * at[:, b])[:, None] * inner / (steps * (1 - steps))
        weights[:, 3 + a * (order - 1) : 3 + (a + 1) * (order - 1)] = bulges
        weights[:, [a, b]] -= bulges @ np.column_stack([1 - steps, steps])
    return weights
