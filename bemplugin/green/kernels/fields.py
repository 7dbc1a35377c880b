"""Fields of electric and magnetic currents, as (points, 3, 2): E beside H."""

import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.kernels.elementary import consecutive, largest_lane, wave
from bemplugin.green.kernels.helmholtz import Kernel, gain_needed
from bemplugin.green.kernels.lanes import (
    WIDTH,
    Lanes,
    dot,
    lane,
    local,
    stored_in,
    vector_at,
    zero_phasor,
    zero_real,
    zero_vector,
)
from bemplugin.green.kernels.medium import A_K, CHARGE_E, K
from bemplugin.green.kernels.panel import CLOSE, MOST_TERMS, Panels, nearest_on, rule_for, term
from bemplugin.green.kernels.polar import panel_moments
from bemplugin.green.kernels.steps import close_fields, point_fields, sampled, zeros
from bemplugin.jit import inlined, lean_kernel

_MOST_POINTS = 171  # of any rule


@inlined
def _add_fields(fields: Complexes, first: int, stop: int, pair: tuple[Lanes, Lanes]) -> None:
    for n in range(min(WIDTH, stop - first)):
        for part in range(2):
            fields[first + n, 0, part] += lane(pair[part], n, 0)
            fields[first + n, 1, part] += lane(pair[part], n, 1)
            fields[first + n, 2, part] += lane(pair[part], n, 2)


@lean_kernel
def add_cloud_fields(
    points: Reals,
    places: Reals,
    rows: Complexes,
    kernel: Kernel,
    fields: Complexes,
    target: Integers,
    sources: Integers,
) -> None:
    """Add to the points in the range `target` the fields of the `places` in each range of `sources`."""
    lanes = local(np.intp(0), WIDTH)
    for first in range(target[0], target[1], WIDTH):
        consecutive(lanes, first, target[1])
        x, E, H = vector_at(points, lanes, 0), zero_phasor(), zero_phasor()
        for cloud in range(len(sources)):
            for row in range(sources[cloud, 0], sources[cloud, 1]):
                greens, d = sampled(x - vector_at(places, row, 0), x, kernel, kernel.table)
                E_row, H_row = point_fields(greens, d, rows, row, kernel.table)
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
                    rows[row, K + 3 * part + axis] = current
                    rows[row, A_K + 3 * part + axis] = weights[part] * current
                rows[row, CHARGE_E + part] = weights[2 + part] * divergence


@inlined
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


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
    table = kernel.table
    no_green, _, _, _, _, no_moment = zeros(table)
    lanes, moments, sources = local(np.intp(0), WIDTH), local(no_moment, MOST_TERMS), len(fields)
    d, greens = local(zero_vector(), _MOST_POINTS), local(no_green, _MOST_POINTS)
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
                    x, None, u, v, False, panels, q, radiator.degrees[q], kernel, gauss, no_moment, moments
                )
                for source in range(sources):
                    densities, terms = (
                        radiator.densities[q, :, :, :, source],
                        term(radiator.degrees[q] + 1, 0),
                    )
                    E, H = close_fields(moments, densities, terms, radiator.weights, table)
                    sums[first + 2 * source] += E
                    sums[first + 2 * source + 1] += H
                continue
            if not tabulated >> rule & 1:
                _tabulate(panels, q, rule, radiator, rows)
                tabulated |= 1 << rule
            start, count = panels.starts[rule], panels.starts[rule + 1] - panels.starts[rule]
            for b in range(count):
                greens[b], d[b] = sampled(x - vector_at(panels.table, q, 9 * (start + b)), x, kernel, table)
            for source in range(sources):
                E, H = sums[first + 2 * source], sums[first + 2 * source + 1]
                for b in range(count):
                    row = source * len(panels.values) + start + b
                    E_row, H_row = point_fields(greens[b], d[b], rows, row, table)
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
