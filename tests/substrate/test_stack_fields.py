"""Light through a bare stack, against Fresnel, images, Maxwell's boundary conditions and reciprocity."""

import numpy as np
import pytest
from scenes import C
from scipy import integrate

from bemplugin.green.echo import Echo
from bemplugin.green.stack_light import InLayer, point_current
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import BesselBeam, Dipole, FocusedBeam, GaussianBeam, PlaneWave
from bemplugin.physics.sources.dipole import mutual_powers
from bemplugin.physics.stack import DOWN, UP, Stack, layers_at
from bemplugin.units import IMPEDANCE_0

NM = 1e-9
OMEGA = 2 * np.pi * C / (633 * NM)
MOMENT = np.array([1, 2j, 0.5])


def medium(epsilon, mu=1):
    return Medium(OMEGA, complex(epsilon), complex(mu))


WATER = medium(1.77)
SANDWICH = Stack((WATER, medium(-11.7 + 1.2j), medium(4, 1.3), medium(2.3)), (30 * NM, 200 * NM))
BEAMS = [
    FocusedBeam(
        direction=[0, 0, 1], polarization="radial", numerical_aperture=1.2, power=1, focus=[0, 1e-7, 2e-7]
    ),
    FocusedBeam(direction=[0.3, 0, -1], polarization=[0, 1, 0], charge=2, numerical_aperture=1, power=1),
    GaussianBeam(direction=[0.6, 0, 0.8], polarization=[0, 1, 0], waist=2e-6, power=1),
    BesselBeam(direction=[0.6, 0, 0.8], polarization=[0, 1, 0], cone_angle=0.6, charge=1),
]


def both(source, points, where=WATER):
    E, H = source.fields(points, where)
    return np.hstack([E, IMPEDANCE_0 * H])


def worst(got, want):
    return (np.linalg.norm(got - want, axis=1) / np.linalg.norm(want, axis=1)).max()


def scattered_points(low, high, count=60):
    points = np.random.default_rng(1).uniform(-1, 1, (count, 3)) ** 3 * 1000 * NM
    points[:, 2] = np.random.default_rng(2).uniform(low, high, count) * NM
    return points


def test_a_film_reflects_as_airy_says():
    stack, q = Stack((medium(1), medium(4), medium(2.25)), (80 * NM,)), np.array([0.6 * OMEGA / C])
    kz = np.sqrt(np.array([1, 4, 2.25]) - 0.36)
    for polarisation, weights in enumerate((kz, kz / [1, 4, 2.25])):
        first, second = -np.diff(weights) / (weights[1:] + weights[:-1])
        back = second * np.exp(2j * kz[1] * OMEGA / C * 80 * NM)
        assert stack.response(q, 0, 0)[polarisation, UP, DOWN] == pytest.approx(
            (first + back) / (1 + first * back)
        )


@pytest.mark.parametrize("magnetic", [False, True])
def test_a_dipole_over_a_mirror_has_an_image(magnetic):
    dipole, points = Dipole(np.array([10, 20, 3]) * NM, MOMENT, magnetic), scattered_points(0, 900)
    image = Dipole(dipole.position * [1, 1, -1], MOMENT * [1, 1, -1] * (1 if magnetic else -1), magnetic)
    got = both(InLayer(dipole, Stack((WATER, None), ()), 0), points)
    assert worst(got, both(dipole, points) + both(image, points)) < 2e-5


@pytest.mark.parametrize(
    "source", [*BEAMS, Dipole([0, 0, 30 * NM], MOMENT), Dipole([0, 0, -70 * NM], MOMENT, True)]
)
def test_a_matched_stack_changes_no_field(source):
    stack = Stack((WATER,) * 4, (50 * NM, 100 * NM))
    for layer, heights in enumerate([(0, 800), (-50, 0), (-150, -50), (-900, -150)]):
        points = scattered_points(*heights)
        limit = 1e-4 if isinstance(source, Dipole) else 1e-7
        assert worst(both(InLayer(source, stack, layer), points), both(source, points)) < limit


@pytest.mark.parametrize(
    "source",
    [
        *BEAMS,
        FocusedBeam(direction=[0, 0, 1], polarization=[1, 1j, 0], numerical_aperture=1.4, power=1),
        PlaneWave([0.9, 0.1, 0.3], [0, 3, -1]),
        *(Dipole([0, 0, z * NM], MOMENT, z == -100) for z in (20, -100, -300)),
    ],
)
def test_fields_meet_the_boundary_conditions(source):
    for upper, level in enumerate(SANDWICH.levels / NM):
        points = scattered_points(level, level)
        above, below = (
            both(InLayer(source, SANDWICH, n), points)
            * [1, 1, SANDWICH.media[n].epsilon, 1, 1, SANDWICH.media[n].mu]
            for n in (upper, upper + 1)
        )
        assert worst(above, below) < 1e-4


@pytest.mark.parametrize(("first", "second"), [(20, -120), (20, -400), (-60, -400), (-60, -200)])
@pytest.mark.parametrize("magnetic", [False, True])
def test_dipoles_in_any_two_layers_are_reciprocal(first, second, magnetic):
    dipoles = (
        Dipole(np.array([0, 0, first]) * NM, MOMENT),
        Dipole(np.array([150, -70, second]) * NM, [0.3, -1, 2j], magnetic),
    )

    def reaction(on, of):
        layer = int(layers_at(SANDWICH.levels, on.position[2]))
        fields = both(InLayer(of, SANDWICH, layer), on.position).reshape(2, 3).T
        return np.sum(fields * point_current(on, SANDWICH.media[layer]) * [1, -1])

    assert reaction(*dipoles) == pytest.approx(reaction(*dipoles[::-1]), rel=1e-4, abs=0)


@pytest.mark.parametrize(("epsilon", "thickness"), [(-0.6 + 0.01j, 10), (-12 + 0.3j, 3), (-12 + 1.2j, 50)])
def test_the_echo_of_a_thin_metal_film_with_its_backward_or_short_plasmon(epsilon, thickness):
    """A vertical dipole's Purcell factor, by SciPy's own quadrature of Airy's formula."""
    k, height = OMEGA / C, 8 * NM

    def integrand(s, kz):
        inner = np.sqrt(epsilon - s**2)
        r, crossing = (epsilon * kz - inner) / (epsilon * kz + inner), np.exp(2j * inner * k * thickness * NM)
        return r * (1 - crossing) / (1 - r**2 * crossing) * s**2 * np.exp(2j * kz * k * height)

    travelling = integrate.quad(lambda c: integrand(np.sqrt(1 - c**2), c).real, 0, 1, limit=400)[0]
    edges = np.geomspace(1e-6, 400, 120)
    fading = sum(
        integrate.quad(lambda t: integrand(np.sqrt(1 + t**2), 1j * t).imag, *pair, limit=200)[0]
        for pair in zip([0, *edges], edges, strict=False)
    )
    dipole, air = Dipole([0, 0, height], [0, 0, 1]), medium(1)
    echo = Echo(Stack((air, medium(epsilon), air), (thickness * NM,)), 0, 0)
    E = echo.dipole_fields(dipole.position, point_current(dipole, air), dipole.position[None])[0, :, 0]
    assert air.omega / 2 * E[2].imag / mutual_powers([dipole], air).real.item() == pytest.approx(
        1.5 * (travelling + fading), rel=1e-4
    )
