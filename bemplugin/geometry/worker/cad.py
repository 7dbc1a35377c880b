"""Imports STEP, IGES and BREP near unit scale, as solids."""

from pathlib import Path

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad
from bemplugin.geometry.worker.faces import split_cones
from bemplugin.geometry.worker.model import extent, set_options, tags_of

_SEWING_TOLERANCE = 1e-5  # of the extent


def import_cad(path: Path) -> float:
    """Returns the length of Gmsh's unit: in millimetres, or for BREP in the file's numbers."""
    unit = 1.0
    _import(path)
    if path.suffix != ".brep" and extent() < 0.1:
        # Converting to millimetres has already merged what lies within OpenCASCADE's absolute tolerance.
        gmsh.option.setString("Geometry.OCCTargetUnit", "UM")
        unit = 1e-3
        _import(path)
    if not 1e-2 < extent() < 1e4:
        scaling = 10.0 ** -round(np.log10(extent()))
        set_options(Geometry_OCCScaling=scaling)
        unit /= scaling
        _import(path)
    if not tags_of(3):
        _sew()
    split_cones()
    return unit


def _sew() -> None:
    """Join loose faces. One that is closed by itself is left out, since sewing destroys a whole sphere."""
    occ, tolerance = gmsh.model.occ, _SEWING_TOLERANCE * extent()
    corners = {face: _corners(face) for face in tags_of(2)}
    everywhere = np.vstack(list(corners.values()))
    owners = np.repeat(list(corners), [len(own) for own in corners.values()])
    joining = [
        (2, face)
        for face, own in corners.items()
        if (np.linalg.norm(everywhere[owners != face, None] - own, axis=2) < tolerance).any()
    ]
    area = _area()
    if joining:
        occ.healShapes(joining, tolerance, fixSmallFaces=False, makeSolids=False)
        occ.synchronize()
    if abs(_area() / area - 1) > 1e-3:
        raise InputError("its loose faces cannot be sewn together; export it as solids, best in STEP")


def _corners(face: int) -> Reals:
    points = gmsh.model.getBoundary([(2, face)], combined=False, recursive=True)
    return np.array([gmsh.model.getValue(0, tag, []) for _, tag in points]).reshape(-1, 3)


def _area() -> float:
    return sum(gmsh.model.occ.getMass(2, face) for face in tags_of(2))


def _import(path: Path) -> None:
    gmsh.clear()
    try:
        gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
    except Exception:
        raise InputError(f"it is damaged, or is not in {path.suffix[1:].upper()} format") from None
    gmsh.model.occ.synchronize()


def restore_labels(source: Cad, unit: float) -> None:
    """Give the copy of a live model the names, tags and groups of the original."""
    if source.form == "brep" and source.volumes:
        _renumber(source, unit)
    for volume in source.volumes:
        gmsh.model.setEntityName(3, volume.tag, volume.name)
    for group in source.groups:
        gmsh.model.addPhysicalGroup(group.dimension, group.members, group.tag, group.name)


def _renumber(source: Cad, unit: float) -> None:
    occ = gmsh.model.occ
    found = {
        tag: np.array([*occ.getCenterOfMass(3, tag), np.cbrt(occ.getMass(3, tag))]) * unit
        for tag in tags_of(3)
    }
    spare = max([*found, *(volume.tag for volume in source.volumes)])
    for tag in found:
        gmsh.model.setTag(3, tag, spare + tag)
    for volume in source.volumes:
        nearest = min(found, key=lambda tag: float(np.linalg.norm(found[tag] - volume.centre_and_measure)))
        gmsh.model.setTag(3, spare + nearest, volume.tag)
        del found[nearest]


def check_copy(source: Cad) -> None:
    for face, *point in source.probes:
        nearest, _ = gmsh.model.getClosestPoint(2, int(face), point)
        if np.linalg.norm(nearest - point) > 1e-4 * extent():
            raise InputError(
                f"Gmsh cannot copy surface {face} exactly, as happens with `In Sphere`. "
                "Save a mesh from Gmsh, and give that as the geometry"
            )
