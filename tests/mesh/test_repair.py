import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_files import CUBE, CUBE_TRIANGLES, side_by_side, six_nodes
from meshes import irregular_sphere, sphere, torus
from scipy.spatial.transform import Rotation

from bemplugin.errors import InputError
from bemplugin.mesh import contact, repair
from bemplugin.mesh.repair import closed_shells

BOX = CUBE, CUBE_TRIANGLES
BALL = irregular_sphere(40, curved=False)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def repaired(points, triangles):
    shells, notes = closed_shells(points, triangles, label="part")
    return shells, " ".join(notes)


def soup(points, triangles):
    return points[triangles].reshape(-1, 3), np.arange(triangles.size).reshape(triangles.shape)


def shifted_box(*shift):
    return CUBE + shift, CUBE_TRIANGLES


def assert_closed_and_outward(shell):
    sides = [tuple(side) for side in shell.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2).tolist()]
    assert len(set(sides)) == len(sides)
    assert {(b, a) for a, b in sides} == set(sides)
    assert len(np.unique(shell.triangles)) == len(shell.vertices)
    assert shell.volume > 0


def test_a_sound_mesh_is_left_alone():
    ring = torus(12, 8)
    [shell], notes = repaired(*six_nodes(ring))
    np.testing.assert_array_equal(shell.triangles, ring.triangles)
    np.testing.assert_allclose(shell.nodes, ring.nodes, atol=1e-14)
    assert not notes


def test_notes_count_the_repairs():
    triangles = np.vstack(
        [CUBE_TRIANGLES[:9], CUBE_TRIANGLES[9:, ::-1], CUBE_TRIANGLES[:2, ::-1], [[0, 0, 1]]]
    )
    [shell], notes = repaired(*soup(CUBE, triangles))
    assert (len(shell), shell.volume) == (12, pytest.approx(1))
    for note in ("welded 37 ", "removed 1 ", "dropped 2 duplicate", "turned 3 "):
        assert note in notes


@seeded
@given(st.integers(0, 2**32), st.integers(-12, 9), st.sampled_from([0, 1e-13, 1e-9, 1e-6]), st.booleans())
def test_any_scrambled_soup_is_restored(seed, exponent, noise, curved):
    random, original = np.random.default_rng(seed), irregular_sphere(20, curved=curved)
    points, triangles = six_nodes(original)
    flipped = random.random(len(triangles)) < 0.5
    triangles[flipped] = triangles[flipped][:, [0, 2, 1, 5, 4, 3]]
    points, triangles = soup(points, random.permutation(triangles)[:, : 6 if curved else 3])
    [shell], _ = repaired((points + random.uniform(-noise, noise, points.shape)) * 10.0**exponent, triangles)
    assert_closed_and_outward(shell)
    assert shell.volume / 1000.0**exponent == pytest.approx(original.volume, rel=1e-5)


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_welding_keeps_a_narrow_gap(noise):
    points, triangles = soup(*side_by_side(BOX, shifted_box(1 + 4e-6, 0, 0)))
    shells, _ = repaired(points + np.random.default_rng(0).uniform(-noise, noise, points.shape), triangles)
    assert contact.gap(*shells).distance == pytest.approx(4e-6, rel=1e-3)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("cuts", [1, 4])
def test_collinear_triangles_that_close_a_t_junction(cuts, precision):
    a, b, c = CUBE_TRIANGLES[0]
    points = np.vstack([CUBE, np.linspace(CUBE[a], CUBE[b], cuts + 2)[1:-1]])
    chain = [a, *range(8, 8 + cuts), b]
    fan = [[chain[k], chain[k + 1], c] for k in range(cuts + 1)]
    fillers = [[a, chain[k + 1], chain[k]] for k in range(1, cuts + 1)]
    turned = Rotation.from_rotvec([1, 2, 3]).apply(points).astype(precision)
    [shell], notes = repaired(turned, np.vstack([CUBE_TRIANGLES[1:], fan, fillers]))
    assert_closed_and_outward(shell)
    assert shell.volume == pytest.approx(1) and shell.panel_areas.min() > 0.09
    assert f"removed {cuts} " in notes


def test_stray_collinear_triangles_are_dropped():
    points = np.vstack([CUBE, [[0, 0, 0.5], [5, 0, 0], [6, 0, 0], [7, 0, 0], [np.nan, 0, 0]]])
    [shell], _ = repaired(points, np.vstack([CUBE_TRIANGLES, [[0, 8, 1], [9, 10, 11]]]))
    assert (len(shell), shell.volume) == (12, pytest.approx(1))


