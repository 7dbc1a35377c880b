"""The loads on some bodies as a function of their free coordinates, with its slopes and its symmetries.

A coordinate is a shift, or a turn times the body's radius, so every one is a length and every load a force.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Array, Reals
from bemplugin.motion.kernels.mobility import inverse

STEP = 1e-2  # of the length over which the force changes; the error is its square
NO_FORCE = 1e-3  # of its natural scale: zero to the accuracy of a mesh
_EXACT = 1e-5  # of the same: a shift leaves a mesh as it was, so only the solver's residual remains


class Places(NamedTuple):
    positions: Reals  # (bodies, 3): of the points that torques are about
    turns: Reals  # (bodies, 3, 3)

    def moved(self, motions: Reals) -> "Places":
        """By a shift and a rotation vector each."""
        return Places(
            self.positions + motions[:, :3], Rotation.from_rotvec(motions[:, 3:]).as_matrix() @ self.turns
        )


class Axis(NamedTuple):
    point: Reals
    direction: Reals  # a unit vector


@dataclass(frozen=True)
class Landscape:
    loads: Callable[[Places], tuple[Reals, float]]  # (bodies, 6), and the natural scale of the force
    nearby: Callable[
        [Places], Reals
    ]  # the same just beside the last such place, smooth enough to differentiate
    clearance: Callable[[Places], float]  # the narrowest gap beside any of the bodies
    mobility: Callable[[Places], Reals] | None  # None will do for one body that does not turn
    free: Array  # (bodies, 6)
    radii: Reals
    spheres: Array  # (bodies,): which look the same however they are turned
    wave_length: float  # 1/k
    axes: Sequence[Axis] = ()  # about which the light and the fixed bodies might be symmetric

    @cached_property
    def lengths(self) -> Reals:
        """Each coordinate's metres to a metre or radian."""
        return np.where(np.arange(6) < 3, 1.0, self.radii[:, None])[self.free]

    @cached_property
    def turning(self) -> Array:
        return np.nonzero(self.free)[1] >= 3

    @cached_property
    def idle(self) -> Array:
        """The turns of spheres, on which nothing depends."""
        return self.turning & self.spheres[np.nonzero(self.free)[0]]

    def motions(self, move: Reals) -> Reals:
        motions = np.zeros(self.free.shape)
        motions[self.free] = move / self.lengths
        return motions

    def largest(self, values: Reals) -> float:
        """Of the norms of each body's share of these coordinates."""
        return float(np.sqrt(np.bincount(np.nonzero(self.free)[0], values**2).max()))

    def forces(self, places: Places) -> tuple[Reals, float]:
        loads, scale = self.loads(places)
        return loads[self.free] / self.lengths, scale

    def free_mobility(self, places: Places) -> Reals:
        """With the other coordinates held."""
        if self.mobility is None:
            return np.eye(len(self.lengths))
        free = np.ix_(self.free.ravel(), self.free.ravel())
        return inverse(inverse(self.mobility(places))[free]) * np.outer(self.lengths, self.lengths)

    def steps(self, clearance: float) -> Reals:
        step = STEP * min(self.wave_length, clearance)
        return np.where(self.turning, np.minimum(step, STEP * self.lengths), step)

    def slopes(self, function: Callable[[Places], Reals], places: Places, steps: Reals) -> Reals:
        """(..., coordinates), by central differences."""
        found = [
            (function(places.moved(self.motions(nudge))) - function(places.moved(self.motions(-nudge))))
            / (2 * nudge.sum())
            for nudge in np.diag(steps)[~self.idle]
        ]
        slopes = np.zeros((*found[0].shape, len(steps)))
        slopes[..., ~self.idle] = np.stack(found, axis=-1)
        return slopes

    def about(self, axis: Axis, places: Places) -> Reals:
        """The coordinates' rates when all turn together at a radian a second."""
        spins = np.broadcast_to(axis.direction, places.positions.shape)
        return np.hstack([np.cross(spins, places.positions - axis.point), spins])[self.free] * self.lengths

    def symmetries(self, start: Places) -> tuple[Axis | None, Reals]:
        """The axis about which all the bodies can turn, and the shifts (n, coordinates) that they can make
        together, without any change to their loads."""
        # Somewhere in general position, since a body on a beam's axis would pass any such test.
        size = 30 * self.steps(self.clearance(start))
        here = start.moved(self.motions(size * np.random.default_rng(0).uniform(-0.5, 0.5, len(size))))
        free_axes = np.eye(3)[self.free[0, :3]]
        shifts = free_axes if len(self.radii) > 1 else free_axes[:0]
        held = np.eye(3)[~self.free[0, :3]]
        axes = [axis for axis in self.axes if norm(np.cross(held, axis.direction)) < 1e-9]
        if not axes and not len(shifts):
            return None, np.empty((0, len(size)))
        (loads, scale), clearance = self.loads(here), self.clearance(here)

        def unchanged(there: Places, turn: Reals, tolerance: float) -> bool:
            if not np.isclose(self.clearance(there), clearance, rtol=1e-2, atol=0):
                return False
            expected = (loads.reshape(-1, 3) @ turn.T).reshape(-1, 6)[self.free] / self.lengths
            # Weak forces must agree too, or bodies far apart would seem symmetric in any light.
            return bool(
                norm(self.forces(there)[0] - expected)
                < min(tolerance * scale, 0.03 * norm(expected) + _EXACT * scale)
            )

        def turns_freely(axis: Axis) -> bool:
            turn = Rotation.from_rotvec(axis.direction).as_matrix()
            positions = axis.point + (here.positions - axis.point) @ turn.T
            return unchanged(
                Places(positions, turn @ here.turns if self.turning.any() else here.turns), turn, NO_FORCE
            )

        far = 7 * self.wave_length  # about a wavelength, and no period of a standing wave
        kept = [
            np.tile(np.append(shift, np.zeros(3)), (len(self.radii), 1))[self.free]
            for shift in shifts
            if unchanged(Places(here.positions + far * shift, here.turns), np.eye(3), _EXACT)
        ]
        return next(filter(turns_freely, axes), None), np.reshape(kept, (-1, len(size)))
