"""The multipole reference, against values from stress-tensor cubature that miepy confirms."""

import numpy as np
import pytest
from multipole_reference import cluster, sphere_in_field
from source_samples import UM, assert_close

from bemplugin.physics.medium import Medium
from bemplugin.scenario.sources import FocusedBeam, PlaneWave
from bemplugin.units import IMPEDANCE_0, SPEED_OF_LIGHT


def in_si(*spheres):
    return [(np.array(centre) * UM, radius * UM, *material) for centre, radius, *material in spheres]


@pytest.mark.parametrize(
    ("sphere", "force", "p_ext"),
    [
        ((0.15, 3 + 0.2j, 2 + 0.3j), 4.7162241e-25, 1.9353483e-16),
        ((0.2, "pec"), 1.3636437e-24, 3.8066769e-16),
    ],
)
def test_one_sphere(sphere, force, p_ext):
    loads = cluster(in_si(([0, 0, 0], *sphere)), 1, UM, [0, 0, 1], [1, 0, 0], 10)
    assert_close(loads.force, [[0, 0, force]], 1e-7)
    assert_close(loads.p_ext, p_ext, 1e-7)


def test_unequal_dimer_under_oblique_circular_light():
    spheres = in_si(([-0.08, 0, 0], 0.1, 6 + 1j), ([0.1, 0.02, 0.01], 0.06, -8 + 2j))
    polarization = [0.56568542 - 0.25455844j, 0.56568542j, -0.42426407 - 0.33941125j]
    loads = cluster(spheres, 1, 0.7 * UM, [0.48, 0.6, 0.64], polarization, 26)
    assert_close(loads.p_abs, [2.4430479e-17, 1.2715644e-17], 1e-6)
    assert_close(
        loads.force * 1e26, [[18.656394, 10.445991, 13.541019], [-8.4113803, 7.4340576, 4.8787616]], 1e-6
    )
    assert_close(
        loads.torque * 1e33, [[4.9248397, 4.4261494, 5.3350388], [1.4138911, 3.3009914, 2.5618489]], 1e-6
    )
    assert_close(loads.p_sca, 6.968157e-17, 1e-6)


def test_trimer_in_water():
    spheres = in_si(
        ([0, 0, 0], 0.12, 2.53), ([0.23, 0.02, 0], 0.08, 12 + 0.5j), ([0.1, 0.17, 0.07], 0.06, -20 + 1.6j)
    )
    loads = cluster(spheres, 1.7689, 0.8 * UM, [0.6, 0, 0.8], [0.48, 0.8, -0.36], 12)
    forces = [
        [1.2134546, 10.520796, 2.8666895],
        [39.463482, 2.843646, 123.14619],
        [59.525121, -12.828092, 73.978226],
    ]
    assert_close(loads.force * 1e27, forces, 1e-4)
    assert_close(loads.p_sca, 6.7256033e-17, 1e-4)


@pytest.mark.parametrize("epsilon", [2.25, 4 + 1j])
def test_tiny_sphere_follows_rayleigh(epsilon):
    k, alpha = 1e-4 / UM, 4 * np.pi * UM**3 * (epsilon - 1) / (epsilon + 2)
    p_sca, p_abs = np.array([k**4 * abs(alpha) ** 2 / (6 * np.pi), k * np.imag(alpha)]) / (2 * IMPEDANCE_0)
    loads = cluster([([0, 0, 0], UM, epsilon)], 1, 2 * np.pi / k, [0, 0, 1], [1, 0, 0], 3)
    assert_close(loads.p_sca, p_sca, 1e-6)
    assert_close(loads.force, [[0, 0, (p_sca + p_abs) / SPEED_OF_LIGHT]], 1e-6)


def loads_in(source, centre):
    medium = Medium(2 * np.pi * SPEED_OF_LIGHT / UM, 1.77)
    return sphere_in_field(
        0.4 * UM, 3 + 0.5j, 1.77, UM, lambda points: source.build(UM).fields(points, medium), centre
    )


def test_projection_of_a_plane_wave_agrees_with_its_expansion():
    light, centre = {"direction": [0.6, 0, 0.8], "polarization": [0.8, 1j, -0.6]}, (UM, 0, -UM)
    expanded = cluster([(centre, 0.4 * UM, 3 + 0.5j)], 1.77, UM, lmax=16, **light)
    for got, want in zip(loads_in(PlaneWave(**light), centre), expanded, strict=True):
        assert_close(got, np.squeeze(want), 1e-10)


@pytest.mark.parametrize(("charge", "spin"), [(2, 1), (2, -1), (-1, -1)])
def test_torque_on_the_axis_of_a_vortex(charge, spin):
    light = {"direction": [0, 0, 1], "polarization": [1, 1j * spin, 0], "charge": charge}
    loads = loads_in(FocusedBeam(numerical_aperture=1.2, power=0.01, **light), (0, 0, 0.3 * UM))
    assert_close(
        loads.torque, [0, 0, (charge + spin) * loads.p_abs * UM / (2 * np.pi * SPEED_OF_LIGHT)], 1e-9
    )
    assert_close(loads.force, [0, 0, loads.force[2]], 1e-9)
