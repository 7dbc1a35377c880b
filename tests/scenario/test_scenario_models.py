"""Scenarios made in Python: bodies, spectra, sweeps and outputs."""

import json
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bemplugin import Body, InputError, Material, PlaneWave, Scenario

WAVE = {"type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
BEAM = WAVE | {"name": "beam", "type": "gaussian_beam", "waist": 2, "power": 1, "focus": [1, 2, 3]}
DIPOLE = {"name": "d", "type": "dipole", "position": [0, 0, 9], "moment": [1e-29, 0, 0]}


def body(name="a", **keys):
    return Body(**{"name": name, "geometry": "sphere", "material": {"epsilon": 2.25}} | keys)


def scenario(**keys):
    bodies = [body("a", parameters={"radius": 1}), body("b", position=[4, 5, 6])]
    usual = {
        "length_unit": "um",
        "bodies": bodies,
        "sources": [BEAM, DIPOLE],
        "spectrum": {"wavelength": 1.0},
    }
    return Scenario(**usual | keys)


def test_numpy_values_and_models_are_accepted():
    made = scenario(
        bodies=body(
            position=np.arange(3), material=Material(index=np.complex64(2 + 1j)), scale=np.float32(2)
        ),
        sources=PlaneWave(direction=np.eye(3)[2], polarization=(1, 1j, 0)),
        spectrum={"wavelength": np.linspace(1, 2, 3)},
        sweep={"body": "a", "position": np.eye(3)},
    )
    assert made.bodies[0].position == (0, 1, 2)
    assert made.material_of(made.bodies[0]).medium(1e15).epsilon == 3 + 4j
    assert (made.spectrum.count, len(made.steps())) == (3, 3)


def test_functions_and_arrays_are_kept_and_resolve_to_names():
    def glass(wavelength):
        return 2.25

    arrays = (np.zeros((4, 3)), np.zeros((4, 3), int))
    made = scenario(bodies=[body(geometry=arrays, material=glass), body("b", material="PEC")])
    resolved = json.loads(json.dumps(made.resolved()))["bodies"][0]
    assert (resolved["geometry"], resolved["material"]["function"]) == ("<tuple>", "<glass>")
    assert made.bodies[0].geometry is arrays
    assert made.material_of(made.bodies[0]).medium(1e15).epsilon == 2.25
    assert made.material_of(made.bodies[1]) is None


def test_errors_from_python_are_input_errors_with_the_path():
    with pytest.raises(InputError, match=r"^mesh.size: must be positive"):
        body(mesh={"size": 0})
    with pytest.raises(InputError, match=r"^spectrum.wavelength\[0\]: nan is not a finite"):
        scenario().replace(spectrum={"wavelength": math.nan})
    with pytest.raises(InputError, match=r"^bodies\[0\]: wrong$"), scenario().blame("bodies", 0):
        raise InputError("wrong")


def test_own_material_names_win_over_builtin_ones():
    made = scenario(
        materials={"gold": {"epsilon": 7}, "bead": "silica"}, bodies=body(material="gold"), medium="bead"
    )
    assert made.material_of(made.bodies[0]).medium(1e15).epsilon == 7
    assert made.host.medium(2 * math.pi * 299792458 / 587.56e-9).index == pytest.approx(1.45846, abs=1e-5)


def test_orientation_mirrors_and_then_rotates():
    turned = body(mirror="y", rotation={"axis": [1, 2, 2], "degrees": 40}, scale=3)
    rotation = Rotation.from_rotvec(40 * np.array([1, 2, 2]) / 3, degrees=True).as_matrix()
    assert turned.orientation() == pytest.approx(rotation @ np.diag([1, -1, 1]))


@pytest.mark.parametrize(
    "spectrum",
    [
        {"wavelength": [2000, 1000, 500]},
        {"wavelength": {"from": 2000, "to": 500, "count": 3, "spacing": "log"}},
        {"frequency": [149.896229e12, 299.792458e12, 599.584916e12]},
        {"energy": [0.619920992, 1.239841984, 2.479683968]},
        {"omega": [0.9418257837e15, 1.8836515673e15, 3.7673031346e15]},
    ],
)
def test_spectra_agree(spectrum):
    expected = 2 * math.pi * 299792458 / np.array([2e-6, 1e-6, 0.5e-6])
    assert scenario(spectrum=spectrum).spectrum.omegas("nm") == pytest.approx(expected, rel=1e-9)


def test_sources_get_unique_default_names():
    made = scenario(sources=[WAVE, WAVE | {"name": "plane_wave_2"}, WAVE])
    assert [source.name for source in made.sources] == ["plane_wave", "plane_wave_2", "plane_wave_3"]


def test_no_sweep_is_one_step():
    made = scenario()
    (step,) = made.steps()
    assert (step.values, step.bodies, step.sources, made.axes()) == ({}, made.bodies, made.sources, [])


def test_entries_combine_as_a_grid_and_share_unchanged_bodies():
    line = {"from": [0, 0, 2], "to": [0, 0, 4], "count": 3}
    turns = {"axis": "x", "degrees": {"from": 0, "to": 90, "count": 2}}
    made = scenario(sweep=[{"body": "b", "position": line}, {"body": "a", "rotation": turns}])
    steps = made.steps()
    assert [(axis.columns, axis.size) for axis in made.axes()] == [(("b_z_m",), 3), (("a_angle_rad",), 2)]
    assert steps[3].values == pytest.approx(
        {"b_x_m": 0, "b_y_m": 0, "b_z_m": 3e-6, "a_angle_rad": math.pi / 2}
    )
    assert steps[3].bodies[1].position == (0, 0, 3)
    assert steps[3].bodies[0].orientation() @ [0, 1, 0] == pytest.approx([0, 0, 1])
    assert steps[2].bodies[1] is steps[3].bodies[1]
    assert steps[1].bodies[0] is steps[3].bodies[0]


def test_a_grid_keeps_the_coordinates_that_it_leaves_out():
    made = scenario(sweep={"source": "beam", "focus": {"x": [0, 1], "z": {"from": -1, "to": 1, "count": 3}}})
    steps = made.steps()
    assert [step.sources[0].focus for step in steps] == [(x, 2, z) for x in (0, 1) for z in (-1, 0, 1)]
    assert [axis.columns for axis in made.axes()] == [("beam_focus_x_m",), ("beam_focus_z_m",)]
    assert all(step.bodies[0] is made.bodies[0] for step in steps)


def test_parameters_and_dipoles_are_swept():
    made = scenario(
        sweep=[{"body": "a", "parameters": {"twist": [1, 2]}}, {"source": "d", "position": [0, 0, 7]}]
    )
    step = made.steps()[1]
    assert step.bodies[0].parameters == {"radius": 1, "twist": 2}
    assert step.sources[1].position == (0, 0, 7)
    assert (step.values["a_twist"], step.values["d_position_z_m"]) == pytest.approx((2, 7e-6))


def test_rotations_about_several_axes_can_be_told_apart():
    turns = [{"axis": "x", "degrees": 90}, {"axis": [0, 2, 0], "degrees": 90}]
    (axis,) = scenario(sweep={"body": "a", "rotation": turns}).axes()
    assert (axis.columns, axis.values.tolist()) == (("a_axis_x", "a_axis_y"), [[1, 0], [0, 1]])


def test_swept_columns_avoid_fixed_ones_and_each_other():
    sweep = [
        {"body": "wavelength", "parameters": {"m": 1, "x_m": 2}},
        {"body": "wavelength", "position": [3, 0, 0]},
    ]
    (step,) = scenario(bodies=body("wavelength"), sweep=sweep).steps()
    assert "wavelength_m" not in step.values
    assert sorted(step.values.values()) == pytest.approx([0, 0, 3e-6, 1, 2])


HUGE = {"from": 0, "to": 1, "count": 1e9}


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"body": "c", "position": [0, 0, 1]}, r"sweep\[0\].body: no body is named 'c'"),
        ({"source": "beem", "focus": [0, 0, 1]}, "did you mean 'beam'"),
        ({"source": "d", "focus": [0, 0, 1]}, "has no focus"),
        ({"body": "a", "focus": [0, 0, 1]}, "a body is swept by"),
        ({"body": "a"}, "give one of position"),
        ({"body": "a", "position": [0, 0, 1], "parameters": {"radius": 1}}, "an entry for each"),
        (
            [{"body": "a", "position": {"x": 1}}, {"body": "a", "position": [0, 0, 1]}],
            r"sweep\[1\].*duplicate",
        ),
        ({"body": "a", "position": {"x": HUGE, "y": HUGE}}, "past the limit"),
        ({"body": "a", "parameters": {"radius": HUGE | {"count": 1}}}, "count of 2 or more"),
        ({"body": "a", "parameters": {"radius": HUGE | {"spacing": "log"}}}, "log spacing"),
    ],
)
def test_bad_sweeps_are_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        scenario(sweep=sweep)


