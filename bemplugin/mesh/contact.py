"""Distances, contact and containment of surfaces. Curved panels are followed to 1/1000 of their size."""

import math
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_OVERLAPPING_PAIRS
from bemplugin.mesh.proximity import FLAT_ENOUGH, STACK, count_crossings, nearest
from bemplugin.mesh.surface import Surface

# Gaps below these fractions of a panel and of the coordinates are rounding.
_TOUCHING, _ROUNDING = 1e-6, 1e-13
# No symmetric mesh has an edge in this direction from a grid point.
_RAY = np.array([0.4714045207910317, 0.5235987755982988, 0.7097214412734463])
_NO_CORNERS = np.empty((0, 3), np.int64)


class Gap(NamedTuple):
    distance: float  # 0 where the surfaces touch or cross
    point: Reals  # halfway across the gap, or on the contact


class Contact(NamedTuple):
    kind: Literal["apart", "point", "face", "overlap"]
    point: Reals  # halfway across the gap, on the contact, or deepest in the overlap
    depth: float  # of an overlap; the distance, if they are apart; or else 0
    nested: bool  # the second lies within the first


class _Tree(NamedTuple):
    """A complete binary tree of boxes: node k has children 2k and 2k + 1. Spare leaves have empty boxes."""

    order: Integers  # (leaves,): each leaf's panel
    panels: Reals  # (leaves, 6, 3)
    sizes: Reals  # (leaves,)
    boxes: Reals  # (2 leaves, 2, 3): lowest and highest corner
    splits: int  # how often to quarter the panels before they count as flat


_trees: WeakKeyDictionary[Surface, _Tree] = WeakKeyDictionary()
_hulls: WeakKeyDictionary[Surface, Surface] = WeakKeyDictionary()  # without sheets and inner walls


def gap(a: Surface, b: Surface) -> Gap:
    """The narrowest gap between two surfaces, whether they are side by side or nested."""
    a, b = a.quadratic, b.quadratic
    few, many = (_tree(surface) for surface in sorted((a, b), key=len))
    boxes = few.boxes[len(few.order) :]
    used = np.flatnonzero(np.isfinite(boxes[:, 0, 0]))
    # Starting near the other surface lets most of the later panels be dismissed at the root.
    used = used[np.argsort(np.square(few.panels[used, 0] - many.boxes[1].mean(axis=0)).sum(axis=1))]
    least, slack, *point = _search(few.panels[used], boxes[used], few.sizes[used], many, len(used) + 1)[-1]
    touching = slack + _TOUCHING * min(a.panel_sizes.mean(), b.panel_sizes.mean())
    return Gap(float(least) if least > touching + _ROUNDING * np.abs(point).max() else 0.0, np.array(point))


def contact(a: Surface, b: Surface, tolerance: float | None = None) -> Contact:
    """How two surfaces meet: at points or lines, over an area, or by overlapping. See `mesh.meeting`."""
    from bemplugin.mesh.meeting import meeting

    return meeting(a, b, tolerance)


def distance(surface: Surface, points: Reals) -> Reals:
    """From each of the points, (n, 3), to the surface."""
    points, tree = np.asarray(points, float).reshape(-1, 1, 3), _tree(surface)
    distances = np.empty(len(points))
    for start in range(0, len(points), 2**16):
        batch = points[start : start + 2**16]
        found = _search(batch.repeat(6, 1), batch.repeat(2, 1), np.full(len(batch), np.inf), tree, len(batch))
        distances[start : start + len(batch)] = found[:, 0]
    return distances


def contains(surface: Surface, points: Reals) -> Array:
    """Whether each of the points, (n, 3), is inside. A point on the surface may count as either."""
    points = np.asarray(points, float).reshape(-1, 3)
    if not surface.outward.any():
        return np.zeros(len(points), bool)
    if not surface.outward.all() and surface not in _hulls:
        _hulls[surface] = surface.part(np.flatnonzero(surface.outward))
    tree = _tree(_hulls.get(surface, surface))
    low, high = tree.boxes[1]
    inside = ((points >= low) & (points <= high)).all(axis=1)
    starts = points[inside][:, None]
    ends = starts + 2 * np.linalg.norm(high - low) * _RAY
    counts, (pending, depths) = np.zeros(len(starts), np.int64), np.empty((2, STACK), np.int64)
    stack = np.empty((STACK, 6, 3))
    count_crossings(starts, ends, tree.panels, tree.boxes, tree.splits, counts, pending, depths, stack)
    inside[inside] = counts % 2 == 1
    return inside


def self_crossing(surface: Surface) -> Reals | None:
    """A point where the surface crosses or touches itself, if there is one."""
    tree = _tree(surface)
    corners = surface.quadratic.triangles[tree.order].astype(np.int64)
    boxes = tree.boxes[len(corners) :]
    reach = _ROUNDING * np.abs(tree.boxes[1]).max()
    least, _, *point = _search(tree.panels, boxes, tree.sizes, tree, len(boxes) + 1, corners, reach)[-1]
    return np.array(point) if least < reach else None


def bounds(surface: Surface) -> Reals:
    """(2, 3): the lowest and highest corner of a box that holds the surface."""
    return _tree(surface).boxes[1]


def _search(
    queries: Reals,
    boxes: Reals,
    sizes: Reals,
    tree: _Tree,
    rows: int,
    corners: Integers = _NO_CORNERS,
    reach: float = math.inf,
) -> Reals:
    found = np.full((rows, 5), np.inf)
    budget = MAX_OVERLAPPING_PAIRS if len(corners) else 2**62
    scratch = np.empty(STACK, np.int64), np.empty((2, STACK, 6, 3))
    if not nearest(
        queries, boxes, sizes, tree.panels, tree.boxes, tree.sizes, corners, reach, budget, found, *scratch
    ):
        raise InputError(
            f"over {MAX_OVERLAPPING_PAIRS:,} pairs of long, thin triangles lie side by side, too many to "
            "check for self-intersection; export the shape more coarsely, or as STEP"
        )
    return found


def _tree(surface: Surface) -> _Tree:
    if surface not in _trees:
        _trees[surface] = _build_tree(surface.quadratic)
    return _trees[surface]


def _build_tree(surface: Surface) -> _Tree:
    nodes, sizes = np.asarray(surface.nodes, float), np.asarray(surface.panel_sizes, float)
    corners = nodes[:, :3]
    bulges = nodes[:, 3:] - (corners + corners[:, [1, 2, 0]]) / 2
    hull = np.concatenate([corners, nodes[:, 3:] + bulges], axis=1)  # the Bézier control points
    leaves = 1 << (len(nodes) - 1).bit_length()
    rank = np.arange(leaves) * len(nodes) // leaves
    order = cKDTree(corners.sum(axis=1), leafsize=1).indices[rank]
    boxes = np.zeros((2 * leaves, 2, 3))
    boxes[leaves:, 0], boxes[leaves:, 1] = hull.min(axis=1)[order], hull.max(axis=1)[order]
    boxes[leaves + 1 :][rank[1:] == rank[:-1]] = [[np.inf], [-np.inf]]
    for level in reversed(range(leaves.bit_length() - 1)):
        parents, children = boxes[1 << level : 2 << level], boxes[2 << level : 4 << level]
        parents[:, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        parents[:, 1] = np.maximum(children[::2, 1], children[1::2, 1])
    curvature = 4 / 3 * (np.linalg.norm(bulges, axis=2).max(axis=1) / sizes).max()
    splits = math.ceil(math.log(min(max(curvature / FLAT_ENOUGH, 1), 4**8), 4))
    return _Tree(order, nodes[order], sizes[order], boxes, splits)
