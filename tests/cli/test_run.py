"""`bemplugin run` with the real solver."""

import os
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
from made_up_study import rows_of
from tiny_scenario import write_tiny

import bemplugin
from bemplugin.cli import main
from bemplugin.study import evaluate

POINTS = 4
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, terminals and resource limits")

# The command, pausing after two stored points until it is told to go on.
PAUSING = """
import resource, signal, sys
from bemplugin.cli import main
from bemplugin.results.store import PointStore

def add(store, record, add=PointStore.add):
    if len(store.finished()) == 2:
        print("paused", flush=True)
        if input() == "fill the disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    add(store, record)

PointStore.add = add
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return bemplugin.run(write_tiny(folder, POINTS), folder / "out")


@pytest.fixture
def paused(tmp_path, whole):
    command = [sys.executable, "-c", PAUSING, "run", write_tiny(tmp_path, POINTS)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "paused\n", process.stderr.read()
            yield process
        finally:
            process.kill()


def assert_same_rows(folder, whole):
    assert rows_of(folder / "pft.csv") == rows_of(whole.folder / "pft.csv")


def test_the_command_and_the_api_agree(tmp_path, capsys):
    path = write_tiny(tmp_path)
    assert main(["run", str(path)]) == 0
    out = capsys.readouterr().out
    assert all(word in out for word in ("λ = 1 µm", "ball", "overlap", "lorentz", "F_z", "tiny-results"))
    assert "F_y" in out  # zero by symmetry, but not hidden
    in_memory = bemplugin.run(bemplugin.load_scenario(path))
    assert in_memory.pft.equals(bemplugin.load("tiny-results").pft)
    for row in rows_of("tiny-results/pft.csv"):
        assert float(row["fz_N"]) == in_memory.pft.fz_N.sel(body=row["body"], method=row["method"]).item() > 0
        assert row["wavelength_m"] == "1e-06"


@posix
@pytest.mark.parametrize("fault", ["SIGKILL", "SIGINT", "full disk"])
def test_the_same_command_goes_on_after_a_fault(tmp_path, whole, paused, fault):
    if fault == "full disk":
        paused.stdin.write("fill the disk\n")
        paused.stdin.flush()
    else:
        paused.send_signal(getattr(signal, fault))
    status, err = paused.wait(), paused.stderr.read()
    assert status == (-signal.SIGKILL if fault == "SIGKILL" else 1)
    assert "Traceback" not in err and (fault == "SIGKILL" or "finished points are kept" in err)
    assert main(["run", "tiny.yaml"]) == 0
    assert bemplugin.load("tiny-results").info["points_reused"] == 2
    assert_same_rows(tmp_path / "tiny-results", whole)


@posix
def test_a_second_run_leaves_the_first_alone(tmp_path, whole, paused, capsys):
    assert main(["run", "tiny.yaml", "--overwrite"]) == 1
    assert "another run is writing" in capsys.readouterr().err
    paused.communicate("go on\n")
    assert paused.returncode == 0
    assert_same_rows(tmp_path / "tiny-results", whole)


@pytest.mark.parametrize("yielded", [True, False])
def test_one_failed_point_does_not_cost_the_others(tmp_path, whole, monkeypatch, capsys, yielded):
    def failing(plan, indices, threads, real=evaluate.evaluate):
        for index, outcome in real(plan, indices, threads):
            if index == 1 and not yielded:
                raise MemoryError("no room")
            yield index, bemplugin.SolverError("no room") if index == 1 else outcome

    write_tiny(tmp_path, POINTS)
    with monkeypatch.context() as patch:
        patch.setattr(evaluate, "evaluate", failing)
        assert main(["run", "tiny.yaml"]) == 1
    assert "no room (point 1)" in capsys.readouterr().err
    assert {row["point"] for row in rows_of("tiny-results/pft.csv")} == {"0", "2", "3"}
    assert main(["run", "tiny.yaml"]) == 0
    assert_same_rows(tmp_path / "tiny-results", whole)


@pytest.mark.parametrize("edited", ["scenario", "mesh", "material"])
def test_an_edit_never_reuses_points(tmp_path, capsys, edited):
    def write(changed):
        radius = 0.11 if changed == "mesh" else 0.1
        main(["mesh", "sphere", "--set", f"radius={radius}", "--size", "0.06", "-o", "ball.msh"])
        k = 0.3 if changed == "material" else 0.2
        (tmp_path / "nk.csv").write_text(f"wavelength (um),n,k\n0.5,2,{k}\n2,2,{k}\n")
        body = {
            "geometry": "ball.msh",
            "parameters": {},
            "mesh": {"keep": True},
            "material": {"file": "nk.csv"},
        }
        return str(write_tiny(tmp_path, body=body | {"scale": 1.1 if changed == "scenario" else 1}))

    assert main(["run", write(None), "-o", "out"]) == 0
    assert main(["run", write(edited), "-o", "out"]) == 0
    assert "earlier-1" in capsys.readouterr().err
    before, after = (bemplugin.load(folder).pft.p_abs_W for folder in ("out/earlier-1", "out"))
    assert (after > 1.2 * before).all()  # a third more volume, or half as much loss again


def test_bad_input_leaves_earlier_results_alone(tmp_path, capsys):
    assert main(["run", str(write_tiny(tmp_path))]) == 0
    assert main(["run", str(write_tiny(tmp_path, body={"parameters": {"radiu": 1}})), "--overwrite"]) == 2
    assert "tiny.yaml:" in capsys.readouterr().err
    assert main(["run", str(write_tiny(tmp_path)), "--threads", "0", "--overwrite"]) == 2
    assert bemplugin.load("tiny-results").info["points"] == 1


def test_every_output_of_a_sweep_is_stored(tmp_path, capsys):
    outputs = {
        "fields": {"points": [[0, 0, 2]], "planes": [{"x": [1, 2, 3], "y": 0, "z": [1, 2]}]},
        "far_field": {"directions": [[90, 0]], "pattern": {"theta": [0, 180], "phi": [0, 90, 180]}},
        "stiffness": True,
        "moments": True,
        "tmatrix": {"lmax": 1},
    }
    sweep = [{"body": "=b/all", "position": [[0, 0, 0], [0, 0, 0.01]]}]
    path = write_tiny(tmp_path, 2, body={"name": "=b/all"}, outputs=outputs, sweep=sweep)
    assert main(["run", str(path), "-o", "out"]) == 0
    assert "Stiffness (pN/µm)" in capsys.readouterr().out
    results = bemplugin.load("out")
    assert results.info["axes"] == [{"columns": ["=b/all_z_m"], "size": 2}]
    assert results.info["planes"] == [{"first_probe": 1, "axes": "xz", "shape": [3, 2]}]
    assert results.info["pattern"] == {"first_direction": 1, "shape": [2, 3]}
    assert results.fields.x_m.values * 1e6 == pytest.approx([0, 1, 1, 2, 2, 3, 3])
    for table, column in {"fields": "ex_re_V_m", "far_field": "dcs_m2_sr", "stiffness": "value"}.items():
        from_csv = [float(row[column]) for row in rows_of(f"out/{table}.csv")]
        assert sorted(from_csv) == sorted(getattr(results, table)[column].values.ravel())
    with h5py.File("out/tmatrices/step-1.h5") as file:
        assert np.array_equal(file["tmatrix"], [results.tmatrix(1), results.tmatrix(3)])


@posix
def test_a_terminal_gets_a_progress_bar(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, open(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", stream)
        assert main(["run", str(write_tiny(tmp_path, 2))]) == 0
        assert b"0/2" in shown.read(4096)
