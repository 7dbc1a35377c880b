"""Scenario files: as people save and type them, and what is said about bad ones."""

import json
import pickle

import jsonschema
import pytest
import yaml
from scenario_samples import EXTRAS, TEXT

from bemplugin import InputError, limits, load_scenario, shipped
from bemplugin.scenario.schema import SCHEMA_FILE, json_schema


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml")

    return load


def test_values_are_read_as_typed(load):
    scenario = load(TEXT)
    assert scenario.metres == 1e-6
    assert scenario.bodies[0].parameters == {"radius": 0.1}
    assert scenario.materials["metal"].drude.omega_p == 1.37e16
    assert scenario.material_of(scenario.bodies[1]).medium(1e15).epsilon == 4 + 1j
    assert scenario.host.label == "water"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "  \n\n"),
        ("  ", "\xa0\xa0"),
        ("um\n", "µm\n"),
        ("um\n", "μm\n"),
        ("um\n", "Microns\n"),
        ("length_unit: um", "---\nLength-Unit: UM"),
        ("sphere", "Sphere"),
        ("radius", "Radius"),
        ("plane_wave", "PLANE_WAVE"),
        ("polarization", "polarisation"),
        ("4+1i", "4 + 1j"),
        ("4+1i", '"(4.0+1.0J)"'),
        ("[0.8]", "8e-1"),
        ("[0.8]", "{from: 0.8, to: 0.8, count: 1}"),
        ("  - {name: x", "  {name: x"),
        ("axis: [0, 0, 1]", "axis: Z"),
        ("material: metal", "material: METAL"),
        ("spectrum:", "sweep:\noutputs:\ntolerance: null\nspectrum:"),
    ],
)
def test_other_spellings_mean_the_same(load, old, new):
    def meaning(scenario):
        bodies = [(b.model_dump(exclude={"material"}), scenario.material_of(b)) for b in scenario.bodies]
        return (
            bodies,
            scenario.sources,
            scenario.outputs,
            list(scenario.spectrum.omegas(scenario.length_unit)),
        )

    assert old in TEXT
    assert meaning(load(TEXT.replace(old, new))) == meaning(load(TEXT))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(load, encoding):
    assert load(TEXT.replace(": um", ": µm"), encoding) == load(TEXT)


@pytest.mark.parametrize("name", ["010", "no", "1e3", "null", "Upper", "1.10", "2024-01-02", "Ångström 🙂"])
def test_names_stay_as_typed_in_yaml_and_json(load, name):
    scenario = load(
        TEXT.replace("name: b", f"name: {name}") + f"outputs: {{stiffness: {{bodies: [{name}]}}}}"
    )
    assert scenario.bodies[1].name == name
    assert load(json.dumps(scenario.resolved(), indent="\t")) == scenario


def test_resolved_scenario_loads_as_itself(load):
    scenario = load(TEXT + EXTRAS)
    assert load(json.dumps(scenario.resolved())) == scenario


def test_anchors_and_merge_keys(load):
    text = TEXT.replace("  - name: a", "  - &a\n    name: a")
    copy = load(text.replace("sources:", "  - {<<: *a, name: c, position: [5, 0, 0]}\nsources:")).bodies[2]
    assert (copy.name, copy.parameters, copy.position) == ("c", {"radius": 0.1}, (5, 0, 0))


