"""Compiled searches of a box tree: the nearest panel, and the crossings of a ray.

A curved panel lies within its `_bulge` of the flat triangle on its corners, and quartering it divides
the bulge by four. So both searches work on flat triangles, and quarter only the panels that matter.
"""

import math

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.jit import inlined, kernel
from bemplugin.mesh.flat import Vector, along, corner, crossing, dot, minus, segment_to_triangle
from bemplugin.mesh.triangle import NODES, QUARTERS, shape_functions

STACK = 256
FLAT_ENOUGH = 5e-4  # bulge over panel size
# Where wide areas are equally near (concentric shells), settle for 1% after this many triangle pairs.
_EXACT_PAIRS = 20_000
_TO_QUARTER = np.array([shape_functions(a + NODES @ np.array([b - a, c - a])) for a, b, c in NODES[QUARTERS]])


@inlined
def _bulge(panels: Reals, i: int) -> float:
    largest = 0.0
    for side in range(3):
        halfway = along(corner(panels, i, side), corner(panels, i, (side + 1) % 3), 0.5)
        offset = minus(corner(panels, i, 3 + side), halfway)
        largest = max(largest, dot(offset, offset))
    return 4 / 3 * math.sqrt(largest)


@inlined
def _copy(source: Reals, i: int, target: Reals, j: int) -> None:
    for node in range(6):
        for axis in range(3):
            target[j, node, axis] = source[i, node, axis]


@inlined
def _quarter(stack: Reals, top: int) -> None:
    """Replace the panel at `top` by its four parts, using the slot above them as scratch."""
    _copy(stack, top, stack, top + 4)
    for part in range(4):
        for node in range(6):
            for axis in range(3):
                total = 0.0
                for parent in range(6):
                    total += _TO_QUARTER[part, node, parent] * stack[top + 4, parent, axis]
                stack[top + part, node, axis] = total


@inlined
def _box_distance_squared(a: Reals, i: int, b: Reals, j: int) -> float:
    total = 0.0
    for axis in range(3):
        apart = max(max(a[i, 0, axis] - b[j, 1, axis], b[j, 0, axis] - a[i, 1, axis]), 0.0)
        total += apart * apart
    return total


@inlined
def _separation(a: Reals, b: Reals, top: int) -> float:
    """A quick lower bound on the distance of two triangles: their gap along the line of centres."""
    axis = minus(
        along(along(corner(b, top, 0), corner(b, top, 1), 0.5), corner(b, top, 2), 1 / 3),
        along(along(corner(a, top, 0), corner(a, top, 1), 0.5), corner(a, top, 2), 1 / 3),
    )
    end, start = -math.inf, math.inf
    for k in range(3):
        end, start = max(end, dot(axis, corner(a, top, k))), min(start, dot(axis, corner(b, top, k)))
    return (start - end) / math.sqrt(dot(axis, axis)) if start > end else 0.0


@inlined
def _flat_distance(a: Reals, b: Reals, top: int, sides: int) -> tuple[float, Vector]:
    """The least distance from a side of one triangle to the other. Bits 0-2 pick a's sides, 3-5 b's."""
    least, where = math.inf, corner(a, top, 0)
    for side in range(6):
        if sides >> side & 1:
            own, other = (a, b) if side < 3 else (b, a)
            start, end = corner(own, top, (side + 1) % 3), corner(own, top, (side + 2) % 3)
            squared, point = segment_to_triangle(start, end, other, top)
            if squared < least:
                least, where = squared, point
    return math.sqrt(least), where


@inlined
def _sides_to_test(corners: Integers, i: int, j: int) -> int:
    """Two panels with one corner in common meet elsewhere only if a side opposite it meets the other."""
    sides = 63
    for k in range(3):
        for m in range(3):
            if corners[i, k] == corners[j, m]:
                sides = 1 << k | 8 << m if sides == 63 else 0
    return sides


