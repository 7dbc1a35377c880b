"""Purcell factors, dipole moments and far fields of a sphere, in Bohren and Huffman's Mie theory."""

from itertools import product

import numpy as np
import pytest
from scipy import constants, special
from trapping import (
    FINE,
    HOST_EPSILON,
    IMPEDANCE,
    LOSSY,
    OMEGA,
    RADIUS,
    UM,
    WAVENUMBER,
    bead,
    error,
    run,
    wave,
)

from bemplugin import Dipole, MagneticDipole

N = np.arange(1, 31)
KINDS = list(product([Dipole, MagneticDipole], ["radial", "tangential"]))
OUTWARD, MOMENTS = np.array([2, 1, 2]) / 3, {"radial": [2, 1, 2], "tangential": [2, -2, -1]}


def regular(x):
    """j_n(x) and (x j_n)′/x."""
    return np.array([j := special.spherical_jn(N, x), j / x + special.spherical_jn(N, x, True)])


def outgoing(x):
    return regular(x) + 1j * np.array(
        [y := special.spherical_yn(N, x), y / x + special.spherical_yn(N, x, True)]
    )


def mie(epsilon):
    """(a, b) and (d, c): outside and inside, each electric and then magnetic."""
    m, x = np.sqrt(epsilon / HOST_EPSILON + 0j), WAVENUMBER * RADIUS * UM
    (j, dj), (h, dh), (inner, d_inner) = regular(x), outgoing(x), regular(m * x)
    electric, magnetic = m * inner * dh - h * d_inner, inner * dh - m * h * d_inner
    outside = (m * inner * dj - j * d_inner) / electric, (inner * dj - m * j * d_inner) / magnetic
    return np.array(outside), (j * dh - h * dj) / np.array([electric, magnetic])


def mode_sum(own, other, x, orientation):
    """Over the modes that a dipole at kr = x drives, from (value², slope²) of its own kind and the other."""
    if orientation == "radial":
        return 1.5 * np.sum((2 * N + 1) * N * (N + 1) * own[0] / x**2).real
    return 0.75 * np.sum((2 * N + 1) * (own[1] + other[0])).real


def purcell_theory(kind, orientation, distance, epsilon):
    """Total and radiated power, over that in an unbounded medium like the one round the dipole."""
    outside, inside = (pair if kind is Dipole else pair[::-1] for pair in mie(epsilon))
    x = WAVENUMBER * distance * UM
    if distance < RADIUS:
        m = np.sqrt(epsilon / HOST_EPSILON)
        return [mode_sum(*(abs(t * regular(m * x)) ** 2 for t in inside), m * x, orientation) / m] * 2
    total = 1 - mode_sum(*(t * outgoing(x) ** 2 for t in outside), x, orientation)
    return total, mode_sum(*(abs(regular(x) - t * outgoing(x)) ** 2 for t in outside), x, orientation)


def free_power(kind, epsilon):
    """Of a moment of 3 units."""
    k, impedance = OMEGA / constants.c * np.sqrt(epsilon), constants.mu_0 * constants.c / np.sqrt(epsilon)
    return (
        9
        * (OMEGA * k**3 / (constants.epsilon_0 * epsilon) if kind is Dipole else impedance * k**4)
        / (12 * np.pi)
    )


@pytest.mark.parametrize(
    ("distance", "epsilon"), [(0.24, LOSSY), (0.24, 4), (0.06, 4)], ids=["lossy", "lossless", "inside"]
)
def test_purcell_factors_and_their_energy_balance(distance, epsilon):
    sources = [kind(position=distance * OUTWARD, moment=MOMENTS[orientation]) for kind, orientation in KINDS]
    results = run([bead(epsilon=epsilon, mesh={})], sources)
    assert not any("self-check" in warning for warning in results.warnings)
    for n, (kind, orientation) in enumerate(KINDS):
        total, radiated = purcell_theory(kind, orientation, distance, epsilon)
        free = free_power(kind, epsilon if distance < RADIUS else HOST_EPSILON)
        row = results.dipoles.isel(point=0, source=n)
        found = [row.purcell.item(), row.p_total_W.item() / free, row.p_radiated_W.item() / free]
        assert found == pytest.approx([total, total, radiated], rel=2e-3)
        absorbed = results.pft.p_abs_W.sel({"body": "bead", "method": "lorentz"})[0, n].item()
        assert absorbed / free == pytest.approx(total - radiated, rel=5e-3, abs=1e-6)


def test_only_dipoles_have_a_purcell_factor():
    sources = [wave(name="wave"), Dipole(name="emitter", position=[0, 0, 0.4], moment=[0, 0, 1e-29])]
    purcell = run([bead()], sources).dipoles.purcell.dropna("source")
    assert list(purcell.source.values) == ["emitter"]
    assert purcell.item() == pytest.approx(purcell_theory(Dipole, "radial", 0.4, LOSSY)[0], rel=2e-3)


def complexes(row, names, unit):
    return np.array([row[f"{name}_re_{unit}"] + 1j * row[f"{name}_im_{unit}"] for name in names])


@pytest.fixture(
    scope="module",
    params=[{}, {"mirror": "y", "rotation": {"axis": [1, 2, 3], "degrees": 40}}],
    ids=["upright", "turned"],
)
def lit(request):
    """A sphere off the origin, under x-polarised light of 2 V/m along z."""
    pattern = {"theta": [0, 35, 90, 150, 180], "phi": [0, 30, 90, 200]}
    outputs = {"moments": True, "far_field": {"directions": [[60, -45]], "pattern": pattern}}
    return run(
        [bead(mesh=FINE, position=[0.1, 0.2, 0.3], **request.param)], [wave(amplitude=2)], outputs=outputs
    )


def test_dipole_moments_are_those_of_the_first_mie_coefficients(lit):
    a1, b1 = 6j * np.pi / WAVENUMBER**3 * mie(LOSSY)[0][:, 0] * 2 * np.exp(0.3j * UM * WAVENUMBER)
    row = lit.moments.squeeze()
    assert (
        error(complexes(row, ["px", "py", "pz"], "Cm"), [constants.epsilon_0 * HOST_EPSILON * a1, 0, 0])
        < 2e-3
    )
    assert error(complexes(row, ["mx", "my", "mz"], "Am2"), [0, b1 / IMPEDANCE, 0]) < 3e-3


def test_the_far_field_has_mie_amplitudes_and_phases(lit):
    table = lit.far_field.squeeze()
    theta, phi = np.radians(table.theta_deg.values), np.radians(table.phi_deg.values)
    _, pi, curvature = special.legendre_p(N[:, None], np.cos(theta), diff_n=2)
    tau = np.cos(theta) * pi - np.sin(theta) ** 2 * curvature
    a, b = mie(LOSSY)[0] * (2 * N + 1) / (N * (N + 1))
    path = 0.3 * (1 - np.cos(theta)) - np.sin(theta) * (0.1 * np.cos(phi) + 0.2 * np.sin(phi))
    F = np.array([np.cos(phi) * (a @ tau + b @ pi), -np.sin(phi) * (a @ pi + b @ tau)])
    F *= 2j / WAVENUMBER * np.exp(1j * WAVENUMBER * UM * path)
    assert len(theta) == 21
    assert error(complexes(table, ["f_theta", "f_phi"], "V"), F) < 2e-3
    assert error(table.dcs_m2_sr, (abs(F) ** 2).sum(axis=0) / 4) < 3e-3
    assert error(table.intensity_W_sr, (abs(F) ** 2).sum(axis=0) / (2 * IMPEDANCE)) < 3e-3
