"""Meshing a flattened or slender solid in a frame where it is round.

Gmsh makes equilateral panels, so a tight rim would take small ones all the way round. Mapped back from that
frame they are long along the rim, and a 10:1 spheroid has as few as a sphere.
"""

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.worker.model import Model, extent, tags_of
from bemplugin.geometry.worker.projection import samples

_WORTHWHILE = 0.6  # of the panels that it would otherwise take
_MOST_STRETCH = 1000.0  # past which the CAD kernel's tolerances give way
_FLAT = 2.5  # a solid this many times wider than thick has a rim


def _panel_measure(faces: list[int], stretch: Reals, per_length: float, per_radian: float) -> float:
    """∫ dS/size² in the stretched frame, where the size follows the greatest curvature."""
    measure = 0.0
    for face in faces:
        bounds, grid, _ = samples(2, face)
        first = gmsh.model.getDerivative(2, face, grid.ravel()).reshape(-1, 2, 3) @ stretch
        second = gmsh.model.getSecondDerivative(2, face, grid.ravel()).reshape(-1, 3, 3) @ stretch
        normals = np.cross(first[:, 0], first[:, 1])
        areas = np.linalg.norm(normals, axis=1) + 1e-300
        bending = (second @ (normals / areas[:, None])[..., None])[:, [[0, 2], [2, 1]], 0]
        curvatures = abs(np.linalg.eigvals(np.linalg.pinv(first @ first.swapaxes(1, 2)) @ bending)).max(
            axis=1
        )
        measure += (
            np.mean(areas * np.maximum(per_length, per_radian * curvatures) ** 2)
            * np.ptp(bounds, axis=0).prod()
        )
    return float(measure)


def _follow_rim(faces: list[int], centre: Reals, normal: Reals) -> None:
    """Cut the faces along the mid-plane, so that the rim lies between panels."""
    occ, size = gmsh.model.occ, extent()
    in_plane = [
        curve for curve in tags_of(1) if abs((samples(1, curve)[2] - centre) @ normal).max() < 1e-6 * size
    ]
    if sum(occ.getMass(1, curve) for curve in in_plane) < 1.5 * size:
        occ.remove(occ.getEntities(3))
        disk = occ.addDisk(*centre, 2 * size, 2 * size, zAxis=normal)
        occ.remove(occ.fragment([(2, face) for face in faces], [(2, disk)])[1][-1], recursive=True)
        occ.synchronize()


def stretch_if_worthwhile(model: Model, largest: float, per_turn: float) -> None:
    occ, volumes = gmsh.model.occ, tags_of(3)
    if model.curvature != "exact" or len(volumes) != 1 or model.faces != tags_of(2) or model.claims:
        return
    inertia = np.reshape(occ.getMatrixOfInertia(3, volumes[0]), (3, 3)) / occ.getMass(3, volumes[0])
    spreads, axes = np.linalg.eigh(np.trace(inertia) / 2 * np.eye(3) - inertia)
    factors = np.sqrt(spreads[-1] / np.maximum(spreads, 1e-12 * spreads[-1]))
    if not 1.5 <= factors[0] <= _MOST_STRETCH:
        return
    stretch = axes * factors @ axes.T
    before, after = (
        _panel_measure(model.faces, each, 1 / largest, per_turn / (2 * np.pi))
        for each in (np.eye(3), stretch)
    )
    if after > _WORTHWHILE * before:
        return
    centre = stretch @ occ.getCenterOfMass(3, volumes[0])
    occ.affineTransform([(3, volumes[0])], np.hstack([stretch, np.zeros((3, 1))]).ravel())
    occ.synchronize()
    samples.cache_clear()
    if factors[0] > _FLAT * factors[1]:
        _follow_rim(tags_of(2), centre, axes[:, 0])
        samples.cache_clear()
    old = set(model.faces)
    model.faces = tags_of(2)
    model.extent = extent()
    model.unstretch = np.linalg.inv(stretch)
    model.volumes = [part._replace(faces=model.faces) for part in model.volumes]
    model.groups = [part._replace(faces=model.faces) for part in model.groups if old <= set(part.faces)]
    gmsh.model.setVisibility([(2, face) for face in model.faces], 1, recursive=True)
