import re

import numpy as np
import pytest
from joints import half, halves, janus
from scenes import OBLIQUE, UM, ball, error, multipoles, scenario, solve, wave

import bemplugin
from bemplugin.study.plan import make_plan

QUICK = {"mesh": {"size": 1.0, "degree": 2}, "rotation": None}


def lorentz(results, body):
    return results.pft.sel(method="lorentz", body=body).squeeze()


def test_rows_and_files_of_a_group(tmp_path):
    outputs = {"stiffness": {"bodies": ["b"]}, "moments": True, "tmatrix": {"lmax": 2}}
    results = bemplugin.run(scenario(*halves(2, 3 + 1j, **QUICK), outputs=outputs), tmp_path)
    assert results.pft.body.values.tolist() == ["a+b", "a", "b", "total"]
    assert results.stiffness.body.values.tolist() == ["a+b"]
    assert lorentz(results, "total").p_abs_W == lorentz(results, "b").p_abs_W > 0
    assert lorentz(results, "b").p_abs_error_W > 0
    assert "a+b" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("swept", ["a", "a+b"])
def test_a_sweep_turns_a_group_as_one(swept):
    turn = {"axis": "y", "degrees": 50}
    sweep = [{"body": swept, "rotation": {"axis": "y", "degrees": [0, 50]}}]
    results = bemplugin.run(scenario(*halves(2, 3 + 1j, **QUICK), sweep=sweep))
    want = solve(*halves(2, 3 + 1j, **QUICK | {"rotation": turn})).loads("a+b")
    assert error(lorentz(results, "a+b").ty_Nm[1], want.torque[1]) < 1e-6
    assert any("moves all of" in warning for warning in results.warnings) == (swept == "a")


def test_a_sweep_that_only_parts_them_leaves_them_two_bodies():
    plan = make_plan(scenario(*halves(2, 3, **QUICK), sweep=[{"body": "a", "position": {"z": [0.5, 1]}}]))
    assert [body["name"] for body in plan.summary().bodies] == ["a", "b"]
    assert any("sweep 'a+b'" in warning for warning in plan.warnings)


def test_an_overlap_is_refused_with_its_place_and_depth():
    with pytest.raises(bemplugin.InputError, match="'a' and 'b' intersect at") as refusal:
        solve(ball("a"), ball("b", position=[1.9, 0, 0]))
    assert float(re.search(r"depth of ([\d.]+) um", str(refusal.value))[1]) == pytest.approx(0.1, rel=0.05)
    with pytest.raises(bemplugin.InputError, match="depth"):
        solve(half("a", 2, **QUICK), half("b", 2, mirror="z", position=[0, 0, 0.05], **QUICK))


def test_a_part_has_no_other_loads():
    solution = solve(janus(2, 3 + 1j))
    assert np.isnan(solution.loads("bead/cap").force).all()
    with pytest.raises(bemplugin.InputError, match="is a part of 'bead'"):
        solution.loads("bead/cap", method="stress")


def test_an_optimum_that_cannot_exist_is_refused_before_the_solve():
    def plan(body, load):
        bodies = *halves(2, 3 + 1j, **QUICK), half("c", 2, position=[0, 0, 5], **QUICK)
        return make_plan(scenario(*bodies, outputs={"optimum": {"body": body, "maximize": load}}))

    for allowed in ("b", "p_abs"), ("b+a", "fz"), ("total", "fz"):
        plan(*allowed)
    with pytest.raises(bemplugin.InputError, match=r"'b' is a part of 'a\+b', so it has p_abs but no fz"):
        plan("b", "fz")
    with pytest.raises(bemplugin.InputError, match="not one whole group"):
        plan("a+c", "p_abs")


def touching(epsilon, gap=0.0, **keys):
    offset = (2 + gap) * np.array([0.6, 0.64, 0.48])
    return ball("a", 1, epsilon, None, **keys), ball("b", 1, epsilon, None, position=offset, **keys)


def test_dielectrics_that_touch_at_a_point_are_the_limit_of_a_small_gap():
    want = multipoles(*touching(1.5), lmax=20, **OBLIQUE)
    results = bemplugin.run(scenario(*touching(1.5), sources=[wave(**OBLIQUE)]))
    for n, name in enumerate("ab"):
        row = lorentz(results, name)
        got = [row[f"f{axis}_N"].item() for axis in "xyz"]
        assert error(got, want.force[n]) < 2e-3
        assert error(got, want.force[n], row.force_error_N.item()) < 3
    assert not any("no limit" in warning for warning in results.warnings)


def test_metals_that_touch_at_a_point_are_warned_of_and_cannot_move():
    assert any(
        "no limit as the gap closes" in each for each in make_plan(scenario(*touching(-10 + 1j))).warnings
    )
    with pytest.raises(bemplugin.InputError, match="'a' touches 'b'"):
        make_plan(scenario(*touching(2.25), outputs={"equilibrium": {"body": "a"}}))


def test_a_groups_torque_origin_is_its_first_members():
    pair = halves(2, 3, position=[1, 2, 3], torque_origin=[0, 0, 0.5], **QUICK)
    arrangement = make_plan(scenario(*pair)).batches[0].arrangement
    assert error(arrangement.origin(0), np.array([1, 2, 3.5]) * UM) < 1e-12
