"""A folder that cannot be used gets its real cause."""

import logging
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from made_up_study import MadeUpStudy

import bemplugin
from bemplugin.cli import main
from bemplugin.results.access import explained_disk_errors


@contextmanager
def read_only(folder, pattern):
    """Root may write anywhere, so it acts as another user meanwhile."""
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o777)
    chosen = list(folder.glob(pattern)) if pattern else [folder]
    for path in chosen:
        path.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        for path in chosen:
            path.chmod(0o777)


@pytest.fixture
def finished():
    if os.name != "posix":
        pytest.skip("needs POSIX permissions")
    with tempfile.TemporaryDirectory() as name:  # pytest's own folder is closed to other users
        MadeUpStudy().run(Path(name))
        yield Path(name)


@pytest.mark.parametrize("part", ["", ".bemplugin", ".bemplugin/lock"])
def test_a_read_only_folder_is_named_before_anything_is_solved(finished, part, capsys):
    study = MadeUpStudy(fingerprint="second")
    assert main(["report", str(finished / "absent")]) == 2  # imports all that the command needs
    with read_only(finished, part):
        with pytest.raises(bemplugin.InputError, match=f"{part}.* is read-only"):
            study.run(finished)
        assert main(["report", str(finished)]) == 2
        assert bemplugin.load(finished).info["points"] == 3
    assert study.solved == []
    assert "is read-only" in capsys.readouterr().err


def test_a_new_folder_in_a_read_only_one(finished):
    with read_only(finished, ""), pytest.raises(bemplugin.InputError, match="would hold it is read-only"):
        MadeUpStudy().run(finished / "new")


def test_a_folder_made_read_only_during_a_run_is_not_called_full(finished):
    with (
        pytest.raises(bemplugin.BempluginError, match=r"Permission denied.*writable") as caught,
        explained_disk_errors(finished),
        read_only(finished, ""),
    ):
        (finished / "new.csv").touch()
    assert "full" not in str(caught.value)


def test_deleted_points_are_not_blamed_on_the_scenario(tmp_path, caplog):
    MadeUpStudy().run(tmp_path)
    shutil.rmtree(tmp_path / ".bemplugin")
    with caplog.at_level(logging.INFO, "bemplugin"):
        MadeUpStudy().run(tmp_path)
    assert ".bemplugin were deleted" in caplog.text
    assert "changed" not in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="an open file cannot be deleted elsewhere")
def test_a_run_outlives_the_deletion_of_its_hidden_folder(tmp_path):
    study = MadeUpStudy()
    record = study.record

    def deleting(point):
        shutil.rmtree(tmp_path / ".bemplugin", ignore_errors=True)
        return record(point)

    study.record = deleting
    assert study.run(tmp_path).pft.equals(MadeUpStudy().run().pft)


@pytest.mark.parametrize("content", [b"not a database" * 100, b"SQLite format 3\0" + b"\xff" * 200])
def test_a_damaged_lock_file_is_named_with_its_cure(tmp_path, content):
    MadeUpStudy().run(tmp_path)
    (tmp_path / ".bemplugin/lock").write_bytes(content)
    with pytest.raises(bemplugin.BempluginError, match=r"lock file .*lock is damaged.*delete it"):
        MadeUpStudy().run(tmp_path)
    (tmp_path / ".bemplugin/lock").unlink()
    assert MadeUpStudy().run(tmp_path).info["points_reused"] == 3
