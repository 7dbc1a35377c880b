"""Nothing in an output folder is lost, and nothing stale is reused."""

import shutil
from pathlib import Path

import pytest
from made_up_study import MadeUpStudy, rows_of

import bemplugin
from bemplugin.study import run_info


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_finished_study_is_not_solved_again(tmp_path):
    MadeUpStudy().run(tmp_path)
    rows, again = rows_of(tmp_path / "pft.csv"), MadeUpStudy()
    results = again.run(tmp_path)
    assert (again.solved, results.info["points_reused"], len(results.warnings)) == ([], 3, 1)
    assert rows_of(tmp_path / "pft.csv") == rows


def test_a_changed_study_moves_the_earlier_one_aside_whole(tmp_path):
    MadeUpStudy(extras=True).run(tmp_path)
    before = contents(tmp_path)
    for fingerprint in ("second", "third"):
        changed = MadeUpStudy(2, fingerprint=fingerprint)
        changed.run(tmp_path)
        assert sorted(changed.solved) == [0, 1]
    assert contents(tmp_path / "earlier-1") == before
    assert bemplugin.load(tmp_path / "earlier-2").info["points"] == 2
    assert contents(tmp_path).keys() == {"pft.csv", "results.nc", "run.json"}
    assert MadeUpStudy(extras=True).run(tmp_path / "earlier-1").info["points_reused"] == 3


def test_an_interrupted_move_is_completed(tmp_path, monkeypatch):
    MadeUpStudy().run(tmp_path)
    before, rename = contents(tmp_path), Path.rename

    def interrupted(path, target):
        if path.name == "run.json":
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", interrupted)
        MadeUpStudy(fingerprint="second").run(tmp_path)
    MadeUpStudy(fingerprint="second").run(tmp_path)
    assert contents(tmp_path / "earlier-1") == before


def test_points_of_another_version_are_not_mixed_in(tmp_path, monkeypatch):
    MadeUpStudy().run(tmp_path)
    monkeypatch.setattr(run_info, "code_version", lambda: "99.0+0")
    assert MadeUpStudy().run(tmp_path).info["points_reused"] == 0
    assert bemplugin.load(tmp_path / "earlier-1").info["code"].startswith(bemplugin.__version__)


def test_overwrite_discards_results_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    MadeUpStudy(fingerprint="oldest").run(tmp_path)
    MadeUpStudy(extras=True).run(tmp_path)
    assert MadeUpStudy().run(tmp_path, overwrite=True).info["points_reused"] == 0
    names = {".bemplugin", "earlier-1", "notes.txt", "pft.csv", "results.nc", "run.json"}
    assert {path.name for path in tmp_path.iterdir()} == names
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["pft.csv", "run.json", "report.html"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_other_peoples_files_are_never_replaced(tmp_path, name, overwrite):
    (tmp_path / name).write_text("[1]")
    with pytest.raises(bemplugin.InputError, match=f"holds {name}"):
        MadeUpStudy().run(tmp_path, overwrite)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "[1]")]


def test_a_file_added_later_under_a_results_name_is_not_discarded(tmp_path):
    MadeUpStudy().run(tmp_path)
    (tmp_path / "fields.csv").write_text("mine")
    MadeUpStudy(extras=True, fingerprint="second").run(tmp_path)
    assert (tmp_path / "kept-1/fields.csv").read_text() == "mine"


def test_a_copy_without_the_hidden_folder_is_kept(tmp_path):
    MadeUpStudy().run(tmp_path)
    shutil.rmtree(tmp_path / ".bemplugin")
    before = contents(tmp_path)
    MadeUpStudy().run(tmp_path)
    assert contents(tmp_path / "earlier-1") == before


@pytest.mark.parametrize("where", ["file", "file/below"])
def test_a_file_is_no_folder(tmp_path, where):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(bemplugin.InputError, match="output folder"):
        MadeUpStudy().run(tmp_path / where)


def test_a_failed_point_is_reported_and_tried_again(tmp_path):
    study = MadeUpStudy()
    study.failing = {1: bemplugin.SolverError("no convergence")}
    results = study.run(tmp_path)
    assert results.failures == {1: "no convergence"}
    assert results.pft.fz_N.isnull().all(["source", "body", "method"]).values.tolist() == [False, True, False]
    assert {row["point"] for row in rows_of(tmp_path / "pft.csv")} == {"0", "2"}
    again = MadeUpStudy()
    assert (again.run(tmp_path).failures, again.solved) == ({}, [1])


def test_the_error_is_raised_when_every_point_fails(tmp_path):
    study = MadeUpStudy(2)
    study.failing = dict.fromkeys([0, 1], bemplugin.SolverError("no convergence"))
    with pytest.raises(bemplugin.SolverError, match="no convergence"):
        study.run(tmp_path)
    MadeUpStudy(fingerprint="mended").run(tmp_path)
    assert not list(tmp_path.glob("earlier-*"))


def test_damaged_points_are_solved_again(tmp_path):
    MadeUpStudy().run(tmp_path)
    rows = rows_of(tmp_path / "pft.csv")
    (store,) = tmp_path.glob(".bemplugin/points-*")
    store.write_bytes(store.read_bytes().replace(b"by 6.5%", b"by 9.5%"))
    again = MadeUpStudy()
    again.run(tmp_path)
    assert again.solved == [1]
    store.write_bytes(b"not a database" * 1000)
    assert MadeUpStudy().run(tmp_path).info["points_reused"] == 0
    assert rows_of(tmp_path / "pft.csv") == rows == rows_of(tmp_path / "earlier-1/pft.csv")
