"""The nearest points of a CAD face or curve, for many points at once."""

from functools import cache

import gmsh
import numpy as np

from bemplugin.arrays import Reals

_GRID = {1: 64, 2: 24}  # samples along each parameter, from which the search starts
_STARTS, _STEPS = 4, 12
_SETTLED = 1e-9  # of the entity's size


def _at(dimension: int, tag: int, parameters: Reals) -> Reals:
    return gmsh.model.getValue(dimension, tag, parameters.ravel()).reshape(-1, 3)


@cache
def samples(dimension: int, tag: int) -> tuple[Reals, Reals, Reals]:
    """The parameters' bounds, a grid of them that keeps off poles and seams, and its points."""
    bounds, count = np.array(gmsh.model.getParametrizationBounds(dimension, tag)), _GRID[dimension]
    fractions = (np.indices((count,) * dimension).reshape(dimension, -1).T + 0.5) / count
    parameters = bounds[0] + fractions * (bounds[1] - bounds[0])
    return bounds, parameters, _at(dimension, tag, parameters)


def _descend(dimension: int, tag: int, parameters: Reals, targets: Reals, size: float) -> tuple[Reals, Reals]:
    """By Gauss-Newton steps within the bounds. Also gives how far each point still wanted to move."""
    bounds = samples(dimension, tag)[0]
    points, moves, active = _at(dimension, tag, parameters), np.zeros(len(targets)), np.arange(len(targets))
    for _ in range(_STEPS):
        tangents = gmsh.model.getDerivative(dimension, tag, parameters[active].ravel()).reshape(
            -1, dimension, 3
        )
        metric = tangents @ tangents.swapaxes(1, 2)
        metric += 1e-14 * np.trace(metric, axis1=1, axis2=2)[:, None, None] * np.eye(dimension) + 1e-300
        steps = np.linalg.solve(metric, tangents @ (targets - points)[active, :, None])[..., 0]
        moves[active] = np.linalg.norm(steps[:, None] @ tangents, axis=(1, 2))
        steps /= np.maximum(1, 8 * abs(steps / (bounds[1] - bounds[0])).max(axis=1, keepdims=True))
        parameters[active] = np.clip(parameters[active] + steps, *bounds)
        points[active] = _at(dimension, tag, parameters[active])
        if not len(active := active[moves[active] > _SETTLED * size]):
            break
    return points, moves


def nearest_points(dimension: int, tag: int, targets: Reals) -> Reals:
    """For points near the entity. One that is stopped by a seam starts again from elsewhere."""
    if gmsh.model.getType(dimension, tag) in ("Plane", "Line") or not len(targets):
        return targets  # panels through points of a plane or line are on it already
    _, grid, places = samples(dimension, tag)
    size, found = float(np.linalg.norm(np.ptp(places, axis=0))), np.full_like(targets, np.inf)
    centre = places.mean(axis=0)
    for rows in np.array_split(np.arange(len(targets)), 1 + len(targets) // 5000):
        nearness = ((places - centre) ** 2).sum(axis=1) - 2 * (targets[rows] - centre) @ (places - centre).T
        for _ in range(_STARTS):
            starts = nearness.argmin(axis=1)
            points, moves = _descend(dimension, tag, grid[starts], targets[rows], size)
            better = np.linalg.norm(points - targets[rows], axis=1) < np.linalg.norm(
                found[rows] - targets[rows], axis=1
            )
            found[rows[better]] = points[better]
            nearness[(abs(grid - grid[starts, None]) < 0.2 * np.ptp(grid, axis=0)).all(axis=2)] = np.inf
            rows, nearness = rows[moves > 1e3 * _SETTLED * size], nearness[moves > 1e3 * _SETTLED * size]
            if not len(rows):
                break
    return found
