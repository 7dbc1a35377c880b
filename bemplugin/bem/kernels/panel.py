"""One curved panel: its RWG functions, the rule that a distance calls for, and how to cut it up close."""

import math
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.bem.kernels.green import NEGLIGIBLE_DECAY
from bemplugin.bem.kernels.lanes import (
    WIDTH,
    Lanes,
    dot,
    lane,
    local,
    scalar_at,
    vector_at,
)
from bemplugin.jit import inlined

RULE_STARTS = (0, 3, 9, 21)
"""Where the rules of 3, 6 and 12 points lie among a panel's tabulated points."""
CLOSE, NEGLIGIBLE = 3, 4
"""What `rule_for` gives in place of a rule's index."""

WHOLE_PANEL = (0.0, 0.0, 1.0)
"""A part of a panel is a corner (u, v) and the signed length of its legs."""
MOST_PENDING_PARTS = 128
_DEEPEST_SPLIT = 2.0**-30


class Panels(NamedTuple):
    """A surface as the kernels read it."""

    polynomials: Reals  # (panels, 6, 3): x = c0 + c1 u + c2 v + c3 u² + c4 uv + c5 v²
    balls: Reals  # (panels, 4): centre and radius
    table: Reals  # (panels, 21, 4, 3): x, then the three signed f dS, at each tabulated point
    weights: Reals  # (21,)
    fine_rule: Reals  # (16, 3): u, v and weight of the 12-point rule, padded with zero weights
    corners: Integers  # (panels, 3)
    edges: Integers  # (panels, 3)
    signs: Reals  # (panels, 3)


@inlined
def rule_for(distance: float, radius: float, k_size: float, k_decay: float) -> int:
    """The cheapest rule that holds about five digits for a panel whose centre is this far from a point."""
    decay = k_decay * (distance - radius)
    if decay > NEGLIGIBLE_DECAY:
        return NEGLIGIBLE
    phase = k_size * radius
    if distance > 6.0 * radius and (phase < 0.3 or decay > 8.0):
        return 0
    if distance > 2.5 * radius and (phase < 1.2 or decay > 5.0):
        return 1
    return 2 if distance > 1.25 * radius else CLOSE


@inlined
def distance_to(balls: Reals, panel: int, x: float, y: float, z: float) -> float:
    return math.sqrt((balls[panel, 0] - x) ** 2 + (balls[panel, 1] - y) ** 2 + (balls[panel, 2] - z) ** 2)


@inlined
def polynomial_of(polynomials: Reals, rows: Any) -> tuple[Lanes, ...]:
    return (
        vector_at(polynomials, rows, 0),
        vector_at(polynomials, rows, 3),
        vector_at(polynomials, rows, 6),
        vector_at(polynomials, rows, 9),
        vector_at(polynomials, rows, 12),
        vector_at(polynomials, rows, 15),
    )


@inlined
def point_on(c: tuple[Lanes, ...], u: Lanes, v: Lanes) -> tuple[Lanes, tuple[Lanes, Lanes, Lanes]]:
    """x(ξ) and the Piola map's f_i dS/dξ = J(ξ)(ξ - ξ_i) for the three corners ξ_i."""
    along_u = c[1] + (2.0 * u) * c[3] + v * c[4]
    along_v = c[2] + u * c[4] + (2.0 * v) * c[5]
    radial = u * along_u + v * along_v
    return c[0] + 0.5 * (radial + u * c[1] + v * c[2]), (radial, radial - along_u, radial - along_v)


@inlined
def consecutive(rows: Any, first: int, stop: int) -> None:
    """Point the lanes at rows first, first + 1, ..., repeating the last one before `stop`."""
    for i in range(WIDTH):
        rows[i] = min(first + i, stop - 1)


@inlined
def next_part(x: Lanes, c: Any, radius: float, k: complex, k_size: float, parts: Any, pending: int) -> int:
    """Cut the last of the `pending` parts in four until it is far enough from x for the 12-point rule.

    Returns its index, which is the number then left pending, or -1 when there are no more.
    """
    while pending:
        pending -= 1
        u0, v0, leg = parts[pending]
        to_centre = x - point_on(c, u0 + leg / 3, v0 + leg / 3)[0]
        distance, size = math.sqrt(lane(dot(to_centre, to_centre), 0, 0)), abs(leg) * radius
        if k.imag * (distance - size) > NEGLIGIBLE_DECAY:
            continue
        if (distance > 2.2 * size and k_size * size < 3.0) or abs(leg) < _DEEPEST_SPLIT:
            return pending
        half = leg / 2
        parts[pending], parts[pending + 1] = (u0, v0, half), (u0 + half, v0, half)
        parts[pending + 2], parts[pending + 3] = (u0, v0 + half, half), (u0 + half, v0 + half, -half)
        pending += 4
    return -1


@inlined
def nodes_on(part: tuple[float, float, float], fine_rule: Reals, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """u, v and the weight of the rule's points from `first` on, one in each lane."""
    (u0, v0, leg), rows = part, local(np.intp(0), WIDTH)
    consecutive(rows, first, len(fine_rule))
    u, v, weight = scalar_at(fine_rule, rows, 0), scalar_at(fine_rule, rows, 1), scalar_at(fine_rule, rows, 2)
    return u0 + leg * u, v0 + leg * v, leg * leg * weight