def dented(surface, vertex, position):
    points = surface.vertices.copy()
    points[vertex] = position
    return points, surface.triangles


def with_mid_node(position):
    """A curved sphere with one edge's mid-node moved, in the panels on both sides or in one."""
    points, triangles = six_nodes(sphere(2))
    a, b, middle = points[triangles[0, [0, 1, 3]]]
    copies = np.flatnonzero(np.isclose(points, middle).all(axis=1))
    points[copies if position == "folded" else copies[0]] = 0.97 * a + 0.03 * b
    return points, triangles


def pressed_through():
    """A curved sphere whose poles have passed each other."""
    points, triangles = six_nodes(irregular_sphere(300))
    points[:, 2] *= 0.7 - points[:, 2] ** 2
    return points, triangles


PROJECTIVE_PLANE = [[0, k, k % 5 + 1] for k in range(1, 6)] + [
    [k, k % 5 + 1, (k + 2) % 5 + 1] for k in range(1, 6)
]
FAULTS = {
    r"open.*3 edges, such as \(0, ": (CUBE, CUBE_TRIANGLES[1:]),
    r"non-manifold.*1 edge, such as \(1, 1, ": side_by_side(BOX, shifted_box(1, 1, 0)),
    r"non-manifold.*share a face": side_by_side(BOX, shifted_box(1, 0, 0)),
    r"pinched.*\(1, 1, 1\)": side_by_side(BOX, shifted_box(1, 1, 1)),
    r"pinched.*1 vertex": dented(BALL, 0, BALL.vertices[-1]),
    r"touch or intersect at \(1, ": side_by_side(BOX, shifted_box(1, 0.3, 0.4)),
    r"touch or intersect": side_by_side(BOX, shifted_box(0.5, 0.3, 0.4)),
    r"non-orientable": (np.random.default_rng(0).random((6, 3)), PROJECTIVE_PLANE),
    r"intersects itself at \(": dented(BALL, 0, [0, 0, -1.5]),
    r"intersects itself at": pressed_through(),
    r"folds flat": (
        [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]],
        [[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]],
    ),
    r"curved panel at \(.*folded": with_mid_node("folded"),
    r"open: two curved panels": with_mid_node("torn"),
    r"vertex 3 .*NaN": dented(BALL, 3, np.nan),
    r"vertex 4 .*finite": dented(BALL, 4, 1e200),
    r"element 0 uses vertex index -1": (CUBE, CUBE_TRIANGLES - 1),
    r"vertex index 8, but there are 8": (CUBE, CUBE_TRIANGLES + 1),
    r"no triangles": (CUBE, np.empty((0, 3), int)),
    r"no extent": (0 * CUBE, CUBE_TRIANGLES),
    r"no triangle has any area": (CUBE * [1, 0, 0], CUBE_TRIANGLES),
    r"expected \(n, 3\)": (CUBE[:, :2], CUBE_TRIANGLES),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named_and_placed(message):
    with pytest.raises(InputError, match=f"^part: .*{message}"):
        repaired(*FAULTS[message])


@pytest.mark.parametrize(
    ("module", "limit"),
    [(repair, "MAX_FILE_TRIANGLES"), (repair, "MAX_BODIES"), (contact, "MAX_OVERLAPPING_PAIRS")],
)
def test_limits(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match=r"limit of 1$|over 1 pairs"):
        repaired(*side_by_side(BOX, shifted_box(2, 0, 0)))


coordinates = st.one_of(st.sampled_from([0, 1, 0.5, -1, 1e-12, 1 + 1e-7]), st.floats())


@seeded
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 2), coordinates), max_size=4),
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 2), st.integers(-1, 8)), max_size=1),
)
def test_any_damage_gives_sound_shells_or_an_input_error(curved, moves, rewirings):
    points, triangles = CUBE.copy(), CUBE_TRIANGLES.copy()
    if curved:
        points, triangles = six_nodes(repaired(*BOX)[0][0])
    for array, changes in ((points, moves), (triangles, rewirings)):
        for row, column, value in changes:
            array[row, column] = value
    try:
        shells, _ = repaired(points, triangles)
    except InputError as error:
        assert str(error).startswith("part: ")
    else:
        for shell in shells:
            assert_closed_and_outward(shell)
