"""Multiple scattering, a = a_inc + C T a, by GMRES. No matrix is formed, so a product costs order³ a pair."""

import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.jit import kernel, lean_kernel
from bemplugin.multipole.kernels.echo import Echoes, add_echoed
from bemplugin.multipole.kernels.loads import fill_carried
from bemplugin.multipole.kernels.special import place, times
from bemplugin.multipole.kernels.translation import Translations, add_translated
from bemplugin.multipole.kernels.turning import Turns, add_turned, turn_in

ABSORBED, SCATTERED, EXTINGUISHED, FORCE, TORQUE = 0, 1, 2, 3, 6
RADIATED, OUTFLOW, EXCHANGED, PUSH = 9, 10, 11, 12
"""Columns of the loads. The last four are |p|²; that less the others' work; |a†p|; and the sources' force."""

_KRYLOV_LENGTHS = 24, 96, 384, 384, 384  # most scenes end within the first, which then takes little memory


class Responses(NamedTuple):
    entries: Complexes  # (2, all): of T, and of the form whose value is the absorbed power
    starts: Integers  # of each body
    widths: Integers  # of its matrix; 0 for a sphere, which has each degree's same and opposite helicity
    weights: Reals  # (bodies, degrees): 1/|h_l(kR)|, which makes a coefficient a field on the surface


