"""Sweeps of any number, against scenarios written out for each value; and changed copies of models."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bemplugin import Body, InputError, Layer, Material, PlaneWave, Scenario, load_scenario

WAVE = {"type": "plane_wave", "direction": [0, 0, -1], "polarization": [0, 1, 0]}
BEAM = WAVE | {"type": "focused_beam", "name": "trap", "numerical_aperture": 0.8, "power": 1}
KEYS = {
    "length_unit": "nm",
    "medium": "oil",
    "materials": {
        "glass": {"index": 1.5},
        "oil": {"index": 1.4},
        "spare": {"index": 2},
        "metal": {"drude": {"omega_p": 9, "gamma": 0.1, "unit": "eV"}},
    },
    "substrate": {"layers": [{"material": "metal", "thickness": 20}, {"material": "glass"}]},
    "bodies": [
        {"name": "a", "geometry": "sphere", "material": "Glass", "position": [0, 0, 5]},
        {"name": "b.1", "geometry": "sphere", "parts": {"core": "glass", "cap": "gold"}},
        {"name": "c", "geometry": "sphere", "material": "gold", "rotation": {"axis": "x", "degrees": 5}},
    ],
    "sources": [WAVE | {"name": "light"}, BEAM, {"type": "sum", "name": "pair", "of": [WAVE, WAVE]}],
    "spectrum": {"wavelength": 600},
}


def swept(*sweep):
    return Scenario(**KEYS, sweep=sweep)


def content(scenario, step):
    """All that a solve depends on, with each material by what it is."""
    fillings = [each for body in step.bodies for each in scenario.materials_of(body)]
    fillings += map(scenario.material_of, [*step.layers, step.medium])
    bodies = [body.model_dump(exclude={"material", "parts"}) for body in step.bodies]
    return (
        [each.fingerprint for each in fillings],
        bodies,
        step.sources,
        [each.thickness for each in step.layers],
    )


def written_out(*settings):
    keys = json.loads(json.dumps(KEYS))
    for (*path, last), value in settings:
        holder = keys
        for key in path:
            holder = holder[key]
        holder[last] = value
    scenario = Scenario(**keys)
    return content(scenario, *scenario.steps())


@pytest.mark.parametrize(
    ("key", "value", "path", "typed", "columns"),
    [
        ("materials.glass.index", 1.7, ("materials", "glass", "index"), 1.7, {"glass_index": 1.7}),
        (
            "Materials.Glass.MU",
            "2+1i",
            ("materials", "glass", "mu"),
            2 + 1j,
            {"glass_mu_re": 2, "glass_mu_im": 1},
        ),
        ("medium.index", 1.2, ("medium",), {"index": 1.2}, {"medium_index": 1.2}),
        ("bodies.a.material.index", 3, ("bodies", 0, "material"), {"index": 3}, {"a_index": 3}),
        (
            "bodies.b.1.parts.core.index",
            3,
            ("bodies", 1, "parts", "core"),
            {"index": 3},
            {"b.1_core_index": 3},
        ),
        (
            "materials.metal.drude.gamma",
            1,
            ("materials", "metal", "drude", "gamma"),
            1,
            {"metal_gamma_eV": 1},
        ),
        ("bodies[0].position.z", 7, ("bodies", 0, "position", 2), 7, {"a_z_m": 7e-9}),
        ("bodies.a.parameters.Radius", 2, ("bodies", 0, "parameters"), {"radius": 2}, {"a_radius": 2}),
        ("bodies.a.mesh.degree", 2, ("bodies", 0, "mesh"), {"degree": 2}, {"a_mesh_degree": 2}),
        (
            "bodies.c.rotation.degrees",
            90,
            ("bodies", 2, "rotation", "degrees"),
            90,
            {"c_angle_rad": math.pi / 2},
        ),
        (
            "substrate.layers.0.thickness",
            9,
            ("substrate", "layers", 0, "thickness"),
            9,
            {"layer0_thickness_m": 9e-9},
        ),
        ("sources.trap.power", 2, ("sources", 1, "power"), 2, {"trap_power_W": 2}),
        ("sources.light.intensity", 2, ("sources", 0, "intensity"), 2, {"light_intensity_W_m2": 2}),
        (
            "sources.pair.of.1.phase",
            180,
            ("sources", 2, "of", 1, "phase"),
            180,
            {"pair_of1_phase_rad": math.pi},
        ),
        (
            "sources.light.direction",
            [1, 0, -2],
            ("sources", 0, "direction"),
            [1, 0, -2],
            {"light_direction_x": 1, "light_direction_y": 0, "light_direction_z": -2},
        ),
    ],
)
def test_a_step_equals_the_scenario_written_with_its_value(key, value, path, typed, columns):
    scenario = swept({"key": key, "values": [value]})
    (step,) = scenario.steps()
    assert content(scenario, step) == written_out((path, typed)) != written_out()
    assert step.values == pytest.approx(columns, rel=1e-14, abs=0)
    assert Scenario(**scenario.resolved()).sweep == scenario.sweep


def test_keys_go_together_or_combine_as_a_grid():
    together = {
        "sources.light.direction": {"from": [0, 0, -1], "to": [0, 2, -1], "count": 3},
        "sources.light.polarisation": [[0, 1, 0], [0, 1, 1], [0, 1, 2]],
    }
    index = {"key": "materials.glass.index", "values": {"from": 1.5, "to": "2.5+1i", "count": 2}}
    scenario = swept({"together": together}, index, {"body": "a", "position": {"x": [1, 2]}})
    steps = scenario.steps()
    assert [axis.size for axis in scenario.axes()] == [3, 2, 2] and scenario.step_count == 12
    assert content(scenario, steps[7]) == written_out(
        (("sources", 0, "direction"), [0, 1, -1]),
        (("sources", 0, "polarization"), [0, 1, 1]),
        (("materials", "glass", "index"), 2.5 + 1j),
        (("bodies", 0, "position", 0), 2),
    )
    assert len({id(step.bodies[0]) for step in steps}) == 4
    assert all(step.bodies[2] is scenario.bodies[2] for step in steps)


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        (
            "sources.trap.power",
            [1, -2],
            r"power: must be positive, not -2 \(in the sweep, at trap_power_W = -2",
        ),
        ("sources.light.direction.y", [0, 1], "polarization: .*light_direction_y = 1"),
        ("sources.trap.charge", [0.5], "whole number"),
        ("materials.glass.index", {"from": -1, "to": 1, "count": 100_000}, "negative index"),
        ("materials.glass.epsilon", 2, "epsilon and index cannot be combined"),
        ("materials.spare.index", 2, "nothing is made of 'spare'"),
        ("materials.glas.index", 2, "no material 'glas'; did you mean 'glass'"),
        ("materials.glass", 2, "only a number or a vector"),
        ("bodies.c.material.index", 2, "gold has no numbers to sweep"),
        ("bodies.a.rotation.degrees", 2, "rotation is not set"),
        ("bodies.a.scal", 2, "did you mean 'scale'"),
        ("bodies.a.name", 2, "name cannot be swept"),
        ("bodies.a.position", [0, 0, 1], "must be vectors"),
        ("bodies.a.position", [[0, 1]], "expected 3 numbers"),
        ("bodies.a.scale", [1, [1, 2]], "all be numbers"),
        ("substrate.layers.1.thickness", 2, "half-space"),
        ("spectrum.wavelength", 2, "takes a series itself"),
        ("solver.memory_gb", 2, "holds for the whole run"),
    ],
)
def test_bad_keys_and_values_are_refused_by_line(tmp_path, key, values, message):
    lines = [f"{name}: {json.dumps(value)}" for name, value in KEYS.items()]
    (tmp_path / "s.yaml").write_text(
        "\n".join([*lines, f"sweep: {json.dumps({'key': key, 'values': values})}"])
    )
    with pytest.raises(InputError, match=rf"s.yaml:8: sweep\[0\].*{message}"):
        load_scenario(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("first", "key"),
    [
        ({"key": "materials.glass.index", "values": 2}, "bodies.a.material.index"),
        ({"body": "a", "position": [0, 0, 1]}, "bodies.a.position.x"),
        ({"body": "a+c", "position": [0, 0, 1]}, "bodies.c.rotation.degrees"),
    ],
)
def test_no_number_is_swept_twice(first, key):
    with pytest.raises(InputError, match=r"sweep\[1\]: duplicate: sweep\[0\]"):
        swept(first, {"key": key, "values": 3})


def test_each_swept_material_is_checked_over_the_spectrum():
    with pytest.raises(InputError, match=r"sweep: the host medium must be lossless.*oil_index_im = 0.5"):
        swept({"key": "materials.oil.index", "values": [1.3, 1.3 + 0.5j]}).check_materials()
    with pytest.raises(InputError, match="a layer cannot have gain"):
        swept({"key": "materials.glass.index", "values": [2, 2 - 1j]}).check_materials()
    (warning,) = swept({"key": "bodies.a.material.index", "values": [2, 2 - 1j, 2 - 2j]}).check_materials()
    assert "n = 2-1i has a negative Im ε" in warning


WORDS = [
    *(
        "bodies",
        "sources",
        "materials",
        "substrate",
        "layers",
        "parts",
        "of",
        "a",
        "core",
        "cap",
        "0",
        "1",
        "x",
    ),
    *("material", "index", "drude", "gamma", "position", "parameters", "mesh", "keep", "select", "geometry"),
    *("polarization", "rotation", "axis"),
]


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(
    st.sampled_from(
        ["", "bodies.a", "bodies.b.1.parts", "bodies.c", "sources.pair", "materials.metal", "medium"]
    ),
    st.lists(st.sampled_from(WORDS), max_size=3),
    st.sampled_from([2, 0, 1j, [[1, 0, 0]], [[1]], []]),
)
def test_any_path_is_swept_or_refused(start, words, values):
    with contextlib.suppress(InputError):
        scenario = swept({"key": ".".join(filter(None, [start, *words])), "values": values})
        assert scenario.steps()[0].values
        scenario.check_materials()


def test_every_model_makes_checked_copies():
    bead = Body(name="a", geometry="sphere", material="gold", scale=2)
    assert bead.replace(Position=[0, 0, 1]) == Body(**dict(bead) | {"position": (0, 0, 1)})
    assert bead.replace(material=None, parts={0: "gold"}).pieces[0].material == "gold"
    assert Layer(material="gold").replace(thickness=2).thickness == 2
    assert Material(index=2, mu=3).replace(index=None, epsilon=5) == Material(epsilon=5, mu=3)
    assert swept().replace(spectrum={"omega": {"from": 1, "to": 2, "count": 2}}).spectrum.omega.replace(
        **{"from": 0.5}
    ).expand() == pytest.approx([0.5, 2])
    with pytest.raises(InputError, match="polarization"):
        PlaneWave(**WAVE).replace(direction=[0, 1, 0])
    with pytest.raises(InputError, match="did you mean 'scale'"):
        bead.replace(scal=1)


def test_a_materials_values_at_wavelengths():
    # Malitson's index of fused silica at the helium d line.
    assert Material(builtin="silica").at(587.56, "nm").index == pytest.approx(1.45846, abs=1e-5)
    index, epsilon, mu = Material(formula="-(w/1e15)^2", mu=None).at([[1, 2]], "µm")
    np.testing.assert_allclose(index, 2j * np.pi * 0.299792458 / np.array([[1, 2]]))
    np.testing.assert_allclose(index**2, epsilon * mu)
    for wavelength, unit, message in [(633, "m", "known from"), (0, "nm", "positive"), (1, "inch", "unit")]:
        with pytest.raises(InputError, match=message):
            Material(builtin="gold").at(wavelength, unit)
