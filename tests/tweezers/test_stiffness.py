"""The stiffness matrix against derivatives of multipole theory."""

import numpy as np
import pytest
from multipole_reference import cluster
from scipy.spatial.transform import Rotation
from trapping import (
    COARSE,
    HOST_EPSILON,
    LOSSY,
    RADIUS,
    UM,
    WAVELENGTH,
    bead,
    bead_theory,
    error,
    loads,
    run,
    trap,
    wave,
)

BEAM = trap(polarization=[1, 0.5j, 0], focus=[0.1, -0.05, 0.15])
WAVE = wave(direction=[3, 0, 4], polarization=[4, 3j, -3])
CENTRES = np.array([[0, 0, 0], [0.3, 0.2, 0.25]])
ARMS = np.array([[0.05, -0.1, 0.08], [-0.1, 0, 0.06]])  # a sphere shifts as it turns about such a point


def theory(loads_at, count):
    """-∂load/∂motion as (body, load, body, motion), given force and torque about each sphere's centre."""

    def moved(motions):
        arms = Rotation.from_rotvec(motions[:, 3:]).apply(ARMS[:count] * UM)
        force, torque = loads_at((CENTRES + ARMS)[:count] * UM + motions[:, :3] - arms)
        return np.hstack([np.atleast_2d(force), torque - np.cross(arms, force)])

    nudges = np.diag(np.tile(np.repeat([1e-4 * UM, 1e-3], 3), count)).reshape(-1, count, 6)
    columns = [(moved(-nudge) - moved(nudge)) / (2 * nudge.sum()) for nudge in nudges]
    return np.stack(columns, axis=-1).reshape(count, 6, count, 6)


def matrix(results, column="value"):
    table = results.stiffness[column].isel(point=0, source=0)
    table = table.sel(load=["fx", "fy", "fz", "tx", "ty", "tz"], motion=["x", "y", "z", "rx", "ry", "rz"])
    return table.transpose("body", "load", "moved_body", "motion").values


def beads(count):
    return [bead(name, position=CENTRES[n], torque_origin=ARMS[n]) for n, name in enumerate("ab"[:count])]


def worst_block(found, expected):
    """Each 3 × 3 block has its own unit and size, so each is judged alone."""
    count = len(expected)
    blocks = (
        part.reshape(2 * count, 3, 2 * count, 3).swapaxes(1, 2).reshape(-1, 9) for part in (found, expected)
    )
    return max(map(error, *blocks))


def test_every_stiffness_is_within_its_error():
    expected = theory(lambda centres: bead_theory(BEAM, centres[0])[1:3], 1)
    results = run([beads(1)[0] | {"mesh": {}}], [BEAM], outputs={"stiffness": {}})
    errors = matrix(results, "error")
    assert (abs(matrix(results) - expected) < errors).all()
    assert errors[0, :3, 0, :3].max() < 3e-3 * abs(expected[0, :3, 0, :3]).max()


def test_a_lossless_sphere_has_no_rotational_stiffness_but_for_its_error():
    body = bead(epsilon=2.5, mesh={})
    results = run([body], [BEAM], outputs={"stiffness": {}})
    assert (abs(matrix(results)) < matrix(results, "error"))[0, 3:].all()


def test_a_bead_in_a_trap_at_any_small_step():
    expected = theory(lambda centres: bead_theory(BEAM, centres[0])[1:3], 1)
    found = [
        matrix(run(beads(1), [BEAM], outputs={"stiffness": {"step": step}})) for step in (None, 2e-4, 2e-5)
    ]
    assert worst_block(found[0], expected) < 5e-3
    assert max(worst_block(each, found[0]) for each in found[1:]) < 5e-4


@pytest.fixture(scope="module")
def dimer_theory():
    def loads_at(centres):
        spheres = [(centre, RADIUS * UM, LOSSY) for centre in centres]
        return cluster(spheres, HOST_EPSILON, WAVELENGTH * UM, WAVE.direction, WAVE.polarization, 7)[1:3]

    return theory(loads_at, 2)


@pytest.fixture(scope="module")
def dimer():
    return matrix(run(beads(2), [WAVE], outputs={"stiffness": True}))


def test_a_dimer_with_its_cross_terms(dimer, dimer_theory):
    assert worst_block(dimer, dimer_theory) < 1e-2


def test_one_body_of_a_dimer_at_a_far_smaller_step(dimer):
    outputs = {"stiffness": {"bodies": ["b"], "step": 1e-4}}
    found = matrix(run(beads(2), [WAVE], outputs=outputs, solver={"method": "iterative"}))
    assert worst_block(found, dimer[1:, :, 1:]) < 1e-3


def test_a_rod_is_held_along_the_polarisation_by_twice_its_peak_torque():
    """Torque is quadratic in the field, so about the direction of travel it is exactly -T sin 2θ."""
    rod = bead(geometry="capped_rod", parameters={"radius": 0.08, "length": 0.4}, mesh={"size": 0.08})
    light = [
        wave(direction=[0, 1, 0], polarization=polarization)
        for polarization in ([0, 0, 1], [1, 0, 1], [-1, 0, 1])
    ]
    results = run([rod], light, outputs={"stiffness": True})
    torques = loads(results)[2][0, :, 1]
    assert torques[1] > 0
    assert error(matrix(results)[0, 4, 0, 4], torques[1] - torques[2]) < 1e-3


@pytest.mark.parametrize(("step", "fault"), [(1e-7, "too small"), (0.1, "too large"), (1e-3, None)])
def test_a_step_that_spoils_the_derivative_is_pointed_out(step, fault):
    warnings = run([bead(mesh=COARSE)], [BEAM], outputs={"stiffness": {"step": step}}).warnings
    assert [fault in line for line in warnings if "stiffness.step" in line] == ([True] if fault else [])
