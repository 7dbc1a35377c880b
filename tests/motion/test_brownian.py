"""The mobility of several bodies, and their Brownian motion under loads with known statistics."""

from functools import cache

import numpy as np
import pytest
from meshes import irregular_sphere
from scipy.spatial.transform import Rotation
from stokes_reference import brenner, disc, faxen

from bemplugin.mesh.pose import Pose
from bemplugin.motion.kernels.mobility import turns_of
from bemplugin.motion.kernels.spheres import between
from bemplugin.motion.langevin import Langevin
from bemplugin.motion.rigid import carried
from bemplugin.motion.solids import Solid, contact
from bemplugin.motion.suspension import Suspension

A, ETA, TEMPERATURE = 1e-7, 1e-3, 300
KT = 1.380649e-23 * TEMPERATURE
GAMMA = 6 * np.pi * ETA * A
TAU = A**2 * GAMMA / KT  # to diffuse a radius
BEAD = Solid(np.zeros(3), A)


@cache
def plate():
    """A disc whose own origin is off its centre, which is at (A, 0, 0)."""
    return Solid.within(disc().transformed(A * np.eye(3), np.array([A, 0, 0])))


def state(*positions, turns=None):
    turns = turns or Rotation.identity(len(positions))
    return np.hstack([A * np.array(positions, float), turns.as_quat(scalar_first=True).reshape(-1, 4)])


def no_loads(positions, _):
    return np.zeros((len(positions), 6))


def states(suspension, start, steps, time_step, loads=no_loads, temperature=TEMPERATURE, every=1):
    run = Langevin(suspension, loads, ETA, temperature, time_step)
    frames = list(run.frames(run.start(start), steps, every, seed=1))
    assert frames[-1].held_back <= 0.02 * steps
    return np.array([frame.state for frame in frames])


def far_apart(count, height=0):
    """Many bodies make one run's worth of statistics in fewer steps."""
    return state(*([1e4 * n, 0, height] for n in range(count)))


def sphere_average(centre, radius):
    """Points on a sphere, and the forces on them that make up a unit force or torque."""
    z, weights = np.polynomial.legendre.leggauss(14)
    z, phi = (part.ravel() for part in np.meshgrid(z, np.arange(28) * np.pi / 14))
    arms = radius * np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    forces = carried(arms)[:, :3] * np.repeat([1, 1.5 / radius**2], 3)
    return centre + arms, forces * np.tile(weights, 28)[:, None, None] / 56


def blake(x, y):
    def oseen(r):
        d = np.linalg.norm(r, axis=-1)[..., None, None]
        return np.eye(3) / d + r[..., :, None] * r[..., None, :] / d**3

    def image(R):
        return h * R / np.linalg.norm(R, axis=-1, keepdims=True) ** 3 - oseen(R)[..., 2]

    h, mirror = y[..., 2:], np.array([1, 1, -1])
    R = x - y * mirror
    slopes = np.stack([(image(R + nudge) - image(R - nudge)) / 2e-5 for nudge in 1e-5 * np.eye(3)], axis=-1)
    return (oseen(x - y) - oseen(R) + 2 * h[..., None] * slopes * mirror) / (8 * np.pi)


def test_unequal_spheres_couple_by_blakes_tensor_averaged_over_them():
    centres, radii = np.array([[0.3, -0.2, 1.4], [2.5, 1.9, 2.2]]), np.array([1.0, 0.6])
    (x, left), (y, right) = (sphere_average(*each) for each in zip(centres, radii, strict=True))
    expected = np.einsum("pia,pqij,qjb->ab", left, blake(x[:, None], y[None]), right, optimize=True)
    assert between(centres, radii, centres, radii, True)[:6, 6:] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("apart", [0.4, 1.6])
def test_the_coupling_is_continuous_where_spheres_begin_to_overlap_or_to_nest(apart):
    radii, direction = np.array([1.0, 0.6]), np.array([0.6, 0, 0.8])
    inner, outer = (np.outer([0, apart + nudge], direction) for nudge in (-1e-7, 1e-7))
    assert between(inner, radii, inner, radii, False) == pytest.approx(
        between(outer, radii, outer, radii, False), abs=1e-6
    )


