"""Imports STEP, IGES and BREP near unit scale, as solids."""

from pathlib import Path

import gmsh
import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad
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
        gmsh.model.occ.healShapes(
            tolerance=_SEWING_TOLERANCE * extent(),
            sewFaces=True,
            makeSolids=False,
            fixDegenerated=False,
            fixSmallEdges=False,
            fixSmallFaces=False,
        )
        gmsh.model.occ.synchronize()
    return unit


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
