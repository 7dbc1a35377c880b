"""How fast the orders converge, from the geometry; and what is left, from the two orders below the last."""

import math

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.jit import inlined, kernel
from bemplugin.multipole.kernels.scattering import (
    ABSORBED,
    EXTINGUISHED,
    FORCE,
    PUSH,
    RADIATED,
    SCATTERED,
    TORQUE,
)

_SAFETY = 4.0  # with half of it, one in fifteen random clusters of spheres was outside its estimate
_FASTEST_DECAY = 0.1  # a symmetric body or field may skip a degree, so one small change proves little
_SLOWEST_DECAY = 0.95
_SLOWEST_BY_GEOMETRY = 0.8  # beyond it the bodies' contrast sets the rate, and that is measured
_ROUNDING = 1e-11  # relative changes below this say nothing of a rate
_SMALLEST_ABSORPTION = 1e-4  # of the power's scale, as for meshes


@inlined
def _limit_point(radius: float, other: float, distance: float) -> float:
    """Where the images that two spheres make of each other gather: its distance from the first one's centre
    over that one's radius, squared. It is 1 where they touch, and goes on rising as they overlap."""
    if distance <= radius + other:
        return (radius + other) / max(distance, 1e-9 * radius)
    half = (distance * distance + radius * radius - other * other) / (2 * distance * radius)
    return 1 / (half + math.sqrt(max(half * half - 1, 0.0))) ** 2


@kernel
def crowding(centres: Reals, radii: Reals, faces: Reals, points: Reals) -> Reals:
    """(2, bodies): the factor that a body's own order gains, and the slowest among those that it causes."""
    found = np.zeros((2, len(radii)))
    for i in range(len(radii)):
        x, y, z = centres[i, 0], centres[i, 1], centres[i, 2]
        for height in (z - faces[i, 0], faces[i, 1] - z):
            if height < math.inf:
                found[0, i] = max(found[0, i], _limit_point(radii[i], radii[i], 2 * height))
        for j in range(len(radii) + len(points)):
            if j != i:
                there, radius = (centres[j], radii[j]) if j < len(radii) else (points[j - len(radii)], 0.0)
                distance = math.sqrt((there[0] - x) ** 2 + (there[1] - y) ** 2 + (there[2] - z) ** 2)
                found[0, i] = max(found[0, i], _limit_point(radii[i], radius, distance))
                if radius:
                    found[1, i] = max(found[1, i], _limit_point(radius, radii[i], distance))
    return found


@inlined
def _size(upper: Reals, lower: Reals, quantity: int) -> float:
    """Of the difference in P_abs, in P_sca or P_ext, in force, in torque, or in the sources' force."""
    if quantity == 0:
        return abs(upper[ABSORBED] - lower[ABSORBED])
    if quantity == 1:
        return max(abs(upper[SCATTERED] - lower[SCATTERED]), abs(upper[EXTINGUISHED] - lower[EXTINGUISHED]))
    first, total = (FORCE, TORQUE, PUSH)[quantity - 2], 0.0
    for n in range(first, first + 3):
        total += (upper[n] - lower[n]) ** 2
    return math.sqrt(total)


@kernel
def estimate(
    values: Reals, momenta: Reals, radii: Reals, crowded: Reals, residual: float
) -> tuple[Reals, Reals, Reals, float]:
    """Natural scales, errors, each body's worst relative error, and the slowest decay that matters.

    `momenta` are the force of a watt. The scales follow those of `observables/scales.py`.
    """
    count, none, slowest, worst = len(radii), np.zeros(values.shape[2]), _FASTEST_DECAY, 0.0
    scales, errors, relative = np.empty((count, 3)), np.empty((count, 4)), np.zeros(count)
    for i in range(count):
        top, middle, low = values[0, i], values[1, i], values[2, i]
        power = max(_size(top, none, 0), _size(top, none, 1), 0.1 * top[RADIATED])
        force = max(_size(top, none, 2), 0.1 * _size(top, none, 4), 0.05 * power * momenta[i])
        torque = max(_size(top, none, 3), force * radii[i])
        scales[i, 0], scales[i, 1], scales[i, 2] = power, force, torque
        against = max(_size(top, none, 0), _SMALLEST_ABSORPTION * power), power, force, torque
        last, before = 0.0, _ROUNDING
        for quantity in range(4):
            last = max(last, _size(top, middle, quantity) / (against[quantity] + 1e-300))
            before = max(before, _size(middle, low, quantity) / (against[quantity] + 1e-300))
        expected = max(_FASTEST_DECAY, min(max(crowded[0, i], crowded[1, i]), _SLOWEST_BY_GEOMETRY))
        decay = max(expected, min(last / before, _SLOWEST_DECAY))
        for quantity in range(4):
            change = max(_size(top, middle, quantity), expected * _size(middle, low, quantity))
            unsolved = residual * (against[quantity] if quantity else _size(top, none, 0))
            errors[i, quantity] = _SAFETY * change * decay / (1 - decay) + unsolved
            relative[i] = max(relative[i], errors[i, quantity] / (against[quantity] + 1e-300))
        if relative[i] > worst:
            worst, slowest = relative[i], decay
    return scales, errors, relative, slowest