@lean_kernel
def _respond(
    bodies: Responses, form: int, turns: Turns, orders: Integers, a: Complexes, p: Complexes, room: Complexes
) -> None:
    for i in range(len(orders)):
        entries, width, order = bodies.entries[form, bodies.starts[i] :], bodies.widths[i], orders[i]
        for mode in range(p.shape[1]):
            p[i, mode, 0] = p[i, mode, 1] = 0
        if width:
            turn_in(turns, i, order, a[i], room[0], room[2])
            count = order * (order + 2)
            for row in range(2 * count):
                plus, minus, line = 0j, 0j, entries[row * width :]
                for mode in range(count):
                    plus += line[2 * mode] * room[0, mode, 0]
                    minus += line[2 * mode + 1] * room[0, mode, 1]
                room[1, row // 2, row % 2] = plus + minus
            add_turned(turns, i, order, room[1], p[i], room[2])
            continue
        for n in range(1, order + 1):
            same, opposite = entries[2 * n - 2], entries[2 * n - 1]
            for mode in range(place(n, -n), place(n, n) + 1):
                p[i, mode, 0] = same * a[i, mode, 0] + opposite * a[i, mode, 1]
                p[i, mode, 1] = opposite * a[i, mode, 0] + same * a[i, mode, 1]


@lean_kernel
def _weigh(weights: Reals, orders: Integers, a: Complexes, x: Complexes, back: bool) -> None:
    """From the coefficients a to the unknowns x, or back."""
    at = 0
    for i in range(len(orders)):
        for n in range(1, orders[i] + 1):
            weight = 1 / weights[i, n - 1] if back else weights[i, n - 1]
            for mode in range(place(n, -n), place(n, n) + 1):
                for h in range(2):
                    if back:
                        a[i, mode, h] = times(weight, x[at])
                    else:
                        x[at] = times(weight, a[i, mode, h])
                    at += 1


@lean_kernel
def _inner(left: Complexes, right: Complexes) -> complex:
    total = 0j
    for n in range(len(left)):
        total += left[n].conjugate() * right[n]
    return total


@lean_kernel
def _add(factor: complex, vector: Complexes, total: Complexes) -> None:
    for n in range(len(vector)):
        total[n] += factor * vector[n]


@lean_kernel
def _arnoldi(basis: Complexes, step: int, triangle: Complexes, givens: Complexes, rest: Complexes) -> None:
    """basis[step + 1] comes as C T basis[step]. The Krylov space of 1 - C T is the same."""
    vector, column = basis[step + 1], triangle[step]
    for n in range(step + 1):
        column[n] = -_inner(basis[n], vector)
        _add(column[n], basis[n], vector)
    column[step] += 1
    length = math.sqrt(_inner(vector, vector).real)
    for n in range(len(vector)):
        vector[n] = times(-1 / (length + 1e-300), vector[n])
    for n in range(step):
        cos, sin, upper, lower = givens[n, 0], givens[n, 1], column[n], column[n + 1]
        column[n], column[n + 1] = cos.conjugate() * upper + sin * lower, cos * lower - sin * upper
    size = math.hypot(abs(column[step]), length)
    givens[step, 0], givens[step, 1], column[step] = column[step] / size, length / size, size
    rest[step], rest[step + 1] = givens[step, 0].conjugate() * rest[step], -givens[step, 1] * rest[step]


@kernel
def scatter(
    bodies: Responses,
    turns: Turns,
    direct: Translations,
    echoes: Echoes,
    orders_by_drop: Integers,
    incident: Complexes,
    driving: Complexes,
    tolerance: float,
) -> tuple[Reals, tuple[Complexes, ...], int, float]:
    """The loads by drop in order, in units of 1/(2Zk²); a, p, a + p and the absorption's form times a; the
    iterations and the residual.

    `driving` is `incident` with any field that is not the sources' own. Each order starts from the one below.
    """
    count, modes, _ = driving.shape
    loads = np.zeros((len(orders_by_drop), count, PUSH + 3))
    exciting, a, p, spare = driving.copy(), driving.copy(), driving.copy(), driving.copy()
    total, carried = driving.copy(), np.empty((6, modes, 2), np.complex128)
    room, iterations, residual = np.empty((3, modes, 2), np.complex128), 0, 0.0
    for drop in range(len(orders_by_drop) - 1, -1, -1):
        orders, size = orders_by_drop[drop], 0
        above = orders.copy()
        for i in range(count):
            size, above[i] = size + 2 * orders[i] * (orders[i] + 2), orders[i] + 1
        x, rest = np.empty(size, np.complex128), np.empty(size, np.complex128)
        _weigh(bodies.weights, orders, driving, rest, False)
        whole = math.sqrt(_inner(rest, rest).real) + 1e-300
        _weigh(bodies.weights, orders, exciting, x, False)
        for cycle in range(len(_KRYLOV_LENGTHS) + 1):
            _weigh(bodies.weights, orders, a, x, True)
            _respond(bodies, 0, turns, orders, a, p, room)
            exciting = driving.copy()
            add_translated(direct, 2, above, orders, p, exciting, room)
            add_echoed(echoes, above, orders, p, exciting)
            _weigh(bodies.weights, orders, exciting, rest, False)
            _add(-1 + 0j, x, rest)
            residual = math.sqrt(_inner(rest, rest).real) / whole
            if not residual > tolerance or cycle == len(_KRYLOV_LENGTHS):
                break
            length, steps = min(_KRYLOV_LENGTHS[cycle], size), 0
            basis = np.empty((length + 1, size), np.complex128)
            triangle, givens = np.empty((length, length), np.complex128), np.empty((length, 2), np.complex128)
            left = np.full(length + 1, residual * whole + 0j)
            basis[0].fill(0)
            _add(1 / left[0], rest, basis[0])
            while steps < length and abs(left[steps]) > 0.7 * tolerance * whole:
                _weigh(bodies.weights, orders, a, basis[steps], True)
                _respond(bodies, 0, turns, orders, a, p, room)
                spare.fill(0)
                add_translated(direct, 2, orders, orders, p, spare, room)
                add_echoed(echoes, orders, orders, p, spare)
                _weigh(bodies.weights, orders, spare, basis[steps + 1], False)
                _arnoldi(basis, steps, triangle, givens, left)
                steps += 1
            for n in range(steps - 1, -1, -1):
                left[n] /= triangle[n, n]
                _add(-left[n], triangle[n, :n], left)
                _add(left[n], basis[n], x)
            iterations += steps
        _respond(bodies, 1, turns, orders, a, spare, room)
        total = exciting.copy()
        _weigh(bodies.weights, orders, total, x, True)  # the very field that p answers
        for i in range(count):
            row, own = loads[drop, i], p[i].reshape(-1)
            exchanged = _inner(exciting[i].reshape(-1), own)
            row[ABSORBED] = _inner(a[i].reshape(-1), spare[i].reshape(-1)).real
            row[EXTINGUISHED] = -_inner(incident[i].reshape(-1), own).real
            row[SCATTERED], row[RADIATED] = row[EXTINGUISHED] - row[ABSORBED], _inner(own, own).real
            row[OUTFLOW], row[EXCHANGED] = row[RADIATED] + exchanged.real + row[EXTINGUISHED], abs(exchanged)
            _add(1 + 0j, own, total[i].reshape(-1))
            fill_carried(p[i], orders[i], carried)
            for n in range(6):
                row[FORCE + n] = -_inner(total[i].reshape(-1), carried[n].reshape(-1)).real
            for n in range(3):
                row[PUSH + n] = -_inner(incident[i].reshape(-1), carried[n].reshape(-1)).real
    return loads, (exciting, p, total, spare), iterations, residual
