"""Beams against their power, their limits and their symmetry."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1, jv, roots_legendre
from source_samples import BEAMS, LENS, MAGNETIC, OBLIQUE, UM, WATER, Z, assert_close, cloud, fields, poynting

from bemplugin.physics.sources import incident_fields
from bemplugin.scenario.sources import (
    BesselBeam,
    FocusedBeam,
    GaussianBeam,
    PlaneWave,
    SourceSum,
)


def power_through(model, z, radius, medium):
    x, w = roots_legendre(int(12 * radius) + 60)
    rho, phi = (x[:, None] + 1) / 2 * radius * UM, 2 * np.pi * np.arange(5) / 5
    points = np.stack(np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), z * UM), axis=-1)
    flux = poynting(*fields(model, points, medium))[:, 2].reshape(-1, 5).mean(axis=1)
    return np.pi * radius * UM * (w * rho[:, 0]) @ flux


@pytest.mark.parametrize("z", [-3, 0, 5])
@pytest.mark.parametrize(
    "beam",
    [
        GaussianBeam(waist=1.2, power=0.01, polarization=[1, 0, 0], **Z),
        FocusedBeam(**LENS, filling_factor=0.25, polarization=[1, 1j, 0], charge=2, **Z),
        FocusedBeam(**LENS, filling_factor=0.25, polarization="radial", **Z),
    ],
)
def test_ten_milliwatts_cross_every_plane(beam, z):
    assert power_through(beam, z, 25, MAGNETIC) == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize("z", [-1, 0, 2])
def test_ten_milliwatts_pass_an_overfilled_aperture(z):
    beam = FocusedBeam(**LENS, filling_factor=2, polarization=[1, 0, 0], **Z)
    # The rim's diffraction leaves a power outside the radius that falls as 1/radius.
    extrapolated = 2 * power_through(beam, z, 80, WATER) - power_through(beam, z, 40, WATER)
    assert extrapolated == pytest.approx(0.01, rel=2e-4)


def test_wide_beam_is_a_plane_wave_of_its_peak_intensity():
    beam = GaussianBeam(waist=2000, power=0.01, **OBLIQUE)
    wave = PlaneWave(intensity=2 * 0.01 / (np.pi * (2000 * UM) ** 2), **OBLIQUE)
    for got, want in zip(fields(beam, cloud(9, 1)), fields(wave, cloud(9, 1)), strict=True):
        assert_close(got, want, 1e-6)


def test_gaussian_beam_has_its_waist():
    points = cloud(30, 3) * [1, 1, 0]
    e = fields(GaussianBeam(waist=1.5, power=1, polarization=[1, 0, 0], **Z), [[0, 0, 0], *points])[0]
    want = np.outer(np.exp(-(points**2).sum(axis=1) / (1.5 * UM) ** 2), [1, 0])
    assert_close(e[1:, :2] / e[0, 0], want, 1e-10)


def test_a_waist_that_diffraction_widens_is_reported():
    tight = GaussianBeam(waist=0.2, power=1, **OBLIQUE)
    (warning,) = SourceSum(of=[tight, tight]).build(UM).warnings(WATER)
    assert "wider than `waist`" in warning
    assert not BEAMS[1].build(UM).warnings(WATER)


def test_gaussian_beam_spreads_over_many_rayleigh_ranges():
    waist, k = 50 * UM, WATER.wavenumber.real
    points = np.array([[0, 0, 0], [0, 0, 0.01], [5e-4, 0, 0.1], [0, 2e-3, -0.5]])
    q = 1 + 2j * points[:, 2] / (k * waist**2)
    want = np.exp(1j * k * points[:, 2] - (points[:, :2] ** 2).sum(axis=1) / (waist**2 * q)) / q
    e = fields(GaussianBeam(waist=50, power=1, polarization=[1, 0, 0], **Z), points)[0][:, 0]
    np.testing.assert_allclose(e / e[0], want, rtol=1e-3)


@pytest.mark.parametrize("aperture", [0.5, 1.2, 1.3299])
@pytest.mark.parametrize("point", [(0.3, 0.2, 0.4), (4, -3, 2), (1, 0, -17), (20, 30, 45), (150, 0, 200)])
def test_focused_beam_is_the_richards_wolf_integral(aperture, point):
    k, top = WATER.wavenumber.real * UM, np.arcsin(aperture / 1.33)

    def integral(order, weight, rho, z):
        def integrand(t):
            pupil = np.exp(-((np.sin(t) / (0.8 * np.sin(top))) ** 2)) * np.sqrt(np.cos(t)) * np.sin(t)
            return pupil * weight(t) * jv(order, k * rho * np.sin(t)) * np.exp(1j * k * z * np.cos(t))

        return quad(integrand, 0, top, complex_func=True, limit=2000, epsabs=1e-12, epsrel=1e-12)[0]

    weights = [lambda t: 1 + np.cos(t), np.sin, lambda t: 1 - np.cos(t)]
    rho, phi = np.hypot(*point[:2]), np.arctan2(point[1], point[0])
    i0, i1, i2 = (integral(n, weight, rho, point[2]) for n, weight in enumerate(weights))
    want = np.array([i0 + i2 * np.cos(2 * phi), i2 * np.sin(2 * phi), -2j * i1 * np.cos(phi)])
    beam = FocusedBeam(numerical_aperture=aperture, filling_factor=0.8, power=1, polarization=[1, 0, 0], **Z)
    at_focus, e = fields(beam, np.array([(0, 0, 0), point]) * UM)[0]
    assert np.abs(e / at_focus[0] - want / integral(0, weights[0], 0, 0)).max() < 1e-10


@pytest.mark.parametrize("charge", [-2, 0, 1, 30])
@pytest.mark.parametrize(("polarization", "spin"), [([1, 1j, 0], 1), ([1, -1j, 0], -1), ("radial", 0)])
def test_vortex_has_angular_momentum_of_charge_plus_spin(charge, polarization, spin):
    c, s = np.cos(0.7), np.sin(0.7)
    turn, points = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), cloud(20, 5)
    shared = {"charge": charge, "polarization": polarization, **Z}
    for beam in (FocusedBeam(**LENS, **shared), BesselBeam(cone_angle=50, **shared)):
        want = np.exp(0.7j * (charge + spin)) * fields(beam, points)[0] @ turn.T
        assert_close(fields(beam, points @ turn.T)[0], want, 1e-11)


def test_radial_bessel_beam_is_the_tm_mode():
    x, k, angle = np.linspace(0, 9, 30) * UM, WATER.wavenumber.real, np.radians(30)
    e = fields(BesselBeam(cone_angle=30, polarization="radial", amplitude=3, **Z), np.outer(x, [1, 0, 0]))[0]
    phase = k * x * np.sin(angle)
    assert_close(e.T, [3j * np.cos(angle) * j1(phase), 0 * x, -3 * np.sin(angle) * j0(phase)], 1e-13)


@pytest.mark.parametrize("model", BEAMS)
@pytest.mark.parametrize("half_width", [0.01, 1, 6])
def test_a_batch_does_not_change_a_beam(model, half_width):
    foci, points = cloud(40, half_width, seed=1) / UM, cloud(30, half_width)
    beams = [model.model_copy(update={"focus": f, "phase": 9.0 * i}).build(UM) for i, f in enumerate(foci)]
    e, h = incident_fields(beams, points, WATER)
    peak = np.abs(beams[0].fields(cloud(300, 1) + foci[0] * UM, WATER)[0]).max()
    for row in (0, 17, 39):
        alone = np.concatenate([beams[row].fields(point, WATER) for point in points[:4]], axis=1)
        assert np.abs(e[row, :4] - alone[0]).max() < 1e-9 * peak
        assert np.abs(h[row, :4] - alone[1]).max() < 1e-9 * peak / abs(WATER.impedance)
