"""Vector spherical waves against treams."""

import numpy as np
import pytest
import treams
from multipole_reference import sphere_rule

from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import modes, outgoing_coefficients, regular_waves
from bemplugin.physics.sources import Dipole, incident_fields
from bemplugin.units import IMPEDANCE_0, SPEED_OF_LIGHT

pytestmark = pytest.mark.filterwarnings("ignore:.*sph_harm.*:DeprecationWarning")  # inside treams

UM = 1e-6
K0 = 5.0  # per µm, the unit that treams is given
MEDIUM = Medium(K0 / UM * SPEED_OF_LIGHT, 1.8, 1.3)
ORIGIN = np.array([0.3, -0.2, 0.1])


def treams_waves(lmax, points, modetype):
    """E and H of every mode about ORIGIN, each (modes, n, 3)."""
    basis = treams.SphericalWaveBasis.default(lmax, positions=[ORIGIN])
    keys = {"basis": basis, "k0": K0, "material": (1.8, 1.3), "modetype": modetype, "poltype": "parity"}
    e, h = (np.moveaxis(np.asarray(field(points, **keys)), -1, 0) for field in (treams.efield, treams.hfield))
    return e, h / IMPEDANCE_0


def expansion(lmax, fields):
    """The outgoing coefficients of the fields, from their currents on a sphere that is off centre."""
    (normals, weights), radius = sphere_rule(24), 0.3
    points = ORIGIN + [0.03, 0.05, 0] + radius * normals
    e, h = fields(points)
    regular = np.array(incident_fields(regular_waves(lmax, ORIGIN * UM), points * UM, MEDIUM))
    currents = np.array([np.cross(normals, h), -np.cross(normals, e)])
    overlaps = np.einsum(
        "fipx,fspx,p->is", regular.conj(), currents, weights * (radius * UM) ** 2, optimize=True
    )
    return outgoing_coefficients(overlaps, MEDIUM)


def test_modes_are_in_the_order_of_treams():
    basis = treams.SphericalWaveBasis.default(3)
    names = np.array(["magnetic", "electric"])[basis.pol]
    assert modes(3) == list(zip(basis.l, basis.m, names, strict=True))


def test_regular_waves_are_those_of_treams_also_at_the_origin_and_on_the_axis():
    offsets = [
        [0, 0, 0],
        [0, 0, 0.4],
        [0, 0, -0.4],
        [1e-9, 0, 0],
        *np.random.default_rng(0).normal(size=(9, 3)),
    ]
    points = ORIGIN + offsets
    got = incident_fields(regular_waves(6, ORIGIN * UM), points * UM, MEDIUM)
    for ours, theirs in zip(got, treams_waves(6, points, "regular"), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12 * np.abs(theirs).max())


def test_an_outgoing_wave_has_one_coefficient():
    coefficients = expansion(3, lambda points: treams_waves(3, points, "singular"))
    np.testing.assert_allclose(coefficients, np.eye(len(modes(3))), atol=1e-9)


@pytest.mark.parametrize("magnetic", [False, True])
def test_a_dipole_is_rebuilt_from_its_coefficients(magnetic):
    dipole = Dipole((ORIGIN + np.array([0.05, 0, -0.08])) * UM, [1e-25, 2e-25j, 3e-25], magnetic)
    coefficients = expansion(9, lambda points: incident_fields([dipole], points * UM, MEDIUM))[:, 0]
    outside = ORIGIN + 2 * sphere_rule(2)[0]
    want = dipole.fields(outside * UM, MEDIUM)[0]
    got = np.tensordot(coefficients, treams_waves(9, outside, "singular")[0], 1)
    np.testing.assert_allclose(got, want, atol=1e-8 * np.abs(want).max())
