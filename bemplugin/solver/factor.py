"""A blocked L D Lᵀ factorisation of the complex symmetric matrix, in single or double precision.

LAPACK's ?sytrf needs the whole square stored, and its threads meet at a barrier for every column, which
makes it tens of times slower on a machine that has other work. Here only the upper triangle exists, and all
the work is in large independent GEMMs. Pivoting stays within each diagonal tile; the caller's refinement
against the true matrix vouches for the result.
"""

import ctypes
from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.bem.pmchw import Term
from bemplugin.green.kernels.matrix import add_scaled_product
from bemplugin.solver.unknowns import Between
from bemplugin.threads import in_parallel

Placed = tuple[slice, slice, list[Term]]
"""A block's terms, with the places of its rows and columns."""


@cache
def _gemm(name: str) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address)


def _subtract_product(out: Complexes, left: Complexes, right: Complexes) -> None:
    """out -= leftᵀ·right in place. SciPy's own wrapper would copy these row slices and hold the GIL."""

    def integer(value: int) -> Any:
        return ctypes.byref(ctypes.c_int(value))

    def matrix(array: Complexes) -> tuple[int, Any]:
        return array.ctypes.data, integer(array.strides[0] // array.itemsize)

    signs = np.array([-1, 1], out.dtype)
    sizes = map(integer, (out.shape[1], out.shape[0], len(left)))
    _gemm("cgemm" if out.dtype == np.complex64 else "zgemm")(
        b"N",
        b"T",
        *sizes,
        signs.ctypes.data,
        *matrix(right),
        *matrix(left),
        signs[1:].ctypes.data,
        *matrix(out),
    )


def _band(matrix: Any, rows: slice) -> Complexes:
    if isinstance(matrix, Between):
        return matrix.band(rows)
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix)[rows].toarray() + 0j
    return np.ascontiguousarray(matrix[rows])


def diagonal_sizes(blocks: Sequence[Placed]) -> Reals:
    sizes = np.zeros((max(columns.stop for _, columns, _ in blocks), 2))
    for rows, columns, terms in blocks:
        for matrix, mixing in terms if rows == columns else ():
            sizes[rows] += np.outer(abs(matrix.diagonal()), abs(mixing.diagonal()))
    return sizes


def _by_degree(
    blocks: Sequence[tuple[int, int, list[Term]]], sizes: Integers
) -> tuple[list[Placed], Integers]:
    """The blocks with the lowest degrees of every surface first, and which function is then at each place."""
    bounds = np.column_stack([0 * sizes[:, 0], sizes[:, ::-1]])
    counts = np.diff(bounds)
    starts = (np.cumsum(counts.T) - counts.T.ravel()).reshape(counts.T.shape).T
    parts = [
        [(slice(low, low + count), slice(start, start + count)) for low, count, start in rows if count]
        for rows in np.stack([bounds[:, :-1], counts, starts], axis=2).tolist()
    ]
    placed: list[Placed] = []
    for row, column, terms in blocks:
        for (own_rows, rows), (own_columns, columns) in product(parts[row], parts[column]):
            cut = [Term(matrix[own_rows, own_columns], mixing) for matrix, mixing in terms]
            if rows.start <= columns.start:
                placed.append((rows, columns, cut))
            elif row != column:
                placed.append((columns, rows, [Term(matrix.T, mixing.T) for matrix, mixing in cut]))
    places = np.r_[tuple(place for of_surface in parts for _, place in of_surface)]
    return placed, np.argsort(places)


