"""Giving the boundary's triangles the shape of the cells of order 3 and more that they come from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry.readers.cells import FACES, Cells
from bemplugin.geometry.readers.lagrange import SQUARE, face_columns, node_weights
from bemplugin.mesh.topology import distinct_rows, groups
from bemplugin.mesh.triangle import CORNERS, HIGHEST_ORDER, barycentric, nodes_of, shape_functions

_MISFIT = 1e-7  # of a face's size: a hundredth of the finest accuracy that a solve aims at


class _Patches(NamedTuple):
    """Triangles that are the same part of like faces."""

    rows: Integers  # among the boundary's triangles
    sides: int
    order: int
    part: Reals  # (3, 2): the triangle's corners on the reference face
    nodes: Reals  # (rows, nodes, 3): of the faces

    def at(self, points: Reals) -> Reals:
        weights = node_weights(self.sides, self.order, self.nodes.shape[1], barycentric(points) @ self.part)
        return self.nodes[:, :1] + weights @ (self.nodes - self.nodes[:, :1])

    def order_needed(self) -> int:
        """Half a quadrilateral of order p has order 2p, but its highest terms are often negligible."""
        exact = min(HIGHEST_ORDER, self.order * (2 if self.sides == 4 else 1))
        probes = nodes_of(exact + 1)
        wanted, allowed = self.at(probes), _MISFIT * np.ptp(self.nodes, axis=1).max(axis=1)
        for order in range(self.order, exact):
            misfit = np.abs(shape_functions(probes, order) @ self.at(nodes_of(order)) - wanted)
            if (misfit.max(axis=(1, 2)) <= allowed).all():
                return order
        return exact


def with_high_order(
    points: Reals, triangles: Integers, faces: Integers, blocks: Sequence[Cells]
) -> tuple[Reals, Integers]:
    """Points and triangles of one order, enough for every cell.

    `triangles` have three or six nodes, and `faces` holds the four corners of the face that each is cut from.
    """
    high = [block for block in blocks if block.kind.order]
    patches = list(_patches(points, triangles, faces, high)) if high else []
    if not patches:
        return points, triangles
    places = nodes_of(max(patch.order_needed() for patch in patches))[3:]
    extra = shape_functions(places, 1 if triangles.shape[1] == 3 else 2) @ points[triangles]
    for patch in patches:
        extra[patch.rows] = patch.at(places)
    added = len(points) + np.arange(len(triangles) * len(places)).reshape(len(triangles), -1)
    return np.vstack([points, extra.reshape(-1, 3)]), np.hstack([triangles[:, :3], added])


def _patches(
    points: Reals, triangles: Integers, faces: Integers, blocks: Sequence[Cells]
) -> Iterator[_Patches]:
    same = distinct_rows(points)[1]
    parts = (faces[:, None] == triangles[:, :3, None]).argmax(axis=2)
    for kind, nodes, _ in blocks:
        for face in FACES[kind.shape].split():
            own = nodes[:, face_columns(kind, nodes.shape[1], face)]
            corners = own[:, [0, 1, 2, len(face) - 1]]
            firsts, which = distinct_rows(same[np.vstack([corners, faces])])
            cells = firsts[which[len(own) :]]
            found = np.flatnonzero(cells < len(own))
            for alike in groups(parts[found] @ [16, 4, 1]):
                rows = found[alike]
                part = (CORNERS if len(face) == 3 else SQUARE)[parts[rows[0]]]
                yield _Patches(rows, len(face), kind.order, part, points[own[cells[rows]]])
