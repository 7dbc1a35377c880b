"""Sources against Maxwell's equations, conservation laws and closed forms."""

import pickle

import numpy as np
import pytest
from multipole_reference import sphere_rule
from source_samples import (
    BEAMS,
    DIPOLES,
    EVANESCENT,
    LENS,
    MAGNETIC,
    MODELS,
    OBLIQUE,
    OMEGA,
    UM,
    WATER,
    Z,
    assert_close,
    cloud,
    fields,
    poynting,
)

from bemplugin.errors import InputError
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.stack_light import point_current
from bemplugin.physics.multipoles import regular_waves
from bemplugin.physics.sources import incident_fields, parts
from bemplugin.physics.sources.dipole import mutual_powers
from bemplugin.scenario.sources import (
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
@pytest.mark.parametrize("other", DIPOLES)
@pytest.mark.parametrize("offset", [[0, 0, 0], [0.1, -0.2, 0.15]])
def test_the_power_of_dipoles_is_their_poynting_flux(model, other, offset):
    dipole, (normals, weights), radius = model.build(UM), sphere_rule(24), 0.8 * UM

    def flux(*sources):
        e, h = incident_fields(sources, dipole.position + radius * normals, MAGNETIC)
        return radius**2 * weights @ (poynting(e.sum(axis=0), h.sum(axis=0)) * normals).sum(axis=1)

    partner = other.model_copy(update={"position": np.add(model.position, offset), "phase": 0}).build(UM)
    powers = mutual_powers([dipole, partner], MAGNETIC)
    assert_close(powers[0, 0], flux(dipole), 1e-12)
    assert_close(powers.sum(), flux(dipole, partner), 1e-9)


@pytest.mark.parametrize("model", DIPOLES)
def test_dipole_far_field_is_the_limit_of_its_field(model):
    directions, r = sphere_rule(3)[0], 10.0
    want = fields(model, r * directions, MAGNETIC)[0] * r * np.exp(-1j * MAGNETIC.wavenumber * r)
    dipole = model.build(UM)
    current = point_current(dipole, MAGNETIC)[None, :, :, None]
    assert_close(
        Homogeneous(MAGNETIC).far_field(dipole.position[None], current, directions)[..., 0], want, 1e-5
    )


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
        (GaussianBeam(waist=2e-6, power=1, **OBLIQUE), "below the diffraction limit"),
        (GaussianBeam(waist=1e300, power=1, **OBLIQUE), "too wide"),
        (FocusedBeam(**LENS, **OBLIQUE, filling_factor=1e-300), "too wide"),
        (EVANESCENT.model_copy(update={"effective_index": 1.2}), "not evanescent"),
        (EVANESCENT.model_copy(update={"origin": (0, 0, 1000)}), "decay lengths behind"),
    ],
)
def test_impossible_fields_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        fields(model, cloud(4, 1))
