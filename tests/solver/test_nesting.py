import numpy as np
import pytest
import treams
from scenes import OBLIQUE, UM, ball, error, multipoles, scenario, solve, wave

import bemplugin

Z0 = 376.730313412
HOLLOW = """SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 0.6};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
"""


def layered(radii, epsilons, k=1.0):
    """P_abs and P_sca of concentric spheres in vacuum, from the inside out."""
    matrix = treams.TMatrix.sphere(8, k, radii, [*map(treams.Material, epsilons), treams.Material()])
    return np.array([matrix.xs_ext_avg - matrix.xs_sca_avg, matrix.xs_sca_avg]) * UM**2 / (2 * Z0)


def test_a_shell_round_a_core_of_its_own_material_is_a_solid_sphere():
    core = ball("core", 0.5, 4 + 1j, size=0.4, position=[0.2, 0, 0.1])
    solution = solve(core, ball("shell", 1, 4 + 1j, size=0.3), sources=[wave(**OBLIQUE)])
    loads, expected = solution.loads("shell"), multipoles(ball(epsilon=4 + 1j), **OBLIQUE)
    for got, want in (
        (loads.p_abs, expected.p_abs),
        (loads.force, expected.force),
        (loads.torque, expected.torque),
    ):
        assert error(got, want[0]) < 2e-3
    inner = solution.loads("core")
    assert 0 < inner.p_abs < loads.p_abs
    assert np.isnan([inner.p_sca, *inner.force, *inner.torque]).all()


def test_a_lossless_shell_absorbs_nothing():
    solution = solve(ball("shell", 1, 2.25, size=0.3), ball("core", 0.6, -5 + 2j, size=0.3))
    p_abs, p_sca = layered([0.6, 1], [-5 + 2j, 2.25])
    for method in ("overlap", "stress"):
        shell, core = (solution.loads(name, method=method) for name in ("shell", "core"))
        assert abs(shell.p_abs - core.p_abs) < 3e-3 * p_abs
    assert error(solution.loads("core").p_abs, p_abs) < 3e-3
    assert error(solution.loads("shell").p_sca, p_sca) < 3e-3


@pytest.mark.parametrize("k", [1.0, 1e-3])
def test_three_layers(k):
    radii, epsilons = [0.4, 0.7, 1.0], [9 + 2j, -4 + 1j, 2 + 0.2j]
    bodies = [ball(f"layer{n}", radii[n], epsilons[n], size=0.3) for n in (1, 2, 0)]
    loads = solve(*bodies, k=k).loads("layer2")
    np.testing.assert_allclose([loads.p_abs, loads.p_sca], layered(radii, epsilons, k), rtol=5e-3)


def test_a_cavity_in_a_script_holds_the_host(tmp_path):
    (tmp_path / "hollow.geo").write_text(HOLLOW)
    body = {"name": "hollow", "geometry": tmp_path / "hollow.geo", "material": {"epsilon": 4 + 1j}}
    loads = solve(body | {"mesh": {"size": 0.25}}).loads()
    np.testing.assert_allclose([loads.p_abs, loads.p_sca], layered([0.6, 1], [1, 4 + 1j]), rtol=3e-3)


def test_a_body_of_the_hosts_material_feels_nothing():
    ghost, bead = ball("ghost", 1, 1.77, size=0.3), ball("bead", 0.5, 4 + 1j, size=0.3, position=[1.9, 0, 0])
    solution = solve(ghost, bead, medium={"epsilon": 1.77}, sources=[wave(**OBLIQUE)])
    alone, loads = multipoles(bead, host=1.77, **OBLIQUE), solution.loads("ghost")
    force = np.linalg.norm(alone.force)
    assert error(solution.loads("bead").force, alone.force[0]) < 2e-3
    assert np.linalg.norm(loads.force) < 1e-3 * force
    assert np.linalg.norm(loads.torque) < 1e-3 * force * UM
    assert abs(loads.p_ext) < 1e-3 * alone.p_ext


@pytest.mark.parametrize("epsilon", [4 + 1j, "pec"])
def test_an_inclusion_in_a_shell_of_the_host_feels_what_it_would_alone(epsilon):
    core = ball("core", 0.5, epsilon, size=0.3, position=[0.2, -0.1, 0.1])
    solution = solve(ball("shell", 1, 1.0, size=0.25), core, sources=[wave(**OBLIQUE)])
    expected = multipoles(core, **OBLIQUE)
    for method in ("lorentz", "stress"):
        loads = solution.loads("core", method=method)
        assert error(loads.force, expected.force[0]) < 5e-3
        assert error(loads.torque, expected.torque[0], np.linalg.norm(expected.force) * UM) < 5e-3


def test_the_total_counts_only_outermost_bodies():
    results = bemplugin.run(
        scenario(ball("shell", 1, 2 + 0.5j, size=0.6), ball("core", 0.5, 4 + 1j, size=0.6))
    )
    absorbed = results.pft.sel(method="lorentz").p_abs_W
    assert (
        absorbed.sel(body="total").item()
        == absorbed.sel(body="shell").item()
        > absorbed.sel(body="core").item()
    )


def test_a_body_inside_a_conductor_is_refused():
    with pytest.raises(bemplugin.InputError, match="'core' lies inside the perfect conductor 'shell'"):
        solve(ball("shell", 1, "pec"), ball("core", 0.5))