@pytest.mark.parametrize("wall", [False, True])
def test_the_mobility_is_positive_definite_however_bodies_are_crowded(wall):
    suspension, random = (
        Suspension([plate(), BEAD, plate(), Solid(np.zeros(3), A / 3)], wall=wall),
        np.random.default_rng(2),
    )
    for _ in range(50):
        M = suspension.mobility(state(*random.uniform(0, 2, (4, 3)), turns=Rotation.random(4, random)))
        M /= np.sqrt(np.outer(np.diag(M), np.diag(M)))
        assert abs(M - M.T).max() < 1e-9
        assert np.linalg.eigvalsh(M)[0] > 0


@pytest.mark.parametrize("gap", [0.002, 0.03, 0.5, 6, 100])
def test_a_sphere_is_hindered_by_a_wall_as_brenner_and_faxen_found(gap):
    R = np.linalg.inv(Suspension([BEAD], wall=True).mobility(state([0, 0, 1 + gap]))) / (6 * np.pi * A)
    assert R[2, 2] == pytest.approx(brenner(gap), rel=2e-4)
    assert gap < 5 or R[0, 0] == pytest.approx(faxen(gap), rel=1e-5)


@pytest.mark.parametrize("height", [3, 20])
def test_another_shape_is_hindered_as_its_own_mesh_says_to_first_order_in_size_over_height(height):
    turn = Rotation.from_rotvec([0.5, 0.4, 0.1])
    exact = plate().resistance(Pose(turn.as_matrix(), np.array([0, 0, height * A]))).matrix
    rates = np.linalg.eigvals(
        Suspension([plate()], wall=True).mobility(state([0, 0, height], turns=turn)) @ exact
    )
    assert rates.real == pytest.approx(1, abs=0.5 / height**2)


def test_a_trap_holds_half_kt_in_each_direction_though_the_fluid_couples_the_beads():
    start, k = state([0, 0, 0], [2.6, 0, 0], [0, 2.6, 0]), np.array([1, 1.3, 1.6]) * 200 * KT / A**2

    def springs(positions, _):
        return np.hstack([k * (start[:, :3] - positions), np.zeros((3, 3))])

    offsets = (
        states(Suspension([BEAD] * 3), start, 24_000, 0.04 * GAMMA / k[2], springs)[..., :3] - start[:, :3]
    )
    assert (k * offsets**2).mean(axis=(0, 1)) / KT == pytest.approx(1, abs=0.1)
    assert abs(np.corrcoef(offsets[:, :2, 0].T)[0, 1]) < 0.15


def test_a_free_disc_diffuses_about_its_centre_by_einsteins_law():
    step = 1e-3 * TAU
    path = states(Suspension([plate()] * 4), far_apart(4), 2500, step)
    turns = Rotation.from_quat(path[..., 3:].reshape(-1, 4), scalar_first=True)
    centres = path[..., :3].reshape(-1, 3) + turns.apply([A, 0, 0])
    own = np.hstack(
        [
            turns[:-4].apply(centres[4:] - centres[:-4], inverse=True),
            (turns[:-4].inv() * turns[4:]).as_rotvec(),
        ]
    )
    drags = ETA * np.array([32 / 3 * A, 32 / 3 * A, 16 * A, *[32 / 3 * A**3] * 3])
    assert own.var(axis=0) * drags / (2 * KT * step) == pytest.approx(1, abs=0.05)
    # Over a longer time an axis forgets its direction as exp(-2 D t).
    axes, lag = turns.apply([0, 0, 1]).reshape(-1, 4, 3), 30
    forgotten = 1 - (axes[lag:] * axes[:-lag]).sum(axis=2).mean()
    assert forgotten == pytest.approx(1 - np.exp(-2 * KT / drags[3] * lag * step), rel=0.15)


def test_heights_above_a_wall_follow_boltzmann_though_the_mobility_vanishes_there():
    length = 0.5 * A
    weight = np.tile([0, 0, -KT / length, 0, 0, 0], (4, 1))
    path = states(Suspension([BEAD] * 4, wall=True), far_apart(4, 1.5), 12_000, 0.03 * TAU, lambda *_: weight)
    gaps = (path[..., 2] - A) / length
    assert gaps.min() >= 0
    assert gaps.mean() == pytest.approx(1, abs=0.1)
    assert (gaps < 0.3).mean() == pytest.approx(1 - np.exp(-0.3), abs=0.03)


