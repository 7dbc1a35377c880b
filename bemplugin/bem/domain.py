"""Interfaces placed in space, and the regions between them.

Inside the solver, lengths are metres, and K and H are multiplied by the vacuum impedance so that they share
the unit of N and E. Arrays hold the electric and the magnetic quantity side by side, just before the axis
of sources: coefficients are (functions, 2, sources) and fields are (points, 3, 2, sources).

Each surface keeps its unknowns in its own frame, so copies of a shape share all work however they are placed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.operators import Precautions
from bemplugin.mesh.contact import contains
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import OUTSIDE, Surface
from bemplugin.physics.medium import Medium
from bemplugin.physics.stack import DOWN, UP, Stack, layers_at
from bemplugin.space.joint import Wall
from bemplugin.space.loops import Basis, basis_of
from bemplugin.space.sampling import Sampling, sample
from bemplugin.space.space import MOST_DROPS, Space

HOST = -1
"""The region outside every surface. Any other region takes the index of the surface round it."""

LOW_FREQUENCY = 0.08
"""The size parameter kR under which plain RWG functions start to lose digits."""

_LOW_FREQUENCY_EFFORT = 1.5  # a rule's slight anisotropy is then a torque, and the true one is smaller by kR
_FAINT_CONTRAST = 0.1  # under which a second factorisation costs less than the degrees that it saves
_FAINT, _MOST_EXTRA_STEPS = 0.5, 4
_EFFORT_PER_STEP = 2.0  # a step is a factor e, and scattering goes as the square
_TINY_PANEL = 2e-3  # kh, under which they do so on that panel, in single precision


@dataclass(frozen=True, eq=False)
class Interface:
    """A closed surface and its currents, between the region `parent` and a region of its own.

    A joint has an interface for each of its walls. The outer one, its hull, has no region of its own. It is
    the parent of the others, its compartments, which face their own regions only.
    """

    space: Space
    inside: Medium | None  # None for a perfect conductor, and for a hull
    pose: Pose = field(default_factory=Pose)
    parent: int = HOST
    resting: bool = False  # with a face or an edge on a plane of the stack, where a force has no one value

    @property
    def shape(self) -> Surface:
        return self.space.shape

    @property
    def conducting(self) -> bool:
        return self.inside is None and not self.is_hull

    @property
    def is_hull(self) -> bool:
        return isinstance(self.space, Wall) and self.space.region == OUTSIDE

    @property
    def is_compartment(self) -> bool:
        return isinstance(self.space, Wall) and self.space.region != OUTSIDE

    @property
    def sizes(self) -> tuple[int, ...]:
        """Its unknowns of K, at each drop in degree. A hull has all those of its joint."""
        if not isinstance(self.space, Wall):
            return self.space.numbering.sizes
        return tuple(size * self.is_hull for size in self.space.joint.unknowns.sizes)

    @cached_property
    def ball(self) -> tuple[Reals, float]:
        centre, radius = self.shape.ball
        return self.pose.points(centre), radius

    def placed(self) -> Surface:
        return self.shape.transformed(self.pose.orientation, self.pose.position)

    def seen_from(self, other: "Interface") -> Pose:
        return other.pose.inverse.after(self.pose)


def spans_of(sizes: Iterable[int]) -> list[slice]:
    return [slice(*pair) for pair in pairwise(accumulate(sizes, initial=0))]


class Region(NamedTuple):
    """All that one medium fills, in one piece; or all that is outside the bodies, with its stack."""

    green: Homogeneous | Layered
    walls: list[
        tuple[int, int]
    ]  # its interfaces in order, each with the sign of its currents as seen from here


@dataclass(frozen=True, eq=False)
class Domain:
    host: Medium
    interfaces: tuple[Interface, ...]
    stack: Stack | None = None

    @cached_property
    def children(self) -> dict[int, list[int]]:
        """For each region, the surfaces that lie directly in it."""
        children: dict[int, list[int]] = {region: [] for region in range(HOST, len(self.interfaces))}
        for index, interface in enumerate(self.interfaces):
            children[interface.parent].append(index)
        return children

    @cached_property
    def regions(self) -> dict[int, Region]:
        """Those that hold a field, which a perfect conductor does not."""
        green = Layered(self.stack) if self.stack else Homogeneous(self.host)
        regions = {HOST: Region(green, [(index, 1) for index in self.children[HOST]])}
        for index, interface in enumerate(self.interfaces):
            if interface.inside is not None:
                walls = sorted([(index, -1), *((child, 1) for child in self.children[index])])
                regions[index] = Region(Homogeneous(interface.inside), walls)
        return regions

    def medium(self, region: int) -> Medium:
        return self.regions[region].green.medium

    def owner(self, index: int) -> int:
        """The surface that has this one's unknowns: itself, or a compartment's hull."""
        return self.interfaces[index].parent if self.interfaces[index].is_compartment else index

    def inner_walls(self, index: int) -> list[int]:
        """The surfaces whose regions make up a body: its own, or its compartments."""
        return self.children[index] if self.interfaces[index].is_hull else [index]

    def around(self, index: int) -> Region:
        return self.regions[self.interfaces[self.owner(index)].parent]

    def beside(self, region: int, index: int) -> Homogeneous:
        """A region's medium where it meets a surface, as if it filled all space."""
        return self.regions[region].green.at(self.interfaces[index].ball[0])

    def unbounded(self, index: int) -> Homogeneous:
        """The medium just outside a surface, or its hull, as if it filled all space."""
        return self.around(index).green.at(self.interfaces[self.owner(index)].ball[0])

    def outside(self, index: int) -> Medium:
        return self.unbounded(index).medium

    def faces(self, index: int) -> list[float]:
        """The heights of the floor and the ceiling of the layer that a surface is exposed to, or infinite."""
        if self.stack is None or self.interfaces[index].parent != HOST:
            return [-np.inf, np.inf]
        layer = int(layers_at(self.stack.levels, self.interfaces[index].ball[0][2]))
        return [self.stack.face(layer, side) for side in (DOWN, UP)]

    def points_of(self, index: int, sampling: Sampling) -> Reals:
        """In the lab frame. Those that touch a plane of the stack stay on their own side of it."""
        points, (floor, ceiling) = self.interfaces[index].pose.points(sampling.points), self.faces(index)
        points[:, 2] = points[:, 2].clip(floor, ceiling - 1e-12 * self.interfaces[index].ball[1])
        return points

    def family(self, index: int) -> list[int]:
        """A surface and all that it encloses."""
        return sorted([index, *(member for child in self.children[index] for member in self.family(child))])

    def regions_at(self, points: Reals) -> Integers:
        regions, pending = np.full(len(points), HOST), list(self.children[HOST])
        while pending:
            index = pending.pop()
            interface = self.interfaces[index]
            centre, radius = interface.ball
            candidates = (regions == interface.parent) & (
                np.linalg.norm(points - centre, axis=1) < 1.2 * radius
            )
            if candidates.any():
                inside = contains(interface.shape, interface.pose.inverse.points(points[candidates]))
                regions[np.flatnonzero(candidates)[inside]] = index
                pending += self.children[index]
        return regions

    @cached_property
    def smallest_size_parameter(self) -> float:
        radii = (interface.shape.ball[1] for interface in self.interfaces)
        return abs(self.host.wavenumber) * min(radii) if self.interfaces else 1.0

    def media_of(self, hull: int) -> dict[int, Medium | None]:
        """By the regions of its joint."""
        walls = (self.interfaces[index] for index in self.children[hull])
        inside = {wall.space.region: wall.inside for wall in walls if isinstance(wall.space, Wall)}
        return inside | {OUTSIDE: self.outside(hull)}

    def ratios(self, index: int) -> list[complex]:
        """Of ε and of μ, inside a surface to each medium that it meets. A perfect conductor has none."""
        interface, met = self.interfaces[index], list[Medium | None]([self.outside(index)])
        if isinstance(interface.space, Wall) and interface.is_compartment:
            met = list(map(self.media_of(interface.parent).get, interface.space.neighbours))
        if not (inside := interface.inside):
            return []
        return [
            ratio for each in met if each for ratio in (inside.epsilon / each.epsilon, inside.mu / each.mu)
        ]

    def contrast(self, index: int) -> float:
        """How far a surface's inside differs from its outside, in ε and μ together, up to 1."""
        interface = self.interfaces[index]
        if interface.is_hull and interface.space.surface.sheets is None:
            return max(map(self.contrast, self.children[index]))
        ratios = self.ratios(index)
        return min(1.0, sum(abs(ratio - 1) for ratio in ratios)) if ratios else 1.0

    @cached_property
    def faint(self) -> list[int]:
        """The surfaces that mostly let light through, each after those that it encloses."""
        bodies = (index for index, each in enumerate(self.interfaces) if not each.is_compartment)
        found = [index for index in bodies if self.contrast(index) < _FAINT_CONTRAST]
        return sorted(found, key=lambda index: len(self.family(index)))

    @cached_property
    def care(self) -> Precautions:
        if not self.interfaces:
            return Precautions()
        low_frequency = self.smallest_size_parameter < LOW_FREQUENCY
        smallest = min(interface.space.surface.panel_sizes.min() for interface in self.interfaces)
        # What a faint or small body scatters is this small against what passes through it.
        faintness = max(_FAINT_CONTRAST, min(map(self.contrast, self.children[HOST])))
        faintness *= 1.0 if low_frequency else min(1.0, self.smallest_size_parameter)
        steps = np.clip(np.floor(-np.log(faintness / _FAINT)), 0, _MOST_EXTRA_STEPS) if self.drops else 0
        tiny_panels = abs(self.host.wavenumber) * smallest < _TINY_PANEL
        effort = _EFFORT_PER_STEP * float(steps) + _LOW_FREQUENCY_EFFORT * low_frequency
        return Precautions(bool(low_frequency or tiny_panels), bool(low_frequency), effort)

    def basis(self, index: int) -> Basis:
        return basis_of(self.interfaces[index].space, self.care.loop_star)

    def extra_degrees(self, index: int) -> int:
        """For the rule that samples a surface's currents. Large panels need them where much cancels."""
        return 4 if self.care.extra_effort and self.interfaces[index].space.degree > 1 else 0

    def sampling(self, index: int) -> Sampling:
        return sample(self.interfaces[index].space, self.extra_degrees(index))

    @cached_property
    def spans(self) -> list[slice]:
        """Where each surface's functions lie among all."""
        return spans_of(len(self.basis(index).loops) for index in range(len(self.interfaces)))

    @property
    def functions(self) -> int:
        return self.spans[-1].stop if self.spans else 0

    @property
    def unknowns(self) -> int:
        return 2 * sum(interface.sizes[0] for interface in self.interfaces)

    @property
    def drops(self) -> int:
        """How many lower degrees there are to compare with: none if any surface has RWG functions alone."""
        degrees = [interface.space.degree for interface in self.interfaces]
        return min(MOST_DROPS, max(degrees) - 1) if min(degrees, default=1) > 1 else 0
