"""The Green's function of an unbounded homogeneous medium: all that a region asks of one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.green.operators import Operators, Pair, Precautions, operators
from bemplugin.green.panels import panels_of
from bemplugin.green.radiation import field_weights, multipole_order, near_fields, plane_wave_sum, sphere_rule
from bemplugin.green.rules import kernel_for
from bemplugin.mesh.pose import Pose
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.space.space import Space
from bemplugin.units import IMPEDANCE_0


@dataclass(frozen=True)
class Homogeneous:
    """g = exp(ikR)/(4πR). Currents at points are (K, N) dS, as (points, 3, 2, sources)."""

    medium: Medium

    def at(self, point: Reals) -> "Homogeneous":
        """The medium round a point, as if it had no bounds."""
        return self

    def echo(self, observer: Reals, source: Reals) -> None:
        """What comes to the one point from the other, besides the field of that medium."""

    def seen_at(self, point: Reals, source: Source) -> Source:
        """The source with its echo, in the medium round a point."""
        return source

    def by_medium(self, points: Reals) -> Iterator[Array]:
        """Which of the points lie in each medium that holds a field."""
        yield np.ones(len(points), bool)

    def placement(self, test: Pose, trial: Pose) -> Pose:
        """All that a block depends on of two surfaces' poses. No rigid motion or mirror changes this g."""
        return test.inverse.after(trial)

    def operators(self, pair: Pair, care: Precautions) -> Operators:
        return operators(pair, self.medium.wavenumber, care)

    def fields(
        self, space: Space, pose: Pose, densities: Complexes, points: Reals, extra_effort: float
    ) -> Complexes:
        """E and H in the lab frame, at any distance from the surface."""
        k, weights = self.medium.wavenumber, field_weights(self.medium)
        kernel = kernel_for(k, abs(k), space.degree, extra_effort)
        return pose.pairs(
            near_fields(panels_of(space), densities, kernel, weights, pose.inverse.points(points))
        )

    def far_field(self, points: Reals, currents: Complexes, directions: Reals) -> Complexes:
        """(directions, 3, sources): F, where E → F exp(ikr)/r. A weak loss counts to first order."""
        medium, r, k = self.medium, directions[:, :, None], self.medium.wavenumber
        sums = plane_wave_sum(-k.real * directions, points, currents)
        if k.imag:
            moments = plane_wave_sum(
                -k.real * directions, points, points[:, :, None, None, None] * currents[:, None]
            )
            sums += k.imag * np.einsum("da,daxps->dxps", directions, moments)
        K, N = np.moveaxis(sums, 2, 0)
        transverse = K - r * (r * K).sum(axis=1, keepdims=True)
        return (
            1j
            * medium.vacuum_wavenumber
            / (4 * np.pi)
            * (medium.mu * transverse - medium.index * np.cross(r, N, axis=1))
        )

    def intensities(self, amplitude: Complexes, directions: Reals) -> Reals:
        """(directions, sources): |F|²/(2Z), the power in a solid angle."""
        return (abs(amplitude) ** 2).sum(axis=1) / abs(2 * self.medium.impedance.real)

    def radiative_part(self, points: Reals, currents: Complexes) -> tuple[Complexes, Complexes]:
        """The currents' fields on themselves with g → i sin(kR)/(4πR), which are (ik/4π) ∮ F exp(ik r·x) dΩ.

        Then F √(dΩ/2Z), whose squares add up to the power that they radiate.
        """
        k, points = self.medium.wavenumber.real, points - (points.min(axis=0) + points.max(axis=0)) / 2
        directions, solid_angles = sphere_rule(multipole_order(k * np.linalg.norm(points, axis=1).max()))
        F = self.far_field(points, currents, directions)
        magnetic = IMPEDANCE_0 / self.medium.impedance * np.cross(directions[:, :, None], F, axis=1)
        waves = 1j * k / (4 * np.pi) * solid_angles[:, None, None, None] * np.stack([F, magnetic], axis=2)
        roots = np.sqrt(solid_angles / abs(2 * self.medium.impedance.real))
        return plane_wave_sum(points, k * directions, waves), roots[:, None, None] * F
