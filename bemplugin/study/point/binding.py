"""Each pair's binding force: half the difference of the two forces, along the line between the centroids."""

import itertools
from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.results.point_result import Table
from bemplugin.study.point.body_loads import FORCE, SceneLoads
from bemplugin.study.setup.arrangement import Arrangement

_MOST_BODIES = 8  # pairs grow as the square, and in a crowd a pair's figure says little
_CONCENTRIC = 1e-3  # of a body's radius: a mesh does not place its centroid better than this
_FORCE_ERROR = 2  # along the last axis of an estimate's errors


def pairs_of(arrangement: Arrangement) -> list[tuple[int, int]]:
    """Of the outermost bodies, if they are few."""
    outermost = [body for body in range(len(arrangement.bodies)) if arrangement.shells[body].parent == HOST]
    return list(itertools.combinations(outermost, 2)) if len(outermost) <= _MOST_BODIES else []


def binding_tables(arrangement: Arrangement, loads: SceneLoads, errors: Reals) -> Iterator[Table]:
    """One for each source, or none. A positive force pushes the two apart."""
    if not (pairs := pairs_of(arrangement)):
        return
    centres = np.array(
        [
            [arrangement.poses[body].points(arrangement.meshes[body].centroid) for body in pair]
            for pair in pairs
        ]
    )
    radii = np.array([max(arrangement.surface(body).ball[1] for body in pair) for pair in pairs])
    lines = centres[:, 1] - centres[:, 0]
    separations = np.linalg.norm(lines, axis=1)
    axes = lines / np.where(separations > _CONCENTRIC * radii, separations, np.nan)[:, None]
    a, b = np.array(pairs).T
    names = np.array([body.name for body in arrangement.bodies])
    for forces, doubts in zip(loads.lorentz[..., FORCE], errors[..., _FORCE_ERROR], strict=True):
        binding = np.einsum("px,px->p", forces[b] - forces[a], axes) / 2
        yield {
            "body": names[a],
            "partner": names[b],
            "separation_m": separations,
            "force_N": binding,
            "force_error_N": np.where(np.isnan(binding), np.nan, (doubts[a] + doubts[b]) / 2),
        }
