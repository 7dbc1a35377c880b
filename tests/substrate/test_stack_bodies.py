"""Bodies on, over and in a stack, against multipoles with Sommerfeld integrals and against identities."""

import numpy as np
import pytest
from scenes import OBLIQUE, UM, ball, error, scenario, solve, uneven_ball, wave
from stack_reference import CASES, complexes, of_reference, stack

import bemplugin
from bemplugin.solver.currents import Currents

DOWNWARD = {"direction": [0.48, 0.6, -0.64], "polarization": [0.8 - 0.36j, 0.8j, 0.6 + 0.48j]}
FIXED = {"size": 0.9, "degree": 3}


def all_loads(solution, body=None, **keys):
    loads = solution.loads(body, **keys)
    return loads.p_abs, loads.p_sca, loads.force, loads.torque


def agree(got, want, limit):
    """Torque is judged against the force times 1 µm."""
    scales = None, None, None, np.linalg.norm(want[2]) * UM
    return all(not error(*each) > limit for each in zip(got, want, scales, strict=True) if np.any(each[1]))


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["bodies"]])
def test_spheres_over_a_stack_are_within_their_errors(name):
    case, setting = of_reference(name, outputs={"views": False})
    results = bemplugin.run(setting)
    pft = results.pft.isel(point=0, source=0)
    assert not any("self-check" in warning for warning in results.warnings)
    for body in case["bodies"]:
        row, overlap = (pft.sel(body=body["name"], method=method) for method in ("lorentz", "overlap"))
        force, torque = ([row[name.format(a)] for a in "xyz"] for name in ("f{}_N", "t{}_Nm"))
        assert (
            np.linalg.norm(np.subtract(force, body["force"]))
            < 3 * row.force_error_N
            < 3e-3 * np.linalg.norm(force)
        )
        assert np.linalg.norm(np.subtract(torque, body["torque"])) < 3 * row.torque_error_Nm
        assert abs(row.p_abs_W - body["p_abs"]) <= 3 * row.p_abs_error_W
        assert error([overlap[f"f{a}_N"] for a in "xyz"], body["force"]) < 0.03
    assert error(pft.sel(body="total", method="lorentz").p_sca_W, case["total"]["p_sca"]) < 1e-3


def test_fields_and_far_fields_on_both_sides_of_a_gold_film():
    case = CASES["bead-kretschmann"]
    outputs = {
        "fields": {"points": [sample["point"] for sample in case["fields"]]},
        "far_field": {"directions": [[sample["theta"], sample["phi"]] for sample in case["far_field"]]},
    }
    results = bemplugin.run(of_reference("bead-kretschmann", outputs=outputs, tolerance=1e-4)[1])
    fields = results.fields.squeeze()
    E = np.column_stack([fields[f"e{a}_re_V_m"] + 1j * fields[f"e{a}_im_V_m"] for a in "xyz"])
    assert max(map(error, E, complexes([sample["e"] for sample in case["fields"]]))) < 2e-3
    dcs = results.far_field.dcs_m2_sr.values.ravel() / UM**2
    assert dcs == pytest.approx([sample["dcs"] for sample in case["far_field"]], rel=1e-3)


def test_a_dipole_over_a_bare_film():
    case, setting = of_reference("dipole-bare-film")
    assert bemplugin.run(setting).dipoles.purcell.item() == pytest.approx(case["purcell"], rel=1e-5)


BEAM = {
    "type": "focused_beam",
    "direction": [0, 0, 1],
    "polarization": [1, 1j, 0],
    "numerical_aperture": 0.9,
    "power": 1,
}
MATCHED = stack((1, 0.5), (1, 2.6), 1)


@pytest.mark.parametrize("height", [1.2, -1.7, -4.5])
@pytest.mark.parametrize("source", [BEAM, wave(**DOWNWARD)])
def test_a_matched_stack_is_free_space(height, source):
    body = uneven_ball(epsilon=3 + 1j, position=[0.3, 0, height], **FIXED)
    free, layered = (solve(body, sources=[source], **keys) for keys in ({}, {"substrate": MATCHED}))
    assert agree(all_loads(layered), all_loads(free), 1e-4)
    points, directions = (
        [[1, 2, 3], [1.5, 1, -0.2], [0, 2, -2], [1, 1, -6]],
        [[1, 2, 3], [1, 0, -1], [1, 0, 0]],
    )
    assert error(layered.fields(points), free.fields(points)) < 1e-4
    assert error(layered.far_field(directions), free.far_field(directions)) < 1e-4


def test_bodies_in_different_layers_of_a_matched_stack_bind_as_in_free_space():
    bodies = [
        uneven_ball("a", 0.8, 4 + 1j, position=[0, 0, 0.9], mirror="x", **FIXED),
        uneven_ball("b", 1.0, 6, position=[0.5, 0.3, -1.6], rotation={"axis": "y", "degrees": 40}, **FIXED),
    ]
    free, layered = (
        solve(*bodies, sources=[wave(**OBLIQUE)], **keys) for keys in ({}, {"substrate": MATCHED})
    )
    assert all(agree(all_loads(layered, name), all_loads(free, name), 3e-4) for name in "ab")


