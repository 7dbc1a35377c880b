"""Hierarchical Raviart-Thomas functions on the reference triangle.

Degree 1 is the three RWG functions ξ - ξ_i. Each further degree d adds one function for each side and d - 2
inside that carry no charge, being n × ∇φ of a stream function φ, and d inside that do carry charge.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_jacobi

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.triangle import (
    CORNERS,
    barycentric,
    derivatives,
    monomials,
    nodes_of,
    nodes_to_polynomial,
    term_count,
)

INSIDE = -1

# Functions are made orthogonal on an equilateral triangle, so that no corner is special.
_TO_EQUILATERAL = np.array([[1.0, 0.5], [0.0, 3**0.5 / 2]])


class ReferenceFunctions(NamedTuple):
    polynomials: Reals  # (functions, 3, terms): the u and v components, then the divergence
    streams: Reals  # (functions, terms): φ, or zero for a function that carries charge
    degrees: Integers
    sides: Integers  # the corner opposite the side that it crosses, or INSIDE

    @property
    def chargeless(self) -> Array:
        return np.asarray(self.streams.any(axis=1))


def unknowns_per_panel(degree: int) -> int:
    """For K and N together, where each edge's functions are shared by two panels."""
    return degree * (2 * degree + 1)


def _padded(polynomials: Reals, degree: int) -> Reals:
    widths = [(0, 0)] * (polynomials.ndim - 1) + [(0, term_count(degree) - polynomials.shape[-1])]
    return np.pad(polynomials, widths)


def _through(values: Reals, degree: int) -> Reals:
    """The polynomials with these values at the nodes, which run along the last axis."""
    return values @ nodes_to_polynomial(degree).T


def _rotated_gradient(streams: Reals, degree: int) -> Reals:
    along_u, along_v = (streams @ derivative.T for derivative in derivatives(degree))
    return np.stack([-along_v, along_u], axis=1)


def _samples(vectors: Reals, degree: int) -> Reals:
    """Rows whose dot products are the ∫ f·f' of these (functions, 2, terms)."""
    points, weights = triangle_rule(2 * degree)
    values = _TO_EQUILATERAL @ vectors @ monomials(points, degree).T * np.sqrt(weights)
    return values.reshape(len(vectors), 2 * len(weights))


def _orthonormal(samples: Reals) -> Reals:
    """The lower triangular matrix that makes the rows orthonormal."""
    return np.linalg.inv(np.linalg.qr(samples.T, mode="r")).T


def _dubiner(degree: int, points: Reals, weight: int = 0) -> Reals:
    """The degree + 1 polynomials of this degree that are orthogonal to all lower ones, under (uvw)^weight."""
    u, v = points.T
    across = (2 * u + v - 1) / np.maximum(1 - v, 1e-300)
    rows = [
        eval_jacobi(m, weight, weight, across)
        * (1 - v) ** m
        * eval_jacobi(degree - m, 2 * (m + weight) + 1, weight, 2 * v - 1)
        for m in range(degree + 1)
    ]
    return np.reshape(rows, (degree + 1, len(points)))


@cache
def _inner_streams(degree: int) -> Reals:
    """Of every degree up to this one: zero on the sides, with orthonormal currents."""
    if degree < 3:
        return np.empty((0, term_count(degree)))
    nodes = nodes_of(degree)
    new = _through(barycentric(nodes).prod(axis=1) * _dubiner(degree - 3, nodes, weight=2), degree)
    lower = _padded(_inner_streams(degree - 1), degree)
    streams = np.vstack([lower, new])
    mixing = _orthonormal(_samples(_rotated_gradient(streams, degree), degree))
    return np.vstack([lower, mixing[len(lower) :] @ streams])


def _inner_share(vectors: Reals, degree: int) -> Reals:
    """How much of each inner stream's current these hold."""
    return _samples(vectors, degree) @ _samples(_rotated_gradient(_inner_streams(degree), degree), degree).T


