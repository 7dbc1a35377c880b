"""Point dipoles, electric and magnetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn

from bemplugin.arrays import Complexes, Reals
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.units import EPSILON_0


@dataclass(frozen=True, eq=False)
class Dipole(Source):
    """A dipole p (C m) with current J = -iωp δ, or, if `magnetic`, a current loop m (A m²).

    Its field is NaN at its own position.
    """

    position: Reals
    moment: Complexes
    magnetic: bool = False

    def __post_init__(self) -> None:
        self._store(position=np.asarray(self.position, float), moment=np.asarray(self.moment, complex))

    def singularities(self) -> Reals:
        return np.append(self.position, 0.0)[None]

    def _far_moment(self, medium: Medium) -> Complexes:
        """The moment, scaled to be the far-field amplitude broadside on."""
        response = medium.impedance if self.magnetic else 1 / (EPSILON_0 * medium.epsilon)
        return medium.wavenumber**2 / (4 * math.pi) * response * self.moment

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        offset = points - self.position
        r = np.linalg.norm(offset, axis=1, keepdims=True)
        r[r == 0] = np.nan
        with np.errstate(invalid="ignore"):
            n, ikr, a = offset / r, 1j * medium.wavenumber * r, self._far_moment(medium)
            radial, spherical_wave = n * (n @ a)[:, None], np.exp(ikr) / r
            direct = spherical_wave * (a - radial + (3 * radial - a) * (ikr - 1) / ikr**2)
            circling = spherical_wave * np.cross(n, a) * (1 - 1 / ikr)
            e, zh = (-circling, direct) if self.magnetic else (direct, circling)
            return np.hstack([e, zh / medium.impedance])


def mutual_powers(dipoles: Sequence[Dipole], medium: Medium) -> Complexes:
    """∮ F_a*·F_b dΩ / 2Z for each two dipoles: the Hermitian form of what they radiate in the medium."""
    moments = np.array([dipole.phase_factor * dipole._far_moment(medium) for dipole in dipoles])
    magnetic, positions = (
        np.array([d.magnetic for d in dipoles], int),
        np.array([d.position for d in dipoles]),
    )
    offsets = medium.wavenumber.real * (positions[:, None] - positions)
    kr, a, b = np.linalg.norm(offsets, axis=2), moments.conj()[:, None], moments[None]
    n, (j0, j1, j2) = (
        offsets / np.maximum(kr, 1e-300)[..., None],
        (spherical_jn(order, kr) for order in range(3)),
    )
    alike = (2 * j0 - j2) / 3 * (a * b).sum(axis=2) + j2 * (n * a).sum(axis=2) * (n * b).sum(axis=2)
    unlike = 1j * j1 * (n * np.cross(a, b)).sum(axis=2) * (magnetic - magnetic[:, None])
    return 2 * math.pi / medium.impedance.real * np.where(magnetic == magnetic[:, None], alike, unlike)
