"""Exact resistances in Stokes flow, for unit viscosity, and the surfaces that they belong to."""

import numpy as np
from scipy.spatial import Delaunay
from scipy.special import elliprd, elliprf

from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import barycentric, nodes_of


def ellipsoid(axes):
    """The diagonal, by Oberbeck and Perrin. One semi-axis may be zero."""
    squares = np.maximum(np.square(axes), 1e-30)
    others = np.array([np.roll(squares, -1), np.roll(squares, -2)])
    whole, parts = 2 * elliprf(*squares), 2 / 3 * elliprd(*others, squares) * squares
    return 16 * np.pi * np.append(1 / (whole + parts), others.sum(axis=0) / (3 * (parts.sum() - parts)))


def brenner(gap):
    """The drag toward a wall over Stokes's, for a sphere of unit radius (Brenner 1961)."""
    a = np.arccosh(1 + gap)
    n = np.arange(1, int(30 / a) + 2)
    ratio = (2 * np.sinh((2 * n + 1) * a) + (2 * n + 1) * np.sinh(2 * a)) / (
        4 * np.sinh((n + 0.5) * a) ** 2 - ((2 * n + 1) * np.sinh(a)) ** 2
    )
    return 4 / 3 * np.sinh(a) * (n * (n + 1) / ((2 * n - 1) * (2 * n + 3)) * (ratio - 1)).sum()


def faxen(gap):
    """Along the wall, to the fifth power of radius over height."""
    x = 1 / (1 + gap)
    return 1 / (1 - 9 / 16 * x + x**3 / 8 - 45 / 256 * x**4 - x**5 / 16)


def jeffery(gap):
    """The torque about the wall's normal, over 8π."""
    a = np.arccosh(1 + gap)
    return ((np.sinh(a) / np.sinh(a * np.arange(1, int(30 / a) + 2))) ** 3).sum()


def disc(rim=9, order=4):
    """An open unit disc, with uneven panels."""
    angles = 2 * np.pi * (np.arange(rim) + 0.2 * np.sin(np.arange(rim))) / rim
    points = np.vstack(
        [np.column_stack([np.cos(angles), np.sin(angles)]), [[0.4, 0.1], [-0.3, 0.3], [-0.1, -0.4]]]
    )
    triangles = Delaunay(points).simplices
    weights = barycentric(nodes_of(order)[3:])
    nodes = weights @ points[triangles]
    for panel, corners in enumerate(triangles):
        if (on_rim := corners < rim).sum() == 2:
            share = weights[:, on_rim].sum(axis=1, keepdims=True)
            chord = weights[:, on_rim] @ points[corners[on_rim]] / share
            nodes[panel] += share**2 * (chord / np.linalg.norm(chord, axis=1, keepdims=True) - chord)
    return Surface(np.pad(points, [(0, 0), (0, 1)]), triangles, np.pad(nodes, [(0, 0), (0, 0), (0, 1)]))


def helix(steps=14):
    """One right-handed turn of a ribbon about the z axis."""
    angles = np.linspace(-np.pi, np.pi, steps + 1).repeat(2)
    vertices = np.column_stack(
        [np.cos(angles), np.sin(angles), 0.6 * angles + np.tile([-0.15, 0.15], steps + 1)]
    )
    return Surface(vertices, (2 * np.arange(steps)[:, None, None] + [[0, 2, 1], [1, 2, 3]]).reshape(-1, 3))
