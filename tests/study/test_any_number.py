"""A sweep of any number, against separate runs."""

import csv
import json

import h5py
import numpy as np
import pytest

import bemplugin
from bemplugin import InputError, Scenario
from bemplugin.study.plan import make_plan

WAVE = {"type": "plane_wave", "direction": [0, 0, -1], "polarization": [1, 0, 0]}
BEAM = WAVE | {"type": "focused_beam", "name": "trap", "numerical_aperture": 0.8, "power": 1e-3}
BALL = {"name": "ball", "geometry": "sphere", "parameters": {"radius": 0.1}, "position": [0.1, 0, 0.3]}
KEYS = {
    "length_unit": "um",
    "medium": {"index": 1.2},
    "materials": {"glass": {"index": "1.8+0.2i"}},
    "bodies": [BALL | {"material": "glass", "mesh": {"size": 0.15, "order": 1}}],
    "sources": [BEAM, {"type": "sum", "name": "pair", "of": [WAVE, WAVE | {"direction": [0, 1, -1]}]}],
    "spectrum": {"wavelength": 1.0},
    "outputs": {"views": False},
}
ON_GLASS = {"substrate": {"layers": [{"material": {"index": 1.5}}]}, "sources": [WAVE]}


def loads(scenario, folder):
    """(points, sources, quantities)."""
    bemplugin.run(scenario, folder)
    with (folder / "pft.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if (row["body"], row["method"]) == ("ball", "lorentz")]
    names = "p_abs_W", "p_sca_W", "fz_N"
    return np.array([[float(row[name]) for name in names] for row in rows]).reshape(
        scenario.step_count, -1, 3
    )


@pytest.mark.parametrize(
    ("key", "values", "more"),
    [
        ("materials.glass.index", [1.5 + 0.1j, 2.5 + 0.3j], {}),
        ("medium.index", [1.0, 1.4], {}),
        ("sources.0.numerical_aperture", [0.5, 1.1], {}),
        ("sources.1.of.1.phase", [40, 150], {}),
        ("substrate.layers.0.material.index", [1.3, 2.0], ON_GLASS),
    ],
)
def test_a_sweep_equals_separate_runs(tmp_path, key, values, more):
    swept = loads(Scenario(**KEYS | more, sweep={"key": key, "values": values}), tmp_path / "sweep")
    assert not np.allclose(swept[0], swept[1], rtol=1e-2, atol=0)
    for step, value in enumerate(values):
        holder = keys = json.loads(json.dumps(KEYS | more))
        *path, last = key.split(".")
        for part in path:
            holder = holder[int(part) if part.isdigit() else part]
        holder[last] = value
        solution = bemplugin.solve(scenario := Scenario(**keys))
        found = (solution.loads("ball", source.name) for source in scenario.sources)
        alone = [[each.p_abs, each.p_sca, each.force[2]] for each in found]
        np.testing.assert_allclose(swept[step], alone, rtol=1e-5)


def test_each_steps_tmatrix_file_has_its_own_materials(tmp_path):
    together = {"medium.index": [1, 1.5], "materials.glass.index": [2, 3]}
    scenario = Scenario(**KEYS | {"outputs": {"tmatrix": {"lmax": 1}}}, sweep={"together": together})
    bemplugin.run(scenario, tmp_path)
    found = []
    for path in sorted(tmp_path.glob("**/*.h5")):
        with h5py.File(path) as file:
            found += [
                file[f"{group}/relative_permittivity"][()] for group in ("embedding", "scatterer/material")
            ]
    assert np.ravel(found) == pytest.approx([1, 4, 2.25, 9])


def test_every_step_of_a_materials_sweep_has_the_panels_of_the_densest():
    def panels(index, **more):
        ball = BALL | {"material": {"index": index}, "parameters": {"radius": 0.25}, "mesh": {"degree": 1}}
        plan = make_plan(Scenario(**KEYS | {"bodies": ball, "sources": WAVE}, **more))
        return [batch.arrangement.meshes[0].panels for batch in plan.batches]

    sweep = {"key": "bodies.ball.material.index", "values": [1.3, 3]}
    assert panels(1.3, sweep=sweep) == 2 * panels(3) != 2 * panels(1.3)


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("sources.trap.numerical_aperture", [0.5, 1.3, 0.6], "trap_numerical_aperture = 1.3"),
        ("medium.index", [1.2, 0.7], "medium_index = 0.7"),
    ],
)
def test_a_source_is_checked_at_every_step(key, values, message):
    with pytest.raises(InputError, match=rf"sources\[0\]: .*aperture.*at {message}"):
        make_plan(Scenario(**KEYS, sweep={"key": key, "values": values}))


def test_a_sweep_of_the_fluid_is_checked():
    with pytest.raises(InputError, match="there is no fluid"):
        Scenario(**KEYS, sweep={"key": "fluid.viscosity", "values": [1, 2]})
    with pytest.raises(InputError, match=r"viscosity: must be positive.*fluid_viscosity_Pa_s = -1"):
        Scenario(**KEYS, fluid={"viscosity": 1}, sweep={"key": "fluid.viscosity", "values": [1, -1]})


@pytest.mark.parametrize(("key", "asked"), [("equilibrium", {}), ("optimum", {"maximize": "fz"})])
def test_an_output_takes_the_only_body_of_each_copy(key, asked):
    scenario = Scenario(**KEYS | {"outputs": {key: asked}})
    ball, other = scenario.bodies[0], scenario.bodies[0].replace(name="other")
    assert getattr(scenario.replace(tolerance=0.1).replace(bodies=[other]).outputs, key).body == "other"
    with pytest.raises(InputError, match="required when there are several"):
        scenario.replace(bodies=[ball, other])
    with pytest.raises(InputError, match="no body is named 'ball'"):
        scenario.replace(outputs={key: asked | {"body": "ball"}}).replace(bodies=[other])
