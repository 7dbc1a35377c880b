"""Elementary functions of SIMD values, from polynomials that stay in vector registers."""

import math
from typing import Any

from bemplugin.green.kernels.lanes import (
    WIDTH,
    Lanes,
    if_less,
    join,
    lane,
    nearest_integer,
    power_of_two,
    rough_log2,
    sqrt,
    zero_real,
)
from bemplugin.jit import inlined

# Taylor series, highest power first: exact to rounding for small phases and to 1e-11 at worst.
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(8, -1, -1))
_TWICE_ATANH = tuple(2 / n for n in range(11, 0, -2))
_POWER_OF_TWO = tuple(math.log(2) ** n / math.factorial(n) for n in range(9, -1, -1))


@inlined
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return if_less(a, b, a, b)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    return if_less(b, a, a, b)


@inlined
def largest_lane(x: Lanes) -> float:
    largest = lane(x, 0, 0)
    for n in range(1, WIDTH):
        largest = max(largest, lane(x, n, 0))
    return largest


@inlined
def consecutive(rows: Any, first: int, stop: int) -> None:
    """Point the lanes at rows first, first + 1, ..., repeating the last one before `stop`."""
    for i in range(WIDTH):
        rows[i] = min(first + i, stop - 1)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = zero_real() + coefficients[0]
    for n in range(1, len(coefficients)):
        value = value * x + coefficients[n]
    return value


@inlined
def wave(half_turns: Lanes, amplitude: Lanes) -> Lanes:
    """amplitude · exp(iπ·half_turns)."""
    whole = nearest_integer(half_turns)
    rest = half_turns - whole
    odd = whole - 2.0 * nearest_integer(0.5 * whole)
    signed = amplitude * (1.0 - 2.0 * odd * odd)
    square = rest * rest
    return join(signed * _polynomial(_COSINE, square), signed * rest * _polynomial(_SINE, square))


@inlined
def exp(x: Lanes) -> Lanes:
    exponent = larger(x, -200.0) * (1 / math.log(2))
    whole = nearest_integer(exponent)
    return power_of_two(whole) * _polynomial(_POWER_OF_TWO, exponent - whole)


@inlined
def log(x: Lanes) -> Lanes:
    whole = nearest_integer(rough_log2(x))
    power = power_of_two(whole)
    z = (x - power) / (x + power)
    return math.log(2) * whole + z * _polynomial(_TWICE_ATANH, z * z)


@inlined
def sinh_and_cosh(x: Lanes) -> tuple[Lanes, Lanes]:
    rising = 0.5 * exp(x)
    falling = 0.25 / rising
    return rising - falling, rising + falling


@inlined
def rough_asinh(x: Lanes) -> Lanes:
    """Within 0.06, for x ≥ 0."""
    return math.log(2) * rough_log2(x + sqrt(x * x + 1.0))


@inlined
def asinh(x: Lanes) -> Lanes:
    size = larger(x, 0.0 - x)
    wanted, y = size + sqrt(size * size + 1.0), rough_asinh(size)
    for _ in range(2):  # Halley's method, which cubes the error
        found = exp(y)
        y += 2.0 * (wanted - found) / (wanted + found)
    return if_less(x, 0.0, 0.0 - y, y)
