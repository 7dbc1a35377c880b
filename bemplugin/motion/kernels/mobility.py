"""The mobility of several bodies of any shape, about their centres of mobility.

Each has its own exact mobility, and meets the others and the wall as a sphere would. The matrix is a
Rotne-Prager matrix, plus what each body has beyond its sphere's, with lubrication added to the inverse.
No part is indefinite, so the whole is positive definite wherever the bodies are.
"""

import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.jit import inlined, kernel
from bemplugin.motion.kernels.spheres import between

# Gaps, in radii. Below the first, real surfaces are rough; past the second, lubrication is below 1e-6.
NEAREST, FARTHEST = 1e-3, 30.0
_HELD = 1e30  # times its drag: such a coordinate moves by rounding errors, and M stays definite


class Packed(NamedTuple):
    """The moving bodies, on their own axes, for unit viscosity."""

    centres: Reals  # (bodies, 3): of mobility, from the point that positions refer to
    radii: Reals  # of the spheres that stand for them
    beyond: Reals  # (bodies, 6, 6): own mobility less that sphere's
    transfers: Reals  # (bodies, 6, 6): own resistance times that sphere's mobility
    hulls: Reals  # (points, 4): balls, from the centre of mobility, whose convex hull is the body's
    firsts: Integers  # (bodies + 1,): each body's rows of `hulls`
    lubrication: Reals  # wall.lubrication_table, or no rows if there is no wall
    held: Integers  # the rows of M that are shifts along an axis that is not free


@kernel
def turns_of(state: Reals) -> Reals:
    """The rotation matrices, from rows of a position and a quaternion with its scalar first."""
    turns = np.empty((len(state), 3, 3))
    for n in range(len(state)):
        w, v = state[n, 3], state[n, 4:]
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            turns[n, i, i] = 1 - 2 * (v[j] ** 2 + v[k] ** 2)
            turns[n, i, j] = 2 * (v[i] * v[j] - w * v[k])
            turns[n, j, i] = 2 * (v[i] * v[j] + w * v[k])
    return turns


@inlined
def turned(turn: Reals, v: Reals) -> tuple[float, float, float]:
    return (
        turn[0, 0] * v[0] + turn[0, 1] * v[1] + turn[0, 2] * v[2],
        turn[1, 0] * v[0] + turn[1, 1] * v[1] + turn[1, 2] * v[2],
        turn[2, 0] * v[0] + turn[2, 1] * v[1] + turn[2, 2] * v[2],
    )


@inlined
def lowest(bodies: Packed, body: int, turn: Reals) -> tuple[float, int]:
    """How far the body reaches below its centre, and with which ball of its hull."""
    depth, found, hulls = -math.inf, 0, bodies.hulls
    for n in range(bodies.firsts[body], bodies.firsts[body + 1]):
        below = hulls[n, 3] - turn[2, 0] * hulls[n, 0] - turn[2, 1] * hulls[n, 1] - turn[2, 2] * hulls[n, 2]
        if below > depth:
            depth, found = below, n
    return depth, found


@kernel
def _transformed(outer: Reals, inner: Reals) -> Reals:
    """outer · inner · outerᵀ."""
    return outer @ inner @ outer.T


@kernel
def inverse(matrix: Reals) -> Reals:
    """Of a positive definite matrix, scaled first since metres and radians would mislead the pivoting."""
    scales = 1 / np.sqrt(np.diag(matrix))
    both = np.outer(scales, scales)
    return np.ascontiguousarray(np.linalg.inv(matrix * both)) * both


@inlined
def _both(turn: Reals) -> Reals:
    both = np.zeros((6, 6))
    for i in range(3):
        for j in range(3):
            both[i, j] = both[3 + i, 3 + j] = turn[i, j]
    return both


@inlined
def _add_block(M: Reals, body: int, block: Reals) -> None:
    for i in range(6):
        for j in range(6):
            M[6 * body + i, 6 * body + j] += block[i, j]


@inlined
def _lubrication(table: Reals, gap: float, radius: float) -> Reals:
    place = math.log(gap / (radius * NEAREST)) / math.log(FARTHEST / NEAREST) * (len(table) - 1)
    row = max(0, min(int(place), len(table) - 2))
    share, excess = min(place - row, 1.0), np.empty((6, 6))
    for i in range(6):
        for j in range(6):
            unit = (1 - share) * table[row, i, j] + share * table[row + 1, i, j]
            excess[i, j] = unit * radius ** (1 + i // 3 + j // 3)
    return excess


@kernel
def mobility(bodies: Packed, centres: Reals, turns: Reals) -> Reals:
    """(6 bodies, 6 bodies). The wall, if any, is at z = 0."""
    wall, spheres, gaps = len(bodies.lubrication) > 0, centres.copy(), np.empty(len(centres))
    for n in range(len(centres) if wall else 0):
        radius, depth = bodies.radii[n], lowest(bodies, n, turns[n])[0]
        gap = max(centres[n, 2] - depth, 0.0)
        # The sphere touches the wall when the body does, and far from the wall it has the body's centre.
        gaps[n] = max(gap * (gap + depth) / (gap + radius), NEAREST * radius)
        spheres[n, 2] = radius + gaps[n]
    M = between(spheres, bodies.radii, spheres, bodies.radii, wall)
    for n in range(len(centres)):
        _add_block(M, n, _transformed(_both(turns[n]), bodies.beyond[n]))
    if not wall and not len(bodies.held):
        return M
    R = inverse(M)
    for n in range(len(centres) if wall else 0):
        transfer = _transformed(_both(turns[n]), bodies.transfers[n])
        _add_block(R, n, _transformed(transfer, _lubrication(bodies.lubrication, gaps[n], bodies.radii[n])))
    for row in bodies.held:
        R[row, row] *= _HELD
    return inverse(R)
