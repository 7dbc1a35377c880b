"""Shaped beams against Richards and Wolf's integral by brute force, and the theory of aberrations."""

from itertools import pairwise

import numpy as np
import pytest
from scenes import scenario
from scipy.special import roots_legendre
from source_samples import LENS, OMEGA, UM, WATER, Z, assert_close, cloud, fields, poynting

from bemplugin.errors import InputError
from bemplugin.green.stack_light import InLayer
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import incident_fields
from bemplugin.physics.sources.beam_power import power_matrix
from bemplugin.physics.stack import Stack
from bemplugin.scenario.sources import BesselBeam, FocusedBeam, GaussianBeam, PlaneWave, SourceSum
from bemplugin.study.plan import make_plan

X = {"polarization": [1, 0, 0]}
EVEN = {"filling_factor": 1e6}
GLASS = Medium(OMEGA, 1.5**2)


def beam(**keys):
    return FocusedBeam(**LENS | Z | X | keys)


def gauss(ends, order):
    x, w = roots_legendre(order)
    pieces = [((low + high + (high - low) * x) / 2, (high - low) * w / 2) for low, high in pairwise(ends)]
    return np.hstack(pieces)


def richards_wolf(pupil, points, radii=(0, 1), sectors=(0, 2 * np.pi), order=120):
    """E of 10 mW of x-polarised light at NA 1.2 in water, with Gauss's rule between the pupil's jumps."""
    k, rim = WATER.wavenumber.real, 1.2 / 1.33
    (theta, of_theta), (phi, of_phi) = (
        gauss(np.arcsin(rim * np.array(radii)), order),
        gauss(sectors, 2 * order),
    )
    theta, phi = (each.ravel() for each in np.meshgrid(theta, phi, indexing="ij"))
    weights, s, c = np.outer(of_theta, of_phi).ravel() * np.sin(theta), np.sin(theta), np.cos(theta)
    bent = [1 + (c - 1) * np.cos(phi) ** 2, (c - 1) * np.cos(phi) * np.sin(phi), -s * np.cos(phi)]
    a = pupil(s / rim, phi) * np.sqrt(c)
    power = (2 * np.pi / k) ** 2 * weights @ abs(a) ** 2 / (2 * WATER.impedance.real)
    phases = np.exp(1j * k * points @ [s * np.cos(phi), s * np.sin(phi), c])
    return np.sqrt(0.01 / power) * phases @ (weights * a * bent).T


def spot(rho, phi):
    return np.exp(-20 * abs(rho * np.exp(1j * phi) - 0.4j) ** 2)


def rings(rho, phi):
    return np.where((rho > 0.3) & (rho < 0.31), -1, 1) * (rho < 0.9) * np.exp(2j * phi)


SHAPED = {
    "coma": (
        {"aberrations": [{"n": 3, "m": -1, "waves": 0.1}]},
        lambda r, p: np.exp(0.2j * np.pi * 8**0.5 * (3 * r**3 - 2 * r) * np.sin(p)),
        {},
    ),
    "strong": (
        {"aberrations": [{"n": 4, "m": 0, "waves": 1.5}, {"n": 2, "m": 2, "waves": -2}]},
        lambda r, p: np.exp(
            3j * np.pi * 5**0.5 * (6 * r**4 - 6 * r**2 + 1) - 4j * np.pi * 6**0.5 * r**2 * np.cos(2 * p)
        ),
        {"order": 160},
    ),
    "laguerre": (
        {"charge": -1, "radial_index": 2, "filling_factor": 0.5, "amplitude": 1j},
        lambda r, p: 1j * r * (32 * r**4 - 24 * r**2 + 3) * np.exp(-4 * r**2 - 1j * p),
        {},
    ),
    "annulus": ({"pupil": {"annulus": [0.6, 0.95]}}, lambda r, p: 1.0, {"radii": (0.6, 0.95)}),
    "spot": ({"pupil": spot}, spot, {}),
    "rings": ({"pupil": rings}, rings, {"radii": (0, 0.3, 0.31, 0.9), "order": 80}),
}


