"""Fields of electric and magnetic currents.

Fields come out as (points, 3, 2), E beside H. With the weights (a, b) = (ik₀μ, ik₀ε), and with K and H scaled
by the vacuum impedance,

    E = a ∫ (g K + ∇g ∇·K / k²) - ∫ ∇g × N        H = b ∫ (g N + ∇g ∇·N / k²) + ∫ ∇g × K
"""

import math

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.kernels.green import green, wave
from bemplugin.bem.kernels.lanes import (
    WIDTH,
    Lanes,
    cross,
    dot,
    lane,
    local,
    scalar_at,
    total,
    vector_at,
    zero_complex,
    zero_phasor,
    zero_real,
)
from bemplugin.bem.kernels.panel import (
    CLOSE,
    MOST_PENDING_PARTS,
    NEGLIGIBLE,
    RULE_STARTS,
    WHOLE_PANEL,
    Panels,
    consecutive,
    next_part,
    nodes_on,
    point_on,
    polynomial_of,
    rule_for,
)
from bemplugin.jit import inlined, lean_kernel

# A source point's row: K, N, aK, bN, a∇·K/k² and b∇·N/k².
_K, _N, _A_K, _B_N, _CHARGE_E, _CHARGE_H = 0, 3, 6, 9, 12, 13
_ONE_LANE = np.eye(WIDTH)


@inlined
def _point_fields(d: Lanes, rows: Complexes, row: int, k: complex) -> tuple[Lanes, Lanes]:
    g, h = green(d, k)
    E = d * scalar_at(rows, row, _CHARGE_E) - cross(d, vector_at(rows, row, _N))
    H = d * scalar_at(rows, row, _CHARGE_H) + cross(d, vector_at(rows, row, _K))
    return g * vector_at(rows, row, _A_K) + h * E, g * vector_at(rows, row, _B_N) + h * H


@inlined
def _add_fields(fields: Complexes, first: int, stop: int, pair: tuple[Lanes, Lanes]) -> None:
    for n in range(min(WIDTH, stop - first)):
        for part in range(2):
            fields[first + n, 0, part] += lane(pair[part], n, 0)
            fields[first + n, 1, part] += lane(pair[part], n, 1)
            fields[first + n, 2, part] += lane(pair[part], n, 2)


@lean_kernel
def add_cloud_fields(
    points: Reals, rows: Complexes, k: complex, fields: Complexes, target: Integers, sources: Integers
) -> None:
    """Add to the points in the range `target` the fields of the point sources in each range of `sources`."""
    lanes = local(np.intp(0), WIDTH)
    for first in range(target[0], target[1], WIDTH):
        consecutive(lanes, first, target[1])
        x, E, H = vector_at(points, lanes, 0), zero_phasor(), zero_phasor()
        for cloud in range(len(sources)):
            for row in range(sources[cloud, 0], sources[cloud, 1]):
                E_row, H_row = _point_fields(x - vector_at(points, row, 0), rows, row, k)
                E, H = E + E_row, H + H_row
        _add_fields(fields, first, target[1], (E, H))


@inlined
def _close_fields(x: Lanes, source: Panels, panel: int, nodal: Complexes, k: complex) -> tuple[Lanes, Lanes]:
    """The fields at one point of one panel, from g and ∇g integrated against its six shape functions."""
    c, parts = polynomial_of(source.polynomials, panel), local(WHOLE_PANEL, MOST_PENDING_PARTS)
    potential, gradient = local(zero_complex(), 6), local(zero_phasor(), 6)
    for j in range(6):
        potential[j], gradient[j] = zero_complex(), zero_phasor()
    parts[0], pending, k_size = WHOLE_PANEL, 1, abs(k)
    while True:
        pending = next_part(x, c, source.balls[panel, 3], k, k_size, parts, pending)
        if pending < 0:
            break
        for first in range(0, 12, WIDTH):
            u, v, weight = nodes_on(parts[pending], source.fine_rule, first)
            d, w = x - point_on(c, u, v)[0], 1.0 - u - v
            g, h = green(d, k)
            shape = (w * (2 * w - 1), u * (2 * u - 1), v * (2 * v - 1), 4 * w * u, 4 * u * v, 4 * v * w)
            for j in range(6):
                potential[j] += g * weight * shape[j]
                gradient[j] += h * weight * d * shape[j]
    E, H = zero_phasor(), zero_phasor()
    for j in range(6):
        row = 6 * panel + j
        E += potential[j] * vector_at(nodal, row, _A_K) + gradient[j] * scalar_at(nodal, row, _CHARGE_E)
        H += potential[j] * vector_at(nodal, row, _B_N) + gradient[j] * scalar_at(nodal, row, _CHARGE_H)
        E = E - cross(gradient[j], vector_at(nodal, row, _N))
        H += cross(gradient[j], vector_at(nodal, row, _K))
    return total(E), total(H)


@lean_kernel
def add_surface_fields(
    points: Reals,
    source: Panels,
    rows: Complexes,
    nodal: Complexes,
    k: complex,
    margin: float,
    fields: Complexes,
) -> None:
    """Add the fields of a whole surface, at any distance from it.

    `rows` go with its tabulated points, and `nodal` are the densities per dξ at each panel's six nodes.
    Each rule starts `margin` times farther out than it would.
    """
    lanes, every_lane, k_size = local(np.intp(0), WIDTH), local(np.intp(0), WIDTH), abs(k)
    consecutive(every_lane, 0, WIDTH)
    for first in range(0, len(points), WIDTH):
        consecutive(lanes, first, len(points))
        x, E, H = vector_at(points, lanes, 0), zero_phasor(), zero_phasor()
        for panel in range(len(source.balls)):
            d = x - vector_at(source.balls, panel, 0)
            squares, nearest = dot(d, d), math.inf
            for n in range(WIDTH):
                nearest = min(nearest, lane(squares, n, 0))
            rule = rule_for(math.sqrt(nearest) / margin, source.balls[panel, 3], k_size, k.imag)
            if rule == CLOSE or (rule != NEGLIGIBLE and k_size * source.balls[panel, 3] > 3.0):
                for n in range(WIDTH):
                    E_one, H_one = _close_fields(vector_at(points, lanes[n], 0), source, panel, nodal, k)
                    only = scalar_at(_ONE_LANE, every_lane, n)
                    E, H = E + only * E_one, H + only * H_one
            elif rule != NEGLIGIBLE:
                for b in range(RULE_STARTS[rule], RULE_STARTS[rule + 1]):
                    d = x - vector_at(source.table, panel, 12 * b)
                    E_row, H_row = _point_fields(d, rows, panel * RULE_STARTS[3] + b, k)
                    E, H = E + E_row, H + H_row
        _add_fields(fields, first, len(points), (E, H))


@lean_kernel
def plane_wave_phases(wavevectors: Reals, points: Reals, phases: Complexes) -> None:
    """phases[m, n] = exp(i wavevectors[m]·points[n])."""
    lanes = local(np.intp(0), WIDTH)
    for first in range(0, len(points), WIDTH):
        consecutive(lanes, first, len(points))
        x = vector_at(points, lanes, 0) * (1 / math.pi)
        for m in range(len(wavevectors)):
            phase = wave(dot(vector_at(wavevectors, m, 0), x), zero_real() + 1.0)
            for n in range(min(WIDTH, len(points) - first)):
                phases[m, np.uintp(first + n)] = lane(phase, n, 0)
