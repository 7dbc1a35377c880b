"""The examples of the README, the tutorial and the API page, run as a reader would run them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scenes import error, multipoles

import bemplugin
from bemplugin.cli import main

ROOT = Path(__file__).parents[2]


def follow(page, scenario_file):
    """YAML blocks add to the file, `bemplugin` commands are run, and Python blocks share their names."""
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        if language == "yaml":
            with open(scenario_file, "a", encoding="utf-8") as file:
                file.write(code)
        elif language == "python":
            exec(code, names)
        else:
            for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
                assert program == "make" or main(arguments) == 0
    return names


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_readme():
    follow("README.md", "pair.yaml")
    rod = bemplugin.load("pair-results").pft.sel(body="rod", method="lorentz").squeeze()
    assert 0 < rod.force_error_N < 0.01 * np.hypot(rod.fx_N, rod.fy_N)
    assert Path("pair-results/report.html").exists()


def test_tutorial():
    names = follow("docs/tutorial.md", "dimer.yaml")
    forces = names["results"].pft.sel(body="right", method="lorentz").fx_N.isel(point=0)
    assert forces.sel(source="along") < 0 < forces.sel(source="across")
    assert error(names["check"].force[0], forces.sel(source="along").item()) < 1e-3
    assert Path("dimer-results/earlier-1/pft.csv").exists()


def test_api_page():
    names = follow("docs/api.md", None)
    bead = {"parameters": {"radius": 0.15}, "material": {"epsilon": 4 + 1j}}
    expected = multipoles(bead, k=2 * np.pi / 0.8, polarization=[1, 1j, 0]).force[0]
    assert error(names["force"], names["routes"]["overlap"]) < 1e-9
    assert error(names["routes"]["lorentz"], expected) < 2e-3


def test_every_link_and_picture_of_the_manual_exists():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
