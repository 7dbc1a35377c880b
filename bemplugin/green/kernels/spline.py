"""Reading a table of a stack's kernels. Each lane sums whole rows of it, and the sums are then transposed."""

from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.green.kernels.elementary import asinh, larger, smaller
from bemplugin.green.kernels.lanes import (
    WIDTH,
    Lanes,
    components,
    lane,
    local,
    nearest_integer,
    sqrt,
    stored_in,
    transposed,
    zero_of,
    zero_real,
)
from bemplugin.jit import inlined

PAIRS = 10  # of complex kernels, for an electric and a magnetic source

_zero_row = zero_of(4 * PAIRS // WIDTH, 1)


class Table(NamedTuple):
    """Over ρ and one or two heights. It holds each kernel times the power of R that leaves it bounded."""

    rows: Reals  # the weights of cubic B-splines, aligned as `scratch` is
    shape: Integers  # (3,)
    axes: Reals  # (3, 4): x₀, s, k and n, where x is at node n·(asinh(s·y) + k·y) with y = x - x₀
    forms: Reals  # (2, 3): each height from the vertical offset to the image, the observer's z, and 1
    gap: float  # the rest of the vertical distance
    singularity: int
    constants: Reals  # (PAIRS, 2): taken off the kernels, to be integrated exactly elsewhere


@inlined
def _taps(table: Table, axis: int, x: Lanes, weights: Any) -> Lanes:
    """The first of the four splines that hold each x. Their values go to weights[4·axis:]."""
    y = x - table.axes[axis, 0]
    place = table.axes[axis, 3] * (asinh(y * table.axes[axis, 1]) + y * table.axes[axis, 2])
    first = smaller(larger(nearest_integer(place - 0.5), 0.0), table.shape[axis] - 4.0)
    t = place - first
    s = 1.0 - t
    weights[4 * axis], weights[4 * axis + 3] = s * s * s * (1 / 6), t * t * t * (1 / 6)
    weights[4 * axis + 1] = 2 / 3 - t * t * (1.0 - 0.5 * t)
    weights[4 * axis + 2] = 2 / 3 - s * s * (1.0 - 0.5 * s)
    return first


@inlined
def looked_up(table: Table, d: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """The kernels at height z and at the offset d from an image; then d/R."""
    rho, dz = (
        sqrt(components(d, 0, 1) * components(d, 0, 1) + components(d, 1, 1) * components(d, 1, 1)),
        components(d, 2, 1),
    )
    near = larger(dz * table.forms[0, 0] + z * table.forms[0, 1] + table.forms[0, 2], 0.0)
    far = larger(dz * table.forms[1, 0] + z * table.forms[1, 1] + table.forms[1, 2], 0.0)
    weights, sums, rows = (
        local(zero_real(), 12),
        local(_zero_row(), WIDTH),
        stored_in(_zero_row(), table.rows),
    )
    wide, deep = table.shape[1], table.shape[2]
    first = (_taps(table, 0, rho, weights) * wide + _taps(table, 1, near, weights)) * deep
    if deep > 1:
        first += _taps(table, 2, far, weights)
    else:
        weights[8] = zero_real() + 1.0
    for n in range(WIDTH):
        start, whole = np.intp(lane(first, n, 0)), _zero_row()
        for c in range(min(deep, 4)):
            for a in range(4):
                outer = lane(weights[a], n, 0) * lane(weights[8 + c], n, 0)
                for b in range(4):
                    whole += rows[start + (a * wide + b) * deep + c] * (outer * lane(weights[4 + b], n, 0))
        sums[n] = whole
    vertical = near + far + table.gap
    inverse = 1.0 / sqrt(rho * rho + vertical * vertical)
    scale = inverse
    for _ in range(1, table.singularity):
        scale *= inverse
    return transposed(sums) * scale, d * inverse
