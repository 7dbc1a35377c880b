"""The view files, read by meshio and by Gmsh itself."""

import json
import subprocess
import sys

import meshio
import numpy as np
import pytest
from tiny_scenario import write_tiny

import bemplugin

OPEN_IN_GMSH = """
import json, sys, gmsh, numpy
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
gmsh.open(sys.argv[1])
views = {}
for tag in gmsh.view.getTags():
    steps = range(int(gmsh.view.option.getNumber(tag, "NbTimeStep")))
    values = [numpy.array(gmsh.view.getModelData(tag, step)[2]).tolist() for step in steps]
    views[gmsh.view.option.getString(tag, "Name")] = [gmsh.view.option.getNumber(tag, "Visible"), values]
bodies = [gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups(2)]
print(json.dumps([views, bodies]))
"""
HOSTILE = '../a"; Printf("ran") > "ran.txt"; //\\'


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Two lossy balls, one mirrored, under circular light."""
    folder = tmp_path_factory.mktemp("views")
    ball = {
        "geometry": "sphere",
        "parameters": {"radius": 0.1},
        "material": {"epsilon": "4+2i"},
        "mesh": {"size": 0.03},
    }
    bodies = [ball | {"name": HOSTILE}, ball | {"name": "β", "position": [0.5, 0, 0], "mirror": "y"}]
    light = {"name": HOSTILE, "type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, "1i", 0]}
    results = bemplugin.run(write_tiny(folder, bodies=bodies, sources=[light]), folder / "out")
    return results.pft.sel(method="lorentz").isel(point=0, source=0, body=[0, 1]), folder / "out" / "views"


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def vectors(pft, letter, unit):
    return np.column_stack([pft[f"{letter}{axis}_{unit}"] for axis in "xyz"])


def test_the_surface_maps_add_up_to_each_bodys_power_and_force(solved):
    pft, folder = solved
    mesh = meshio.read(only(folder, "*surfaces*.vtu"))
    data = {name: values[0] for name, values in mesh.cell_data.items()}
    a, b, c = mesh.points[mesh.cells_dict["triangle"]].transpose(1, 0, 2) * 1e-6
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    for body in range(2):
        weights = areas * (data["body"] == body)
        assert weights @ data["absorbed_flux_W_m2"] / float(pft.p_abs_W[body]) == pytest.approx(1, rel=0.05)
        assert weights @ data["force_density_N_m2"][:, 2] / float(pft.fz_N[body]) == pytest.approx(1, rel=0.1)
        charge = data["charge_re_C_m2"] + 1j * data["charge_im_C_m2"]
        assert abs(weights @ charge) < 1e-2 * (weights @ abs(charge))


def test_the_loads_stand_at_each_bodys_origin(solved):
    pft, folder = solved
    mesh = meshio.read(only(folder, "*loads*.vtu"))
    assert mesh.points == pytest.approx(np.array([[0, 0, 0], [0.5, 0, 0]]), abs=1e-6)
    assert np.array_equal(mesh.point_data["force_N"], vectors(pft, "f", "N"))
    assert np.array_equal(mesh.point_data["torque_Nm"], vectors(pft, "t", "Nm"))


def test_gmsh_opens_the_same_values_and_runs_no_name(solved, tmp_path):
    pft, folder = solved
    command = [sys.executable, "-c", OPEN_IN_GMSH, str(only(folder, "*.msh"))]
    views, bodies = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    visible = [name for name, (shown, _) in views.items() if shown]
    assert visible == ["Electric current, magnitude (A/m)", "Force (N)", "Torque (N m)"]
    assert np.array_equal(views["Force (N)"][1][0], vectors(pft, "f", "N"))
    assert np.array_equal(views["Torque (N m)"][1][0], vectors(pft, "t", "Nm"))
    data = meshio.read(only(folder, "*surfaces*.vtu")).cell_data
    assert np.array_equal(
        views["Magnetic current (V/m)"][1], [data[f"magnetic_current_{p}_V_m"][0] for p in ("re", "im")]
    )
    assert bodies[1] == "β"
    assert not set(bodies[0]) & set('";/\\')
    assert "Printf" not in only(folder, "*.opt").read_text()
    assert not [*tmp_path.iterdir(), *folder.parent.parent.rglob("ran.txt")]
    assert len(list(folder.iterdir())) == 4


@pytest.mark.parametrize(("views", "points"), [(None, [0]), (True, [0, 1])])
def test_each_viewed_point_and_source_has_its_own_file(tmp_path, views, points):
    sources = [
        {"name": name, "type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
        for name in ("a/b", "a:b")
    ]
    bemplugin.run(write_tiny(tmp_path, 2, sources=sources, outputs={"views": views}), tmp_path / "out")
    expected = {f"source-{source}-a-b-point-{point}.msh" for source in range(2) for point in points}
    assert {path.name for path in (tmp_path / "out" / "views").glob("*.msh")} == expected
