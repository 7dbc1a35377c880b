"""From the unknowns x to each surface's coefficients, c = R x. The system to solve is RᵀM R x = -Rᵀv.

R is the identity but for joints, whose walls share their unknowns.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes
from bemplugin.bem.blocks import BlockKey
from bemplugin.bem.domain import Domain, spans_of
from bemplugin.bem.pmchw import Term
from bemplugin.space.joint import Maps, Wall
from bemplugin.space.loops import maps_of
from bemplugin.space.sampling import real_times
from bemplugin.space.space import Space


def _maps(space: Space, loop_star: bool) -> Maps:
    if isinstance(space, Wall):
        return maps_of(space, loop_star)
    return Maps(*2 * [sparse.eye_array(space.size, format="csr")])


class Unknowns:
    def __init__(self, domain: Domain) -> None:
        self._domain, self.spans = domain, spans_of(each.sizes[0] for each in domain.interfaces)
        self._joined = any(interface.is_hull for interface in domain.interfaces)

    def dropped(self, drop: int) -> list[slice]:
        """Those that are left out when every degree is so much lower."""
        pairs = zip(self.spans, self._domain.interfaces, strict=True)
        return [slice(span.start + interface.sizes[drop], span.stop) for span, interface in pairs]

    def _mapped(self, values: Complexes, transposed: bool) -> Complexes:
        if not self._joined:
            return values
        domain = self._domain
        out = np.zeros((domain.unknowns // 2 if transposed else domain.functions, *values.shape[1:]), complex)
        for index, interface in enumerate(domain.interfaces):
            source, target = (self.spans[domain.owner(index)], domain.spans[index])[
                :: -1 if transposed else 1
            ]
            for field, matrix in enumerate(_maps(interface.space, domain.care.loop_star)):
                out[target, field] += real_times(matrix.T if transposed else matrix, values[source, field])
        return out

    def spread(self, x: Complexes) -> Complexes:
        return self._mapped(x, transposed=False)

    def gathered(self, v: Complexes) -> Complexes:
        return self._mapped(v, transposed=True)


@dataclass(frozen=True)
class Between:
    """left · matrix · rightᵀ, which is only ever formed a band of rows at a time."""

    left: sparse.csr_array
    matrix: Any
    right: sparse.csr_array

    @property
    def T(self) -> "Between":
        return Between(self.right, self.matrix.T, self.left)

    def __getitem__(self, spans: tuple[slice, slice]) -> "Between":
        return Between(self.left[spans[0]], self.matrix, self.right[spans[1]])

    def band(self, rows: slice) -> Complexes:
        left = self.left[rows]
        used = np.unique(left.indices)
        part = self.matrix[used].toarray() + 0j if sparse.issparse(self.matrix) else self.matrix[used]
        if not len(used):
            return np.zeros((left.shape[0], self.right.shape[0]), complex)
        return np.ascontiguousarray(real_times(self.right, real_times(left[:, used], part).T).T)

    def diagonal(self) -> Complexes:
        """Of the wall's diagonal alone, which is enough for a scale."""
        return abs(self.left.multiply(self.right)) @ abs(self.matrix.diagonal())


def between_unknowns(key: BlockKey, terms: list[Term]) -> list[Term]:
    """A block's part of RᵀM R."""
    if not isinstance(key.test, Wall) and not isinstance(key.trial, Wall):
        return terms
    left, right = (_maps(space, key.care.loop_star) for space in (key.test, key.trial))
    rows, columns = ([sparse.csr_array(part.T) for part in maps] for maps in (left, right))
    if left.electric is left.magnetic and right.electric is right.magnetic:
        return [Term(Between(rows[0], matrix, columns[0]), mixing) for matrix, mixing in terms]
    return [
        Term(Between(rows[a], matrix, columns[b]), mixing * np.outer(np.eye(2)[a], np.eye(2)[b]))
        for (matrix, mixing), a, b in product(terms, range(2), range(2))
        if mixing[a, b] and rows[a].nnz and columns[b].nnz
    ]