def _side_streams(degree: int) -> Reals:
    """Even or odd about the middle of their side, as the degree is, and zero on the other two sides."""
    weights = barycentric(nodes_of(degree)).T
    start, end = weights[[1, 2, 0]], weights[[2, 0, 1]]
    streams = _through(start * end * eval_jacobi(degree - 2, 1, 1, end - start), degree)
    return streams - _inner_share(_rotated_gradient(streams, degree), degree) @ _inner_streams(degree)


def _charged(degree: int) -> Reals:
    """The least currents within the triangle whose divergences are orthogonal polynomials of degree - 1."""
    nodes = nodes_of(degree)
    factors = np.vstack([_dubiner(n, nodes) for n in range(degree - 1)])
    # λ_i (ξ - ξ_i) crosses no side, and two of the three span all that do not.
    bubbles = [barycentric(nodes)[:, i] * (nodes - CORNERS[i]).T for i in (1, 2)]
    vectors = _through(np.vstack([factors[:, None] * bubble for bubble in bubbles]), degree)
    vectors = np.tensordot(_orthonormal(_samples(vectors, degree)), vectors, 1)
    points, weights = triangle_rule(2 * degree)
    divergences = _with_divergence(vectors, degree)[:, 2] @ monomials(points, degree).T
    charges = np.vstack([_dubiner(n, points) for n in range(1, degree)])
    moments = (divergences * weights) @ charges.T / np.sqrt(charges**2 @ weights)
    return np.tensordot(np.linalg.pinv(moments)[-degree:], vectors, 1)


def _with_divergence(vectors: Reals, degree: int) -> Reals:
    divergence = np.einsum("kmn,fkn->fm", derivatives(degree), vectors)
    return np.concatenate([vectors, divergence[:, None]], axis=1)


@cache
def reference_functions(degree: int) -> ReferenceFunctions:
    """By rising degree, so that those of a lower degree come first and are the same."""
    if degree == 1:
        vectors = _through((nodes_of(1) - CORNERS[:, None]).swapaxes(1, 2), 1)
        return ReferenceFunctions(
            _with_divergence(vectors, 1), np.zeros((3, 3)), np.ones(3, int), np.arange(3)
        )
    lower = reference_functions(degree - 1)
    streams = np.vstack([_side_streams(degree), _inner_streams(degree)[len(_inner_streams(degree - 1)) :]])
    chargeless = np.pad(_rotated_gradient(streams, degree), [(0, 0), (0, 1), (0, 0)])
    return ReferenceFunctions(
        np.vstack(
            [_padded(lower.polynomials, degree), chargeless, _with_divergence(_charged(degree), degree)]
        ),
        np.vstack([_padded(lower.streams, degree), streams, np.zeros((degree, term_count(degree)))]),
        np.append(lower.degrees, np.full(2 * degree + 1, degree)),
        np.concatenate([lower.sides, np.arange(3), np.full(2 * degree - 2, INSIDE)]),
    )


def reference_values(degree: int, points: Reals) -> Reals:
    """(points, 3, functions): the two components and the divergence."""
    return (reference_functions(degree).polynomials @ monomials(points, degree).T).T


@cache
def turning_over(degree: int) -> Reals:
    """From a current's coefficients to those of the same current once the panel's last two corners swap."""
    functions, points = reference_functions(degree), triangle_rule(2 * degree).points
    own, swapped = (
        reference_values(degree, points)[:, :2],
        reference_values(degree, points[:, ::-1])[:, 1::-1],
    )
    turn = np.zeros((len(functions.degrees),) * 2)
    kinds = 4 * functions.degrees + 2 * functions.chargeless + (functions.sides == INSIDE)
    for kind in np.unique(kinds):  # which the swap does not mix
        chosen = np.flatnonzero(kinds == kind)
        rows = (values[..., chosen].reshape(-1, len(chosen)) for values in (own, swapped))
        block = np.linalg.lstsq(next(rows), next(rows))[0]
        turn[np.ix_(chosen, chosen)] = block if kind % 2 else block.round()
    return turn
