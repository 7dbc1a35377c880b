"""Gmsh puts mid-nodes halfway in a face's parameters. Halfway in space distorts less, and keeps symmetry."""

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.worker.model import GmshMesh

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
