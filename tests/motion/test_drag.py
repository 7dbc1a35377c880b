"""Each body's Stokes resistance, against exact solutions."""

import numpy as np
import pytest
from meshes import cube, irregular_sphere
from scipy.spatial.transform import Rotation
from stokes_reference import brenner, disc, ellipsoid, faxen, helix, jeffery

from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import Surface
from bemplugin.motion.solids import Solid
from bemplugin.motion.stokes.resistance import resistance
from bemplugin.motion.wall import sphere_resistance

ORIGIN = np.zeros(3)
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()


def assert_within_its_error(found, exact, limit=1e-3):
    assert (abs(found.matrix - exact) <= found.errors).all()
    assert found.error < limit


def test_a_turned_ellipsoid_has_perrins_resistance_about_any_origin():
    axes, centre, arm = (
        np.array([1, 0.5, 3]) * 1e-7,
        np.array([3, 1, -2]) * 1e-6,
        np.array([1, 2, 0.5]) * 1e-7,
    )
    surface = irregular_sphere(20, order=6).transformed(TURN * axes, centre)
    # The centre moves at U + Ω × (centre - origin).
    to_centre = np.block([[TURN.T, TURN.T @ np.cross(np.eye(3), arm)], [np.zeros((3, 3)), TURN.T]])
    assert_within_its_error(resistance(surface, centre + arm), to_centre.T * ellipsoid(axes) @ to_centre)


def test_an_open_disc_has_its_resistance_in_spite_of_its_rim():
    assert_within_its_error(resistance(disc(), ORIGIN), np.diag([32 / 3, 32 / 3, 16, 32 / 3, 32 / 3, 32 / 3]))


def test_flat_facets_have_the_drag_of_the_sphere_of_their_volume():
    surface = irregular_sphere(230, curved=False)
    radius = np.cbrt(3 * surface.volume / (4 * np.pi))
    assert np.diag(resistance(surface, ORIGIN).matrix) == pytest.approx(ellipsoid([radius] * 3), rel=1e-3)


def test_a_cube_resists_alike_in_all_directions_between_its_inner_and_outer_spheres():
    found = resistance(cube(), np.full(3, 0.5))
    assert_within_its_error(found, np.diag(np.diag(found.matrix).reshape(2, 3).mean(axis=1).repeat(3)), 3e-3)
    assert 0.5 < found.matrix[0, 0] / (6 * np.pi) < 0.75**0.5


def test_two_pieces_screen_each_other_as_stimson_and_jeffery_found():
    one, height = irregular_sphere(14, order=5), 1.5
    two = [one.transformed(np.eye(3), np.array([0, 0, z])) for z in (height, -height)]
    pair = Surface(
        np.vstack([part.vertices for part in two]),
        np.vstack([one.triangles, one.triangles + len(one.vertices)]),
        np.vstack([part.extra_nodes for part in two]),
    )
    a, n = np.arccosh(height), np.arange(1, 40)
    ratio = (4 * np.sinh((n + 0.5) * a) ** 2 - ((2 * n + 1) * np.sinh(a)) ** 2) / (
        2 * np.sinh((2 * n + 1) * a) + (2 * n + 1) * np.sinh(2 * a)
    )
    each = 4 / 3 * np.sinh(a) * (n * (n + 1) / ((2 * n - 1) * (2 * n + 3)) * (1 - ratio)).sum()
    assert resistance(pair, ORIGIN).matrix[2, 2] == pytest.approx(12 * np.pi * each, rel=5e-4)


def test_a_right_handed_helix_advances_as_a_screw_does_and_its_mirror_image_backs():
    found = resistance(helix(), ORIGIN)
    assert np.linalg.inv(found.matrix)[2, 5] > 0
    assert -found.matrix[2, 5] > 10 * found.errors[2, 5]
    assert found.turned(np.diag([1, -1, 1])).matrix[2, 5] == pytest.approx(-found.matrix[2, 5])


@pytest.mark.parametrize("gap", [1e-3, 0.05, 1, 20])
def test_a_sphere_near_a_wall_follows_brenner_and_jeffery(gap):
    found = sphere_resistance(2.0, 2 * gap).matrix
    assert [found[2, 2] / (12 * np.pi), found[5, 5] / (64 * np.pi)] == pytest.approx(
        [brenner(gap), jeffery(gap)]
    )


def test_along_a_wall_it_follows_faxen_far_off_and_goldman_cox_and_brenner_close_by():
    assert sphere_resistance(1, 5).matrix[0, 0] / (6 * np.pi) == pytest.approx(faxen(5), rel=1e-5)
    close, log = sphere_resistance(1, 1e-4).matrix / np.pi, np.log(1e-4)
    expected = [-8 / 15 * log + 0.9588, -2 / 5 * log + 0.3817, 2 / 15 * log + 0.2526]
    assert [close[0, 0] / 6, close[4, 4] / 8, close[0, 4] / 6] == pytest.approx(expected, abs=0.012)


def test_a_meshed_sphere_over_a_wall_has_the_exact_resistance():
    pose = Pose(TURN, np.array([5, -3, 1.4]))
    found = Solid.within(irregular_sphere(14, order=6)).resistance(pose)
    assert_within_its_error(found, Solid(ORIGIN, 1.0).resistance(pose).matrix, 2e-3)
    assert found.matrix[2, 2] == pytest.approx(6 * np.pi * brenner(0.4), rel=3e-4)
