"""L and C between panels that coincide or share an edge or a vertex."""

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.kernels.disjoint import BLOCK, CURL, SCALAR
from bemplugin.bem.kernels.green import NEGLIGIBLE_DECAY, green
from bemplugin.bem.kernels.lanes import WIDTH, cross, dot, lane, local, smaller, sqrt, zero_complex, zero_real
from bemplugin.bem.kernels.panel import consecutive, point_on, polynomial_of
from bemplugin.jit import lean_kernel


@lean_kernel
def touching_blocks(
    test: Reals, trial: Reals, rays: Reals, shared: int, radial: Reals, k: complex, blocks: Complexes
) -> None:
    """The unsigned block of each pair of panel polynomials, integrated along rays out of x = y.

    In a metal each ray ends where g has died away, so `radial` (nodes, weights) resolves the skin depth.
    """
    block, rows = local(zero_complex(), BLOCK), local(np.intp(0), WIDTH)
    for first in range(0, len(test), WIDTH):
        consecutive(rows, first, len(test))
        c, c_trial = polynomial_of(test, rows), polynomial_of(trial, rows)
        for n in range(BLOCK):
            block[n] = zero_complex()
        for ray in range(len(rays)):
            u0, v0, du, dv = rays[ray, 0], rays[ray, 1], rays[ray, 2], rays[ray, 3]
            du_trial, dv_trial = rays[ray, 4], rays[ray, 5]
            reach = zero_real() + 1.0
            if k.imag > 0.0:
                span = point_on(c, u0 + du, v0 + dv)[0] - point_on(c_trial, u0 + du_trial, v0 + dv_trial)[0]
                reach = smaller(reach, NEGLIGIBLE_DECAY / (k.imag * sqrt(dot(span, span))))
            for node in range(len(radial)):
                r = reach * radial[node, 0]
                weight = reach * (rays[ray, 6] * radial[node, 1]) * r
                weight *= (r if shared < 3 else 1.0 - r) * (r if shared < 2 else 1.0 - r)
                x, f = point_on(c, u0 + r * du, v0 + r * dv)
                y, f_trial = point_on(c_trial, u0 + r * du_trial, v0 + r * dv_trial)
                d = x - y
                g, h = green(d, k)
                g, h = g * weight, h * weight
                block[SCALAR] += g
                for j in range(3):
                    turned = cross(d, f_trial[j])
                    for i in range(3):
                        block[3 * i + j] += g * dot(f[i], f_trial[j])
                        block[CURL + 3 * i + j] += h * dot(f[i], turned)
        for used in range(min(WIDTH, len(test) - first)):
            for n in range(BLOCK):
                blocks[first + used, n] = lane(block[n], used, 0)
