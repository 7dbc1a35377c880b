import numpy as np
import pytest
from mesh_files import CUBE, CUBE_TRIANGLES
from meshes import irregular_sphere, sphere, torus
from scipy.spatial.transform import Rotation

from bemplugin.mesh.contact import contains, distance, gap
from bemplugin.mesh.surface import Surface

BALL = irregular_sphere(500)
PANEL = BALL.panel_sizes.mean()
BOX = Surface(CUBE, CUBE_TRIANGLES)
AXIS = np.array([0.6, 0.48, 0.64])


def moved(surface, shift, turn=(0, 0, 0)):
    return surface.transformed(Rotation.from_rotvec(turn).as_matrix(), np.array(shift, float))


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("width", [PANEL / 100, PANEL, 30])
def test_gap_between_curved_spheres(width, unit):
    pair = BALL, moved(BALL, (2 + width) * AXIS, (1, 2, 3))
    found = gap(*(ball.transformed(unit * np.eye(3)) for ball in pair))
    assert found.distance / unit == pytest.approx(width, abs=1e-3 * PANEL)
    np.testing.assert_allclose(found.point / unit, (1 + width / 2) * AXIS, atol=PANEL / 5)


@pytest.mark.parametrize("overlap", [0, PANEL / 100, 0.5, 2])
def test_spheres_that_touch_or_cross_have_no_gap(overlap):
    found = gap(BALL, moved(BALL, (2 - overlap) * AXIS, (1, 2, 3)))
    assert found.distance == 0
    assert np.linalg.norm(found.point) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("offset", [0, 0.15])
def test_gap_to_a_nested_sphere(offset):
    assert gap(BALL, moved(sphere(6, 0.8), offset * AXIS)).distance == pytest.approx(0.2 - offset, abs=3e-4)


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        ((1.25, 0.3, 0.1), 0.25),
        ((2, 2, 0.5), 2**0.5),
        ((2, 2, 2), 3**0.5),
        ((1, 0.3, 0.1), 0),
        ((1, 1, 1), 0),
    ],
)
def test_gap_between_boxes_is_exact(shift, expected):
    turned = [moved(box, (0, 0, 0), (1, 2, 3)) for box in (BOX, moved(BOX, shift))]
    assert gap(*turned).distance == pytest.approx(expected, rel=1e-12, abs=0)


def test_gap_between_crossed_edges():
    centred = moved(BOX, (-0.5, -0.5, -0.5))
    lower, upper = moved(centred, (0, 0, 0), (np.pi / 4, 0, 0)), moved(centred, (0, 0, 2), (0, np.pi / 4, 0))
    found = gap(lower, upper)
    assert (found.distance, *found.point) == pytest.approx((2 - 2**0.5, 0, 0, 1))


def test_distance_and_containment_of_a_torus():
    points = np.random.default_rng(1).uniform(-1.6, 1.6, (2000, 3)) * [1, 1, 0.4]
    signed = np.hypot(np.hypot(*points[:, :2].T) - 1, points[:, 2]) - 0.4
    ring, clear = torus(40, 20), np.abs(signed) > 3e-4
    np.testing.assert_allclose(distance(ring, points), np.abs(signed), atol=3e-4)
    np.testing.assert_array_equal(contains(ring, points)[clear], signed[clear] < 0)


def test_points_between_a_curved_panel_and_its_chord_are_inside():
    centres = BALL.positions(np.array([[1 / 3, 1 / 3]]))[:, 0]
    assert contains(BALL, centres * (1 - 2e-3 * PANEL)).all()
    assert not contains(BALL, centres * (1 + 2e-3 * PANEL)).any()


def test_grid_points_in_line_with_edges_and_corners():
    grid = np.indices((7, 7, 7)).reshape(3, -1).T / 4 - 0.25
    off_surface = distance(BOX, grid) > 0
    assert off_surface.sum() == 7**3 - 5**3 + 3**3
    np.testing.assert_array_equal(
        contains(BOX, grid[off_surface]), abs(grid[off_surface] - 0.5).max(axis=1) < 0.5
    )


def test_no_points():
    assert contains(BOX, np.empty((0, 3))).shape == distance(BOX, np.empty((0, 3))).shape == (0,)
