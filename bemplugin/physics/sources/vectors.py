"""Directions and polarisations as users type them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError

# Two unit vectors typed with three digits are perpendicular to within 2e-3.
_ROUNDING = 5e-3


def unit(vector: ArrayLike, name: str) -> Array:
    values = np.asarray(vector)
    largest = np.abs(values).max()
    if largest == 0:
        raise InputError(f"{name} must not be zero")
    values = values / largest
    return values / np.linalg.norm(values)


def transverse(vector: ArrayLike, direction: Reals, name: str) -> Array:
    """`vector` normalised and perpendicular to the unit `direction`, from which only rounding may part it."""
    vector = unit(vector, name)
    along = vector @ direction
    if abs(along) > 1 - _ROUNDING**2:
        raise InputError(f"{name} lies along the direction of travel; it must be perpendicular to it")
    if abs(along) > _ROUNDING:
        raise InputError(
            f"{name} must be perpendicular to the direction of travel, "
            f"but leans {math.degrees(math.asin(abs(along))):.3g}° toward it"
        )
    return unit(vector - along * direction, name)


def frame(direction: Reals) -> Reals:
    """Rows x′, y′, z′: the lab axes after the shortest turn of z onto `direction` (about x, for -z)."""
    x, y, z = direction
    sine = math.hypot(x, y)
    pivot = np.array([-y / sine, x / sine, 0.0]) if sine else np.array([1.0, 0.0, 0.0])
    first = z * np.array([1.0, 0.0, 0.0]) + (1 - z) * pivot[0] * pivot - np.array([0.0, 0.0, x])
    return np.array([first, np.cross(direction, first), direction])
