"""Quadrature for touching panels, in the relative coordinates of Sauter and Schwab.

The four-dimensional domain is swept by rays that start where the two points coincide, at ξ = ξ' = ξ₀, and
run to ξ₀ + δ and ξ₀ + δ'. The Jacobian r^(4-s) (1-r)^(s-1), for s shared corners, cancels the singularity.
Each direction gets its own order: along a ray by wavenumber, across rays by the pair's shape, and few for ξ₀.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.quadrature import triangle_rule


@cache
def gauss(count: int) -> Reals:
    """(count, 2) nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.column_stack([(nodes + 1) / 2, weights / 2])


def _grid(*rules: Reals) -> tuple[list[Reals], Reals]:
    """Every combination of the rules' nodes, as columns, and the products of their weights."""
    picks = np.indices([len(rule) for rule in rules]).reshape(len(rules), -1)
    rows = [rule[pick] for rule, pick in zip(rules, picks, strict=True)]
    return [column for row in rows for column in row.T[:-1]], np.prod([row[:, -1] for row in rows], axis=0)


def _rays(start: tuple, end: tuple, end_trial: tuple, weight: Reals) -> Reals:
    columns = np.column_stack(np.broadcast_arrays(*start, *end, *end_trial, weight))
    columns[:, 2:6] -= np.tile(columns[:, :2], 2)
    return columns


def _with_swapped(rays: Reals) -> Reals:
    return np.vstack([rays, rays[:, [0, 1, 4, 5, 2, 3, 6]]])


def _same_panel(order: int) -> Reals:
    """Half of the hexagon of differences ξ' - ξ; the transposed block is the other half."""
    (t, u, v), weight = _grid(gauss(order), np.column_stack(triangle_rule(4)))
    sectors = []
    for a, b in pairwise(np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 1.0], [-1.0, 0.0]])):
        difference = a[:, None] + (b - a)[:, None] * t
        end = np.maximum(0, -difference)
        sectors.append(_rays((u, v), tuple(end), tuple(end + difference), weight))
    return np.vstack(sectors)


def _common_edge(order: int) -> Reals:
    """For panels that share the side v = 0."""
    (s, t, u), weight = _grid(gauss(order), gauss(order), gauss(2))
    corner_to_panel = _rays((u, 0), (0, 1), (s * t, s * (1 - t)), weight * s)
    side_to_side = _rays((u, 0), (0, s), (t, 1 - t), weight)
    return _with_swapped(np.vstack([corner_to_panel, side_to_side]))


def _common_vertex(order: int) -> Reals:
    """For panels that share the corner u = v = 0."""
    (s, t, t_trial), weight = _grid(gauss(order), gauss(order), gauss(order))
    return _with_swapped(_rays((0, 0), (t, 1 - t), (s * t_trial, s * (1 - t_trial)), weight * s))


@cache
def rays(shared: int, order: int) -> Reals:
    """Rows of ξ₀, δ, δ' and weight for panels with `shared` corners in common, numbered first in both."""
    return np.ascontiguousarray({3: _same_panel, 2: _common_edge, 1: _common_vertex}[shared](order))
