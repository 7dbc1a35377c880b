"""Imports STEP, IGES and BREP near unit scale, as solids."""

from pathlib import Path

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad
from bemplugin.geometry.worker.cad_units import check_step_unit, iges_in_known_unit
from bemplugin.geometry.worker.faces import split_cones
from bemplugin.geometry.worker.model import extent, set_options, tags_of

_SAME_FACE = 1e-3  # of the extent
_SMALLER_UNITS = {"UM": 1e-3, "UIN": 2.54e-5}  # in millimetres; the micro-inch is OpenCASCADE's smallest


def import_cad(path: Path) -> float:
    """Returns the length of Gmsh's unit: in millimetres, or for BREP in the file's numbers."""
    unit = factor = 1.0
    if path.suffix == ".iges":
        content, factor = iges_in_known_unit(path.read_bytes())
        path.write_bytes(content)
    _import(path)
    if path.suffix == ".step":
        check_step_unit(path.read_bytes())
    # Reading merges and approximates to absolute tolerances, which no later scaling undoes.
    for name, millimetres in _SMALLER_UNITS.items():
        if path.suffix != ".brep" and extent() < 1:
            gmsh.option.setString("Geometry.OCCTargetUnit", name)
            unit = millimetres
            _import(path)
    if not 1e-2 < extent() < 1e4:
        scaling = 10.0 ** -round(np.log10(extent()))
        set_options(Geometry_OCCScaling=scaling)
        unit /= scaling
        _import(path)
    split_cones()
    if not tags_of(3):
        _sew()
    return unit * factor


def _sew() -> None:
    """Join loose faces, so that neighbours share the nodes on their common edge."""
    occ, tolerance = gmsh.model.occ, _SAME_FACE * extent()
    loose = {face: _centre_and_measure(2, face) for face in tags_of(2)}
    # Gmsh's other way to sew, `healShapes`, destroys the poles of spheres and the tips of cones.
    occ.addSurfaceLoop(list(loose), sewing=True)
    copies = [_centre_and_measure(2, face) for _, face in occ.getEntities(2) if face not in loose]
    for copy in copies:
        original = _nearest(loose, copy)
        if np.linalg.norm(loose.pop(original) - copy) > tolerance:
            raise InputError("its loose faces cannot be sewn together; export it as solids, best in STEP")
        occ.remove([(2, original)], recursive=True)
    occ.synchronize()


def _centre_and_measure(dimension: int, tag: int) -> Reals:
    """Four lengths by which an entity is known again."""
    occ = gmsh.model.occ
    return np.array(
        [*occ.getCenterOfMass(dimension, tag), abs(occ.getMass(dimension, tag)) ** (1 / dimension)]
    )


def _nearest(known: dict[int, Reals], wanted: Reals) -> int:
    return list(known)[np.linalg.norm(np.array(list(known.values())) - wanted, axis=1).argmin()]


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
    found = {tag: _centre_and_measure(3, tag) * unit for tag in tags_of(3)}
    spare = max([*found, *(volume.tag for volume in source.volumes)])
    for tag in found:
        gmsh.model.setTag(3, tag, spare + tag)
    for volume in source.volumes:
        nearest = _nearest(found, np.array(volume.centre_and_measure))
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
