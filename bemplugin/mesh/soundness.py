"""The checks of shape that a closed, oriented surface must still pass."""

from collections.abc import Sequence

import numpy as np

from bemplugin.errors import InputError
from bemplugin.mesh.contact import bounds, gap, self_crossing
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import place
from bemplugin.mesh.triangle import CORNERS, NODES
from bemplugin.mesh.welding import collinear


def check_shell(shell: Surface) -> None:
    centres = shell.nodes[:, :3].mean(axis=1)
    lines = collinear(shell.vertices, shell.triangles, 1e-12)[0]
    if len(lines):
        raise InputError(f"the triangle at {place(centres[lines[0]])} has no area")
    if shell.order > 1:
        _check_curved_panels(shell)
    normals = np.cross(*(shell.nodes[:, 1:3] - shell.nodes[:, :1]).swapaxes(0, 1))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    doubled_back = np.linalg.norm(normals[shell.edges.panels].sum(axis=1), axis=1) < 1e-7
    if doubled_back.any():
        where = shell.vertices[shell.edges.ends[doubled_back.argmax()]].mean(axis=0)
        raise InputError(f"the surface intersects itself: it folds flat onto itself at {place(where)}")
    if (crossing := self_crossing(shell)) is not None:
        raise InputError(f"the surface intersects itself at {place(crossing)}")


def _check_curved_panels(shell: Surface) -> None:
    normals = shell.normal_areas(np.vstack([CORNERS.mean(axis=0), CORNERS, triangle_rule(6).points]))
    jacobians = np.einsum("pqx,px->pq", normals, normals[:, 0])
    # Two sides on one smooth curve meet in a corner whose Jacobian is zero, give or take a little.
    jacobians[:, 1:4] += 0.25 * jacobians[:, :1]
    corners = shell.nodes[:, :3]
    bulges = np.linalg.norm(shell.positions(NODES[3:]) - (corners + corners[:, [1, 2, 0]]) / 2, axis=2)
    folded = (jacobians <= 0).any(axis=1) | (bulges.max(axis=1) > shell.panel_sizes)
    if folded.any():
        raise InputError(
            f"the curved panel at {place(shell.nodes[folded.argmax(), :3].mean(axis=0))} is folded over by "
            "its mid-side nodes; use a finer mesh there, or flat panels"
        )


def check_apart(shells: Sequence[Surface]) -> None:
    boxes = np.array([bounds(shell) for shell in shells])
    margins = 1e-6 * np.ptp(boxes, axis=1).max(axis=1, keepdims=True)
    low, high = boxes[:, 0] - margins, boxes[:, 1] + margins
    for i, shell in enumerate(shells):
        for j in np.flatnonzero(((low[:i] <= high[i]) & (high[:i] >= low[i])).all(axis=1)).tolist():
            width, point = gap(shells[j], shell)
            if width == 0:
                raise InputError(
                    f"two closed surfaces touch or intersect at {place(point)}; "
                    "fuse them into one body, or leave a gap"
                )