@pytest.mark.parametrize(
    ("typed", "meant"), [("1", 1), ('"1"', "1"), ("Core", "Core"), ("{Tag: 7}", {"tag": 7})]
)
def test_select(load, typed, meant):
    assert load(TEXT.replace("name: b", f"name: b\n    select: {typed}")).bodies[1].select == meant


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("position:", "postion:", r"14: bodies\[1\].postion: unknown key .*did you mean 'position'"),
        ("size: 0.02", "size: -1", r"10: bodies\[0\].mesh.size: must be positive"),
        ("mesh: {size: 0.02}", "MESH: {Size: 0}", r"10: bodies\[0\].mesh.size: must be positive"),
        ("size: 0.02", "size: 1, keep: true", "10: .*takes no size"),
        ("radius: 0.1", "radius: .nan", r"8: bodies\[0\].parameters.radius: .*not a finite number"),
        ("radius: 0.1", "radius: true", "8: .*not a number"),
        ("radius: 0.1", "radius: 0,1", "8: .*decimals with a point"),
        ("radius: 0.1", "radius:0.1", "8: .*space after the colon"),
        ("[0.8]", "0,8", "19: .*decimals with a point"),
        ("[0.8]", "800 nm", "19: .*leave out the unit"),
        ("[0.8]", "\n    - 0.8\n    - 0", r"21: spectrum.wavelength\[1\]: must be positive"),
        ("[0.8]", "[]", "19: .*at least one"),
        ("[0.8]", "{from: -1, to: 1, count: 3}", "19: spectrum.wavelength.from: must be positive"),
        ("[0.8]", "{from: 1, to: 2, count: 1e12}", "18: spectrum: .*past the limit"),
        ("[0.8]", "1\n  energy: 2", "20: .*cannot be combined"),
        ("[0, 0, 2]", "[0, 2]", "14: .*expected 3 numbers"),
        ("axis: [0, 0, 1]", "axis: [0, 0, 0]", "15: .*must not be zero"),
        ("medium: water", "medium: water\nmedium: air", "3: duplicate key 'medium', first on line 2"),
        ("medium: water", "medium: water\nMedium: air", "3: .*duplicate key"),
        ("medium: water", "medium: pec", "2: .*cannot be a perfect conductor"),
        ("medium: water", "medium: 1.33", "2: medium: .*{epsilon: 1.33} or {index: 1.33}"),
        ("material: metal", "material: metl", r"9: bodies\[0\].material: .*did you mean 'metal'"),
        ("material: metal", "material: {file: gone.yml}", "9: .*no such file"),
        ("    material: metal\n", "", r"6: bodies\[0\].material: this key is required"),
        ("geometry: sphere", "geometry: spere", "7: .*did you mean 'sphere'"),
        ("geometry: sphere", "geometry: [1]", "7: .*a file's path"),
        ("name: b", "name: a", r"11: bodies\[1\].name: duplicate name"),
        ("name: b", "name: total", "11: .*reserved"),
        ("length_unit: um\n", "", "1: length_unit: this key is required"),
        ("length_unit: um", "length_unit: inch", "1: .*one of m, mm, um, nm"),
        ("[1, 1i, 0]", "[0, 0, 1]", r"17: sources\[0\].polarization"),
        ("  wavelength", "\twavelength", "19: .*spaces, not tabs"),
        ("[0, 0, 2]", "[0, 0, 2", "15: not valid YAML.*from line 14"),
        ("medium: water", "medium: !!python/name:os.getcwd x", "2: .*tag"),
        ("medium: water", "medium: wa\x07ter", "2: .*control character"),
        ("medium: water", "medium: &m [*m]", "2: .*no finished anchor"),
        ("medium: water", "medium: " + "[" * 100_000, "2: .*nested deeper"),
        ("spectrum:", "---\nspectrum:", "19: a second YAML document"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_give_the_line_the_key_and_the_cause(load, old, new, message):
    assert old in TEXT
    with pytest.raises(InputError, match=f"s.yaml:{message}"):
        load(TEXT.replace(old, new, 1))


def test_aliases_cannot_expand_past_the_limits(load):
    wide = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    deep = "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60))
    for text, cause in (wide, "aliases expanded"), (deep, "nested deeper"):
        with pytest.raises(InputError, match=cause):
            load("a0: &a0 [1]\n" + text)


def test_limits_on_size_and_bodies(load, monkeypatch):
    with pytest.raises(InputError, match="larger than the limit"):
        load(TEXT + "#" * limits.MAX_SCENARIO_BYTES)
    monkeypatch.setattr(limits, "MAX_BODIES", 1)
    with pytest.raises(InputError, match="5: bodies: 2 bodies are past the limit"):
        load(TEXT)


def test_paths_start_beside_the_scenario_and_tables_travel_with_it(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/film.csv").write_text("wl,n\n0.7,2\n0.9,4")
    (tmp_path / "shape.stl").touch()
    text = TEXT.replace("{epsilon: 4+1i}", r"{file: data\film.csv}").replace("sphere", "shape.stl")
    pickled = pickle.dumps(load(text))
    (tmp_path / "data/film.csv").unlink()
    scenario = pickle.loads(pickled).replace(tolerance=0.1)
    assert scenario.bodies[0].geometry == tmp_path / "shape.stl"
    (omega,) = scenario.spectrum.omegas("um")
    assert scenario.material_of(scenario.bodies[1]).medium(omega).index == pytest.approx(3)


def test_materials_are_checked_over_the_whole_spectrum_at_their_line(load):
    text = TEXT.replace("[0.8]", "[0.8, 1.064, 0.9]")
    with pytest.raises(
        InputError, match=r":13: bodies\[1\].material: polystyrene .*1052 nm.*extrapolate: true"
    ):
        load(text.replace("{epsilon: 4+1i}", "polystyrene")).check_materials()
    with pytest.raises(InputError, match=r":2: medium: .*lossy"):
        load(text.replace("water", "{index: 1.33+0.01i}")).check_materials()
    text = text.replace("water", "{index: 1.33+5e-6i}")
    notes = load(
        text.replace("{epsilon: 4+1i}", "{builtin: polystyrene, extrapolate: yes}")
    ).check_materials()
    assert [("extrapolated" in note, "negligible" in note) for note in notes] == [
        (True, False),
        (False, True),
    ]
    assert load(TEXT).check_materials() == []


def test_blame_names_the_nearest_key_once(load):
    scenario = load(TEXT)
    message = r"^[^ ]*s.yaml:11: bodies\[1\].mesh.size: too fine$"
    with (
        pytest.raises(InputError, match=message),
        scenario.blame("bodies"),
        scenario.blame("bodies", 1, "mesh", "size"),
    ):
        raise InputError("too fine")


def test_a_missing_scenario_is_named():
    for typed, cause in ("nothing_like_it", "no file or shipped scenario"), ("gone.yaml", "no such file"):
        with pytest.raises(InputError, match=cause):
            load_scenario(typed)


def test_the_shipped_schema_is_current():
    assert json.loads(SCHEMA_FILE.read_text("utf-8")) == json_schema(), (
        "run python -m bemplugin.scenario.schema"
    )


def test_the_schema_accepts_good_scenarios_and_not_bad_ones():
    validator = jsonschema.Draft202012Validator(json_schema())
    validator.check_schema(validator.schema)
    for text in TEXT + EXTRAS, *(path.read_text("utf-8") for path in shipped.scenarios().values()):
        validator.validate(yaml.safe_load(text))
    for old, new in ("position:", "postion:"), ("size: 0.02", "size: -1"), ("plane_wave", "wave"):
        assert not validator.is_valid(yaml.safe_load(TEXT.replace(old, new)))


@pytest.mark.parametrize("name", shipped.scenarios())
def test_shipped_scenarios_load_by_name(name):
    assert load_scenario(name) == load_scenario(shipped.scenarios()[name])
