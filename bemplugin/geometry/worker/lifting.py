"""Raises six-node panels to a higher order on the CAD surface, and measures what they still miss of it.

Each order is projected from the one below, so the map stays close to a polynomial of low degree. Gmsh's own
high-order nodes follow the face's parameters, which are singular at a pole and converge far more slowly.
"""

from functools import cache

import gmsh
import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.geometry.worker.model import GmshMesh
from bemplugin.geometry.worker.projection import nearest_points
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CENTRE, lattice, nodes_of

_LEAST_JACOBIAN = 0.1  # against that at the panel's centre


@cache
def _blending(order: int) -> Reals:
    """(inner nodes, side nodes): extends each side's displacement smoothly, as λ_a λ_b p(λ_b - λ_a)."""
    weights, count = lattice(order) / order, order - 1
    columns = []
    for side in range(3):
        a, b = weights[:, side], weights[:, (side + 1) % 3]
        shapes = (a * b)[:, None] * np.polynomial.legendre.legvander(b - a, count - 1)
        columns.append(shapes[3 * order :] @ np.linalg.inv(shapes[3 + side * count :][:count]))
    return np.hstack(columns)


def _side_curves(mesh: GmshMesh) -> Integers:
    """(panels, 3): the CAD curve under each side, or 0."""
    curves = np.zeros(int(mesh.tags.max()) + 1, np.int64)
    for _, curve in gmsh.model.getEntities(1):
        inner = gmsh.model.mesh.getNodes(1, curve)[0]
        curves[inner[inner < len(curves)]] = curve
    return curves[mesh.tags[mesh.triangles[:, 3:]]]


def _projected(dimension: int, tags: Integers, points: Reals) -> Reals:
    """Each row of points on its entity. Tag 0 leaves a row alone."""
    points = points.copy()
    for tag in np.unique(tags[tags > 0]).tolist():
        own = points[tags == tag]
        points[tags == tag] = nearest_points(dimension, tag, own.reshape(-1, 3)).reshape(own.shape)
    return points


def _raised(surface: Surface, order: int, mesh: GmshMesh, curves: Integers, frozen: Array) -> Surface:
    """`frozen` panels, and their sides in their neighbours, stay as they are."""
    nodes, middles = surface.positions(nodes_of(order)), mesh.triangles[:, 3:]
    sides = nodes[:, 3 : 3 * order].reshape(len(nodes), 3, order - 1, 3)
    free = ~np.isin(middles, middles[frozen])
    moved = _projected(1, curves * free, _projected(2, mesh.faces[:, None] * (free & (curves == 0)), sides))
    inner = nodes[:, 3 * order :] + _blending(order) @ (moved - sides).reshape(len(nodes), -1, 3)
    on_face = _projected(2, mesh.faces * ~np.isin(middles, middles[frozen]).any(axis=1), inner)
    return Surface(
        surface.vertices, surface.triangles, np.hstack([moved.reshape(len(nodes), -1, 3), on_face])
    )


def _folded(surface: Surface) -> Array:
    normals = surface.normal_areas(np.vstack([CENTRE, triangle_rule(10).points]))
    jacobians = np.einsum("pqx,px->pq", normals, normals[:, 0])
    return ~(jacobians.min(axis=1) > _LEAST_JACOBIAN * jacobians[:, 0])


def lifted(mesh: GmshMesh, order: int) -> Surface:
    """Panels that would fold, as at a cusp, keep their six nodes' shape."""
    start = Surface(mesh.points, mesh.triangles[:, :3], mesh.nodes[:, 3:])
    curves, frozen = _side_curves(mesh), np.zeros(len(start), bool)
    while order > 2:
        surface = start
        for step in sorted({min(4, order), order}):
            surface = _raised(surface, step, mesh, curves, frozen)
        if not (folded := _folded(surface) & ~frozen).any():
            return surface
        frozen |= folded
    return start.at_order(order)


def misplaced_volumes(surface: Surface, faces: Integers) -> Reals:
    """(panels,): the size of the net volume between each panel and its face."""
    points, weights = triangle_rule(min(2 * surface.order + 2, 14))
    places = surface.positions(points)
    offsets = _projected(2, faces, places) - places
    return abs((offsets * surface.normal_areas(points)).sum(axis=2) @ weights)
