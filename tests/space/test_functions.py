"""The hierarchical functions: what they span, and that they fit together."""

import meshes
import numpy as np
import pytest

from bemplugin.limits import MAX_DEGREE
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.triangle import CORNERS, exponents
from bemplugin.space.loops import basis_of
from bemplugin.space.reference import reference_functions, reference_values
from bemplugin.space.sampling import sample, sample_by
from bemplugin.space.space import Space

DEGREES = range(1, MAX_DEGREE + 1)
POINTS = triangle_rule(20).points


def mixed(surface, highest, seed=0):
    return Space(surface, np.random.default_rng(seed).integers(1, highest + 1, len(surface)), surface)


def misfit(vectors, degree):
    """Of the best fit to (points, 2, fields) by the functions of a degree."""
    functions, wanted = (
        reference_values(degree, POINTS)[:, :2].reshape(2 * len(POINTS), -1),
        vectors.reshape(2 * len(POINTS), -1),
    )
    return abs(functions @ np.linalg.lstsq(functions, wanted)[0] - wanted).max()


@pytest.mark.parametrize("degree", DEGREES)
def test_they_span_raviart_and_thomas_space(degree):
    """That is every vector polynomial below the degree, and ξ times every scalar one."""
    scalars = (POINTS[:, None] ** exponents(degree - 1)).prod(axis=2)[:, None]
    wanted = np.concatenate([scalars * [[1], [0]], scalars * [[0], [1]], scalars * POINTS[..., None]], axis=2)
    assert misfit(wanted, degree) < 1e-9
    assert len(reference_functions(degree).degrees) == degree * (degree + 2)
    assert misfit(np.array([[1], [0]]) * POINTS[:, 1:, None] ** degree, degree) > 1e-6


@pytest.mark.parametrize("degree", DEGREES[1:])
def test_each_degree_begins_with_the_functions_of_the_one_below(degree):
    lower = reference_values(degree - 1, POINTS)
    np.testing.assert_allclose(reference_values(degree, POINTS)[..., : lower.shape[2]], lower, atol=1e-10)


@pytest.mark.parametrize("degree", DEGREES)
def test_the_divergence_is_that_of_the_components(degree):
    step = 1e-6 * np.eye(2)
    slopes = [
        (reference_values(degree, POINTS + step[k]) - reference_values(degree, POINTS - step[k]))[:, k]
        for k in (0, 1)
    ]
    np.testing.assert_allclose(sum(slopes) / 2e-6, reference_values(degree, POINTS)[:, 2], atol=1e-4)


def currents_at(space, coefficients, rule):
    return sample_by(space, rule).densities(
        basis_of(space, False), coefficients[:, None, None] * np.ones((2, 1), complex)
    )


@pytest.mark.parametrize("drop", [1, 2])
def test_a_space_of_lower_degrees_is_the_leading_block(drop):
    space = mixed(meshes.irregular_sphere(14, order=4), 6)
    lower = Space(space.surface, np.maximum(space.degrees - drop, 1), space.surface)
    rule, count = triangle_rule(12), space.numbering.sizes[drop]
    leading, own = (
        np.array(
            [currents_at(each, unit, rule)[0][..., 0, 0].real.ravel() for unit in np.eye(each.size)[:count]]
        )
        for each in (space, lower)
    )
    assert lower.size == count
    assert (
        np.linalg.matrix_rank(np.vstack([leading, own]), tol=1e-9)
        == np.linalg.matrix_rank(own, tol=1e-9)
        == count
    )


def test_no_charge_gathers_on_an_edge_between_unlike_degrees():
    space = mixed(meshes.irregular_sphere(20, order=3), MAX_DEGREE)
    amounts = (space.to_panels @ np.random.default_rng(1).normal(size=space.size)).reshape(
        len(space.surface), -1
    )
    outflows = []
    for start, end in zip(CORNERS[[1, 2, 0]], CORNERS[[2, 0, 1]], strict=True):
        values = reference_values(space.degree, start + np.linspace(0, 1, 9)[:, None] * (end - start))
        outflows.append(amounts @ ((end - start)[::-1] * [1, -1] @ values[:, :2]).T)
    one, other = np.stack(outflows, axis=1).reshape(-1, 9)[space.surface.edges.sides.T]
    np.testing.assert_allclose(one, -other[:, ::-1], atol=1e-8)
    assert abs(one).max() > 1


@pytest.mark.parametrize("surface", [meshes.sphere(2), meshes.torus(8, 5)])
@pytest.mark.parametrize("highest", [1, 4])
def test_loops_carry_no_charge_and_with_the_rest_span_every_current(surface, highest):
    space = mixed(surface, highest)
    basis = basis_of(space, True)
    loops = basis.to_space[:, basis.loops].toarray()[:, None] * np.ones((2, 1), complex)
    assert abs(sample(space).densities(basis_of(space, False), loops)[1]).max() < 1e-14
    assert np.linalg.matrix_rank(basis.to_space.toarray()) == space.size
    # All that is left has a charge: one function for each polynomial on each panel, less the total.
    assert (~basis.loops).sum() == (space.degrees * (space.degrees + 1) // 2).sum() - 1
