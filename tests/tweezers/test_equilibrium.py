"""The search for where the force vanishes."""

import numpy as np
import pytest
from multipole_reference import cluster
from scipy.optimize import brentq
from trapping import (
    COARSE,
    HOST_EPSILON,
    LATEX,
    RADIUS,
    UM,
    WAVELENGTH,
    bead,
    bead_theory,
    error,
    run,
    trap,
    wave,
)

from bemplugin import GaussianBeam, SourceSum


def search(bodies, source, **request):
    results = run(bodies, [source], outputs={"equilibrium": request or True})
    row = results.equilibrium.squeeze()
    position, rates = (
        [row[name].item() for name in names]
        for names in (("x_m", "y_m", "z_m"), ("k1_N_m", "k2_N_m", "k3_N_m"))
    )
    return (bool(row.found), bool(row.stable)), np.array(position), np.array(rates), results.warnings


def theory_rates(source, centre, epsilon):
    """Of a beam whose principal axes are x, y and z."""
    ahead, behind = (
        np.diag([bead_theory(source, centre + sign * nudge, epsilon).force for nudge in 1e-10 * np.eye(3)])
        for sign in (1, -1)
    )
    return (behind - ahead) / 2e-10


def test_a_bead_settles_just_beyond_the_focus():
    z = UM * brentq(lambda z: bead_theory(trap(), [0, 0, z * UM], LATEX).force[2], 0, 0.4, xtol=1e-6)
    flags, position, rates, _ = search([bead(epsilon=LATEX, position=[0.3, -0.2, -0.4])], trap())
    assert flags == (True, True)
    assert error(position, [0, 0, z]) < 5e-3
    assert rates / np.sort(theory_rates(trap(), np.array([0, 0, z]), LATEX)) == pytest.approx(1, abs=5e-3)


def test_the_place_and_the_stiffness_are_within_their_errors():
    z = UM * brentq(lambda z: bead_theory(trap(), [0, 0, z * UM], LATEX).force[2], 0, 0.4, xtol=1e-8)
    row = run([bead(epsilon=LATEX, mesh={})], [trap()], outputs={"equilibrium": True}).equilibrium.squeeze()
    rates = np.sort(theory_rates(trap(), np.array([0, 0, z]), LATEX))
    assert np.linalg.norm([row.x_m, row.y_m, row.z_m - z]) < row.position_error_m < 1e-2 * z
    assert abs([row.k1_N_m, row.k2_N_m, row.k3_N_m] - rates).max() < row.k_error_N_m < 1e-2 * rates[0]


def test_a_bead_finds_the_axis_of_a_wide_beam_from_many_wavelengths_away():
    beam = GaussianBeam(direction=[0, 0, 1], polarization=[1, 0, 0], waist=15, power=1)
    flags, position, _, _ = search([bead(epsilon=LATEX, mesh=COARSE, position=[12, 0, 0])], beam, axes="x")
    assert flags == (True, True)
    assert position / UM == pytest.approx([0, 0, 0], abs=1e-3)


def test_a_bubble_on_the_axis_is_unstable():
    flags, position, rates, _ = search([bead(epsilon=1, position=[0.03, 0.02, 0.1])], trap(), axes="xy")
    assert flags == (True, False)
    assert position / UM == pytest.approx([0, 0, 0.1], abs=1e-5)
    assert error(rates[:2], np.sort(theory_rates(trap(), np.array([0, 0, 0.1 * UM]), 1)[:2])) < 5e-3
    assert np.isnan(rates[2])


def test_a_plane_wave_holds_nothing():
    flags, position, _, warnings = search([bead(mesh=COARSE)], wave())
    assert flags == (False, False)
    assert np.isnan(position).all()
    assert any("no equilibrium" in warning for warning in warnings)


@pytest.mark.parametrize("axes", ["x", "y", "xy"])
def test_across_a_plane_wave_a_bead_rests_anywhere_but_is_not_held(axes):
    flags, position, _, _ = search([bead(mesh=COARSE, position=[0.1, 0.2, 0])], wave(), axes=axes)
    assert flags == (True, False)
    assert position / UM == pytest.approx([0.1, 0.2, 0], abs=1e-6)


def test_a_standing_wave_holds_a_bead_at_an_antinode_along_its_axis_only():
    standing, bodies = (
        SourceSum(of=[wave(), wave(direction=[0, 0, -1])]),
        [bead(epsilon=LATEX, mesh=COARSE, position=[0.1, 0, 0.07])],
    )
    for axes, stable in [("z", True), ("xyz", False)]:
        flags, position, _, _ = search(bodies, standing, axes=axes)
        assert flags == (True, stable)
        assert position / UM == pytest.approx([0.1, 0, 0], abs=1e-5)


def test_two_beads_bind_about_a_wavelength_apart():
    def binding(y):
        spheres = [((0, at * UM, 0), RADIUS * UM, LATEX) for at in (0, y)]
        return cluster(spheres, HOST_EPSILON, WAVELENGTH * UM, [0, 0, 1], [1, 0, 0], 6).force[1, 1]

    pair = [bead("fixed", LATEX), bead(epsilon=LATEX, position=[0, 0.7, 0])]
    flags, position, _, _ = search(pair, wave(), body="bead", axes="y")
    assert flags == (True, True)
    assert error(position / UM, [0, brentq(binding, 0.6, 0.9, xtol=1e-6), 0]) < 1e-3


def test_a_bead_that_is_pulled_into_another_has_none():
    pair = [bead("fixed", LATEX, mesh=COARSE), bead(epsilon=LATEX, mesh=COARSE, position=[0.33, 0, 0])]
    assert search(pair, wave(), body="bead", axes="x")[0] == (False, False)