def test_two_beads_that_pull_on_each_other_keep_boltzmanns_law_up_to_contact():
    length = 0.2 * A

    def pull(positions, _):
        apart = positions[1] - positions[0]
        return np.outer([1, -1], [*apart * KT / (length * np.linalg.norm(apart)), 0, 0, 0])

    path = states(Suspension([BEAD] * 2), state([0, 0, 0], [2.2, 0, 0]), 4000, 0.03 * TAU, pull)
    gaps = np.linalg.norm(path[:, 0, :3] - path[:, 1, :3], axis=1) - 2 * A
    x = np.linspace(0, 20 * length, 2000)
    assert gaps.min() >= 0
    assert gaps.mean() == pytest.approx(
        np.average(x, weights=(2 * A + x) ** 2 * np.exp(-x / length)), rel=0.12
    )


def test_a_body_held_in_a_plane_meets_the_drag_of_that_plane():
    turn, push = Rotation.from_rotvec([0, 0.7, 0]), np.array([[1e-12, 0, 5e-12, 0, 0, 0]])
    flat = Solid.within(disc().transformed(A * np.eye(3)))
    (end,) = states(Suspension([flat], axes="xy"), state([0, 0, 0], turns=turn), 1, 1e-6, lambda *_: push, 0)[
        0
    ]
    drag = ETA * A * (32 / 3 * np.cos(0.7) ** 2 + 16 * np.sin(0.7) ** 2)
    assert end[:3] * drag / 1e-18 == pytest.approx([1, 0, 0], abs=1e-3)


def test_a_cold_sphere_spins_at_the_torque_over_its_drag():
    torque, step = np.array([1, -2, 2]) * 1e-20, 1e-5
    path = states(
        Suspension([BEAD]), state([0, 0, 0]), 50, step, lambda *_: np.array([[0, 0, 0, *torque]]), 0
    )
    turned = Rotation.from_quat(path[-1, 0, 3:], scalar_first=True).as_rotvec()
    assert turned == pytest.approx(torque / (8 * np.pi * ETA * A**3) * 50 * step, rel=1e-9)


def test_a_disc_pressed_on_the_wall_slides_along_it_and_never_dips_into_it():
    push, start = (
        np.array([[30, 0, -100, 0, 0, 0]]) * KT / A,
        state([0, 0, 1.5], turns=Rotation.from_rotvec([0.8, 0, 0])),
    )
    path = states(Suspension([plate()], wall=True), start, 600, 2e-3 * TAU, lambda *_: push)[:, 0]
    turns = turns_of(path)
    lowest = path[:, 2] + A * turns[:, 2, 0] - A * np.hypot(turns[:, 2, 0], turns[:, 2, 1])
    assert -2e-3 * A < lowest.min() < 0.02 * A
    assert path[-1, 0] - path[300, 0] > A


def test_a_body_driven_at_a_thin_sheet_stays_on_its_own_side():
    egg = Solid.within(irregular_sphere(12, curved=False).transformed(np.diag([0.3, 0.2, 0.2]) * A))
    for solid in egg, Solid(np.zeros(3), 0.2 * A):
        suspension, push = (
            Suspension([solid], [plate()], min_gap=0.02 * A),
            np.array([[0, 0, -GAMMA * A, 0, 0, 0]]),
        )
        path = states(suspension, state([1, 0, 0.32]), 6, 0.04, lambda *_, push=push: push, 0)[:, 0]
        gaps = [
            contact(solid, Pose(turn, at), plate(), Pose()).gap
            for turn, at in zip(turns_of(path), path[:, :3], strict=True)
        ]
        assert min(gaps) > 0.01 * A
        assert 0 < path[-1, 2] < 0.45 * A


def test_a_run_goes_on_from_any_frame_exactly_and_another_seed_differs():
    run = Langevin(Suspension([BEAD, plate()], wall=True), no_loads, ETA, TEMPERATURE, 1e-3 * TAU)
    start = run.start(state([0, 0, 2], [9, 0, 2]))
    whole = list(run.frames(start, 600, 100, seed=3))
    assert [frame.step for frame in whole] == [100, 200, 300, 400, 500, 600]
    assert np.array_equal(list(run.frames(whole[2], 600, 100, seed=3))[-1].state, whole[-1].state)
    assert not np.array_equal(next(run.frames(start, 600, 100, seed=4)).state, whole[0].state)


def test_the_fastest_rate_is_that_of_the_stiffest_direction():
    run = Langevin(Suspension([BEAD]), lambda x, _: np.hstack([-x * [1e-6, 5e-6, 2e-6], 0 * x]), ETA, 0, 1.0)
    assert run.fastest_rate(run.start(state([1, 2, 3]))) == pytest.approx(5e-6 / GAMMA)
