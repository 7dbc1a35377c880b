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


def _is_blend(face: int, rounded: set[int]) -> bool:
    """Whether it is the corner where three fillets meet."""
    curves = gmsh.model.getAdjacencies(2, face)[1]
    beside = {int(other) for curve in curves for other in gmsh.model.getAdjacencies(1, curve)[0]} - {face}
    return gmsh.model.getType(2, face) == "Sphere" and len(beside) == 3 and beside <= rounded


def fillets(faces: list[int], with_blends: bool) -> set[tuple[int, int]]:
    """Rounded edges, which one panel can span, and the curves between them and flat faces."""
    rounded = {face for face in faces if _is_fillet(face)}
    rounded |= {face for face in faces if with_blends and _is_blend(face, rounded)}
    gentle = rounded | {face for face in faces if gmsh.model.getType(2, face) == "Plane"}
    curves = {int(curve) for face in rounded for curve in gmsh.model.getAdjacencies(2, face)[1]}
    beside = {curve for curve in curves if gentle.issuperset(gmsh.model.getAdjacencies(1, curve)[0].tolist())}
    return {(2, face) for face in rounded} | {(1, curve) for curve in beside}


def _is_cone(face: int) -> bool:
    """IGES has no cones, only straight lines turned about an axis."""
    kind = gmsh.model.getType(2, face)
    if kind != "Surface of Revolution":
        return bool(kind == "Cone")
    (u, low), (_, high) = gmsh.model.getParametrizationBounds(2, face)
    start, middle, end = gmsh.model.getValue(2, face, [u, low, u, (low + high) / 2, u, high]).reshape(3, 3)
    return bool(np.linalg.norm(start + end - 2 * middle) < 1e-6 * np.linalg.norm(end - start))


def split_cones() -> None:
    """Cut each face that runs right round a cone's tip in four: whole, Gmsh meshes it badly or never."""
    occ = gmsh.model.occ
    cuts: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for face in [tag for _, tag in gmsh.model.getEntities(2) if _is_cone(tag)]:
        (start, low), (end, high) = gmsh.model.getParametrizationBounds(2, face)
        parameters = [[(u, low), (u, high)] for u in np.linspace(start, end, 5)[1:-1]]
        lines = gmsh.model.getValue(2, face, np.ravel(parameters)).reshape(3, 2, 3)
        widths = np.linalg.norm(lines[0] - lines[2], axis=1)
        if end - start > 1.5 * np.pi and widths.min() < 1e-4 * widths.max():
            volumes = gmsh.model.getAdjacencies(2, face)[0]
            owner = (3, int(volumes[0])) if len(volumes) else (2, face)
            cuts.setdefault(owner, []).extend(
                (1, occ.addLine(occ.addPoint(*a), occ.addPoint(*b))) for a, b in lines
            )
    for owner, tools in cuts.items():
        _imprint(owner, tools)


def _imprint(owner: tuple[int, int], curves: list[tuple[int, int]]) -> None:
    """Gmsh forgets the name and the groups of an entity that it rebuilds, so they are put back."""
    model, (dimension, tag) = gmsh.model, owner
    name = model.getEntityName(*owner)
    groups = [
        (group, model.getPhysicalName(dimension, group), model.getEntitiesForPhysicalGroup(dimension, group))
        for group in model.getPhysicalGroupsForEntity(*owner)
    ]
    pieces = [piece for _, piece in model.occ.fragment([owner], curves)[1][0]]
    model.occ.synchronize()
    for piece in pieces:
        model.setEntityName(dimension, piece, name)
    for group, group_name, members in groups:
        model.removePhysicalGroups([(dimension, group)])
        model.addPhysicalGroup(dimension, [*members[members != tag], *pieces], group, group_name)
