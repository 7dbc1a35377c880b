"""One curved panel: its map, the point on it nearest to another, and the rule that a distance calls for."""

import math
from typing import Any, NamedTuple

from bemplugin.arrays import Integers, Reals
from bemplugin.green.kernels.elementary import larger, largest_lane, smaller
from bemplugin.green.kernels.lanes import Lanes, dot, if_less, vector_at, zero_of, zero_real, zero_vector
from bemplugin.jit import inlined

CLOSE = -1
"""What `rule_for` gives where no tabulated rule will do."""
PROBES = 16
MOST_TERMS, MOST_POWERS = 66, 11  # of a polynomial of the highest order, and along one line through it

zero_frame = zero_of(9, 1)  # a point and its two tangents

_NEWTON_STEPS = 8


class Panels(NamedTuple):
    """A space as the kernels read it. Rule n is exact to degree 2n + 2."""

    polynomials: Reals  # (panels, terms, 3): x(ξ)
    orders: Integers  # (panels,): past which those terms are zero
    balls: Reals  # (panels, 4): centre and radius
    probes: Reals  # (panels × PROBES, 3): points spread over the sides, and the last four inside
    table: Reals  # (panels, points, 3, 3): x, ∂x/∂u and ∂x/∂v at every rule's points
    degrees: Integers  # (panels,)
    numbers: Integers  # (panels, functions)
    signs: Reals  # (panels, functions)
    starts: Integers  # (rules + 1,): where each rule's points lie
    monomials: Reals  # (points, terms): times the weight
    values: Reals  # (points, functions, 3): each reference function and its divergence, times the weight
    functions: Reals  # (functions, terms, 3): the same as polynomials


@inlined
def rule_for(distance: float, radius: float, degree: int, wave_gains: Reals, panel: int, gain: float) -> int:
    """The cheapest rule for a panel whose centre is this far from the singularity.

    What a rule has left after the functions' own degree goes to the kernel, whose terms fall off as on the
    Bernstein ellipse through the singularity, and as `wave_gains` says for its phase.
    """
    z = distance / radius
    if z <= 1.0:
        return CLOSE
    rate = z + math.sqrt(z * z - 1.0)
    reached = rate * rate * rate * (1.0 if degree % 2 else rate)
    for rule in range(degree // 2, wave_gains.shape[1]):
        if min(reached, wave_gains[panel, rule]) >= gain:
            return rule
        reached *= rate * rate
    return CLOSE


@inlined
def term(a: int, b: int) -> int:
    """Where u^a v^b stands among the monomials."""
    return (a + b) * (a + b + 1) // 2 + b


@inlined
def fill_monomials(u: Lanes, v: Lanes, degree: int, monomials: Any) -> None:
    monomials[0] = zero_real() + 1.0
    for n in range(1, degree + 1):
        first = term(n, 0)
        for b in range(n):
            monomials[first + b] = monomials[first - n + b] * u
        monomials[first + n] = monomials[first - 1] * v


@inlined
def point_on(panels: Panels, p: int, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """x, ∂x/∂u and ∂x/∂v, by Horner's rule in both variables."""
    order, u, v = panels.orders[p], u - 1 / 3, v - 1 / 3
    x, along_u, along_v = zero_vector(), zero_vector(), zero_vector()
    for b in range(order, -1, -1):
        row, slope = zero_vector(), zero_vector()
        for a in range(order - b, -1, -1):
            slope = slope * u + row
            row = row * u + vector_at(panels.polynomials, p, 3 * term(a, b))
        along_v, along_u, x = along_v * v + x, along_u * v + slope, x * v + row
    return x, along_u, along_v


@inlined
def _on_side(start: Lanes, side: Lanes) -> tuple[Lanes, Lanes]:
    """How far along a segment the origin is nearest, and the squared distance."""
    t = smaller(larger(0.0 - dot(start, side) / dot(side, side), 0.0), 1.0)
    between = start + t * side
    return t, dot(between, between)


@inlined
def _nearest_on_flat(corner: Lanes, along_u: Lanes, along_v: Lanes) -> tuple[Lanes, Lanes]:
    """Where the triangle corner + u·along_u + v·along_v is nearest to the origin."""
    u, least = _on_side(corner, along_u)
    t, square = _on_side(corner, along_v)
    u, v, least = if_less(square, least, 0.0, u), if_less(square, least, t, 0.0), smaller(square, least)
    t, square = _on_side(corner + along_u, along_v - along_u)
    u, v = if_less(square, least, 1.0 - t, u), if_less(square, least, t, v)
    uu, uv, vv = dot(along_u, along_u), dot(along_u, along_v), dot(along_v, along_v)
    pull_u, pull_v, inverse = dot(corner, along_u), dot(corner, along_v), 1.0 / (uv * uv - uu * vv)
    foot_u, foot_v = (vv * pull_u - uv * pull_v) * inverse, (uu * pull_v - uv * pull_u) * inverse
    margin = smaller(smaller(foot_u, foot_v), 1.0 - foot_u - foot_v)
    return if_less(0.0, margin, foot_u, u), if_less(0.0, margin, foot_v, v)


@inlined
def nearest_on(panels: Panels, p: int, x: Lanes) -> tuple[Lanes, Lanes]:
    """By Gauss-Newton steps, to well within the distance from x."""
    u = v = zero_real() + 1 / 3
    for _ in range(_NEWTON_STEPS):
        y, along_u, along_v = point_on(panels, p, u, v)
        last_u, last_v = u, v
        u, v = _nearest_on_flat(y - x - u * along_u - v * along_v, along_u, along_v)
        step = (u - last_u) * along_u + (v - last_v) * along_v
        if panels.orders[p] == 1 or largest_lane(dot(step, step) - 0.2 * dot(y - x, y - x)) < 0:
            break
    return u, v
