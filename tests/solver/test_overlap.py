"""The overlap matrices against the closed forms in the appendix of Reid and Johnson."""

import meshes
import numpy as np
import pytest
from scenes import OBLIQUE, UM, kept, solve, wave
from scipy import constants, sparse

ORIGIN = np.array([0.3, -0.2, 0.5])
HOST = {"epsilon": 1.7, "mu": 1.2}


@pytest.fixture(scope="module")
def solution():
    shape = meshes.irregular_sphere(20, curved=False).transformed(np.diag([1, 0.7, 1.3]))
    pose = {"position": [0.1, 0.4, 0], "mirror": "x", "rotation": {"axis": [1, 2, 3], "degrees": 40}}
    return solve(kept("egg", shape, 4 + 1j, **pose), medium=HOST, sources=[wave(**OBLIQUE)])


def one_panel(q, L1, L2, dq, n):
    """Crossed overlap, then the force's and the torque's bullet, div-div and cross-div overlaps."""
    tq, t1, t2 = (np.cross(n, v) for v in (q, L1, L2))
    bracket = L1 @ L1 / 4 + L1 @ L2 / 4 + L1 @ dq / 3 + L2 @ L2 / 12 + L2 @ dq / 6
    first = L1 @ L1 / 5 + L1 @ L2 / 5 + L1 @ dq / 4 + L2 @ L2 / 15 + L2 @ dq / 8
    second = L1 @ L1 / 10 + 2 * L1 @ L2 / 15 + L1 @ dq / 8 + L2 @ L2 / 20 + L2 @ dq / 12
    return np.concatenate(
        [
            [(2 * L1 + L2) @ np.cross(n, dq) / 6],
            *(n * bracket, -tq * bracket - t1 * first - t2 * second),
            *(2 * n, -(2 * tq + 4 / 3 * t1 + 2 / 3 * t2)),
            2 / 3 * t1 + t2 / 3,
            n * (L1 @ L1 / 2 + L1 @ L2 / 2 + L2 @ L2 / 6) + np.cross(q, 2 * t1 + t2) / 3,
        ]
    )


def closed_forms(mesh):
    x, count = mesh.vertices - ORIGIN * UM, len(mesh.edges)
    overlaps, lengths = np.zeros((count, count, 19)), np.linalg.norm(np.subtract(*x[mesh.edges.T]), axis=1)
    for panel, corners in enumerate(mesh.triangles):
        normal = np.cross(*(x[corners[1:]] - x[corners[0]]))
        twice_area = np.linalg.norm(normal)
        functions = [
            (edge, (1 - 2 * side) * lengths[edge], x[np.setdiff1d(corners, mesh.edges[edge])[0]])
            for edge, side in np.argwhere(mesh.panels == panel)
        ]
        for a, weight_a, q_a in functions:
            v1, v2 = x[mesh.edges[a]]
            for b, weight_b, q_b in functions:
                forms = one_panel(q_a, v1 - q_a, v2 - v1, q_a - q_b, normal / twice_area)
                overlaps[a, b] += weight_a * weight_b / twice_area * forms
    return np.moveaxis(overlaps, 2, 0)


def test_matrices_equal_the_closed_forms_on_flat_panels(solution):
    matrices, omega = solution.overlap_matrices(origin=ORIGIN), solution.omega
    crossed, *rest = closed_forms(solution.mesh())
    epsilon, mu = HOST["epsilon"] * constants.epsilon_0, HOST["mu"] * constants.mu_0
    expected = [np.block([[0 * crossed, crossed], [-crossed, 0 * crossed]])]
    for bullet, div_div, cross_div in zip(*np.reshape(rest, (3, 6, *crossed.shape)), strict=True):
        bracket, mixed = bullet - div_div / (omega**2 * epsilon * mu), 2 / (1j * omega) * cross_div
        expected.append(np.block([[-mu * bracket, -mixed], [mixed, -epsilon * bracket]]))
    halves = slice(None, len(crossed)), slice(len(crossed), None)
    for matrix, want in zip([matrices.power, *matrices.force, *matrices.torque], expected, strict=True):
        for block in ((rows, columns) for rows in halves for columns in halves):
            np.testing.assert_allclose(
                matrix.toarray()[block], want[block], atol=1e-8 * abs(want[block]).max()
            )


def test_matrices_have_the_papers_sparsity(solution):
    matrices = solution.overlap_matrices()
    assert all(isinstance(m, sparse.sparray) for m in (matrices.power, *matrices.force, *matrices.torque))
    assert set(np.diff(matrices.power.indptr)) == {4}
    assert {count for m in (*matrices.force, *matrices.torque) for count in np.diff(m.indptr)} == {10}


def test_products_with_the_coefficients_give_the_reported_loads(solution):
    c, matrices = solution.coefficients(), solution.overlap_matrices(origin=ORIGIN)
    loads = solution.loads(method="overlap", origin=ORIGIN)
    products = [np.vdot(c, m @ c).real / 4 for m in (matrices.power, *matrices.force, *matrices.torque)]
    np.testing.assert_allclose(products, [loads.p_abs, *loads.force, *loads.torque], rtol=1e-9)
