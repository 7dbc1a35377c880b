"""The PMCHW matrix as blocks between interfaces."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes
from bemplugin.bem.domain import HOST, Domain
from bemplugin.bem.pmchw import Term, echo_terms, lining_terms, region_terms
from bemplugin.green.echo import Echo
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.operators import Pair, Precautions
from bemplugin.mesh.pose import Pose
from bemplugin.space.space import Space
from bemplugin.threads import in_parallel

_BAND_BYTES = 2**21
_WEAK_LOSS = 1e-3


@dataclass(frozen=True)
class BlockKey:
    """All that a block depends on. Equal keys share one set of matrices, wherever the bodies are."""

    test: Space
    trial: Space
    green: Homogeneous | Echo
    care: Precautions
    sign: int = 1
    lining: bool = False
    pose_key: bytes = b""
    pose: Pose | None = field(default=None, compare=False)  # as in `Pair`
    frame: Pose = field(default_factory=Pose, compare=False)  # of `test`, which only an echo cares for

    def terms(self) -> list[Term]:
        pair = Pair(self.test, self.trial, self.pose)
        if isinstance(self.green, Echo):
            return echo_terms(self.green, pair, self.frame, self.care)
        if self.lining:
            return lining_terms(self.test, self.green.medium, self.care.loop_star)
        return region_terms(self.green, pair, self.care, self.sign)


class Block(NamedTuple):
    """Between the surfaces `row` ≤ `column`; it stands for its transpose too."""

    row: int
    column: int
    region: int
    key: BlockKey


def _direct_block(domain: Domain, region: int, row: int, column: int) -> Block:
    test, trial = domain.interfaces[row], domain.interfaces[column]
    green = domain.beside(region, row)
    key = BlockKey(test.space, trial.space, green, domain.care)
    if row != column:
        pose, sign = green.placement(test.pose, trial.pose), -1 if region in (row, column) else 1
        key = replace(key, sign=sign, pose_key=pose.key(test.shape.ball[1]), pose=pose)
    return Block(row, column, region, key)


def blocks_between(domain: Domain, region: int, row: int, column: int) -> list[Block]:
    direct, test = _direct_block(domain, region, row, column), domain.interfaces[row]
    echo = domain.regions[region].green.echo(test.ball[0], domain.interfaces[column].ball[0])
    if echo is None:
        return [direct]
    frame = Pose(test.pose.orientation, test.pose.position * [0, 0, 1])  # no shift along the stack matters
    key = replace(
        direct.key, green=echo, frame=frame, pose_key=direct.key.pose_key + frame.key(test.shape.ball[1])
    )
    return [direct] * (echo.observer == echo.source) + [direct._replace(key=key)]


def outer_block(domain: Domain, index: int) -> Block:
    """Of a surface with itself, in the medium round it or its hull, as if that had no bounds."""
    space, region = domain.interfaces[index].space, domain.interfaces[domain.owner(index)].parent
    return Block(index, index, region, BlockKey(space, space, domain.unbounded(index), domain.care))


def matched_blocks(domain: Domain, index: int) -> list[Block]:
    """Of a body that is filled with the medium round it."""
    return [outer_block(domain, wall) for wall in [index, *domain.inner_walls(index)]]


def region_blocks(domain: Domain, region: int) -> list[Block]:
    if region != HOST and domain.interfaces[region].is_hull:
        return []
    if region not in domain.regions:
        space, green = domain.interfaces[region].space, domain.unbounded(region)
        return [Block(region, region, region, BlockKey(space, space, green, domain.care, lining=True))]
    pairs = combinations_with_replacement([index for index, _ in domain.regions[region].walls], 2)
    return [block for pair in pairs for block in blocks_between(domain, region, *pair)]


def lossless_twins(blocks: list[Block]) -> list[Block]:
    """The blocks of weakly lossy media, without their loss.

    Their -½ Re c†Mc is pure discretisation error, which could exceed so small an absorption.
    """
    return [
        block._replace(key=replace(block.key, green=Homogeneous(m.without_loss())))
        for block in blocks
        if block.region != HOST
        and isinstance(block.key.green, Homogeneous)
        and not block.key.lining
        and 0 < abs((m := block.key.green.medium).index.imag) < _WEAK_LOSS * abs(m.index)
    ]


def family_blocks(domain: Domain, outermost: int) -> list[Block]:
    """The matrix of an outermost body, with all that it holds, alone in the host."""
    inner = [block for region in domain.family(outermost) for block in region_blocks(domain, region)]
    return blocks_between(domain, HOST, outermost, outermost) + inner


def _products(matrix: Any, right: Complexes, left: Complexes) -> tuple[Complexes, Complexes]:
    """matrix·right and matrixᵀ·left."""
    if right.shape[1] > 2 or sparse.issparse(matrix):
        return matrix @ right, matrix.T @ left
    # For so few columns GEMM's packing costs more than the product, so take bands that stay in the cache.
    forward = np.zeros((right.shape[1], len(matrix)), complex)
    back = np.zeros((left.shape[1], len(right)), complex)
    # An echo's matrix acts on K alone or on N alone, which leaves one column empty.
    rights, lefts = ([(n, x) for n, x in enumerate(side.T.copy()) if x.any()] for side in (right, left))
    height = max(16, _BAND_BYTES // matrix[0].nbytes)
    for top in range(0, len(matrix), height):
        rows = slice(top, top + height)
        for n, column in rights:
            forward[n, rows] = np.dot(matrix[rows], column)
        for n, column in lefts:
            back[n] += np.dot(column[rows], matrix[rows])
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
