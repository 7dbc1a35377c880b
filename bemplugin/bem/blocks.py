"""The PMCHW matrix as blocks between surfaces. Each region adds, for the surfaces that bound it,

    ±[[ik₀μ L, -C], [-C, -ik₀ε L]]

which is M with its magnetic row negated, and so complex symmetric.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes
from bemplugin.bem.basis import basis_of
from bemplugin.bem.operators import operators
from bemplugin.bem.panels import crossed_blocks, edge_matrix, gram_blocks
from bemplugin.bem.scene import HOST, Pose, Scene, vacuum_wavenumber
from bemplugin.mesh.surface import Surface
from bemplugin.physics.medium import Medium
from bemplugin.threads import in_parallel
from bemplugin.units import IMPEDANCE_0

ROW_SIGNS = np.array([[1.0], [-1.0]])
"""Turns the rows of M, or of v, into those of the symmetric system, and back."""

_BAND = 128
_WEAK_LOSS = 1e-3


class Term(NamedTuple):
    """matrix ⊗ mixing, where `mixing` couples the electric and magnetic coefficients of a function."""

    matrix: Complexes | sparse.csr_array
    mixing: Complexes


@dataclass(frozen=True)
class BlockKey:
    """All that a block depends on. Equal keys share one set of matrices, wherever the bodies are."""

    test: Surface
    trial: Surface
    medium: Medium
    loop_star: bool
    sign: int = 1
    lining: bool = False
    pose_key: bytes = b""
    pose: Pose | None = field(
        default=None, compare=False
    )  # of `trial` as `test` sees it; None for one surface

    def terms(self) -> list[Term]:
        if self.lining:
            return self._lining_terms()
        pose, medium = self.pose, self.medium
        trial = self.trial if pose is None else self.trial.transformed(pose.orientation, pose.position)
        bases = basis_of(self.test, self.loop_star), basis_of(self.trial, self.loop_star)
        L, C = operators(self.test, trial, bases, medium.wavenumber)
        signs = self.sign * np.array([1, 1 if pose is None else pose.handedness], complex)
        ik0 = 1j * vacuum_wavenumber(medium)
        return [
            Term(L, np.diag([ik0 * medium.mu, -ik0 * medium.epsilon]) * signs),
            Term(C, np.array([[0, -1], [-1, 0]]) * signs),
        ]

    def _lining_terms(self) -> list[Term]:
        """A perfect conductor, as a sheet with E = 0 outside and an absorbing magnetic sheet just inside.

        The true field inside is zero, so the lining carries no current and changes nothing. But it damps
        the cavity's resonances, at which the electric-field equation alone is singular.
        """
        to_rwg = basis_of(self.test, self.loop_star).to_rwg
        crossed, plain = (
            to_rwg.T @ edge_matrix(self.test, part) @ to_rwg
            for part in (crossed_blocks(self.test), gram_blocks(self.test))
        )
        # A small cavity has no resonance, and its lining must absorb less than the (kR)⁴ that it scatters.
        smallness = min(1.0, abs(self.medium.wavenumber) * self.test.ball[1]) ** 4
        admittance = IMPEDANCE_0 / abs(self.medium.impedance) / smallness
        return [
            Term(crossed, np.array([[0, 0.5], [-0.5, 0]], complex)),
            Term(plain, np.diag([0j, admittance])),
        ]


class Block(NamedTuple):
    """Between the surfaces `row` ≤ `column`; it stands for its transpose too."""

    row: int
    column: int
    region: int
    key: BlockKey


def pose_key(pose: Pose, length: float) -> bytes:
    return (np.append(pose.orientation, pose.position / length).round(11) + 0.0).tobytes()


def block_between(scene: Scene, region: int, row: int, column: int) -> Block:
    test, trial, medium = scene.boundaries[row], scene.boundaries[column], scene.medium(region)
    if medium is None:
        return Block(
            row,
            row,
            region,
            BlockKey(test.shape, test.shape, scene.outside(row), scene.loop_star, lining=True),
        )
    if row == column:
        return Block(row, row, region, BlockKey(test.shape, test.shape, medium, scene.loop_star))
    pose, sign = trial.seen_from(test), -1 if region in (row, column) else 1
    key = pose_key(pose, test.shape.ball[1])
    return Block(
        row,
        column,
        region,
        BlockKey(test.shape, trial.shape, medium, scene.loop_star, sign, False, key, pose),
    )


def region_blocks(scene: Scene, region: int) -> list[Block]:
    walls = [index for index, _ in scene.walls(region)]
    return [block_between(scene, region, *pair) for pair in combinations_with_replacement(walls, 2)]


def lossless_twins(blocks: list[Block]) -> list[Block]:
    """The blocks of weakly lossy media, without their loss.

    Their -½ Re c†Mc is pure discretisation error, which could exceed so small an absorption.
    """
    return [
        block._replace(key=replace(block.key, medium=Medium(m.omega, m.epsilon.real, m.mu.real)))
        for block in blocks
        if not block.key.lining and 0 < abs((m := block.key.medium).index.imag) < _WEAK_LOSS * abs(m.index)
    ]


def family_blocks(scene: Scene, outermost: int) -> list[Block]:
    """The matrix of an outermost body, with all that it holds, alone in the host."""
    inner = [block for region in scene.family(outermost) for block in region_blocks(scene, region)]
    return [block_between(scene, HOST, outermost, outermost), *inner]


def _products(matrix: Any, right: Complexes, left: Complexes) -> tuple[Complexes, Complexes]:
    """matrix·right and matrixᵀ·left."""
    if right.shape[1] > 2 or sparse.issparse(matrix):
        return matrix @ right, matrix.T @ left
    # For so few columns GEMM's packing costs more than the product, so take bands that stay in the cache.
    forward = np.empty((right.shape[1], len(matrix)), complex)
    back = np.zeros((left.shape[1], len(right)), complex)
    right, left = right.T.copy(), left.T.copy()
    for top in range(0, len(matrix), _BAND):
        rows = slice(top, top + _BAND)
        for n, column in enumerate(right):
            forward[n, rows] = matrix[rows] @ column
        for n, column in enumerate(left):
            back[n] += column[rows] @ matrix[rows]
    return forward.T, back.T


def multiply(
    blocks: Iterable[Block], terms_of: Callable[[BlockKey], list[Term]], spans: list[slice], c: Complexes
) -> Complexes:
    """The blocks' symmetric matrix times c, with one pass over each stored matrix for all its uses."""
    uses = defaultdict(list)
    for block in blocks:
        uses[block.key].append((spans[block.row], spans[block.column]))

    def contributions(job: tuple[BlockKey, Term]) -> list[tuple[slice, Complexes]]:
        key, (matrix, mixing) = job
        rows, columns = zip(*uses[key], strict=True)
        right = np.hstack([(mixing @ c[span]).reshape(matrix.shape[1], -1) for span in columns])
        if key.pose is None:
            return list(
                zip(rows, np.hsplit(_products(matrix, right, right[:, :0])[0], len(rows)), strict=True)
            )
        left = np.hstack([(mixing.T @ c[span]).reshape(matrix.shape[0], -1) for span in rows])
        parts = [part for product in _products(matrix, right, left) for part in np.hsplit(product, len(rows))]
        return list(zip(rows + columns, parts, strict=True))

    result = np.zeros_like(c)
    for found in in_parallel(contributions, [(key, term) for key in uses for term in terms_of(key)]):
        for span, part in found:
            result[span] += part.reshape(-1, *c.shape[1:])
    return result
