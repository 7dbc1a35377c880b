"""A matrix of loads against motions, as the rows of a table."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.results.point_result import Table

_LOADS = np.array(["fx", "fy", "fz", "tx", "ty", "tz"])
_MOTIONS = np.array(["x", "y", "z", "rx", "ry", "rz"])
_STIFFNESS_UNITS = (("N/m", "N/rad"), ("N m/m", "N m/rad"))


def matrix_table(
    names: Sequence[str], values: Reals, errors: Reals, units: Sequence[Sequence[str]] = _STIFFNESS_UNITS
) -> Table:
    """Values go by body, load, moved body and motion; `units` by force or torque, then shift or turn."""
    body, load, moved, motion = np.indices((len(names), 6, len(names), 6)).reshape(4, -1)
    return {
        "body": np.array(names)[body],
        "load": _LOADS[load],
        "moved_body": np.array(names)[moved],
        "motion": _MOTIONS[motion],
        "value": values.ravel(),
        "unit": np.array(units)[load // 3, motion // 3],
        "error": errors.ravel(),
    }
