"""Bodies of several parts, and groups of bodies."""

import numpy as np
import pytest

from bemplugin import Body, InputError, Material, Scenario, load_scenario

WAVE = {"type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
USUAL = {"length_unit": "um", "sources": WAVE, "spectrum": {"wavelength": 1.0}}
PARTS = """\
length_unit: um
sources: {type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
spectrum: {wavelength: 1}
bodies:
  - name: bead
    geometry: sphere
    parts:
      core: silica
      1: {index: 1.5}
      Tag 3: gold
      rest: {material: {epsilon: 4}, select: [2, "7", {surfaces: [5, 4]}]}
      foil: {material: pec, select: {sheet: 9}}
"""


def body(name, **keys):
    return {"name": name, "geometry": "sphere", "material": "silica"} | keys


def test_parts_by_name_index_tag_and_selection(tmp_path):
    (tmp_path / "s.yaml").write_text(PARTS)
    scenario = load_scenario(tmp_path / "s.yaml")
    (bead,) = scenario.bodies
    assert [(piece.name, piece.select) for piece in bead.pieces] == [
        ("core", ("core",)),
        ("1", (1,)),
        ("Tag 3", ({"tag": 3},)),
        ("rest", (2, "7", {"surfaces": (4, 5)})),
        ("foil", ({"sheet": 9},)),
    ]
    *_, rest, foil = scenario.materials_of(bead)
    assert (bead.material, bead.pieces[1].material) == (None, Material(index=1.5))
    assert (rest.medium(1e15).epsilon, foil) == (4, None)
    assert Scenario(**scenario.resolved()).bodies == scenario.bodies


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gold", "glod", r"s.yaml:10: bodies\[0\].parts.Tag 3: unknown material 'glod'"),
        ("{index: 1.5}", "{index: x}", r"s.yaml:9: bodies\[0\].parts.1.index: 'x' is not a number"),
        (": pec", ": gold", "s.yaml:12: .*can only be pec"),
        ("[2, ", "[1, ", "s.yaml:11: .*the part '1' selects the same"),
        ("    parts:", "    select: 0\n    parts:", "select and parts cannot be combined"),
        ("    parts:", "    material: gold\n    parts:", "material and parts cannot be combined"),
        ("bodies:", "bodies:\n  - {name: bead/core, geometry: sphere, material: pec}", "'bead/core'"),
    ],
)
def test_faults_in_parts_are_refused_by_line(tmp_path, old, new, message):
    (tmp_path / "s.yaml").write_text(PARTS.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.yaml")


def test_a_part_out_of_its_range_is_blamed():
    bead = Body(name="a", geometry="sphere", parts={0: "silica", 1: "gold"})
    with pytest.raises(InputError, match=r"bodies\[0\].parts.1: .*gold"):
        Scenario(**USUAL | {"spectrum": {"wavelength": 5}}, bodies=bead).check_materials()


def test_a_swept_group_moves_rigidly():
    bodies = [
        body("a", position=[1, 2, 3], rotation={"axis": [1, 2, 0], "degrees": 40}, mirror="y"),
        body("b", position=[0, 1, 5], rotation={"axis": "x", "degrees": 70}, mirror="z"),
        body("c", position=[9, 9, 9]),
    ]
    sweep = [
        {"body": "a+b", "rotation": {"axis": "z", "degrees": [0, 30, 180]}},
        {"body": "a+b", "position": {"x": [4, 5]}},
    ]
    scenario = Scenario(**USUAL, bodies=bodies, sweep=sweep)

    def b_seen_from_a(a, b, _):
        return a.orientation().T @ np.column_stack([b.orientation(), np.subtract(b.position, a.position)])

    for step in scenario.steps():
        assert b_seen_from_a(*step.bodies) == pytest.approx(b_seen_from_a(*scenario.bodies), abs=1e-12)
        assert step.bodies[0].position == pytest.approx((step.values["a+b_x_m"] * 1e6, 2, 3))
        assert np.radians(step.bodies[0].rotation.degrees) == step.values["a+b_angle_rad"]
        assert step.bodies[2] is scenario.bodies[2]


def test_groups_are_named_by_their_bodies():
    pair = Scenario(**USUAL, bodies=[body("a"), body("b")])
    outputs = pair.replace(outputs={"stiffness": {"bodies": "a+b"}, "equilibrium": {"body": "b+a"}}).outputs
    assert (outputs.stiffness.bodies, outputs.equilibrium.body) == (("a+b",), "b+a")
    move = {"body": "a+b", "position": [1, 0, 0]}
    for sweep, message in [
        (move | {"body": "a+z"}, "no body is named 'z'"),
        (move | {"body": "a+a"}, "twice"),
        ([move, move | {"body": "b"}], "already moves 'b'"),
        ({"body": "a+b", "parameters": {"radius": 1}}, "a group has no parameters"),
    ]:
        with pytest.raises(InputError, match=message):
            pair.replace(sweep=sweep)
    (step,) = pair.replace(bodies=[*pair.bodies, body("a+b")], sweep=move).steps()
    assert [each.position[0] for each in step.bodies] == [0, 0, 1]


def test_a_group_may_hold_a_body_with_a_plus_in_its_name():
    bodies = [body("lo+up"), body("c", position=[3, 0, 0])]
    scenario = Scenario(bodies=bodies, sweep={"body": "c+lo+up", "position": {"x": [4]}}, **USUAL)
    assert [each.position[0] for each in scenario.steps()[0].bodies] == pytest.approx([1, 4])
