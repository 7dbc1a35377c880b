"""How triangles join: pairing their sides, and turning them to face one way."""

import re

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.text import counted

_PLACE = re.compile(r"\((-?[\d.]+(?:e[-+]\d+)?(?:, -?[\d.]+(?:e[-+]\d+)?){2})\)")


def place(point: Reals) -> str:
    return "({:.6g}, {:.6g}, {:.6g})".format(*(point + 0.0))


def with_scaled_places(message: str, scale: float) -> str:
    """Each `place` in it as a body's scale makes it, and as it is in the file where it must be mended."""

    def scaled(found: re.Match[str]) -> str:
        return f"{place(scale * np.array(found[1].split(','), float))} [{found[0]} before scale]"

    return message if scale == 1 else _PLACE.sub(scaled, message)


def components(size: int, first: Integers, second: Integers) -> Integers:
    """Label the connected parts of the graph that links each `first` to its `second`."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def distinct_rows(rows: Array) -> tuple[Integers, Integers]:
    """The first row of each kind, and each row's kind. Several times faster than `np.unique`."""
    order = np.lexsort(rows.T)
    ordered, starts = rows[order], np.ones(len(rows), bool)
    starts[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    kinds = np.empty(len(rows), np.int64)
    kinds[order] = np.cumsum(starts) - 1
    return order[starts], kinds


def groups(labels: Integers) -> list[Integers]:
    """The positions of each distinct label, in order of first appearance."""
    order = np.argsort(labels, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
    return sorted(parts, key=lambda part: part[0])


def side_ends(triangles: Integers) -> tuple[Integers, Integers]:
    """Side 3t + k runs from corner k of triangle t to the next corner."""
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def side_edges(triangles: Integers) -> tuple[Integers, Integers]:
    """The edge under each side, and how many sides lie on that edge."""
    start, end = side_ends(triangles)
    keys = np.minimum(start, end) * (triangles.max(initial=0) + 1) + np.maximum(start, end)
    _, edges, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return edges, counts[edges]


def paired_sides(points: Reals, triangles: Integers) -> Integers:
    """(edges, 2): the two sides on each edge. Refuses a surface on which there are more or fewer."""
    edges, sharing = side_edges(triangles)
    start, end = side_ends(triangles)

    def describe(faulty: Array) -> str:
        side, number = faulty.argmax(), len(np.unique(edges[faulty]))
        return (
            f"{counted(number, 'edge')}, such as {place(points[start[side]])} to {place(points[end[side]])}"
        )

    if (sharing > 2).any():
        raise InputError(
            f"the surface is non-manifold: more than two triangles meet at {describe(sharing > 2)}. "
            "Bodies that touch or share a face must each be closed, and be given `parts`"
        )
    if (sharing == 1).any():
        raise InputError(
            f"the surface is open: there is only one triangle at {describe(sharing == 1)}. "
            "A body needs a closed, watertight surface; only one of pec may be open"
        )
    return np.argsort(edges, kind="stable").reshape(-1, 2)


def check_fans(points: Reals, triangles: Integers, pairs: Integers) -> None:
    """Refuse a vertex whose triangles form more than one fan."""
    start, (one, other) = triangles.ravel(), pairs.T
    one_end, other_end = (pairs - pairs % 3 + (pairs + 1) % 3).T
    parallel = start[one] == start[other]
    facing = np.concatenate([np.where(parallel, other, other_end), np.where(parallel, other_end, other)])
    fans = components(len(start), np.concatenate([one, one_end]), facing)
    vertex_of_fan = np.empty(fans.max() + 1, np.int64)
    vertex_of_fan[fans] = start
    pinched = np.flatnonzero(np.bincount(vertex_of_fan) > 1)
    if len(pinched):
        raise InputError(
            f"the surface is non-manifold: it is pinched, or two bodies touch, at "
            f"{counted(len(pinched), 'vertex', 'vertices')}, such as {place(points[pinched[0]])}"
        )


def orient(points: Reals, triangles: Integers, pairs: Integers) -> tuple[Integers, Array]:
    """Each triangle's shell, and whether to flip it so that the whole shell faces one way."""
    count, (one, other) = len(triangles), pairs.T // 3
    clash = triangles.ravel()[pairs[:, 0]] == triangles.ravel()[pairs[:, 1]]
    # Link the faces of the triangles, fronts first and then backs: a two-sided shell falls into two parts.
    neighbours = np.concatenate([other + count * clash, other + count * ~clash])
    front, back = components(2 * count, np.concatenate([one, one + count]), neighbours).reshape(2, -1)
    if (front == back).any():
        where = points[triangles[(front == back).argmax(), 0]]
        raise InputError(
            f"the surface through {place(where)} is non-orientable: it has no inside and outside"
        )
    return np.minimum(front, back), front > back
