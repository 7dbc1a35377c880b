"""Gaps, touches, shared faces and overlaps of surfaces that are meshed differently."""

from dataclasses import replace

import numpy as np
import pytest
from mesh_files import CUBE, CUBE_TRIANGLES
from meshes import irregular_sphere
from scipy.spatial.transform import Rotation

from bemplugin.mesh.contact import contact, contains, gap
from bemplugin.mesh.surface import OUTSIDE, Surface

BOX = Surface(CUBE, CUBE_TRIANGLES)
AXIS = np.array([0.6, 0.48, 0.64])
TURN = Rotation.random(random_state=5).as_matrix()


def balls(order, centre, radius=1.0):
    """The unit ball, and another with other panels."""
    count = 30 if order > 2 else 100
    other = irregular_sphere(count + 9, radius, order=order).transformed(TURN, centre * AXIS)
    return irregular_sphere(count, order=order), other


def as_sheet(surface):
    return replace(surface, regions=np.full((len(surface), 2), OUTSIDE), sheets=np.ones(len(surface), bool))


SQUARE = as_sheet(
    Surface(np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), np.array([[0, 1, 2], [0, 2, 3]]))
)


@pytest.mark.parametrize(
    ("width", "kind", "unit"),
    [(1e-4, "apart", 1e-7), (0, "point", 1), (-1e-4, "overlap", 1e-7), (-0.3, "overlap", 1)],
)
def test_balls_side_by_side(width, kind, unit):
    found = contact(*(ball.transformed(unit * np.eye(3)) for ball in balls(8, 2 + width)))
    assert (found.kind, found.nested) == (kind, False)
    assert found.depth / unit == pytest.approx(abs(width), rel=1e-3, abs=5e-6)
    assert np.linalg.norm(found.point / unit - AXIS) < 0.02 + abs(width)


@pytest.mark.parametrize("order", [2, 4])
def test_balls_within_one_another(order):
    found = contact(*balls(order, 0.4, 0.6), tolerance=1e-3 if order == 2 else None)
    assert (found.kind, found.nested) == ("point", True)
    found = contact(*balls(order, 0))
    assert (found.kind, found.depth) == ("overlap", pytest.approx(1, rel=1e-2))


@pytest.mark.parametrize("order", [2, 8])
def test_a_sheet_on_a_ball_shares_a_face(order):
    ball, other = balls(order, 0)
    cap = as_sheet(other.part(np.flatnonzero(other.nodes[:, 0, 2] > 0.5)))
    assert contact(ball, cap).kind == "face"


@pytest.mark.parametrize(
    ("scale", "shift", "kind", "depth", "nested"),
    [
        (1, (1, 0, 0), "face", 0, False),
        (1, (1, 0.97, 0.97), "face", 0, False),
        ((1, 0.05, 3), (1, 0.37, -1.1), "face", 0, False),
        (0.01, (0.3, 0.4, 1), "face", 0, False),
        (0.5, (0.1, 0.2, 0), "face", 0, True),
        (1, (1, 1, 0.3), "point", 0, False),
        (1, (1, 1, 1), "point", 0, False),
        (1, (1.0001, 0.2, 0), "apart", 1e-4, False),
        (1, (0.9, 0, 0), "overlap", 0.1, False),
        (1, (0, 0, 0), "overlap", 0.5, False),
    ],
)
def test_boxes(scale, shift, kind, depth, nested):
    other = BOX.transformed(np.eye(3) * scale, np.array(shift, float))
    found = contact(BOX.transformed(TURN), other.transformed(TURN))
    assert (found.kind, found.depth, found.nested) == (kind, pytest.approx(depth), nested)


UPRIGHT = Rotation.from_rotvec([np.pi / 2, 0, 0]).as_matrix()


@pytest.mark.parametrize(
    ("other", "matrix", "shift", "kind"),
    [
        (BOX, np.eye(3), (1, 0.2, 0.4), "face"),
        (BOX, np.eye(3), (0.5, 0.2, 0.4), "face"),
        (BOX, np.eye(3), (1, 1, 0.4), "point"),
        (SQUARE, UPRIGHT, (0.3, 0.4, -0.37), "face"),
        (SQUARE, np.eye(3), (1, 0.3, 0), "face"),
        (SQUARE, np.eye(3), (0, 0, 1e-3), "apart"),
        (balls(8, 0)[0], np.eye(3), (-0.3, -0.4, 1), "point"),
        (balls(8, 0)[0], np.eye(3), (-0.3, -0.4, 0.999), "face"),
    ],
)
def test_sheets(other, matrix, shift, kind):
    assert contact(other, SQUARE.transformed(matrix, np.array(shift, float))).kind == kind


def test_a_sheet_contains_nothing_but_has_a_distance():
    assert not contains(as_sheet(BOX), np.full((1, 3), 0.5))
    lid = SQUARE.transformed(np.eye(3) * 9, np.array([-2, -2, 2]))
    both = Surface(
        np.vstack([BOX.vertices, lid.vertices]),
        np.vstack([BOX.triangles, lid.triangles + 8]),
        regions=np.vstack([BOX.between, lid.between]),
        sheets=np.arange(14) >= 12,
    )
    assert contains(both, np.array([[0.5, 0.5, 0.5], [0.5, 0.5, 1.5]])).tolist() == [True, False]
    assert gap(both, BOX.transformed(np.eye(3), np.array([0, 0, 2.5]))).distance == pytest.approx(0.5)