@kernel
def nearest(
    queries: Reals,
    query_boxes: Reals,
    query_sizes: Reals,
    panels: Reals,
    boxes: Reals,
    sizes: Reals,
    corners: Integers,
    reach: float,
    budget: int,
    found: Reals,
    pending: Integers,
    stacks: Reals,
) -> bool:
    """Fill `found` with rows (distance, its resolution, x, y, z); False if `budget` panel pairs ran out.

    With a row a query, the queries are points. With one row more than that, they are panels and the last
    row takes the least distance of all. With `corners`, they are the tree's own panels.
    """
    leaves, own, points = len(panels), len(corners) > 0, len(found) == len(queries)
    a, b = stacks[0], stacks[1]
    best, measured = reach, 0
    for query in range(len(queries)):
        row = query if points else len(queries)
        if points:
            best, measured = reach, 0
        pending[0], waiting = 1, 1
        while waiting and best > 0:
            waiting -= 1
            node = pending[waiting]
            if _box_distance_squared(query_boxes, query, boxes, node) >= best * best:
                continue
            if node < leaves:
                left = _box_distance_squared(query_boxes, query, boxes, 2 * node)
                first = int(_box_distance_squared(query_boxes, query, boxes, 2 * node + 1) < left)
                pending[waiting], pending[waiting + 1] = 2 * node + 1 - first, 2 * node + first
                waiting += 2
                continue
            panel, sides = node - leaves, 1 if points else 63
            if own:
                sides = _sides_to_test(corners, query, panel) if panel > query else 0
            if sides == 0:
                continue
            budget -= 1
            if budget < 0:
                return False
            neighbours = own and sides != 63
            flat_enough = FLAT_ENOUGH * min(query_sizes[query], sizes[panel])
            _copy(queries, query, a, 0)
            _copy(panels, panel, b, 0)
            top = 0
            while top >= 0:
                bulge_a, bulge_b = (0.0, 0.0) if neighbours else (_bulge(a, top), _bulge(b, top))
                slack = bulge_a + bulge_b
                wanted = slack + (best if measured < _EXACT_PAIRS else 0.99 * best)
                if _separation(a, b, top) < wanted:
                    measured += 1
                    distance, where = _flat_distance(a, b, top, sides)
                    final = slack <= flat_enough or top + 5 > STACK
                    bound = distance if final else distance + slack
                    if bound < best:
                        best = bound
                        curved = slack > 1e-6 * flat_enough
                        found[row, 0], found[row, 1] = bound, flat_enough if curved else 0.0
                        found[row, 2], found[row, 3], found[row, 4] = where
                    if not final and distance < wanted:
                        split, kept = (a, b) if bulge_a > bulge_b else (b, a)
                        _quarter(split, top)
                        for part in range(1, 4):
                            _copy(kept, top, kept, top + part)
                        top += 4
                top -= 1
    return True


@inlined
def _ray_meets(origin: Vector, ray: Vector, low: Vector, high: Vector) -> bool:
    """Every component of `ray` is positive."""
    low, high = minus(low, origin), minus(high, origin)
    enters = max(max(low[0] / ray[0], low[1] / ray[1]), max(low[2] / ray[2], 0.0))
    return enters <= min(min(high[0] / ray[0], high[1] / ray[1]), high[2] / ray[2])


@inlined
def _span(panels: Reals, i: int, axis: int, margin: float) -> tuple[float, float]:
    a, b, c = panels[i, 0, axis], panels[i, 1, axis], panels[i, 2, axis]
    return min(min(a, b), c) - margin, max(max(a, b), c) + margin


@kernel
def count_crossings(
    starts: Reals,
    ends: Reals,
    panels: Reals,
    boxes: Reals,
    splits: int,
    counts: Integers,
    pending: Integers,
    depths: Integers,
    stack: Reals,
) -> None:
    """Count where each segment crosses the surface. Every panel is split equally often, leaving no cracks."""
    for i in range(len(starts)):
        start, end = corner(starts, i, 0), corner(ends, i, 0)
        ray = minus(end, start)
        pending[0], waiting = 1, 1
        while waiting:
            waiting -= 1
            node = pending[waiting]
            if not _ray_meets(start, ray, corner(boxes, node, 0), corner(boxes, node, 1)):
                continue
            if node < len(panels):
                pending[waiting], pending[waiting + 1] = 2 * node, 2 * node + 1
                waiting += 2
                continue
            _copy(panels, node - len(panels), stack, 0)
            top, depths[0] = 0, 0
            while top >= 0:
                if depths[top] == splits:
                    counts[i] += crossing(start, end, stack, top) >= 0
                else:
                    margin = _bulge(stack, top)
                    x, y = _span(stack, top, 0, margin), _span(stack, top, 1, margin)
                    z = _span(stack, top, 2, margin)
                    if _ray_meets(start, ray, (x[0], y[0], z[0]), (x[1], y[1], z[1])):
                        _quarter(stack, top)
                        depth = depths[top] + 1
                        for part in range(4):
                            depths[top + part] = depth
                        top += 4
                top -= 1
