"""Only what a run itself wrote is ever deleted or replaced."""

import json
import shutil
from pathlib import Path

import pytest
from made_up_study import MadeUpStudy
from tiny_scenario import write_tiny

import bemplugin
from bemplugin.cli import main

MINE = [
    "fields.csv",
    "tmatrix.h5",
    "tmatrices/from_treams.h5",
    "tmatrices/step-7.h5",
    "views/figure3.png",
    "views/old/figure.png",
    "views/source-0-light-edited-point-0.msh",
]


def add(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("mine")


def files(folder):
    found = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name for name in found if not name.startswith((".bemplugin", "earlier-"))}


def mine(folder):
    return {name for name in files(folder) if (folder / name).read_bytes() == b"mine"}


@pytest.fixture
def out(tmp_path):
    bemplugin.run(write_tiny(tmp_path), tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize("the_list", ["kept", "deleted", "damaged"])
@pytest.mark.parametrize("action", ["rerun", "report", "overwrite", "change"])
def test_other_files_stay_where_they_are(tmp_path, out, action, the_list):
    own = files(out)
    add(out, MINE)
    if the_list == "deleted":
        shutil.rmtree(out / ".bemplugin")
    elif the_list == "damaged":
        (out / ".bemplugin/written.json").write_text("[")
    scenario = write_tiny(tmp_path, body={"name": "bead"} if action == "change" else None)
    run = ["run", str(scenario), "-o", str(out), *["--overwrite"] * (action == "overwrite")]
    assert main(["report", str(out)] if action == "report" else run) == 0
    assert (mine(out), files(out)) == (set(MINE), own | set(MINE))
    if action == "change":
        assert files(out / "earlier-1") == own


def test_overwrite_spares_the_scenarios_own_material_table(tmp_path, out):
    table = "wavelength_um,n,k\n0.5,2,0.1\n2,2,0.1\n"
    (out / "moments.csv").write_text(table)
    body = {"material": {"file": "out/moments.csv"}}
    bemplugin.run(write_tiny(tmp_path, body=body), out, overwrite=True)
    with pytest.raises(bemplugin.InputError, match=r"holds moments\.csv"):
        bemplugin.run(write_tiny(tmp_path, body=body, outputs={"moments": True}), out, overwrite=True)
    assert (out / "moments.csv").read_text() == table
    assert "pft" in bemplugin.load(out).tables


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_edited_result_is_moved_rather_than_replaced(tmp_path, out, overwrite, caplog):
    own, edited = files(out), ["pft.csv", "views/source-0-light-point-0.msh.opt"]
    add(out, edited)
    bemplugin.run(write_tiny(tmp_path), out, overwrite=overwrite)
    assert mine(out) == {f"kept-1/{edited[0]}", f"kept-2/{edited[1]}"} == files(out) - own
    assert own < files(out)
    assert "pft.csv: not as bemplugin wrote it" in caplog.text


def test_nothing_behind_a_link_is_touched(tmp_path, out):
    elsewhere = (out / "views").rename(tmp_path / "elsewhere")
    (out / "views").symlink_to(elsewhere)
    before = files(elsewhere)
    bemplugin.run(write_tiny(tmp_path, outputs={"views": False}), out, overwrite=True)
    bemplugin.run(write_tiny(tmp_path), out, overwrite=True)
    assert files(elsewhere) == before == files(out / "views")
    assert (out / "kept-1/views").readlink() == elsewhere


def test_the_list_can_name_nothing_but_results(tmp_path):
    out = tmp_path / "out"
    MadeUpStudy().run(out)
    listed = json.loads((out / ".bemplugin/written.json").read_text())
    (out / "views").mkdir()
    names = ["../copy.csv", "copy.csv", "views/../copy.csv", str(tmp_path / "copy.csv")]
    for name in names:
        shutil.copy(out / "pft.csv", out / name)
    (out / ".bemplugin/written.json").write_text(json.dumps(listed | dict.fromkeys(names, listed["pft.csv"])))
    MadeUpStudy().run(out, overwrite=True)
    assert all((out / name).exists() for name in names)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_of_version_1_gives_up_its_own_files_only(tmp_path, overwrite):
    shutil.copy(Path(__file__).with_name("version_1") / "results.nc", tmp_path)
    (tmp_path / "run.json").write_text(json.dumps(bemplugin.load(tmp_path).info))
    tables = ["pft", "fields", "far_field", "dipoles", "moments", "stiffness", "equilibrium"]
    ends = ["point-0.msh", "point-0.msh.opt", "surfaces-point-0.vtu", "loads-point-0.vtu"]
    its = [f"{table}.csv" for table in tables] + ["report.html", "tmatrices/step-0.h5", "tmatrices/step-1.h5"]
    its += [f"views/source-{source}-{end}" for source in ("0-wave", "1-emitter") for end in ends]
    others = ["tmatrix.h5", "tmatrices/step-2.h5", "views/figure3.png", "views/source-0-wave-point-1.msh"]
    add(tmp_path, its + others)
    MadeUpStudy().run(tmp_path, overwrite)
    assert files(tmp_path) == {"pft.csv", "results.nc", "run.json", *others}
    assert files(tmp_path / "earlier-1") == (set() if overwrite else {"results.nc", "run.json", *its})
