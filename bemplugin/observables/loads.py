"""Power, force and torque on one surface."""

from dataclasses import dataclass, replace

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.pose import Pose


@dataclass(frozen=True)
class Loads:
    """SI values, with the axis of sources, or of their `Pairs`, first. NaN where a value is not defined."""

    p_abs: Reals
    p_sca: Reals
    force: Reals  # (sources, 3)
    torque: Reals  # (sources, 3), about the frame's origin

    @property
    def p_ext(self) -> Reals:
        return self.p_abs + self.p_sca

    def defined_as(self, other: "Loads") -> "Loads":
        """With NaN wherever the other has it."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Loads(*(np.where(np.isnan(theirs), np.nan, ours) for ours, theirs in pairs))

    def about(self, origin: Reals) -> "Loads":
        return replace(self, torque=self.torque - np.cross(origin, self.force))

    def turned(self, pose: Pose) -> "Loads":
        """Along the lab's axes, with the torque still about the same point."""
        return replace(
            self,
            force=self.force @ pose.orientation.T,
            torque=pose.handedness * self.torque @ pose.orientation.T,
        )
