"""Copies the caller's current Gmsh model, only ever reading from it."""

import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad, PhysicalGroup, Volume

if TYPE_CHECKING:  # the worker uses this module too, and must start quickly
    from bemplugin.geometry.solids import Meshed

LABEL = "the Gmsh model"

# Of the text that Gmsh writes, only geometry is kept: names go in as data, and mesh settings are ours.
_GEOMETRY = re.compile(
    r"^(?:cl__\d+|(?:Point|Line|Circle|Ellipse|Spline|BSpline|Bezier|Curve Loop|Plane Surface|Surface|"
    r"Surface Loop|Volume)\(\d+\)) = [-+\de.,{} ]*(?:(?:cl__\d+|In Sphere|Plane)[-+\de.,{} ]*)?;$",
    re.M,
)
_INSIDE = (0.6, 0.3)  # parameters of a point inside any three- or four-sided face
_SAVE_OPTIONS = {"Mesh.SaveAll": 1, "Mesh.MshFileVersion": 4.1, "Mesh.Binary": 1, "Mesh.ScalingFactor": 1}


def is_live_model(geometry: object) -> bool:
    gmsh = sys.modules.get("gmsh")
    return gmsh is not None and (
        geometry is gmsh or geometry is gmsh.model or isinstance(geometry, gmsh.model)
    )


def copy_geometry() -> Cad | None:
    """The geometry, or None for a model that has no geometry of one kernel to copy."""
    gmsh = sys.modules["gmsh"]
    if not gmsh.isInitialized():
        raise InputError("Gmsh is not initialised, so there is no model to read")
    faces, occ_faces = set(gmsh.model.getEntities(2)), set(gmsh.model.occ.getEntities(2))
    if (
        not faces
        or not occ_faces <= faces
        or not set(gmsh.model.occ.getEntities(3)) <= set(gmsh.model.getEntities(3))
    ):
        raise InputError(f"{LABEL} is empty or out of date; call its kernel's `synchronize()` first")
    if occ_faces == faces:
        volumes = [
            _volume(gmsh, tag, _centre_and_measure(gmsh, tag)) for _, tag in gmsh.model.occ.getEntities(3)
        ]
        return Cad("brep", _written(gmsh, "brep"), volumes, _groups(gmsh, 3))
    if occ_faces or any(gmsh.model.getType(*face) == "Discrete surface" for face in faces):
        return None
    text = "\n".join(
        _GEOMETRY.findall(_written(gmsh, "geo_unrolled").decode(errors="replace").replace("\r", ""))
    )
    volumes = [_volume(gmsh, tag, []) for _, tag in gmsh.model.getEntities(3)]
    curved = [tag for _, tag in sorted(faces) if gmsh.model.getType(2, tag) != "Plane"]
    probes = [[int(tag), *gmsh.model.getValue(2, tag, _INSIDE).tolist()] for tag in curved]
    return Cad("geo", f"{text}\n".encode(), volumes, _groups(gmsh, 3) + _groups(gmsh, 2), probes)


def copy_mesh(sheets: bool) -> "Meshed | None":
    """The surface mesh, if the model has one."""
    from bemplugin.geometry.readers import read_mesh

    gmsh = sys.modules["gmsh"]
    if not all(len(gmsh.model.mesh.getElementTypes(*face)) for face in gmsh.model.getEntities(2)):
        return None
    before = {name: gmsh.option.getNumber(name) for name in _SAVE_OPTIONS}
    with tempfile.TemporaryDirectory(prefix="bemplugin-") as folder:
        path = Path(folder, "live_model.msh")
        try:
            for name, value in _SAVE_OPTIONS.items():
                gmsh.option.setNumber(name, value)
            gmsh.write(str(path))
        finally:
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        try:
            meshed = read_mesh(path, sheets)
        except InputError as error:
            raise InputError(_relabelled(str(error), path)) from None
    return replace(meshed, notes=tuple(_relabelled(note, path) for note in meshed.notes))


def _relabelled(message: str, path: Path) -> str:
    return message.replace(str(path), LABEL).replace(path.name, LABEL)


def _written(gmsh: Any, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="bemplugin-") as folder:
        path = Path(folder, f"model.{suffix}")
        gmsh.write(str(path))
        return path.read_bytes()


def _volume(gmsh: Any, tag: int, centre_and_measure: list[float]) -> Volume:
    return Volume(int(tag), gmsh.model.getEntityName(3, tag), centre_and_measure)


def _centre_and_measure(gmsh: Any, tag: int) -> list[float]:
    return [*gmsh.model.occ.getCenterOfMass(3, tag), float(np.cbrt(gmsh.model.occ.getMass(3, tag)))]


def _groups(gmsh: Any, dimension: int) -> list[PhysicalGroup]:
    model = gmsh.model
    return [
        PhysicalGroup(
            dimension,
            int(tag),
            model.getPhysicalName(dimension, tag),
            model.getEntitiesForPhysicalGroup(dimension, tag).tolist(),
        )
        for _, tag in model.getPhysicalGroups(dimension)
    ]