@pytest.mark.parametrize("case", SHAPED)
def test_a_shaped_beam_is_the_richards_wolf_integral(case):
    keys, pupil, rule = SHAPED[case]
    points = np.vstack([cloud(4, 0.5), cloud(3, 3), [[9 * UM, 3 * UM, -8 * UM]]])
    model = beam(**EVEN | keys)
    assert_close(fields(model, points)[0], richards_wolf(pupil, points, **rule), 2e-9)
    assert not model.build(UM).warnings(WATER)


def test_a_rough_pupil_states_its_error():
    def plate(rho, phi):
        return np.where(phi < 2, -1, 1)

    model, points = beam(pupil=plate, **EVEN), cloud(6, 1)
    (warning,) = model.build(UM).warnings(WATER)
    stated = float(warning.split("about ")[1].split()[0])
    want = richards_wolf(plate, np.vstack([points, np.zeros(3)]), sectors=(0, 2, 2 * np.pi), order=40)
    assert (
        abs(fields(model, points)[0] - want[:-1]).max()
        < 3 * stated * abs(want).max()
        < 1e-2 * abs(want).max()
    )


def test_a_file_of_samples_has_x_along_its_rows(tmp_path):
    x, y = np.meshgrid(np.linspace(-1, 1, 5), np.linspace(-1, 1, 3))
    np.save(tmp_path / "pupil.npy", 1 + x + 2j * y)
    got = fields(beam(pupil={"file": tmp_path / "pupil.npy"}, **EVEN), cloud(5, 1))[0]
    assert_close(got, richards_wolf(lambda r, p: 1 + r * np.cos(p) + 2j * r * np.sin(p), cloud(5, 1)), 1e-9)


@pytest.mark.parametrize(("n", "m"), [(2, 0), (2, -2), (3, 1), (4, 0), (5, 3), (8, 4)])
def test_the_strehl_ratio_is_marechals(n, m):
    lens = {"numerical_aperture": 0.02, **EVEN}
    ideal, aberrated = (
        abs(fields(beam(aberrations=[{"n": n, "m": m, "waves": waves}], **lens), [0, 0, 0])[0][0, 0]) ** 2
        for waves in (0, 0.005)
    )
    assert 1 - aberrated / ideal == pytest.approx((2 * np.pi * 0.005) ** 2, rel=2e-3)


@pytest.mark.parametrize("direction", [[0, 0, 1], [0, 0, -1]])
def test_a_tilt_shifts_the_focus(direction):
    tilted = beam(aberrations=[{"n": 1, "m": 1, "waves": 1.3}], charge=2, direction=direction)
    shifted = beam(focus=[-2 * 1.3 * 1.064 / 1.2, 0, 0], charge=2, direction=direction)
    assert_close(fields(tilted, cloud(30, 3))[0], fields(shifted, cloud(30, 3))[0], 1e-9)


@pytest.mark.parametrize("direction", [[0, 0, 1], [0, 0, -1], [0, 0.2, 1]])
def test_a_tilt_shifts_the_focus_over_a_substrate(direction):
    stack, lens = Stack((WATER, GLASS), ()), {"direction": direction, "numerical_aperture": 1.0}
    tilted = beam(aberrations=[{"n": 1, "m": 1, "waves": 0.4}], **lens)
    shifted, points = beam(focus=[-2 * 0.4 * 1.064, 0, 0], **lens), abs(cloud(5, 1))
    assert_close(
        *(InLayer(each.build(UM), stack, 0).fields(points, WATER)[0] for each in (tilted, shifted)), 1e-7
    )


def test_an_annulus_passes_a_matched_stack():
    source, points = beam(pupil=rings).build(UM), abs(cloud(5, 1))
    through = InLayer(source, Stack((WATER, WATER), ()), 0).fields(points, WATER)
    assert_close(through[0], source.fields(points, WATER)[0], 1e-8)


