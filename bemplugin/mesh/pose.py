"""Where a surface stands."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bemplugin.arrays import Complexes, Reals


@dataclass(frozen=True, eq=False)
class Pose:
    """lab = orientation·own + position, where `orientation` may include a mirror."""

    orientation: Reals = field(default_factory=lambda: np.eye(3))
    position: Reals = field(default_factory=lambda: np.zeros(3))

    @cached_property
    def handedness(self) -> float:
        return float(np.sign(np.linalg.det(self.orientation)))

    @cached_property
    def inverse(self) -> "Pose":
        return Pose(self.orientation.T, -self.position @ self.orientation)

    def after(self, first: "Pose") -> "Pose":
        return Pose(self.orientation @ first.orientation, self.points(first.position))

    def points(self, points: Reals) -> Reals:
        return points @ self.orientation.T + self.position

    def pairs(self, pairs: Complexes) -> Complexes:
        """Turn (n, 3, 2, sources) pairs of an electric vector and a magnetic pseudovector."""
        if np.array_equal(self.orientation, np.eye(3)):
            return pairs
        rows = np.ascontiguousarray(pairs).reshape(len(pairs), 3, -1).view(float)
        turned = (self.orientation @ rows).view(complex).reshape(pairs.shape)
        turned[:, :, 1] *= self.handedness
        return turned

    def key(self, length: float) -> bytes:
        """Equal for poses that differ by rounding alone, on a body of this size."""
        return (np.append(self.orientation, self.position / length).round(11) + 0.0).tobytes()


def mirror_at(height: float) -> Pose:
    """In the plane z = height."""
    return Pose(np.diag([1.0, 1.0, -1.0]), np.array([0, 0, 2 * height]))
