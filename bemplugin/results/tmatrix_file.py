"""T-matrices in the community's tmat.h5 format, version 1."""

import json
import platform
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.geometry.export import write_mesh
from bemplugin.mesh.surface import Surface
from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import modes
from bemplugin.results.dimensions import storable
from bemplugin.units import METRES_PER, SPEED_OF_LIGHT


@dataclass(frozen=True)
class Scatterer:
    name: str
    material: str
    media: list[Medium] | None  # at each frequency; None for a perfect conductor, and empty if not known
    meshes: list[list[Surface]]  # at each frequency: the outer shell first, in the lab frame and in metres


@dataclass(frozen=True)
class TMatrixSetting:
    """What a file's T-matrices are of."""

    omegas: Reals  # rad/s
    lmax: int
    unit: str  # of lengths in the file
    origin: Reals  # of the expansion, in that unit
    host: str
    host_media: list[Medium]  # at each frequency
    scatterers: list[Scatterer]
    scenario: dict[str, Any]  # copied into the file as it is


def write_tmatrix(
    path: Path | BinaryIO, setting: TMatrixSetting, tmatrices: Sequence[Complexes] | Complexes
) -> None:
    """Store one T-matrix for each frequency.

    The file's own origin is the centre of the expansion, as the format expects. `modes/positions` is left
    out: treams would take its unit for the wavenumbers, whatever unit its caller asks for.
    """
    metres = METRES_PER[setting.unit]
    with h5py.File(path, "w") as file:
        _describe(file, setting)
        file["tmatrix"] = np.asarray(tmatrices, dtype=complex)
        file["angular_vacuum_wavenumber"] = setting.omegas / SPEED_OF_LIGHT * metres
        file["angular_vacuum_wavenumber"].attrs["unit"] = setting.unit + "^{-1}"
        degrees, orders, polarizations = zip(*modes(setting.lmax), strict=True)
        file["modes/l"], file["modes/m"], file["modes/polarization"] = degrees, orders, list(polarizations)
        _write_material(file.create_group("embedding"), setting.host, setting.host_media)
        for index, body in enumerate(setting.scatterers):
            group = file.create_group(f"scatterer_{index}" if len(setting.scatterers) > 1 else "scatterer")
            group.attrs["name"] = storable(body.name)
            _write_material(group.create_group("material"), body.material, body.media)
            _write_geometry(group.create_group("geometry"), body.meshes, setting)


def _describe(file: Any, setting: TMatrixSetting) -> None:
    file.attrs["storage_format_version"] = "v1"
    file.attrs["name"] = storable(", ".join(body.name for body in setting.scatterers))[:1000]
    file.attrs["description"] = (
        f"Expanded about {setting.origin.tolist()} {setting.unit} in the scenario's frame. "
        "That point is the origin of the meshes and positions in this file."
    )
    computation = file.create_group("computation")
    computation.attrs["method"] = (
        "BEM, Boundary Element Method, PMCHW formulation with Raviart-Thomas functions"
    )
    packages = (f"{name}={version(name)}" for name in ("bemplugin", "numpy", "scipy", "h5py"))
    computation.attrs["software"] = ", ".join([*packages, f"python={platform.python_version()}"])
    computation["files/scenario.json"] = json.dumps(setting.scenario, indent=1)


def _write_material(group: Any, label: str, media: list[Medium] | None) -> None:
    """A scalar where the material is not dispersive."""
    group.attrs["name"] = storable(label)
    if media is None:  # the format has no word for a perfect conductor, so give the limit that it is
        group.attrs["description"] = (
            "Perfect electric conductor: no field inside, and no tangential electric field on the surface."
        )
        group["relative_permittivity"], group["relative_permeability"] = -np.inf, 1.0
        return
    if not media:
        return
    for key, values in (
        ("relative_permittivity", np.array([medium.epsilon for medium in media], dtype=complex)),
        ("relative_permeability", np.array([medium.mu for medium in media], dtype=complex)),
    ):
        values = values if values.imag.any() else values.real
        group[key] = values[0] if (values == values[0]).all() else values


def _write_geometry(group: Any, meshes: list[list[Surface]], setting: TMatrixSetting) -> None:
    """The format has one mesh, which is the finest here. Any others stand beside it, each stored once."""
    keys = [tuple(shell.digest for shell in shells) for shells in meshes]
    by_key = dict(zip(keys, meshes, strict=True))
    finest_first = sorted(by_key, key=lambda key: -sum(map(len, by_key[key])))
    names = {key: f"mesh_{n}.msh" if n else "mesh.msh" for n, key in enumerate(finest_first)}
    scaling = np.eye(3) / METRES_PER[setting.unit]
    for key, name in names.items():
        shells = [shell.transformed(scaling, -setting.origin) for shell in by_key[key]]
        group[name] = _gmsh_text(shells)
        if name == "mesh.msh":
            group["position"] = shells[0].centroid
    for each in (group, *group.values()):
        each.attrs["unit"] = setting.unit
    if len(names) > 1:
        group["mesh_by_frequency"] = [names[key] for key in keys]


def _gmsh_text(shells: list[Surface]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.msh"
        write_mesh(shells, path)
        return path.read_text()
