"""Integrals over one panel from points at any distance, on it or off it.

The panel is swept by rays from its point nearest to x. Nodes along each ray, and the rays along each side,
are spaced by a sinh map that spreads out the near-singularity, so thin panels and narrow gaps cost only the
logarithm of their narrowness. Along a ray every polynomial has one variable, which keeps high degrees cheap.
"""

import math
from typing import Any

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.green.kernels.elementary import (
    asinh,
    larger,
    largest_lane,
    rough_asinh,
    sinh_and_cosh,
    smaller,
)
from bemplugin.green.kernels.helmholtz import Kernel
from bemplugin.green.kernels.lanes import (
    Lanes,
    chain,
    components,
    dot,
    if_less,
    local,
    sqrt,
    vector_at,
    zero_real,
    zero_vector,
)
from bemplugin.green.kernels.panel import MOST_POWERS, MOST_TERMS, Panels, fill_monomials, term, zero_frame
from bemplugin.green.kernels.steps import integrand, weighed
from bemplugin.jit import inlined

MOST_NODES = 48

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 0.0]])
_NODES_AT_ONCE = 16  # whose values stay in the first cache
_NO_AREA = 1e-14
_FLAT_MAP = 4.0  # a singularity this many lengths away needs no more spreading


@inlined
def _expand_map(panels: Panels, q: int, u: Lanes, v: Lanes, c: Any) -> None:
    """The panel's map as a polynomial about the point (u, v) from its centre."""
    order = panels.orders[q]
    for n in range(term(order + 1, 0)):
        c[n] = vector_at(panels.polynomials, q, 3 * n)
    for other in range(order):
        for first in range(order - other):
            for a in range(order - other - 1, first - 1, -1):
                c[term(a, other)] += u * c[term(a + 1, other)]
    for other in range(order):
        for first in range(order - other):
            for b in range(order - other - 1, first - 1, -1):
                c[term(other, b)] += v * c[term(other, b + 1)]


@inlined
def _recentre(moments: Any, degree: int, u: Lanes, v: Lanes) -> None:
    """From moments about the point (u, v) from the panel's centre, to moments about the centre."""
    for other in range(degree):
        for first in range(degree - other):
            for a in range(degree - other, first, -1):
                moments[term(a, other)] += u * moments[term(a - 1, other)]
    for other in range(degree):
        for first in range(degree - other):
            for b in range(degree - other, first, -1):
                moments[term(other, b)] += v * moments[term(other, b - 1)]


@inlined
def _node_count(spread: float, phase: float, degree: int, effort: float) -> int:
    """For a sinh map over this range. The coefficients are fitted to converged integrals."""
    count = 0.5 * degree + 0.3 + 0.12 * effort + (0.075 * effort + 0.05 * degree) * spread
    return min(MOST_NODES, math.ceil(count + 0.22 * phase + 0.2 * math.sqrt(phase * effort)))


@inlined
def _restrict_map(c: Any, order: int, monomials: Any, du: Lanes, dv: Lanes, ray: Any) -> None:
    """(x - x₀)/r, ∂x/∂u and ∂x/∂v along a ray, as coefficients of the powers of r."""
    for n in range(order):
        along_u, along_v, first = zero_vector(), zero_vector(), term(n, 0)
        for b in range(n + 1):
            along_u += ((n + 1.0 - b) * monomials[first + b]) * c[first + n + 1 + b]
            along_v += ((b + 1.0) * monomials[first + b]) * c[first + n + 2 + b]
        ray[n] = chain((du * along_u + dv * along_v) * (1.0 / (n + 1)), chain(along_u, along_v))


@inlined
def _space_nodes(depth: Lanes, nodes: int, gauss: Reals, radii: Any, weights: Any) -> None:
    """r = sinh(depth·s)/sinh(depth) at Gauss's nodes s, with the weights for r dr."""
    scale = 1.0 / sinh_and_cosh(depth)[0]
    for i in range(nodes):
        sinh, cosh = sinh_and_cosh(depth * gauss[nodes, i, 0])
        radii[i], weights[i] = scale * sinh, scale * scale * sinh * cosh * depth * gauss[nodes, i, 1]


