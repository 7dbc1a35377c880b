"""The examples in the scenario and material references are valid."""

import re
from pathlib import Path

import pytest
import yaml

from bemplugin import Material, Scenario

DOCS = Path(__file__).parents[2] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_scenario_examples_together_make_one_scenario():
    scenario = Scenario(**yaml.safe_load("".join(examples("scenario.md", "yaml"))))
    assert [axis.size for axis in scenario.axes()] == [6, 4, 2]
    assert scenario.check_materials() == []


def test_the_python_examples():
    names = {}
    for code in examples("scenario.md", "python") + examples("materials.md", "python"):
        exec(code, names)
    scenario = names["in_water"].replace(bodies=names["bead"], spectrum={"wavelength": 0.5})
    (omega,) = scenario.spectrum.omegas("um")
    assert scenario.material_of(scenario.bodies[0]).medium(omega).index == pytest.approx(1.5214)


def test_the_table_example(tmp_path):
    (tmp_path / "film.csv").write_text(examples("materials.md", "text")[0])
    film = Material(file=tmp_path / "film.csv").build()
    assert film.medium(3.767303e15).index == pytest.approx(0.97 + 1.87j, rel=1e-5)
