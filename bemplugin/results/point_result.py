"""What one point of a study yields: plain data in SI, ready to store or to send between machines."""

from dataclasses import dataclass, field

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.mesh.surface import Surface

Table = dict[str, Array]
"""Columns of equal length, by name. NaN stands for a value that is not defined."""


@dataclass(frozen=True)
class SurfaceView:
    """One surface in the lab frame under one source, with a value at the centre of each panel."""

    body: str
    source: str
    vertices: Reals  # (vertices, 3), m
    triangles: Integers  # (panels, 3)
    electric_current: Complexes  # (panels, 3), A/m
    magnetic_current: Complexes  # (panels, 3), V/m
    charge: Complexes  # (panels,), C/m²
    absorbed_flux: Reals  # (panels,), W/m²
    force_density: Reals  # (panels, 3), N/m²; NaN inside a lossy medium


@dataclass(frozen=True)
class Record:
    point: int
    tables: dict[str, Table]  # by file stem, without the columns that describe the point
    meshes: list[dict[str, str | float]] = field(default_factory=list)
    solver: dict[str, str | float] = field(default_factory=dict)
    checks: dict[str, float] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)  # by phase
    warnings: list[str] = field(default_factory=list)
    tmatrix: Complexes | None = None
    views: list[SurfaceView] = field(default_factory=list)
    surfaces: list[tuple[str, Surface]] = field(default_factory=list)  # that the T-matrix was solved on
