"""Reduces a sizing to what matters, and refuses one that would give too many panels."""

from typing import NamedTuple

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.quality import PANEL_AREA
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.triangle import HIGHEST_ORDER


class Survey(NamedTuple):
    """A shape as a coarse mesh shows it."""

    sides: Reals  # of its bounding box
    areas: Reals
    curvatures: Reals

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(self.sides))


def check_sizing(sizing: Sizing, order: int, label: str) -> None:
    if not (sizing.largest > 0 and (sizing.sizes > 0).all()):
        raise InputError(f"{label}: a mesh size must be positive")
    if not 1 <= order <= HIGHEST_ORDER:
        raise InputError(
            f"{label}: a mesh's order must be from 1 (flat panels) to {HIGHEST_ORDER}, not {order}"
        )


def in_units(sizing: Sizing, unit: float) -> Sizing:
    """Rounded, so that equal shapes share a mesh, and without the points that ask for nothing."""
    points, sizes = np.asarray(sizing.points, float).reshape(-1, 3), np.asarray(sizing.sizes, float)
    needed = sizes < sizing.largest
    points, sizes = points[needed] / unit, sizes[needed] / unit
    return Sizing(
        _rounded(sizing.largest / unit),
        _rounded(sizing.per_turn),
        np.vectorize(_rounded, otypes=[float])(points),
        np.vectorize(_rounded, otypes=[float])(sizes),
        _rounded(sizing.growth),
        sizing.elongation,
    )


def _rounded(value: float) -> float:
    return float(f"{value:.10g}")


def expected_panels(survey: Survey, sizing: Sizing) -> float:
    largest = sizing.largest
    if len(sizing.sizes):
        largest = min(largest, sizing.sizes.min() + sizing.growth * survey.extent)
    with np.errstate(over="ignore", divide="ignore"):
        per_length = np.maximum(np.float64(1) / largest, survey.curvatures * sizing.per_turn / (2 * np.pi))
        return max(float(survey.areas @ per_length**2 / PANEL_AREA), _round_points(sizing, survey.extent))


def _round_points(sizing: Sizing, extent: float) -> float:
    """∫ dS / (panel area) over disjoint disks round the sizing's points, were these on the surface."""
    if not len(sizing.sizes) or sizing.growth <= 0:
        return 0.0
    from scipy.spatial import KDTree

    radii = np.minimum(KDTree(sizing.points).query(sizing.points, k=2)[0][:, 1], extent) / 2
    widening = np.minimum(1 + sizing.growth * radii / sizing.sizes, sizing.largest / sizing.sizes)
    return float(2 * np.pi / (PANEL_AREA * sizing.growth**2) * (np.log(widening) + 1 / widening - 1).sum())


def check_budget(survey: Survey, sizing: Sizing, label: str, width: float) -> None:
    """`width` is in the scenario's length unit, to show a mistake in that."""
    if (panels := expected_panels(survey, sizing)) > limits.MAX_MESHED_PANELS:
        raise InputError(
            f"{label}: this mesh size would give about {panels:.2g} panels, and the limit is "
            f"{limits.MAX_MESHED_PANELS:,}. The shape is {width:.3g} length units across. "
            "Check the length unit, and the body's `scale`."
        )
