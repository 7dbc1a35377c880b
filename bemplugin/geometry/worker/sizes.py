"""The size field that Gmsh asks, point by point, while it meshes."""

import math

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.worker.faces import fillets, least_radius
from bemplugin.geometry.worker.model import Model, coordinates

# How fast panels may grow away from short edges and from places that had to be refined.
_LOCAL_GROWTH = 0.5
_FILLET_ASPECT = 5
_FINE_FILLET = 3  # times smaller than the largest panels
LEAST_PER_TURN = 6  # with fewer, curved panels fold


class SizeField:
    """A `Sizing` in Gmsh's coordinates, to which the mesher adds points of its own."""

    def __init__(self, sizing: Sizing, model: Model, focus: Reals | None = None) -> None:
        unit, extent = model.unit, model.extent
        self.elongation, self._unstretch = sizing.elongation, model.unstretch
        self.largest = min(sizing.largest / unit, extent, model.largest)
        # Curvature is infinite at the tip of a cone, so there is a least size that it can ask for.
        floor = sizing.elongation**1.5 * min(self.largest / 30, extent / 300)
        self.curvature_floor = min(floor, least_radius(model.faces, LEAST_PER_TURN) / 2)
        # Panels may be long along a rounded edge: far fewer are then needed. Where curvature was asked for,
        # that holds only for edges so fine that they are nearly sharp.
        self._fillets = fillets(model.faces, with_blends=sizing.elongation > 1)
        self._fillet_stretch = _FILLET_ASPECT * max(1, sizing.per_turn / LEAST_PER_TURN) * sizing.elongation
        fine_only = sizing.per_turn >= LEAST_PER_TURN and sizing.elongation == 1
        self._longest_stretched = self.largest / (_FINE_FILLET if fine_only else 1)
        self._focus = None if focus is None else focus / unit
        self._points = np.ascontiguousarray(sizing.points.T / unit)
        self._sizes = sizing.sizes / unit
        self._growth = np.full(len(sizing.sizes), sizing.growth)
        self._local_growth = max(_LOCAL_GROWTH, sizing.growth)

    def __call__(self, dimension: int, tag: int, x: float, y: float, z: float, by_curvature: float) -> float:
        if (dimension, tag) in self._fillets:
            by_curvature = max(
                by_curvature, min(by_curvature * self._fillet_stretch, self._longest_stretched)
            )
        return min(max(by_curvature, self.curvature_floor), self.at(x, y, z))

    def _true(self, point: Reals) -> Reals:
        return point if self._unstretch is None else self._unstretch @ point

    def at(self, x: float, y: float, z: float) -> float:
        largest = self.largest
        if self._focus is not None:
            largest += _LOCAL_GROWTH * math.dist((x, y, z), np.clip((x, y, z), *self._focus))
        if not len(self._sizes):
            return largest
        xs, ys, zs = self._points
        x, y, z = self._true(np.array([x, y, z]))
        distances = np.sqrt((xs - x) ** 2 + (ys - y) ** 2 + (zs - z) ** 2)
        return min(largest, float((self._sizes + self._growth * distances).min()))

    def refine(self, points: Reals, sizes: Reals) -> bool:
        """Ask for these sizes, unless the field nearly gives them already. Returns whether it changed."""
        before = len(self._sizes)
        for index in np.argsort(sizes, kind="stable"):
            if sizes[index] < 0.75 * self.at(*points[index]):
                self._points = np.hstack([self._points, self._true(points[index])[:, None]])
                self._sizes = np.append(self._sizes, sizes[index])
                self._growth = np.append(self._growth, self._local_growth)
        return len(self._sizes) > before

    def grade_from_curves(self, slack: float) -> None:
        """Let panels grow gradually from the curves' segments, which would otherwise border slivers."""
        ends = coordinates()[gmsh.model.mesh.getElementsByType(1)[1].reshape(-1, 2)]
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        real = lengths > 1e-6 * self.curvature_floor  # the pole of a sphere is a curve of no length
        self.refine(ends[real].mean(axis=1), np.maximum(slack * lengths[real], self.curvature_floor))
