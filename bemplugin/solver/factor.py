"""A blocked L D Lᵀ factorisation of the complex symmetric matrix, in single or double precision.

LAPACK's ?sytrf needs the whole square stored, and its threads meet at a barrier for every column, which
makes it tens of times slower on a machine that has other work. Here only the upper triangle exists, and all
the work is in large independent GEMMs. Pivoting stays within each diagonal tile; the caller's refinement
against the true matrix vouches for the result.
"""

import ctypes
from collections.abc import Sequence
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.blocks import Term
from bemplugin.bem.kernels.matrix import add_scaled_product
from bemplugin.threads import in_parallel

Placed = tuple[slice, slice, list[Term]]
"""A block's terms, with the functions of its rows and columns."""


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


def _diagonal_sizes(blocks: Sequence[Placed]) -> Reals:
    sizes = np.zeros((max(columns.stop for _, columns, _ in blocks), 2))
    for rows, columns, terms in blocks:
        for matrix, mixing in terms if rows == columns else ():
            sizes[rows] += np.outer(abs(matrix.diagonal()), abs(mixing.diagonal()))
    return sizes


class Factorisation:
    """Of the matrix scaled to a diagonal of order one, held as strips of rows from the diagonal rightwards.

    After elimination a strip is [D, U], with the matrix equal to (D + U)ᵀ D⁻¹ (D + U).
    """

    def __init__(self, blocks: Sequence[Placed], single: bool) -> None:
        self.scales: Reals = _diagonal_sizes(blocks) ** -0.5
        size, self._dtype = self.scales.size, np.complex64 if single else np.complex128
        self._height = 128 if size < 6000 else 256
        tops = range(0, size, self._height)
        shapes = [(min(self._height, size - top), size - top) for top in tops]
        ends = np.cumsum([height * width for height, width in shapes])
        storage = np.split(np.zeros(ends[-1], self._dtype), ends[:-1])
        self._strips = [part.reshape(shape) for part, shape in zip(storage, shapes, strict=True)]
        in_parallel(partial(self._fill, blocks), range(len(tops)))
        self._inverses: list[Complexes] = []
        self._invert_tile(0)
        for pivot in range(len(tops) - 1):
            in_parallel(partial(self._eliminate, pivot), range(pivot + 1, len(tops)))

    def _fill(self, blocks: Sequence[Placed], strip: int) -> None:
        out, top = self._strips[strip], strip * self._height // 2
        for rows, columns, terms in blocks:
            first, stop = max(rows.start, top), min(rows.stop, top + len(out) // 2)
            band = slice(first - rows.start, stop - rows.start)
            for matrix, mixing in terms if first < stop else ():
                part = (
                    sparse.csr_array(matrix)[band].toarray() + 0j if sparse.issparse(matrix) else matrix[band]
                )
                scales = self.scales[first:stop].ravel(), self.scales[columns].ravel()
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
        target, above = self._strips[strip], self._strips[pivot][:, (strip - pivot) * self._height :]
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
            (x[top : top + len(strip)], x[top + len(strip) :], inverse, strip[:, len(strip) :])
            for top, strip, inverse in zip(count(0, self._height), self._strips, self._inverses, strict=False)
        ]
        for own, below, inverse, upper in steps:
            own[:] = inverse @ own
            below -= upper.T @ own
        for own, below, inverse, upper in reversed(steps):
            own -= inverse @ (upper @ below)

    def solve(self, b: Complexes) -> Complexes:
        """For b of shape (functions, 2, columns). A singular matrix gives non-finite values."""
        scales = self.scales.reshape(-1, 1)
        scaled = b.reshape(len(scales), -1) * scales
        sizes = np.abs(scaled).max(axis=0) + 1e-300  # keeps single precision clear of underflow
        # Few columns go one by one, since GEMM would spend its time packing the matrix.
        shares = len(sizes) if len(sizes) < 4 else 2
        columns: list[Array] = [
            part.astype(self._dtype, order="C") for part in np.array_split(scaled / sizes, shares, axis=1)
        ]
        in_parallel(self._substitute, columns)
        return (np.hstack(columns) * sizes * scales).reshape(b.shape)
