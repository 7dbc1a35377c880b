"""Spherical waves of definite helicity h, A = (M + hN)/√2, which no turn or shift mixes.

M and N are those of `physics/multipoles.py`. Coefficients are (modes, 2) in V/m: by l, by m from -l, and then
h = 1 before h = -1. So a lower order is a leading part. ZH has the coefficients of E times -ih.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.radiation import sphere_rule
from bemplugin.multipole.kernels.special import angular_functions, riccati_functions
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole
from bemplugin.units import IMPEDANCE_0

HELICITIES = np.array([1, -1])
FROM_PARITY = np.array([[1, 1], [-1, 1]]) / math.sqrt(2)
"""Turns the coefficients of an electric and a magnetic wave into those of the two helicities."""

AT_THE_CENTRE = (
    1j * np.array([[1, -1j, 0], [0, 0, math.sqrt(2)], [-1, -1j, 0]])[:, None] * HELICITIES[:, None]
) / math.sqrt(24 * math.pi)
"""(3, 2, 3): the regular waves of degree 1 there. All others vanish."""

_VALUES_AT_ONCE = 2**18
_OFF_CENTRE = 1e-12  # kr, where a regular wave is as at the centre and nothing is divided by zero

Radial = Callable[[Reals], Complexes]
"""For radii, (2, 2, radii, degrees): u/z and u′/z, of the electric and then the magnetic wave's u(z = kr)."""


def mode_count(order: int) -> int:
    return order * (order + 2)


@cache
def degrees_and_orders(order: int) -> tuple[Integers, Integers]:
    degrees = np.repeat(np.arange(1, order + 1), 2 * np.arange(1, order + 1) + 1)
    return degrees, np.arange(mode_count(order)) + 1 - degrees * (degrees + 1)


def plane_wave_parts(cosines: Complexes, sines: Complexes, order: int, sign: int) -> Complexes:
    """(angles, modes, 2): i^±l Y_lmh(θ)."""
    phases = np.array([1, 1j, -1, -1j])[sign * degrees_and_orders(order)[0] % 4]
    return angular_functions(cosines + 0j, sines + 0j, order)[..., :2] * phases[:, None]


def pairs_of(regular: Complexes, medium: Medium) -> Complexes:
    """(points, 3, 2): E, and H times the vacuum impedance, at the centres of these expansions."""
    by_helicity = np.einsum("nmh,mhx->nxh", regular[:, :3], AT_THE_CENTRE)
    return by_helicity @ np.column_stack([[1, 1], -1j * HELICITIES * IMPEDANCE_0 / medium.impedance])


def dipole_coefficients(dipole: Dipole, medium: Medium) -> Complexes:
    """(3, 2), from the Green's function ik Σ A_out(r) A(0)*."""
    moment = dipole.phase_factor * dipole._far_moment(medium)
    electric = 4j * np.pi * medium.wavenumber * (AT_THE_CENTRE.conj() @ moment)
    return 1j * HELICITIES * electric if dipole.magnetic else electric


def unbounded_radial(medium: Medium, order: int, outgoing: bool) -> Radial:
    def radial(radii: Reals) -> Complexes:
        z = medium.wavenumber * radii + 0j
        slopes, logarithms = riccati_functions(z, order)[int(outgoing) :: 2]
        values = np.exp(logarithms) / z[:, None]
        return np.array([[values, values * slopes]] * 2)

    return radial


def _spherical_axes(offsets: Reals) -> tuple[Reals, Reals, Reals]:
    """θ, φ, and the rows r̂, θ̂ and φ̂."""
    theta, phi = np.arctan2(np.hypot(*offsets.T[:2]), offsets[:, 2]), np.arctan2(offsets[:, 1], offsets[:, 0])
    outward = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    around = np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi])
    return theta, phi, np.stack([outward, np.cross(around, outward), around], axis=1)


