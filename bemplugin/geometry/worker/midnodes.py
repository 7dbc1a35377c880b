"""Gmsh puts mid-nodes halfway in a face's parameters. Halfway in space distorts less, and keeps symmetry."""

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.worker.model import GmshMesh
from bemplugin.geometry.worker.revolution import circle_of
from bemplugin.geometry.worker.sectors import curves_of

_STEPS = 8


def centre_midnodes(mesh: GmshMesh) -> Reals:
    """The mesh's points, each mid-node inside a face moved as near as can be to its chord's middle."""
    points, targets = mesh.points.copy(), np.full(mesh.points.shape, np.nan)
    middles, halfway = mesh.chord_midpoints()
    targets[middles] = halfway
    for face in np.unique(mesh.faces).tolist():
        tags, _, parameters = gmsh.model.mesh.getNodes(2, face)
        if gmsh.model.getType(2, face) in ("Plane", "Discrete surface") or len(parameters) != 2 * len(tags):
            continue
        rows = np.searchsorted(mesh.tags, tags)
        is_middle = np.isin(tags, mesh.tags[middles])
        if is_middle.any():
            rows = rows[is_middle]
            points[rows] = _project(face, parameters.reshape(-1, 2)[is_middle], points[rows], targets[rows])
    return points


def along_strips(mesh: GmshMesh) -> Reals:
    """As `centre_midnodes`, but sides across a narrow ring follow it round, so panels may be long."""
    points = centre_midnodes(mesh)
    for face in np.unique(mesh.faces).tolist():
        circles = [circle for curve in set(curves_of(face)) if (circle := circle_of(curve))]
        if len(circles) != 2 or gmsh.model.getType(2, face) not in ("Plane", "Cone", "Cylinder"):
            continue
        (centre, axis, radius), other = circles
        width = np.hypot(radius - other.radius, np.linalg.norm(other.centre - centre))
        off_axis = np.linalg.norm(np.cross([other.axis, other.centre - centre], axis))
        if off_axis < 1e-6 * radius and width < min(radius, other.radius):
            own = mesh.triangles[mesh.faces == face]
            arms = points[own[:, :3]] - centre
            heights = (arms @ axis)[..., None] * axis
            radii = np.linalg.norm(arms - heights, axis=2, keepdims=True)
            height, reach, outward = (
                (x + np.roll(x, -1, axis=1)) / 2 for x in (heights, radii, (arms - heights) / radii)
            )
            middles = centre + height + reach * outward / np.linalg.norm(outward, axis=2, keepdims=True)
            inner = np.isin(mesh.tags[own[:, 3:]], gmsh.model.mesh.getNodes(2, face)[0])
            points[own[:, 3:][inner]] = middles[inner]
    return points


def _project(face: int, parameters: Reals, start: Reals, targets: Reals) -> Reals:
    """Gauss-Newton steps. A node for which they fail, as at a pole, stays where it is."""
    positions = start
    for _ in range(_STEPS):
        tangents = gmsh.model.getDerivative(2, face, parameters.ravel()).reshape(-1, 2, 3)
        parameters = parameters + np.einsum("px,pxk->pk", targets - positions, np.linalg.pinv(tangents))
        positions = gmsh.model.getValue(2, face, parameters.ravel()).reshape(-1, 3)
    # The distance is stationary at the answer, so a node that was nearly right gains less than rounding.
    better = np.linalg.norm(positions - targets, axis=1) <= (1 + 1e-9) * np.linalg.norm(
        start - targets, axis=1
    )
    return np.where(better[:, None], positions, start)
