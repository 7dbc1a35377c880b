"""Loads as Hermitian forms of two solutions. A report is a form's diagonal."""

from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Reals

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True)
class Form:
    """Re Σ factor · left* right, over the terms and the points.

    Each side is (points, components, sources), where one component stands for all.
    """

    terms: tuple[tuple[float, Complexes, Complexes], ...]

    def __add__(self, other: "Form") -> "Form":
        return Form(self.terms + other.terms)

    def __sub__(self, other: "Form") -> "Form":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "Form":
        return Form(tuple((factor * own, left, right) for own, left, right in self.terms))

    def density(self) -> Reals:
        """(points, components, sources): each point's share of the diagonal."""
        parts = (
            factor * (left.real * right.real + left.imag * right.imag) for factor, left, right in self.terms
        )
        return sum(parts, np.zeros(1))

    def diagonal(self) -> Reals:
        """(components, sources)."""
        return self.density().sum(axis=0)

    def matrix(self) -> Complexes:
        """(components, sources, sources): A, such that w†Aw is the load under the sum Σ w_j source_j."""
        parts = (
            factor * left.conj().transpose(1, 2, 0) @ right.swapaxes(0, 1)
            for factor, left, right in self.terms
        )
        whole = sum(parts, np.zeros(1, complex))
        return (whole + whole.conj().swapaxes(1, 2)) / 2


def product(left: Complexes, right: Complexes) -> Form:
    return Form(((1.0, left, right),))


def inner(left: Complexes, right: Complexes) -> Form:
    """left*·right, over every axis but that of the sources."""
    return product(*(side.reshape(-1, 1, side.shape[-1]) for side in (left, right)))


def dot(left: Complexes, right: Complexes) -> Form:
    """left*·right at each point."""
    return Form(tuple((1.0, left[:, axis, None], right[:, axis, None]) for axis in range(3)))


def cross(left: Complexes, right: Complexes) -> Form:
    return product(left[:, _NEXT], right[:, _LAST]) - product(left[:, _LAST], right[:, _NEXT])


def force_and_torque(density: Reals, points: Reals) -> tuple[Reals, Reals]:
    """Each (sources, 3), from a force's `density`, with the torque about the points' origin."""
    moments = np.tensordot(points, density, (0, 0))
    return density.sum(axis=0).T, (moments - moments.swapaxes(0, 1))[_NEXT, _LAST].T
