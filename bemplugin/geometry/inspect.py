"""Meshes or reads one geometry on its own, for the `mesh` command."""

from collections.abc import Mapping

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed
from bemplugin.mesh.topology import place

# Panels round a full turn, by order. Either keeps the volume of a sphere within 0.2%.
_PER_TURN = {1: 120, 2: 16}
_ACROSS = 8


def _refuse_junctions(meshed: Meshed, label: str) -> None:
    """In a mesh file a rim or a junction is as often a fault as it is meant."""
    shells = {shell.digest: shell for shell in meshed.shells}.values()
    middles = np.vstack([shell.vertices[shell.edges.ends].mean(axis=1) for shell in shells])
    places, counts = np.unique(middles, axis=0, return_counts=True)
    rims = [shell.vertices[shell.edges.ends[shell.edges.halves, 0]] for shell in shells]
    for problem, found in (
        ("is open, or branches,", np.vstack(rims)),
        ("has solids that touch", places[counts > 1]),
    ):
        if len(found):
            raise InputError(
                f"{label}: the surface {problem} at {place(found[0])}. If it is meant to hold conducting "
                "sheets or touching parts, add --parts"
            )


def mesh_geometry(
    geometry: str,
    parameters: Mapping[str, float],
    size: float | None,
    length_unit: str,
    order: int = 2,
    parts: bool = False,
) -> Meshed:
    """With no `size`, a mesh file comes back as it is, and other shapes are meshed by their curvature.

    A mesh file may have sheets and touching solids only with `parts`.
    """
    shape = open_shape(geometry, parameters, length_unit, sheets=True)
    if shape.given and not parts:
        _refuse_junctions(shape.given, shape.label)
    if size is not None:
        return shape.mesh(Sizing(size), order)
    return shape.given or shape.mesh(Sizing(shape.extent / _ACROSS, _PER_TURN.get(order, 8)), order)
