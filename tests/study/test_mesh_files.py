"""Mesh files as bodies: when they are used as they are, and that the format makes no difference."""

from pathlib import Path

import gmsh
import mesh_files
import meshes
import pytest
import trimesh
from scenes import OBLIQUE, ball, error, multipoles, scenario, solve, wave

import bemplugin
from bemplugin.geometry.export import write_mesh
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.study.plan import make_plan

CORE_AND_SHELL = """SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 0.5};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("core") = {2};
Physical Volume("shell") = {3};
"""


def from_file(path, **keys):
    return {"name": "body", "geometry": path, "material": {"epsilon": 4 + 1j}} | keys


@pytest.fixture(scope="module")
def wedge():
    """The live model of a wedge with no symmetry under the light, and the force on it."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addWedge(0, 0, 0, 1.5, 1, 0.8, ltx=0.5)
    gmsh.model.occ.synchronize()
    yield force_on(gmsh.model, mesh={"size": 0.3})
    gmsh.finalize()


def force_on(geometry, **keys):
    return solve(from_file(geometry, **keys), sources=[wave(**OBLIQUE)]).loads().force


@pytest.mark.parametrize(("suffix", "scale"), [("step", 1e-3), ("igs", 1e-3), ("brep", 1)])
def test_one_shape_gives_one_force_through_each_cad_format(wedge, tmp_path, suffix, scale):
    gmsh.write(str(tmp_path / f"wedge.{suffix}"))
    assert error(force_on(tmp_path / f"wedge.{suffix}", scale=scale, mesh={"size": 0.3}), wedge) < 2e-3


def test_one_shape_gives_one_force_through_each_mesh_format(wedge, tmp_path):
    [shell] = open_shape(gmsh.model, {}, "um").mesh(Sizing(0.3), order=1).shells
    arrays = shell.vertices, shell.triangles
    one_of_each = {Path(name).suffix: name for name in mesh_files.WRITERS}.values()
    files = [mesh_files.written(tmp_path, name, *arrays) for name in one_of_each]
    for geometry in arrays, trimesh.Trimesh(*arrays), *files:
        assert error(force_on(geometry, mesh={"keep": True}), wedge) < 1e-4, geometry


def test_a_twelve_triangle_cube_is_refined_unless_it_is_kept(tmp_path):
    write_mesh([meshes.cube()], tmp_path / "cube.stl")
    remeshed, as_it_is = (
        make_plan(scenario(from_file(tmp_path / "cube.stl", mesh=mesh), k=2)) for mesh in ({}, {"keep": True})
    )
    assert remeshed.summary().unknowns > 600
    assert remeshed.summary().bodies[0]["volume_m3"] == pytest.approx(1e-18, rel=1e-9, abs=0)
    assert as_it_is.summary().bodies[0]["panels"] == 12
    assert any("too coarse for the wavelength" in warning for warning in as_it_is.warnings)


def test_a_core_and_its_shell_from_one_file_share_their_surface(tmp_path):
    (tmp_path / "both.geo").write_text(CORE_AND_SHELL)
    shell, core = (
        from_file(tmp_path / "both.geo", name=name, select=name, mesh={"size": 0.3})
        for name in ("shell", "core")
    )
    loads = solve(shell, core).loads("shell")
    assert error(loads.force, multipoles(ball(epsilon=4 + 1j)).force[0]) < 3e-3
    with pytest.raises(bemplugin.InputError, match="holds 2 bodies"):
        solve(from_file(tmp_path / "both.geo"))