def test_the_spectrum_counts_toward_the_limit_on_points():
    thousand = {"from": 1, "to": 2, "count": 1000}
    with pytest.raises(InputError, match="1,000,000 points"):
        scenario(spectrum={"wavelength": thousand}, sweep={"body": "a", "position": {"x": thousand}})


def test_field_positions_are_the_points_and_then_the_planes():
    fields = scenario(
        outputs={"fields": {"points": [9, 9, 9], "planes": {"x": [0, 1], "z": [4, 5, 6]}}}
    ).outputs.fields
    assert fields.positions().tolist() == [[9, 9, 9], *([x, 0, z] for x in (0, 1) for z in (4, 5, 6))]
    assert (fields.planes[0].axes, fields.planes[0].shape) == ("xz", (2, 3))


def test_far_field_angles_are_the_directions_and_then_the_pattern():
    far_field = {"directions": [[1, 2]], "pattern": {"theta": [0, 90], "phi": [10, 20]}}
    angles = scenario(outputs={"far_field": far_field}).outputs.far_field.angles()
    assert angles.tolist() == [[1, 2], [0, 10], [0, 20], [90, 10], [90, 20]]
    assert scenario(outputs={"far_field": True}).outputs.far_field.angles().shape == (37 * 73, 2)


def test_outputs_fill_in_the_bodies():
    assert scenario(outputs={"stiffness": True}).outputs.stiffness.bodies == ("a", "b")
    assert scenario(outputs={"stiffness": True}).replace(bodies=body("c")).outputs.stiffness.bodies == ("c",)
    assert scenario(outputs={"stiffness": False}).outputs.stiffness is None
    equilibrium = scenario(bodies=body(), outputs={"equilibrium": {"axes": ["Z", "x"]}}).outputs.equilibrium
    assert (equilibrium.body, equilibrium.axes) == ("a", "xz")


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"fields": {"planes": {"x": HUGE, "y": HUGE}}}, "past the limit"),
        ({"fields": {"planes": {"x": [0, 1]}}}, "a plane needs"),
        ({"fields": {}}, "give points or planes"),
        ({"far_field": {"pattern": {"theta": HUGE}}}, "past the limit"),
        ({"stiffness": {"bodies": ["a", "c"]}}, r"outputs.stiffness.bodies\[1\]: no body"),
        ({"equilibrium": True}, "equilibrium.body: this key is required"),
        ({"equilibrium": {"body": "a", "axes": "xw"}}, "some of x, y and z"),
        ({"tmatrix": {"lmax": 1000}}, "lmax: 1000 is past the limit"),
    ],
)
def test_bad_outputs_are_refused(outputs, message):
    with pytest.raises(InputError, match=message):
        scenario(outputs=outputs)
