"""Loads as Hermitian forms of two solutions. A report is a form's diagonal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.observables.kernels.products import add_real_products
from bemplugin.solver.currents import Currents
from bemplugin.threads import in_parallel

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
_VALUES_AT_ONCE = 2**15  # of each side of each term, so that all stay in the cache


class Term(NamedTuple):
    component: int
    factor: float
    left: Complexes  # (points, sources)
    right: Complexes


@dataclass(frozen=True)
class Form:
    """For each component, Re Σ factor · left* right over its terms and the points."""

    terms: tuple[Term, ...]

    def __add__(self, other: "Form") -> "Form":
        return Form(self.terms + other.terms)

    def __sub__(self, other: "Form") -> "Form":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "Form":
        return Form(tuple(term._replace(factor=factor * term.factor) for term in self.terms))

    @property
    def _components(self) -> int:
        return 1 + max(term.component for term in self.terms)

    def density(self) -> Reals:
        """(points, components, sources): each point's share of the diagonal."""
        points, sources = self.terms[0].left.shape
        density, step = np.zeros((self._components, points, sources)), 1 + _VALUES_AT_ONCE // (sources + 1)

        def add(band: slice) -> None:
            for component, factor, left, right in self.terms:
                add_real_products(density[component, band], factor, left[band], right[band])

        in_parallel(add, (slice(start, start + step) for start in range(0, points, step)))
        return density.swapaxes(0, 1)

    def diagonal(self) -> Reals:
        """(components, sources)."""
        return self.density().sum(axis=0)

    def matrix(self) -> Complexes:
        """(components, sources, sources): A, such that w†Aw is the load under the sum Σ w_j source_j."""
        whole = np.zeros((self._components, *2 * self.terms[0].left.shape[1:]), complex)
        for component, factor, left, right in self.terms:
            whole[component] += factor * (left.conj().T @ right)
        return (whole + whole.conj().swapaxes(1, 2)) / 2


@dataclass(frozen=True)
class Pairs:
    """The entries of the forms that are wanted, along one axis: the diagonal, or all of them by rows."""

    sources: int
    whole: bool = False

    def zeros(self, *shape: int) -> Array:
        """(pairs, *shape)."""
        return np.zeros((self.sources ** (1 + self.whole), *shape), complex if self.whole else float)

    def of(self, form: Form) -> Array:
        """(components, pairs)."""
        return form.matrix().reshape(-1, self.sources**2) if self.whole else form.diagonal()

    def partners(self, source: int) -> range:
        """The sources that one is paired with."""
        return range(self.sources) if self.whole else range(source, source + 1)

    def picked(self, products: Complexes) -> Array:
        """(pairs, ...), of the form Re Σ w_i* products[i, j] w_j."""
        if not self.whole:
            return np.array(np.einsum("ii...->i...", products).real)
        return ((products + products.conj().swapaxes(0, 1)) / 2).reshape(-1, *products.shape[2:])

    def own(self, values: Array, axis: int = -1) -> Reals:
        """The values of each source alone, from those of the pairs."""
        return values.take(np.arange(self.sources) * (self.sources + 1), axis).real if self.whole else values

    def mean(self, values: Reals) -> Reals:
        """For each pair, the mean of its two sources' values, which run along the last axis."""
        if not self.whole:
            return values
        return ((values[..., None] + values[..., None, :]) / 2).reshape(*values.shape[:-1], -1)


def pairs_of(currents: Currents) -> Pairs:
    return Pairs(len(currents.sources), currents.coherent)


def product(left: Complexes, right: Complexes) -> Form:
    """Each side is (points, components, sources), where one component stands for all."""
    count = max(left.shape[1], right.shape[1])
    return Form(
        tuple(Term(n, 1.0, left[:, n % left.shape[1]], right[:, n % right.shape[1]]) for n in range(count))
    )


def inner(left: Complexes, right: Complexes) -> Form:
    """left*·right, over every axis but that of the sources."""
    return product(*(side.reshape(-1, 1, side.shape[-1]) for side in (left, right)))


def dot(left: Complexes, right: Complexes) -> Form:
    """left*·right at each point."""
    return Form(tuple(Term(0, 1.0, left[:, axis], right[:, axis]) for axis in range(3)))


def cross(left: Complexes, right: Complexes) -> Form:
    turns = (1.0, _NEXT, _LAST), (-1.0, _LAST, _NEXT)
    return Form(tuple(Term(n, sign, left[:, a[n]], right[:, b[n]]) for sign, a, b in turns for n in range(3)))


def force_and_torque(density: Reals, points: Reals) -> tuple[Reals, Reals]:
    """Each (sources, 3), from a force's `density`, with the torque about the points' origin."""
    moments = (points.T @ density.swapaxes(0, 1)).swapaxes(0, 1)
    return density.sum(axis=0).T, (moments - moments.swapaxes(0, 1))[_NEXT, _LAST].T
