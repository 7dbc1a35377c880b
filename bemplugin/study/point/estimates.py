"""Error estimates from the readings on successively finer meshes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.study.point.body_loads import P_ABS, P_SCA, SceneLoads, sizes_of

_QUADRATURE_ERROR = 3e-6  # of a natural scale; it does not show in the differences
_SMALLEST_ABSORPTION = 1e-4  # of the power's scale, below which P_abs counts as vanishing
_SMALLEST_SCATTERING = 0.1  # of the scattered share of the power's scale, likewise


def relative_errors(readings: SceneLoads, errors: Reals) -> Reals:
    absorbed = np.maximum(
        sizes_of(readings.lorentz)[..., :1], _SMALLEST_ABSORPTION * readings.scales[..., :1]
    )
    return np.nan_to_num(errors / (np.concatenate([absorbed, readings.scales], axis=-1) + 1e-300))


def _still_to_come(changes: Sequence[Reals], growth: float) -> Reals:
    """The sum of all later changes, were they to shrink geometrically, and never less than the last.

    `growth` is the last step's ratio of panel counts: a short step shows less of the error.
    """
    if len(changes) == 1:
        return 2 * changes[0]
    before, last = changes[-2:]
    ratio = np.clip(np.maximum(last / (before + 1e-300), growth**-1.3), 0.5, 2 / 3)
    # Two meshes can agree by chance, so the change before counts too.
    return np.maximum(last * ratio / (1 - ratio), 0.2 * before)


def estimate(history: Sequence[SceneLoads], growth: float) -> Reals:
    changes = [sizes_of(new.lorentz - old.lorentz) for old, new in pairwise(history)]
    scales = np.concatenate([sizes_of(history[-1].lorentz)[..., :1], history[-1].scales], axis=-1)
    return _still_to_come(changes, growth) + _QUADRATURE_ERROR * scales


def _relative_scattering_error(history: Sequence[SceneLoads], growth: float) -> Reals:
    """Of the total P_sca against itself: it may be far below P_ext, and far more sensitive."""
    changes = [abs(new.lorentz - old.lorentz)[:, -1, P_SCA] for old, new in pairwise(history)]
    absorbed, scattered = abs(history[-1].lorentz[:, -1, [P_ABS, P_SCA]]).T
    albedo = scattered / (scattered + absorbed + 1e-300)
    scale = np.maximum(scattered, _SMALLEST_SCATTERING * albedo * history[-1].scales[:, -1, 0])
    return _still_to_come(changes, growth) / (scale + 1e-300)


def worst_relative_error(history: Sequence[SceneLoads], growth: float) -> float:
    """Over every body's loads and the total scattered power: what a tolerance is held against."""
    of_bodies = relative_errors(history[-1], estimate(history, growth))[:, :-1]
    return float(max(of_bodies.max(), _relative_scattering_error(history, growth).max()))
