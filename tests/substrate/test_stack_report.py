"""The substrate in the terminal, the report, the views and the window."""

import json

import gmsh
import meshio
import numpy as np
import pytest
from made_up_study import rows_of

import bemplugin
from bemplugin.cli import main
from bemplugin.cli.gmsh import open_session
from bemplugin.report.substrate import boxes

BOX = {"name": "box", "geometry": "rounded_box", "parameters": {"edge_radius": 0}, "position": [0, 0, 50]}
BEAD = {"name": "bead", "geometry": "sphere", "position": [200, 0, 100]}
SCENARIO = {
    "length_unit": "nm",
    "substrate": {"layers": [{"material": "gold", "thickness": 30}, {"material": "silica"}]},
    "bodies": [
        body | {"scale": 50, "material": {"index": 1.5}, "mesh": {"size": 50}} for body in (BOX, BEAD)
    ],
    "sources": [{"name": "light", "type": "plane_wave", "direction": [0, 0, -1], "polarization": [1, 0, 0]}],
    "spectrum": {"wavelength": 800},
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(**keys):
    with open("scene.json", "w", encoding="utf-8") as file:
        json.dump(SCENARIO | keys, file)
    return "scene.json"


def words(text):
    return " ".join(text.split())


def test_check_lists_the_layers_and_the_gaps_to_them(capsys):
    assert main(["check", written()]) == 0
    said = words(capsys.readouterr().out)
    assert "0 gold 30 nm 1 silica half-space" in said
    assert "box layer 0 (gold) 0 m bead layer 0 (gold) 50" in said


def test_a_sweep_of_thickness_is_stored_and_drawn_again(tmp_path, capsys):
    scene = written(sweep=[{"layer": 0, "thickness": [20, 40]}], outputs={"views": True})
    assert main(["run", scene, "-o", "out"]) == 0
    said = words(capsys.readouterr().out)
    assert "Substrate: gold (swept) on silica" in said
    assert "rests on the substrate: box." in said
    assert "F not defined not defined" in said
    assert bemplugin.load("out").pft.layer0_thickness_m.values * 1e9 == pytest.approx([20, 40])

    for path in [*(tmp_path / "out/views").iterdir(), tmp_path / "out/report.html", tmp_path / scene]:
        path.unlink()
    assert main(["report", "out"]) == 0
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(text in page for text in ("gold layer", "half-space", "rests on the substrate: box."))
    for point, thickness in enumerate([20, 40]):
        drawn = meshio.read(f"out/views/substrate-point-{point}.vtu")
        assert drawn.cell_data["layer"][0].tolist() == [0, 1]
        assert np.unique(drawn.points[:, 2])[1:] == pytest.approx([-thickness, 0])
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.open("out/views/source-0-light-point-0.msh")
        tag = gmsh.view.getTags()[-1]
        assert gmsh.view.option.getString(tag, "Name") == "Substrate (layer)"
        _, elements, values, *_ = gmsh.view.getModelData(tag, 0)
        assert {value[0] for value in values} == {0, 1}
        assert set(elements) == set(gmsh.model.mesh.getElementsByType(2, 3)[0])
    finally:
        gmsh.finalize()


@pytest.mark.parametrize("keys", [{}, {"substrate": None}])
def test_a_run_with_no_bodies(keys, tmp_path, capsys):
    scene = written(bodies=[], outputs={"fields": {"points": [0, 0, 100]}}, **keys)
    assert main(["check", scene]) == main(["run", scene, "-o", "out"]) == 0
    assert "There are no bodies" in capsys.readouterr().out
    assert {row["body"] for row in rows_of("out/pft.csv")} == {"total"}
    assert len(rows_of("out/fields.csv")) == 1
    assert ("gold layer" in (tmp_path / "out/report.html").read_text("utf-8")) == (not keys)


@pytest.mark.parametrize("keys", [{}, {"bodies": []}])
def test_the_window_draws_the_layers(keys, tmp_path):
    with open_session(written(**keys), "nm", tmp_path / "shown") as session:
        session.step()
        while session.busy:
            session.step()
        assert "Substrate (layer)" in [gmsh.view.option.getString(tag, "Name") for tag in gmsh.view.getTags()]


def test_a_thick_film_does_not_dwarf_the_bodies():
    layers = [{"material": "silica", "thickness_m": 170e-6}, {"material": "vacuum", "thickness_m": None}]
    [box] = boxes(layers, np.array([[0, 0, 0], [1e-6, 1e-6, 1e-6]]))
    assert np.ptp(box.corners, axis=0).max() < 2e-6
