"""A real Dask cluster of two processes on loopback."""

import json
import os
import socket
import sys
from collections import deque

import dask
import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster
from tiny_scenario import write_tiny

import bemplugin
from bemplugin.cli import main
from bemplugin.study import dask_schedule
from bemplugin.study.setup import machine

LOOPBACK = {"host": "127.0.0.1"} | dict.fromkeys(
    ["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0"
)
SWEEP = [{"body": "ball", "position": [[0, 0, step / 10] for step in range(8)]}]


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def watch_workers(client):
    """Makes each worker report after every point, and note the calls that it gets."""

    def watch(dask_worker):
        from bemplugin.study import dask_worker as module
        from bemplugin.study import schedule

        def noted(plan, indices, threads):
            dask_worker.calls.append((indices, threads))
            return schedule.solve_group(plan, indices, threads)

        dask_worker.calls = []
        module._REPORT_SECONDS, module.solve_group = 0, noted

    client.wait_for_workers(2)
    client.run(watch)


def assert_same_forces(results, scenario):
    assert not results.failures
    np.testing.assert_allclose(results.pft.fz_N, bemplugin.run(scenario).pft.fz_N, rtol=1e-8)


def test_one_group_is_shared_out_with_one_factorisation_a_worker(tmp_path, client):
    path = write_tiny(tmp_path, sweep=SWEEP)
    watch_workers(client)
    assert main(["run", str(path), "-o", str(tmp_path / "out"), "--scheduler", client.scheduler.address]) == 0
    calls = client.run(lambda dask_worker: dask_worker.calls)
    assert sorted([(list(indices), threads)] for ((indices, threads),) in calls.values()) == [
        [([0, 1, 2, 3], 1)],
        [([4, 5, 6, 7], 1)],
    ]
    assert_same_forces(bemplugin.load(tmp_path / "out"), path)


def test_workers_share_out_a_band_of_frequencies(tmp_path, client):
    path = write_tiny(tmp_path, spectrum={"wavelength": {"from": 1, "to": 1.1, "count": 34}})
    results = bemplugin.run(path, client=client)
    assert len(results.info["spectrum"]["reduced"]) > 17
    direct = bemplugin.run(write_tiny(tmp_path, spectrum={"wavelength": 1 + 0.1 * 20 / 33}))
    np.testing.assert_allclose(results.pft.fz_N[20], direct.pft.fz_N[0], rtol=3e-5)


def test_workers_need_none_of_our_files_and_take_our_functions(tmp_path, client):
    mesh = tmp_path / "ball.msh"
    main(["mesh", "sphere", "--set", "radius=0.1", "--size", "0.06", "-o", str(mesh)])
    scenario = bemplugin.Scenario(
        length_unit="um",
        bodies=[
            bemplugin.Body(
                name="ball", geometry=mesh, mesh={"keep": True}, material=lambda wavelength: 4 + 1j
            )
        ],
        sources=[bemplugin.PlaneWave(name="light", direction=[0, 0, 1], polarization=[1, 0, 0])],
        spectrum={"wavelength": [1, 1.1]},
    )
    results = bemplugin.run(scenario, client=client, progress=lambda *_: mesh.unlink(missing_ok=True))
    assert_same_forces(results, write_tiny(tmp_path, 2))


def test_the_solved_mesh_comes_back_with_a_t_matrix(tmp_path, client):
    path, stored = write_tiny(tmp_path, 2, outputs={"tmatrix": {"lmax": 1}}), []
    for folder, where in (("here", None), ("there", client)):
        bemplugin.run(path, tmp_path / folder, client=where)
        with h5py.File(tmp_path / folder / "tmatrix.h5") as file:
            stored.append(file["scatterer/geometry/mesh.msh"][()])
    assert stored[0] == stored[1]


def test_memory_is_that_of_the_workers(tmp_path, client, monkeypatch):
    def set_limit(limit, dask_worker):
        before, dask_worker.memory_manager.memory_limit = dask_worker.memory_manager.memory_limit, limit
        return before

    monkeypatch.setattr(machine, "memory_limits", lambda: [1e8])
    with pytest.raises(bemplugin.InputError, match="what this machine or job allows"):
        bemplugin.run(write_tiny(tmp_path))
    assert not bemplugin.run(write_tiny(tmp_path), client=client).failures
    one = [min(client.nthreads())]
    (before,) = client.run(set_limit, 2e9, workers=one).values()
    try:
        with pytest.raises(bemplugin.InputError, match=r"1.5 GB \(what the smallest worker allows\)"):
            bemplugin.run(write_tiny(tmp_path, body={"mesh": {"size": 0.005}}), client=client)
    finally:
        client.run(set_limit, before, workers=one)


def test_a_worker_with_other_code_is_refused(tmp_path, client, monkeypatch):
    monkeypatch.setattr(dask_schedule, "code_version", lambda: "0.0.1+0")
    with pytest.raises(bemplugin.BempluginError, match="Install the same one everywhere"):
        bemplugin.run(write_tiny(tmp_path), client=client)


def test_a_worker_killed_mid_sweep_costs_no_point(tmp_path, client):
    path = write_tiny(tmp_path, 2, sweep=SWEEP)
    watch_workers(client)
    address, victim = min(client.run(os.getpid).items())

    def kill_one(done, total):
        if done == 3:
            os.kill(victim, 9)

    results = bemplugin.run(path, tmp_path / "out", client=client, progress=kill_one)
    assert address not in client.nthreads()
    assert_same_forces(results, path)


def test_a_point_that_kills_its_workers_fails_alone(tmp_path):
    home = os.getpid()

    def wave(points, medium):
        if os.getpid() != home and medium.omega < 1.8e15:
            os._exit(1)
        phase = np.exp(1j * medium.wavenumber * points[:, 2:])
        return phase * [1, 0, 0], phase * [0, 1 / medium.impedance, 0]

    keys = json.loads(write_tiny(tmp_path, 2).read_text()) | {"sources": [wave]}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local,
    ):
        results = bemplugin.run(bemplugin.Scenario(**keys), client=local.scheduler_address)
    assert list(results.failures) == [1]
    assert "died" in results.failures[1]
    assert results.pft.fz_N.sel(point=0).min() > 0


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(dask_schedule, "_CONNECT_SECONDS", 0.3)
    command = ["run", str(write_tiny(tmp_path)), "-o", str(tmp_path / "out"), "--scheduler"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        assert main([*command, f"tcp://127.0.0.1:{port}"]) == 1
        assert "cannot reach the Dask scheduler" in capsys.readouterr().err
        assert main([*command, f"nonsense://127.0.0.1:{port}"]) == 2
    assert not (tmp_path / "out").exists()


def test_without_dask(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bemplugin.BempluginError, match=r"dask\[distributed\]"):
        bemplugin.run(write_tiny(tmp_path), client=object())


def test_groups_are_split_only_as_far_as_needed():
    groups = deque([[0, 1, 2, 3, 4], [5]])
    dask_schedule.split_largest(groups, 3)
    assert sorted(groups) == [[0, 1], [2, 3, 4], [5]]
    dask_schedule.split_largest(groups, 50)
    assert sorted(groups) == [[point] for point in range(6)]
