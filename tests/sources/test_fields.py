"""Sources against Maxwell's equations, conservation laws and closed forms."""

import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1, jv, roots_legendre

from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import regular_waves
from bemplugin.physics.sources import incident_fields, parts
from bemplugin.scenario.sources import (
    BesselBeam,
    CustomSource,
    Dipole,
    EvanescentWave,
    FocusedBeam,
    GaussianBeam,
    MagneticDipole,
    PlaneWave,
    SourceSum,
)
from bemplugin.units import EPSILON_0, MU_0, SPEED_OF_LIGHT
from multipole_reference import sphere_rule

UM = 1e-6
OMEGA = 2 * np.pi * SPEED_OF_LIGHT / (1.064 * UM)
WATER, MAGNETIC = Medium(OMEGA, 1.33**2), Medium(OMEGA, 1.7, 1.4)
Z = {"direction": [0, 0, 1]}
OBLIQUE = {"direction": [0.48, 0.6, -0.64], "polarization": [0.8 + 0.18j, -0.4j, 0.6 - 0.24j]}
LENS = {"numerical_aperture": 1.2, "power": 0.01}
DIPOLES = [
    Dipole(position=[1.5, 0.2, -0.3], moment=[1e-29, 2e-29j, -1e-29], phase=40),
    MagneticDipole(position=[1.5, 0.2, -0.3], moment=[1e-21, 2e-21j, -1e-21], phase=40),
]
BEAMS = [
    GaussianBeam(waist=0.4, power=0.01, focus=[0.1, 0.2, 0.3], **OBLIQUE),
    GaussianBeam(waist=3, power=0.01, **OBLIQUE),
    FocusedBeam(**LENS, **OBLIQUE, charge=-3),
    FocusedBeam(**LENS, direction=[0, 0, -1], polarization="radial", filling_factor=0.1),
    FocusedBeam(numerical_aperture=1.3299, power=1, direction=[1, 0, 0], polarization="azimuthal"),
    BesselBeam(cone_angle=35, charge=2, **OBLIQUE),
]
EVANESCENT = EvanescentWave(
    direction=[0, 1, 0], decay_direction=[1, 0, 1], effective_index=1.7, polarization=[1, 2j]
)
MODELS = [PlaneWave(**OBLIQUE), EVANESCENT, *DIPOLES, *BEAMS, SourceSum(of=[BEAMS[0], DIPOLES[0]])]


def cloud(count, half_width, seed=0):
    return np.random.default_rng(seed).uniform(-half_width, half_width, (count, 3)) * UM


def fields(model, points, medium=WATER):
    return model.build(UM).fields(np.asarray(points, dtype=float), medium)


def assert_close(got, want, tolerance):
    assert np.abs(np.subtract(got, want)).max() <= tolerance * np.abs(want).max()


def poynting(e, h):
    return np.cross(e, h.conj()).real / 2


