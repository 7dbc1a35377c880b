"""Bodies as the fluid and each other meet them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.spatial import ConvexHull

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.contact import distance, gap
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import nodes_of
from bemplugin.motion.stokes.resistance import Resistance, resistance
from bemplugin.motion.wall import sphere_resistance

_HULL_POINTS = 6000  # they follow a sphere to 5e-4 of its radius


@per_owner
def _unbounded_resistance(surface: Surface) -> Resistance:
    return resistance(surface, np.zeros(3))


@dataclass(frozen=True, eq=False)
class Solid:
    """A surface inside this ball; with no surface, the ball itself."""

    centre: Reals
    radius: float
    surface: Surface | None = None

    @classmethod
    def within(cls, surface: Surface) -> "Solid":
        return cls(*surface.ball, surface)

    def resistance(self, over_wall: Pose | None = None) -> Resistance:
        """About its own origin: on its own axes, or on the lab's in this pose over the wall z = 0."""
        if self.surface is not None and over_wall:
            placed = self.surface.transformed(over_wall.orientation, over_wall.position)
            return resistance(placed, over_wall.position, wall=True)
        if self.surface is not None:
            return _unbounded_resistance(self.surface)
        if over_wall is None:
            return sphere_resistance(self.radius).about(-self.centre)
        centre = over_wall.points(self.centre)
        return sphere_resistance(self.radius, centre[2] - self.radius).about(over_wall.position - centre)

    @cached_property
    def hull(self) -> Reals:
        """(n, 4): the centres and radii of balls with the same convex hull."""
        if self.surface is None:
            return np.append(self.centre, self.radius)[None]
        cuts = max(2, round(np.sqrt(2 * _HULL_POINTS / len(self.surface)))) if self.surface.order > 1 else 1
        points = self.surface.positions(nodes_of(cuts)).reshape(-1, 3)
        unit = (points - self.centre) / self.radius
        # Joggling lets a flat sheet have a hull too.
        kept = np.unique(unit.round(9), axis=0, return_index=True)[1]
        return np.pad(points[kept[ConvexHull(unit[kept], qhull_options="QJ").vertices]], [(0, 0), (0, 1)])

    @property
    def thickness(self) -> float:
        return 2 * self.radius if self.surface is None else 2 * abs(self.surface.volume) / self.surface.area

    def distance(self, points: Reals) -> Reals:
        if self.surface is None:
            return norm(points - self.centre, axis=1) - self.radius
        return distance(self.surface, points)


class Contact(NamedTuple):
    gap: float  # zero or less where the two touch
    point: Reals  # on the line across the gap
    normal: Reals  # the way in which the first must move to widen it


def _away_from(solid: Solid, point: Reals, nudge: float) -> Reals:
    ahead, behind = solid.distance(point + nudge * np.vstack([np.eye(3), -np.eye(3)])).reshape(2, 3)
    return (ahead - behind) / (norm(ahead - behind) or 1.0)


def contact(first: Solid, pose: Pose, second: Solid, second_pose: Pose) -> Contact:
    """Where the two are nearest, in the lab frame."""
    if first.surface is not None and second.surface is None:
        width, point, normal = contact(second, second_pose, first, pose)
        return Contact(width, point, -normal)
    relative = second_pose.inverse.after(pose)
    if first.surface is None:
        point = relative.points(first.centre)
        width = float(second.distance(point[None])[0]) - first.radius
        if second.surface is None:
            normal = (point - second.centre) / norm(point - second.centre)
        else:
            normal = _away_from(second, point, (width + first.radius) / 20)
    else:
        assert second.surface is not None
        width, point = gap(
            first.surface.quadratic.transformed(relative.orientation, relative.position), second.surface
        )
        normal = _away_from(second, point, width / 4)
    return Contact(width, second_pose.points(point), second_pose.orientation @ normal)