class Factorisation:
    """Of the matrix scaled to a diagonal of order one, held as strips of rows from the diagonal rightwards.

    After elimination a strip is [D, U], with the matrix equal to (D + U)ᵀ D⁻¹ (D + U). Lower degrees come
    first, so the leading strips are a factorisation of their own matrix.
    """

    def __init__(self, terms: Sequence[tuple[int, int, list[Term]]], sizes: Integers, single: bool) -> None:
        """`terms` are between surfaces, and `sizes` is (surfaces, drops): their numbers of functions."""
        blocks, self._order = _by_degree(terms, sizes)
        diagonal, self._sizes = diagonal_sizes(blocks), (2 * sizes.sum(axis=0)).tolist()
        self._absent = (diagonal == 0).ravel()  # N on a sheet, whose equation is N = 0
        self._scales = (diagonal + (diagonal == 0)) ** -0.5
        self.scales: Reals = self._scales[np.argsort(self._order)]
        size, self._dtype = self._sizes[0], np.complex64 if single else np.complex128
        height = 128 if size < 6000 else 256
        self._tops = tops = [
            top for low, high in pairwise([0, *self._sizes[::-1]]) for top in range(low, high, height)
        ]
        shapes = [(bottom - top, size - top) for top, bottom in pairwise([*tops, size])]
        ends = np.cumsum([height * width for height, width in shapes])
        storage = np.split(np.zeros(ends[-1], self._dtype), ends[:-1])
        self._strips = [part.reshape(shape) for part, shape in zip(storage, shapes, strict=True)]
        in_parallel(partial(self._fill, blocks), range(len(tops)))
        self._inverses: list[Complexes] = []
        self._invert_tile(0)
        for pivot in range(len(tops) - 1):
            in_parallel(partial(self._eliminate, pivot), range(pivot + 1, len(tops)))

    def _fill(self, blocks: Sequence[Placed], strip: int) -> None:
        out, top = self._strips[strip], self._tops[strip] // 2
        np.fill_diagonal(out, self._absent[2 * top : 2 * top + len(out)])
        for rows, columns, terms in blocks:
            first, stop = max(rows.start, top), min(rows.stop, top + len(out) // 2)
            band = slice(first - rows.start, stop - rows.start)
            for matrix, mixing in terms if first < stop else ():
                part = _band(matrix, band)
                scales = self._scales[first:stop].ravel(), self._scales[columns].ravel()
                add_scaled_product(
                    out[2 * (first - top) : 2 * (stop - top)], columns.start - top, part, mixing, *scales
                )

    def _tile(self, strip: int) -> Complexes:
        upper = self._strips[strip][:, : len(self._strips[strip])]
        return (np.triu(upper) + np.triu(upper, 1).T).astype(complex)

    def _invert_tile(self, strip: int) -> None:
        try:
            self._inverses.append(np.linalg.inv(self._tile(strip)))
        except np.linalg.LinAlgError:
            self._inverses.append(self._tile(strip) * np.nan)

    def _eliminate(self, pivot: int, strip: int) -> None:
        target, above = self._strips[strip], self._strips[pivot][:, self._tops[strip] - self._tops[pivot] :]
        # An explicit inverse squares the tile's condition number, so it serves only with digits to spare.
        if self._dtype == np.complex64 or np.isnan(self._inverses[pivot][0, 0]):
            multipliers = self._inverses[pivot] @ above[:, : len(target)]
        else:
            multipliers = np.linalg.solve(self._tile(pivot), above[:, : len(target)])
        _subtract_product(target, multipliers.astype(self._dtype, order="C"), above)
        if strip == pivot + 1:
            self._invert_tile(strip)

    def _substitute(self, x: Complexes) -> None:
        steps = [
            (x[top : top + len(strip)], x[top + len(strip) :], inverse, strip[:, len(strip) : len(x) - top])
            for top, strip, inverse in zip(self._tops, self._strips, self._inverses, strict=True)
            if top < len(x)
        ]
        for own, below, inverse, upper in steps:
            own[:] = inverse @ own
            below -= upper.T @ own
        for own, below, inverse, upper in reversed(steps):
            own -= inverse @ (upper @ below)

    def solve(self, b: Complexes, drop: int) -> Complexes:
        """For b of shape (functions, 2, columns), `drop` degrees lower. Not finite if singular."""
        scales, rows = self._scales.reshape(-1, 1)[: self._sizes[drop]], self._order[: self._sizes[drop] // 2]
        scaled = b[rows].reshape(len(scales), -1) * scales
        sizes = np.abs(scaled).max(axis=0) + 1e-300  # keeps single precision clear of underflow
        # Few columns go one by one, since GEMM would spend its time packing the matrix.
        shares = len(sizes) if len(sizes) < 4 else 2
        columns: list[Array] = [
            part.astype(self._dtype, order="C") for part in np.array_split(scaled / sizes, shares, axis=1)
        ]
        in_parallel(self._substitute, columns)
        x = np.zeros_like(b)
        x[rows] = (np.hstack(columns) * sizes * scales).reshape(-1, *b.shape[1:])
        return x
