"""What the result files say of a plan, as plain data."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.surface import Surface
from bemplugin.physics.materials import host_medium
from bemplugin.physics.sources import Dipole, parts
from bemplugin.results.file_names import ALWAYS_WRITTEN, CSV_TABLES, tmatrix_name
from bemplugin.results.point_result import Table
from bemplugin.results.store import PointStore
from bemplugin.results.tmatrix_file import Scatterer, TMatrixSetting
from bemplugin.results.write import TMatrixFile
from bemplugin.study.point.binding import pairs_of
from bemplugin.study.setup.groups import members_of, piece_names
from bemplugin.units import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from bemplugin.scenario.model import Scenario
    from bemplugin.study.plan import Plan


def file_names(plan: "Plan") -> list[str]:
    """The files that a run of the plan writes, but for the views."""
    outputs, steps = plan.scenario.outputs, len(plan.batch_of)
    tables = [name for name in CSV_TABLES if getattr(outputs, name, None)]
    if any(all(isinstance(part, Dipole) for part in parts(source)) for source in plan.batches[0].sources):
        tables.append("dipoles")
    if any(pairs_of(batch.arrangement) for batch in plan.batches):
        tables.append("binding")
    if outputs.equilibrium:
        tables += ["equilibrium_stiffness", *["modes"] * bool(plan.scenario.fluid)]
    tables += ["trajectory"] * bool(plan.scenario.dynamics)
    tmatrices = [tmatrix_name(step, steps) for step in range(steps) if outputs.tmatrix]
    return [*ALWAYS_WRITTEN, *(f"{name}.csv" for name in tables), *tmatrices]


def point_columns(plan: "Plan") -> Table:
    omegas = np.array([point.omega for point in plan.points], float)
    # The trip through ω costs the last digit: 0.5 µm should read 5e-07 again.
    wavelengths = [float(f"{2 * math.pi * SPEED_OF_LIGHT / omega:.15g}") for omega in omegas]
    columns: Table = {
        "point": np.arange(len(omegas)),
        "wavelength_m": np.array(wavelengths),
        "omega_rad_s": omegas,
    }
    for name in plan.points[0].values:
        columns[name] = np.array([point.values[name] for point in plan.points], float)
    return columns


def tmatrix_setting(
    scenario: "Scenario", surfaces: Sequence[Sequence[tuple[str, Surface]]], omegas: Reals
) -> TMatrixSetting:
    """`surfaces` are those solved at each frequency."""
    request, scatterers = scenario.outputs.tmatrix, []
    assert request is not None
    for body in scenario.bodies:
        if body.tmatrix:
            spheres = [[shell for name, shell in solved if name == body.name] for solved in surfaces]
            scatterers.append(Scatterer(body.name, "unknown; the mesh is the sphere round it", [], spheres))
            continue
        for piece, material in zip(piece_names(body), scenario.materials_of(body), strict=True):
            media = [material.medium(omega) for omega in omegas] if material else None
            # A sheet has no surface of its own, and is shown on that of its body or group.
            meshes = [
                [shell for name, shell in solved if name == piece]
                or [shell for name, shell in solved if f"+{body.name}+" in f"+{name}+"]
                for solved in surfaces
            ]
            scatterers.append(Scatterer(piece, material.label if material else "PEC", media, meshes))
    return TMatrixSetting(
        omegas=omegas,
        lmax=request.lmax,
        unit=scenario.length_unit,
        origin=np.array(request.origin),
        host=scenario.host.label,
        host_media=[host_medium(scenario.host, omega)[0] for omega in omegas],
        scatterers=scatterers,
        scenario=scenario.resolved(),
    )


def _with_materials_of(plan: "Plan", step: int) -> "Scenario":
    arrangement = plan.batch_of[step].arrangement
    swept = {member.name: member for body in arrangement.bodies for member in members_of(body)}
    bodies = tuple(
        body.model_copy(update={"material": swept[body.name].material, "parts": swept[body.name].parts})
        for body in plan.scenario.bodies
    )
    return plan.scenario.model_copy(update={"bodies": bodies, "medium": arrangement.strata[0].material})


def tmatrix_files(plan: "Plan", points: list[int], store: PointStore) -> Iterator[TMatrixFile]:
    """For the `points` that have a T-matrix. The format describes one scatterer, so each step has a file."""
    by_step = defaultdict(list)
    for index in points:
        by_step[plan.points[index].step].append(index)
    steps = max(point.step for point in plan.points) + 1
    for step, indices in by_step.items():
        omegas = np.array([plan.points[index].omega for index in indices])
        known: dict[str, Surface] = {}  # most frequencies share their meshes
        surfaces = [
            [(name, known.setdefault(shell.digest, shell)) for name, shell in store.record(index).surfaces]
            for index in indices
        ]
        setting = tmatrix_setting(_with_materials_of(plan, step), surfaces, omegas)
        yield TMatrixFile(tmatrix_name(step, steps), indices, setting)
