"""Geometric grading: layers of ever thinner panels along sharp edges, and ever smaller ones round corners.

Each panel is cut along lines on which one barycentric coordinate is constant, so the shape stays exactly
as it was, and the layers along an edge are as long as the panels that they are cut from.
"""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.sharpness import sharpness
from bemplugin.mesh.surface import Surface

RATIO = 6  # of one layer's width to the next; about the best for an algebraic singularity
_Polygon = list[Integers]  # barycentric corners, anticlockwise


class Layers(NamedTuple):
    along_edges: int = 0
    round_corners: int = 0  # never fewer


class Graded(NamedTuple):
    surface: Surface
    parents: Integers
    depths: Integers  # how many layers in each panel lies


def _cut(polygon: _Polygon, axis: int, level: int) -> list[_Polygon]:
    """The parts on either side of the line where that coordinate has that value."""
    heights = [int(corner[axis] - level) for corner in polygon]
    if min(heights) >= 0 or max(heights) <= 0:
        return [polygon]
    below, above = [], []
    for n, (corner, height) in enumerate(zip(polygon, heights, strict=True)):
        if height <= 0:
            below.append(corner)
        if height >= 0:
            above.append(corner)
        following, next_height = polygon[(n + 1) % len(polygon)], heights[(n + 1) % len(polygon)]
        if height * next_height < 0:
            crossing = corner + np.sign(following - corner) * abs(height)  # sides run along lattice lines
            below.append(crossing)
            above.append(crossing)
    return [below, above]


def _triangulated(polygon: _Polygon, corners: Reals) -> list[_Polygon]:
    """The fan whose widest angle is least, since obtuse panels approximate badly and thin ones do not."""

    def widest(fan: list[_Polygon]) -> float:
        points = np.array(fan) @ corners
        sides = np.roll(points, -1, axis=1) - points
        sides /= np.linalg.norm(sides, axis=2, keepdims=True)
        return round(float((sides * np.roll(sides, 1, axis=1)).sum(axis=2).max()), 9)

    turned = [
        polygon[n:] + polygon[:n] for n in range(len(polygon) if len(polygon) > 4 else len(polygon) - 2)
    ]
    return min(
        ([[first, *rest[n : n + 2]] for n in range(len(rest) - 1)] for first, *rest in turned), key=widest
    )


def graded(surface: Surface, layers: Layers) -> Graded:
    found, edges = sharpness(surface), surface.edges
    whole = RATIO**layers.round_corners
    widths = whole // RATIO ** np.arange(1, layers.round_corners + 1)
    on_side = found.edges[edges.of_panel] & (layers.along_edges > 0)
    at_vertex = np.zeros(len(surface.vertices), np.int64)
    at_vertex[edges.ends[found.edges]] = layers.along_edges
    # Two sharp sides of one panel cut each other, as at a corner.
    crossed = on_side[:, [1, 2, 0]] & on_side[:, [2, 0, 1]]
    is_corner = found.corners.copy()
    is_corner[surface.triangles[crossed]] = True
    at_vertex[is_corner] = layers.round_corners
    if not at_vertex.any():
        return Graded(surface, np.arange(len(surface)), np.zeros(len(surface), np.int64))
    parents, pieces, depths = [], [], []
    for panel, vertices in enumerate(surface.triangles):
        lines = [
            (k, width, n)
            for k in np.flatnonzero(on_side[panel]).tolist()
            for n, width in enumerate(widths[: layers.along_edges])
        ]
        for k, vertex in enumerate(vertices):
            sharp_sides = on_side[panel, [k - 1, k - 2]].sum()
            # The sides' own layers already cut this corner's sides, unless it is a corner with only one.
            done = layers.along_edges if sharp_sides == 2 or (sharp_sides and not is_corner[vertex]) else 0
            lines += [(k, whole - widths[n], n) for n in range(done, at_vertex[vertex])]
        polygons = [list(whole * np.eye(3, dtype=np.int64))]
        for axis, level, _ in lines:
            polygons = [part for polygon in polygons for part in _cut(polygon, axis, level)]
        for polygon in polygons:
            centre = np.mean(polygon, axis=0)
            within = [n + 1 for axis, level, n in lines if (centre[axis] < level) == (2 * level < whole)]
            fan = _triangulated(polygon, surface.nodes[panel, :3] - surface.nodes[panel, 0])
            pieces += fan
            parents += [panel] * len(fan)
            depths += [max(within, default=0)] * len(fan)
    return Graded(surface.pieces(np.array(parents), np.array(pieces)), np.array(parents), np.array(depths))
