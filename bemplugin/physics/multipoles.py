"""Vector spherical waves, in the conventions of the tmat.h5 format and of treams.

With X = L Y_lm / √(l(l+1)), a magnetic wave is E = M = j_l(kr) X and an electric one is E = N = ∇×M / k.
Outgoing waves have h_l⁽¹⁾ in place of j_l.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bemplugin.arrays import Complexes, Reals
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source


class Mode(NamedTuple):
    degree: int  # l
    order: int  # m
    polarization: Literal["electric", "magnetic"]


def modes(lmax: int) -> list[Mode]:
    """The rows and columns of a T-matrix: by l, then by m from -l, then electric before magnetic."""
    return [
        Mode(degree, order, polarization)
        for degree in range(1, lmax + 1)
        for order in range(-degree, degree + 1)
        for polarization in ("electric", "magnetic")
    ]


def regular_waves(lmax: int, origin: ArrayLike) -> list[Source]:
    """One source for each of `modes(lmax)`, with a coefficient of 1 V/m, about `origin` (m)."""
    return [RegularWave(mode, np.asarray(origin, dtype=float)) for mode in modes(lmax)]


def outgoing_coefficients(overlaps: Complexes, medium: Medium) -> Complexes:
    """The coefficients (V/m) of the field that surface currents K, N radiate into the transparent medium.

    overlaps[i, s] = ∮ (E_i*·K_s + H_i*·N_s) dS, where E_i, H_i is regular wave i. With the regular waves
    as the sources s, the result is the T-matrix. The factor is iωμ times the ik of the Green's function.
    """
    return -(medium.wavenumber**2) * medium.impedance * overlaps


@dataclass(frozen=True, eq=False)
class RegularWave(Source):
    mode: Mode
    origin: Reals

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return self._family_fields([self], points, medium)[0]

    def _family(self) -> Hashable:
        return tuple(self.origin)

    @classmethod
    def _family_fields(cls, family: Sequence[Self], points: Reals, medium: Medium) -> Sequence[Complexes]:
        lmax = max(wave.mode.degree for wave in family)
        table = _WaveTable(lmax, points - family[0].origin, medium.wavenumber)
        fields = []
        for degree, order, polarization in (wave.mode for wave in family):
            m, n = table.m_and_n(degree, order)
            e, curl = (n, m) if polarization == "electric" else (m, n)
            fields.append(np.hstack([e, -1j / medium.impedance * curl]))
        return fields


class _WaveTable:
    """Cartesian forms with no division by r or sinθ, so they hold at the origin and on the axis."""

    def __init__(self, lmax: int, points: Reals, wavenumber: complex) -> None:
        from scipy.special import sph_harm_y_all, spherical_jn

        x, y, z = points.T
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        self.outward = np.column_stack(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        )
        self.harmonics = sph_harm_y_all(lmax, lmax + 1, theta, phi)
        kr = np.linalg.norm(points, axis=1, keepdims=True) * (
            wavenumber if wavenumber.imag else wavenumber.real
        )
        self.bessel = spherical_jn(np.arange(lmax + 2)[:, None, None], kr)

    def m_and_n(self, n: int, m: int) -> tuple[Complexes, Complexes]:
        """The regular waves M and N of degree n and order m."""
        y, (below, j, above), norm = self.harmonics[n], self.bessel[n - 1 : n + 2], math.sqrt(n * (n + 1))
        raised = math.sqrt((n - m) * (n + m + 1)) * y[m + 1]
        lowered = math.sqrt((n + m) * (n - m + 1)) * y[m - 1]
        x = np.column_stack([(raised + lowered) / 2, (raised - lowered) / 2j, m * y[m]]) / norm
        tangential = ((n + 1) * below - n * above) * np.cross(self.outward, x)
        radial = 1j * norm * (below + above) * y[m][:, None] * self.outward
        return j * x, (tangential + radial) / (2 * n + 1)
