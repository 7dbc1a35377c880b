"""A closed surface of flat or curved triangles."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.edges import Edges, rwg_edges
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.triangle import (
    NODES,
    barycentric,
    degree_of,
    even_pieces,
    nodes_of,
    nodes_to_polynomial,
    shape_functions,
    shape_gradients,
    turned_over,
)

_QUADRATIC_ERROR = 2e-4  # of a panel's size
_MOST_QUADRATIC_CUTS = 4


@dataclass(frozen=True, eq=False)
class Surface:
    """One connected, watertight shell with outward normals and no unused vertex."""

    vertices: Reals  # (vertices, 3)
    triangles: Integers  # (panels, 3)
    extra_nodes: Reals | None = None  # (panels, nodes - 3, 3): of curved panels, all but the corners

    def __len__(self) -> int:
        return len(self.triangles)

    @property
    def order(self) -> int:
        return 1 if self.extra_nodes is None else degree_of(3 + self.extra_nodes.shape[1])

    @property
    def map_order(self) -> int:
        """Of `nodes`. A flat panel is a six-node one with its mid-nodes halfway."""
        return max(2, self.order)

    @cached_property
    def nodes(self) -> Reals:
        """(panels, nodes, 3)."""
        corners = self.vertices[self.triangles]
        halfway = (corners + np.roll(corners, -1, axis=1)) / 2
        return np.concatenate([corners, halfway if self.extra_nodes is None else self.extra_nodes], axis=1)

    @cached_property
    def polynomials(self) -> Reals:
        """(panels, terms, 3): x(ξ) as coefficients of `monomials`."""
        corners, order = self.nodes[:, :3], self.map_order
        bulges = self.nodes - barycentric(nodes_of(order)) @ corners
        coefficients = nodes_to_polynomial(order) @ bulges
        coefficients[:, :3] += nodes_to_polynomial(1) @ corners
        return coefficients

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
        return shape_functions(points, self.map_order) @ self.nodes

    def tangents(self, points: Reals) -> Reals:
        """The Jacobian's columns ∂x/∂u and ∂x/∂v on every panel: (panels, n, 2, 3)."""
        local = self.nodes - self.nodes[:, :1]
        gradients = shape_gradients(points, self.map_order).reshape(2 * len(points), -1)
        return (gradients @ local).reshape(len(self), -1, 2, 3)

    def normal_areas(self, points: Reals) -> Reals:
        """n dS/dξ on every panel: (panels, n, 3)."""
        tangents = self.tangents(points)
        return np.cross(tangents[:, :, 0], tangents[:, :, 1])

    @cached_property
    def _moments(self) -> tuple[Reals, float, Reals]:
        points, weights = triangle_rule(2 * self.map_order + 2)
        origin = self.vertices.mean(axis=0)
        x, n_ds = self.positions(points) - origin, self.normal_areas(points) * weights[:, None]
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
        triangles, extra = self.triangles, self.extra_nodes
        if np.linalg.det(matrix) < 0:
            triangles = triangles[:, [0, 2, 1]]
            extra = None if extra is None else extra[:, turned_over(self.order)[3:] - 3]
        moved = None if extra is None else extra @ matrix.T + shift
        return Surface(self.vertices @ matrix.T + shift, triangles, moved)

    def at_order(self, order: int) -> "Surface":
        """The same panels through the nodes of another order."""
        if order == self.order:
            return self
        return Surface(
            self.vertices, self.triangles, self.positions(nodes_of(order)[3:]) if order > 1 else None
        )

    def pieces(self, parents: Integers, corners: Integers, order: int | None = None) -> "Surface":
        """The same shape, with triangular parts of these panels for its panels.

        `corners` is (pieces, 3, 3): barycentric coordinates as whole numbers of one sum, so that the pieces
        of neighbouring panels find their common vertices exactly.
        """
        order = order or self.order
        owners = np.where(corners > 0, self.triangles[parents, None], len(self.vertices))
        by_vertex = np.argsort(owners, axis=2)
        keys = [np.take_along_axis(part, by_vertex, axis=2) for part in (owners, corners)]
        _, triangles = np.unique(np.concatenate(keys, axis=2).reshape(-1, 6), axis=0, return_inverse=True)
        places = barycentric(nodes_of(order)) @ (corners[..., 1:] / corners[0, 0].sum())
        origins = self.nodes[parents, :1]
        nodes = origins + shape_functions(places, self.map_order) @ (self.nodes[parents] - origins)
        vertices = np.empty((triangles.max() + 1, 3))
        vertices[triangles.reshape(-1, 3)] = nodes[:, :3]
        return Surface(vertices, triangles.reshape(-1, 3), nodes[:, 3:] if order > 1 else None)

    def subdivided(self, cuts: int = 2, order: int | None = None) -> "Surface":
        """With each panel cut into cuts² consecutive ones."""
        parents = np.arange(len(self)).repeat(cuts**2)
        return self.pieces(parents, np.tile(even_pieces(cuts), (len(self), 1, 1)), order)

    @property
    def quadratic(self) -> "Surface":
        """The shape in six-node panels, for contact and pictures. Panels of higher order are cut to suit."""
        return self if self.order <= 2 else self._cut_to_quadratic

    @cached_property
    def _cut_to_quadratic(self) -> "Surface":
        six_node = shape_functions(nodes_of(self.order)) @ self.positions(NODES)
        misfit = (np.linalg.norm(self.nodes - six_node, axis=2).max(axis=1) / self.panel_sizes).max()
        cuts = np.clip(np.ceil(np.cbrt(misfit / _QUADRATIC_ERROR)), 1, _MOST_QUADRATIC_CUTS)
        return self.subdivided(int(cuts), order=2)
