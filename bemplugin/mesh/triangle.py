"""The reference triangle (0,0), (1,0), (0,1): six-node shape functions and quadrature rules."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
NODES = np.vstack([CORNERS, (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2])
QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]])


class Rule(NamedTuple):
    points: Reals  # (n, 2)
    weights: Reals  # (n,), summing to the triangle's area, 1/2


# Dunavant, Int. J. Numer. Methods Eng. 21, 1129 (1985): two barycentric coordinates and a weight an orbit.
_ORBITS = {
    2: [(1 / 6, 1 / 6, 1 / 3)],
    4: [
        (0.44594849091596488632, 0.44594849091596488632, 0.22338158967801146570),
        (0.09157621350977074346, 0.09157621350977074346, 0.10995174365532186764),
    ],
    6: [
        (0.24928674517091042129, 0.24928674517091042129, 0.11678627572637936603),
        (0.06308901449150222834, 0.06308901449150222834, 0.05084490637020681692),
        (0.31035245103378440542, 0.05314504984481694735, 0.08285107561837357519),
    ],
}


@cache
def triangle_rule(degree: int, splits: int = 0) -> Rule:
    """The symmetric rule exact to `degree` (2, 4 or 6), on each of the triangle's 4**splits parts."""
    if splits:
        points, weights = triangle_rule(degree, splits - 1)
        parts = [a + points @ np.array([b - a, c - a]) for a, b, c in NODES[QUARTERS]]
        return Rule(np.vstack(parts), np.tile(weights / 4, 4))
    rows = np.array(
        [
            (u, v, w / 2)
            for a, b, w in _ORBITS[degree]
            for u, v in sorted(set(permutations((a, b, 1 - a - b), 2)))
        ]
    )
    return Rule(rows[:, :2].copy(), rows[:, 2].copy())


def shape_functions(points: Reals) -> Reals:
    """(n, 6) weights of the nodes: three corners, then the mid-nodes 01, 12 and 20."""
    u, v = points.T
    w = 1 - u - v
    return np.stack([w * (2 * w - 1), u * (2 * u - 1), v * (2 * v - 1), 4 * w * u, 4 * u * v, 4 * v * w], -1)


def shape_gradients(points: Reals) -> Reals:
    """(n, 2, 6) derivatives of the shape functions along u and v."""
    u, v = points.T
    w, zero = 1 - u - v, np.zeros_like(u)
    along_u = np.stack([1 - 4 * w, 4 * u - 1, zero, 4 * (w - u), 4 * v, -4 * v], -1)
    along_v = np.stack([1 - 4 * w, zero, 4 * v - 1, -4 * u, 4 * u, 4 * (w - v)], -1)
    return np.stack([along_u, along_v], 1)