@pytest.mark.parametrize("spread", [0, 0.5])
def test_unlike_beams_in_one_batch_keep_their_fields(spread):
    shapes = [keys for keys, _, _ in SHAPED.values()] + [{"charge": 12}, {"numerical_aperture": 0.7}]
    models = [beam(**shapes[n % 8], focus=focus) for n, focus in enumerate(cloud(48, spread) / UM)]
    sources = [model.build(UM) for model in (*models, BesselBeam(cone_angle=40, **Z, **X))]
    points = cloud(20, 1)
    together = incident_fields(sources, points, WATER)[0]
    for source, got in zip(sources[-9:], together[-9:], strict=True):
        assert abs(got - source.fields(points, WATER)[0]).max() < 1e-9 * abs(together).max()


def test_a_fingerprint_follows_a_pupils_values():
    beams = [beam(pupil=lambda r, p, a=a: r < a) for a in (0.5, 0.5, 0.500001)]
    prints = [
        make_plan(scenario(sources=[SourceSum(of=[each])], medium="water", k=6)).fingerprint for each in beams
    ]
    assert prints[0] == prints[1] != prints[2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radial_index": -1}, "radial_index: must be from 0"),
        ({"aberrations": [{"n": 3, "m": 2, "waves": 1}]}, r"aberrations\[0\].m: .*steps of 2"),
        ({"aberrations": [{"n": 4, "m": 0, "waves": 50}]}, "aberrations: .*too steep"),
        ({"pupil": "ring"}, "pupil: expected the key annulus"),
        ({"pupil": {"annulus": [0.9, 0.2]}}, "pupil.annulus: needs"),
        ({"pupil": {"file": __file__}}, "pupil.file: .*numpy.save"),
        ({"pupil": lambda r, p: 0 * r}, "lets none of the beam through"),
        ({"pupil": lambda r, p: [1, 2]}, "one number for each"),
        ({"pupil": lambda r, p: np.where(r > 0.5, np.nan, 1)}, "not finite at rho = 0.5"),
    ],
)
def test_a_bad_pupil_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        fields(beam(**keys), [0, 0, 0])


def test_the_power_matrix_gives_the_flux_of_a_sum():
    narrow = {"filling_factor": 0.2}
    models = [
        beam(**narrow),
        beam(**narrow, charge=1, focus=[0.5, 0, 1], amplitude=2j),
        beam(**narrow, direction=[0, 0.1, 1], aberrations=[{"n": 2, "m": 2, "waves": 0.3}]),
        SourceSum(
            of=[GaussianBeam(waist=2, power=0.02, focus=[0, 1, 0], **Z, **X), beam(**narrow)], phase=70
        ),
    ]
    sources, weights = [model.build(UM) for model in models], np.array([1, 0.5 - 1j, 1j, -0.7])
    x, step = np.linspace(-12 * UM, 12 * UM, 41, retstep=True)
    plane = np.stack(np.meshgrid(x, x, [0]), axis=-1)
    e, h = (np.tensordot(weights, each, 1) for each in incident_fields(sources, plane, WATER))
    flux = poynting(e, h)[:, 2].sum() * step**2
    assert np.vdot(weights, power_matrix(sources, WATER) @ weights) == pytest.approx(flux, rel=1e-6)


def test_hard_edged_cones_overlap_alike_from_either_axis():
    pair = [
        beam(pupil={"annulus": [0.4, 1]}).build(UM),
        beam(direction=[0, 0.5, 1], focus=[0.3, 0, 0]).build(UM),
    ]
    forward, backward = power_matrix(pair, WATER), power_matrix(pair[::-1], WATER)[::-1, ::-1]
    assert abs(forward[0, 1]) > 1e-3
    assert_close(forward, backward, 1e-8)
    assert_close(forward.diagonal(), [0.01, 0.01], 1e-9)


def test_light_from_the_two_sides_of_a_stack_adds_its_powers():
    up, down = beam(numerical_aperture=1.4), beam(direction=[0, 0, -1], amplitude=2)
    sources = [each.build(UM) for each in (up, down, SourceSum(of=[up, down]))]
    want = 0.01 * np.array([[1, 0, 1], [0, 4, 4], [1, 4, 5]])
    assert_close(power_matrix(sources, Stack((WATER, GLASS), ())), want, 1e-9)
    assert power_matrix([*sources, PlaneWave(**Z, **X).build(UM)], WATER) is None
