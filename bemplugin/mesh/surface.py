"""A closed surface of flat or curved triangles."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.edges import Edges, rwg_edges
from bemplugin.mesh.triangle import NODES, QUARTERS, shape_functions, shape_gradients, triangle_rule


@dataclass(frozen=True, eq=False)
class Surface:
    """One connected, watertight shell with outward normals and no unused vertex."""

    vertices: Reals  # (vertices, 3)
    triangles: Integers  # (panels, 3)
    midpoints: Reals | None = None  # (panels, 3, 3): the mid-nodes 01, 12 and 20 of curved panels

    def __len__(self) -> int:
        return len(self.triangles)

    @property
    def order(self) -> int:
        return 1 if self.midpoints is None else 2

    @cached_property
    def nodes(self) -> Reals:
        """(panels, 6, 3). A flat panel is a curved one with its mid-nodes halfway."""
        corners = self.vertices[self.triangles]
        halfway = (corners + np.roll(corners, -1, axis=1)) / 2
        return np.concatenate([corners, halfway if self.midpoints is None else self.midpoints], axis=1)

    @cached_property
    def edges(self) -> Edges:
        return rwg_edges(self.triangles)

    @cached_property
    def panel_sizes(self) -> Reals:
        """Each panel's longest side."""
        corners = self.nodes[:, :3]
        return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.nodes.tobytes() + self.triangles.astype(np.int64).tobytes()).hexdigest()

    def positions(self, points: Reals) -> Reals:
        """x(ξ) on every panel: (panels, n, 3)."""
        return shape_functions(points) @ self.nodes

    def tangents(self, points: Reals) -> Reals:
        """The Jacobian's columns ∂x/∂u and ∂x/∂v on every panel: (panels, n, 2, 3)."""
        local = self.nodes - self.nodes[:, :1]
        return (shape_gradients(points).reshape(-1, 6) @ local).reshape(len(self), -1, 2, 3)

    @cached_property
    def _moments(self) -> tuple[Reals, float, Reals]:
        points, weights = triangle_rule(6)
        origin = self.vertices.mean(axis=0)
        x, tangents = self.positions(points) - origin, self.tangents(points)
        n_ds = np.cross(tangents[:, :, 0], tangents[:, :, 1]) * weights[:, None]
        cones = np.einsum("pqx,pqx->pq", x, n_ds) / 3
        volume = float(cones.sum())
        centroid = origin + 0.75 * np.einsum("pq,pqx->x", cones, x) / (volume or 1.0)
        return np.linalg.norm(n_ds, axis=2).sum(axis=1), volume, centroid

    @property
    def panel_areas(self) -> Reals:
        return self._moments[0]

    @property
    def area(self) -> float:
        return float(self.panel_areas.sum())

    @property
    def volume(self) -> float:
        return self._moments[1]

    @property
    def centroid(self) -> Reals:
        """Of the enclosed volume."""
        return self._moments[2]

    @cached_property
    def ball(self) -> tuple[Reals, float]:
        """The centre and radius of a ball that holds every node."""
        points = self.nodes.reshape(-1, 3)
        centre = self.vertices.mean(axis=0)
        return centre, float(np.linalg.norm(points - centre, axis=1).max())

    def transformed(self, matrix: Reals, shift: Reals | float = 0.0) -> "Surface":
        """The image under x → matrix·x + shift, still facing outward, with the same RWG functions."""
        triangles, midpoints = self.triangles, self.midpoints
        if np.linalg.det(matrix) < 0:
            triangles = triangles[:, [0, 2, 1]]
            midpoints = None if midpoints is None else midpoints[:, ::-1]
        moved = None if midpoints is None else midpoints @ matrix.T + shift
        return Surface(self.vertices @ matrix.T + shift, triangles, moved)

    def subdivided(self) -> "Surface":
        """The same shape with each panel cut in four."""
        side_nodes = self.edges.of_panel[:, [2, 0, 1]]
        added = np.empty((len(self.edges.ends), 3))
        added[side_nodes] = self.nodes[:, 3:]
        triangles = np.hstack([self.triangles, len(self.vertices) + side_nodes])[:, QUARTERS].reshape(-1, 3)
        corners = NODES[QUARTERS]
        halfway = ((corners + np.roll(corners, -1, axis=1)) / 2).reshape(-1, 2)
        midpoints = None if self.midpoints is None else self.positions(halfway).reshape(-1, 3, 3)
        return Surface(np.vstack([self.vertices, added]), triangles, midpoints)
