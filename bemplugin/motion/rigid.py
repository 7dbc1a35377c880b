"""Rigid motions. Six numbers are a force and a torque, or a velocity and an angular velocity."""

import numpy as np

from bemplugin.arrays import Reals


def cross_matrices(vectors: Reals) -> Reals:
    """(..., 3, 3): [v] with [v] w = v × w."""
    return np.cross(np.eye(3), vectors[..., None, :])


def carried(offsets: Reals) -> Reals:
    """(..., 6, 6): from a body's motion at one point to its motion at a point this far from it."""
    maps = np.tile(np.eye(6), (*offsets.shape[:-1], 1, 1))
    maps[..., :3, 3:] = -cross_matrices(offsets)
    return maps


def shifted(resistance: Reals, offset: Reals) -> Reals:
    back = carried(-offset)
    return back.T @ resistance @ back
