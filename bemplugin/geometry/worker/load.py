"""Loads a job's geometry into Gmsh. Only .geo text ever reaches Gmsh's parser."""

from pathlib import Path

import gmsh

from bemplugin.errors import InputError
from bemplugin.geometry.job import Job
from bemplugin.geometry.worker.model import Model, describe, set_options


def load(job: Job, folder: Path) -> Model:
    set_options(General_Terminal=0, General_NumThreads=1)
    return _script(job)


def _script(job: Job) -> Model:
    source, sizing = job.source, job.sizing
    variables = dict(source.variables)
    if source.sizes_itself and sizing is not None and not len(sizing.sizes):
        variables |= {"bem_size": sizing.largest, "bem_per_turn": sizing.per_turn}
    for name, value in variables.items():
        gmsh.parser.setNumber(name, [value])
    for name, value in source.onelab.items():
        gmsh.onelab.setNumber(name, [value])
    _parse(source.path)
    model = describe(unit=gmsh.option.getNumber("Mesh.ScalingFactor"))
    for field in gmsh.model.mesh.field.list():
        gmsh.model.mesh.field.remove(field)
    if not source.sizes_itself:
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
