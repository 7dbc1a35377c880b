"""Meshes or reads one geometry on its own, for the `mesh` command."""

from collections.abc import Mapping

from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed

# Panels round a full turn, by order. Either keeps the volume of a sphere within 0.2%.
_PER_TURN = {1: 120, 2: 16}
_ACROSS = 8


def mesh_geometry(
    geometry: str, parameters: Mapping[str, float], size: float | None, length_unit: str, order: int = 2
) -> Meshed:
    """With no `size`, a mesh file comes back as it is, and other shapes are meshed by their curvature."""
    shape = open_shape(geometry, parameters, length_unit, sheets=True)
    if size is not None:
        return shape.mesh(Sizing(size), order)
    return shape.given or shape.mesh(Sizing(shape.extent / _ACROSS, _PER_TURN.get(order, 8)), order)