def wave_fields(coefficients: Complexes, offsets: Reals, radial: Radial, medium: Medium) -> Complexes:
    """(points, 3, 2): E, and H times the vacuum impedance.

    M = (u/z) X and N = i√(l(l+1)) (u/z²) Y r̂ + (u′/z) r̂ × X, where X = Σ Y_lms exp(imφ) e_s/√2.
    """
    order = math.isqrt(len(coefficients))
    (degrees, m), by_parity = degrees_and_orders(order), coefficients @ FROM_PARITY
    each, fields = np.arange(1, order + 1), np.empty((len(offsets), 3, 2), complex)
    for start in range(0, len(offsets), step := max(1, _VALUES_AT_ONCE // len(m))):
        some = offsets[start : start + step]
        (theta, phi, axes), radii = _spherical_axes(some), np.linalg.norm(some, axis=1)
        radii = np.maximum(radii, _OFF_CENTRE / abs(medium.wavenumber))
        angular = angular_functions(np.cos(theta) + 0j, np.sin(theta) + 0j, order)
        angular *= np.exp(1j * np.outer(phi, np.arange(-order, order + 1)))[:, m + order, None]
        by_degree = [by_parity[degrees == n].T @ angular[:, n * n - 1 : mode_count(n)] for n in each.tolist()]
        plus, minus, scalar = np.transpose(by_degree, (3, 2, 1, 0))  # each (parity, points, degrees)
        polar, azimuthal = (plus + minus) / 2, 0.5j * (plus - minus)
        values, slopes = radial(radii).swapaxes(0, 1)
        outward = 1j * np.sqrt(each * (each + 1)) * values * scalar / (medium.wavenumber * radii[:, None])
        M = np.array([0 * values, values * polar, values * azimuthal]).sum(axis=-1)
        N = np.array([outward, -slopes * azimuthal, slopes * polar]).sum(axis=-1)
        both = [N[:, 0] + M[:, 1], -1j * IMPEDANCE_0 / medium.impedance * (M[:, 0] + N[:, 1])]
        fields[start : start + step] = np.einsum("pan,nax->nxp", both, axes)
    return fields


def expansion(
    fields_at: Callable[[Reals], Complexes], radius: float, medium: Medium, order: int, finer: int
) -> Complexes:
    """The regular coefficients of (points, 3, 2) fields, from their tangential parts on a sphere.

    `fields_at` takes offsets from the centre. Waves up to 2·`finer` degrees higher do no harm.
    """
    directions, solid_angles = sphere_rule(order + finer)
    (theta, _, axes), rings = _spherical_axes(directions), order + finer + 2
    E, H = np.einsum("nax,nxp->pan", axes[:, 1:], fields_at(radius * directions))
    polar, azimuthal = (E + 1j * HELICITIES[:, None, None] * medium.impedance / IMPEDANCE_0 * H).swapaxes(
        0, 1
    )
    spun = solid_angles * (polar - 1j * HELICITIES[:, None, None] * azimuthal)  # by s, h and point
    (degrees, m), theta = degrees_and_orders(order), theta.reshape(rings, -1)[:, 0]
    harmonics = np.fft.fft(spun.reshape(2, 2, rings, -1))[..., m]
    angular = angular_functions(np.cos(theta) + 0j, np.sin(theta) + 0j, order)[..., :2]
    # Each s gives the coefficient times √2 (u - i h s u′)/z, which has no zeros.
    values, slopes = unbounded_radial(medium, order, False)(np.array([radius]))[0, :, 0][:, degrees - 1]
    factors = math.sqrt(2) * (values - 1j * np.outer(HELICITIES, HELICITIES)[..., None] * slopes)
    return (np.einsum("shrm,rms->shm", harmonics, angular) / factors).mean(axis=0).T


def from_far_field(amplitude: Complexes, k: float, rule: int, order: int) -> Complexes:
    """The outgoing coefficients, from F = Σ p (-i)^(l+1) Y exp(imφ) e_h / k along `sphere_rule(rule)`."""
    directions, solid_angles = sphere_rule(rule)
    theta, _, axes = _spherical_axes(directions)
    polar, azimuthal = np.einsum("nax,nx->an", axes[:, 1:], amplitude) * solid_angles / math.sqrt(2)
    spun = (polar - 1j * HELICITIES[:, None] * azimuthal).reshape(2, rule + 2, -1)
    theta, m = theta.reshape(rule + 2, -1)[:, 0], degrees_and_orders(order)[1]
    angular = plane_wave_parts(np.cos(theta) + 0j, np.sin(theta) + 0j, order, 1)
    return 1j * k * np.einsum("hrm,rmh->mh", np.fft.fft(spun)[..., m % spun.shape[-1]], angular)
