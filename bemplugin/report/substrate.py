"""The substrate in words and as boxes, from its layers as run.json lists them."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.formatting import length
from bemplugin.results.netcdf import LabelledTable

Layers = Sequence[dict[str, Any]]

_METALS = {"gold": "#e6bd5a", "silver": "#cdd1d6", "pec": "#aeb2b8"}
_DIELECTRICS = ("#d5e6e8", "#e4dcec", "#dde8d0", "#eddfd6")
_NAMED = 6
_BARE_SIZE = 1e-6  # metres, of a picture with nothing to give it a scale
# In units of the size of the bodies together.
_MARGIN, _HALF_SPACE, _FARTHEST = 0.25, 0.12, 0.6

FACES = np.array([[1, 5, 7, 3], [0, 4, 5, 1], [4, 6, 7, 5], [2, 3, 7, 6], [0, 1, 3, 2], [0, 2, 6, 4]])
"""Of a box, by its corners: +z, -y, +x, +y, -x and -z."""


class Box(NamedTuple):
    layer: int
    colour: str
    corners: Reals  # (8, 3), with z changing fastest


def metal_colour(material: str) -> str | None:
    return _METALS.get(material.lower())


def layers_of(info: dict[str, Any]) -> Layers:
    return (info.get("substrate") or {}).get("layers", [])


def at_point(layers: Layers, grid: LabelledTable, point: int) -> Layers:
    return [
        each | {"thickness_m": float(grid[each["swept"]][point])} if each["swept"] else each
        for each in layers
    ]


def thickness(layer: dict[str, Any]) -> str:
    if layer["thickness_m"] is None:
        return "half-space"
    return "swept" if layer["swept"] else length(layer["thickness_m"])


def layer_rows(layers: Layers) -> list[list[str]]:
    return [[str(index), layer["material"], thickness(layer)] for index, layer in enumerate(layers)]


def in_words(layers: Layers) -> str:
    """Such as "gold (50 nm) on silica"."""
    films = [f"{layer['material']} ({thickness(layer)})" for layer in layers[:-1]]
    return " on ".join(
        [*(films if len(films) <= _NAMED else [f"{len(films)} films"]), layers[-1]["material"]]
    )


def resting_note(info: dict[str, Any]) -> str:
    if not (names := (info.get("substrate") or {}).get("resting")):
        return ""
    listed = ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return f"A body has no force or torque, nor has the total, while it rests on the substrate: {listed}."


def boxes(layers: Layers, vertices: Reals, unit: float = 1.0) -> list[Box]:
    """The part of each layer that is near the bodies, so that a thick one does not dwarf them.

    `vertices` are in metres, and the boxes in units of `unit` metres.
    """
    if not layers:
        return []
    levels = -np.cumsum([0.0, *(layer["thickness_m"] for layer in layers[:-1])])
    if not len(vertices):
        vertices = np.array([[-1, -1, 0], [1, 1, 0]]) * (-levels[-1] or _BARE_SIZE)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    size = max((high - low).max(), low[2] / 2)
    base = min(low[2], 0.0)
    floor = max(base - _FARTHEST * size, min(base, levels[-1]) - _HALF_SPACE * size)
    heights = np.clip([*levels, floor], floor, min(0.0, high[2] + 2 * _FARTHEST * size))
    sides = np.column_stack([low[:2] - _MARGIN * size, high[:2] + _MARGIN * size])
    spare = itertools.cycle(_DIELECTRICS)
    materials = dict.fromkeys(layer["material"] for layer in layers)
    colours = {name: metal_colour(name) or next(spare) for name in materials}
    return [
        Box(
            n, colours[layers[n]["material"]], np.array(list(itertools.product(*sides, (bottom, top)))) / unit
        )
        for n, (top, bottom) in enumerate(itertools.pairwise(heights))
        if top > bottom
    ]
