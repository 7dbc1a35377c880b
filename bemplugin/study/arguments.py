"""Checks on what a caller asks of a scenario or a solution."""

import numpy as np
from numpy.typing import ArrayLike

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.text import suggestion


def index_of(name: str | None, names: list[str], kind: str) -> int:
    if name is None and len(names) == 1:
        return 0
    if name is None:
        raise InputError(f"there are several; name one {kind} of {', '.join(map(repr, names[:8]))}")
    if not isinstance(name, str) or name not in names:
        raise InputError(f"there is no {kind} {name!r}; {suggestion(str(name), names)}")
    return names.index(name)


def vectors(values: ArrayLike, what: str) -> Reals:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise InputError(f"{what} must be finite real numbers, with x, y and z along the last axis")
    return array


def check_point(point: int, count: int) -> None:
    if not isinstance(point, int | np.integer) or not 0 <= point < count:
        raise InputError(f"point must be a whole number from 0 to {count - 1}, not {point!r}")
