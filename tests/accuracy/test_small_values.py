"""Small values, resonances and gaps at default settings: each is right, or within its stated error."""

import numpy as np
import pytest
from multipole_reference import sphere_in_field
from scenes import OBLIQUE, UM, ball, error, multipoles, scenario, uneven_ball, wave
from scipy import constants, special
from trapping import trap

import bemplugin

CIRCULAR = {"direction": [0, 0, 1], "polarization": [1, 1j, 0]}


def estimated(*bodies, **keys):
    """By body: the force and the torque, each with its error; and the results."""
    results = bemplugin.run(scenario(*bodies, outputs={"views": False}, **keys))
    pft = results.pft.isel(point=0, source=0).sel(method="lorentz")
    force, torque = (np.column_stack([pft[name.format(a)] for a in "xyz"]) for name in ("f{}_N", "t{}_Nm"))
    return (force, pft.force_error_N.values), (torque, pft.torque_error_Nm.values), results


def within(found, expected):
    values, errors = found
    return (np.linalg.norm(values[: len(expected)] - expected, axis=1) <= errors[: len(expected)]).all()


@pytest.mark.parametrize(
    ("ratio", "k"), [(1.0001, 0.2), (1.0001, 2), (0.9999 + 1e-6j, 4), (1.0015, 2), (1.02, 0.5)]
)
def test_a_faint_sphere(ratio, k):
    body = uneven_ball(epsilon=ratio**2)
    force, torque, results = estimated(body, k=k, sources=[wave(**OBLIQUE)])
    truth = multipoles(body, k=k, lmax=16, **OBLIQUE)
    assert error(force[0][0], truth.force[0]) < 1e-3
    assert within(force, truth.force) and within(torque, truth.torque)
    assert not any("self-check" in warning for warning in results.warnings)


def test_faint_spheres_pull_on_each_other():
    bodies = [uneven_ball("a", epsilon=1.0002), uneven_ball("b", 0.7, 1.0003, position=[2, 0.5, 0.4])]
    force, _, _ = estimated(*bodies, sources=[wave(**OBLIQUE)])
    truth = multipoles(*bodies, **OBLIQUE).force
    assert max(map(error, force[0], truth)) < 1e-3


def test_a_faint_core_in_a_faint_cell_scatters_as_born_says():
    """Two uniform spheres, whose amplitudes add."""
    steps, radii, k = (2e-4, 5e-4), (1.0, 0.4), 2.0
    bodies = [uneven_ball("cell", epsilon=1 + steps[0]), uneven_ball("core", 0.4, 1 + sum(steps))]
    cosines, weights = np.polynomial.legendre.leggauss(40)
    q = k * np.sqrt(2 - 2 * cosines)
    F = k**2 * sum(s * r**2 * special.spherical_jn(1, q * r) / q for s, r in zip(steps, radii, strict=True))
    pressure = np.pi * weights @ (F**2 * (1 + cosines**2) * (1 - cosines)) * UM**2 * constants.epsilon_0 / 2
    assert error(estimated(*bodies, k=k)[0][0][0], [0, 0, pressure]) < 2e-3


def test_a_faint_bead_in_a_trap():
    beam = trap(focus=[0.1, -0.2, 0.15])
    case = scenario(
        uneven_ball(radius=0.3, epsilon=1.7689 * 1.0002), k=5.9, sources=[beam], medium={"epsilon": 1.7689}
    )
    solution = bemplugin.solve(case)
    (source,), host = solution._currents.sources, solution._currents.domain.host
    truth = sphere_in_field(
        0.3 * UM, 1.7689 * 1.0002, 1.7689, 2 * np.pi / 5.9 * UM, lambda at: source.fields(at, host)
    )
    assert error(solution.loads().force, truth.force) < 1e-3


@pytest.mark.parametrize("radius", [0.01, 0.04])
def test_a_small_glass_dimer_and_its_errors_under_a_tolerance(radius):
    bodies = [ball(str(x), radius, 2.1, None, position=[1.25 * x * radius, 0, 0]) for x in (-1, 1)]
    keys, errors = {"k": 2 * np.pi / 1.064, "sources": [wave(**CIRCULAR)]}, []
    truth = multipoles(*bodies, k=keys["k"], lmax=14, **CIRCULAR).force
    orbital = np.cross([body["position"] for body in bodies], truth).sum(axis=0) * UM
    for tolerance in (1e-2, 2e-5):
        force, torque, _ = estimated(*bodies, tolerance=tolerance, **keys)
        assert within(force, truth) and within(torque, [[0, 0, 0], [0, 0, 0], orbital])
        errors.append([force[1][0], torque[1][0]])
    assert (np.divide(*errors) > [3, 1.5]).all()


