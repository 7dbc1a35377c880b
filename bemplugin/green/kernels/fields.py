"""Fields of electric and magnetic currents.

Fields come out as (points, 3, 2), E beside H. With the weights (a, b) = (ik₀μ, ik₀ε), and with K and H scaled
by the vacuum impedance,

    E = a ∫ (g K + ∇g ∇·K / k²) - ∫ ∇g × N        H = b ∫ (g N + ∇g ∇·N / k²) + ∫ ∇g × K
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.kernels.elementary import consecutive, largest_lane, wave
from bemplugin.green.kernels.helmholtz import Kernel, gain_needed, green, zero_green
from bemplugin.green.kernels.lanes import (
    WIDTH,
    Lanes,
    chain,
    components,
    cross,
    dot,
    lane,
    local,
    scalar_at,
    stored_in,
    vector_at,
    zero_phasor,
    zero_real,
    zero_vector,
)
from bemplugin.green.kernels.panel import CLOSE, MOST_TERMS, Panels, nearest_on, rule_for, term
from bemplugin.green.kernels.polar import panel_moments, zero_free
from bemplugin.jit import inlined, lean_kernel

# A source point's row: K, N, aK, bN, a∇·K/k² and b∇·N/k².
_K, _N, _A_K, _B_N, _CHARGE_E, _CHARGE_H = 0, 3, 6, 9, 12, 13
_MOST_POINTS = 171  # of any rule


@inlined
def _point_fields(d: Lanes, g: Lanes, h: Lanes, rows: Complexes, row: int) -> tuple[Lanes, Lanes]:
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
                d = x - vector_at(points, row, 0)
                g, h = green(d, k)
                E_row, H_row = _point_fields(d, g, h, rows, row)
                E, H = E + E_row, H + H_row
        _add_fields(fields, first, target[1], (E, H))


class Radiator(NamedTuple):
    """The currents of a surface, for several sources."""

    densities: Complexes  # (panels, terms, 3, 2, sources)
    degrees: Integers  # (panels,): of those polynomials
    weights: Complexes  # a, b, a/k² and b/k²


@inlined
def _tabulate(panels: Panels, q: int, rule: int, radiator: Radiator, rows: Complexes) -> None:
    """The panel as point sources, at one rule's points."""
    densities, _, weights = radiator
    for b in range(panels.starts[rule], panels.starts[rule + 1]):
        for source in range(densities.shape[4]):
            row = source * len(panels.values) + b
            for part in range(2):
                along_u = along_v = divergence = 0j
                for n in range(term(radiator.degrees[q] + 1, 0)):
                    along_u += _scaled(densities[q, n, 0, part, source], panels.monomials[b, n])
                    along_v += _scaled(densities[q, n, 1, part, source], panels.monomials[b, n])
                    divergence += _scaled(densities[q, n, 2, part, source], panels.monomials[b, n])
                for axis in range(3):
                    current = _scaled(along_u, panels.table[q, b, 1, axis]) + _scaled(
                        along_v, panels.table[q, b, 2, axis]
                    )
                    rows[row, _K + 3 * part + axis] = current
                    rows[row, _A_K + 3 * part + axis] = weights[part] * current
                rows[row, _CHARGE_E + part] = weights[2 + part] * divergence


@inlined
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inlined
def _close_fields(moments: Any, q: int, radiator: Radiator, source: int) -> tuple[Lanes, Lanes]:
    densities, _, weights = radiator
    of_K = of_N = chain(zero_phasor(), zero_phasor())
    from_K = from_N = zero_phasor()
    for n in range(term(radiator.degrees[q] + 1, 0)):
        along_u, along_v, gradient = (
            components(moments[n], 0, 6),
            components(moments[n], 6, 6),
            components(moments[n], 12, 3),
        )
        of_K += along_u * densities[q, n, 0, 0, source] + along_v * densities[q, n, 1, 0, source]
        of_N += along_u * densities[q, n, 0, 1, source] + along_v * densities[q, n, 1, 1, source]
        from_K += gradient * densities[q, n, 2, 0, source]
        from_N += gradient * densities[q, n, 2, 1, source]
    E = components(of_K, 0, 3) * weights[0] + from_K * weights[2] - components(of_N, 3, 3)
    return E, components(of_N, 0, 3) * weights[1] + from_N * weights[3] + components(of_K, 3, 3)


@lean_kernel
def add_surface_fields(
    points: Reals,
    panels: Panels,
    radiator: Radiator,
    waves: Reals,
    kernel: Kernel,
    gauss: Reals,
    rows: Complexes,
    room: Reals,
    fields: Complexes,
) -> None:
    """Add to (sources, points, 3, 2) the fields of a whole surface, at any distance from it.

    `rows` is scratch for each source at every rule's points, and `room` for each batch of points.
    """
    lanes, moments, sources = local(np.intp(0), WIDTH), local(zero_free(), MOST_TERMS), len(fields)
    d, greens = local(zero_vector(), _MOST_POINTS), local(zero_green(), _MOST_POINTS)
    sums, batches = stored_in(zero_phasor(), room), -(-len(points) // WIDTH)
    for n in range(2 * batches * sources):
        sums[n] = zero_phasor()
    for q in range(len(panels.balls)):
        radius, tabulated = panels.balls[q, 3], 0
        for batch in range(batches):
            consecutive(lanes, batch * WIDTH, len(points))
            x, first = vector_at(points, lanes, 0), 2 * batch * sources
            offset = x - vector_at(panels.balls, q, 0)
            distance = math.sqrt(-largest_lane(0.0 - dot(offset, offset)))
            if distance - radius > kernel.reach:
                continue
            rule = rule_for(
                distance, radius, panels.degrees[q], waves, q, gain_needed(kernel, distance - radius)
            )
            if rule == CLOSE:
                u, v = nearest_on(panels, q, x)
                panel_moments(
                    x, None, u, v, False, panels, q, radiator.degrees[q], kernel, gauss, zero_free(), moments
                )
                for source in range(sources):
                    E, H = _close_fields(moments, q, radiator, source)
                    sums[first + 2 * source] += E
                    sums[first + 2 * source + 1] += H
                continue
            if not tabulated >> rule & 1:
                _tabulate(panels, q, rule, radiator, rows)
                tabulated |= 1 << rule
            start, count = panels.starts[rule], panels.starts[rule + 1] - panels.starts[rule]
            for b in range(count):
                d[b] = x - vector_at(panels.table, q, 9 * (start + b))
                g, h = green(d[b], kernel.k)
                greens[b] = chain(g, h)
            for source in range(sources):
                E, H = sums[first + 2 * source], sums[first + 2 * source + 1]
                for b in range(count):
                    g, h = components(greens[b], 0, 1), components(greens[b], 1, 1)
                    E_row, H_row = _point_fields(d[b], g, h, rows, source * len(panels.values) + start + b)
                    E, H = E + E_row, H + H_row
                sums[first + 2 * source], sums[first + 2 * source + 1] = E, H
    for batch in range(batches):
        for source in range(sources):
            first = 2 * (batch * sources + source)
            _add_fields(fields[source], batch * WIDTH, len(points), (sums[first], sums[first + 1]))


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
