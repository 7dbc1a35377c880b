"""Mesh files as bodies: when they are used as they are, and that the format makes no difference."""

import meshes
import numpy as np
import pytest
from scenes import OBLIQUE, ball, error, kept, multipoles, scenario, solve, wave

import bemplugin
from bemplugin.geometry.export import write_mesh
from bemplugin.study.plan import make_plan

EGG = meshes.irregular_sphere(120, curved=False).transformed(np.diag([1, 0.8, 1.2]))
CORE_AND_SHELL = """SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 0.5};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("core") = {2};
Physical Volume("shell") = {3};
"""


def from_file(path, **keys):
    return {"name": "body", "geometry": path, "material": {"epsilon": 4 + 1j}} | keys


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".stl", ".obj", ".ply"])
def test_one_shape_gives_one_force_through_each_format(tmp_path, suffix):
    write_mesh([EGG], tmp_path / f"egg{suffix}")
    light = [wave(**OBLIQUE)]
    from_arrays = solve(kept("egg", EGG, 4 + 1j), sources=light).loads()
    loaded = solve(from_file(tmp_path / f"egg{suffix}"), sources=light)
    assert error(loaded.loads().force, from_arrays.force) < 1e-5
    assert len(loaded.mesh().triangles) == len(EGG)


def test_a_twelve_triangle_cube_is_remeshed_unless_it_is_kept(tmp_path):
    write_mesh([meshes.cube()], tmp_path / "cube.stl")
    remeshed, as_it_is = (
        make_plan(scenario(from_file(tmp_path / "cube.stl", mesh=mesh), k=2)) for mesh in ({}, {"keep": True})
    )
    assert remeshed.summary().bodies[0]["panels"] > 200
    assert remeshed.summary().bodies[0]["volume_m3"] == pytest.approx(1e-18, rel=1e-9, abs=0)
    assert any("cube.stl was remeshed" in warning for warning in remeshed.warnings)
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
