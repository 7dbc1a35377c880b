"""The commands other than `run`, and what all commands share."""

import json
import math
import os
import subprocess
import sys

import pytest
from tiny_scenario import write_tiny

import bemplugin
from bemplugin import shipped
from bemplugin.cli import main

COMMAND = [sys.executable, "-m", "bemplugin"]


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as ended:
            status = ended.code
        return status, *capsys.readouterr()

    return call


def test_help_imports_nothing_heavy():
    ended = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.decode().splitlines()}
    assert (ended.returncode, b"examples" in ended.stdout, "argparse" in imported) == (0, True, True)
    assert not imported & {"numpy", "pydantic", "rich", "yaml", "h5py", "importlib.metadata"}


def test_version(call):
    assert call("--version") == (0, f"bemplugin {bemplugin.__version__}\n", "")


def test_every_public_name_exists():
    assert [getattr(bemplugin, name).__name__ for name in bemplugin.__all__] == bemplugin.__all__
    assert not hasattr(bemplugin, "Scenaro")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("run absent.yaml", "absent.yaml"),
        ("check chiral_par", "chiral_pair"),
        ("mesh sphere --set radius", "NAME=VALUE"),
        ("mesh sphere --set radius=nan", "finite"),
        ("mesh sphere --set radius=1 --set radius=2", "twice"),
        ("mesh sphere --set radiu=1", "radiu"),
        ("mesh sphere --size 0", "not positive"),
        ("mesh sphere --size 1e-6", "limit"),
        ("mesh sphere --length-unit inch", "inch"),
        ("material gold --wavelength 500", "--length-unit"),
        ("material polystyrene --wavelength 1064 --length-unit nm", "--extrapolate"),
        ("material gold --wavelength 1e-320 --length-unit nm", "wavelength"),
        ("material", "NAME_OR_FILE"),
        ("material --search gold johnson", "in quotes"),
        ("material main/Au/Jonson --wavelength 500 --length-unit nm", "'Johnson'"),
        ("examples spere", "sphere"),
        ("examples ../README.md", "no example"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(call, tmp_path, words, cause):
    status, out, err = call(*words.split())
    assert (status, out) == (2, "")
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_a_fault_exits_1_with_a_traceback_only_on_request(call, monkeypatch):
    monkeypatch.setattr(shipped, "scenarios", lambda: 1 / 0)
    status, _, err = call("examples")
    assert (status, "ZeroDivisionError" in err, "Traceback" in err) == (1, True, False)
    assert "Traceback" in call("examples", "--debug")[2]


def test_mesh_reports_and_writes_a_sphere(call):
    status, out, _ = call("mesh", "sphere", "--set", "radius=2", "--size", "0.8", "-o", "ball.msh", "--json")
    (surface,) = json.loads(out)["surfaces"]
    assert (status, surface["order"], 2 * surface["edges"]) == (0, 2, 3 * surface["triangles"])
    assert (surface["area"], surface["volume"]) == pytest.approx((16 * math.pi, 32 / 3 * math.pi), rel=2e-3)
    assert json.loads(call("mesh", "ball.msh", "--json")[1])["surfaces"] == [pytest.approx(surface)]
    assert f" {surface['triangles']} " in call("mesh", "ball.msh")[1]
    assert call("mesh", "ball.msh", "--size", "2", "-o", "./ball.msh")[0] == 2


def test_material_gives_index_and_epsilon(call):
    status, out, _ = call(
        "material", "fused_silica", "--wavelength", "0.5876", "--length-unit", "µm", "--json"
    )
    values = json.loads(out)
    assert (status, values["index"]) == (0, pytest.approx([1.4585, 0], abs=1e-4))  # n_d of fused silica
    assert values["epsilon"] == pytest.approx([1.4585**2, 0], abs=3e-4)


def test_material_finds_an_entry_and_gives_its_source(call):
    [entry] = json.loads(call("material", "--search", "gold christy", "--json")[1])
    assert entry["name"] in call("material", "--search", "gold")[1]
    status, out, _ = call("material", entry["name"], "--wavelength=704.5", "--length-unit=nm")
    assert (status, "0.13+4.103i" in out, "Phys. Rev. B 6, 4370" in out) == (0, True, True)
    assert "No entry" in call("material", "--search", "unobtainium")[2]


def test_material_extrapolates_on_request(call):
    status, out, err = call(
        "material", "polystyrene", "--wavelength=1064", "--length-unit=nm", "--extrapolate"
    )
    assert (status, "index    1.57" in out, "extrapolated" in err) == (0, True, True)


def test_examples_are_listed_and_copied_without_overwriting(call, tmp_path):
    listing = call("examples")[1]
    assert all(f"  {name} " in listing for name in shipped.scenarios() | shipped.geometries())
    assert call("examples", "chiral_pair")[0] == 0
    copy = tmp_path / "chiral_pair.yaml"
    assert copy.read_bytes() == shipped.scenarios()["chiral_pair"].read_bytes()
    copy.write_text("edited")
    assert (call("examples", "chiral_pair")[0], copy.read_text()) == (2, "edited")


def test_check_shows_the_gap_and_writes_nothing(call, tmp_path):
    ball = json.loads(write_tiny(tmp_path).read_text())["bodies"][0]
    status, out, _ = call(
        "check", write_tiny(tmp_path, bodies=[ball, ball | {"name": "far", "position": [0.25, 0, 0]}])
    )
    (gap,) = [line.split()[2:] for line in out.splitlines() if line.split()[:2] == ["ball", "far"]]
    assert (status, float(gap[0]), gap[1]) == (0, pytest.approx(50, rel=0.02), "nm")
    assert "unknowns" in out and "Estimated memory" in out
    assert [path.name for path in tmp_path.iterdir()] == ["tiny.yaml"]


def test_an_ascii_terminal():
    words = ["material", "water", "--wavelength", "1", "--length-unit", "um"]
    ended = subprocess.run(
        [*COMMAND, *words], env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert (ended.returncode, ended.stdout.splitlines()[0]) == (0, b"water at 1 um")


@pytest.mark.parametrize(("words", "status"), [("examples", 0), ("--help", 0), ("examples absent", 2)])
def test_a_closed_pipe(words, status):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        assert subprocess.run([*COMMAND, *words.split()], stdout=closed, stderr=closed).returncode == status
