"""Loads a job's geometry into Gmsh. Only .geo text ever reaches Gmsh's parser."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad, Group, Job, Script, Triangles
from bemplugin.geometry.live import copy_geometry
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.worker.cad import check_copy, import_cad, restore_labels
from bemplugin.geometry.worker.discrete import load_triangles
from bemplugin.geometry.worker.faces import split_cones
from bemplugin.geometry.worker.group import load_group
from bemplugin.geometry.worker.model import Model, describe, extent, set_options, tags_of
from bemplugin.geometry.worker.rewrite import COMPOUND_LIST, copy_script
from bemplugin.geometry.worker.sectors import share_coincident_faces

# OpenCASCADE takes points that are 1e-7 apart for one, so it builds smaller shapes than this wrongly.
_SMALLEST_OCC_EXTENT = 1e-5
# With Gmsh's 5, a square bar twisted by half a turn loses 0.1% of its volume.
_HELIX_POINTS = 200
_OBSOLETE_COMPOUND = re.compile(r"`Compound \w+ \(\.\.\.\) = \{\.\.\.\};' is deprecated")
_SKIPPED_MEMBER = re.compile(r"Skipping unknown (surface|volume) -?(\d+) in physical \w+ (\d+)")


def load(job: Job, folder: Path) -> Model:
    set_options(General_Terminal=0, General_NumThreads=1)
    if isinstance(job.source, Group):
        return load_group(job.source, folder, _file)
    if isinstance(job.source, Triangles):
        return load_triangles(job.source)
    return _file(job.source, folder, job.sizing)


def _file(source: Script | Cad, folder: Path, sizing: Sizing | None = None) -> Model:
    return _script(source, sizing, folder) if isinstance(source, Script) else _cad(source, folder)


def _cad(source: Cad, folder: Path) -> Model:
    path, unit = folder / f"shape.{source.form}", 1.0
    path.write_bytes(source.content)
    if source.form == "geo":
        _parse(path, {})
        check_copy(source)
    else:
        unit = import_cad(path)
    restore_labels(source, unit)
    return describe(unit, join=bool(source.volumes))  # only a live model's copy lists its volumes


def _script(script: Script, sizing: Sizing | None, folder: Path) -> Model:
    variables = dict(script.variables)
    if script.sizes_itself and sizing is not None:
        variables |= {"bem_size": 0 if len(sizing.sizes) else sizing.largest, "bem_per_turn": sizing.per_turn}
    path = Path(script.path)
    copies = copy_script(path, folder, script.sizes_itself) if script.repeatable else {}

    def run() -> list[str]:
        for name, value in variables.items():
            gmsh.parser.setNumber(name, [value])
        for name, value in script.onelab.items():
            gmsh.onelab.setNumber(name, [value])
        return _parse(copies.get(path, path), copies)

    notes = run()
    if script.twisted and script.repeatable and not gmsh.model.occ.getEntities(2):
        notes = _with_true_helices(run)
    share_coincident_faces()
    split_cones()
    unit = gmsh.option.getNumber("Mesh.ScalingFactor")
    model = describe(unit, join=True)
    # A script that computes a file's name runs where it is, meshing statements and all. The built-in kernel
    # cannot forget those, so a copy of the model takes its place.
    if (
        not copies
        and script.structured
        and not script.sizes_itself
        and not gmsh.model.occ.getEntities(2)
        and (copy := copy_geometry())
    ):
        gmsh.clear()
        model = replace(_cad(copy, folder), unit=unit)
    model.notes += notes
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


def _with_true_helices(run: Callable[[], list[str]]) -> list[str]:
    """Runs the script again with more points on the splines that stand for a twisted extrusion's edges.

    That renumbers the later points, so the result is kept only if it has the same curves as before.
    """
    before, usual = _curve_ends(), gmsh.option.getNumber("Geometry.ExtrudeSplinePoints")

    def again(points: float) -> list[str]:
        gmsh.clear()
        gmsh.parser.clear()
        set_options(Geometry_ExtrudeSplinePoints=points)
        return run()

    with suppress(InputError):
        notes, after = again(_HELIX_POINTS), _curve_ends()
        if before.shape == after.shape and np.allclose(before, after, rtol=0, atol=1e-9 * extent()):
            return notes
    return [
        *again(usual),
        f"the edges of its twisted extrusion are splines of only {usual:g} steps, since it relies on the "
        "numbers of their points. Raise `Geometry.ExtrudeSplinePoints` in the script for a truer shape",
    ]


def _curve_ends() -> Reals:
    return np.array([gmsh.model.getValue(1, curve, [0, 1]) for curve in tags_of(1)])


def _parse(path: Path, copies: dict[Path, Path]) -> list[str]:
    """Runs a script, and returns notes on it."""
    # An exception thrown through the parser would hide the first error, which is the one that matters.
    set_options(General_AbortOnError=0, General_Verbosity=2)
    gmsh.logger.start()
    gmsh.parser.parse(str(path))  # unlike `merge`, this leaves a sidecar .opt file alone
    gmsh.model.occ.synchronize()
    gmsh.model.geo.synchronize()
    log = gmsh.logger.get()
    gmsh.logger.stop()
    set_options(General_Verbosity=1)
    errors = [line.removeprefix("Error:").strip() for line in log if line.startswith("Error")]
    faults = [error for error in errors if not _OBSOLETE_COMPOUND.search(error)]
    if faults:
        message = "; ".join(faults[:2]).replace(f"'{path}', ", "")
        for original, copy in copies.items():
            message = message.replace(copy.as_posix(), str(original))
        if unknown := re.search(r"Unknown variable '(\w+)", faults[0]):
            message += f". If it is meant to come from outside, set the parameter {unknown[1]}"
        elif errors != faults:
            message += (
                ". Gmsh no longer makes anything of `Compound ...(n) = ...`; use its members in its place"
            )
        raise InputError(message)
    if not errors:
        return []
    _group_compounds("\n".join(log))
    return ["the obsolete `Compound` statements were passed over; their members are meshed as they are"]


def _group_compounds(log: str) -> None:
    """A physical group that names a compound gets the compound's members."""
    model = gmsh.model
    for kind, compound, tag in dict.fromkeys(_SKIPPED_MEMBER.findall(log)):
        dimension = 2 if kind == "surface" else 3
        group, existing = (dimension, int(tag)), tags_of(dimension)
        members = {abs(int(member)) for member in gmsh.parser.getNumber(f"{COMPOUND_LIST}_{kind}_{compound}")}
        if members := members.intersection(existing):
            name = model.getPhysicalName(*group)
            if group in model.getPhysicalGroups(dimension):
                members.update(model.getEntitiesForPhysicalGroup(*group).tolist())
            model.removePhysicalGroups([group])
            model.addPhysicalGroup(dimension, sorted(members), int(tag), name)
