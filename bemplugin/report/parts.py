"""The parts of rigid bodies, as run.json lists them, and the panels that they share."""

from typing import Any

import numpy as np

from bemplugin.arrays import Integers, Reals


def parts_of(info: dict[str, Any]) -> dict[str, list[str]]:
    """The names of each rigid body's parts, which are those of their rows."""
    return {
        body["name"]: [part["name"] for part in body.get("parts") or ()] for body in info["mesh"]["bodies"]
    }


def panel_numbers(corners: Reals) -> Integers:
    """A number for each of the (panels, 3, 3), the same for two that coincide, whichever way they face."""
    # Each surface was placed on its own, so shared corners may differ by rounding.
    steps = np.round((corners - corners.min(axis=(0, 1))) / np.ptp(corners, axis=(0, 1)).max() * 2**24)
    return np.unique(np.sort(steps, axis=1).reshape(-1, 9), axis=0, return_inverse=True)[1].ravel()
