"""Closing the seams of a triangle soup, and clearing it of triangles without area."""

import numpy as np
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.topology import components, distinct_rows, side_edges, side_ends

# Fractions of the size. The widest seam, and _PRINTED, cover coordinates printed with six digits.
_SEAM_WIDTHS = 10.0 ** np.arange(-12, -4)
_NEGLIGIBLE = 1e-10
_PRINTED = 2e-6
_FLIP_ROUNDS = 30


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


def collinear(points: Reals, triangles: Integers, tolerance: float) -> tuple[Integers, Integers]:
    """The triangles with a corner on the opposite side, to a fraction of the mesh's size, and that side."""
    sides = points[triangles[:, [1, 2, 0]]] - points[triangles]
    lengths = np.linalg.norm(sides, axis=2)
    heights = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / lengths.max(axis=1)
    # The second bound spares a needle between two close vertices, which is thin but sound.
    rows = np.flatnonzero(
        (heights <= tolerance * np.ptp(points, axis=0).max()) & (heights <= 1e-3 * lengths.min(axis=1))
    )
    return rows, 3 * rows + lengths[rows].argmax(axis=1)


def without_collinear(points: Reals, triangles: Integers) -> tuple[Integers, Integers, int]:
    """The triangles cleared of those on a line, the rows that they come from, and the number cleared.

    Exporters close T-junctions with such triangles, so dropping one would open the surface. Instead, its
    neighbour is split at its middle corner.
    """
    rows, sides = collinear(points, triangles, _PRINTED)
    kept = np.arange(len(triangles))
    if not len(rows):
        return triangles, kept, 0
    kept = np.delete(kept, rows[side_edges(triangles)[1][sides] != 2])
    triangles = triangles[kept]
    for _ in range(_FLIP_ROUNDS):
        if not _flip_long_sides(triangles, *collinear(points, triangles, _PRINTED)):
            break
    return triangles, kept, max(len(rows) - len(collinear(points, triangles, _PRINTED)[0]), 0)


def _flip_long_sides(triangles: Integers, rows: Integers, sides: Integers) -> bool:
    edges, sharing = side_edges(triangles)
    sides = sides[sharing[sides] == 2]
    facing = np.bincount(edges, np.arange(len(edges))).astype(np.int64)[edges[sides]] - sides
    middles = triangles[sides // 3, (sides + 2) % 3]
    starts, ends = side_ends(triangles)
    near = np.isin(starts, middles) | np.isin(ends, middles)
    joined = set(map(frozenset, zip(starts[near].tolist(), ends[near].tolist(), strict=True)))
    busy = set(rows.tolist())
    for side, other, middle in zip(sides.tolist(), facing.tolist(), middles.tolist(), strict=True):
        a, b, apex = np.roll(triangles[other // 3], -(other % 3)).tolist()
        if other // 3 not in busy and frozenset((middle, apex)) not in joined:
            busy.add(other // 3)
            joined.add(frozenset((middle, apex)))
            triangles[side // 3], triangles[other // 3] = (a, middle, apex), (middle, b, apex)
    return len(busy) > len(rows)
