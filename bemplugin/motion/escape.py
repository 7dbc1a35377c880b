"""How strongly and how deeply a trap holds a body along one line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from bemplugin.arrays import Reals

_FIRST_STRIDE = 0.3  # in 1/k: ten to a period of a standing wave
_MOST_POINTS = 60
_FADED = 2e-3  # of the greatest force
_SMOOTH, _ROUGH = (
    0.01,
    0.06,
)  # of the same: how far the last points miss the next, to lengthen or shorten strides


class Barrier(NamedTuple):
    """The greatest restoring force on the way out, and the work up to where that force ends. With errors."""

    force: float
    force_error: float
    work: float
    work_error: float
    width: float


def _measured(distances: Reals, forces: Reals) -> Reals:
    curve = CubicSpline(distances, forces)
    fine = np.interp(
        np.linspace(0, len(distances) - 1, 40 * len(distances)), range(len(distances)), distances
    )
    end = fine[curve.antiderivative()(fine).argmax()]
    return np.array([curve(fine).max(), curve.integrate(0, end), end])


def _one_way(
    restoring: Callable[[float], float],
    clearance: Callable[[float], float],
    wave_length: float,
    rival: Barrier | None,
) -> Barrier | None:
    """None if something is in the way, or if both the force and the work pass the `rival`'s."""
    distances, forces, stride = [0.0], [0.0], _FIRST_STRIDE * wave_length
    for _ in range(_MOST_POINTS):
        room = clearance(distances[-1])
        if room < 0.05 * wave_length * _FIRST_STRIDE:
            return None
        stride = min(stride, 0.6 * room)
        distances.append(distances[-1] + stride)
        forces.append(restoring(distances[-1]))
        if np.isnan(forces[-1]):
            return None
        if forces[-1] <= forces[-2] and len(forces) < 5 and stride > 1e-3 * wave_length:
            distances, forces, stride = [0.0], [0.0], distances[-1] / 8  # a narrow trap
        elif forces[-1] <= 0 or (forces[-1] < _FADED * max(forces) and len(forces) > 4):
            break
        elif rival and max(forces) > rival.force and np.trapezoid(forces, distances) > 1.05 * rival.work:
            return None
        elif len(forces) > 3:
            foreseen = np.polyfit(np.subtract(distances[-4:-1], distances[-1]) / stride, forces[-4:-1], 2)[-1]
            miss = abs(foreseen - forces[-1]) / max(forces)
            stride *= 1.5 if miss < _SMOOTH else 0.7 if miss > _ROUGH else 1
    if len(forces) < 3:
        return Barrier(0.0, abs(forces[-1]), 0.0, abs(forces[-1]) * stride, 0.0)
    x, f = np.array(distances), np.array(forces)
    fewer = np.unique([*range(0, len(x), 2), len(x) - 1])
    fine, coarse = _measured(x, f), _measured(x[fewer], f[fewer])
    # Halving a spline's strides gains sixteen times; count on four. A tail falls as 1/x² or faster.
    errors = abs(fine - coarse) / 4 + [0, max(f[-1], 0) * x[-1], 0]
    return Barrier(fine[0], errors[0], fine[1], errors[1], fine[2])


def barrier(
    force: Callable[[float], float], clearance: Callable[[float], float], wave_length: float
) -> Barrier | None:
    """The lesser force and the lesser work of the two ways out; None if both are blocked.

    `force` is along the line, at a distance from the equilibrium, and NaN where something is in the way.
    """
    ahead = _one_way(lambda x: -force(x), clearance, wave_length, None)
    behind = _one_way(lambda x: force(-x), lambda x: clearance(-x), wave_length, ahead)
    if not (ahead and behind):
        return ahead or behind
    return Barrier(*min(ahead[:2], behind[:2]), *min(ahead[2:], behind[2:]))