@inlined
def panel_moments(
    x: Lanes,
    tests: Any,
    u0: Lanes,
    v0: Lanes,
    on_panel: bool,
    panels: Panels,
    q: int,
    degree: int,
    kernel: Kernel,
    gauss: Reals,
    zero: Lanes,
    moments: Any,
) -> None:
    """moments[n] = ∫ integrand · monomial n dξ, up to `degree`. (u0, v0) is where the panel is nearest to x.

    Each step along a ray is a loop of its own, so that the processor overlaps its nodes.
    """
    order, c, ray = panels.orders[q], local(zero_vector(), MOST_TERMS), local(zero_frame(), MOST_POWERS)
    monomials, values = local(zero_real(), MOST_TERMS), local(zero, MOST_NODES)
    radii, weights, powers = (
        local(zero_real(), MOST_NODES),
        local(zero_real(), MOST_NODES),
        local(zero_real(), MOST_NODES),
    )
    places, ray_weights = local(zero_real(), MOST_NODES), local(zero_real(), MOST_NODES)
    frames, greens = (
        local(zero_frame(), MOST_NODES),
        local(weighed(x, zero_real(), kernel, kernel.table), MOST_NODES),
    )
    for n in range(term(degree + 1, 0)):
        moments[n] = zero
    _expand_map(panels, q, u0 - 1 / 3, v0 - 1 / 3, c)
    to_x = zero_vector() if on_panel else x - c[0]
    height = sqrt(dot(to_x, to_x))
    if -largest_lane(0.0 - height) > kernel.reach:
        return
    for side in range(3):
        start_u, start_v = _CORNERS[side, 0] - u0, _CORNERS[side, 1] - v0
        step_u, step_v = _CORNERS[side + 1, 0] - _CORNERS[side, 0], _CORNERS[side + 1, 1] - _CORNERS[side, 1]
        area = start_u * step_v - start_v * step_u
        if largest_lane(area) < _NO_AREA:
            continue
        start, along = start_u * c[1] + start_v * c[2], step_u * c[1] + step_v * c[2]
        length = sqrt(dot(along, along))
        foot = 0.0 - dot(start, along) / (length * length)
        across, end = start + foot * along, start + along
        width = smaller(sqrt(dot(across, across) + height * height) / length + 1e-9, _FLAT_MAP)
        foot = smaller(larger(foot, -_FLAT_MAP), 1.0 + _FLAT_MAP)
        first = asinh((0.0 - foot) / width)
        spread = asinh((1.0 - foot) / width) - first
        phase = kernel.k_size * min(largest_lane(length), 0.3 * kernel.reach)
        rays = _node_count(largest_lane(if_less(area, _NO_AREA, 0.0, spread)), phase, degree, kernel.effort)
        for m in range(rays):
            sinh, cosh = sinh_and_cosh(first + gauss[rays, m, 0] * spread)
            places[m], ray_weights[m] = foot + width * sinh, area * width * cosh * spread * gauss[rays, m, 1]
        longest = smaller(sqrt(larger(dot(start, start), dot(end, end))), kernel.reach)
        depth = zero_real() + 0.02  # on the panel the singularity is gone, and no spreading is needed
        if not on_panel:
            depth = rough_asinh(smaller(larger(longest / height, 1 / _FLAT_MAP), 1e9))
        phase = kernel.k_size * largest_lane(longest)
        nodes = _node_count(largest_lane(if_less(area, _NO_AREA, 0.0, depth)), phase, degree, kernel.effort)
        _space_nodes(depth, nodes, gauss, radii, weights)
        for m in range(rays):
            du, dv, ray_weight = start_u + places[m] * step_u, start_v + places[m] * step_v, ray_weights[m]
            if kernel.reach < math.inf:  # the ray ends where g has died away, to resolve the skin depth
                span = start + places[m] * along
                share = smaller(kernel.reach / sqrt(dot(span, span) + 1e-300), 1.0)
                du, dv, ray_weight = share * du, share * dv, share * share * ray_weight
            fill_monomials(du, dv, max(degree, order - 1), monomials)
            _restrict_map(c, order, monomials, du, dv, ray)
            for i in range(nodes):
                frame = ray[order - 1]
                for n in range(order - 2, -1, -1):
                    frame = frame * radii[i] + ray[n]
                frames[i] = chain(to_x - radii[i] * components(frame, 0, 3), components(frame, 3, 6))
            for i in range(nodes):
                greens[i] = weighed(
                    components(frames[i], 0, 3), ray_weight * weights[i], kernel, kernel.table
                )
            along_ray = zero
            for i in range(nodes):
                values[i], powers[i] = integrand(frames[i], greens[i], x, kernel.table, tests), radii[i]
                along_ray += values[i]
            moments[0] += along_ray
            for n in range(1, degree + 1):
                along_ray = zero
                for i in range(nodes):
                    along_ray += powers[i] * values[i]
                    powers[i] *= radii[i]
                for index in range(term(n, 0), term(n + 1, 0)):
                    moments[index] += monomials[index] * along_ray
    _recentre(moments, degree, u0 - 1 / 3, v0 - 1 / 3)


@inlined
def tabulated_moments(
    x: Lanes, tests: Any, panels: Panels, q: int, rule: int, kernel: Kernel, zero: Lanes, moments: Any
) -> None:
    """The same by one of the panel's own rules, from points that are far enough for it."""
    values, greens = local(zero, MOST_NODES), local(weighed(x, zero_real(), kernel, kernel.table), MOST_NODES)
    for n in range(term(panels.degrees[q] + 1, 0)):
        moments[n] = zero
    for first in range(panels.starts[rule], panels.starts[rule + 1], _NODES_AT_ONCE):
        nodes = min(_NODES_AT_ONCE, panels.starts[rule + 1] - first)
        for i in range(nodes):
            greens[i] = weighed(x - vector_at(panels.table, q, 9 * (first + i)), 1.0, kernel, kernel.table)
        for i in range(nodes):
            at = 9 * (first + i)
            tangents = chain(vector_at(panels.table, q, at + 3), vector_at(panels.table, q, at + 6))
            values[i] = integrand(
                chain(x - vector_at(panels.table, q, at), tangents), greens[i], x, kernel.table, tests
            )
        for n in range(term(panels.degrees[q] + 1, 0)):
            total = moments[n]
            for i in range(nodes):
                total += values[i] * panels.monomials[first + i, n]
            moments[n] = total
