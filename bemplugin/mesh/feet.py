"""The nearest points on a surface's panels as they are, of any order."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CENTRE, CORNERS, barycentric, derivatives, even_pieces, exponents

_STARTS = (barycentric(CENTRE) @ even_pieces(3)[..., 1:] / 3)[:, 0]
_CANDIDATES = 16  # of the starts: enough to reach every panel round a vertex
_STEPS = 5  # each squares the error of a point on the surface
_SETTLED = 1e-4  # of a panel: after a step this small, a distance is right to its square
_SIDES = np.roll(CORNERS, -1, axis=0) - CORNERS


class Feet(NamedTuple):
    panels: Integers
    offsets: Reals  # from each foot to its point
    normals: Reals
    within: Array  # whether it is off the sides of its panel


def frames(surface: Surface, panels: Integers, places: Reals) -> Reals:
    """(n, 3, 3): x, ∂x/∂u and ∂x/∂v, at one place in each of the panels."""
    powers = np.vander((places - 1 / 3).ravel(), surface.map_order + 1, increasing=True).reshape(
        len(places), 2, -1
    )
    a, b = exponents(surface.map_order).T
    terms = powers[:, 0, a] * powers[:, 1, b]  # `monomials`, by products, which are several times faster
    along, across = derivatives(surface.map_order)
    return np.stack([terms, terms @ along, terms @ across], axis=1) @ surface.polynomials[panels]


def unit_normals(frame: Reals) -> Reals:
    normals = np.cross(frame[:, 1], frame[:, 2])
    return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)


class FootFinder:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._tree = cKDTree(surface.positions(_STARTS).reshape(-1, 3))

    def __call__(self, points: Reals) -> Feet:
        near = self._tree.query(points, k=min(_CANDIDATES, self._tree.n))[1]
        panels, starts = np.divmod(near, len(_STARTS))
        fresh = ~np.tril(panels[:, :, None] == panels[:, None], -1).any(axis=2)
        rows, panels, places = np.nonzero(fresh)[0], panels[fresh], _STARTS[starts[fresh]]
        frame, moving = frames(self.surface, panels, places), np.arange(len(rows))
        for _ in range(_STEPS):
            new = _step(frame[moving], places[moving], points[rows[moving]])
            before, moves = frame[moving, 0], abs(new - places[moving]).max(axis=1)
            places[moving], frame[moving] = new, frames(self.surface, panels[moving], new)
            # A candidate is given up once a further step as long as its last could not make it the nearest.
            distances = np.linalg.norm(points[rows] - frame[:, 0], axis=1)
            least = np.minimum.reduceat(distances, np.searchsorted(rows, np.arange(len(points))))
            hope = (distances - least[rows])[moving] <= np.linalg.norm(frame[moving, 0] - before, axis=1)
            if self.surface.order == 1 or not len(moving := moving[hope & (moves > _SETTLED)]):
                break
        offsets, normals = points[rows] - frame[:, 0], unit_normals(frame)
        # Of the panels on a sharp edge, the one that faces the point most squarely tells its side.
        ranks = np.linalg.norm(offsets, axis=1) - 1e-3 * abs((offsets * normals).sum(axis=1))
        best = np.lexsort((ranks, rows))[np.searchsorted(rows, np.arange(len(points)))]
        return Feet(panels[best], offsets[best], normals[best], barycentric(places[best]).min(axis=1) > 1e-9)


def _step(frame: Reals, places: Reals, points: Reals) -> Reals:
    """To the nearest place in the triangle that is tangent here."""
    tangents = frame[:, 1:]
    metric = tangents @ tangents.swapaxes(1, 2)
    metric += 1e-14 * np.trace(metric, axis1=1, axis2=2)[:, None, None] * np.eye(2)
    free = places + np.linalg.solve(metric, tangents @ (points - frame[:, 0])[..., None])[..., 0]
    pulled = _SIDES @ metric
    shares = ((free[:, None] - CORNERS) * pulled).sum(axis=2) / (pulled * _SIDES).sum(axis=2)
    on_sides = CORNERS + shares.clip(0, 1)[..., None] * _SIDES
    misses = on_sides - free[:, None]
    nearest = on_sides[np.arange(len(free)), (misses @ metric * misses).sum(axis=2).argmin(axis=1)]
    return np.where((barycentric(free) >= 0).all(axis=1, keepdims=True), free, nearest)
