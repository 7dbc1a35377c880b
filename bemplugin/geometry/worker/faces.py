"""What the faces of a CAD model say about panel sizes before any mesh exists."""

import gmsh
import numpy as np

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.geometry import quality

_WIDEST_FILLET = np.radians(95)
_ACROSS = {"Cylinder": 0, "Torus": 1}  # which parameter is the angle round the tube


def least_radius(faces: list[int], per_turn: float) -> float:
    """Of the faces' typical radii of curvature. Refuses a shape too slender to mesh within the limit."""
    known = {tag for _, tag in gmsh.model.occ.getEntities(2)}
    curved = [face for face in faces if face in known and gmsh.model.getType(2, face) != "Plane"]
    curvatures = {face: _typical_curvature(face) for face in curved if not _is_fillet(face)}
    total = sum(gmsh.model.occ.getMass(2, face) * curvature**2 for face, curvature in curvatures.items())
    if (panels := total * (per_turn / (2 * np.pi)) ** 2 / quality.PANEL_AREA) > limits.MAX_MESHED_PANELS:
        raise InputError(
            f"the shape is so slender that it needs about {panels:.2g} panels, "
            f"and the limit is {limits.MAX_MESHED_PANELS:,}"
        )
    return 1 / max([*curvatures.values(), 1e-300])


def _typical_curvature(face: int) -> float:
    low, high = gmsh.model.getParametrizationBounds(2, face)
    fractions = np.stack(np.meshgrid([0.2, 0.45, 0.7], [0.2, 0.45, 0.7]), axis=-1)
    return float(np.median(gmsh.model.getCurvature(2, face, (low + fractions * (high - low)).ravel())))


def _is_fillet(face: int) -> bool:
    across = _ACROSS.get(gmsh.model.getType(2, face))
    if across is None:
        return False
    low, high = gmsh.model.getParametrizationBounds(2, face)
    return bool(high[across] - low[across] < _WIDEST_FILLET)


def fillets(faces: list[int]) -> set[tuple[int, int]]:
    """Rounded edges, which one panel can span, and the curves between them and flat faces."""
    rounded = {face for face in faces if _is_fillet(face)}
    gentle = rounded | {face for face in faces if gmsh.model.getType(2, face) == "Plane"}
    curves = {int(curve) for face in rounded for curve in gmsh.model.getAdjacencies(2, face)[1]}
    beside = {curve for curve in curves if gentle.issuperset(gmsh.model.getAdjacencies(1, curve)[0].tolist())}
    return {(2, face) for face in rounded} | {(1, curve) for curve in beside}
