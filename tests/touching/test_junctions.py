import numpy as np
import pytest
import treams
from joints import COARSE, FOLDER, TURN, half, halves, janus, script
from scenes import OBLIQUE, UM, ball, error, multipoles, scenario, solve, wave

import bemplugin
from bemplugin.bem.singularities import strongest_singularity
from bemplugin.study.plan import make_plan

LIGHT = [wave(**OBLIQUE)]
INTENSITY = 1 / (2 * 376.730313412)


@pytest.mark.parametrize(
    ("k", "epsilon"), [(1, 4 + 1j), (0.8, -10 + 1j), (1e-3, 2.25), (1, 1.0001), (1, "pec"), (0.01, "pec")]
)
def test_two_halves_of_one_material_are_the_whole(k, epsilon):
    want = multipoles(ball(epsilon=epsilon), k=k, lmax=6, **OBLIQUE)
    solution = solve(*halves(epsilon, epsilon), k=k, sources=LIGHT)
    got = solution.loads("a+b")
    assert error(got.p_sca, want.p_sca) < 3e-4
    assert error(got.force, want.force[0]) < 3e-4
    assert abs(got.p_abs - want.p_abs[0]) < 3e-4 * want.p_ext
    assert solution.loads("a").p_abs + solution.loads("b").p_abs == pytest.approx(got.p_abs, rel=1e-12, abs=0)


def test_halves_equal_the_whole_with_rwg_functions():
    mesh = {"size": 0.4}
    got = solve(*halves(4 + 1j, 4 + 1j, mesh=mesh), sources=LIGHT).loads("a+b")
    assert error(got.force, multipoles(ball(epsilon=4 + 1j), lmax=6, **OBLIQUE).force[0]) < 5e-3


@pytest.mark.parametrize(("k", "epsilon"), [(1, 3 + 1j), (0.01, "pec")])
def test_a_part_of_the_hosts_material_is_not_there(k, epsilon):
    keys = {"k": k, "sources": LIGHT, "medium": {"epsilon": 1.5}}
    want = solve(half("a", epsilon, mesh={}, torque_origin=[0, 0, 0]), **keys).loads()
    solution = solve(*halves(epsilon, 1.5, torque_origin=[0, 0, 0]), **keys)
    got = solution.loads("a+b")
    assert error(got.p_ext, want.p_ext) < 2e-3
    assert error(got.force, want.force) < 2e-3
    assert (
        error(got.torque, want.torque, max(np.linalg.norm(want.torque), np.linalg.norm(want.force) * UM))
        < 5e-3
    )
    assert not any("self-check" in warning for warning in solution.warnings)


CUT_SHELL = """
Sphere(1) = {0, 0, 0, 0.6}; Sphere(2) = {0, 0, 0, 1, 0, Pi / 2}; Sphere(3) = {0, 0, 0, 1, -Pi / 2, 0};
BooleanDifference(4) = {Volume{2}; Delete;}{Volume{1};};
BooleanDifference(5) = {Volume{3}; Delete;}{Volume{1};};
Physical Volume("core") = {1}; Physical Volume("top") = {4}; Physical Volume("bottom") = {5};
"""


@pytest.mark.parametrize("core", [-8 + 1j, 6])
def test_a_coated_sphere_in_touching_pieces_is_mies(tmp_path, core):
    shell = 2.5 + 0.2j
    parts = {"core": {"epsilon": core}, "top": {"epsilon": shell}, "bottom": {"epsilon": shell}}
    body = {
        "name": "x",
        "geometry": script(tmp_path, CUT_SHELL),
        "parts": parts,
        "mesh": COARSE,
        "rotation": TURN,
    }
    mie = treams.TMatrix.sphere(6, 1.0, [0.6, 1.0], [core, shell, 1.0])
    solution = solve(body, sources=LIGHT)
    for method, limit in ("lorentz", 5e-4), ("overlap", 3e-3):
        got = solution.loads("x", method=method)
        assert error(got.p_sca, mie.xs_sca_avg * UM**2 * INTENSITY) < limit
        assert error(got.p_ext, mie.xs_ext_avg * UM**2 * INTENSITY) < limit
    assert (solution.loads("x/core").p_abs == 0) == (core == 6)


def test_fields_in_the_parts_are_those_in_the_whole():
    points = [[0.1, 0.2, 0.5], [-0.3, 0.1, -0.5], [1.5, 0, 0.3]]
    want = solve(ball(epsilon=4 + 1j, size=None), sources=LIGHT).fields(points)[0]
    assert error(solve(*halves(4 + 1j, 4 + 1j), sources=LIGHT).fields(points)[0], want) < 2e-3


def test_the_janus_particle_against_finite_elements():
    """NGSolve 6.2.2608, axisymmetric elements of order 8, good to 3e-7."""
    body = janus(
        2.25, -48.5 + 3.6j, parameters={"radius": 0.15, "thickness": 0.02}, mesh={}, torque_origin=[0, 0, 0]
    )
    light = wave((0.8, 0, 0.6), (0.6, 0, -0.8))
    pft = bemplugin.run(scenario(body, k=2 * np.pi / 1.064, medium={"epsilon": 1.7689}, sources=[light])).pft
    got = pft.sel(method="lorentz").squeeze()
    cap, bead = got.sel(body="bead/cap"), got.sel(body="bead")
    force, torque = ([bead[name.format(axis)].item() for axis in "xyz"] for name in ("f{}_N", "t{}_Nm"))
    for value, want, estimate in [
        (cap.p_abs_W.item(), 3.5798553e-17, cap.p_abs_error_W),
        (bead.p_sca_W.item(), 2.6702561e-16, bead.p_sca_error_W),
        (force, [9.8781487e-25, 0, 7.5529504e-25], bead.force_error_N),
        (torque, [0, -3.9567493e-32, 0], bead.torque_error_Nm),
    ]:
        assert error(value, want) < 2e-3
        assert error(value, want, estimate.item()) < 1
    assert np.isnan([cap.p_sca_W, cap.fx_N, cap.tz_Nm]).all()


