"""Power, force and torque in beams and sums of waves."""

import numpy as np
import pytest
from scipy.constants import epsilon_0
from trapping import (
    FINEST,
    HOST_EPSILON,
    OMEGA,
    RADIUS,
    UM,
    WAVENUMBER,
    bead,
    bead_theory,
    error,
    loads,
    run,
    trap,
    wave,
)

from bemplugin import BesselBeam, EvanescentWave, GaussianBeam, SourceSum

ALONG_Z = {"direction": [0, 0, 1], "polarization": [1, 0, 0]}
WAIST, POWER = 60, 0.01
OFF_AXIS = [
    trap(name="linear", focus=[0.2, 0.1, -0.15]),
    trap(name="vortex", focus=[-0.3, 0.1, 0.1], polarization=[1, 1j, 0], charge=1),
    GaussianBeam(
        name="tilted", direction=[0, 3, 4], polarization=[5, 4j, -3j], waist=0.6, power=1, focus=[0.3, 0, 0]
    ),
    BesselBeam(name="bessel", cone_angle=40, focus=[0.2, 0.1, 0], **ALONG_Z),
    EvanescentWave(
        name="tir", direction=[1, 0, 0], decay_direction=[0, 0, 1], effective_index=1.5, polarization="p"
    ),
]
VORTICES = {
    (charge, spin): trap(name=f"{charge} {spin}", charge=charge, polarization=[1, 1j * spin, 0])
    for charge, spin in [(0, 1), (0, -1), (1, 1), (1, -1), (-1, -1), (-2, 1), (2, 1)]
}
SOURCES = [
    wave(name="wave", intensity=2 * POWER / (np.pi * (WAIST * UM) ** 2)),
    GaussianBeam(name="wide", waist=WAIST, power=POWER, **ALONG_Z),
    trap(name="centred", focus=[0, 0, 0.2]),
    wave(name="one"),
    SourceSum(name="whole", of=[wave()]),
    SourceSum(name="halves", of=[wave(amplitude=0.5), wave(amplitude=0.5)]),
    SourceSum(name="opposite", of=[wave(amplitude=0.5), wave(amplitude=-0.5)]),
    SourceSum(name="antiphase", of=[wave(), wave(phase=180)]),
    *OFF_AXIS,
    *VORTICES.values(),
]


@pytest.fixture(scope="module")
def results():
    return run([bead(mesh=FINEST)], SOURCES)


@pytest.fixture(params=["lorentz", "overlap"])
def method(request):
    return request.param


@pytest.fixture
def under(results, method):
    """P_abs, force and torque by the source's name."""
    found = loads(results, method=method)
    return {source.name: [part[0, n] for part in found] for n, source in enumerate(SOURCES)}


def test_a_wide_beam_acts_as_a_plane_wave_of_its_peak_intensity(under):
    for in_beam, in_wave in zip(under["wide"][:2], under["wave"][:2], strict=True):
        assert error(in_beam, in_wave) < 1e-4


def test_a_sphere_on_the_axis_feels_no_side_force_and_no_torque(under):
    _, force, torque = under["centred"]
    assert np.hypot(*force[:2]) < 1e-5 * abs(force[2])
    assert np.linalg.norm(torque) < 1e-5 * abs(force[2]) * RADIUS * UM


@pytest.mark.parametrize("source", OFF_AXIS, ids=lambda source: source.name)
def test_off_axis_loads_agree_with_multipole_theory(under, method, source):
    for found, expected in zip(under[source.name], bead_theory(source)[:3], strict=True):
        assert error(found, expected) < {"lorentz": 3e-3, "overlap": 2e-2}[method]


@pytest.mark.parametrize(("charge", "spin"), VORTICES)
def test_each_absorbed_photon_of_a_vortex_leaves_its_angular_momentum(under, method, charge, spin):
    p_abs, _, torque = under[VORTICES[charge, spin].name]
    allowed = {"lorentz": 3e-3, "overlap": 2e-2}[method] * max(1, abs(charge + spin))
    assert torque * OMEGA / p_abs == pytest.approx([0, 0, charge + spin], abs=allowed)


def test_two_half_waves_equal_one(under):
    for halves, whole, one in zip(*(under[name][:2] for name in ("halves", "whole", "one")), strict=True):
        assert error(halves, whole) < 1e-6
        assert (
            error(halves, one) < 1e-4
        )  # a lone plane wave's push comes from its extinction, not by quadrature


@pytest.mark.parametrize("name", ["opposite", "antiphase"])
def test_opposite_waves_cancel(under, name):
    for of_both, of_one in zip(under[name][:2], under["one"][:2], strict=True):
        assert np.linalg.norm(of_both) < 1e-20 * np.linalg.norm(of_one)


def test_a_small_lossless_dumbbell_spins_as_its_anisotropy_predicts():
    """With Δα between its axes, 1 V/m gives a peak restoring torque Δα/4 and a spin torque Δα² k³/24πε."""
    shape = {"radius": 0.01, "separation": 0.017}
    dumbbell = bead(epsilon=4, geometry="dumbbell", parameters=shape, mesh={})
    light = [wave(direction=[0, 1, 0], polarization=[x, 0, 1]) for x in (1, 1j)]
    restoring, spin = loads(run([dumbbell], light))[2][0, :, 1]
    assert error(spin, (4 * restoring) ** 2 * WAVENUMBER**3 / (24 * np.pi * epsilon_0 * HOST_EPSILON)) < 1e-2
