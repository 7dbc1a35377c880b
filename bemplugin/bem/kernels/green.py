"""The Helmholtz Green function, from polynomials that stay in vector registers."""

import math

from bemplugin.bem.kernels.lanes import (
    Lanes,
    dot,
    join,
    nearest_integer,
    power_of_two,
    smaller,
    sqrt,
    zero_real,
)
from bemplugin.jit import inlined

NEGLIGIBLE_DECAY = 14.0
"""Where Im(k)·R exceeds this, g is taken as zero."""

# Taylor series, highest power first: exact to rounding for small phases and to 1e-11 at worst.
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(8, -1, -1))
_POWER_OF_TWO = tuple(math.log(2) ** n / math.factorial(n) for n in range(9, -1, -1))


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
def _decay(x: Lanes) -> Lanes:
    """exp(-x) for x ≥ 0."""
    exponent = smaller(x, 200.0) * (-1 / math.log(2))
    whole = nearest_integer(exponent)
    return power_of_two(whole) * _polynomial(_POWER_OF_TWO, exponent - whole)


@inlined
def green(d: Lanes, k: complex) -> tuple[Lanes, Lanes]:
    """g = exp(ikR)/(4πR) and h, where ∇g = h·d and R = |d|."""
    r = sqrt(dot(d, d))
    inverse = 1.0 / r
    amplitude = inverse * (0.25 / math.pi)
    if k.imag != 0.0:
        amplitude *= _decay(k.imag * r)
    g = wave(r * (k.real / math.pi), amplitude)
    return g, g * (join(-k.imag - inverse, k.real) * inverse)
