"""Force and torque in closed form.

Waves come in with the coefficients a/2 and go out with a/2 + p. So the body keeps -Re (a + p)† O p of each
quantity O that they carry: the direction of travel k̂, and the angular momentum J.
"""

import math

from bemplugin.arrays import Complexes
from bemplugin.jit import inlined, lean_kernel
from bemplugin.multipole.kernels.special import place, times


@inlined
def _add_along_axes(carried: Complexes, x: int, mode: int, h: int, step: int, value: complex) -> None:
    """O_x ± iO_y change m by ±1, and O_z keeps it."""
    if step:
        carried[x, mode, h] += times(0.5, value)
        carried[x + 1, mode, h] += times(0.5 * step, complex(value.imag, -value.real))
    else:
        carried[x + 2, mode, h] += value


@lean_kernel
def fill_carried(p: Complexes, order: int, carried: Complexes) -> None:
    """(6, modes, 2): O p for k̂ and J. k̂ links neighbouring degrees, so this has one more than `order`."""
    carried.fill(0)
    for n in range(1, order + 1):
        above = math.sqrt(n * (n + 2) / ((2 * n + 1) * (2 * n + 3))) / (n + 1)
        below = math.sqrt((n * n - 1) / (4 * n * n - 1)) / n
        for m in range(-n, n + 1):
            for degree in range(max(1, n - 1), n + 2):
                for s in range(max(-degree, m - 1), min(degree, m + 1) + 1):
                    step, mode = s - m, place(degree, s)
                    if degree == n:
                        size = math.sqrt((n - step * m) * (n + step * m + 1)) if step else float(m)
                    elif degree > n:
                        squared = (n + step * m + 1) * (n + step * m + 2) if step else (n + 1) ** 2 - m * m
                        size = (-above if step > 0 else above) * math.sqrt(squared)
                    else:
                        squared = (n - step * m) * (n - step * m - 1) if step else n * n - m * m
                        size = (below if step < 0 else -below) * math.sqrt(squared)
                    for h in range(2):
                        value = times(size, p[place(n, m), h])
                        if degree == n:
                            _add_along_axes(carried, 3, mode, h, step, value)
                        push = times((1 - 2 * h) / (n * (n + 1)), value) if degree == n else 1j * value
                        _add_along_axes(carried, 0, mode, h, step, push)
