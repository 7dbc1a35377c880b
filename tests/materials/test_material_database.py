"""Entries of refractiveindex.info by name, and the search for them."""

import subprocess
import sys

import numpy as np
import pytest

from bemplugin import InputError, Material, Scenario
from bemplugin.errors import BempluginError
from bemplugin.physics.materials import database


def index_at(name, nanometres):
    return Material(database=name).build().medium(2 * np.pi * 299_792_458 / (nanometres * 1e-9)).index


@pytest.mark.parametrize(
    "name",
    [
        "main/Au/Johnson",
        " MAIN/au/johnson/",
        "main\\Au\\Johnson",
        "https://refractiveindex.info/?shelf=main&book=Au&page=Johnson",
    ],
)
def test_an_entry_by_each_form_of_its_name(name):
    assert index_at(name, 704.5) == pytest.approx(0.13 + 4.103j)  # Johnson and Christy's row at 1.76 eV


@pytest.mark.parametrize(
    ("name", "index", "tolerance"),
    [
        ("specs/SCHOTT-optical/N-BK7", 1.5168, 1e-5),  # the makers' values at the d line
        ("specs/HIKARI-optical/J-LASFH9A", 1.90265, 1e-5),
        ("organic/polystyrene/Sultanova", 1.592, 1e-3),
        ("main/MgO/Synowicki", 1.738, 0.01),  # periclase; As2S3, which the catalogue points to, has 2.6
        ("main/mgo/synowicki", 1.738, 0.01),
    ],
)
def test_entries_have_their_handbook_index(name, index, tolerance):
    assert index_at(name, 587.56).real == pytest.approx(index, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("main/Au/Jonson", "main/Au has no page 'Jonson'.*'Johnson'"),
        ("main/Au", "needs a page too.*Johnson"),
        ("gold", "no shelf 'gold'.*--search"),
        ("main/co/Smith", "ambiguous; write (Co or CO|CO or Co)"),
        ("main/Au/nk/Johnson.yml", "not shelf/book/page"),
        ("main/Si/Daub", "main/Si/Daub: it gives k but no n"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(InputError, match=f"^database: .*{cause}"):
        Material(database=name)


def test_a_scenario_says_what_to_write():
    def scenario(material):
        body = {"name": "a", "geometry": "sphere", "material": material}
        light = {"name": "light", "type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
        return Scenario(length_unit="nm", bodies=[body], sources=[light], spectrum={"wavelength": 2000})

    with pytest.raises(InputError, match=r"write \{database: main/Au/Johnson\}"):
        scenario("main/Au/Johnson")
    with pytest.raises(InputError, match=r"1937 nm.*\{database: main/Au/Johnson, extrapolate: true\}"):
        scenario({"database": "main/Au/Johnson"}).check_materials()
    [note] = scenario({"database": "main/Au/Johnson", "extrapolate": True}).check_materials()
    assert "extrapolated" in note


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Au", "main/Au/"),
        ("silicon", "main/Si/"),
        ("water", "main/H2O/"),
        ("TiO₂ devore", "main/TiO2/Devore"),
        ("schroter", "main/AgBr/Schröter"),
        ("polystyr sultan", "organic/polystyrene/Sultanova"),
    ],
)
def test_the_search_puts_the_material_itself_first(text, first):
    assert database.search(text)[0].name.startswith(first)


def test_a_missing_database_says_what_to_install(monkeypatch):
    monkeypatch.setattr(database, "find_spec", lambda name: None)
    with pytest.raises(BempluginError, match="pip install"):
        Material(builtin="silver").build()


def test_other_materials_leave_the_database_alone():
    code = """import sys
opened = []
sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
import bemplugin
bemplugin.Material(builtin="gold").build()
print(sum("refractiveindex/" in path.replace("\\\\", "/") for path in opened))"""
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b"0"
    )
