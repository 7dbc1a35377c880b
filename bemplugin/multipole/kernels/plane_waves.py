"""Sums of plane waves about any point: e_h exp(ik·r) = Σ 4π i^l Y_lmh(θ) exp(-imφ) A_lmh."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.jit import kernel
from bemplugin.multipole.kernels.special import place
from bemplugin.multipole.kernels.turning import add_turned, turns_of


class Rings(NamedTuple):
    """Plane waves in runs of one polar angle, in a frame of their own."""

    frame: Reals  # (1, 3, 3): its axes as columns
    starts: Integers  # of each ring among the waves
    across: Reals  # (rings,): q
    along: Complexes  # kz
    heights: Reals  # where the phase is zero
    angular: Complexes  # (rings, modes, 2): 4π i^l Y
    bearings: Complexes  # (waves,): exp(iφ)
    amplitudes: Complexes  # (waves, 2), by helicity


@kernel
def add_plane_waves(
    rings: Rings, factor: complex, offsets: Reals, chosen: Integers, orders: Integers, regular: Complexes
) -> None:
    """About the chosen centres, at `offsets` from the waves' origin in the lab frame."""
    top = orders.max()
    upright = rings.frame[0, 0, 0] == 1 and rings.frame[0, 2, 2] == 1
    turns = turns_of(rings.frame, np.full(1, 0 if upright else top))
    sums, own = np.empty((2 * top + 1, 2), np.complex128), np.empty(regular.shape[1:], np.complex128)
    point = np.empty(3)
    for i in chosen:
        order = orders[i]
        for axis in range(3):
            point[axis] = 0
            for lab in range(3):
                point[axis] += offsets[i, lab] * rings.frame[0, lab, axis]
        own.fill(0)
        target = regular[i] if upright else own
        for ring in range(len(rings.across)):
            sums.fill(0)
            for wave in range(rings.starts[ring], rings.starts[ring + 1]):
                bearing = rings.bearings[wave]
                angle = rings.across[ring] * (bearing.real * point[0] + bearing.imag * point[1])
                phase = complex(math.cos(angle), math.sin(angle))
                plus, minus, turn = (
                    phase * rings.amplitudes[wave, 0],
                    phase * rings.amplitudes[wave, 1],
                    1 + 0j,
                )
                sums[0, 0] += plus
                sums[0, 1] += minus
                for m in range(1, order + 1):
                    turn *= bearing
                    sums[2 * m, 0] += turn.conjugate() * plus
                    sums[2 * m, 1] += turn.conjugate() * minus
                    sums[2 * m - 1, 0] += turn * plus
                    sums[2 * m - 1, 1] += turn * minus
            phase = factor * cmath.exp(1j * rings.along[ring] * (point[2] - rings.heights[ring]))
            for m in range(-order, order + 1):
                row = 2 * abs(m) - (m < 0)
                plus, minus = phase * sums[row, 0], phase * sums[row, 1]
                for n in range(max(1, abs(m)), order + 1):
                    target[place(n, m), 0] += rings.angular[ring, place(n, m), 0] * plus
                    target[place(n, m), 1] += rings.angular[ring, place(n, m), 1] * minus
        if not upright:
            add_turned(turns, 0, order, own, regular[i], sums)
