"""How far a curved surface reaches up and down."""

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CENTRE, nodes_of

_CANDIDATES, _ZOOMS = 6, 3  # each zoom gains a factor of about ten in height


def _farthest(surface: Surface, direction: Reals) -> Reals:
    grid = nodes_of(8)
    heights = surface.positions(grid) @ direction
    found = []
    for panel in np.argsort(-heights.max(axis=1))[:_CANDIDATES]:
        extra_nodes = None if surface.extra_nodes is None else surface.extra_nodes[[panel]]
        patch = Surface(surface.vertices, surface.triangles[[panel]], extra_nodes)
        best = grid[heights[panel].argmax()]
        for zoom in range(1, _ZOOMS + 1):
            near = np.maximum(np.vstack([best, best + (grid - CENTRE) * 0.35**zoom]), 0)
            near /= np.maximum(near.sum(axis=1, keepdims=True), 1)
            points = patch.positions(near)[0]
            best = near[(points @ direction).argmax()]
        found.append(points[(points @ direction).argmax()])
    return max(found, key=lambda point: point @ direction)


@per_owner
def _ends(surface: Surface, upward: tuple[float, ...]) -> Reals:
    return np.array([_farthest(surface, sign * np.array(upward)) for sign in (-1, 1)])


def lowest_and_highest(surface: Surface, pose: Pose) -> Reals:
    """(2, 3): those two points, in the lab frame."""
    return pose.points(_ends(surface, tuple(pose.orientation[2].tolist())))
