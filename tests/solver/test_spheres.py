"""Against multipole theory."""

import meshes
import miepython
import miepython.field
import numpy as np
import pytest
from scenes import GOLD, OBLIQUE, UM, C, ball, error, kept, multipoles, solve, wave
from scipy.optimize import brentq
from scipy.special import spherical_jn

Z0 = 376.730313412


def mie(epsilon, size):
    """P_abs, P_sca and the force on a sphere of radius 1 µm under 1 V/m."""
    q_ext, q_sca, _, g = miepython.efficiencies_mx(np.sqrt(complex(epsilon)).conjugate(), size)
    return np.array([q_ext - q_sca, q_sca, (q_ext - g * q_sca) / C]) * np.pi * UM**2 / (2 * Z0)


@pytest.mark.parametrize(("curved", "rate"), [(False, 2), (True, 3)])
def test_convergence_rate(curved, rate):
    divisions, errors = [2, 3, 5], []
    for count in divisions:
        loads = solve(kept("ball", meshes.sphere(count, curved=curved), 2.25 + 0.3j)).loads()
        errors.append(abs(np.array([loads.p_abs, loads.p_sca, loads.force[2]]) / mie(2.25 + 0.3j, 1) - 1))
    slopes = -np.polyfit(np.log(divisions), np.log(errors), 1)[0]
    assert (slopes > rate - 0.2).all()
    assert max(errors[-1]) < (1e-3 if curved else 5e-2)


@pytest.mark.parametrize("size", [0.01, 0.3, 1.5])
def test_gold_with_a_skin_depth_far_below_a_panel(size):
    solution = solve(ball(epsilon=GOLD, size=0.3), k=size)
    omega, loads = solution.omega, solution.loads()
    expected = mie(1 - 1.37e16**2 / (omega * (omega + 5.32e13j)), size)
    np.testing.assert_allclose([loads.p_abs, loads.p_sca, loads.force[2]], expected, rtol=3e-3)


@pytest.mark.parametrize("size", [1e-4, 1e-3, 0.07, 0.09])
@pytest.mark.parametrize("epsilon", [2.25, 4 + 1j, -3 + 0.2j, "pec"])
def test_low_frequency(size, epsilon):
    body = ball(epsilon=epsilon, size=0.3, position=[3, -1, 2])
    solution = solve(body, k=size, sources=[wave(**OBLIQUE)])
    loads, expected = solution.loads(), multipoles(body, k=size, lmax=3, **OBLIQUE)
    assert error(loads.p_sca, expected.p_sca) < 2e-3
    assert error(loads.force, expected.force[0]) < 2e-3
    assert error(loads.p_abs, expected.p_abs[0], expected.p_ext) < 2e-3
    assert all("overlap and lorentz differ" in warning for warning in solution.warnings)


@pytest.mark.parametrize("size", [1e-4, 0.05])
def test_a_slightly_oval_sphere_feels_its_small_torque(size):
    light = [wave([0.48, 0.6, 0.64], [0.8, 0, -0.6])]
    stretch = 1e-3
    oval = meshes.sphere(4).transformed(np.diag([1, 1, 1 + stretch]))
    # The depolarisation factors differ by 2/5 of the stretch, and the torque is ½ Re p* × E.
    anisotropy = 4 * np.pi / 3 * (1.25 / (1 + 1.25 / 3)) ** 2 * 0.4 * stretch * UM**3 / (Z0 * C)
    torque = solve(kept("oval", oval, 2.25), k=size, sources=light).loads().torque
    assert error(torque, [0, -0.5 * anisotropy * 0.8 * 0.6, 0]) < 1e-2


def test_a_tiny_lossless_spheroid_is_spun_by_circular_light():
    """T = k³(α₁ - α₂)²E²/(24πε₀), far below the stress on it. At 2:1, L = 0.17356 along the axis."""
    spheroid, k = meshes.sphere(5).transformed(np.diag([1, 0.5, 0.5])), 5e-3
    along, across = (np.pi / 3 * 1.25 / (1 + 1.25 * L) for L in (0.17356, (1 - 0.17356) / 2))
    loads = solve(kept("spheroid", spheroid, 2.25), k=k, sources=[wave(polarization=[1, 1j, 0])]).loads()
    assert error(loads.torque[2], k**3 * (along - across) ** 2 / (24 * np.pi) * UM**3 / (Z0 * C)) < 1e-2


def test_a_very_weak_absorption_is_not_lost_in_the_scattering():
    assert solve(ball(epsilon=2.25 + 1e-7j, size=0.3)).loads().p_abs == pytest.approx(
        multipoles(ball(epsilon=2.25 + 1e-7j)).p_abs[0], rel=3e-3, abs=0
    )


def test_a_conductor_through_its_first_cavity_resonance():
    resonance = brentq(lambda x: spherical_jn(1, x) + x * spherical_jn(1, x, derivative=True), 2, 3)
    for k in resonance * (1 + np.array([-1e-3, 0, 1e-4, 3e-4, 1e-3])):
        solution, expected = solve(ball(epsilon="pec", size=0.3), k=k), multipoles(ball(epsilon="pec"), k=k)
        assert error(solution.loads().force, expected.force[0]) < 3e-3
        assert error(solution.loads(method="overlap").force, expected.force[0]) < 3e-2
        assert solution.loads().p_abs == solution.loads(method="overlap").p_abs == 0


def test_a_conductor_beside_a_dielectric():
    bodies = ball("a", epsilon="pec", size=0.3), ball("b", 0.7, 4 + 1j, size=0.3, position=[2.2, 0, 0])
    solution, expected = solve(*bodies, sources=[wave(**OBLIQUE)]), multipoles(*bodies, **OBLIQUE)
    for n, name in enumerate("ab"):
        assert error(solution.loads(name).force, expected.force[n]) < 3e-3


def test_force_across_a_gap_of_a_hundredth_of_a_panel():
    bodies = [
        ball(name, epsilon=1.3, size=0.3, position=[x, 0, 0]) for name, x in (("a", -1.0015), ("b", 1.0015))
    ]
    solution = solve(bodies[0] | {"rotation": {"axis": [1, 2, 3], "degrees": 25}}, bodies[1])
    expected = multipoles(*bodies, lmax=30)
    for n, name in enumerate("ab"):
        assert error(solution.loads(name).force, expected.force[n]) < 1e-2  # the mesh's own error
    assert error(solution.loads("a").force, solution.loads("a", method="stress").force) < 3e-4
    assert any("too coarse for the gap" in warning for warning in solution.warnings)


def test_fields_close_to_the_surface_on_both_sides():
    solution = solve(ball(epsilon=-5.8 + 2.1j, size=0.2), k=0.5)
    directions = np.random.default_rng(0).normal(size=(30, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for radius, limit in (0.5, 1e-3), (0.995, 1.5e-2), (1.005, 1.5e-2), (1.1, 3e-3), (3, 1e-3):
        points = radius * directions
        index = np.sqrt(-5.8 + 2.1j).conjugate()
        expected = np.transpose(miepython.field.e_near_cartesian(4 * np.pi, 2.0, index, 1.0, *points.T))
        worst = np.linalg.norm(solution.fields(points)[0] - expected, axis=1).max()
        assert worst < limit * np.linalg.norm(expected, axis=1).mean()
    assert np.isnan(solution.fields([1, 0, 0])[0]).all()