def test_the_flank_of_a_plasmon():
    body = ball(radius=0.2, epsilon=-2.034 + 0.01j, size=None)
    force, torque, _ = estimated(body, k=0.5, sources=[wave(**OBLIQUE)])
    truth = multipoles(body, k=0.5, **OBLIQUE)
    assert within(force, truth.force) and within(torque, truth.torque)
    assert force[1][0] < 1e-3 * np.linalg.norm(truth.force)


def test_a_gold_dimer_with_a_narrow_gap():
    bodies = [ball(str(x), 0.03, -12.9 + 1.1j, None, position=[0.0306 * x, 0, 0]) for x in (-1, 1)]
    keys = {"k": 2 * np.pi / 0.65}
    force, _, _ = estimated(*bodies, medium={"epsilon": 1.7689}, **keys)
    assert within(force, multipoles(*bodies, host=1.7689, lmax=64, **keys).force)


def test_a_lossless_sphere_passes_on_the_torque_of_a_rod_within():
    """The rod is a dipole in the field at the sphere's centre, which is Mie's d₁."""
    radii = {"radius_x": 0.006, "radius_y": 0.003, "radius_z": 0.003}
    rod = {"name": "rod", "geometry": "ellipsoid", "parameters": radii, "material": {"epsilon": 2.5}}
    rod["rotation"] = {"axis": "z", "degrees": 45}
    k, m = 2 * np.pi / 1.064, 2.1**0.5
    _, (torque, errors), _ = estimated(ball("shell", 0.1, 2.1, None), rod, k=k, tolerance=0.02)

    def riccati(f, x):
        return x * f(1, x), f(1, x) + x * f(1, x, derivative=True)

    psi, dpsi = riccati(special.spherical_jn, m * k * 0.1)
    xi, dxi = np.add(
        riccati(special.spherical_jn, k * 0.1), 1j * np.array(riccati(special.spherical_yn, k * 0.1))
    )
    inner = 1j * m / (m * psi * dxi - xi * dpsi)
    e, step = 0.75**0.5, 2.5 / 2.1 - 1
    along = (1 - e**2) / e**2 * (np.arctanh(e) / e - 1)
    alphas = step / (1 + step * np.array([along, (1 - along) / 2])) * 4 / 3 * np.pi * 54e-27
    expected = -constants.epsilon_0 * 2.1 * (alphas[0] - alphas[1]) * abs(inner) ** 2 / 4
    assert torque[:, 2] == pytest.approx(3 * [expected], rel=0.02, abs=0)
    assert (abs(torque[:, 2] - expected) < errors).all()


def test_the_torque_on_a_faint_cube_has_no_offset():
    """Coupled dipoles give 4.9e-38 N m at ε = 1.43, good to 10%, and under 1e-39 at 1.05."""
    sizes = {"size_x": 0.1, "size_y": 0.1, "size_z": 0.1, "edge_radius": 0}
    cube = {
        "name": "c",
        "geometry": "rounded_box",
        "parameters": sizes,
        "rotation": {"axis": "y", "degrees": 20},
    }
    for epsilon, expected, doubt in ((1.43, 4.9e-38, 5e-39), (1.05, 0, 1e-39)):
        _, (torque, errors), _ = estimated(
            cube | {"material": {"epsilon": epsilon}}, k=2 * np.pi / 1.064, tolerance=0.01
        )
        assert np.linalg.norm(torque[0] - [0, expected, 0]) < errors[0] + doubt
    assert abs(torque[0, 1]) < 3e-39


def test_what_each_of_two_tiny_spheres_scatters_is_within_its_error():
    """They are mirror images in a standing wave, so each scatters half."""
    bodies = [
        uneven_ball("a", epsilon=4, position=[0, 0, 1.3]),
        uneven_ball("b", epsilon=4, position=[0, 0, -1.3], mirror="z"),
    ]
    back = wave(
        np.multiply(OBLIQUE["direction"], [1, 1, -1]), np.multiply(OBLIQUE["polarization"], [-1, -1, 1])
    )
    _, _, results = estimated(*bodies, k=1e-3, sources=[{"type": "sum", "of": [wave(**OBLIQUE), back]}])
    pft = results.pft.sel(method="lorentz").squeeze()
    assert (abs(pft.p_sca_W[:2] - pft.p_sca_W[2].item() / 2) < pft.p_sca_only_error_W[:2]).all()


def test_a_dipole_alone_inside_a_metal_shell_has_an_estimate():
    bodies = ball("shell", epsilon=-10 + 1j, size=None), ball("core", 0.6, 2, None)
    dipole = {"type": "dipole", "position": [0, 0, 0.1], "moment": [1e-30, 0, 0]}
    assert estimated(*bodies, k=0.5, sources=[dipole])[2].info["checks"]["estimated_error"] < 1e-3
