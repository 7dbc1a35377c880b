"""T-matrices in the community's tmat.h5 format, version 1."""

import json
import platform
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import h5py
import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.geometry.export import write_mesh
from bemplugin.mesh.surface import Surface
from bemplugin.physics.materials import host_medium
from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import modes
from bemplugin.study.storage.layout import storable
from bemplugin.units import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from bemplugin.scenario.model import Scenario


def write_tmatrix(
    path: Path | BinaryIO,
    scenario: "Scenario",
    surfaces: Sequence[tuple[str, Surface]],
    omegas: Sequence[float] | Reals,
    tmatrices: Sequence[Complexes] | Complexes,
) -> None:
    """Store one T-matrix for each ω (rad/s), of the bodies whose lab-frame `surfaces` are given in metres.

    The file's own origin is the centre of the expansion, as the format expects. `modes/positions` is left
    out: treams would take its unit for the wavenumbers, whatever unit its caller asks for.
    """
    request, unit, metres = scenario.outputs.tmatrix, scenario.length_unit, scenario.metres
    assert request is not None
    origin = np.array(request.origin)
    shells = [(name, surface.transformed(np.eye(3) / metres, -origin)) for name, surface in surfaces]
    with h5py.File(path, "w") as file:
        _describe(file, scenario, origin)
        file["tmatrix"] = np.asarray(tmatrices, dtype=complex)
        file["angular_vacuum_wavenumber"] = np.asarray(omegas) / SPEED_OF_LIGHT * metres
        file["angular_vacuum_wavenumber"].attrs["unit"] = unit + "^{-1}"
        degrees, orders, polarizations = zip(*modes(request.lmax), strict=True)
        file["modes/l"], file["modes/m"], file["modes/polarization"] = degrees, orders, list(polarizations)
        hosts = [host_medium(scenario.host, omega)[0] for omega in omegas]
        _write_material(file.create_group("embedding"), scenario.host.label, hosts)
        for index, body in enumerate(scenario.bodies):
            group = file.create_group(f"scatterer_{index}" if len(scenario.bodies) > 1 else "scatterer")
            group.attrs["name"] = storable(body.name)
            material = scenario.material_of(body)
            media = [material.medium(omega) for omega in omegas] if material else []
            _write_material(group.create_group("material"), material.label if material else "PEC", media)
            own = [surface for name, surface in shells if name == body.name]
            _write_geometry(group.create_group("geometry"), own, unit)


def _describe(file: Any, scenario: "Scenario", origin: Reals) -> None:
    file.attrs["storage_format_version"] = "v1"
    file.attrs["name"] = storable(", ".join(body.name for body in scenario.bodies))[:1000]
    file.attrs["description"] = (
        f"Expanded about {origin.tolist()} {scenario.length_unit} in the scenario's frame. "
        "That point is the origin of the meshes and positions in this file."
    )
    computation = file.create_group("computation")
    computation.attrs["method"] = "BEM, Boundary Element Method, PMCHW formulation with RWG functions"
    packages = (f"{name}={version(name)}" for name in ("bemplugin", "numpy", "scipy", "h5py"))
    computation.attrs["software"] = ", ".join([*packages, f"python={platform.python_version()}"])
    computation["files/scenario.json"] = json.dumps(scenario.resolved(), indent=1)


def _write_material(group: Any, label: str, media: list[Medium]) -> None:
    """A scalar where the material is not dispersive; a perfect conductor has no values."""
    group.attrs["name"] = storable(label)
    for key, values in (
        ("relative_permittivity", np.array([medium.epsilon for medium in media], dtype=complex)),
        ("relative_permeability", np.array([medium.mu for medium in media], dtype=complex)),
    ):
        if media:
            values = values if values.imag.any() else values.real
            group[key] = values[0] if (values == values[0]).all() else values


def _write_geometry(group: Any, shells: list[Surface], unit: str) -> None:
    group["position"] = shells[0].centroid
    group["mesh.msh"] = _gmsh_text(shells)
    for each in (group, group["position"], group["mesh.msh"]):
        each.attrs["unit"] = unit


def _gmsh_text(shells: list[Surface]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.msh"
        write_mesh(shells, path)
        return path.read_text()
