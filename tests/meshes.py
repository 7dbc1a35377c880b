"""Small surfaces made without Gmsh."""

import numpy as np
from scipy.spatial import ConvexHull

from bemplugin.mesh.surface import Surface


def _unit(points):
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def _outward_hull(points):
    triangles = ConvexHull(points).simplices.astype(np.int64)
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward][:, ::-1]
    return triangles


def _on_sphere(points, radius, order):
    """Each order is lifted from the one below, which keeps the map smooth."""
    surface = Surface(points, _outward_hull(points))
    for step in range(2, order + 1):
        surface = Surface(points, surface.triangles, _unit(surface.at_order(step).extra_nodes))
    return surface.transformed(radius * np.eye(3))


def sphere(divisions, radius=1.0, curved=True):
    """An icosahedral sphere of 20·divisions² panels."""
    golden = (1 + 5**0.5) / 2
    corners = np.array([np.roll([0, a, b * golden], n) for n in range(3) for a in (1, -1) for b in (1, -1)])
    weights = [(i, j, divisions - i - j) for i in range(divisions + 1) for j in range(divisions + 1 - i)]
    points = _unit((np.array(weights) @ corners[_outward_hull(corners)]).reshape(-1, 3))
    _, first = np.unique(points.round(9) + 0.0, axis=0, return_index=True)
    return _on_sphere(points[first], radius, 2 if curved else 1)


def irregular_sphere(vertices, radius=1.0, curved=True, order=2):
    """A sphere with no symmetry, of 2·vertices - 4 panels."""
    n = np.arange(vertices) + 0.5
    z, phi = 1 - 2 * n / vertices, np.pi * (3 - 5**0.5) * n
    ring = np.sqrt(1 - z**2)
    return _on_sphere(
        np.column_stack([ring * np.cos(phi), ring * np.sin(phi), z]), radius, order if curved else 1
    )


def torus(around, across, major=1.0, minor=0.4):
    def place(i, j):
        u, v = 2 * np.pi * i / around, 2 * np.pi * j / across
        ring = major + minor * np.cos(v)
        return np.stack([ring * np.cos(u), ring * np.sin(u), minor * np.sin(v)], axis=-1)

    cells = np.indices((around, across)).reshape(2, -1).T
    steps = np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])
    corners = (cells[:, None, None] + steps).reshape(-1, 3, 2)
    halfway = (corners + np.roll(corners, -1, axis=1)) / 2
    triangles = corners[..., 0] % around * across + corners[..., 1] % across
    return Surface(place(*cells.T), triangles, place(halfway[..., 0], halfway[..., 1]))


def cube(splits=0):
    """The unit cube [0, 1]³, of 12·4**splits flat panels."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
    surface = Surface(corners, _outward_hull(corners - 0.5))
    for _ in range(splits):
        surface = surface.subdivided()
    return surface
