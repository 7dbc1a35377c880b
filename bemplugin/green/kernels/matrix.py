"""Passes over large matrices that NumPy would make with temporary copies."""

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.jit import lean_kernel

TILE = 32


@lean_kernel
def add_transpose(matrix: Complexes, first_row: int, stride: int) -> None:
    """matrix += matrix.T in place, for every `stride`-th row of tiles."""
    size = len(matrix)
    for top in range(first_row * TILE, size, stride * TILE):
        for left in range(0, top + 1, TILE):
            for i in range(top, min(top + TILE, size)):
                for j in range(left, min(left + TILE, i + 1)):
                    matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]


@lean_kernel
def add_scaled_product(
    out: Complexes, left: int, matrix: Complexes, mixing: Complexes, row_scales: Reals, column_scales: Reals
) -> None:
    """out[:, 2·left:] += diag(row_scales) (matrix ⊗ mixing) diag(column_scales), from column 0 on."""
    for i in range(len(matrix)):
        for a in range(2):
            row = out[2 * i + a]
            for b in range(2):
                if mixing[a, b] != 0:
                    weight = mixing[a, b] * row_scales[2 * i + a]
                    for j in range(max(0, -left), matrix.shape[1]):
                        value, scale = weight * matrix[i, np.uintp(j)], column_scales[np.uintp(2 * j + b)]
                        row[np.uintp(2 * (left + j) + b)] += complex(value.real * scale, value.imag * scale)
