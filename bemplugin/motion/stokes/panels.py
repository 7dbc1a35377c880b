"""A surface cut up for the Stokes equation. Its panels need not meet side to side."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.sharpness import CREASE
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS, NODES, barycentric, nodes_of, shape_functions

_MIDDLES = NODES[[4, 5, 3]]  # of the side opposite each corner
_LONGEST_SIDE = 0.9  # of the length over which the traction changes


class Panels(NamedTuple):
    """Corner 0 of each is opposite its shortest side."""

    nodes: Reals  # (panels, nodes, 3)
    sharp_sides: Array  # (panels, 3): the side opposite each corner
    from_sharp: Reals  # (panels, 3): each corner's distance from a crease or rim, up to the body's radius

    @property
    def surface(self) -> Surface:
        corners = self.nodes[:, :3].reshape(-1, 3)
        extra_nodes = self.nodes[:, 3:] if self.nodes.shape[1] > 3 else None
        return Surface(corners, np.arange(len(corners)).reshape(-1, 3), extra_nodes)

    @property
    def sharp(self) -> Integers:
        """The bits that `integrals.squeeze` takes. A corner counts only if no sharp side leads to it."""
        sides = self.sharp_sides
        corners = (self.from_sharp == 0) & ~sides[:, [1, 2, 0]] & ~sides[:, [2, 0, 1]]
        return np.hstack([sides, corners]) @ (1 << np.arange(6))


def flow_length(points: Reals, wall: bool) -> Reals:
    """Over which the traction changes on a body of unit radius: near a wall, the squeezed film's width."""
    return np.sqrt(np.clip(2 * points[..., 2], 0, 1)) if wall else np.ones(points.shape[:-1])


def _sharp_sides(surface: Surface, ends: Integers) -> Array:
    """Creases, and sides with any number of panels but two."""
    _, edge, counts = np.unique(
        ends[:, 0] * len(surface.vertices) + ends[:, 1], return_inverse=True, return_counts=True
    )
    normals = surface.normal_areas(_MIDDLES).reshape(-1, 3)
    sums = np.zeros((len(counts), 3))
    np.add.at(sums, edge, normals / (norm(normals, axis=1, keepdims=True) + 1e-300))
    return ((counts != 2) | (norm(sums, axis=1) < 2 * np.cos(CREASE / 2)))[edge].reshape(-1, 3)


def _from_sharp(surface: Surface, ends: Integers, sharp_sides: Array) -> Reals:
    """By vertex: the less of two bounds. Paths along sides suit thin panels, and straight lines the rest."""
    vertices, on_sharp = surface.vertices, np.unique(ends[sharp_sides.ravel()])
    if not len(on_sharp):
        return np.ones(len(vertices))
    first, second = np.unique(ends, axis=0).T.astype(np.int32)
    sides = csr_array(
        (norm(vertices[first] - vertices[second], axis=1), (first, second)), (len(vertices),) * 2
    )
    paths = dijkstra(sides, directed=False, indices=on_sharp, min_only=True)
    along = np.linspace(0, 1, 9)[:, None]
    samples = [
        surface.positions(CORNERS[k - 2] * along + CORNERS[k - 1] * (1 - along))[sharp_sides[:, k]]
        for k in range(3)
    ]
    return np.minimum(np.minimum(paths, cKDTree(np.vstack(samples).reshape(-1, 3)).query(vertices)[0]), 1)


def _parts(panels: Panels, parents: Integers, corners: Reals) -> Panels:
    """`corners` is (parts, 3, 3): their barycentric coordinates."""
    order = panels.surface.order
    places = barycentric(nodes_of(order)) @ corners[..., 1:]
    on_sharp = (corners == 0) & panels.sharp_sides[parents, None]  # (parts, corner, parent's side)
    return Panels(
        shape_functions(places, order) @ panels.nodes[parents],
        (on_sharp[:, [1, 2, 0]] & on_sharp[:, [2, 0, 1]]).any(axis=2),
        distance_from_sharp(panels, parents, corners),
    )


def distance_from_sharp(panels: Panels, parents: Integers, points: Reals) -> Reals:
    """(parents, n), at barycentric `points` (parents, n, 3). It is zero on sharp sides and corners only."""
    at_corners, sides = panels.from_sharp[parents], panels.sharp_sides[parents]
    corners = panels.nodes[parents, :3]
    opposite = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    heights = norm(np.cross(opposite[:, 0], opposite[:, 1]), axis=1)[:, None] / norm(opposite, axis=2)
    to_sides = np.where(sides[:, None], points * heights[:, None], np.inf)
    to_corners = np.where(
        at_corners[:, None] == 0, norm((points @ corners)[:, :, None] - corners[:, None], axis=3), np.inf
    )
    nearest = np.minimum(to_sides, to_corners).min(axis=2)
    # Interpolating would give zero all along a smooth side that joins two sharp corners.
    bridged = ((at_corners[:, [1, 2, 0]] + at_corners[:, [2, 0, 1]] == 0) & ~sides).any(axis=1) | (
        sides.sum(axis=1) > 1
    )
    return np.where(bridged[:, None], nearest, (points * at_corners[:, None]).sum(axis=2))


def _side_lengths(panels: Panels) -> Reals:
    return norm(panels.nodes[:, [2, 0, 1]] - panels.nodes[:, [1, 2, 0]], axis=2)


def stokes_panels(surface: Surface, wall: bool) -> Panels:
    """Of a surface of unit radius, with its large panels halved until each can follow the traction."""
    ends = np.sort(surface.triangles[:, [[1, 2], [2, 0], [0, 1]]], axis=2).reshape(-1, 2).astype(np.int64)
    sharp_sides = _sharp_sides(surface, ends)
    nodes = surface.nodes[:, :3] if surface.order == 1 else surface.nodes
    panels = Panels(nodes, sharp_sides, _from_sharp(surface, ends, sharp_sides)[surface.triangles])
    turned = np.array([np.roll(np.eye(3), -k, axis=0) for k in range(3)])
    halves = np.array([[[1, 0, 0], [0, 1, 0], [0, 0.5, 0.5]], [[1, 0, 0], [0, 0.5, 0.5], [0, 0, 1]]])
    while True:
        lengths = _side_lengths(panels)
        large = lengths.max(axis=1) > _LONGEST_SIDE * flow_length(
            panels.surface.positions(nodes_of(4)), wall
        ).min(axis=1)
        if not large.any():
            return _parts(panels, np.arange(len(lengths)), turned[lengths.argmin(axis=1)])
        cuts = (halves @ turned[lengths[large].argmax(axis=1), None]).reshape(-1, 3, 3)
        parts = _parts(panels, np.flatnonzero(large).repeat(2), cuts)
        panels = Panels(*(np.concatenate([old[~large], new]) for old, new in zip(panels, parts, strict=True)))
