"""A homogeneous region's blocks at any wavenumber, from those assembled at a few anchors.

k²L and C are entire functions of k, so a polynomial in the complex k plane follows them however unevenly a
material's table moves k with the frequency.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes
from bemplugin.bem.blocks import Block, BlockKey
from bemplugin.bem.pmchw import Term
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.physics.medium import Medium
from bemplugin.threads import in_parallel

FEWEST_ANCHORS = 3  # with fewer, leaving one out says little of the error
MOST_ANCHORS = 12  # a higher degree only magnifies the quadrature's noise
_BAND_BYTES = 2**18  # of a sum, which then stays in the cache


class Kin(NamedTuple):
    """What blocks that differ only in their wavenumber have in common."""

    region: int  # which keeps the far-apart wavenumbers of two media from sharing a polynomial
    key: BlockKey  # with a stand-in for its medium


def kin_of(block: Block) -> Kin | None:
    """None for an echo or a lining, which depend on more than one wavenumber."""
    if block.key.lining or not isinstance(block.key.green, Homogeneous):
        return None
    return Kin(block.region, replace(block.key, green=Homogeneous(Medium(1.0))))


def _lagrange(nodes: Complexes, k: complex) -> Complexes:
    others = ~np.eye(len(nodes), dtype=bool)
    return np.prod((k - nodes) / np.where(others, nodes[:, None] - nodes, 1), axis=1, where=others)


def interpolation_weights(nodes: Complexes, k: complex) -> Complexes:
    """(2, nodes): for the value at k, and for what that changes by if the farthest node is left out."""
    weights, nearer = np.array([_lagrange(nodes, k)] * 2), np.argsort(abs(nodes - k))[:-1]
    weights[1, nearer] -= _lagrange(nodes[nearer], k)
    return weights


def _weighted_sum(weights: Complexes, matrices: list[Complexes]) -> Complexes:
    out = np.empty_like(matrices[0])
    height = max(1, _BAND_BYTES // out[0].nbytes)

    def add_band(top: int) -> None:
        out[top : top + height] = np.tensordot(weights, [each[top : top + height] for each in matrices], 1)

    in_parallel(add_band, range(0, len(out), height))
    return out


@dataclass(eq=False)
class Anchors:
    """The terms of one kin, L and then C, in each medium that they were assembled for."""

    media: list[Medium] = field(default_factory=list)
    terms: list[list[Term]] = field(default_factory=list)
    wavenumbers: Complexes = field(default_factory=lambda: np.empty(0, complex))
    _diagonals: list[Complexes] = field(default_factory=list)  # of L, which are slow to gather

    def add(self, medium: Medium, terms: list[Term]) -> None:
        self.media.append(medium)
        self.terms.append(terms)
        self.wavenumbers = np.append(self.wavenumbers, medium.wavenumber)
        self._diagonals.append(terms[0].matrix.diagonal().copy())

    @property
    def bytes(self) -> int:
        return sum(term.matrix.nbytes for terms in self.terms for term in terms)

    def weights(self, medium: Medium) -> Complexes:
        """(2, anchors, 2): of each L and C in this medium's, and in the doubt about them."""
        k, nodes = medium.wavenumber, self.wavenumbers
        return interpolation_weights(nodes, k)[:, :, None] * (nodes[:, None] / k) ** [2, 0]

    def mixings(self, medium: Medium) -> Complexes:
        """(2, 2, 2): of L and of C in this medium."""
        first, (L, C) = self.media[0], self.terms[0]
        ratios = np.array([medium.mu / first.mu, medium.epsilon / first.epsilon]) * medium.omega / first.omega
        return np.array([L.mixing * ratios, C.mixing])

    def interpolated(self, medium: Medium) -> list[Term]:
        weights = self.weights(medium)[0]
        return [
            Term(_weighted_sum(weights[:, n], [terms[n].matrix for terms in self.terms]), mixing)
            for n, mixing in enumerate(self.mixings(medium))
        ]

    def diagonal(self, medium: Medium) -> list[Term]:
        """Enough of the terms for the scale of each equation, to which C adds nothing."""
        values = self.weights(medium)[0, :, 0] @ self._diagonals
        diagonal = sparse.csr_array((values, np.arange(len(values)), np.arange(len(values) + 1)))
        return [Term(diagonal, self.mixings(medium)[0])]
