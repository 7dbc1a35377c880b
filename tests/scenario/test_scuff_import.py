"""SCUFF-EM's geometry files, against the scenarios that say the same."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import bemplugin
from bemplugin import InputError, Scenario, load_scenario
from bemplugin.cli.window.settings_form import SettingsForm
from bemplugin.study.plan import make_plan

seeded = settings(derandomize=True, database=None, max_examples=50, deadline=None)
WAVE = {"type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
USUAL = {"length_unit": "um", "sources": WAVE, "spectrum": {"wavelength": 20.0}}
KEPT = {"import": {"file": "model.scuffgeo", "mesh": {"keep": True}}}

# An octahedron: its upper faces have the tag 1, its lower ones 2, and the square between them 3.
POINTS = [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]
FACES = {
    1: [(n, n % 4 + 1, 5) for n in range(1, 5)],
    2: [(n % 4 + 1, n, 6) for n in range(1, 5)],
    3: [(1, 2, 3), (1, 3, 4)],
}
OBJECTS = """\
# two particles
MESHPATH /home/someone/work/meshes
MATERIAL METAL
  wp = 1.37e16;   # rad/s; the plasma frequency
  gamma = +5.32e13
  Eps(w) = 1 - wp^2 /    # Drude's model
           (w * (w + i*gamma));
