"""An incident field from the user's own function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.units import METRES_PER


@dataclass(frozen=True, eq=False)
class CustomSource(Source):
    """`function(points, medium)` gives E and H in SI, each (n, 3), at points (n, 3) in metres."""

    function: Callable[[Reals, Medium], Any]
    metres: float = 1.0  # in the length unit, for messages

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        if not len(points):
            return np.empty((0, 6), dtype=complex)
        label = f"the source function {getattr(self.function, '__name__', type(self.function).__name__)}"
        wanted = f"{label} must return (E, H), two arrays of shape {points.shape} like its points"
        returned = self.function(points.copy(), medium)
        try:
            both = np.asarray(returned, dtype=complex)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}; what it returned is not two numeric arrays of one shape") from None
        if both.shape != (2, *points.shape):
            raise InputError(f"{wanted}; what it returned has shape {both.shape}")
        finite = np.isfinite(both).all(axis=(0, 2))
        if not finite.all():
            where = ", ".join(f"{x:.6g}" for x in points[finite.argmin()] / self.metres)
            unit = next((name for name, size in METRES_PER.items() if size == self.metres), "")
            raise InputError(f"{label} returned a field that is not finite at ({where}) {unit}")
        return np.hstack([both[0], both[1]])
