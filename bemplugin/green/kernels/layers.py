"""What a stack's kernels make of a current, and the steps of integration that depend on it.

Kernels come in pairs, for the sources K and N. Results come in fours: E from K, H from N, H from K and
E from N. n is the horizontal offset from the image over R, and φ = ẑ × n.
"""

from typing import Any

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.green.kernels.lanes import (
    Lanes,
    chain,
    components,
    lane,
    scalar_at,
    zero_of,
    zero_real,
    zero_vector,
)
from bemplugin.green.kernels.medium import CHARGE_E, CHARGE_H, K, N
from bemplugin.green.kernels.spline import Table, looked_up
from bemplugin.jit import inlined

zero_kernels, zero_sums, zero_gathered = zero_of(20, 2), zero_of(4, 2), zero_of(16, 2)
zero_potentials, zero_moments = zero_of(12, 2), zero_of(36, 2)


@inlined
def _xyz(vector: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return components(vector, 0, 1), components(vector, 1, 1), components(vector, 2, 1)


@inlined
def _pairs(five: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    return (
        components(five, 0, 2),
        components(five, 2, 2),
        components(five, 4, 2),
        components(five, 6, 2),
        components(five, 8, 2),
    )


@inlined
def potentials(kernels: Lanes, n: Lanes, f: Lanes, div: Lanes) -> Lanes:
    """What a test function's x, y and z and its divergence are to be multiplied by."""
    flat, z_div, z_z, div_div, div_z = _pairs(components(kernels, 0, 10))
    phi_div, phi_z, z_phi, div_phi, _ = _pairs(components(kernels, 10, 10))
    (nx, ny, _), (fx, fy, fz) = _xyz(n), _xyz(f)
    circling, f_phi = phi_div * div + phi_z * fz, nx * fy - ny * fx
    sideways = chain(chain(flat * fx, circling * (0.0 - ny)), chain(flat * fy, circling * nx))
    upward = chain(z_div * div + z_z * fz, z_phi * f_phi)
    return chain(chain(sideways, upward), chain(div_div * div + div_z * fz, div_phi * f_phi))


@inlined
def _along(tangent: Lanes, gathered: Lanes) -> Lanes:
    x, y, z = _xyz(tangent)
    return components(gathered, 0, 4) * x + components(gathered, 4, 4) * y + components(gathered, 8, 4) * z


@inlined
def along_tangents(gathered: Lanes, s: Lanes, t: Lanes) -> Lanes:
    return chain(chain(_along(s, gathered), _along(t, gathered)), components(gathered, 12, 4))


@inlined
def fields(kernels: Lanes, n: Lanes, fx: Lanes, fy: Lanes, fz: Lanes, div: Lanes) -> Lanes:
    """x, y and z of the field. The current may be one for both sources, or a pair."""
    flat, n_div, n_z, z_div, z_z = _pairs(components(kernels, 0, 10))
    phi_div, phi_z, turned, n_phi, z_phi = _pairs(components(kernels, 10, 10))
    nx, ny, _ = _xyz(n)
    f_phi = nx * fy - ny * fx
    outward, circling, spread = n_div * div + n_z * fz, phi_div * div + phi_z * fz, n_phi * f_phi
    x = chain(flat * fx + outward * nx, turned * fy + spread * nx - circling * ny)
    y = chain(flat * fy + outward * ny, spread * ny + circling * nx - turned * fx)
    return chain(chain(x, y), chain(z_div * div + z_z * fz, z_phi * f_phi))


@inlined
def e_and_h(fours: Lanes) -> tuple[Lanes, Lanes]:
    x, y, z = components(fours, 0, 4), components(fours, 4, 4), components(fours, 8, 4)
    return chain(chain(_e(x), _e(y)), _e(z)), chain(chain(_h(x), _h(y)), _h(z))


@inlined
def _e(four: Lanes) -> Lanes:
    return components(four, 0, 1) + components(four, 3, 1)


@inlined
def _h(four: Lanes) -> Lanes:
    return components(four, 1, 1) + components(four, 2, 1)


def sampled(d: Lanes, x: Lanes, kernel: Any, table: Table) -> tuple[Lanes, Lanes]:
    return looked_up(table, d, components(x, 2, 1))


def weighed(d: Lanes, weight: Lanes, kernel: Any, table: Table) -> Lanes:
    return zero_real() + weight


def integrand(frame: Lanes, weight: Lanes, x: Lanes, tests: Any, table: Table) -> Lanes:
    """For each of the panel's tangents and for a unit divergence: the potentials along the `tests`."""
    kernels, n = looked_up(table, components(frame, 0, 3), components(x, 2, 1))
    (s, t), none = tests, zero_real()
    of_u = along_tangents(potentials(kernels, n, components(frame, 3, 3) * weight, none), s, t)
    of_v = along_tangents(potentials(kernels, n, components(frame, 6, 3) * weight, none), s, t)
    return chain(chain(of_u, of_v), along_tangents(potentials(kernels, n, zero_vector(), weight), s, t))


def free_integrand(frame: Lanes, weight: Lanes, x: Lanes, table: Table) -> Lanes:
    """Likewise, their fields."""
    kernels, n = looked_up(table, components(frame, 0, 3), components(x, 2, 1))
    (ux, uy, uz), (vx, vy, vz) = (
        _xyz(components(frame, 3, 3) * weight),
        _xyz(components(frame, 6, 3) * weight),
    )
    none = zero_real()
    of_tangents = chain(fields(kernels, n, ux, uy, uz, none), fields(kernels, n, vx, vy, vz, none))
    return chain(of_tangents, fields(kernels, n, none, none, none, weight))


def point_fields(kernels: Lanes, n: Lanes, rows: Complexes, row: int, table: Table) -> tuple[Lanes, Lanes]:
    fx = chain(scalar_at(rows, row, K), scalar_at(rows, row, N))
    fy = chain(scalar_at(rows, row, K + 1), scalar_at(rows, row, N + 1))
    fz = chain(scalar_at(rows, row, K + 2), scalar_at(rows, row, N + 2))
    div = chain(scalar_at(rows, row, CHARGE_E), scalar_at(rows, row, CHARGE_H))
    if table.singularity == 3:  # a dipole's table
        div = fx * components(n, 0, 1) + fy * components(n, 1, 1)
    return e_and_h(fields(kernels, n, fx, fy, fz, div))


def close_fields(
    moments: Any, densities: Complexes, terms: int, weights: Complexes, table: Table
) -> tuple[Lanes, Lanes]:
    fours = zero_potentials()
    for n in range(terms):
        fours += components(moments[n], 0, 12) * _by_source(densities[n, 0])
        fours += components(moments[n], 12, 12) * _by_source(densities[n, 1])
        fours += components(moments[n], 24, 12) * _by_source(densities[n, 2])
    return e_and_h(fours)


@inlined
def _by_source(pair: Complexes) -> Lanes:
    return chain(zero_real() + pair[0], zero_real() + pair[1])


def from_moments(moments: Any, functions: Any, j: int, terms: int, kernel: Any, table: Table) -> Lanes:
    found = zero_potentials()
    for n in range(terms):
        found += components(moments[n], 0, 12) * functions[j, n, 0]
        found += components(moments[n], 12, 12) * functions[j, n, 1]
        found += components(moments[n], 24, 12) * functions[j, n, 2]
    return found


def gathered(kernels: Lanes, n: Lanes, f: Lanes, div: float, table: Table) -> Lanes:
    return potentials(kernels, n, f, zero_real() + div)


def for_tests(sums: Lanes, s: Lanes, t: Lanes, kernel: Any, table: Table) -> Lanes:
    return along_tangents(sums, s, t)


def tested(values: Lanes, found: Lanes, table: Table) -> Lanes:
    along_u, along_v, div = _xyz(values)
    return (
        components(found, 0, 4) * along_u + components(found, 4, 4) * along_v + components(found, 8, 4) * div
    )


def add_entries(sums: Lanes, row: int, columns: Any, lanes: int, out: Complexes, table: Table) -> None:
    """`out` is (4, test functions, trial functions)."""
    for n in range(lanes):
        if columns[n] >= 0:
            at = np.uintp(row), np.uintp(columns[n])
            out[0, at[0], at[1]] += lane(sums, n, 0)
            out[1, at[0], at[1]] += lane(sums, n, 1)
            out[2, at[0], at[1]] += lane(sums, n, 2)
            out[3, at[0], at[1]] += lane(sums, n, 3)


def zeros(table: Table) -> tuple[Lanes, ...]:
    return zero_kernels(), zero_gathered(), zero_potentials(), zero_sums(), zero_moments(), zero_moments()
