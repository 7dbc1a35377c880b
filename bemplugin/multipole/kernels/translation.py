"""One centre's outgoing waves as regular waves about another: a turn, a step along z, and the turn back.

Along z, a scalar wave of degree l gives Σ α_νl ψ_ν, and α follows from h_ν(kd) because derivatives commute
with the step. A vector wave keeps its m and its helicity h, and has the coefficients A + hB.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.jit import inlined, kernel, lean_kernel
from bemplugin.multipole.kernels.special import place, sign_of, times
from bemplugin.multipole.kernels.turning import Turns, add_turned, turn_in, turns_by


class Translations(NamedTuple):
    pairs: Integers  # (pairs, 2): receiver and sender
    orders: Integers  # of each pair's tables
    turns: Turns
    starts: Integers  # of each pair in `axial`
    axial: Complexes  # (entries, 2): A + B and A - B, by m ≥ 0, ν and l


@kernel
def _derivatives(order: int) -> Reals:
    """(3, m, l): the share of degree l - 1 in ∂z ψ_lm; of l - 1 and of l + 1 in (∂x + i∂y) ψ_lm."""
    table = np.zeros((3, order + 1, 2 * order + 3))
    for m in range(order + 1):
        for n in range(m, 2 * order + 3):
            table[0, m, n] = math.sqrt((n * n - m * m) / abs(4 * n * n - 1))
            table[1, m, n] = math.sqrt((n - m) * (n - m - 1) / abs(4 * n * n - 1))
            table[2, m, n] = math.sqrt((n + m + 1) * (n + m + 2) / ((2 * n + 1) * (2 * n + 3)))
    return table


@lean_kernel
def _fill_axial(kd: float, order: int, shares: Reals, alpha: Complexes, axial: Complexes) -> None:
    """`alpha[l, ν]` is room for the scalar coefficients of one m, with ν ≥ l - 1."""
    last, entry = 2 * order + 1, 0
    below, hankel = cmath.exp(1j * kd) / kd, -1j * cmath.exp(1j * kd) / kd
    for v in range(last + 1):
        alpha[0, v] = times(sign_of(v) * math.sqrt(2 * v + 1), hankel)
        below, hankel = hankel, times((2 * v + 1) / kd, hankel) - below
    for m in range(order + 1):
        c, lowest = shares[0, m], max(m, 1)
        if m:
            down, up = shares[1, m - 1], shares[2, m - 1]
            for v in range(m, last - m + 1):
                both = times(down[v + 1], alpha[m - 1, v + 1]) + times(up[v - 1], alpha[m - 1, v - 1])
                alpha[m, v] = times(1 / up[m - 1], both)
            alpha[m, m - 1] = 0
        for n in range(m, order):
            for v in range(n + 1, last - n):
                value = times(c[v], alpha[n, v - 1]) - times(c[v + 1], alpha[n, v + 1])
                if n > m:
                    value += times(c[n], alpha[n - 1, v])
                alpha[n + 1, v] = times(1 / c[n + 1], value)
            alpha[n + 1, n] = -alpha[n, n + 1]
        width = order - lowest + 1
        for n in range(lowest, order + 1):
            for v in range(n, order + 1):
                norm = math.sqrt(v * (v + 1) / (n * (n + 1)))
                beside = times(c[v + 1] / (v + 1), alpha[n, v + 1]) + times(c[v] / v, alpha[n, v - 1])
                a = times(norm, alpha[n, v] + times(kd, beside))
                b = times(norm * kd * m / (v * (v + 1)), 1j * alpha[n, v])
                at, mirrored = (v - lowest) * width + n - lowest, (n - lowest) * width + v - lowest
                axial[entry + at, 0], axial[entry + at, 1] = a + b, a - b
                for h in range(2):
                    axial[entry + mirrored, h] = times(sign_of(n + v), axial[entry + at, h])
        entry += width * width


@kernel
def translations(
    pairs: Integers, wavenumbers: Reals, receivers: Reals, senders: Reals, taken: Integers, sent: Integers
) -> Translations:
    """For receivers and senders up to the orders `taken` and `sent`. The wavenumbers are the receivers'."""
    count, top = len(pairs), 1
    angles, steps = np.zeros((count, 3)), np.empty(count)
    orders, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    for pair in range(count):
        i, j = pairs[pair, 0], pairs[pair, 1]
        x, y = receivers[i, 0] - senders[j, 0], receivers[i, 1] - senders[j, 1]
        across, z = math.hypot(x, y), receivers[i, 2] - senders[j, 2]
        angles[pair, 0], angles[pair, 1] = math.atan2(y, x), math.atan2(across, z)
        steps[pair] = wavenumbers[i] * math.hypot(across, z)
        orders[pair] = n = max(taken[i], sent[j])
        starts[pair + 1], top = starts[pair] + n * n + n * (n + 1) * (2 * n + 1) // 6, max(top, n)
    top = top if count else 0
    axial, alpha = np.empty((starts[-1], 2), np.complex128), np.empty((top + 1, 2 * top + 2), np.complex128)
    shares = _derivatives(top)
    for pair in range(count):
        _fill_axial(steps[pair], orders[pair], shares, alpha, axial[starts[pair] :])
    return Translations(pairs, orders, turns_by(angles, orders), starts, axial)


@inlined
def _step(axial: Complexes, order: int, taken: int, sent: int, back: int, p: Complexes, a: Complexes) -> None:
    """The step back is the transpose with the other helicity, and so is that of -m without transposing."""
    entry = 0
    for m in range(taken + 1):
        lowest = max(m, 1)
        width = order - lowest + 1
        along, across = (width, 1) if back else (1, width)
        for v in range(lowest, taken + 1):
            a0, a1, a2, a3, at = 0j, 0j, 0j, 0j, entry + (v - lowest) * across
            for n in range(lowest, sent + 1):
                same, other = axial[np.uint64(at), back], axial[np.uint64(at), 1 - back]
                up, down = np.uint64(place(n, m)), np.uint64(place(n, -m))
                a0, a1 = a0 + same * p[up, 0], a1 + other * p[up, 1]
                a2, a3 = a2 + other * p[down, 0], a3 + same * p[down, 1]
                at += along
            a[place(v, m), 0], a[place(v, m), 1], a[place(v, -m), 0], a[place(v, -m), 1] = a0, a1, a2, a3
        entry += width * width


@lean_kernel
def add_translated(
    table: Translations,
    ways: int,
    taken: Integers,
    sent: Integers,
    outgoing: Complexes,
    regular: Complexes,
    room: Complexes,
) -> None:
    """With two `ways` the receivers are the senders too. `room` is (3, modes, 2)."""
    for pair in range(len(table.pairs)):
        for back in range(ways):
            i, j = table.pairs[pair, back], table.pairs[pair, 1 - back]
            turn_in(table.turns, pair, sent[j], outgoing[j], room[0], room[2])
            axial = table.axial[table.starts[pair] :]
            _step(axial, table.orders[pair], taken[i], sent[j], back, room[0], room[1])
            add_turned(table.turns, pair, taken[i], room[1], regular[i], room[2])
