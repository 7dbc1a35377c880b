"""A few of a surface's quadrature points that stand for all of them, seen from a distance.

An interpolative decomposition gives g(y, x) ≈ Σ_s g(y, x_s) T[s, x] for every y beyond a given gap. T then
gathers currents onto the skeleton, and its transpose spreads fields back. T is real and scalar, so it serves
every copy of the shape however it is turned, and its errors are reactive: they make no power.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.spatial.distance import cdist

from bemplugin.arrays import Integers, Reals
from bemplugin.space.sampling import Sampling, sample
from bemplugin.space.space import Space

GAPS = 2.0 ** np.arange(-2, 5)
"""The gap, in radii of the surface's ball, from which each level holds."""

_SAMPLES_PER_RANK = 2.5


class Level(NamedTuple):
    points: Reals  # (rank, 3)
    gather: Reals  # (rank, points of the level before)


def _proxies(sampling: Sampling, gap: float, count: int, two_sided: bool) -> Reals:
    """Points scattered over the surface at that gap from the body."""
    random = np.random.default_rng(0)
    areas = np.linalg.norm(sampling.normal_areas, axis=1)
    picks = random.choice(len(areas), 2 * count, p=areas / areas.sum())
    directions = sampling.normal_areas[picks] / areas[picks, None] + 0.35 * random.normal(
        size=(len(picks), 3)
    )
    directions[::2] *= -1 if two_sided else 1
    proxies = sampling.points[picks] + gap * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return proxies[cdist(proxies, sampling.points[:: 1 + len(areas) // 3000]).min(axis=1) > 0.8 * gap][:count]


def _interpolative(kernel: Reals, candidates: int, tolerance: float) -> tuple[Integers, Reals]:
    """Columns that span the rest, by pivoted Cholesky of the Gram matrix, and the weights that do it."""
    eligible = np.random.default_rng(0).permutation(kernel.shape[1])[:candidates]
    gram = kernel[:, eligible]
    gram = gram.T @ gram
    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=tolerance**2 * gram.diagonal().max())
    chosen = eligible[pivots[:rank] - 1]
    return chosen, cho_solve((factor[:rank, :rank], False), kernel[:, chosen].T @ kernel)


def skeleton(space: Space, k: float, first_level: int, tolerance: float) -> dict[int, Level]:
    """Nested skeletons for GAPS[first_level:], the first drawn from the points of `sample(space)`."""
    sampling = sample(space)
    points, levels, count = sampling.points, {}, 500
    for level in range(first_level, len(GAPS)):
        while True:
            proxies = _proxies(
                sampling, GAPS[level] * space.shape.ball[1], count, space.shape.has_open_sheets
            )
            distances = cdist(proxies, points)
            kernel = np.vstack([np.cos(k * distances) / distances, np.sin(k * distances) / distances])
            chosen, gather = _interpolative(kernel, 3 * count, tolerance)
            if _SAMPLES_PER_RANK * len(chosen) <= count:
                break
            count = int(1.3 * _SAMPLES_PER_RANK * len(chosen))
        points, count = points[chosen], max(200, int(_SAMPLES_PER_RANK * len(chosen)) + 1)
        levels[level] = Level(points, gather)
    return levels
