"""The overlap integrals of the RWG functions on each panel."""

from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.kernels.lanes import (
    WIDTH,
    Lanes,
    cross,
    dot,
    lane,
    local,
    scalar_at,
    zero_vector,
)
from bemplugin.bem.kernels.panel import Panels, consecutive, point_on, polynomial_of
from bemplugin.jit import inlined, lean_kernel


class Overlaps(NamedTuple):
    """(6, panels, 3, 3) blocks: the force's three components, then the torque's about the origin."""

    bullet: Reals  # ∫ n f·f'
    div_div: Reals  # ∫ n (∇·f)(∇·f')
    cross_div: Reals  # ∫ (n × f)(∇·f')


@inlined
def _add_with_moment(sums: Any, entry: int, x: Lanes, density: Lanes) -> None:
    sums[2 * entry] += density
    sums[2 * entry + 1] += cross(x, density)


@inlined
def _store(out: Reals, first: int, sums: Any) -> None:
    for n in range(min(WIDTH, out.shape[1] - first)):
        for entry in range(9):
            for moment in range(2):
                vector, (i, j) = sums[2 * entry + moment], divmod(entry, 3)
                out[3 * moment, first + n, i, j] = lane(vector, n, 0)
                out[3 * moment + 1, first + n, i, j] = lane(vector, n, 1)
                out[3 * moment + 2, first + n, i, j] = lane(vector, n, 2)


@lean_kernel
def fill_overlaps(panels: Panels, out: Overlaps) -> None:
    """By the 12-point rule, which is exact on flat panels."""
    rows = local(np.intp(0), WIDTH)
    bullet, div_div, cross_div = local(zero_vector(), 18), local(zero_vector(), 18), local(zero_vector(), 18)
    for first in range(0, len(panels.balls), WIDTH):
        consecutive(rows, first, len(panels.balls))
        c = polynomial_of(panels.polynomials, rows)
        for entry in range(18):
            bullet[entry] = div_div[entry] = cross_div[entry] = zero_vector()
        for point in range(12):
            x, f = point_on(c, panels.fine_rule[point, 0], panels.fine_rule[point, 1])
            normal = cross(f[0] - f[1], f[0] - f[2])
            # Each f dS/dξ carries one Jacobian, and the integral wants only one between the two.
            n = normal * (panels.fine_rule[point, 2] / dot(normal, normal))
            for i in range(3):
                for j in range(3):
                    signed = n * (scalar_at(panels.signs, rows, i) * scalar_at(panels.signs, rows, j))
                    _add_with_moment(bullet, 3 * i + j, x, signed * dot(f[i], f[j]))
                    _add_with_moment(div_div, 3 * i + j, x, 4.0 * signed)
                    _add_with_moment(cross_div, 3 * i + j, x, 2.0 * cross(signed, f[i]))
        _store(out.bullet, first, bullet)
        _store(out.div_div, first, div_div)
        _store(out.cross_div, first, cross_div)
