"""Equilibria, orbits and barriers in force fields whose answers are known. Lengths are in 1/k."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bemplugin.motion.equilibrium import settle
from bemplugin.motion.escape import barrier
from bemplugin.motion.landscape import Axis, Landscape, Places

Z = np.array([0.0, 0, 1])


def search(loads, positions, free="xyz", mobility=None, turns=None, spheres=False, calls=None):
    count = len(positions)

    def counted(places):
        if calls is not None:
            calls.append(places)
        return np.array(loads(*places), float), 1.0

    landscape = Landscape(
        counted,
        lambda places: counted(places)[0],
        lambda _: np.inf,
        lambda _: np.eye(6 * count) if mobility is None else mobility,
        np.tile([axis in free for axis in "xyzrrr"], (count, 1)),
        np.ones(count),
        np.full(count, spheres),
        1.0,
        [Axis(np.zeros(3), Z)],
    )
    return settle(
        landscape,
        Places(np.array(positions, float), np.tile(np.eye(3) if turns is None else turns, (count, 1, 1))),
    )


def kind(motion):
    return motion.kind(np.full(len(motion.forces), 1e-5))


def rates(motion):
    return motion.rates(np.zeros_like(motion.stiffness))[0]


def test_stability_is_that_of_mobility_times_stiffness():
    K = np.array([[-1.0, 3], [-3, 2]])  # its own eigenvalues have positive real parts

    def loads(x, _):
        return [[*-K @ x[0, :2], 0, 0, 0, 0]]

    assert kind(search(loads, [[0.1, 0.1, 0]], "xy")) == ("stable", True, 0)
    slender = search(loads, [[0.1, 0.1, 0]], "xy", np.diag([3.0, 1, 1, 1, 1, 1]))
    assert kind(slender) == ("unstable", False, 0)
    assert rates(slender) == pytest.approx(np.sort_complex(np.linalg.eigvals(np.diag([3, 1]) @ K)))


@pytest.mark.parametrize(("swirl", "name"), [(0.2, "steady orbit"), (0.0, "neutral")])
def test_a_bound_pair_orbits_or_rests_at_any_angle(swirl, name):
    def loads(x, _):
        apart = x[0] - x[1]
        r = np.linalg.norm(apart)
        return np.outer([1, -1], [*(np.sin(r) * apart + swirl * np.cross(Z, apart)) / r, 0, 0, 0])

    calls = []
    motion = search(loads, [[1, 0.4, 0], [-1.4, 0, 0]], "xy", calls=calls)
    assert np.linalg.norm(np.subtract(*motion.places.positions)) == pytest.approx(np.pi, rel=1e-5)
    assert kind(motion) == (name, False, 3)
    assert motion.orbit(np.zeros(4))[0] == pytest.approx(2 * swirl / np.pi, abs=1e-5)
    assert rates(motion) == pytest.approx([2], rel=1e-3)
    assert len(calls) < 50


def test_a_pair_that_is_pushed_along_together_has_no_equilibrium():
    def loads(x, _):
        return np.outer([1, -1], [np.sin(x[0, 0] - x[1, 0]), 0, 0, 0, 0, 0]) + np.eye(6)[0] * 0.1

    assert search(loads, [[3, 0, 0], [0, 0, 0]], "x") is None


def rod_in(field):
    def loads(x, turns):
        return [[*-x[0] * [1, 1, 2], *field(turns[0, :, 2])]]

    return search(loads, [[0.5, -0.3, 0.2]], "xyzr", turns=Rotation.from_rotvec([0.2, 0.9, 0]).as_matrix())


def test_a_rod_lines_up_with_the_field_and_may_roll_about_its_length():
    motion = rod_in(lambda n: 3 * n[0] * np.cross(n, [1, 0, 0]))
    assert abs(motion.places.turns[0, 0, 2]) == pytest.approx(1)
    assert kind(motion) == ("stable", True, 1)
    assert rates(motion) == pytest.approx([1, 1, 2, 3, 3], rel=1e-3)


def test_a_rod_in_circular_light_lies_flat_and_spins():
    motion = rod_in(lambda n: -3 * n[2] * np.cross(n, Z) + 0.4 * (Z - n[2] * n))
    assert motion.places.turns[0, 2, 2] == pytest.approx(0, abs=1e-5)
    assert kind(motion) == ("steady spin", True, 2)
    assert motion.spins(np.zeros(6))[0][0] == pytest.approx(0.4 * Z, abs=1e-4)
    assert rates(motion).real == pytest.approx([1, 1, 2, 3], rel=1e-3)


def test_a_trapped_sphere_spins_where_it_is_held():
    motion = search(lambda x, _: [[*-x[0], 0, 0, 0.3]], [[0.5, 0, 0.2]], "xyzr", spheres=True)
    assert kind(motion) == ("steady spin", True, 3)


@pytest.mark.parametrize("width", [0.2, 2, 50])
def test_a_gaussian_well_has_its_depth_and_its_steepest_slope(width):
    found = barrier(lambda x: -x / width**2 * np.exp(-((x / width) ** 2) / 2), lambda _: np.inf, 1.0)
    assert abs(found.work - 1) < found.work_error < 0.03
    assert abs(found.force * width * np.exp(0.5) - 1) < 5e-3


def test_a_tilted_washboard_is_left_by_its_lower_side_unless_that_is_blocked():
    def force(x):
        return 0.5 - np.sin(x + np.pi / 6)

    lower, higher = 3**0.5 - np.pi / 3, 3**0.5 + 2 * np.pi / 3
    assert barrier(force, lambda _: np.inf, 1.0)[:3:2] == pytest.approx((0.5, lower), rel=1e-3)
    assert barrier(force, lambda x: 1 - x, 1.0)[:3:2] == pytest.approx((1.5, higher), rel=1e-3)
