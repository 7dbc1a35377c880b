"""The degrees and layers that an automatic mesh starts from, before any error estimate exists."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Integers
from bemplugin.geometry import quality
from bemplugin.limits import MAX_DEGREE
from bemplugin.mesh.grading import Layers
from bemplugin.mesh.sharpness import bends, beside_sharp, sharpness
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.features import Features
from bemplugin.study.setup.machine import DEFAULT_ACCURACY

_MOST_UNKNOWNS = 9000  # with its first layers; a mesh that has more is fine along its edges already
_DIGITS_PER_DEGREE = 1.3
_LARGE, _LARGE_IF_FLAT = 0.3, 0.45  # of the body's radius: panels that need degree 3
_TURN, _SIX_NODE_TURN = 0.5, 0.8  # likewise in radians; six nodes miss the shape by more than degree 2 loses
# RWG functions give three digits on facets that span so little of a wave and bend so little, in radians.
_RWG_PHASE, _RWG_BEND = 0.4, 0.25
_PATCHES, _SAMPLED_FROM = 24, 400  # of six facets each; with fewer facets, degree 2 on all costs little more
_CONTRASTS = (
    0.5,
    1.0,
)  # |ε₁ - ε₂|/|ε₁ + ε₂| above which an edge needs a layer, and two: a high index, and a metal
_LAYERS_AT_A_RIM = 3  # of a sheet, whose current is more singular than any solid's


def _has_curved_junctions(shell: Surface) -> bool:
    if shell.regions is None or shell.sheets is not None or not beside_sharp(shell).any():
        return False
    turns = quality.turning_angles(shell.positions(NODES)[beside_sharp(shell)]).max(axis=1)
    return bool(np.median(turns) > _TURN)


def _degrees(shell: Surface, wavenumber: float, features: Sequence[Features]) -> Integers:
    """For about three digits. The coefficients are fitted to spheres, dimers and rods."""
    sizes, nodes = shell.panel_sizes, shell.positions(NODES)
    limit = _LARGE_IF_FLAT if shell.order == 1 and not sharpness(shell).any else _LARGE
    turn = _TURN if shell.order > 2 else _SIX_NODE_TURN
    bent = quality.turning_angles(nodes).max(axis=1) > turn
    large = (sizes > limit * shell.ball[1]) | bent
    large |= beside_sharp(shell, corners_only=True)
    wanted = np.maximum(2.0 + large, 1.4 + 0.58 * wavenumber * sizes)
    if _has_curved_junctions(shell):  # their long layers gain more from a degree than from another layer
        wanted = np.maximum(wanted, 4.0 * bent)
    for points, lengths, _ in features:
        local = np.maximum(lengths, cdist(nodes.mean(axis=1), points)).min(axis=1, initial=np.inf)
        wanted = np.maximum(wanted, 1.5 + 1.5 * np.minimum(sizes / local, 1.5))
    return np.ceil(wanted).astype(np.int64)


def _sampled(shell: Surface, degrees: Integers, wavenumber: float) -> Integers:
    """Degree 1 on a file's many small facets, but for evenly spread patches that tell the error of all."""
    plain = (degrees == 2) & (wavenumber * shell.panel_sizes < _RWG_PHASE) & ~beside_sharp(shell)
    plain &= bends(shell)[shell.edges.of_panel].max(axis=1) < _RWG_BEND
    if plain.sum() < _SAMPLED_FROM:
        return degrees
    free = np.unique(shell.triangles[plain])
    distances, centres = np.full(len(free), np.inf), []
    for _ in range(_PATCHES):
        centres.append(free[distances.argmax()])
        distances = np.minimum(distances, cdist(shell.vertices[free], shell.vertices[centres[-1:]])[:, 0])
    return np.where(plain & ~np.isin(shell.triangles, centres).any(axis=1), 1, degrees)


def with_layers(mesh: BodyMesh, contrast: float) -> BodyMesh:
    """A rounded rim needs its layer whatever the material, since the panels beside it are far from flat."""
    count = max(
        int(np.searchsorted(_CONTRASTS, contrast)), any(sharpness(shell).rounded for shell in mesh.shells)
    )
    creased = any(sharpness(shell).creased for shell in mesh.shells)
    count = min(count, 1) if _has_curved_junctions(mesh.shells[0]) else count
    count = _LAYERS_AT_A_RIM if mesh.shells[0].sheets is not None else count
    for layers in range(count if creased else min(count, 1), 0, -1):
        layered = replace(mesh, layers=Layers(layers, layers))
        if layered.unknowns <= _MOST_UNKNOWNS or not creased:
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
    clipped = [np.clip(part, 2, MAX_DEGREE - 1) for part in degrees]
    # The error at a gap or a dipole lies in one place, which patches would miss.
    if (
        mesh.sizing is None
        and accuracy >= DEFAULT_ACCURACY
        and not any(len(each.points) for each in features)
    ):
        clipped = [_sampled(*pair, wavenumber) for pair in zip(mesh.shells, clipped, strict=True)]
    return replace(mesh, degrees=tuple(clipped))
