"""Quadrature rules on the reference triangle (0,0), (1,0), (0,1), and on the interval [0, 1]."""

from functools import cache
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.triangle import NODES, QUARTERS

HIGHEST_RULE = 30


class Rule(NamedTuple):
    points: Reals  # (n, 2)
    weights: Reals  # (n,), summing to the triangle's area, 1/2


@cache
def gauss(count: int) -> Reals:
    """(count, 2) nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.column_stack([(nodes + 1) / 2, weights / 2])


@cache
def _orbits() -> Reals:
    return np.loadtxt(Path(__file__).with_name("triangle_rules.txt"))


@cache
def triangle_rule(degree: int, splits: int = 0) -> Rule:
    """The symmetric rule exact to `degree`, on each of the triangle's 4**splits parts."""
    if splits:
        points, weights = triangle_rule(degree, splits - 1)
        parts = [a + points @ np.array([b - a, c - a]) for a, b, c in NODES[QUARTERS]]
        return Rule(np.vstack(parts), np.tile(weights / 4, 4))
    rows = []
    for _, a, b, share in _orbits()[_orbits()[:, 0] == degree + degree % 2]:
        c = a if abs(3 * a - 1) < 1e-12 else 1 - a - b
        rows += [(u, v, share) for u, v in sorted(set(permutations((a, b, c), 2)))]
    table = np.array(rows)
    return Rule(table[:, :2].copy(), table[:, 2] / (2 * table[:, 2].sum()))
