"""Wigner's and Bessel's functions, by recurrences that stay stable at any order."""

import cmath
import math

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.jit import inlined, kernel


@inlined
def place(degree: int, m: int) -> int:
    return degree * (degree + 1) + m - 1


@inlined
def times(real: float, value: complex) -> complex:
    """Two products, where Numba's own would take four."""
    return complex(real * value.real, real * value.imag)


@inlined
def sign_of(power: int) -> float:
    return 1.0 - 2.0 * (power & 1)


@kernel
def roots_to(order: int) -> Reals:
    """√(l² - m²), for 0 ≤ m ≤ l ≤ order."""
    roots = np.zeros((order + 1, order + 1))
    for n in range(order + 1):
        for m in range(n):
            roots[n, m] = math.sqrt(n * n - m * m)
    return roots


@kernel
def angular_functions(cosines: Complexes, sines: Complexes, order: int) -> Complexes:
    """(angles, modes, 3): √((2l+1)/4π) d^l_ms(θ) for s = 1, -1 and 0. An evanescent wave's θ is complex."""
    table, roots = np.empty((len(cosines), order * (order + 2), 3), np.complex128), roots_to(order)
    for at in range(len(cosines)):
        cos, sin, d = cosines[at], sines[at], table[at]
        for column in range(3):
            s = (1, -1, 0)[column]
            d[0, column] = (1 - s * cos) / 2 if s else sin / math.sqrt(2)
            d[1, column] = s * sin / math.sqrt(2) if s else cos
            d[2, column] = (1 + s * cos) / 2 if s else -sin / math.sqrt(2)
            for n in range(2, order + 1):
                edge = times(math.sqrt(n * (n - 0.5)) / roots[n, abs(s)], sin)
                d[place(n, n), column] = -edge * d[place(n - 1, n - 1), column]
                d[place(n, -n), column] = edge * d[place(n - 1, 1 - n), column]
                for m in range(1 - n, n):
                    before = d[place(n - 2, m), column] if n > 2 and abs(m) < n - 1 else 1 + 0j
                    value = times(2 * n - 1, times(n * (n - 1), cos) - m * s) * d[place(n - 1, m), column]
                    value -= times(n * roots[n - 1, abs(m)] * roots[n - 1, abs(s)], before)
                    d[place(n, m), column] = times(1 / ((n - 1) * roots[n, abs(m)] * roots[n, abs(s)]), value)
        for n in range(1, order + 1):
            norm = math.sqrt((2 * n + 1) / (4 * math.pi))
            for mode in range(place(n, -n), place(n, n) + 1):
                for column in range(3):
                    d[mode, column] = times(norm, d[mode, column])
    return table


@kernel
def riccati_functions(arguments: Complexes, order: int) -> Complexes:
    """(4, arguments, order): ψ′/ψ, ξ′/ξ, ln ψ and ln ξ from l = 1, where ψ = z j_l(z) and ξ = z h_l(z).

    None of them overflows in a metal. ψ comes from the Wronskian, which holds beside its zeros too.
    """
    table = np.empty((4, len(arguments), order), np.complex128)
    for at in range(len(arguments)):
        z, slope = arguments[at], 0j
        for n in range(int(max(order, abs(z)) + 8 * abs(z) ** (1 / 3)) + 16, 1, -1):
            slope = n / z - 1 / (slope + n / z + 1e-300)
            if n - 1 <= order:
                table[0, at, n - 2] = slope
        slope, logarithm = 1j, 1j * (z - math.pi / 2)
        for n in range(1, order + 1):
            ratio = n / z - slope
            slope, logarithm = 1 / ratio - n / z, logarithm + cmath.log(ratio)
            table[1, at, n - 1], table[3, at, n - 1] = slope, logarithm
            table[2, at, n - 1] = cmath.log(1j / (slope - table[0, at, n - 1])) - logarithm
    return table


@inlined
def fill_bessel(x: float, first: float, second: float, order: int, values: Reals) -> None:
    """J_n(x) up to `order` ≥ 1, from J₀ and J₁, which may share any factor."""
    values[0], values[1] = first, second
    rising = min(order, max(1, int(x)))
    for n in range(1, rising):
        values[n + 1] = 2 * n / x * values[n] - values[n - 1]
    if rising < order:
        ratio = 0.0
        for n in range(order + 6 + int(6 * math.sqrt(x)), rising, -1):
            ratio = x / (2 * n - x * ratio)
            if n <= order:
                values[n] = ratio
        for n in range(rising + 1, order + 1):
            values[n] *= values[n - 1]
