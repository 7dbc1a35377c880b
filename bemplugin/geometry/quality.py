"""Measures of the shape of six-node panels, given as (panels, 6, 3) nodes."""

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.edges import rwg_edges
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.triangle import NODES, shape_gradients

SLIVER_DEGREES = 5.0
PANEL_AREA = np.sqrt(3) / 4  # of an equilateral panel with unit sides
_TINY = np.finfo(float).tiny


def _sides(nodes: Reals) -> Reals:
    return np.roll(nodes[:, :3], -1, axis=1) - nodes[:, :3]


def side_lengths(nodes: Reals) -> Reals:
    return np.linalg.norm(_sides(nodes), axis=2)


def smallest_angles(nodes: Reals) -> Reals:
    """In degrees, of the flat triangle through each panel's corners."""
    leaving = _sides(nodes)
    arriving = np.roll(leaving, 1, axis=1)
    sines, cosines = np.linalg.norm(np.cross(leaving, arriving), axis=2), -(leaving * arriving).sum(axis=2)
    return np.degrees(np.arctan2(sines, cosines).min(axis=1))


def jacobian_ratios(nodes: Reals) -> Reals:
    """The least Jacobian over the greatest, along the flat panel's normal: 1 if flat, below 0 if folded."""
    sides = _sides(nodes)
    normals = np.cross(sides[:, 0], sides[:, 1])
    gradients = shape_gradients(np.vstack([NODES, triangle_rule(2).points]))
    local = nodes - nodes[:, :1]
    jacobians = np.einsum("pqx,px->pq", np.cross(gradients[:, 0] @ local, gradients[:, 1] @ local), normals)
    return jacobians.min(axis=1) / np.maximum(jacobians.max(axis=1), _TINY)


def turning_angles(nodes: Reals) -> Reals:
    """(panels, 3): the angle in radians through which each side bends, were it an arc of a circle."""
    first, second = nodes[:, 3:] - nodes[:, :3], np.roll(nodes[:, :3], -1, axis=1) - nodes[:, 3:]
    return 2 * np.arctan2(np.linalg.norm(np.cross(first, second), axis=2), (first * second).sum(axis=2))


def curvatures(nodes: Reals) -> Reals:
    return (turning_angles(nodes) / np.maximum(side_lengths(nodes), 1e-300)).max(axis=1)


def areas(nodes: Reals) -> Reals:
    points, weights = triangle_rule(4)
    gradients, local = shape_gradients(points), nodes - nodes[:, :1]
    return np.linalg.norm(np.cross(gradients[:, 0] @ local, gradients[:, 1] @ local), axis=2) @ weights


def creases(triangles: Integers, nodes: Reals, degrees: float) -> Integers:
    """(n, 2): the ends of the edges at which a closed surface's flat panels bend by more than `degrees`."""
    edges, sides = rwg_edges(triangles), _sides(nodes)
    normals = np.cross(sides[:, 0], sides[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return edges.ends[normals[edges.panels].prod(axis=1).sum(axis=1) < np.cos(np.radians(degrees))]
