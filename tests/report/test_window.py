"""The Gmsh window, driven through ONELAB as its widgets drive it, with no display."""

import time
from contextlib import contextmanager

import gmsh
import pytest
from tiny_scenario import write_tiny

import bemplugin
from bemplugin import shipped
from bemplugin.cli import main
from bemplugin.cli.gmsh import open_session
from bemplugin.cli.window import onelab
from bemplugin.cli.window.settings_form import SettingsForm
from bemplugin.report.formatting import si

OWN_SCRIPT = """SetFactory("OpenCASCADE");
DefineConstant[ r = {0.1, Min 0.05, Max 0.2, Step 0.05, Name "My/r"}, d = {2 * r, ReadOnly 1, Name "My/d"} ];
stretch = DefineNumber[1.5, Name "My/stretch"];
Sphere(1) = {0, 0, 0, r};
Dilate {{0, 0, 0}, {1, 1, stretch}} { Volume{1}; }
"""


class User:
    def __init__(self, session):
        self.session = session

    def field(self, ending):
        (found,) = (name for name in gmsh.onelab.getNames() if name.endswith(ending))
        return onelab.entry(found)

    def enter(self, ending, value):
        setter = gmsh.onelab.setString if isinstance(value, str) else gmsh.onelab.setNumber
        setter(self.field(ending)["name"], [value])

    def press(self, action=None):
        gmsh.onelab.setString("ONELAB/Action", [action or self.field("ONELAB/Button")["values"][1]])
        self.session.step()

    def wait(self):
        deadline = time.monotonic() + 300
        self.session.step()
        while self.session.busy:
            assert time.monotonic() < deadline
            time.sleep(0.02)
            self.session.step()
        return self.field("Status")["values"][0]

    @property
    def views(self):
        return [gmsh.view.option.getString(tag, "Name") for tag in gmsh.view.getTags()]

    @property
    def figures(self):
        return [name for name in gmsh.onelab.getNames() if "Results/" in name]


@contextmanager
def window(subject, folder):
    with open_session(str(subject), "um", folder / "shown") as session:
        yield User(session)


def test_a_shipped_shape_gives_the_figures_of_the_same_scenario(tmp_path):
    light = {
        "name": "light",
        "type": "plane_wave",
        "direction": [0, 0, 1],
        "polarization": [1, "1i", 0],
        "intensity": 1e9,
    }
    same = write_tiny(tmp_path, body={"material": "gold"}, sources=[light], spectrum={"wavelength": 0.6})
    expected = bemplugin.run(same).pft.sel(body="ball", method="lorentz")
    with window("sphere", tmp_path) as user:
        typed = {
            "radius": 0.1,
            "Material": "gold",
            "Wavelength": 0.6,
            "size": 0.06,
            "Polarization": "1, 1i, 0",
        }
        for name, value in typed.items():
            user.enter(name, value)
        user.press()
        assert user.wait().startswith("Done")
        assert user.field("F_z")["values"][0].partition(" ±")[0] == si(expected.fz_N.item(), "N")
        assert user.field("T_z")["values"][0].partition(" ±")[0] == si(expected.tz_Nm.item(), "N·m")
        assert {"Charge (C/m^2)", "Force (N)", "Torque (N m)"} < set(user.views)

        user.enter("radius", 0.11)
        assert "Press Run" in user.wait()
        assert not user.figures
        assert user.views == ["Mesh", "Message"]


def test_mistakes_are_messages_and_the_window_goes_on(tmp_path):
    with window(write_tiny(tmp_path), tmp_path) as user:
        mistakes = [
            ("Material", "glod", "gold"),
            ("radius", -1, "positive"),
            ("Direction", "1, 0, 0", "polari"),
            ("Position", "1, 2", "position"),
        ]
        for name, value, said in mistakes:
            user.enter(name, value)
            assert said in user.wait()
            user.press("reset")
        user.enter("radius", -1)
        user.press()
        assert "positive" in user.wait()
        user.press("reset")
        user.press()
        assert user.field("ONELAB/Button")["values"][0] == "Stop"
        user.press()
        assert user.wait() == "Stopped."
        user.press()
        assert user.wait().startswith("Done")
        assert user.figures


