import meshes
import numba
import numpy as np
import pytest
from scipy.integrate import dblquad

from bemplugin.green.kernels import fields as radiation
from bemplugin.green.kernels.lanes import WIDTH
from bemplugin.green.operators import Pair, Precautions, integrals
from bemplugin.green.rules import kernel_for
from bemplugin.mesh.pose import Pose
from bemplugin.space.loops import basis_of
from bemplugin.space.space import Numbering, Space

APART = Precautions(loop_star=True)


class Loose(Space):
    """With no function shared between panels, so that single pairs of panels can be read off."""

    @property
    def numbering(self):
        numbers = np.arange(len(self.surface) * self.degree * (self.degree + 2)).reshape(
            len(self.surface), -1
        )
        return Numbering(numbers, np.ones(numbers.shape), (numbers.size,) * 3)


def pair_of(test, trial, degree=1, kind=Space):
    space = kind.uniform(test, degree)
    return Pair(space, space) if test is trial else Pair(space, kind.uniform(trial, degree), Pose())


def potentials(test, trial, k, degree=1):
    """∬ g dS dS' between flat panels, by the quadrature of this degree."""
    scalar, step = (
        integrals(pair_of(test, trial, degree, Loose), k, abs(k), APART).scalar,
        degree * (degree + 2),
    )
    return scalar[::step, ::step] * np.outer(test.panel_areas, trial.panel_areas)


@pytest.mark.parametrize("k", [1e-4 + 0j, 3 + 0j, 40 + 0.5j, 1 + 9j])
def test_green_function_and_gradient_match_numpy(k):
    points = np.vstack([np.zeros(3), np.random.default_rng(0).normal(size=(37, 3))])
    rows, fields = np.zeros((38, 14), complex), np.zeros((38, 3, 2), complex)
    rows[0, 6] = rows[0, 13] = 1  # E_x is then g, and H is its gradient
    radiation.add_cloud_fields(
        points, points, rows, kernel_for(k, abs(k), 1, 0), fields, np.array([1, 38]), np.array([[0, 1]])
    )
    r = np.linalg.norm(points[1:], axis=1)
    g = np.exp(1j * k * r) / (4 * np.pi * r)
    np.testing.assert_allclose(fields[1:, 0, 0], g, rtol=1e-10)
    np.testing.assert_allclose(fields[1:, :, 1], (g * (1j * k - 1 / r) / r)[:, None] * points[1:], rtol=1e-10)


def test_kernels_compile_to_vector_arithmetic_with_no_calls():
    kernel = numba.njit(radiation.add_cloud_fields.py_func, _nrt=False, error_model="numpy")
    ranges = np.zeros((1, 2), np.int64)
    points, rows, fields = np.zeros((1, 3)), np.zeros((1, 14), complex), np.zeros((1, 3, 2), complex)
    kernel(points, points, rows, kernel_for(1j, 1, 1, 0), fields, ranges[0], ranges)
    code = kernel.inspect_llvm(kernel.signatures[0])
    products = [line for line in code.splitlines() if " fmul " in line]
    assert sum(f"<{WIDTH} x double>" in line for line in products) > 0.9 * len(products) > 50
    assert not any(name in code for name in ("llvm.sin", "llvm.cos", "llvm.exp"))


@pytest.mark.parametrize(
    ("stretch", "degree", "limit"),
    [*((n, 4, 1e-5) for n in (1, 3, 10)), *((n, 1, 1e-4) for n in (1, 3, 10, 300))],
)
def test_static_self_term_matches_its_closed_form(stretch, degree, limit):
    """Eibert and Hansen, IEEE Trans. Antennas Propag. 43, 1499 (1995)."""
    surface = meshes.sphere(1, curved=False).transformed(np.diag([1.0, 1.0, stretch]))
    corners = surface.nodes[:, :3]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    logs = np.log(1 - 2 * sides / sides.sum(axis=1, keepdims=True))
    exact = -4 / 3 * surface.panel_areas**2 * (logs / sides).sum(axis=1) / (4 * np.pi)
    np.testing.assert_allclose(potentials(surface, surface, 0j, degree).diagonal(), exact, rtol=limit)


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


@pytest.mark.parametrize("degree", [1, 3])
def test_static_curl_between_loops_vanishes_across_a_narrow_gap(degree):
    lower = meshes.cube(1)
    pair = pair_of(lower, lower.transformed(np.eye(3), np.array([0.13, 0.21, 1.005])), degree)
    basis = basis_of(pair.test, True)
    loops = basis.to_space[:, basis.loops].toarray()
    curl = integrals(pair, 0j, 0.0, APART).curl
    assert abs(loops.T @ curl @ loops).max() < 3e-2 * abs(curl).max()


def test_static_curl_between_the_loops_of_linked_rings_is_their_linking_number():
    ring = meshes.torus(16, 6, minor=0.25)
    linked = ring.transformed(np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]), np.array([1.0, 0, 0]))
    pair = pair_of(ring, linked)
    basis = basis_of(pair.test, True)
    loops = basis.to_space[:, basis.loops].toarray()
    curl = loops.T @ integrals(pair, 0j, 0.0, APART).curl.real @ loops
    assert basis.handles.sum() == 2
    assert abs(curl - np.rint(curl)).max() < 1e-3
    assert abs(curl[-2:, -2:]).max() == pytest.approx(1, abs=1e-3)
