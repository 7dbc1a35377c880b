"""Closing the seams of a triangle soup, and clearing it of triangles without area."""

import numpy as np
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.topology import components, distinct_rows, side_edges, side_ends

# Fractions of the size. The last covers coordinates printed with six digits.
_SEAM_WIDTHS = 10.0 ** np.arange(-12, -4)
_NEGLIGIBLE = 1e-10
_FLIP_ROUNDS = 50


def is_collapsed(triangles: Integers) -> Array:
    return (triangles == triangles[:, [1, 2, 0]]).any(axis=1)


def sound_triangles(triangles: Integers) -> Integers:
    """The rows that have three distinct corners and repeat no earlier row."""
    rows = np.flatnonzero(~is_collapsed(triangles))
    return rows[np.sort(distinct_rows(np.sort(triangles[rows], axis=1))[0])]


def weld(points: Reals, triangles: Integers) -> Integers:
    """The triangles with copies of a vertex merged into the first.

    Vertices that differ are merged only while they lie on an open edge, nearest first, so a narrow gap
    between closed surfaces survives.
    """
    first, kinds = distinct_rows(points)
    triangles = first[kinds][triangles]
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    start, end = side_ends(triangles)
    short = (start != end) & (np.linalg.norm(points[start] - points[end], axis=1) < _NEGLIGIBLE * size)
    triangles = _merged(len(points), start[short], end[short])[triangles]
    rim, spacing = _rim(points, triangles)
    for width in _SEAM_WIDTHS * size:
        if not len(rim):
            break
        apart, near = cKDTree(points[rim]).query(points[rim], k=range(2, 9), distance_upper_bound=width)
        rows, columns = np.nonzero(apart < 0.01 * spacing[:, None])
        if len(rows):
            triangles = _merged(len(points), rim[rows], rim[near[rows, columns]])[triangles]
            rim, spacing = _rim(points, triangles)
    return triangles


def _merged(count: int, one: Integers, other: Integers) -> Integers:
    if not len(one):
        return np.arange(count)
    clusters = components(count, one, other)
    return np.unique(clusters, return_index=True)[1][clusters]


def _rim(points: Reals, triangles: Integers) -> tuple[Integers, Reals]:
    """The vertices on open edges, and the longest open edge at each."""
    triangles = triangles[sound_triangles(triangles)]
    is_open = side_edges(triangles)[1] == 1
    ends = np.array(side_ends(triangles))[:, is_open]
    longest = np.zeros(len(points))
    np.maximum.at(
        longest, ends.ravel(), np.tile(np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1), 2)
    )
    rim = np.flatnonzero(longest)
    return rim, longest[rim]


def collinear(points: Reals, triangles: Integers) -> tuple[Integers, Integers]:
    """The triangles whose corners lie on a line, and the longest side of each."""
    sides = points[triangles[:, [1, 2, 0]]] - points[triangles]
    squares = np.square(sides).sum(axis=2)
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    rows = np.flatnonzero(areas <= 1e-7 * np.sqrt(squares.max(axis=1) * np.median(squares, axis=1)))
    # A needle between two distinct vertices is thin but sound; here one corner lies within the long side.
    rows = rows[areas[rows] <= 1e-3 * np.sqrt(squares[rows].max(axis=1) * squares[rows].min(axis=1))]
    return rows, squares[rows].argmax(axis=1)


def flip_collinear(points: Reals, triangles: Integers) -> tuple[Integers, int]:
    """Remove each triangle on a line by splitting its neighbour at its middle corner; also their number.

    Exporters use such triangles to close T-junctions, so dropping them would open the surface.
    """
    triangles, flipped = triangles.copy(), 0
    for _ in range(_FLIP_ROUNDS):
        rows, longest = collinear(points, triangles)
        if not len(rows):
            break
        edges, sharing = side_edges(triangles)
        side_sums = np.bincount(edges, np.arange(len(edges))).astype(np.int64)
        own = (3 * rows + longest)[sharing[3 * rows + longest] == 2]
        busy, before = set(rows.tolist()), flipped
        for side, facing in zip(own.tolist(), (side_sums[edges[own]] - own).tolist(), strict=True):
            if facing // 3 not in busy:
                busy.add(facing // 3)
                middle = triangles[side // 3, (side + 2) % 3]
                a, b, apex = np.roll(triangles[facing // 3], -(facing % 3))
                triangles[side // 3], triangles[facing // 3] = (a, middle, apex), (middle, b, apex)
                flipped += 1
        if flipped == before:
            break
    return triangles, flipped