def test_a_group_inside_a_body_and_a_body_inside_a_part():
    """A ball of the material round it changes nothing."""
    coarse = {"size": 1.0, "degree": 2}
    want = solve(ball(epsilon=3 + 1j, size=None), medium={"epsilon": 2}, k=0.4).loads()
    pair = halves(3 + 1j, 3 + 1j, mesh=coarse, rotation=None)
    speck = ball("speck", 0.2, 3 + 1j, 1.0, degree=2, position=[0.1, 0, 0.45])
    solution = solve(*pair, speck, ball("drop", 1.6, 2, 0.8, degree=2), medium={"epsilon": 2}, k=0.4)
    assert error(solution.loads("a+b").p_abs, want.p_abs) < 1e-2
    assert error(solution.loads("a+b").force, want.force) < 1e-2
    assert 0 < solution.loads("speck").p_abs < solution.loads("a").p_abs


def test_halves_over_glass_are_the_whole():
    keys = {
        "substrate": {"layers": [{"material": {"index": 1.5}}]},
        "sources": [wave((0.6, 0, -0.8), (0, 1, 0))],
    }
    want = solve(ball(epsilon=4 + 1j, size=None, position=[0, 0, 1.6]), **keys).loads()
    got = solve(*halves(4 + 1j, 4 + 1j, position=[0, 0, 1.6]), **keys).loads("a+b")
    assert error(got.force, want.force) < 5e-4
    assert error(got.p_sca, want.p_sca) < 5e-4


def test_copies_share_one_factorisation_and_equal_the_dense_solve():
    turns = [{"axis": [1, n, 2], "degrees": 50 * n} for n in range(4)]
    bodies = [janus(2.25, 4 + 1j, f"b{n}", position=[7 * n, n, 0], rotation=turns[n]) for n in range(4)]
    iterative, dense = (scenario(*bodies, k=0.5, solver={"method": each}) for each in ("iterative", "dense"))
    assert len(make_plan(iterative).heaviest.factorised) == 1
    got, want = bemplugin.solve(iterative), bemplugin.solve(dense)
    for name in ("b0", "b3"):
        assert error(got.loads(name).force, want.loads(name).force) < 1e-3
        assert error(got.loads(f"{name}/cap").p_abs, want.loads(f"{name}/cap").p_abs) < 1e-4


def test_separate_solids_as_one_body_are_their_sum(tmp_path):
    shape = script(tmp_path, "Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {2.6, 0.5, 0, 0.8};")
    body = {
        "name": "x",
        "geometry": shape,
        "select": "all",
        "material": {"epsilon": 3 + 1j},
        "torque_origin": [0, 0, 0],
    }
    want = multipoles(ball(epsilon=3 + 1j), ball("b", 0.8, 3 + 1j, position=[2.6, 0.5, 0]), **OBLIQUE)
    got = solve(body, sources=LIGHT).loads()
    assert error(got.force, want.force.sum(axis=0)) < 1e-3
    assert (
        error(got.torque, want.torque.sum(axis=0) + np.cross([2.6 * UM, 0.5 * UM, 0], want.force[1])) < 1e-3
    )


@pytest.mark.parametrize(
    ("upper", "lower", "exponent"),
    [("pec", 1, 2 / 3), (4, 1, 2 / np.pi * np.arccos(0.3)), ("pec", "pec", 1.0)],
)
def test_the_exponent_at_a_right_angled_edge_is_meixners(upper, lower, exponent):
    """cos(νπ/2) = |ε - 1| / (2|ε + 1|)."""
    plan = make_plan(scenario(*halves(upper, lower)))
    domain = plan.batches[0].arrangement.domain(plan.scenario, plan.points[0].omega)
    assert strongest_singularity(domain, 0).exponent == pytest.approx(exponent, abs=2e-3)


def test_a_junction_that_swallows_waves_is_warned_of():
    coarse = {"size": 1.0, "degree": 2}
    assert any("hardly converges" in each for each in solve(*halves(-2 + 0.05j, 1, mesh=coarse)).warnings)
    assert not any(
        "hardly converges" in each for each in solve(*halves(-24 + 1.5j, 13.6, mesh=coarse)).warnings
    )


def test_bodies_listed_apart_equal_the_same_as_parts():
    one = janus(2.25, 4 + 1j, mesh={"size": 1.4, "degree": 3})
    core = ball("core", 1, 2.25, 1.4, degree=3)
    cap = half(
        "cap", 4 + 1j, geometry=FOLDER / "half_shell.geo", parameters={"thickness": 0.4}, rotation=None
    )
    got, want = solve(core, cap, sources=LIGHT), solve(one, sources=LIGHT)
    assert error(got.loads("core+cap").torque, want.loads("bead").torque) < 5e-3
    assert error(got.loads("cap").p_abs, want.loads("bead/cap").p_abs) < 2e-3
