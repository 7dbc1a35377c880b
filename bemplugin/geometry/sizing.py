"""How large the panels of a mesh should be, place by place."""

from dataclasses import dataclass, field

import numpy as np

from bemplugin.arrays import Reals


@dataclass(frozen=True, eq=False)
class Sizing:
    """size(x) = min(largest, 2π/(per_turn · curvature), min_j(sizes_j + growth·|x - points_j|)).

    Lengths are in the geometry's own frame and unit. `per_turn` = 0 ignores curvature.
    """

    largest: float
    per_turn: float = 0.0
    points: Reals = field(default_factory=lambda: np.empty((0, 3)))
    sizes: Reals = field(default_factory=lambda: np.empty(0))
    growth: float = 0.3
    elongation: float = (
        1.0  # how many times longer than RWG functions can use panels may be, on rims and strips
    )
