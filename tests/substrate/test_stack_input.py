"""A substrate on its way in: the keys, the bodies' places and meshes, the sources, and every refusal."""

import numpy as np
import pytest

from bemplugin import InputError, Layer, Scenario, Substrate, limits, load_scenario
from bemplugin.study.cost import estimate_cost
from bemplugin.study.plan import make_plan

GLASS, PEC = {"material": {"index": 1.52}}, {"material": "pec"}
FILM = {"material": "gold", "thickness": 50}
DOWN = {"type": "plane_wave", "direction": [0, 0, -1], "polarization": [0, 1, 0]}
UP = DOWN | {"direction": [0, 0, 1]}
BEAM = {"type": "focused_beam", "polarization": [1, 0, 0], "numerical_aperture": 1.4, "power": 1}
EVANESCENT = {"type": "evanescent_wave", "direction": [1, 0, 0], "decay_direction": [0, 0, 1]}
EVANESCENT |= {"effective_index": 1.4, "polarization": "s"}


def ball(z, **keys):
    body = {"name": "ball", "geometry": "sphere", "scale": 100, "material": {"index": 2}}
    return body | {"position": [0, 0, z], "mesh": {"size": 50}} | keys


def cube(z, **keys):
    return ball(z, name="cube", geometry="rounded_box", parameters={"edge_radius": 0}) | keys


def dipole(z):
    return {"type": "dipole", "position": [500, 0, z], "moment": [0, 0, 1e-30]}


def scenario(*layers, **keys):
    base = {"length_unit": "nm", "medium": "water", "substrate": {"layers": layers}, "bodies": [ball(150)]}
    return Scenario(**base | {"sources": [DOWN], "spectrum": {"wavelength": 800}} | keys)


def planned(*layers, **keys):
    return make_plan(scenario(*layers, **keys))


def domain_of(plan, step=0):
    return plan.batch_of[step].arrangement.domain(plan.scenario, plan.points[0].omega)


def thicknesses(values, layer=0):
    return [{"layer": layer, "thickness": values}]


WATER_FILM = {"material": "water", "thickness": 400}
REFUSED = [
    ([], {}, r"substrate\.layers: give at least one"),
    ([GLASS, GLASS], {}, r"layers\[0\]\.thickness: every layer but the last needs"),
    ([FILM | {"thickness": 0}, GLASS], {}, r"layers\[0\]\.thickness: must be positive"),
    ([FILM], {}, r"layers\[0\]\.thickness: the last layer is a half-space"),
    ([PEC | {"thickness": 5}, GLASS], {}, r"layers\[0\]\.material: only the last layer can be pec"),
    ([{"material": {"epsilon": 2 - 0.1j}}], {}, r"layers\[0\]\.material: a layer cannot have gain"),
    ([{"material": "golf"}], {}, r"layers\[0\]\.material: unknown material"),
    (
        [{"material": "polystyrene"}],
        {"spectrum": {"wavelength": 1100}},
        r"layers\[0\]\.material: .* is known from",
    ),
    ([FILM] * limits.MAX_LAYERS + [GLASS], {}, "layers are past the limit"),
    ([GLASS], {"outputs": {"tmatrix": {"lmax": 2}}}, r"outputs\.tmatrix: .* none with a substrate"),
    (
        [FILM, GLASS],
        {"bodies": [ball(90)]},
        r"'ball' crosses .*host \(water\) and layer 0 \(gold\).* 10 nm below",
    ),
    (
        [FILM, GLASS],
        {"bodies": [ball(-140)]},
        r"layer 0 \(gold\) and layer 1 .* z = -50: it reaches 10 nm above",
    ),
    ([GLASS], {"bodies": [cube(99.99)]}, "'cube' crosses .* 0.01 nm below"),
    ([GLASS], {"sweep": {"body": "ball", "position": {"z": [150, 50]}}}, "crosses .*ball_z_m = 5e-08"),
    (
        [WATER_FILM, GLASS],
        {"bodies": [ball(-150)], "sweep": thicknesses([400, 200])},
        "crosses .*layer0_thickness_m = 2e-07",
    ),
    ([PEC], {"bodies": [ball(-130)]}, r"'ball' lies inside layer 0 \(pec\), 30 nm below"),
    ([PEC], {"bodies": [ball(100, material="pec")]}, "perfect conductor 'ball' touches layer 0"),
    ([GLASS], {"bodies": [cube(100)], "outputs": {"equilibrium": True}}, r"equilibrium\.body: 'cube' rests"),
    ([GLASS], {"bodies": [cube(100)], "outputs": {"stiffness": True}}, "stiffness: 'cube' rests"),
    (
        [GLASS],
        {"bodies": [cube(100), ball(500)], "outputs": {"stiffness": {"bodies": ["ball", "cube"]}}},
        r"bodies\[1\]: 'cube' rests",
    ),
    ([GLASS], {"outputs": {"stiffness": {"step": 30}}}, "under half the narrowest gap, which is 50"),
    ([PEC], {"sources": [UP]}, r"sources\[0\]: .*layer 0 \(pec\), which lets none through"),
    ([{"material": "gold"}], {"sources": [DOWN, UP]}, r"sources\[1\]: .*\(gold\), which absorbs"),
    ([GLASS], {"sources": [DOWN | {"direction": [1, 0, 0]}]}, "runs along the substrate"),
    ([GLASS], {"sources": [BEAM | {"direction": [0, 0, -1]}]}, "numerical_aperture 1.4 must be below"),
    ([GLASS], {"sources": [EVANESCENT]}, "past the critical angle"),
    ([GLASS], {"sources": [{"type": "sum", "of": [UP, EVANESCENT]}]}, r"of\[1\]: an evanescent_wave"),
    ([GLASS], {"sources": [lambda points, medium: (points, points)]}, "a sum of plane waves"),
    ([FILM, GLASS], {"sources": [dipole(-20)]}, r"lies in layer 0 \(gold\)"),
    ([PEC], {"sources": [dipole(-20)]}, r"lies in layer 0 \(pec\)"),
    ([FILM, GLASS], {"sources": [dipole(-50)]}, "lies on the interface between layer 0"),
    (
        [FILM, GLASS],
        {"sources": [dipole(-60)], "sweep": thicknesses([50, 70])},
        "lies in layer 0 .*in the sweep",
    ),
    ([FILM, GLASS], {"sweep": thicknesses([10, 0])}, r"sweep\[0\]\.thickness: must be positive"),
    ([FILM, GLASS], {"sweep": thicknesses(10, 1)}, "layer 1 is a half-space"),
    ([FILM, GLASS], {"sweep": thicknesses(10, -1)}, "layer -1 does not exist"),
    ([GLASS], {"sweep": thicknesses(10)}, "no film to sweep"),
    ([FILM, GLASS], {"sweep": thicknesses(10) * 2}, "already sweeps thickness"),
    ([FILM, GLASS], {"sweep": {"body": "ball", "thickness": 5}}, "a body is swept by"),
    ([GLASS], {"bodies": None}, r"write \[\]"),
    ([GLASS], {"bodies": [], "outputs": {"equilibrium": True}}, "equilibrium: this output needs a body"),
]


