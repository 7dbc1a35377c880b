"""How a surface meets a horizontal plane above or below it."""

from typing import Literal, NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import barycentric, nodes_of

Touch = Literal["point", "edge", "face"]

# Shares of the surface's radius.
_ROUNDING = 1e-6  # a file may hold single precision
_MISFIT = 1e-3  # of curved panels, between their nodes
_HIGH_ORDER_MISFIT = 1e-4

_DEEPER = 16  # a cut so much deeper is four times as wide round a point, and no wider round a line


class Footprint(NamedTuple):
    touch: Touch  # what would lie on the plane
    overlap: float  # how far it may reach through a plane that it only touches
    shortfall: float  # and how far it may stay off one


def _width(points: Reals) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


@per_owner
def footprint(surface: Surface, toward: tuple[float, ...]) -> Footprint:
    """`toward` points at the plane, in the surface's own frame."""
    direction, radius = np.array(toward), surface.ball[1]
    rounding, heights = _ROUNDING * radius, surface.nodes @ direction
    outermost = heights > heights.max() - rounding
    if outermost.all(axis=1).any():
        return Footprint("face", rounding, rounding)
    bulges = surface.nodes - barycentric(nodes_of(surface.map_order)) @ surface.nodes[:, :3]
    if abs(bulges).max() < rounding:
        return Footprint(
            "edge" if _width(surface.nodes[outermost]) > rounding else "point", rounding, rounding
        )
    misfit = _MISFIT * radius
    near = np.flatnonzero(heights.max(axis=1) > heights.max() - 0.1 * radius)
    assert surface.extra_nodes is not None
    patch = Surface(surface.vertices, surface.triangles[near], surface.extra_nodes[near])
    points = patch.positions(nodes_of(24 if len(near) < 1000 else 6)).reshape(-1, 3)
    depths = (points @ direction).max() - points @ direction
    line = _width(points[depths < misfit]) > 0.6 * _width(points[depths < _DEEPER * misfit])
    shortfall = misfit if surface.order <= 2 else _HIGH_ORDER_MISFIT * radius
    return Footprint("edge" if line else "point", misfit, shortfall)
