"""The reference triangle (0,0), (1,0), (0,1): its nodes of any order, and polynomials on it.

Nodes are evenly spaced and in Gmsh's order: the corners, the sides 01, 12 and 20, then the inner triangle
likewise. A polynomial is its coefficients of `monomials`, which go by total degree.
"""

import math
from functools import cache

import numpy as np

from bemplugin.arrays import Integers, Reals

HIGHEST_ORDER = 10
CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
CENTRE = np.full((1, 2), 1 / 3)
NODES = np.vstack([CORNERS, (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2])
QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]])


def term_count(degree: int) -> int:
    """Of a polynomial, and so also the number of nodes of that order."""
    return (degree + 1) * (degree + 2) // 2


def degree_of(terms: int) -> int:
    return (math.isqrt(8 * terms + 1) - 3) // 2


@cache
def lattice(order: int) -> Integers:
    """(nodes, 3): the barycentric coordinates of each node, times the order."""
    if order <= 0:
        return np.zeros((int(order == 0), 3), np.int64)
    corners, steps = np.eye(3, dtype=np.int64), np.arange(1, order)[:, None]
    sides = [(order - steps) * corners[k] + steps * corners[(k + 1) % 3] for k in range(3)]
    return np.vstack([order * corners, *sides, lattice(order - 3) + 1])


def nodes_of(order: int) -> Reals:
    return lattice(order)[:, 1:] / order


def node_indices(order: int, places: Integers) -> Integers:
    """Which nodes lie at these rows of the lattice."""
    table = np.zeros((order + 1, order + 1), np.int64)
    table[*lattice(order)[:, 1:].T] = np.arange(term_count(order))
    return table[places[..., 1], places[..., 2]]


def turned_over(order: int) -> Integers:
    """The order of the nodes once corners 1 and 2 are swapped."""
    return node_indices(order, lattice(order)[:, [0, 2, 1]])


def barycentric(points: Reals) -> Reals:
    return np.concatenate([1 - points.sum(axis=-1, keepdims=True), points], axis=-1)


@cache
def exponents(degree: int) -> Integers:
    return np.array([(n - b, b) for n in range(degree + 1) for b in range(n + 1)])


def monomials(points: Reals, degree: int) -> Reals:
    """(..., terms): (u - 1/3)^a (v - 1/3)^b. About the centre they cancel far less than about a corner."""
    powers = (points - 1 / 3)[..., None] ** np.arange(degree + 1)
    a, b = exponents(degree).T
    return powers[..., 0, a] * powers[..., 1, b]


@cache
def derivatives(degree: int) -> Reals:
    """(2, terms, terms): the maps from a polynomial to its derivatives along u and v."""
    powers = exponents(degree)
    lowered = [powers - step for step in np.eye(2, dtype=int)]
    return np.array([(powers[:, None] == lowered[k]).all(axis=2) * powers[:, k] for k in range(2)], float)


def shape_functions(points: Reals, order: int = 2) -> Reals:
    """(..., nodes): the weight of each node at the points, by Silvester's products."""
    factors = (order * barycentric(points)[..., None] - np.arange(order)) / np.arange(1, order + 1)
    products = np.concatenate([np.ones_like(factors[..., :1]), factors.cumprod(axis=-1)], axis=-1)
    return products[..., np.arange(3), lattice(order)].prod(axis=-1)


@cache
def nodes_to_polynomial(order: int) -> Reals:
    """(terms, nodes). Multiplying the products out keeps digits that an inverse would lose."""
    slopes = order * np.array([[-1, -1], [1, 0], [0, 1]])
    columns = []
    for place in lattice(order):
        grid = np.zeros((order + 1, order + 1))
        grid[0, 0] = 1
        for (along_u, along_v), count in zip(slopes, place, strict=True):
            for m in range(count):
                raised = along_u * np.roll(grid, 1, axis=0) + along_v * np.roll(grid, 1, axis=1)
                grid = (raised + (order / 3 - m) * grid) / (m + 1)
        columns.append(grid[*exponents(order).T])
    return np.array(columns).T


def shape_gradients(points: Reals, order: int = 2) -> Reals:
    """(n, 2, nodes) derivatives of the shape functions along u and v."""
    return (monomials(points, order) @ derivatives(order) @ nodes_to_polynomial(order)).swapaxes(0, 1)


@cache
def even_pieces(cuts: int) -> Integers:
    """(cuts², 3, 3): the corners of the triangle's equal parts, as rows of `lattice(cuts)`."""
    steps = np.eye(3, dtype=np.int64)
    upright = lattice(cuts - 1)[:, None] + steps
    return np.vstack([upright, lattice(cuts - 2)[:, None] + 1 - steps])
