"""A surface of flat or curved triangles."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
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

OUTSIDE = -1
"""The region round a surface. Those within it are counted from 0."""

_QUADRATIC_ERROR = 2e-4  # of a panel's size
_MOST_QUADRATIC_CUTS = 4


@dataclass(frozen=True, eq=False)
class Surface:
    """Panels with no unused vertex. Without `regions` it is one watertight shell with outward normals.

    With them it may have several pieces, rims, and junctions where three or more panels meet. Each region
    is closed, and two panels alone on an edge face the same way.
    """

    vertices: Reals  # (vertices, 3)
    triangles: Integers  # (panels, 3)
    extra_nodes: Reals | None = None  # (panels, nodes - 3, 3): of curved panels, all but the corners
    regions: Integers | None = None  # (panels, 2): behind each panel, and where its normal points
    sheets: Array | None = None  # (panels,): whether it conducts, as it must with one region on both sides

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
    def between(self) -> Integers:
        """`regions`, which for a plain shell are 0 and the outside."""
        return np.tile([0, OUTSIDE], (len(self), 1)) if self.regions is None else self.regions

    @cached_property
    def outward(self) -> Reals:
        """(panels,): ±1 where a panel parts the outside from the rest, by the way it faces; or else 0."""
        return np.diff((self.between == OUTSIDE).astype(float))[:, 0]

    @property
    def has_open_sheets(self) -> bool:
        """Whether any panel has the outside on both its faces."""
        return bool((self.between == OUTSIDE).all(axis=1).any())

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
        labels = [each for each in (self.triangles, self.regions, self.sheets) if each is not None]
        whole_numbers = b"".join(each.astype(np.int64).tobytes() for each in labels)
        return hashlib.sha256(self.nodes.tobytes() + whole_numbers).hexdigest()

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
        areas = np.linalg.norm(n_ds, axis=2)
        cones = np.einsum("pqx,pqx->pq", x, n_ds) / 3 * self.outward[:, None]
        volume = float(cones.sum())
        shares = 0.75 * cones / volume if volume else areas / (areas.sum() or 1.0)
        return areas.sum(axis=1), volume, origin + np.einsum("pq,pqx->x", shares, x)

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
        """Of the enclosed volume, or of the area where there is none."""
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
        return replace(
            self, vertices=self.vertices @ matrix.T + shift, triangles=triangles, extra_nodes=moved
        )

    def at_order(self, order: int) -> "Surface":
        """The same panels through the nodes of another order."""
        if order == self.order:
            return self
        return replace(self, extra_nodes=self.positions(nodes_of(order)[3:]) if order > 1 else None)

    def _labels_of(self, panels: Integers) -> tuple[Integers | None, Array | None]:
        return (
            None if self.regions is None else self.regions[panels],
            None if self.sheets is None else self.sheets[panels],
        )

    def part(self, panels: Integers) -> "Surface":
        """Only these panels, with their vertices in the same order."""
        used, triangles = np.unique(self.triangles[panels], return_inverse=True)
        extra = None if self.extra_nodes is None else self.extra_nodes[panels]
        return Surface(self.vertices[used], triangles.reshape(-1, 3), extra, *self._labels_of(panels))

    def turned_over(self, chosen: Array) -> "Surface":
        """With the chosen panels, (panels,), facing the other way."""
        triangles = np.where(chosen[:, None], self.triangles[:, [0, 2, 1]], self.triangles)
        extra, regions = self.extra_nodes, self.regions
        if extra is not None:
            extra = np.where(chosen[:, None, None], extra[:, turned_over(self.order)[3:] - 3], extra)
        regions = None if regions is None else np.where(chosen[:, None], regions[:, ::-1], regions)
        return replace(self, triangles=triangles, extra_nodes=extra, regions=regions)

    def wall(self, region: int) -> "Surface":
        """The panels beside one region, in order. All that they enclose is its region 0.

        So they face away from an inner region, and toward the outside.
        """
        touches = self.between == region
        inner = ~touches if region == OUTSIDE else touches
        labelled = replace(self, regions=np.where(inner, 0, OUTSIDE))
        return labelled.turned_over(inner[:, 1] & ~inner[:, 0]).part(np.flatnonzero(touches.any(axis=1)))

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
        extra = nodes[:, 3:] if order > 1 else None
        return Surface(vertices, triangles.reshape(-1, 3), extra, *self._labels_of(parents))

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
