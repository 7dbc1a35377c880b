"""Real processes, killed or out of disk at every stage of storing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import made_up_study
import pytest
from made_up_study import MadeUpStudy, rows_of

import bemplugin

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

POINTS = 40
SCRIPT = f"""
import os, pathlib, resource, signal, sys
from made_up_study import MadeUpStudy
from bemplugin.results import archive_writer, csv_file, store

def before(owner, name, call, action):
    original, calls = getattr(owner, name), []
    def wrapped(*arguments):
        calls.append(1)
        if len(calls) == call:
            action()
        return original(*arguments)
    setattr(owner, name, wrapped)

kill = lambda: os.kill(os.getpid(), signal.SIGKILL)
interrupt = lambda: os.kill(os.getpid(), signal.SIGINT)
fill_disk = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
signal.signal(signal.SIGINT, signal.default_int_handler)
exec(sys.argv[2])
try:
    MadeUpStudy({POINTS}).run(pathlib.Path(sys.argv[1]))
except OSError:
    sys.exit(7)
except KeyboardInterrupt:
    sys.exit(8)
"""


@pytest.mark.parametrize(
    ("fault", "status", "kept"),
    [
        ("before(store.PointStore, 'add', 11, kill)", -signal.SIGKILL, 10),
        ("before(csv_file.CsvFile, 'add', 20, kill)", -signal.SIGKILL, POINTS),
        ("before(pathlib.Path, 'replace', 2, kill)", -signal.SIGKILL, POINTS),
        ("before(archive_writer._PatientFile, 'write', 3, interrupt)", 8, POINTS),
        ("before(store.PointStore, 'add', 11, fill_disk)", 7, 10),
        ("before(csv_file.CsvFile, 'add', 2, fill_disk)", 7, POINTS),
        ("before(archive_writer.ArchiveWriter, 'finish', 1, fill_disk)", 7, POINTS),
    ],
)
def test_the_next_run_goes_on_and_gives_the_same_rows(tmp_path, fault, status, kept):
    folder = tmp_path / "out"
    paths = [str(Path(made_up_study.__file__).parent), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    ended = subprocess.run(
        [sys.executable, "-c", SCRIPT, folder, fault], env=environment, capture_output=True
    )
    assert (ended.returncode, ended.stderr) == (status, b"")
    with pytest.raises(bemplugin.InputError, match="has not finished"):
        bemplugin.load(folder)
    resumed = MadeUpStudy(POINTS)
    results = resumed.run(folder)
    assert len(resumed.solved) == POINTS - kept
    assert results.pft.equals(MadeUpStudy(POINTS).run(tmp_path / "whole").pft)
    assert rows_of(folder / "pft.csv") == rows_of(tmp_path / "whole/pft.csv")
    assert not list(folder.glob("earlier-*"))
