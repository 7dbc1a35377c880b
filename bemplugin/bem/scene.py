"""Surfaces placed in space, and the regions between them.

Inside the solver, lengths are metres, and K and H are multiplied by the vacuum impedance so that they share
the unit of N and E. Arrays hold the electric and the magnetic quantity side by side, just before the axis
of sources: coefficients are (functions, 2, sources) and fields are (points, 3, 2, sources).

Each surface keeps its unknowns in its own frame, so copies of a shape share all work however they are placed.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.basis import Basis, basis_of
from bemplugin.mesh.contact import contains
from bemplugin.mesh.surface import Surface
from bemplugin.physics.medium import Medium
from bemplugin.units import SPEED_OF_LIGHT

HOST = -1
"""The region outside every surface. Any other region takes the index of the surface round it."""

LOOP_STAR_BELOW = 0.08
"""The size parameter kR under which plain RWG functions start to lose digits."""


@dataclass(frozen=True, eq=False)
class Pose:
    """lab = orientation·own + position, where `orientation` may include a mirror."""

    orientation: Reals = field(default_factory=lambda: np.eye(3))
    position: Reals = field(default_factory=lambda: np.zeros(3))

    @cached_property
    def handedness(self) -> float:
        return float(np.sign(np.linalg.det(self.orientation)))

    @cached_property
    def inverse(self) -> "Pose":
        return Pose(self.orientation.T, -self.position @ self.orientation)

    def after(self, first: "Pose") -> "Pose":
        return Pose(self.orientation @ first.orientation, self.points(first.position))

    def points(self, points: Reals) -> Reals:
        return points @ self.orientation.T + self.position

    def pairs(self, pairs: Complexes) -> Complexes:
        """Turn (n, 3, 2, sources) pairs of an electric vector and a magnetic pseudovector."""
        if np.array_equal(self.orientation, np.eye(3)):
            return pairs
        rows = np.ascontiguousarray(pairs).reshape(len(pairs), 3, -1).view(float)
        turned = (self.orientation @ rows).view(complex).reshape(pairs.shape)
        turned[:, :, 1] *= self.handedness
        return turned


@dataclass(frozen=True, eq=False)
class Boundary:
    shape: Surface
    inside: Medium | None  # None for a perfect conductor
    pose: Pose = field(default_factory=Pose)
    parent: int = HOST  # the region round it

    @cached_property
    def ball(self) -> tuple[Reals, float]:
        centre, radius = self.shape.ball
        return self.pose.points(centre), radius

    def placed(self) -> Surface:
        return self.shape.transformed(self.pose.orientation, self.pose.position)

    def seen_from(self, other: "Boundary") -> Pose:
        return other.pose.inverse.after(self.pose)


def vacuum_wavenumber(medium: Medium) -> float:
    return medium.omega / SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class Scene:
    host: Medium
    boundaries: tuple[Boundary, ...]

    def medium(self, region: int) -> Medium | None:
        return self.host if region == HOST else self.boundaries[region].inside

    def outside(self, index: int) -> Medium:
        medium = self.medium(self.boundaries[index].parent)
        assert medium is not None, "a perfect conductor holds no bodies"
        return medium

    @cached_property
    def children(self) -> dict[int, list[int]]:
        """For each region, the surfaces that lie directly in it."""
        children: dict[int, list[int]] = {region: [] for region in range(HOST, len(self.boundaries))}
        for index, boundary in enumerate(self.boundaries):
            children[boundary.parent].append(index)
        return children

    def walls(self, region: int) -> list[tuple[int, int]]:
        """The region's surfaces in order, each with the sign of its currents as that region sees them."""
        outer = [] if region == HOST else [(region, -1)]
        return sorted(outer + [(index, 1) for index in self.children[region]])

    def family(self, index: int) -> list[int]:
        """A surface and all that it encloses."""
        return sorted([index, *(member for child in self.children[index] for member in self.family(child))])

    def regions_at(self, points: Reals) -> Integers:
        regions, pending = np.full(len(points), HOST), list(self.children[HOST])
        while pending:
            index = pending.pop()
            boundary = self.boundaries[index]
            centre, radius = boundary.ball
            candidates = (regions == boundary.parent) & (
                np.linalg.norm(points - centre, axis=1) < 1.2 * radius
            )
            if candidates.any():
                inside = contains(boundary.shape, boundary.pose.inverse.points(points[candidates]))
                regions[np.flatnonzero(candidates)[inside]] = index
                pending += self.children[index]
        return regions

    @cached_property
    def smallest_size_parameter(self) -> float:
        return abs(self.host.wavenumber) * min(boundary.shape.ball[1] for boundary in self.boundaries)

    @property
    def loop_star(self) -> bool:
        return self.smallest_size_parameter < LOOP_STAR_BELOW

    def basis(self, index: int) -> Basis:
        return basis_of(self.boundaries[index].shape, self.loop_star)

    @cached_property
    def spans(self) -> list[slice]:
        """Where each surface's functions lie among all."""
        ends = accumulate((len(boundary.shape.edges.ends) for boundary in self.boundaries), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def unknowns(self) -> int:
        return 2 * self.spans[-1].stop
