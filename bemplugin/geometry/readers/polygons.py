"""Cutting quadrilaterals and polygons into triangles."""

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.faces import Faces
from bemplugin.limits import MAX_POLYGON_CORNERS
from bemplugin.mesh.topology import place

# Columns of a face's corners, sides and centre that make two six-node triangles, for each diagonal.
_HALVES = np.array([[[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]], [[1, 2, 3, 5, 6, 8], [1, 3, 0, 8, 7, 4]]])
_STRAIGHT = 1e-6  # the sine of an angle that is only rounding


def split_faces(points: Reals, faces: Faces) -> tuple[Reals, Integers, Integers]:
    """The points with any new mid-nodes, six-node triangles (-1: a straight side), and each one's face."""
    nodes = np.hstack([faces.corners, faces.middles]).astype(np.int64)
    is_quad = nodes[:, 2] != nodes[:, 3]
    quads = nodes[is_quad]
    lacking = (quads[:, 8] < 0) & (quads[:, 4:8] >= 0).any(axis=1)
    corners, sides = points[quads[lacking, :4]], quads[lacking, 4:8]
    middles = np.where(sides[..., None] < 0, (corners + np.roll(corners, -1, axis=1)) / 2, points[sides])
    centres = middles.sum(axis=1) / 2 - corners.sum(axis=1) / 4  # of the eight-node quadrilateral
    quads[lacking, 8] = len(points) + np.arange(len(centres))
    diagonals = np.where(_fans_out(points[quads[:, :4]]) | ~_fans_out(points[quads[:, [1, 2, 3, 0]]]), 0, 1)
    halves = quads[np.arange(len(quads))[:, None, None], _HALVES[diagonals]].reshape(-1, 6)
    triangles = np.vstack([nodes[~is_quad][:, [0, 1, 2, 4, 5, 7]], halves])
    origins = np.concatenate([np.flatnonzero(~is_quad), np.flatnonzero(is_quad).repeat(2)])
    order = np.argsort(origins, kind="stable")
    return np.vstack([points, centres]), triangles[order], origins[order]


def split_polygons(points: Reals, polygons: Integers) -> Integers:
    """(polygons, corners - 2, 3) triangles. The polygons may be concave."""
    size = polygons.shape[1]
    if size > MAX_POLYGON_CORNERS:
        raise InputError(
            f"the polygon at {place(points[polygons[0, 0]])} has {size:,} corners, "
            f"past the limit of {MAX_POLYGON_CORNERS:,}; export triangles"
        )
    triangles = polygons[:, [[0, k, k + 1] for k in range(1, size - 1)]]
    for row in np.flatnonzero(~_fans_out(points[polygons])):
        triangles[row] = polygons[row, _clip_ears(points[polygons[row]])]
    return triangles


def _fans_out(corners: Reals) -> Array:
    """Whether the triangles from each polygon's first corner all have area and face the same way."""
    spokes = corners[:, 1:] - corners[:, :1]
    normals, lengths = np.cross(spokes[:, :-1], spokes[:, 1:]), np.linalg.norm(spokes, axis=2)
    total = normals.sum(axis=1, keepdims=True)
    least = _STRAIGHT * lengths[:, :-1] * lengths[:, 1:] * np.linalg.norm(total, axis=2)
    return ((normals * total).sum(axis=2) > least).all(axis=1)


def _clip_ears(corners: Reals) -> list[list[int]]:
    corners = corners - corners[0]
    normal = np.cross(corners[:-1], corners[1:]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    plane = corners[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * corners[:, (axis + 2) % 3]
    ring, triangles, position, misses = list(range(len(corners))), [], 0, 0
    left = np.ones(len(ring), bool)
    while len(ring) > 3 and misses < len(ring):
        position %= len(ring)
        ear = [ring[position - 1], ring[position], ring[(position + 1) % len(ring)]]
        if _is_ear(plane[ear], plane[left]):
            triangles.append(ear)
            left[ring.pop(position)], misses = False, 0
        else:
            misses += 1
        position += 1
    # What has no ear is without area or crosses itself, which the checks of the surface report.
    return triangles + [[ring[0], ring[k], ring[k + 1]] for k in range(1, len(ring) - 1)]


def _is_ear(ear: Array, others: Array) -> bool:
    a, b, c = ear.tolist()
    if a == b or b == c:
        return True
    if ((b - a).conjugate() * (c - b)).imag <= _STRAIGHT * abs(b - a) * abs(c - b):
        return False
    offsets = others[:, None] - ear
    turns = np.conj([b - a, c - b, a - c]) * offsets
    return not ((turns.imag >= -_STRAIGHT * np.abs(turns)) & (offsets != 0)).all(axis=1).any()