@pytest.mark.parametrize(("k", "epsilon"), [(1, -8 + 1j), (1, "pec"), (1e-2, 4), (1e-3, 4 + 1j)])
def test_a_mirror_is_the_image_pair(k, epsilon):
    keys = {"epsilon": epsilon, "rotation": {"axis": [1, 2, 0], "degrees": 30}, **FIXED}
    body = uneven_ball("a", position=[0, 0, 1.3], **keys)
    keys["rotation"] = {"axis": [1, 2, 0], "degrees": -30}
    image = uneven_ball("b", position=[0, 0, -1.3], mirror="z", **keys)
    back = wave(
        np.multiply(DOWNWARD["direction"], [1, 1, -1]), np.multiply(DOWNWARD["polarization"], [-1, -1, 1])
    )
    pair = solve(body, image, k=k, sources=[{"type": "sum", "of": [wave(**DOWNWARD), back]}])
    mirrored = solve(body, k=k, sources=[wave(**DOWNWARD)], substrate=stack("pec"))
    p_abs, _, force, torque = all_loads(pair, "a")
    p_sca = (pair.loads("a").p_sca + pair.loads("b").p_sca) / 2
    assert agree(all_loads(mirrored), (p_abs, p_sca, force, torque), 2e-4)


@pytest.mark.parametrize("height", [1.1, -1.5])
def test_splitting_a_layer_changes_nothing(height):
    body = uneven_ball(epsilon=6 + 1j, position=[0, 0, height], **FIXED)
    whole = stack((-10 + 1j, 0.2), (2, 3), 3)
    split = stack((-10 + 1j, 0.05), (-10 + 1j, 0.15), (2, 2.6), (2, 0.4), (3, 1), 3)
    first, second = (solve(body, sources=[wave(**OBLIQUE)], substrate=each) for each in (whole, split))
    assert agree(all_loads(second), all_loads(first), 1e-4)


@pytest.mark.parametrize("height", [1.2, -1.4, -4])
def test_a_lossless_stack_that_guides_nothing_passes_all_the_power_on(height):
    dipole = {"type": "dipole", "position": [1.4, 0.5, height], "moment": [1e-30, 0, 2e-30j]}
    keys = {"substrate": stack((1.6, 2.8), 2.3), "outputs": {"views": False}}
    results = bemplugin.run(
        scenario(uneven_ball(epsilon=4 + 1j, position=[0, 0, height]), sources=[dipole], **keys)
    )
    row, absorbed = results.dipoles.squeeze(), results.pft.p_abs_W.sel(body="total", method="lorentz").item()
    assert error(row.p_radiated_W + absorbed, row.p_total_W) < 1e-4


def test_the_stress_tensor_agrees_over_a_gold_film():
    solution = bemplugin.solve(of_reference("circular-over-gold", tolerance=1e-4)[1])
    assert agree(all_loads(solution, method="stress"), all_loads(solution), 1e-3)


def test_a_bead_in_contact_feels_the_limit_of_a_small_gap():
    def force(gap):
        body = uneven_ball(epsilon=2.5, position=[0, 0, 1 + gap])
        return solve(body, sources=[wave(**DOWNWARD)], substrate=stack(2.3)).loads().force

    touching, near, farther = map(force, (0, 0.004, 0.008))
    assert error(2 * near - farther, touching) < 2e-3


def test_a_hemisphere_on_a_mirror_is_half_of_a_sphere(tmp_path):
    (tmp_path / "dome.geo").write_text('SetFactory("OpenCASCADE");\nSphere(1) = {0, 0, 0, 1, 0, Pi/2};\n')
    dome = {"name": "dome", "geometry": tmp_path / "dome.geo", "material": {"epsilon": 4 + 1j}}
    loads = solve(dome, sources=[wave([0, 0, -1])], substrate=stack("pec")).loads()
    standing = {"type": "sum", "of": [wave([0, 0, -1]), wave([0, 0, 1], [-1, 0, 0])]}
    whole = solve(ball(epsilon=4 + 1j, size=None), sources=[standing]).loads()
    assert error([loads.p_abs, loads.p_sca], [whole.p_abs / 2, whole.p_sca / 2]) < 1e-3
    assert np.isnan(loads.force).all()


def test_a_body_in_a_lossy_layer_has_its_absorbed_power_and_no_force():
    body = uneven_ball(epsilon=4 + 1j, position=[0, 0, -1.5], **FIXED)
    clear, lossy, lossier = (
        solve(body, sources=[wave(**DOWNWARD)], substrate=stack((2 + loss, 3), 2)).loads()
        for loss in (0, 4e-3j, 8e-3j)
    )
    assert error(2 * lossy.p_abs - lossier.p_abs, clear.p_abs) < 1e-4 < error(lossy.p_abs, clear.p_abs)
    assert np.isnan(lossy.force).all()


