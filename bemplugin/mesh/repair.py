"""From triangles as a file lists them to closed, outward, checked shells."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_BODIES, MAX_FILE_TRIANGLES
from bemplugin.mesh.soundness import check_apart, check_shell
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import (
    check_fans,
    components,
    distinct_rows,
    groups,
    orient,
    paired_sides,
    place,
    side_edges,
    side_ends,
)
from bemplugin.mesh.triangle import HIGHEST_ORDER, degree_of, term_count, turned_over
from bemplugin.mesh.welding import is_collapsed, sound_triangles, weld, without_collinear
from bemplugin.text import counted

_TRIANGLE_SHAPES = [(term_count(order),) for order in range(1, HIGHEST_ORDER + 1)]
_MATCHING = 1e-5  # of the size: nodes printed with six digits
_LARGEST, _SMALLEST = 1e30, 1e-30  # fourth powers of lengths must stay representable


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put `label` before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def closed_shells(points: Reals, triangles: Integers, *, label: str) -> tuple[list[Surface], list[str]]:
    """The shells, each facing outward, and notes on what was repaired.

    `triangles` has a column for each node of their order, as mesh.triangle lists them.
    """
    with naming(label):
        shells, _, notes = traced_shells(points, triangles)
    return shells, [f"{label}: {note}" for note in notes]


def traced_shells(points: Reals, triangles: Integers) -> tuple[list[Surface], list[Integers], list[str]]:
    """The shells, the rows of `triangles` that make each, and the repairs."""
    points, triangles = np.asarray(points, float), np.asarray(triangles, np.int64)
    _check_arrays(points, triangles)
    vertices, corners, rows, notes = _cleaned(points, triangles)
    extra = points[triangles[rows, 3:]] if triangles.shape[1] > 3 else None
    pairs = paired_sides(vertices, corners)
    check_fans(vertices, corners, pairs)
    if extra is not None:
        extra = _common_sides(vertices, corners, extra)
    shell_of, flip = orient(vertices, corners, pairs)
    members = groups(shell_of)
    if len(members) > MAX_BODIES:
        raise InputError(f"{len(members):,} closed surfaces are past the limit of {MAX_BODIES:,}")
    shells, turned = [], 0
    for part in members:
        shell, flipped = _outward(vertices, corners[part], None if extra is None else extra[part], flip[part])
        check_shell(shell)
        shells.append(shell)
        turned += flipped
    check_apart(shells)
    if turned:
        notes.append(f"turned {counted(turned, 'triangle')} to face outward")
    return shells, [rows[part] for part in members], notes


def conforming(points: Reals, triangles: Integers) -> tuple[Surface, Integers]:
    """Welded panels that may have rims and junctions, and each row's panel, or -1 if it has no area."""
    points, triangles = np.asarray(points, float), np.asarray(triangles, np.int64)
    _check_arrays(points, triangles)
    used, indices = np.unique(triangles[:, :3], return_inverse=True)
    welded = weld(points[used], indices.reshape(-1, 3))
    if not len(rows := sound_triangles(welded)):
        raise InputError(f"no triangle has any area; the first is at {place(points[used[0]])}")
    if triangles.shape[1] == 3 and (side_edges(welded[rows])[1] == 2).all():
        welded = welded.copy()
        corners, kept, _ = without_collinear(points[used], welded[rows])
        if len(kept) == len(rows):
            welded[rows] = corners
    kinds = distinct_rows(np.sort(welded, axis=1))[1]
    panel_of_kind = np.full(len(welded), -1)
    panel_of_kind[kinds[rows]] = np.arange(len(rows))
    extra = None
    if triangles.shape[1] > 3:
        extra = _common_sides(points[used], welded[rows], points[triangles[rows, 3:]])
    return Surface(points[used], welded[rows], extra).part(np.arange(len(rows))), panel_of_kind[kinds]


