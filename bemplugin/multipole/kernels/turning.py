"""Coefficients in a turned frame. The turn Rz(α) Ry(β) Rz(γ) acts as exp(-imα) d^l_mn(β) exp(-inγ)."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.jit import inlined, kernel, lean_kernel
from bemplugin.multipole.kernels.special import place, roots_to, sign_of, times


class Turns(NamedTuple):
    starts: Integers  # of each turn in `wigner`
    wigner: Reals  # d^l_mn(β), by l, m and n
    spins: Complexes  # (turns, 2, order + 1): exp(imα) and exp(imγ)


@inlined
def _middle(degree: int) -> int:
    """Where d^l_00 lies."""
    return degree * (4 * degree * degree - 1) // 3 + 2 * degree * (degree + 1)


@lean_kernel
def _fill_wigner(beta: float, order: int, roots: Reals, d: Reals) -> None:
    cos, sin = math.cos(beta), math.sin(beta)
    d[0] = 1.0
    for n in range(1, order + 1):
        here, last, before, width = _middle(n), _middle(n - 1), _middle(max(n - 2, 0)), 2 * n + 1
        top, edge = last + (n - 1) * (width - 2), -math.sqrt(n * (n - 0.5)) * sin
        for s in range(-n, n + 1):
            if abs(s) == n:
                value = (1 + cos * s / n) / 2 * d[top + s - s // n]
            else:
                value = edge / roots[n, abs(s)] * d[top + s]
            d[here + n * width + s] = d[here - s * width - n] = value
            d[here + s * width + n] = d[here - n * width - s] = sign_of(n - s) * value
        if n == 1:
            d[here] = cos
            continue
        for m in range(n):
            for s in range(-m, m + 1):
                value = (2 * n - 1) * (n * (n - 1) * cos - m * s) * d[last + m * (width - 2) + s]
                if m < n - 1:
                    value -= n * roots[n - 1, m] * roots[n - 1, abs(s)] * d[before + m * (width - 4) + s]
                value /= (n - 1) * roots[n, m] * roots[n, abs(s)]
                d[here + m * width + s] = d[here - s * width - m] = value
                d[here + s * width + m] = d[here - m * width - s] = sign_of(m - s) * value


@kernel
def turns_by(angles: Reals, orders: Integers) -> Turns:
    """For rows of α, β and γ, each up to its own order."""
    starts, top = np.zeros(len(orders) + 1, np.int64), 0
    for turn, order in enumerate(orders):
        starts[turn + 1], top = starts[turn] + _middle(order) + 2 * order * (order + 1) + 1, max(top, order)
    wigner, spins = np.empty(starts[-1]), np.empty((len(orders), 2, top + 1), np.complex128)
    roots = roots_to(top)
    for turn, order in enumerate(orders):
        _fill_wigner(angles[turn, 1], order, roots, wigner[starts[turn] :])
        for which in range(2):
            step, spins[turn, which, 0] = cmath.exp(1j * angles[turn, 2 * which]), 1
            for m in range(order):
                spins[turn, which, m + 1] = step * spins[turn, which, m]
    return Turns(starts, wigner, spins)


@kernel
def turns_of(rotations: Reals, orders: Integers) -> Turns:
    """γ makes up for any error in α, which has no one value at a pole."""
    angles = np.empty((len(orders), 3))
    for turn in range(len(orders)):
        r = rotations[turn]
        alpha = math.atan2(r[1, 2], r[0, 2])
        cos, sin = math.cos(alpha), math.sin(alpha)
        angles[turn, 0], angles[turn, 1] = alpha, math.atan2(math.hypot(r[0, 2], r[1, 2]), r[2, 2])
        angles[turn, 2] = math.atan2(cos * r[1, 0] - sin * r[0, 0], cos * r[1, 1] - sin * r[0, 1])
    return turns_by(angles, orders)


@inlined
def _spin(spins: Complexes, turn: int, which: int, m: int) -> complex:
    value = spins[turn, which, abs(m)]
    return value if m >= 0 else value.conjugate()


@lean_kernel
def turn_in(turns: Turns, turn: int, order: int, lab: Complexes, own: Complexes, row: Complexes) -> None:
    """Set `own` to the coefficients in the turned frame. `row` is room for one degree."""
    starts, wigner, spins = turns
    for n in range(1, order + 1):
        width, first = 2 * n + 1, place(n, -n)
        for m in range(width):
            spin = times(sign_of(m), _spin(spins, turn, 0, m - n))
            row[m, 0], row[m, 1] = spin * lab[first + m, 0], spin * lab[first + m, 1]
        for s in range(width):  # d_ms = (-1)^(m-s) d_sm
            plus, minus, d = 0j, 0j, wigner[starts[turn] + _middle(n) + (s - n) * width - n :]
            for m in range(width):
                plus, minus = plus + times(d[m], row[m, 0]), minus + times(d[m], row[m, 1])
            spin = times(sign_of(s), _spin(spins, turn, 1, s - n))
            own[first + s, 0], own[first + s, 1] = spin * plus, spin * minus


@lean_kernel
def add_turned(turns: Turns, turn: int, order: int, own: Complexes, lab: Complexes, row: Complexes) -> None:
    """The way back, added to `lab`."""
    starts, wigner, spins = turns
    for n in range(1, order + 1):
        width, first = 2 * n + 1, place(n, -n)
        for s in range(width):
            spin = _spin(spins, turn, 1, n - s)
            row[s, 0], row[s, 1] = spin * own[first + s, 0], spin * own[first + s, 1]
        for m in range(width):
            plus, minus, d = 0j, 0j, wigner[starts[turn] + _middle(n) + (m - n) * width - n :]
            for s in range(width):
                plus, minus = plus + times(d[s], row[s, 0]), minus + times(d[s], row[s, 1])
            spin = _spin(spins, turn, 0, n - m)
            lab[first + m, 0] += spin * plus
            lab[first + m, 1] += spin * minus