@pytest.mark.parametrize(("layers", "keys", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refused_before_any_solve(layers, keys, message):
    with pytest.raises(InputError, match=message):
        planned(*layers, **keys)


def test_the_models_make_the_stack():
    substrate = Substrate(layers=[Layer(material="water", thickness=20), Layer(**FILM), Layer(**PEC)])
    plan = planned(substrate=substrate)
    domain = domain_of(plan)
    assert plan.batches[0].arrangement.levels == pytest.approx([0, -20e-9, -70e-9], abs=1e-20)
    assert domain.stack.levels == pytest.approx([0, -20e-9, -70e-9], abs=1e-20)
    assert domain.stack.media[0] is domain.stack.media[1] is domain.host
    assert domain.stack.media[2].epsilon.real < -20
    assert domain.stack.media[3] is None


def test_without_a_substrate_there_is_no_trace_of_one():
    plan = planned(substrate=None)
    assert "substrate" not in plan.scenario.resolved()
    assert domain_of(plan).stack is None
    assert plan.batches[0].arrangement.levels.size == 0


def test_a_layers_file_counts_in_the_fingerprint(tmp_path):
    found = set()
    for index in 1.5, 1.6:
        (tmp_path / "n.csv").write_text(f"wavelength (nm),n,k\n700,{index},0\n900,{index},0\n")
        found.add(planned({"material": {"file": tmp_path / "n.csv"}}).fingerprint)
    assert len(found) == 2


def test_a_negligible_loss_is_kept_only_in_an_empty_film():
    guide, glass = {"material": {"index": 2 + 1e-5j}, "thickness": 400}, {"material": {"index": 1.5 + 1e-6j}}
    plan = planned(guide, glass, sources=[UP])
    assert [medium.lossless for medium in domain_of(plan).stack.media] == [True, False, True]
    assert any("layer is left out" in warning for warning in plan.warnings)
    for keys in {"bodies": [ball(-200)]}, {"sources": [dipole(-200)]}:
        assert domain_of(planned(guide, glass, **keys)).stack.media[1].lossless


def test_a_beam_from_below_is_checked_in_the_glass():
    assert (
        planned(GLASS, sources=[BEAM | {"direction": [0, 0, 1]}]).batches[0].sources[0].numerical_aperture
        == 1.4
    )


def test_a_cavity_holds_the_medium_of_its_layer(tmp_path):
    (tmp_path / "shell.geo").write_text(
        'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 0.6};\n'
        "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n"
    )
    domain = domain_of(planned(GLASS, bodies=[ball(-200, geometry=tmp_path / "shell.geo")]))
    assert domain.interfaces[1].inside is domain.stack.media[1]


TURNED = {"rotation": {"axis": "x", "degrees": 90}}


@pytest.mark.parametrize(
    ("body", "resting"),
    [
        (ball(100), False),
        (ball(100, rotation={"axis": [1, 2, 0], "degrees": 40}), False),
        (ball(-100, mesh={}), False),
        (ball(300, geometry="capped_rod"), False),
        (ball(100, geometry="capped_rod", **TURNED), True),
        (ball(100, geometry="torus"), True),
        (cube(100), True),
        (cube(-100), True),
        (cube(100 * 2**0.5, rotation={"axis": "x", "degrees": 45}), True),
        (cube(100 * 3**0.5, rotation={"axis": [1, -1, 0], "degrees": np.degrees(np.arctan(2**0.5))}), False),
    ],
)
def test_contact_at_a_point_or_resting(body, resting):
    plan = planned(GLASS, bodies=[body])
    assert [gap for *_, gap in plan.summary().gaps] == [0]
    assert domain_of(plan).interfaces[0].resting == resting


def test_a_resting_body_is_left_out_of_the_default_stiffness():
    plan = planned(GLASS, bodies=[cube(100), ball(500)], outputs={"stiffness": {"step": 1}})
    assert plan.scenario.outputs.stiffness.bodies == ("ball",)


@pytest.mark.parametrize(
    ("body", "layer", "warned"),
    [
        ("gold", "gold", True),
        ("gold", {"index": 3.5}, True),
        ("gold", "silica", False),
        ("silica", "gold", False),
    ],
)
def test_a_metal_in_point_contact_is_warned_of(body, layer, warned):
    plan = planned({"material": layer}, bodies=[ball(100, material=body)])
    assert any("no limit" in warning for warning in plan.warnings) == warned


def test_automatic_meshes_refine_toward_a_plane_as_its_contrast_asks():
    def surface(*layers, **keys):
        return domain_of(planned(*layers, bodies=[ball(101, mesh={})], **keys)).interfaces[0].shape

    free, matched = surface(substrate=None), surface({"material": "water"})
    glass, mirror, spaced = surface(GLASS), surface(PEC), surface(WATER_FILM | {"thickness": 1}, PEC)
    assert len(free) == len(matched) < len(glass) < len(mirror)
    assert len(spaced) > len(glass)
    assert mirror.nodes[mirror.panel_sizes.argmin(), :, 2].max() < -90e-9


def test_a_buried_body_is_meshed_for_its_own_layer():
    def unknowns(z):
        return planned({"material": {"index": 4}}, bodies=[ball(z, scale=300, mesh={})]).summary().unknowns

    assert unknowns(-2000) > unknowns(2000)


def test_the_lowest_step_leads_a_sweep_of_height():
    sweep = {"body": "ball", "position": [[400, 0, z] for z in (300, 110, 200)]}
    plan = planned(GLASS, bodies=[cube(100), ball(500)], sweep=sweep)
    [pilot] = plan.pilots.values()
    assert pilot.steps == [1]
    assert pilot.arrangement.narrowest_gap == pytest.approx(10e-9, rel=1e-2)


def test_a_sweep_of_thickness_keeps_the_meshes():
    plan = planned(WATER_FILM, FILM, GLASS, bodies=[ball(110, mesh={})], sweep=thicknesses([5, 20, 80]))
    assert [point.values["layer0_thickness_m"] * 1e9 for point in plan.points] == pytest.approx([5, 20, 80])
    domains = [domain_of(plan, step) for step in range(3)]
    assert np.array([domain.stack.thicknesses for domain in domains]) * 1e9 == pytest.approx(
        np.array([[5, 50], [20, 50], [80, 50]])
    )
    assert len({id(domain.interfaces[0].space) for domain in domains}) == 1


@pytest.mark.parametrize("keys", [{}, {"substrate": None}])
def test_a_plan_with_no_bodies(keys):
    plan = planned(GLASS, bodies=[], sources=[dipole(50)], **keys)
    assert plan.summary().unknowns == 0
    assert estimate_cost(plan).disk.total() < 1e6


def test_the_shipped_bowtie_rests_and_its_bead_does_not():
    assert make_plan(load_scenario("bowtie_bead")).summary().resting == ["left", "right"]