def welded_together(surfaces: Sequence[Surface]) -> tuple[Reals, Integers]:
    """The points and triangles of all, at one order. Vertices of different surfaces that match are one."""
    order = max(surface.order for surface in surfaces)
    vertices = np.vstack([surface.vertices for surface in surfaces])
    owners = np.repeat(np.arange(len(surfaces)), [len(surface.vertices) for surface in surfaces])
    corners = np.vstack([each.triangles + np.searchsorted(owners, n) for n, each in enumerate(surfaces)])
    shortest = min(np.median(surface.panel_sizes) for surface in surfaces)
    reach = min(_MATCHING * np.ptp(vertices, axis=0).max(), 0.01 * shortest)
    pairs = cKDTree(vertices).query_pairs(reach, output_type="ndarray")
    clusters = components(len(vertices), *pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]].T)
    firsts = np.unique(clusters, return_index=True)[1]
    extra = np.vstack([each.at_order(order).nodes[:, 3 : term_count(order)] for each in surfaces])
    numbers = len(firsts) + np.arange(extra.size // 3).reshape(extra.shape[:2])
    return np.vstack([vertices[firsts], extra.reshape(-1, 3)]), np.hstack([clusters[corners], numbers])


def _cleaned(points: Reals, triangles: Integers) -> tuple[Reals, Integers, Integers, list[str]]:
    """The vertices, the corners of the sound triangles, their rows in `triangles`, and the repairs."""
    used, indices = np.unique(triangles[:, :3], return_inverse=True)
    vertices = points[used]
    welded = weld(vertices, indices.reshape(-1, 3))
    rows = sound_triangles(welded)
    corners, flat = welded[rows], int(is_collapsed(welded).sum())
    duplicates = len(welded) - len(rows) - flat
    if triangles.shape[1] == 3:
        corners, kept, lines = without_collinear(vertices, corners)
        rows, flat = rows[kept], flat + lines
    if not len(rows):
        raise InputError(f"no triangle has any area; the first is at {place(vertices[0])}")
    repeated = len(used) - int(np.count_nonzero(np.bincount(welded.ravel())))
    repairs = {
        f"welded {counted(repeated, 'repeated vertex', 'repeated vertices')}": repeated,
        f"removed {counted(flat, 'triangle')} without area": flat,
        f"dropped {counted(duplicates, 'duplicate triangle')}": duplicates,
    }
    return vertices, corners, rows, [note for note, number in repairs.items() if number]


def _check_indices(points: Reals, cells: Integers) -> None:
    missing = (cells < 0) | (cells >= len(points))
    if missing.any():
        raise InputError(
            f"element {missing.any(axis=1).argmax()} uses vertex index {cells[missing][0]}, "
            f"but there are {counted(len(points), 'vertex', 'vertices')} (both counted from 0)"
        )


def check_coordinates(points: Reals, used: Array) -> None:
    """Refuse a vertex among those `used` that has no usable coordinates."""
    unusable = used & ~(np.abs(points) < _LARGEST).all(axis=1)
    if unusable.any():
        index = unusable.argmax()
        raise InputError(
            f"vertex {index} (counted from 0) is at {place(points[index])}; "
            f"coordinates must be finite, not NaN, and below {_LARGEST:g}"
        )


def _check_arrays(points: Reals, triangles: Integers) -> None:
    if not triangles.size:
        raise InputError("there are no triangles")
    if points.shape[1:] != (3,) or triangles.shape[1:] not in _TRIANGLE_SHAPES:
        raise InputError(
            f"expected (n, 3) vertices and (n, 3), (n, 6), (n, 10), ... triangles, "
            f"not {points.shape} and {triangles.shape}"
        )
    if len(triangles) > MAX_FILE_TRIANGLES:
        raise InputError(f"{len(triangles):,} triangles are past the limit of {MAX_FILE_TRIANGLES:,}")
    _check_indices(points, triangles)
    check_coordinates(points, np.bincount(triangles.ravel(), minlength=len(points)) > 0)
    if np.ptp(points[triangles[:, :3].ravel()], axis=0).max() < _SMALLEST:
        raise InputError(f"the mesh has no extent: every vertex is at {place(points[triangles[0, 0]])}")


def _common_sides(vertices: Reals, corners: Integers, extra: Reals) -> Reals:
    """Give all sides on an edge the same nodes. A straight side follows its curved neighbour."""
    order, (starts, ends) = degree_of(3 + extra.shape[1]), side_ends(corners)
    start, end = vertices[np.minimum(starts, ends), None], vertices[np.maximum(starts, ends), None]
    sides, falling = extra[:, : 3 * order - 3].reshape(-1, order - 1, 3).copy(), starts > ends
    sides[falling] = sides[falling, ::-1]
    chords = start + (end - start) * np.arange(1, order)[:, None] / order
    bulges, edges = np.linalg.norm(sides - chords, axis=2).max(axis=1), side_edges(corners)[0]
    ranked = np.lexsort((-bulges, edges))
    common = sides[ranked[np.searchsorted(edges[ranked], edges)]]
    near = 1e-3 * np.linalg.norm(end - start, axis=2).ravel()
    apart = np.linalg.norm(sides - common, axis=2)
    if (torn := (apart.max(axis=1) > near) & (bulges > near)).any():
        node = torn.argmax(), apart[torn.argmax()].argmax()
        raise InputError(
            f"the surface is open: two curved panels put their common edge through different points, "
            f"{place(common[node])} and {place(sides[node])}"
        )
    sides = np.where(falling[:, None, None], common[:, ::-1], common)
    return np.concatenate([sides.reshape(len(corners), -1, 3), extra[:, 3 * order - 3 :]], axis=1)


def _outward(vertices: Reals, corners: Integers, extra: Reals | None, flip: Array) -> tuple[Surface, int]:
    """The shell with positive volume, and how many triangles that turned."""
    used, triangles = np.unique(corners, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    cones = np.linalg.det(vertices[corners] - vertices[used].mean(axis=0))
    if np.where(flip, -cones, cones).sum() < 0:
        flip = ~flip
    triangles[flip] = triangles[flip][:, [0, 2, 1]]
    if extra is not None:
        extra[flip] = extra[flip][:, turned_over(degree_of(3 + extra.shape[1]))[3:] - 3]
    return Surface(vertices[used], triangles, extra), int(flip.sum())
