"""Reading a table of a stack's kernels. Each lane sums whole rows of it, and the sums are then transposed."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.green.kernels.elementary import larger, log, smaller
from bemplugin.green.kernels.lanes import (
    FUSED,
    WIDTH,
    Lanes,
    LanesType,
    as_numbers,
    components,
    dot,
    local,
    nearest_integer,
    sqrt,
    transposed,
    zero_of,
    zero_real,
)
from bemplugin.jit import inlined

PAIRS = 10  # of complex kernels, for an electric and a magnetic source

_zero_row = zero_of(4 * PAIRS // WIDTH, 1)


class Table(NamedTuple):
    """Over ρ and one or two heights. It holds each kernel times the power of R that leaves it bounded."""

    rows: Array  # (nodes, 4·PAIRS): the weights of cubic B-splines, in single precision
    shape: Integers  # (3,)
    axes: Reals  # (3, 4): x₀, s, k and n, where x is at node n·(ln(1 + s·y) + k·y) with y = x - x₀
    forms: Reals  # (2, 3): each height from the vertical offset to the image, the observer's z, and 1
    gap: float  # the rest of the vertical distance
    singularity: int
    constants: Reals  # (PAIRS, 2): taken off the kernels, to be integrated exactly elsewhere


@inlined
def _taps(table: Table, axis: int, x: Lanes, weights: Any) -> Lanes:
    """The first of the four splines that hold each x. Their values go to weights[4·axis:]."""
    y = larger(x - table.axes[axis, 0], 0.0)
    place = table.axes[axis, 3] * (log(1.0 + y * table.axes[axis, 1]) + y * table.axes[axis, 2])
    first = smaller(larger(nearest_integer(place - 0.5), 0.0), table.shape[axis] - 4.0)
    t = place - first
    s = 1.0 - t
    weights[4 * axis], weights[4 * axis + 3] = s * s * s * (1 / 6), t * t * t * (1 / 6)
    weights[4 * axis + 1] = 2 / 3 - t * t * (1.0 - 0.5 * t)
    weights[4 * axis + 2] = 2 / 3 - s * s * (1.0 - 0.5 * s)
    return first


@intrinsic
def _square(_: Any, rows: Any, first: Any, strides: Any, weights: Any) -> Any:
    """Σ weights[a·WIDTH] weights[(4 + b)·WIDTH] rows[first + a·strides[0] + b·strides[1]], over four of each.

    In single precision, which halves the time and is still finer than the splines.
    """
    single, double = (ir.VectorType(kind(), 8) for kind in (ir.FloatType, ir.DoubleType))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def picked(vector: Any, places: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(places))(places))

        start = builder.bitcast(
            context.make_array(rows)(context, builder, values[0]).data, single.as_pointer()
        )
        across, along = cgutils.unpack_tuple(builder, values[2])
        taps = [builder.load(cgutils.gep(builder, values[3], n * WIDTH)) for n in range(8)]
        taps = [
            builder.insert_element(single(None), builder.fptrunc(tap, single.element), along.type(0))
            for tap in taps
        ]
        taps, sums = [picked(tap, [0] * 8) for tap in taps], [single(None)] * (PAIRS // 2)
        for a, b in product(range(4), repeat=2):
            offset = builder.add(builder.mul(across, along.type(a)), builder.mul(along, along.type(b)))
            row = builder.gep(start, [builder.mul(builder.add(values[1], offset), along.type(len(sums)))])
            weight = builder.fmul(taps[a], taps[4 + b])
            terms = (builder.load(cgutils.gep(builder, row, n), align=4) for n in range(len(sums)))
            terms = (builder.fmul(term, weight, flags=FUSED) for term in terms)
            sums = [builder.fadd(*pair, flags=FUSED) for pair in zip(sums, terms, strict=True)]
        parts = product([builder.fpext(each, double) for each in sums], range(0, 8, WIDTH))
        return cgutils.pack_array(builder, [picked(each, list(range(n, n + WIDTH))) for each, n in parts])

    return LanesType(4 * PAIRS // WIDTH, 1)(rows, first, strides, weights), lower


@inlined
def looked_up(table: Table, d: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """The kernels at height z and at the offset d from an image; then d/R."""
    rho, dz = sqrt(dot(components(d, 0, 2), components(d, 0, 2))), components(d, 2, 1)
    near = larger(dz * table.forms[0, 0] + z * table.forms[0, 1] + table.forms[0, 2], 0.0)
    far = larger(dz * table.forms[1, 0] + z * table.forms[1, 1] + table.forms[1, 2], 0.0)
    taps, sums = local(zero_real(), 13), local(_zero_row(), WIDTH)
    strides = table.shape[1] * table.shape[2], table.shape[2]
    taps[12] = _taps(table, 0, rho, taps) * strides[0] + _taps(table, 1, near, taps) * strides[1]
    first = as_numbers(taps, 12 * WIDTH)
    if strides[1] == 1:
        for n in range(WIDTH):
            sums[n] = _square(table.rows, np.intp(first[n]), strides, as_numbers(taps, n))
    else:
        taps[12] += _taps(table, 2, far, taps)
        for n in range(WIDTH):
            weights, sums[n] = as_numbers(taps, n), _zero_row()
            for c in range(4):
                sums[n] += (
                    _square(table.rows, np.intp(first[n]) + c, strides, weights) * weights[(8 + c) * WIDTH]
                )
    vertical = near + far + table.gap
    inverse = 1.0 / sqrt(rho * rho + vertical * vertical)
    scale = inverse
    for _ in range(1, table.singularity):
        scale *= inverse
    return transposed(sums) * scale, d * inverse