def test_a_users_script_offers_its_own_parameters_and_ranges(tmp_path):
    (tmp_path / "egg.geo").write_text(OWN_SCRIPT)
    with window(tmp_path / "egg.geo", tmp_path) as user:
        assert [user.field("000r")[key] for key in ("values", "min", "max")] == [[0.1], 0.05, 0.2]
        assert not any(onelab.entry(name).get("label") == "d" for name in gmsh.onelab.getNames())
        user.enter("stretch", 2)
        user.enter("size", 0.06)
        user.press()
        assert user.wait().startswith("Done")
    (body,) = bemplugin.load(tmp_path / "shown").info["mesh"]["bodies"]
    assert body["volume_m3"] / 1e-21 == pytest.approx(2 * 4 / 3 * 3.14159, rel=0.02)


def test_a_scenario_with_several_bodies_and_sources(tmp_path):
    ball = {
        "geometry": "sphere",
        "parameters": {"radius": 0.1},
        "material": {"epsilon": 2},
        "mesh": {"size": 0.06},
    }
    bodies = [ball | {"name": 'a/"b'}, ball | {"name": 'a"/b', "position": [1, 0, 0]}]
    wave = {"type": "plane_wave", "polarization": [1, 0, 0]}
    sources = [
        wave | {"name": "up", "direction": [0, 0, 1]},
        wave | {"name": "down", "direction": [0, 0, -1]},
    ]
    with window(write_tiny(tmp_path, 3, bodies=bodies, sources=sources), tmp_path) as user:
        user.enter("01 a__b/2Position", "0.1, 0, 0")
        assert "'a'/b'" in user.wait()  # they collide
        user.enter("01 a__b/2Position", "0.4, 0, 0")
        user.press()
        assert user.wait().startswith("Done")
        forces = [name for name in user.figures if name.endswith("F_z")]
        upward = [onelab.text(name) for name in forces]
        user.enter("Source shown", 1)
        user.wait()
        assert len(forces) == 3
        assert [onelab.text(name) for name in forces] == [f"-{force}" for force in upward]


@pytest.mark.parametrize("name", shipped.scenarios())
def test_an_untouched_form_is_the_scenario(name, tmp_path):
    scenario = bemplugin.load_scenario(name)
    with window(write_tiny(tmp_path), tmp_path):
        again = bemplugin.Scenario.model_validate(SettingsForm(scenario).settings())
    assert again.sources == scenario.sources
    assert again.host.fingerprint == scenario.host.fingerprint
    for body, own in zip(again.bodies, scenario.bodies, strict=True):
        assert own.parameters.items() <= body.parameters.items()
        assert body.model_copy(update={"parameters": own.parameters}) == own


def test_each_part_has_a_material_of_its_own(tmp_path):
    with window(write_tiny(tmp_path), tmp_path) as user:
        form = SettingsForm(bemplugin.load_scenario("janus"))
        user.enter("Material of cap", "silver")
        (body,) = bemplugin.Scenario.model_validate(form.settings()).bodies
    assert {piece.name: piece.material for piece in body.pieces} == {"core": "silica", "cap": "silver"}


def test_a_stored_body_has_only_its_position(tmp_path):
    bemplugin.run(write_tiny(tmp_path, outputs={"tmatrix": {"lmax": 2}}), tmp_path / "first")
    stored = {"name": "ball", "tmatrix": "first/tmatrix.h5", "radius": 0.1}
    with window(write_tiny(tmp_path, bodies=[stored]), tmp_path) as user:
        assert [name for name in gmsh.onelab.getNames() if "Bodies/" in name] == [
            "01Bodies/00 ball/2Position"
        ]
        user.press()
        assert user.wait().startswith("Done")


def test_a_script_that_would_end_gmsh_and_a_missing_display_are_errors(tmp_path, monkeypatch, capsys):
    (tmp_path / "bad.geo").write_text("Exit;\n")
    assert main(["gmsh", str(tmp_path / "bad.geo")]) == 2
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr("sys.platform", "linux")
    assert main(["gmsh"]) == 1
    assert "no display" in capsys.readouterr().err
