"""What one frequency hands on to the others: anchors, and a basis of solutions with their products."""

from dataclasses import dataclass, field

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.blocks import Block
from bemplugin.green.operators import Precautions
from bemplugin.memo import forget
from bemplugin.physics.medium import Medium
from bemplugin.solver.anchors import Anchors, Kin
from bemplugin.threads import in_parallel

_NEW = 1e-13  # of a solution: what is left of it outside the basis, below which that is rounding


class Products:
    """Each anchor's L and C, or their transposes, times one surface's share of the basis."""

    def __init__(self, anchors: Anchors, transposed: bool) -> None:
        self._anchors, self._transposed = anchors, transposed
        rows = anchors.terms[0][0].matrix.shape[transposed]
        self.values = np.empty((0, 2, 2, rows, 0), complex)  # by anchor, term, field, function and vector

    def _multiplied(self, anchors: slice, vectors: Complexes) -> Complexes:
        matrices = [term.matrix for terms in self._anchors.terms[anchors] for term in terms]
        columns, shape = vectors.reshape(len(vectors), -1), (self.values.shape[3], 2, vectors.shape[2])
        found = in_parallel(lambda matrix: (matrix.T if self._transposed else matrix) @ columns, matrices)
        return np.reshape(found, (len(matrices) // 2, 2, *shape)).swapaxes(2, 3)

    def catch_up(self, vectors: Complexes) -> None:
        """With the anchors and the vectors that have been added."""
        known, width = len(self.values), self.values.shape[-1]
        if (known, width) == (len(self._anchors.terms), vectors.shape[2]):
            return
        values = np.empty((len(self._anchors.terms), *self.values.shape[1:4], vectors.shape[2]), complex)
        values[:known, ..., :width] = self.values
        values[:known, ..., width:] = self._multiplied(slice(known), vectors[..., width:])
        values[known:] = self._multiplied(slice(known, None), vectors)
        self.values = values

    def at(self, medium: Medium) -> Complexes:
        """(2, functions, 2, vectors): the block in this medium times the basis, and the doubt about that."""
        mixings = self._anchors.mixings(medium)
        mixings = mixings.swapaxes(1, 2) if self._transposed else mixings
        factors = np.einsum("dat,tpq->dpatq", self._anchors.weights(medium), mixings).reshape(4, -1)
        found = factors @ self.values.reshape(factors.shape[1], -1)
        return found.reshape(2, 2, *self.values.shape[3:]).swapaxes(1, 2)


@dataclass(eq=False)
class Basis:
    """Solutions for one arrangement. Those of each drop in degree are orthonormal in the scaled unknowns."""

    scales: Reals
    x: Complexes  # (unknowns / 2, 2, vectors)
    c: Complexes  # the same, spread over the surfaces
    drops: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    attainable: float = 0.0  # the largest residual that a full solve was left with
    _products: dict[tuple[int, int, Anchors], Products] = field(default_factory=dict)

    @property
    def bytes(self) -> int:
        return self.x.nbytes + self.c.nbytes + sum(each.values.nbytes for each in self._products.values())

    def add(self, solutions: Complexes, drop: int) -> None:
        for solution in np.moveaxis(solutions / self.scales, 2, 0):
            known = (self.x[..., self.drops == drop] / self.scales).reshape(solution.size, -1)
            rest = solution.ravel()
            for _ in range(2):  # the second pass mends the first one's rounding
                rest = rest - known @ (rest.conj() @ known).conj()
            if (size := np.linalg.norm(rest)) > _NEW * np.linalg.norm(solution):
                self.x = np.concatenate([self.x, rest.reshape(-1, 2, 1) * self.scales / size], axis=2)
                self.drops = np.append(self.drops, drop)

    def products(self, block: Block, anchors: Anchors, spans: list[slice]) -> list[tuple[slice, Products]]:
        """Up to date, for the block and its transpose, each with its rows."""
        found = []
        for row, column in dict.fromkeys([(block.row, block.column), (block.column, block.row)]):
            products = self._products.setdefault((row, column, anchors), Products(anchors, row > column))
            products.catch_up(self.c[spans[column]])
            found.append((spans[row], products))
        return found


@dataclass
class Reuse:
    """Anchors outlive a basis, since a sweep leaves most blocks as they are."""

    anchors: dict[Kin, Anchors] = field(default_factory=dict)
    bases: dict[Precautions, Basis] = field(default_factory=dict)

    @property
    def bytes(self) -> int:
        return sum(each.bytes for each in self.anchors.values()) + sum(b.bytes for b in self.bases.values())

    def keep_only(self, kins: set[Kin]) -> None:
        """Make room for the next arrangement."""
        for space in {kin.key.test for kin in self.anchors} - {kin.key.test for kin in kins}:
            forget(space)
        self.anchors = {kin: anchors for kin, anchors in self.anchors.items() if kin in kins}
