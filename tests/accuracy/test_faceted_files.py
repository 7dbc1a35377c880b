"""Files of flat facets at default settings, against theory: each value is right, and within its error."""

import numpy as np
import pytest
import trimesh
from scenes import OBLIQUE, UM, ball, error, multipoles, scenario, wave
from scipy import constants, special

import bemplugin
from bemplugin.study.plan import make_plan


def faceted(radii, subdivisions):
    """An ellipsoid with the smooth one's volume, which leaves the facets an effect of second order."""
    mesh = trimesh.creation.icosphere(subdivisions)
    return mesh.apply_scale(np.multiply(radii, (4 / 3 * np.pi / mesh.volume) ** (1 / 3)))


def body_of(geometry, epsilon, **keys):
    return {"name": "body", "geometry": geometry, "material": {"epsilon": epsilon}} | keys


def solved(body, k=1.0):
    results = bemplugin.run(scenario(body, k=k, sources=[wave(**OBLIQUE)], outputs={"views": False}))
    row = results.pft.isel(point=0, source=0, body=0).sel(method="lorentz")
    return {name: float(value) for name, value in row.data_vars.items()}, results


def dipole_powers(radii, epsilon, k):
    """P_abs and P_sca of an ellipsoid far below the wavelength."""
    squares, light = np.square(radii), np.array(OBLIQUE["polarization"])
    factors = [np.prod(radii) / 3 * special.elliprd(*np.roll(squares, -1 - axis)) for axis in range(3)]
    alphas = 4 / 3 * np.pi * np.prod(radii) * (epsilon - 1) / (1 + np.multiply(factors, epsilon - 1))
    weights = abs(light) ** 2 / (abs(light) ** 2).sum() * UM**2 * constants.epsilon_0 * constants.c / 2
    return k * weights @ alphas.imag, k**4 / (6 * np.pi) * weights @ abs(alphas) ** 2


@pytest.mark.parametrize(("mesh", "limit"), [({}, 3e-3), ({"size": 1.0, "degree": 2}, 0.5)])
def test_the_plasmon_of_a_remeshed_rod(mesh, limit):
    """Panels as large as the second blunt its tips, which the estimate must then tell."""
    radii, epsilon, k = (0.5, 0.5, 1.5), -8.5 + 0.3j, 0.003
    row, _ = solved(body_of(faceted(radii, 4), epsilon, mesh=mesh), k)
    absorbed, scattered = dipole_powers(radii, epsilon, k)
    assert abs(row["p_abs_W"] - absorbed) < min(limit * absorbed, row["p_abs_error_W"])
    assert abs(row["p_sca_W"] - scattered) < row["p_sca_only_error_W"] < 10 * limit * scattered


@pytest.mark.parametrize("vertices", [552, 2502])
def test_a_faceted_sphere_is_cheap_and_reaches_the_default_accuracy(vertices):
    """The first has few enough facets to be solved on, and the second is remeshed."""
    mesh = trimesh.Trimesh(fibonacci_points(vertices)).convex_hull
    mesh.apply_scale((4 / 3 * np.pi / mesh.volume) ** (1 / 3))
    row, results = solved(body_of(mesh, 4 + 1j))
    truth = multipoles(ball(epsilon=4 + 1j), **OBLIQUE)
    assert abs(row["p_sca_W"] - truth.p_sca) < row["p_sca_only_error_W"] < 1e-3 * truth.p_sca
    assert abs(row["p_abs_W"] - truth.p_abs[0]) < row["p_abs_error_W"]
    assert make_plan(scenario(body_of(mesh, 4 + 1j))).summary().unknowns < 4500
    assert not any("accuracy" in warning for warning in results.warnings)


def fibonacci_points(count):
    heights, angles = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    return np.column_stack(
        [np.sqrt(1 - heights**2) * np.cos(angles), np.sqrt(1 - heights**2) * np.sin(angles), heights]
    )


def test_a_faint_brick_feels_borns_force_and_no_torque_worth_refining_for():
    sides, step = np.array([3.0, 2.0, 1.0]), 2e-4
    row, results = solved(body_of(trimesh.creation.box(sides), 1 + step))
    cosines, weights = np.polynomial.legendre.leggauss(20)
    sines, angles = np.sqrt(1 - cosines**2)[:, None], np.arange(40) * np.pi / 20
    out = np.stack(np.broadcast_arrays(sines * np.cos(angles), sines * np.sin(angles), cosines[:, None]), -1)
    kicks, light = OBLIQUE["direction"] / np.linalg.norm(OBLIQUE["direction"]) - out, OBLIQUE["polarization"]
    amplitudes = step / (4 * np.pi) * np.prod(sides * np.sinc(kicks * sides / (2 * np.pi)), axis=-1)
    pattern = amplitudes**2 * (1 - abs(out @ light) ** 2 / np.linalg.norm(light) ** 2)
    force = np.einsum("a,ab,abx->x", weights, pattern, kicks) * np.pi / 20 * UM**2 * constants.epsilon_0 / 2
    assert error([row[f"f{axis}_N"] for axis in "xyz"], force) < 1e-3
    # To first order in the contrast a plane wave gives no torque, and the second is at most about |F|R.
    torque = np.linalg.norm([row[f"t{axis}_Nm"] for axis in "xyz"])
    assert torque < row["torque_error_Nm"] + np.linalg.norm(force) * UM
    assert not any("accuracy" in warning for warning in results.warnings)


def test_a_small_scattered_power_has_its_own_error():
    body = ball(epsilon=-10 + 1j, size=None)
    row, results = solved(body, k=0.01)
    truth = multipoles(body, k=0.01, lmax=3, **OBLIQUE)
    assert abs(row["p_sca_W"] - truth.p_sca) < row["p_sca_only_error_W"] < 1e-3 * truth.p_sca
    assert abs(row["p_ext_W"] - truth.p_sca - truth.p_abs[0]) < row["p_sca_error_W"]
    assert not any("smaller tolerance" in warning for warning in results.warnings)


def test_a_high_degree_takes_few_panels():
    assert make_plan(scenario(ball(size=None, degree=8))).summary().bodies[0]["panels"] <= 24


def test_a_refusal_counts_whole_panels():
    with pytest.raises(bemplugin.InputError, match=r"about \d+ panels"):
        make_plan(scenario(ball(size=None), tolerance=1e-7, solver={"memory_gb": 0.3}))
