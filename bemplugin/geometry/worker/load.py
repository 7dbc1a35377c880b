"""Loads a job's geometry into Gmsh. Only .geo text ever reaches Gmsh's parser."""

from dataclasses import replace
from pathlib import Path

import gmsh

from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad, Job, Script, Triangles
from bemplugin.geometry.live import copy_geometry
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.worker.cad import check_copy, import_cad, restore_labels
from bemplugin.geometry.worker.discrete import load_triangles
from bemplugin.geometry.worker.faces import split_cones
from bemplugin.geometry.worker.model import Model, describe, set_options

# OpenCASCADE takes points that are 1e-7 apart for one, so it builds smaller shapes than this wrongly.
_SMALLEST_OCC_EXTENT = 1e-5


def load(job: Job, folder: Path) -> Model:
    set_options(General_Terminal=0, General_NumThreads=1)
    if isinstance(job.source, Script):
        return _script(job.source, job.sizing, folder)
    if isinstance(job.source, Triangles):
        return load_triangles(job.source)
    return _cad(job.source, folder)


def _cad(source: Cad, folder: Path) -> Model:
    path, unit = folder / f"shape.{source.form}", 1.0
    path.write_bytes(source.content)
    if source.form == "geo":
        _parse(str(path))
        check_copy(source)
    else:
        unit = import_cad(path)
    restore_labels(source, unit)
    return describe(unit)


def _script(script: Script, sizing: Sizing | None, folder: Path) -> Model:
    variables = dict(script.variables)
    if script.sizes_itself and sizing is not None:
        variables |= {"bem_size": 0 if len(sizing.sizes) else sizing.largest, "bem_per_turn": sizing.per_turn}
    for name, value in variables.items():
        gmsh.parser.setNumber(name, [value])
    for name, value in script.onelab.items():
        gmsh.onelab.setNumber(name, [value])
    path = Path(script.path)
    if len(script.files) == 1 and script.repeatable and not path.read_bytes().endswith(b"\n"):
        text, path = path.read_bytes(), folder / "script.geo"
        path.write_bytes(text + b"\n")
    _parse(str(path))
    split_cones()
    unit = gmsh.option.getNumber("Mesh.ScalingFactor")
    model = describe(unit)
    # The built-in kernel cannot forget a structured mesh, so a copy without it takes the model's place.
    if (
        script.structured
        and not script.sizes_itself
        and not gmsh.model.occ.getEntities(2)
        and (copy := copy_geometry())
    ):
        gmsh.clear()
        model = replace(_cad(copy, folder), unit=unit)
    if gmsh.model.occ.getEntities(2) and model.extent < _SMALLEST_OCC_EXTENT:
        raise InputError(
            f"OpenCASCADE cannot be trusted with a shape under {_SMALLEST_OCC_EXTENT:g} across. "
            "Draw it larger, and use a smaller `length_unit` or the body's `scale`"
        )
    for field in gmsh.model.mesh.field.list():
        gmsh.model.mesh.field.remove(field)
        model.notes = [*model.notes, "the script's own mesh size fields were not used"]
    if script.sizes_itself and sizing is not None:
        model.curvature, model.largest = "scripted", gmsh.option.getNumber("Mesh.MeshSizeMax")
    else:
        gmsh.model.mesh.removeConstraints()
    return model


def _parse(path: str) -> None:
    # An exception thrown through the parser would hide the first error, which is the one that matters.
    set_options(General_AbortOnError=0, General_Verbosity=1)
    gmsh.logger.start()
    gmsh.parser.parse(path)  # unlike `merge`, this leaves a sidecar .opt file alone
    gmsh.model.occ.synchronize()
    gmsh.model.geo.synchronize()
    errors = [line.removeprefix("Error:").strip() for line in gmsh.logger.get() if line.startswith("Error")]
    gmsh.logger.stop()
    if errors:
        raise InputError("; ".join(errors[:2]).replace(f"'{path}', ", ""))