ENDMATERIAL metal
material Unused
  Eps(w) = missing * (w
endmaterial
MEDIUM
  MATERIAL const_eps_1.77
ENDMEDIUM
OBJECT Left
  MESHFILE whole.msh
  MATERIAL Metal
  ROTATED 90 ABOUT 0 0 1
  DISPLACED 0 0 -3
ENDOBJECT
object Right
\tmeshfile halves.msh
\tmeshtag 3
ENDSURFACE
OBJECT Far
  MESHFILE whole.msh
  MATERIAL CONST_EPS_-4+2i_MU_1.5
  DISPLACED 0 0 9
ENDOBJECT
"""
REGIONS = """\
REGION exterior MATERIAL Vacuum
REGION Up MATERIAL CONST_EPS_4
REGION Down MATERIAL CONST_EPS_2
SURFACE Top
  MESHFILE halves.msh
  MESHTAG 1
  REGIONS Exterior UP
ENDOBJECT
SURFACE Bottom
  MESHFILE halves.msh
  MESHTAG 2
  REGIONS Down Exterior
ENDSURFACE
SURFACE Middle
  MESHFILE halves.msh
  PHYSICAL_REGION 3
  REGIONS Up Down
ENDSURFACE
"""


def write_mesh(path, faces, scale=1):
    nodes = [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(scale * np.array(POINTS), 1)]
    tagged = [(tag, face) for tag, group in faces.items() for face in group]
    cells = [f"{n} 2 2 {tag} {tag} {a} {b} {c}" for n, (tag, (a, b, c)) in enumerate(tagged, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    path.write_text("\n".join(map(str, [*lines, "$Elements", len(cells), *cells, "$EndElements", ""])))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scuff")
    (folder / "meshes").mkdir()
    write_mesh(folder / "meshes" / "whole.msh", {7: FACES[1] + FACES[2]})
    write_mesh(folder / "halves.msh", FACES)
    return folder


def importing(folder, text, **keys):
    (folder / "model.scuffgeo").write_text(text)
    (folder / "s.yaml").write_text(json.dumps({"import": "model.scuffgeo"} | USUAL | keys))
    return load_scenario(folder / "s.yaml")


def section(kind, name, *statements, mesh="halves.msh"):
    return "\n".join([f"{kind} {name}", f"MESHFILE {mesh}", *statements, f"END{kind}\n"])


def selections(body):
    return {piece.name: piece.select[0] for piece in body.pieces}


@pytest.mark.parametrize(("unit", "micron"), [("um", 1), ("nm", 1000)])
def test_objects_equal_their_twin(folder, unit, micron):
    whole = {"geometry": folder / "meshes/whole.msh", "select": {"surfaces": []}, "scale": micron}
    formula = {"epsilon": "1 - wp^2 / (w * (w + i*gamma))", "constants": {"wp": 1.37e16, "gamma": 5.32e13}}
    turn = {"axis": "z", "degrees": 90}
    twin = Scenario(
        **USUAL | {"length_unit": unit},
        medium={"epsilon": 1.77},
        materials={"METAL": {"formula": formula}},
        bodies=[
            whole | {"name": "Left", "material": "METAL", "rotation": turn, "position": [0, 0, -3 * micron]},
            whole
            | {
                "name": "Right",
                "geometry": folder / "halves.msh",
                "select": {"surfaces": 3},
                "material": "pec",
            },
            whole
            | {"name": "Far", "material": {"epsilon": -4 + 2j, "mu": 1.5}, "position": [0, 0, 9 * micron]},
        ],
    )
    imported = importing(folder, OBJECTS, length_unit=unit)
    assert imported.resolved() == twin.resolved()
    assert imported.replace(tolerance=0.1).bodies == twin.bodies
    source = {"import": folder / "model.scuffgeo"}
    assert Scenario(**USUAL | {"length_unit": unit} | source).bodies == twin.bodies
    assert twin.replace(bodies=[], **source).bodies == twin.bodies


def test_regions_equal_their_twin(folder):
    parts = {
        "Up": {"material": {"epsilon": 4}, "select": {"surfaces": [1, 3]}},
        "Down": {"material": {"epsilon": 2}, "select": {"surfaces": [2, 3]}},
    }
    twin = Scenario(**USUAL, bodies={"name": "Up+Down", "geometry": folder / "halves.msh", "parts": parts})
    assert importing(folder, REGIONS).resolved() == twin.resolved()


def test_an_imported_object_has_the_loads_of_its_twin(folder):
    text = section("OBJECT", "a", "MATERIAL CONST_EPS_4+1i", "DISPLACED 1 0 0", mesh="meshes/whole.msh")
    in_nm = {"length_unit": "nm", "spectrum": {"wavelength": 20_000}}
    imported = importing(folder, text, **in_nm, **KEPT)
    body = {"name": "a", "geometry": folder / "meshes/whole.msh", "material": {"epsilon": 4 + 1j}}
    twin = Scenario(**USUAL, bodies=body | {"position": [1, 0, 0], "mesh": {"keep": True}})
    loads, expected = (bemplugin.solve(each).loads("a") for each in (imported, twin))
    assert loads.p_abs == pytest.approx(expected.p_abs, rel=1e-6, abs=0)
    assert loads.force[2] == pytest.approx(expected.force[2], rel=1e-6, abs=0)


def test_regions_apart_are_bodies_of_their_own(folder):
    alone = section("SURFACE", "s", "REGIONS Exterior Ball", "DISPLACED 5 0 0", mesh="meshes/whole.msh")
    pair, ball = importing(folder, f"{REGIONS}REGION Ball MATERIAL CONST_EPS_3\n{alone}").bodies
    assert (pair.name, ball.name, ball.position, ball.material.epsilon) == ("Up+Down", "Ball", (5, 0, 0), 3)


def test_surfaces_of_several_poses_make_one_geometry(folder):
    halves = [
        section("SURFACE", name, "MESHTAG 1", f"ROTATED {degrees} ABOUT 1 0 0", "REGIONS Exterior In")
        for name, degrees in (("top", 0), ("bottom", 180))
    ]
    scenario = importing(folder, "REGION In MATERIAL CONST_EPS_3\n" + "".join(halves), **KEPT)
    ((_, surface),) = make_plan(scenario).surfaces()
    assert surface.volume == pytest.approx(4 / 3 * 1e-18, rel=1e-12, abs=0)
    with pytest.raises(InputError, match="the window cannot edit 'In'"):
        SettingsForm(scenario)


@pytest.mark.parametrize(
    ("top", "bottom"),
    [
        (["MESHTAG 1"], ["MESHFILE lower.msh"]),
        (["MESHTAG 1", "ROTATED 90 ABOUT 0 1 0"], ["MESHFILE lower.msh", "ROTATED 90 ABOUT 0 1 0"]),
        (["MESHTAG 1", "ROTATED 180 ABOUT 1 0 0"], ["MESHTAG 1"]),
    ],
)
def test_a_sweep_replaces_the_displacement_of_a_body_of_several_meshes(folder, top, bottom):
    write_mesh(folder / "lower.msh", {2: FACES[2]})
    halves = [
        section("SURFACE", "s", *own, "DISPLACED 1 0 3", "REGIONS Exterior In") for own in (top, bottom)
    ]
    text = "REGION In MATERIAL CONST_EPS_3\n" + "".join(halves)
    for sweep, centre in ([], [1, 0, 3]), ({"body": "In", "position": {"z": 5}}, [1, 0, 5]):
        ((_, surface),) = make_plan(importing(folder, text, sweep=sweep, **KEPT)).surfaces()
        np.testing.assert_allclose(surface.centroid * 1e6, centre, atol=1e-12)
        assert surface.volume == pytest.approx(4 / 3 * 1e-18, rel=1e-12, abs=0)


def test_a_surface_that_is_not_between_its_regions_is_refused(folder):
    write_mesh(folder / "core.msh", {7: FACES[1] + FACES[2]}, scale=0.5)

    def coated(*moves, outer="meshes/whole.msh", inner="core.msh"):
        text = "REGION Coat MATERIAL CONST_EPS_3\nREGION Core MATERIAL CONST_EPS_5\n"
        text += section("SURFACE", "outer", "REGIONS Exterior Coat", mesh=outer)
        text += section("SURFACE", "inner", "REGIONS Coat Core", *moves, mesh=inner)
        return make_plan(importing(folder, text, **KEPT))

    volumes = {name: surface.volume * 1e18 for name, surface in coated().surfaces()}
    assert volumes["Coat+Core/Core"] == pytest.approx(4 / 3 / 8)
    with pytest.raises(InputError, match=r"should bound '.*/Coat', which is on neither side"):
        coated("DISPLACED 3 0 0")
    with pytest.raises(InputError, match=r"should bound '.*/Core', which is on neither side"):
        coated(outer="core.msh", inner="meshes/whole.msh")


@pytest.mark.parametrize("text", [OBJECTS, REGIONS])
def test_the_resolved_settings_stand_for_the_import(folder, text):
    scenario = importing(folder, text)
    again = Scenario.model_validate(scenario.resolved())
    assert again.bodies == scenario.bodies
    assert again.materials == scenario.materials


@pytest.mark.parametrize("kind", ["OBJECT", "SURFACE"])
def test_a_conductor_closes_a_region_or_hangs_on_it_or_stands_apart(folder, kind):
    side = ["REGIONS Up"] * (kind == "SURFACE")
    text = "REGION Up MATERIAL CONST_EPS_4\n" + section("SURFACE", "top", "MESHTAG 1", "REGIONS Exterior Up")
    text += section(kind, "lid", "MESHTAG 3", *side) + section("SURFACE", "cup", "MESHTAG 2")
    text += section(kind, "apart", "MESHTAG 3", "DISPLACED 0 0 4")
    joined, apart = importing(folder, text).bodies
    assert selections(joined) == {"Up": {"surfaces": (1, 3)}, "lid": {"sheet": 3}, "cup": {"sheet": 2}}
    assert (joined.name, apart.name, apart.material) == ("Up", "apart", "pec")
    with pytest.raises(InputError, match=r"scuffgeo:1: the surfaces of the REGION 'Up' do not close it"):
        importing(folder, text.replace("MESHTAG 1", "MESHTAG 1\nDISPLACED 0 0 0.1"))


def test_tables_databases_and_conductivity(folder):
    (folder / "data").mkdir()
    (folder / "data/Table.dat").write_text("# w eps mu\n1e13 2 3\n3e13 4 5\n")
    (folder / "data/matprop.dat").write_text("MATERIAL Glass\nMu(w) = w/1e13;\nENDMATERIAL\n")
    names = "FILE_Table.dat", "GLASS", "CONST_EPS_10_SIGMA_2"
    text = "".join(section("OBJECT", n, f"MATERIAL {name}") for n, name in enumerate(names))
    keys = {"import": {"file": "model.scuffgeo", "search": "data"}}
    scenario = importing(folder, text, **keys)
    table, glass, lossy = map(scenario.material_of, scenario.bodies)
    assert (table.medium(2e13).epsilon, table.medium(2e13).mu) == pytest.approx((3, 4))
    assert (glass.medium(2e13).epsilon, glass.medium(2e13).mu) == (1, 2)
    assert lossy.medium(2.99792458e14).epsilon == pytest.approx(10 + 2j)


def test_the_fingerprint_follows_the_file_and_its_table(folder):
    def fingerprint(shift, epsilon):
        (folder / "eps.dat").write_text(f"1e13 2+1i\n3e14 {epsilon}+1i\n")
        text = section(
            "OBJECT", "a", "MATERIAL FILE_eps.dat", f"DISPLACED 0 0 {shift}", mesh="meshes/whole.msh"
        )
        scenario = importing(folder, text, **KEPT)
        return make_plan(scenario).fingerprint

    assert len({fingerprint(0, 3), fingerprint(0, 3), fingerprint(1, 3), fingerprint(0, 4)}) == 3


def test_the_scenario_adds_to_the_file_and_overrides_it(folder):
    text = OBJECTS.replace("METAL", "Gold").replace("Metal", "gold")
    own = {"name": "own", "geometry": "sphere", "material": "gold"}
    scenario = importing(folder, text, bodies=own, sweep={"body": "Far", "position": [0, 0, 8]})
    assert [body.name for body in scenario.steps()[0].bodies] == ["own", "Left", "Right", "Far"]
    assert scenario.check_materials() == ["gold is the material of model.scuffgeo:3, not the built-in one."]
    scenario = importing(folder, text, medium="vacuum", materials={"GOLD": {"epsilon": 9}})
    assert scenario.material_of(scenario.bodies[0]).medium(1e15).epsilon == 9
    assert scenario.host.medium(1e15).epsilon == 1
    assert sum("takes the place" in note for note in scenario.check_materials()) == 2
    with pytest.raises(InputError, match=r"medium: model.scuffgeo:10: .*'missing'"):
        importing(folder, OBJECTS.replace("Unused", "Water"), medium="water")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (OBJECTS, "# two particles", "LATTICE", "1: LATTICE is not supported"),
        (OBJECTS, "meshtag 3", "Surface_Conductivity 1", "23: SURFACE_CONDUCTIVITY is not supported"),
        (OBJECTS, "MATERIAL Metal", "MATERIAL Silver", "17: the material 'Silver' is not defined"),
        (OBJECTS, "MATERIAL Metal", "MATERIAL unused", "10: MATERIAL 'Unused': .*'missing'"),
        (OBJECTS, "+5.32e13", "5.32e13 rad/s", "5: MATERIAL 'METAL': expected an operator"),
        (OBJECTS, "1.77", "EPSOUT", "13: 'const_eps_EPSOUT': 'epsout' is not a number"),
        (OBJECTS, "const_eps_1.77", "PEC", "13: the host medium cannot be a perfect conductor"),
        (OBJECTS, "halves.msh", "lost.msh", "22: no such file: 'lost.msh'"),
        (OBJECTS, "ABOUT 0 0 1", "ABOUT 0 0 0", "18: ROTATED: axis: the axis must not be zero"),
        (OBJECTS, "0 0 -3", "0 -3", "19: DISPLACED: expected DISPLACED x y z"),
        (OBJECTS, "meshtag 3", "INSIDE Lift", "23: no REGION or OBJECT is named 'Lift'; did you mean 'Left'"),
        (OBJECTS, "ENDSURFACE", "", "21: this OBJECT has no ENDOBJECT"),
        (OBJECTS, "Far", "Left", "25: 'Left': duplicate name"),
        (OBJECTS, "# two particles", "\n" * 100_000, " the file is past the limit"),
        (REGIONS, "Up Down", "Up Side", "17: no REGION or OBJECT is named 'Side'"),
        (REGIONS, "Up Down", "Up up", "17: REGIONS takes the two different regions"),
        (REGIONS.replace("Exterior", "Air"), "exterior", "Air", "1: no SURFACE parts the REGION 'Air'"),
    ],
    ids=lambda text: text[:16].strip(),
)
def test_faults_are_refused_by_name_and_line(folder, text, old, new, message):
    with pytest.raises(InputError, match=rf"s.yaml:1: import: model.scuffgeo:{message}"):
        importing(folder, text.replace(old, new))


def test_later_faults_point_at_the_imported_file(folder):
    with pytest.raises(InputError, match=r"^model.scuffgeo:13: the host medium must be lossless"):
        importing(folder, OBJECTS.replace("1.77", "2+1i")).check_materials()
    with pytest.raises(InputError, match=r"^model.scuffgeo:1: 'a': .*9"):
        make_plan(importing(folder, section("OBJECT", "a", "MESHTAG 9")))


VECTORS = st.tuples(*[st.integers(-3, 3)] * 3)


@seeded
@given(st.lists(st.tuples(st.none() | st.integers(-360, 360), VECTORS.filter(any)), max_size=4))
def test_moves_apply_in_the_order_written(folder, moves):
    points, statements = np.array(POINTS, float), []
    for degrees, vector in moves:
        numbers = " ".join(map(str, vector))
        if degrees is None:
            statements.append(f"DISPLACED {numbers}")
            points = points + vector
        else:
            statements.append(f"ROTATED {degrees} ABOUT {numbers}")
            points = Rotation.from_rotvec(
                np.radians(degrees) / np.linalg.norm(vector) * np.array(vector)
            ).apply(points)
    (body,) = importing(folder, section("OBJECT", "a", *statements)).bodies
    np.testing.assert_allclose(POINTS @ body.orientation().T + body.position, points, atol=1e-12)


@pytest.mark.filterwarnings("error")
@settings(seeded, max_examples=150)
@given(st.data())
def test_any_damage_to_a_file_loads_or_is_refused(folder, data):
    text = data.draw(st.sampled_from([OBJECTS, REGIONS, REGIONS.replace("Up Down", "Up")]))
    pieces = st.sampled_from([*sorted({*(OBJECTS + REGIONS).split()}), *"\n ;=#_'/", "PEC", "1e308", "FILE_"])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(pieces) + text[at + data.draw(st.integers(0, 12)) :]
    with contextlib.suppress(InputError):
        scenario = importing(folder, text)
        assert json.dumps(scenario.resolved(), allow_nan=False)
        scenario.check_materials()


def test_the_manuals_example(folder):
    page = (Path(__file__).parents[2] / "docs/scuff.md").read_text("utf-8")
    text = page.split("```text\n")[1].split("```")[0].replace("Sphere.msh", "halves.msh")
    (folder / "spheres.scuffgeo").write_text(text)
    (folder / "s.yaml").write_text(page.split("```yaml\n")[1].split("```")[0])
    assert [body.name for body in load_scenario(folder / "s.yaml").steps()[0].bodies] == ["Lower", "Upper"]
