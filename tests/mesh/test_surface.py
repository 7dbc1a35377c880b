from math import factorial

import meshes
import numpy as np
import pytest
from mesh_files import CUBE, CUBE_TRIANGLES
from meshes import irregular_sphere, sphere, torus

from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES, shape_functions, shape_gradients


@pytest.mark.parametrize("splits", [0, 2])
@pytest.mark.parametrize("degree", [2, 4, 6])
def test_rules_integrate_monomials_exactly(degree, splits):
    points, weights = triangle_rule(degree, splits)
    for a in range(degree + 1):
        for b in range(degree + 1 - a):
            exact = factorial(a) * factorial(b) / factorial(a + b + 2)
            assert weights @ (points[:, 0] ** a * points[:, 1] ** b) == pytest.approx(exact, rel=1e-13)


def test_shape_functions_interpolate_and_have_their_gradients():
    np.testing.assert_allclose(shape_functions(NODES), np.eye(6), atol=1e-15)
    points = triangle_rule(4).points
    for axis, step in enumerate(0.1 * np.eye(2)):
        slopes = (shape_functions(points + step) - shape_functions(points - step)) / 0.2
        np.testing.assert_allclose(shape_gradients(points)[:, axis], slopes, atol=1e-13)


def test_measures_of_a_box_and_a_torus():
    box, ring = Surface(CUBE * [1, 2, 3] + 5, CUBE_TRIANGLES), torus(32, 16)
    assert (box.area, box.volume, *box.centroid) == pytest.approx((22, 6, 5.5, 6, 6.5))
    assert (ring.area, ring.volume) == pytest.approx((4 * np.pi**2 * 0.4, 2 * np.pi**2 * 0.16), rel=3e-4)


def test_each_edge_joins_two_panels_with_opposite_signs():
    surface = sphere(3)
    edges = surface.edges
    assert len(edges.ends) == 3 * len(surface) // 2
    assert not np.bincount(edges.of_panel.ravel(), edges.signs.ravel()).any()
    for corner in range(3):
        others = np.sort(np.delete(surface.triangles, corner, axis=1), axis=1)
        np.testing.assert_array_equal(edges.ends[edges.of_panel[:, corner]], others)


def test_mirroring_and_subdividing_keep_the_volume():
    surface = irregular_sphere(30)
    assert surface.transformed(np.diag([1.0, -1, 1]), 3.0).volume == pytest.approx(surface.volume, rel=1e-12)
    assert surface.subdivided().volume == pytest.approx(surface.volume, rel=1e-12)


@pytest.mark.parametrize("order", [3, 5, 8])
def test_panels_of_higher_order_keep_their_shape_when_cut_or_mirrored(order):
    surface = meshes.irregular_sphere(20, order=order)
    assert surface.volume == pytest.approx(4 * np.pi / 3, rel=5.0**-order)
    assert surface.subdivided(3).volume == pytest.approx(surface.volume, rel=1e-7)
    assert surface.transformed(np.diag([1.0, -1.0, 1.0])).volume == pytest.approx(surface.volume, rel=1e-12)
    assert surface.quadratic.order == 2
    assert surface.quadratic.volume == pytest.approx(surface.volume, rel=1e-3)
