"""Refusals give true sizes in the user's unit, and advice that works."""

import logging
import re
from types import SimpleNamespace

import meshes
import numpy as np
import pytest
from scenes import ball, scenario

import bemplugin
from bemplugin import jit
from bemplugin.study.plan import make_plan
from bemplugin.study.setup import machine


@pytest.fixture(autouse=True)
def machine_of_4_gb(monkeypatch):
    monkeypatch.setattr(machine, "memory_limits", lambda: [4e9])


def refusal(*bodies, **keys):
    with pytest.raises(bemplugin.InputError) as raised:
        make_plan(scenario(*bodies, **keys))
    assert type(raised.value) is bemplugin.InputError
    return str(raised.value)


@pytest.mark.parametrize("select", [None, 0])
def test_a_bodys_size_is_its_width_with_its_scale(select):
    message = refusal(ball(radius=0.25, size=1e-3, scale=10, select=select))
    assert re.search(r"is 5 (um|length units) across", message), message


def test_a_fault_in_a_mesh_is_placed_with_the_bodys_scale():
    corners = np.vstack([np.zeros(3), np.eye(3)]) + np.array([1, 2, 3])
    body = {"name": "open", "geometry": (corners, [[0, 2, 1], [0, 1, 3], [0, 3, 2]])}
    body["material"] = {"index": 1.5}
    assert "(200, 200, 300) [(2, 2, 3) before scale]" in refusal(body | {"scale": 100})
    assert "(2, 2, 3)" in refusal(body) and "scale" not in refusal(body)


def test_the_advised_memory_is_enough():
    message = refusal(ball(size=0.15), solver={"memory_gb": 0.4})
    advised = float(re.search(r"raise solver.memory_gb to ([\d.]+)", message)[1])
    needed = make_plan(scenario(ball(size=0.15), solver={"memory_gb": advised})).heaviest.memory_bytes
    assert needed <= advised * 1e9 < 1.2 * needed


def test_more_memory_than_there_is_is_not_advised():
    message = refusal(ball(size=0.01))
    assert "memory_gb" not in message and "leave out the mesh keys" in message
    assert make_plan(scenario(ball(size=None))).heaviest.memory_bytes < 1e9


def test_the_advised_panel_size_is_accepted():
    keys = {"k": 30, "solver": {"memory_gb": 0.4}}
    message = refusal(ball(size=0.02), **keys)
    assert "leave out" not in message and "memory" in refusal(ball(size=None), **keys)
    advised = float(re.search(r"raise mesh.size to ([\d.]+)", message)[1])
    assert make_plan(scenario(ball(size=advised), **keys)).heaviest.memory_bytes <= 0.4e9


def test_the_automatic_method_is_advised_where_it_fits():
    bodies = [ball(f"b{n}", position=[4 * n, 0, 0]) for n in range(12)]
    assert "leave out solver.method" in refusal(*bodies, solver={"memory_gb": 0.5, "method": "dense"})
    assert make_plan(scenario(*bodies, solver={"memory_gb": 0.5})).heaviest.method == "iterative"


@pytest.mark.parametrize("size", [0.4, None])
def test_a_wavelength_in_metres_gets_no_advice_on_the_mesh(size):
    message = refusal(ball(size=size), spectrum={"wavelength": 6e-7})
    assert message.endswith("the spectrum are in the length unit, um")


def test_a_warning_does_not_advise_a_mesh_that_cannot_fit():
    (far_too_coarse,) = make_plan(scenario(ball(), k=60)).warnings
    (too_coarse,) = make_plan(scenario(ball(), k=5)).warnings
    assert "Leave out mesh.size" in too_coarse and "Leave out" not in far_too_coarse


@pytest.mark.parametrize(("memory_gb", "advised"), [(2, True), (0.36, False)])
def test_keeping_a_mesh_is_advised_only_if_it_fits(memory_gb, advised):
    cube = meshes.cube().subdivided(8, order=1)
    body = {"name": "cube", "geometry": (cube.vertices, cube.triangles), "material": {"epsilon": 1.5}}
    said = " ".join(make_plan(scenario(body, solver={"memory_gb": memory_gb})).warnings)
    assert "was remeshed because" in said and ("set mesh.keep" in said) == advised


@pytest.mark.parametrize(
    "call",
    [
        lambda: scenario(ball(), sources=[np.ones((4, 3))]),
        lambda: bemplugin.run(scenario(ball(), sources=[lambda points, medium: points])),
        lambda: bemplugin.solve(scenario(ball(), sources=[lambda points, medium: (points, points[:1])])),
        lambda: bemplugin.solve(scenario(ball())).loads(source=np.ones(3)),
        lambda: bemplugin.run(scenario(ball() | {"parameters": {"raduis": 1}})),
        lambda: bemplugin.run(scenario(ball(), ball("other"))),
        lambda: bemplugin.run(np.ones(3)),
        lambda: bemplugin.load(np.ones(3)),
    ],
)
def test_the_api_raises_input_error_by_that_name(call):
    with pytest.raises(bemplugin.InputError) as raised:
        call()
    assert type(raised.value).__name__ == "InputError"


def test_a_custom_fields_fault_is_placed_in_the_length_unit():
    source = bemplugin.CustomSource(function=lambda points, medium: (points, points * np.nan)).build(1e-9)
    with pytest.raises(bemplugin.InputError, match=r"at \(10, 20, 30\) nm"):
        source.fields(np.array([[1e-8, 2e-8, 3e-8]]), None)


def test_compiling_is_a_note(caplog):
    caplog.set_level(logging.INFO, "bemplugin")
    jit._CompileNotice().on_start(SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=jit.kernel)}))
    assert [record.levelname for record in caplog.records if "Compiling" in record.message] == ["INFO"]
