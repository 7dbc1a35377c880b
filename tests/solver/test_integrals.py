import meshes
import numba
import numpy as np
import pytest
from scipy.integrate import dblquad

from bemplugin.bem.basis import basis_of
from bemplugin.bem.kernels import radiation
from bemplugin.bem.kernels.lanes import WIDTH
from bemplugin.bem.operators import integrals
from bemplugin.mesh.surface import Surface


def potentials(test, trial, k):
    """∬ g dS dS' between flat panels."""
    return integrals(test, trial, k, abs(k), apart=True).scalar * np.outer(
        test.panel_areas, trial.panel_areas
    )


@pytest.mark.parametrize("k", [1e-4 + 0j, 3 + 0j, 40 + 0.5j, 1 + 9j])
def test_green_function_and_gradient_match_numpy(k):
    points = np.vstack([np.zeros(3), np.random.default_rng(0).normal(size=(37, 3))])
    rows, fields = np.zeros((38, 14), complex), np.zeros((38, 3, 2), complex)
    rows[0, 6] = rows[0, 13] = 1  # E_x is then g, and H is its gradient
    radiation.add_cloud_fields(points, rows, k, fields, np.array([1, 38]), np.array([[0, 1]]))
    r = np.linalg.norm(points[1:], axis=1)
    g = np.exp(1j * k * r) / (4 * np.pi * r)
    np.testing.assert_allclose(fields[1:, 0, 0], g, rtol=1e-10)
    np.testing.assert_allclose(fields[1:, :, 1], (g * (1j * k - 1 / r) / r)[:, None] * points[1:], rtol=1e-10)


def test_kernels_compile_to_vector_arithmetic_with_no_calls():
    kernel = numba.njit(radiation.add_cloud_fields.py_func, _nrt=False, error_model="numpy")
    ranges = np.zeros((1, 2), np.int64)
    kernel(np.zeros((1, 3)), np.zeros((1, 14), complex), 1j, np.zeros((1, 3, 2), complex), ranges[0], ranges)
    code = kernel.inspect_llvm(kernel.signatures[0])
    products = [line for line in code.splitlines() if " fmul " in line]
    assert sum(f"<{WIDTH} x double>" in line for line in products) > 0.9 * len(products) > 50
    assert not any(name in code for name in ("llvm.sin", "llvm.cos", "llvm.exp"))


@pytest.mark.parametrize("stretch", [1, 3, 10])
def test_static_self_term_matches_its_closed_form(stretch):
    """Eibert and Hansen, IEEE Trans. Antennas Propag. 43, 1499 (1995)."""
    surface = meshes.sphere(1, curved=False).transformed(np.diag([1.0, 1.0, stretch]))
    corners = surface.nodes[:, :3]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    logs = np.log(1 - 2 * sides / sides.sum(axis=1, keepdims=True))
    exact = -4 / 3 * surface.panel_areas**2 * (logs / sides).sum(axis=1) / (4 * np.pi)
    np.testing.assert_allclose(potentials(surface, surface, 0j).diagonal(), exact, rtol=1e-5)


@pytest.mark.parametrize("k", [5 + 40j, 10 + 120j, 400 + 700j])
def test_a_panel_inside_a_metal_face_sees_an_infinite_plane(k):
    surface = meshes.cube(3)
    centres = surface.nodes[:, :3].mean(axis=1)
    middle = np.flatnonzero((abs(centres[:, :2] - 0.5).max(axis=1) < 0.125) & (centres[:, 2] == 0))
    sums = potentials(surface, surface, k)[middle].sum(axis=1) / surface.panel_areas[middle]
    np.testing.assert_allclose(sums, 1j / (2 * k), rtol=1e-4)
    assert len(middle) == 8


@pytest.mark.parametrize("gap", [0.5, 0.1, 0.01])
def test_facing_squares_down_to_a_hundredth_of_a_panel(gap):
    lower = meshes.cube()
    upper = lower.transformed(np.diag([-1.0, 1.0, 1.0]), np.array([1, 0, 1 + gap]))
    faces = [np.flatnonzero((s.nodes[:, :, 2] == z).all(axis=1)) for s, z in ((lower, 1), (upper, 1 + gap))]
    exact = dblquad(lambda a, b: (1 - a) * (1 - b) / np.sqrt(a**2 + b**2 + gap**2) / np.pi, 0, 1, 0, 1)[0]
    assert potentials(lower, upper, 0j)[np.ix_(*faces)].sum() == pytest.approx(exact, rel=2e-5)


def test_static_curl_between_loops_vanishes_across_a_narrow_gap():
    lower = meshes.cube(1)
    upper = lower.transformed(np.eye(3), np.array([0.13, 0.21, 1.005]))
    basis = basis_of(lower, True)
    loops = basis.to_rwg[:, : basis.loops].toarray()
    curl = integrals(lower, upper, 0j, 0.0, apart=True).curl
    assert abs(loops.T @ curl @ loops).max() < 3e-2 * abs(curl).max()


def test_static_curl_between_the_loops_of_linked_rings_is_their_linking_number():
    ring = meshes.torus(16, 6, minor=0.25)
    linked = ring.transformed(np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]), np.array([1.0, 0, 0]))
    basis = basis_of(ring, True)
    loops = basis.to_rwg[:, : basis.loops].toarray()
    curl = loops.T @ integrals(ring, linked, 0j, 0.0, apart=True).curl.real @ loops
    assert basis.loops - basis.vertex_loops == 2
    assert abs(curl - np.rint(curl)).max() < 1e-3
    assert abs(curl[-2:, -2:]).max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("surface", [meshes.sphere(2), meshes.torus(8, 5)])
def test_loops_carry_no_charge_and_with_the_stars_span_every_current(surface: Surface):
    basis = basis_of(surface, True)
    assert abs(basis.outflow[:, : basis.loops]).max() == 0
    assert np.linalg.matrix_rank(basis.to_rwg.toarray()) == len(surface.edges.ends) == basis.to_rwg.shape[1]
