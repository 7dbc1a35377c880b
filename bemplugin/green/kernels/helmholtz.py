"""The Green's function of a homogeneous medium, and how closely it is to be integrated."""

import math
from typing import NamedTuple

from bemplugin.green.kernels.elementary import exp, wave
from bemplugin.green.kernels.lanes import Lanes, dot, join, sqrt, zero_of
from bemplugin.green.kernels.spline import Table
from bemplugin.jit import inlined

zero_green = zero_of(2, 2)  # g beside h


class Kernel(NamedTuple):
    k: complex
    k_size: float  # the wavenumber that picks the rules
    effort: float  # -ln of the error that polar integration may leave
    gain: float  # one over the error that a tabulated rule may leave, by the pessimistic bounds that pick it
    reach: float  # the distance from which g has decayed to nothing
    offset: complex  # a constant taken off g, to be integrated exactly elsewhere
    charge_weight: complex  # of ∬ g (∇·f)(∇'·f'): -1/k² within L, or 1 where it is kept apart
    table: Table | None = None  # a stack's kernels, which then take the place of g


@inlined
def gain_needed(kernel: Kernel, distance: float) -> float:
    """How far a rule must shrink its error between things so far apart. Decay does part of that."""
    decay = kernel.k.imag * distance - 1.0
    return kernel.gain * math.exp(-decay) if decay > 0 else kernel.gain


@inlined
def green(d: Lanes, k: complex) -> tuple[Lanes, Lanes]:
    """g = exp(ikR)/(4πR) and h, where ∇g = h·d and R = |d|."""
    r = sqrt(dot(d, d))
    inverse = 1.0 / r
    amplitude = inverse * (0.25 / math.pi)
    if k.imag != 0.0:
        amplitude *= exp(-k.imag * r)
    g = wave(r * (k.real / math.pi), amplitude)
    return g, g * (join(-k.imag - inverse, k.real) * inverse)
