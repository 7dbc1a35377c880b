"""Force and torque in closed form.

Waves come in with the coefficients a/2 and go out with a/2 + p. So the body keeps -Re (a + p)† O p of each
quantity O that they carry: the direction of travel k̂, and the angular momentum J.
"""

import math

from bemplugin.arrays import Complexes, Reals
from bemplugin.jit import lean_kernel
from bemplugin.multipole.kernels.special import place, times


@lean_kernel
def fill_momenta(whole: Complexes, p: Complexes, order: int, loads: Reals) -> None:
    """-Re whole† O p for k̂ and J. k̂ links neighbouring degrees, so `whole` has one more than `p`."""
    k_up, k_down, k_z, j_up, j_down, j_z = 0j, 0j, 0j, 0j, 0j, 0j
    for n in range(1, order + 1):
        above = math.sqrt(n * (n + 2) / ((2 * n + 1) * (2 * n + 3))) / (n + 1)
        below = math.sqrt((n * n - 1) / (4 * n * n - 1)) / n
        for m in range(-n, n + 1):
            for degree in range(max(1, n - 1), n + 2):
                for s in range(max(-degree, m - 1), min(degree, m + 1) + 1):
                    plus = whole[place(degree, s), 0].conjugate() * p[place(n, m), 0]
                    minus = whole[place(degree, s), 1].conjugate() * p[place(n, m), 1]
                    step, spin = s - m, 0j
                    if degree == n:
                        size = math.sqrt((n - step * m) * (n + step * m + 1)) if step else float(m)
                        spin, push = times(size, plus + minus), times(size / (n * (n + 1)), plus - minus)
                    elif degree > n:
                        squared = (n + step * m + 1) * (n + step * m + 2) if step else (n + 1) ** 2 - m * m
                        push = times(
                            (-above if step > 0 else above) * math.sqrt(squared), 1j * (plus + minus)
                        )
                    else:
                        squared = (n - step * m) * (n - step * m - 1) if step else n * n - m * m
                        push = times(
                            (below if step < 0 else -below) * math.sqrt(squared), 1j * (plus + minus)
                        )
                    if step > 0:
                        k_up, j_up = k_up + push, j_up + spin
                    elif step < 0:
                        k_down, j_down = k_down + push, j_down + spin
                    else:
                        k_z, j_z = k_z + push, j_z + spin
    loads[0], loads[1], loads[2] = -(k_up + k_down).real / 2, -(k_up - k_down).imag / 2, -k_z.real
    loads[3], loads[4], loads[5] = -(j_up + j_down).real / 2, -(j_up - j_down).imag / 2, -j_z.real