@pytest.mark.parametrize("source", [model.build(UM) for model in MODELS] + regular_waves(2, [0, 0, UM])[::3])
def test_curl_equations_hold(source):
    points, step = cloud(12, 1), 2e-5 * UM
    slopes = [
        np.subtract(source.fields(points + shift, MAGNETIC), source.fields(points - shift, MAGNETIC))
        / (2 * step)
        for shift in step * np.eye(3)
    ]
    curl_e, curl_h = sum(np.cross(axis, slope) for axis, slope in zip(np.eye(3), slopes, strict=True))
    e, h = source.fields(points, MAGNETIC)
    assert_close(curl_e, 1j * OMEGA * MU_0 * MAGNETIC.mu * h, 1e-6)
    assert_close(curl_h, -1j * OMEGA * EPSILON_0 * MAGNETIC.epsilon * e, 1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_sources_survive_pickling_and_take_no_points(model):
    copy = pickle.loads(pickle.dumps(model.build(UM)))
    assert np.array_equal(copy.fields(cloud(3, 1), WATER), fields(model, cloud(3, 1)))
    assert copy.fields(np.empty((0, 3)), WATER)[0].shape == (0, 3)


def test_plane_wave_carries_its_intensity():
    wave = PlaneWave(**OBLIQUE, intensity=5e9).build(UM)
    assert_close(poynting(*wave.fields(cloud(4, 1), MAGNETIC)), 5e9 * np.array(OBLIQUE["direction"]), 1e-12)
    assert wave.intensity(MAGNETIC) == pytest.approx(5e9)


def test_x_plus_iy_turns_from_x_to_y():
    e = fields(PlaneWave(**Z, polarization=[1, 1j, 0], amplitude=2**0.5), [[0, 0, 0]])[0][0]
    assert_close([e.real, (e * np.exp(-0.5j * np.pi)).real], [[1, 0, 0], [0, 1, 0]], 1e-14)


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


def test_unlike_sources_keep_their_rows_in_a_batch():
    e = incident_fields([model.build(UM) for model in MODELS], cloud(5, 1), WATER)[0]
    for row, model in zip(e, MODELS, strict=True):
        assert_close(row, fields(model, cloud(5, 1))[0], 1e-9)


def test_evanescent_wave_fades_and_carries_no_power_that_way():
    surface = {"direction": [1, 0, 0], "decay_direction": [0, 0, 1], "origin": [0, 0, -1]}
    points, decay = (
        np.array([[0, 0, -1], [3, 2, -0.7]]) * UM,
        OMEGA / SPEED_OF_LIGHT * (1.5**2 - 1.33**2) ** 0.5,
    )
    for polarization, absent in (("s", [0, 2]), ("p", [1])):
        wave = EvanescentWave(effective_index=1.5, polarization=polarization, amplitude=2, **surface)
        e, h = fields(wave, points)
        assert_close(np.linalg.norm(e, axis=1), [2, 2 * np.exp(-decay * 0.3 * UM)], 1e-13)
        assert not e[:, absent].any()
        flux = poynting(e, h)[0]
        assert_close(flux / np.linalg.norm(flux), [1, 0, 0], 1e-13)


@pytest.mark.parametrize("model", DIPOLES)
def test_dipole_power_is_its_poynting_flux(model):
    dipole, (normals, weights), radius = model.build(UM), sphere_rule(16), 0.2 * UM
    wave = PlaneWave(**OBLIQUE, amplitude=0.3).build(UM)

    def flux(*sources):
        e, h = incident_fields(sources, dipole.position + radius * normals, MAGNETIC)
        return radius**2 * weights @ (poynting(e.sum(axis=0), h.sum(axis=0)) * normals).sum(axis=1)

    e, h = wave.fields(dipole.position, MAGNETIC)
    assert_close(dipole.free_power(MAGNETIC), flux(dipole), 1e-12)
    assert_close(dipole.power_from(e[0], h[0], MAGNETIC), flux(dipole, wave) - flux(dipole), 1e-9)


@pytest.mark.parametrize("model", DIPOLES)
def test_dipole_far_field_is_the_limit_of_its_field(model):
    directions, r = sphere_rule(3)[0], 10.0
    want = fields(model, r * directions, MAGNETIC)[0] * r * np.exp(-1j * MAGNETIC.wavenumber * r)
    assert_close(model.build(UM).far_field(directions, MAGNETIC), want, 1e-5)


def test_dipoles_have_their_static_fields_nearby():
    r = 1e-5 * UM
    e = fields(Dipole(position=[0, 0, 0], moment=[0, 0, 1]), [[0, 0, r]], MAGNETIC)[0]
    h = fields(MagneticDipole(position=[0, 0, 0], moment=[0, 0, 1]), [[0, 0, r]], MAGNETIC)[1]
    assert_close(e, [[0, 0, 1 / (2 * np.pi * EPSILON_0 * 1.7 * r**3)]], 1e-7)
    assert_close(h, [[0, 0, 1 / (2 * np.pi * r**3)]], 1e-7)


@pytest.mark.filterwarnings("error")
def test_dipole_field_is_undefined_only_at_its_position():
    e = fields(Dipole(position=[0, 0, 0], moment=[0, 0, 1]), [[0, 0, 0], [0, 0, UM]])[0]
    assert np.isnan(e[0]).all() and np.isfinite(e[1]).all()


def test_halves_add_and_opposites_cancel():
    half, points = {"type": "plane_wave", "amplitude": 0.5, **OBLIQUE}, cloud(5, 1)
    assert_close(fields(SourceSum(of=[half, half]), points), fields(PlaneWave(**OBLIQUE), points), 1e-15)
    for opposite in ({"phase": 180}, {"phase": -180}, {"amplitude": -0.5}):
        assert not np.any(fields(SourceSum(of=[half, half | opposite]), points))


def test_phases_of_nested_sums_reach_the_parts():
    nested = SourceSum(of=[BEAMS[0], SourceSum(of=[DIPOLES[0]], phase=20)], phase=30).build(UM)
    beam, dipole = parts(nested)
    for part, model, degrees in ((beam, BEAMS[0], 30), (dipole, DIPOLES[0], 50)):
        want = np.exp(1j * np.radians(degrees)) * fields(model, cloud(3, 1))[0]
        assert_close(part.fields(cloud(3, 1), WATER)[0], want, 1e-13)


def test_custom_source_gets_metres_and_cannot_spoil_the_points():
    def wave(points, medium):
        phase = np.exp(1j * medium.wavenumber * points[:, 2:])
        points[:] = 0
        return phase * [1, 0, 0], phase * [0, 1 / medium.impedance, 0]

    points = cloud(4, 1)
    got = fields(CustomSource(function=wave), points)
    assert_close(got, fields(PlaneWave(**Z, polarization=[1, 0, 0]), points), 1e-14)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (CustomSource(function=lambda p, m: p), "has shape"),
        (CustomSource(function=lambda p, m: (p.T, p.T)), "has shape"),
        (CustomSource(function=lambda p, m: (p, None)), "not two numeric arrays"),
        (CustomSource(function=lambda p, m: (p, p * np.nan)), "not finite at"),
        (
            FocusedBeam(numerical_aperture=1.33, power=1, **OBLIQUE),
            "below the medium's refractive index 1.33",
        ),
        (FocusedBeam(**LENS, **OBLIQUE, focus=[0, 0, 1e9]), "wavelengths from its focus"),
        (EVANESCENT.model_copy(update={"effective_index": 1.2}), "not evanescent"),
        (EVANESCENT.model_copy(update={"origin": (0, 0, 1000)}), "decay lengths behind"),
    ],
)
def test_impossible_fields_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        fields(model, cloud(4, 1))
