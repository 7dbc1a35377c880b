"""The degrees and layers that an automatic mesh starts from, before any error estimate exists."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Integers
from bemplugin.geometry import quality
from bemplugin.limits import MAX_DEGREE
from bemplugin.mesh.grading import Layers
from bemplugin.mesh.sharpness import CREASE, bends, beside_sharp, sharpness
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.features import Features
from bemplugin.study.setup.machine import DEFAULT_ACCURACY

_MOST_UNKNOWNS = 9000  # with its first layers; a mesh that has more is fine along its edges already
_DIGITS_PER_DEGREE = 1.3
_CONTRASTS = (
    0.5,
    1.0,
)  # |ε₁ - ε₂|/|ε₁ + ε₂| above which an edge needs a layer, and two: a high index, and a metal


def _degrees(shell: Surface, wavenumber: float, features: Sequence[Features]) -> Integers:
    """For about three digits. The coefficients are fitted to spheres, dimers and rods."""
    sizes, nodes = shell.panel_sizes, shell.positions(NODES)
    large = (sizes > 0.3 * shell.ball[1]) | (quality.turning_angles(nodes).max(axis=1) > 0.5)
    large |= beside_sharp(shell, corners_only=True)
    wanted = np.maximum(2.0 + large, 1.4 + 0.58 * wavenumber * sizes)
    for points, lengths, _ in features:
        local = np.maximum(lengths, cdist(nodes.mean(axis=1), points)).min(axis=1, initial=np.inf)
        wanted = np.maximum(wanted, 1.5 + 1.5 * np.minimum(sizes / local, 1.5))
    return np.ceil(wanted).astype(np.int64)


def with_layers(mesh: BodyMesh, contrast: float) -> BodyMesh:
    """A rounded rim needs its layer whatever the material, since the panels beside it are far from flat."""
    count = max(
        int(np.searchsorted(_CONTRASTS, contrast)), any(sharpness(shell).rounded for shell in mesh.shells)
    )
    creased = any((bends(shell) > CREASE).any() for shell in mesh.shells)
    for layers in range(count if creased else min(count, 1), 0, -1):
        layered = replace(mesh, layers=Layers(layers, layers))
        if 2 * sum(space.size for space in layered.spaces) <= _MOST_UNKNOWNS or not creased:
            return layered
    return mesh


def with_degrees(
    mesh: BodyMesh, wavenumber: float, features: Sequence[Features], accuracy: float, spared: int
) -> BodyMesh:
    """`spared` degrees are left off, to save memory."""
    sharp = any(sharpness(shell).any for shell in mesh.shells)
    # At a sharp edge more digits take more layers too, so the estimate leads the way.
    extra = 0 if sharp else max(0, round(np.log10(DEFAULT_ACCURACY / accuracy) / _DIGITS_PER_DEGREE))
    degrees = (_degrees(shell, wavenumber, features) + extra - spared for shell in mesh.shells)
    return replace(mesh, degrees=tuple(np.clip(part, 2, MAX_DEGREE - 1) for part in degrees))
