"""The steps of integration that depend on the Green's function, for a homogeneous medium.

A trial function's potentials at a test point are five numbers: ∫ g f and ∫ ∇g × f along the test panel's two
tangents, and ∫ g ∇·f. With the weights (a, b) = (ik₀μ, ik₀ε), and K and H scaled by the vacuum impedance,

    E = a ∫ (g K + ∇g ∇·K / k²) - ∫ ∇g × N        H = b ∫ (g N + ∇g ∇·N / k²) + ∫ ∇g × K
"""

from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.green.kernels.helmholtz import Kernel, green, zero_green
from bemplugin.green.kernels.lanes import (
    Lanes,
    chain,
    components,
    cross,
    dot,
    lane,
    scalar_at,
    vector_at,
    zero_complex,
    zero_of,
    zero_phasor,
)
from bemplugin.jit import inlined

# A source point's row: K, N, aK, bN, a∇·K/k² and b∇·N/k².
K, N, A_K, B_N, CHARGE_E, CHARGE_H = 0, 3, 6, 9, 12, 13

_zero_along, _zero_potentials, _zero_gathered = zero_of(4, 2), zero_of(5, 2), zero_of(7, 2)
_zero_tested, _zero_free = zero_of(9, 2), zero_of(15, 2)


class Integrals(NamedTuple):
    """Where the sums go. With no `scalar` rows, its term is folded into `vector`, which is then L."""

    vector: Complexes  # ∬ g f·f'
    curl: Complexes  # C
    scalar: Complexes  # ∬ g (∇·f)(∇'·f')


def zeros(table: None) -> tuple[Lanes, ...]:
    return zero_green(), _zero_gathered(), _zero_potentials(), zero_phasor(), _zero_tested(), _zero_free()


def sampled(d: Lanes, x: Lanes, kernel: Kernel, table: None) -> tuple[Lanes, Lanes]:
    g, h = green(d, kernel.k)
    return chain(g - kernel.offset, h), d


def weighed(d: Lanes, weight: Lanes, kernel: Kernel, table: None) -> Lanes:
    g, h = green(d, kernel.k)
    return chain(g - kernel.offset, h) * weight


def gathered(greens: Lanes, d: Lanes, f: Lanes, div: float, table: None) -> Lanes:
    g, h = components(greens, 0, 1), components(greens, 1, 1)
    return chain(chain(g * f, h * cross(d, f)), g * div)


def for_tests(sums: Lanes, s: Lanes, t: Lanes, kernel: Kernel, table: None) -> Lanes:
    potential, curl = components(sums, 0, 3), components(sums, 3, 3)
    along_s, along_t = chain(dot(s, potential), dot(s, curl)), chain(dot(t, potential), dot(t, curl))
    return chain(chain(along_s, along_t), components(sums, 6, 1) * kernel.charge_weight)


@inlined
def _unpacked(frame: Lanes, greens: Lanes) -> tuple[Lanes, ...]:
    """x - y and the two tangents at y; then g and h."""
    d, along_u, along_v = components(frame, 0, 3), components(frame, 3, 3), components(frame, 6, 3)
    return d, along_u, along_v, components(greens, 0, 1), components(greens, 1, 1)


@inlined
def _along(test: Lanes, turned: Lanes, tangent: Lanes, g: Lanes, h: Lanes) -> Lanes:
    return chain(g * dot(test, tangent), h * dot(turned, tangent))


def integrand(frame: Lanes, greens: Lanes, x: Lanes, tests: Any, table: None) -> Lanes:
    """g T and ∇g × T along each of the two `tests`, for each tangent T, then g."""
    (d, along_u, along_v, g, h), (s, t) = _unpacked(frame, greens), tests
    s_turned, t_turned = cross(s, d), cross(t, d)
    of_u = chain(_along(s, s_turned, along_u, g, h), _along(t, t_turned, along_u, g, h))
    of_v = chain(_along(s, s_turned, along_v, g, h), _along(t, t_turned, along_v, g, h))
    return chain(chain(of_u, of_v), g)


def free_integrand(frame: Lanes, greens: Lanes, x: Lanes, table: None) -> Lanes:
    """g T and ∇g × T for each of the panel's two tangents T, then ∇g."""
    d, along_u, along_v, g, h = _unpacked(frame, greens)
    of_u, of_v = chain(g * along_u, h * cross(d, along_u)), chain(g * along_v, h * cross(d, along_v))
    return chain(chain(of_u, of_v), h * d)


def from_moments(moments: Any, functions: Any, j: int, terms: int, kernel: Kernel, table: None) -> Lanes:
    along, scalar = _zero_along(), zero_complex()
    for n in range(terms):
        along += components(moments[n], 0, 4) * functions[j, n, 0]
        along += components(moments[n], 4, 4) * functions[j, n, 1]
        scalar += components(moments[n], 8, 1) * functions[j, n, 2]
    return chain(along, scalar * kernel.charge_weight)


def tested(values: Lanes, potentials: Lanes, table: None) -> Lanes:
    along_u, along_v = components(values, 0, 1), components(values, 1, 1)
    both = along_u * components(potentials, 0, 2) + along_v * components(potentials, 2, 2)
    return chain(both, components(values, 2, 1) * components(potentials, 4, 1))


def add_entries(sums: Lanes, row: int, columns: Any, lanes: int, out: Integrals, table: None) -> None:
    vector, curl, apart = out.vector[np.uintp(row)], out.curl[np.uintp(row)], len(out.scalar) > 0
    whole = components(sums, 0, 1) if apart else components(sums, 0, 1) + components(sums, 2, 1)
    for n in range(lanes):
        if columns[n] >= 0:
            vector[np.uintp(columns[n])] += lane(whole, n, 0)
            curl[np.uintp(columns[n])] += lane(sums, n, 1)
    for n in range(lanes if apart else 0):
        if columns[n] >= 0:
            out.scalar[np.uintp(row), np.uintp(columns[n])] += lane(sums, n, 2)


def point_fields(greens: Lanes, d: Lanes, rows: Complexes, row: int, table: None) -> tuple[Lanes, Lanes]:
    g, h = components(greens, 0, 1), components(greens, 1, 1)
    E = d * scalar_at(rows, row, CHARGE_E) - cross(d, vector_at(rows, row, N))
    H = d * scalar_at(rows, row, CHARGE_H) + cross(d, vector_at(rows, row, K))
    return g * vector_at(rows, row, A_K) + h * E, g * vector_at(rows, row, B_N) + h * H


def close_fields(
    moments: Any, densities: Complexes, terms: int, weights: Complexes, table: None
) -> tuple[Lanes, Lanes]:
    of_K = of_N = chain(zero_phasor(), zero_phasor())
    from_K = from_N = zero_phasor()
    for n in range(terms):
        along_u, along_v = components(moments[n], 0, 6), components(moments[n], 6, 6)
        of_K += along_u * densities[n, 0, 0] + along_v * densities[n, 1, 0]
        of_N += along_u * densities[n, 0, 1] + along_v * densities[n, 1, 1]
        from_K += components(moments[n], 12, 3) * densities[n, 2, 0]
        from_N += components(moments[n], 12, 3) * densities[n, 2, 1]
    E = components(of_K, 0, 3) * weights[0] + from_K * weights[2] - components(of_N, 3, 3)
    return E, components(of_N, 0, 3) * weights[1] + from_N * weights[3] + components(of_K, 3, 3)
