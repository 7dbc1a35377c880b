"""Point dipoles, electric and magnetic."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources.base import Source
from bemplugin.units import EPSILON_0, MU_0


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

    def free_power(self, medium: Medium) -> float:
        """The power (W) that it radiates alone in the transparent medium."""
        far = self._far_moment(medium) * self.phase_factor
        return 4 * math.pi * float(np.vdot(far, far).real) / (3 * medium.impedance.real)

    def power_from(self, e: Complexes, h: Complexes, medium: Medium) -> float:
        """The extra power (W) that it gives out with the field E, H from elsewhere at its position."""
        moment = self.phase_factor * self.moment
        work = np.vdot(MU_0 * medium.mu * moment, h) if self.magnetic else np.vdot(moment, e)
        return medium.omega / 2 * float(work.imag)

    def far_field(self, directions: Reals, medium: Medium) -> Complexes:
        """F (V) in E → F exp(ikr)/r along unit `directions`, with r counted from the lab origin."""
        swirl = np.cross(self._far_moment(medium), directions)
        delay = np.exp(-1j * medium.wavenumber * (directions @ self.position))
        return self.phase_factor * delay[:, None] * (swirl if self.magnetic else np.cross(directions, swirl))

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
