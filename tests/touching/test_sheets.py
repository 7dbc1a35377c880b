import numpy as np
import pytest
from joints import COARSE, TURN, halves, script, sheet
from scenes import OBLIQUE, UM, C, ball, error, multipoles, scenario, solve, wave

import bemplugin

DISC = {"name": "disc", "geometry": "disc", "material": "pec"}
INTENSITY = 1 / (2 * 376.730313412)
LIGHT = [wave(**OBLIQUE)]


@pytest.mark.parametrize("ka", [0.1, 1e-3])
def test_a_small_disc_has_bouwkamps_cross_section(ka):
    want = 128 / (27 * np.pi) * ka**4 * (1 + 22 * ka**2 / 25) * UM**2 * INTENSITY
    pft = bemplugin.run(scenario(DISC, k=ka)).pft.sel(body="disc").squeeze()
    got = pft.sel(method="lorentz")
    assert abs(got.p_sca_W - want) < min(5e-4 * want, got.p_sca_error_W + 0.4 * ka**4 * want)
    assert error(got.fz_N * C, want) < 5e-4  # it scatters evenly both ways
    assert got.p_abs_W == 0
    assert np.isnan(pft.sel(method="overlap")[["p_abs_W", "p_sca_W", "fz_N", "tx_Nm"]].to_array()).all()


def test_a_sheet_on_a_mirror_is_refused_and_one_on_glass_of_no_contrast_is_alone():
    disc, light = DISC | {"mesh": {"size": 0.7, "degree": 3}}, [wave((0.6, 0, -0.8), (0, 1, 0))]
    with pytest.raises(bemplugin.InputError, match="current would flow"):
        solve(disc, sources=light, substrate={"layers": [{"material": "pec"}]})
    got = solve(disc, sources=light, substrate={"layers": [{"material": {"index": 1.00001}}]}).loads()
    assert error(got.p_ext, solve(disc, sources=light).loads().p_ext) < 1e-3


def test_an_open_surface_must_conduct():
    with pytest.raises(bemplugin.InputError, match="pec"):
        solve(DISC | {"material": {"epsilon": 2}})


HALVES = """
Sphere(1) = {0, 0, 0, 1, 0, Pi / 2}; Sphere(2) = {0, 0, 0, 1, -Pi / 2, 0};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("a") = {1}; Physical Volume("b") = {2};
Physical Surface("skin", 7) = {Abs(Boundary{Volume{1};})};
"""


@pytest.mark.parametrize("k", [1, 0.01])
def test_a_part_wrapped_in_sheets_is_a_conductor(tmp_path, k):
    parts = {"a": {"epsilon": 5 + 2j}, "b": {"epsilon": 3 + 1j}, "skin": sheet(7)}
    body = {
        "name": "x",
        "geometry": script(tmp_path, HALVES),
        "parts": parts,
        "mesh": COARSE,
        "rotation": TURN,
    }
    got, want = solve(body, k=k, sources=LIGHT), solve(*halves("pec", 3 + 1j), k=k, sources=LIGHT)
    assert error(got.loads("x").force, want.loads("a+b").force) < 2e-3
    assert error(got.loads("x/b").p_abs, want.loads("b").p_abs) < 2e-3
    assert abs(got.loads("x/a").p_abs) < 1e-9 * got.loads("x/b").p_abs


WITH_A_BRIM = """
Sphere(1) = {0, 0, 0, 1}; Disk(20) = {0, 0, 0, 1.6};
BooleanDifference(21) = {Surface{20}; Delete;}{Volume{1};};
Physical Volume("ball") = {1}; Physical Surface("brim", 7) = {21};
"""


def test_a_brim_that_no_field_runs_along_changes_nothing(tmp_path):
    """Two waves make the plane z = 0 a node of the tangential E, where a conducting sheet has no current."""
    waves = [wave((0.6, 0, 0.8 * sign), (0, sign, 0)) for sign in (1, -1)]
    light = [{"type": "sum", "of": [{key: each[key] for key in each if key != "name"} for each in waves]}]
    for material in ("pec", {"epsilon": 3 + 1j}):
        parts = {"ball": material, "brim": sheet(7)}
        body = {"name": "x", "geometry": script(tmp_path, WITH_A_BRIM), "parts": parts, "mesh": COARSE}
        want = solve(ball(epsilon=material, size=None), sources=light).loads()
        got = solve(body, sources=light).loads("x")
        assert error(got.p_ext, want.p_ext) < 1e-3
        assert error(got.force, want.force) < 1e-3


def test_current_flows_from_a_conductor_onto_its_brim(tmp_path):
    """With the ball small, the whole is nearly a disc; a ring cut off from it would scatter less."""
    shape = script(tmp_path, WITH_A_BRIM.replace("0, 0, 0, 1}", "0, 0, 0, 0.2}").replace("1.6", "1"))
    mesh = {"size": 0.6, "degree": 3}
    body = {"name": "x", "geometry": shape, "parts": {"ball": "pec", "brim": sheet(7)}, "mesh": mesh}
    assert (
        error(solve(body, k=0.5).loads("x").p_sca, solve(DISC | {"mesh": mesh}, k=0.5).loads().p_sca) < 0.03
    )


def test_a_sheet_beside_a_sphere_balances_their_momentum():
    disc = DISC | {"position": [0, 0.3, 2], "rotation": TURN, "mesh": {"size": 0.7, "degree": 3}}
    solution = solve(ball(size=1.0, degree=3), disc, sources=LIGHT)
    assert not any("self-check" in warning for warning in solution.warnings)
    assert error(solution.optical_theorem(), sum(solution.loads(n).p_ext for n in ("ball", "disc"))) < 1e-4
    stress = solution.loads("ball", method="stress")
    assert error(solution.loads("ball").force, stress.force) < 2e-3
    assert error(stress.force, multipoles(ball(), **OBLIQUE).force[0]) > 0.05
