"""Estimates of time, memory and disk, and the refusal of a study that cannot fit."""

import itertools
import logging
import shutil
from types import SimpleNamespace

import pytest
from tiny_scenario import write_tiny

import bemplugin
from bemplugin.cli import main
from bemplugin.geometry import launch
from bemplugin.study.cost import estimate_cost
from bemplugin.study.plan import make_plan
from bemplugin.study.setup import pace


def span(count, start=-1, stop=1):
    return {"from": start, "to": stop, "count": count}


def plane(count):
    return {"planes": {"x": span(count), "z": span(count)}}


def radii(count):
    return [{"body": "ball", "parameters": {"radius": span(count, 0.09, 0.11)}}]


def leave_free(monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=1e12, free=free))


def cost_of(path, sample=True):
    return estimate_cost(make_plan(bemplugin.load_scenario(path), sample=sample))


@pytest.mark.parametrize(
    "outputs",
    [
        {"fields": plane(40)},
        {"far_field": True},
        {"tmatrix": {"lmax": 8}},
        {"views": True, "stiffness": True, "moments": True},
    ],
)
def test_the_estimate_of_the_disk_is_what_a_run_writes(tmp_path, outputs):
    path = write_tiny(tmp_path, 4, outputs=outputs)
    bemplugin.run(path, tmp_path / "out")
    written = sum(file.stat().st_size for file in (tmp_path / "out").rglob("*") if file.is_file())
    assert cost_of(path).disk.total() == pytest.approx(written, rel=0.2)


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("outputs.fields", {"outputs": {"fields": plane(1400)}}),
        ("outputs.far_field", {"outputs": {"far_field": True}}),
        ("outputs.views", {"outputs": {"views": True}}),
        ("outputs.tmatrix", {"outputs": {"tmatrix": {"lmax": 30}}}),
        ("spectrum", {}),
        ("sweep", {"spectrum": {"wavelength": 1}, "sweep": radii(50_000)}),
    ],
)
def test_more_than_the_disk_holds_is_refused(tmp_path, monkeypatch, capsys, command, key, changes):
    leave_free(monkeypatch, 1e8)
    path = write_tiny(tmp_path, **{"spectrum": {"wavelength": span(50_000, 1, 2)}} | changes)
    assert main([command, str(path), "-o", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert f" {key}: 50,000 points" in message and "of disk, but 100 MB is free" in message
    assert not (tmp_path / "out").exists()


def test_what_a_run_has_stored_or_will_discard_counts_as_room(tmp_path, monkeypatch):
    path, out = write_tiny(tmp_path, outputs={"fields": plane(40)}), tmp_path / "out"
    bemplugin.run(path, out)
    needed = cost_of(path).disk.total()
    leave_free(monkeypatch, needed - 1)
    assert bemplugin.run(path, out).info["points_reused"] == 1
    leave_free(monkeypatch, needed / 2)
    with pytest.raises(bemplugin.InputError, match="of disk"):
        bemplugin.run(path, out)
    assert bemplugin.run(path, out, overwrite=True).info["points_reused"] == 0


def test_results_without_a_folder_must_fit_in_memory(tmp_path, monkeypatch):
    leave_free(monkeypatch, 1e11)
    path = write_tiny(tmp_path, 100, outputs={"fields": plane(300)}, solver={"memory_gb": 1})
    with pytest.raises(bemplugin.InputError, match=r"outputs.fields.* of memory.*give run\(\) a folder"):
        bemplugin.run(path)
    assert main(["check", str(path)]) == 0


def test_the_fields_of_one_point_must_fit_in_memory(tmp_path, monkeypatch, capsys):
    leave_free(monkeypatch, 1e11)
    path = write_tiny(tmp_path, outputs={"fields": plane(1400)}, solver={"memory_gb": 0.5})
    assert main(["check", str(path)]) == 2
    assert "of memory, past the limit of 500 MB" in capsys.readouterr().err


@pytest.mark.parametrize(
    "outputs", [{"fields": plane(300)}, {"stiffness": True}, {"equilibrium": True}, {"tmatrix": {"lmax": 10}}]
)
def test_outputs_add_to_the_time(tmp_path, outputs):
    plain = cost_of(write_tiny(tmp_path, 50)).seconds
    assert cost_of(write_tiny(tmp_path, 50, outputs=outputs)).seconds > 2 * plain


def test_check_meshes_a_sample_of_a_long_sweep_and_says_so(tmp_path, monkeypatch, capsys):
    jobs, run = set(), launch.run
    monkeypatch.setattr(launch, "run", lambda job, *more: (jobs.add(job.digest), run(job, *more))[1])
    leave_free(monkeypatch, 1e11)
    assert main(["check", str(write_tiny(tmp_path, sweep=radii(50_000), solver={"memory_gb": 16}))]) == 0
    said = capsys.readouterr().out
    assert "50,000 points" in said and "8 of the sweep's 50,000 steps" in said
    assert 8 <= len(jobs) <= 16


def test_a_sample_has_the_corners_and_the_cost_of_the_whole(tmp_path, capsys):
    path = write_tiny(tmp_path, 2, sweep={"body": "ball", "position": {"x": span(30), "z": span(20)}})
    steps = bemplugin.load_scenario(path).steps(sample=True)
    assert len(steps) <= 128
    assert {(x, 0, z) for x in (-1, 1) for z in (-1, 1)} <= {step.bodies[0].position for step in steps}
    sampled, whole = cost_of(path), cost_of(path, sample=False)
    assert (sampled.disk, sampled.seconds) == (whole.disk, pytest.approx(whole.seconds))
    assert main(["check", str(path), "--every-step"]) == 0
    assert "sample" not in capsys.readouterr().out


def test_run_solves_every_step_of_a_sweep_that_it_sampled_first(tmp_path, caplog):
    caplog.set_level(logging.INFO, "bemplugin")
    results = bemplugin.run(write_tiny(tmp_path, sweep={"body": "ball", "position": {"z": span(130)}}))
    assert (results.pft.fz_N.sel(body="ball") > 0).sum() == 2 * 130
    assert "Planning 130 steps" in caplog.text


def test_slow_planning_says_how_far_it_is(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "bemplugin")
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    assert list(pace.paced(range(12), "Meshing")) == list(range(12))
    assert caplog.messages == ["Meshing: 3 of 12, about 0:00:09 left", "Meshing: 9 of 12, about 0:00:03 left"]