def test_a_fault_in_the_echo_fails_a_self_check(monkeypatch):
    sound = Currents.echoed
    monkeypatch.setattr(Currents, "echoed", lambda *arguments: 2 * sound(*arguments))
    warnings = bemplugin.solve(of_reference("circular-over-gold")[1]).warnings
    assert any("the work of the substrate's field misses" in warning for warning in warnings)


def test_a_beam_that_runs_partly_along_the_substrate_is_refused_before_any_solve():
    with pytest.raises(bemplugin.InputError, match=r"sources\[0\].*runs along the substrate"):
        solve(
            ball(position=[0, 0, 2]),
            sources=[BEAM | {"direction": [0, 1, -1], "polarization": [1, 0, 0]}],
            substrate=stack(2),
        )


def test_a_bead_in_contact_has_no_stiffness():
    with pytest.raises(bemplugin.InputError, match="cannot move freely"):
        solve(ball(position=[0, 0, 1]), substrate=stack(2), outputs={"stiffness": True})


def test_the_stiffness_over_a_mirror_is_the_slope_of_the_force():
    def run(height, **outputs):
        body = uneven_ball(epsilon=4 + 1j, position=[0, 0, height], **FIXED)
        return bemplugin.run(
            scenario(body, sources=[wave(**DOWNWARD)], substrate=stack("pec"), outputs=outputs)
        )

    below, above = (
        run(1.5 + step).pft.fz_N.sel(body="ball", method="lorentz").item() for step in (-0.02, 0.02)
    )
    stiffness = run(1.5, stiffness=True).stiffness.value.sel(load="fz", motion="z").item()
    assert error(stiffness, (below - above) / (0.04 * UM)) < 3e-3


def test_the_many_body_path_equals_the_dense_one():
    bodies = [
        ball(f"b{n}", size=0.9, degree=2, position=[4 * (n % 3), 4.3 * (n // 3), 1.2 + 0.3 * (n % 2)])
        for n in range(6)
    ]
    keys = {"sources": [wave(**DOWNWARD)], "substrate": stack((-10 + 1j, 0.3), 2.3)}
    fast, dense = (solve(*bodies, solver={"method": method}, **keys) for method in ("iterative", "dense"))
    assert (fast._currents.system.strategy.levels >= 0).any()
    assert all(agree(all_loads(fast, f"b{n}"), all_loads(dense, f"b{n}"), 3e-4) for n in range(6))


def test_a_field_point_too_far_over_a_substrate_is_refused():
    solution = solve(ball(position=[0, 0, 2], size=0.9), substrate=stack(2))
    assert np.isfinite(solution.far_field([0, 0, 1])).all()
    with pytest.raises(bemplugin.InputError, match="wavelengths from its source, past the limit"):
        solution.fields([1e5, 0, 1])


def test_a_film_with_too_many_modes_is_refused():
    with pytest.raises(bemplugin.InputError, match="make that layer the last"):
        solve(ball(position=[0, 0, 2], size=0.9), substrate=stack((2.3, 1e5), 1))


@pytest.mark.parametrize("layers", [("pec",), ((1 + 1e-7, 1e-7), "pec")])
def test_what_a_small_body_at_a_mirrors_node_scatters_is_within_its_error(layers):
    """Its own field and its image's all but cancel. A film that could guide light rules out the far field."""
    body, keys = (
        uneven_ball("a", epsilon=4, position=[0, 0, 1.3], **FIXED),
        {"k": 0.03, "outputs": {"views": False}},
    )
    standing = {"type": "sum", "of": [wave([0, 0, -1]), wave([0, 0, 1], [-1, 0, 0])]}
    pair = solve(
        body, body | {"name": "b", "position": [0, 0, -1.3], "mirror": "z"}, sources=[standing], **keys
    )
    expected = (pair.loads("a").p_sca + pair.loads("b").p_sca) / 2
    results = bemplugin.run(scenario(body, sources=[wave([0, 0, -1])], substrate=stack(*layers), **keys))
    row = results.pft.sel(body="a", method="lorentz").squeeze()
    assert abs(row.p_sca_W - expected) < row.p_sca_only_error_W
    assert len(layers) > 1 or error(row.p_sca_W, expected) < 2e-3
    assert not any("self-check" in warning for warning in results.warnings)


def purcell(height, *layers):
    dipole = {"type": "dipole", "position": [0, 0, height], "moment": [1e-30, 0, 0]}
    return bemplugin.run(scenario(sources=[dipole], substrate=stack(*layers))).dipoles.purcell.item()


def test_a_mirror_quenches_a_dipole_as_the_square_of_its_height():
    assert purcell(1e-3, "pec") == pytest.approx(4e-6 / 5, rel=1e-4)
    assert purcell(1e-2, (1 + 1e-7, 1e-7), "pec") == pytest.approx(4e-4 / 5, rel=5e-3)


def test_a_lossless_metal_absorbs_no_near_field():
    assert purcell(3e-4, -10) == pytest.approx(purcell(3e-3, -10), rel=1e-2)
