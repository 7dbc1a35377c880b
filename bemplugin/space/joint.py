"""The unknowns of regions that share faces, and of conducting sheets.

Each region keeps the functions of its own closed wall, and a sparse map R gives their coefficients from the
joint's unknowns. An unknown on an edge is the tangential H or E along it, which all the wedges round that
edge share unless a conductor parts them. On a sheet E is zero, and H differs between the two faces.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.sharpness import Sharpness, sharpness
from bemplugin.mesh.surface import OUTSIDE, Surface
from bemplugin.mesh.wedges import linked, runs_backward, wedges
from bemplugin.space.reference import INSIDE, reference_functions, turning_over
from bemplugin.space.space import Space, by_drop

FACE_SIGNS = np.array([-1.0, 1.0])
"""Of the normal that points away from a panel's back, and from its front."""


class Maps(NamedTuple):
    """R, for K and for N: (functions, unknowns). They are one object where no sheet makes them differ."""

    electric: sparse.csr_array
    magnetic: sparse.csr_array


class Unknowns(NamedTuple):
    numbers: Integers  # (panels, reference functions, 2 faces); -1 where there is none
    signs: Reals  # likewise: of that function in the current n × H on that face
    sizes: tuple[int, ...]  # as in `Numbering`
    magnetic: Array  # (unknowns,): whether N has it too


@per_owner
def walls_of(surface: Surface) -> dict[int, Surface]:
    """By region, the outside first."""
    return {region: surface.wall(region) for region in np.unique(surface.between).tolist()}


@dataclass(frozen=True, eq=False)
class Wall(Space):
    """The boundary of one region of a joint."""

    joint: "Joint"
    region: int

    @cached_property
    def panels(self) -> Integers:
        """Its own, among the joint's."""
        return np.flatnonzero((self.joint.surface.between == self.region).any(axis=1))

    @cached_property
    def turned(self) -> Array:
        """Whether each faces the other way than it does in the joint."""
        whole = self.joint.surface
        return np.asarray(
            (whole.triangles[self.panels, 1] > whole.triangles[self.panels, 2])
            != (self.surface.triangles[:, 1] > self.surface.triangles[:, 2])
        )

    @property
    def faces(self) -> Reals:
        """(panels, 2): how the current on each face adds to the wall's, whose normal leaves what it holds."""
        return (self.joint.surface.between[self.panels] == self.region) * (1.0 - 2 * (self.region != OUTSIDE))

    @property
    def neighbours(self) -> list[int]:
        return sorted(set(self.joint.surface.between[self.panels].ravel().tolist()) - {self.region})

    @cached_property
    def sharpness(self) -> Sharpness:
        """The joint's, since a wall may be smooth across a junction and its currents are not."""
        whole, found = self.joint.surface, sharpness(self.joint.surface)
        vertices, sides = np.unique(whole.triangles[self.panels]), whole.edges.of_panel[self.panels]
        edges = np.zeros(len(self.surface.edges.ends), bool)
        edges[self.surface.edges.of_panel] = found.edges[
            np.where(self.turned[:, None], sides[:, [0, 2, 1]], sides)
        ]
        return found._replace(edges=edges, corners=found.corners[vertices], vertices=found.vertices[vertices])

    @cached_property
    def from_unknowns(self) -> sparse.csr_array:
        """R for K, onto the wall's own functions."""
        count, unknowns = len(reference_functions(self.degree).degrees), self.joint.unknowns
        numbers = unknowns.numbers[self.panels, :count]
        weights = unknowns.signs[self.panels, :count] * self.faces[:, None]
        panel, function, _ = used = np.nonzero(weights)
        on_panels = sparse.csr_array(
            (weights[used], (panel * count + function, numbers[used])),
            shape=(len(numbers) * count, unknowns.sizes[0]),
        )
        turns = sum(
            sparse.kron(sparse.diags_array(1.0 * (self.turned == turned)), block, "csr")
            for turned, block in enumerate([np.eye(count), turning_over(self.degree)])
        )
        shares = sparse.diags_array(1 / abs(self.to_panels).sum(axis=0))
        found = sparse.csr_array(shares @ self.to_panels.T @ turns @ on_panels)
        found.eliminate_zeros()
        return found

    @cached_property
    def maps(self) -> Maps:
        electric, magnetic = self.from_unknowns, self.joint.unknowns.magnetic
        if magnetic.all():
            return Maps(electric, electric)
        return Maps(electric, sparse.csr_array(electric @ sparse.diags_array(1.0 * magnetic)))


@dataclass(frozen=True, eq=False)
class Joint:
    whole: Space  # all the panels, with their regions
    conductor: int | None = None  # the region that is a perfect conductor

    @property
    def surface(self) -> Surface:
        return self.whole.surface

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        """The outside's, and then each region's."""
        return tuple(
            Wall(
                walls_of(self.surface)[region],
                self.whole.degrees[(self.surface.between == region).any(axis=1)],
                shape,
                self,
                region,
            )
            for region, shape in walls_of(self.whole.shape).items()
        )

    @cached_property
    def lined(self) -> Array:
        """The conductor's panels."""
        return np.asarray((self.surface.between == self.conductor).any(axis=1))

    @cached_property
    def _sheets(self) -> Array:
        return np.zeros(len(self.surface), bool) if self.surface.sheets is None else self.surface.sheets

    @cached_property
    def links(self) -> Integers:
        """Pairs of flanks, as in `wedges`, along which the tangential H is the same."""
        round_edges = wedges(self.surface)
        regions = np.repeat(self.surface.between[:, None], 3, axis=1).ravel()
        flanks = np.arange(len(regions)).reshape(-1, 3, 2)
        through_panels = flanks[~self._sheets | self.lined].reshape(-1, 2)
        return np.vstack([round_edges[regions[round_edges[:, 0]] != self.conductor], through_panels])

    @cached_property
    def lines(self) -> Integers:
        """(panels, 3)."""
        return self.surface.edges.lines[self.surface.edges.of_panel]

    @cached_property
    def circuits(self) -> Integers:
        """(panels, 3, 2): a label for each set of flanks that share their H."""
        return linked(self.links, 6 * len(self.surface)).reshape(-1, 3, 2)

    @cached_property
    def bare(self) -> Array:
        """The panels with no N: sheets, and a conductor's beside a junction.

        No lining can follow a current that forks, and there it would absorb some of the error in H.
        """
        edges = self.surface.edges
        at_junction = np.isin(self.surface.triangles, edges.ends[edges.halves]).any(axis=1)
        return np.asarray(self._sheets | (self.lined & at_junction))

    @cached_property
    def _two_sided(self) -> Array:
        return np.asarray(np.equal(*self.surface.between.T))

    @cached_property
    def grounds(self) -> Integers:
        """For each circuit, the one that its H is counted from, or -1.

        Where only sheets within one region meet, their currents fix H up to a constant.
        """
        floating = np.bincount(self.lines.ravel(), np.repeat(~self._two_sided, 3)) == 0
        lines = np.empty(self.circuits.max() + 1, np.int64)
        lines[self.circuits] = self.lines[:, :, None]
        return np.where(floating[lines], np.unique(lines, return_index=True)[1][lines], -1)

    @cached_property
    def unknowns(self) -> Unknowns:
        degrees, (_, _, levels, sides) = self.whole.degrees, reference_functions(self.whole.degree)
        inside, count = sides == INSIDE, len(self.grounds)
        on_lines = np.full(self.lines.max() + 1, self.whole.degree)
        np.minimum.at(on_lines, self.lines, degrees[:, None])
        spare = np.where(inside, degrees[:, None], on_lines[self.lines[:, sides]]) - levels
        # Inside a panel the two faces have their own unknowns only on a sheet between two fields.
        apart = self._sheets & ~self.lined
        within = count + 2 * np.arange(len(degrees))[:, None] + np.outer(apart, [0, 1])
        circuits = self.circuits[:, sides]
        owners = np.where(inside[:, None], within[:, None], circuits)
        grounded = np.where(
            inside[:, None], np.outer(self._two_sided, [1, 0])[:, None], self.grounds[circuits] == circuits
        )
        numbers, sizes = by_drop(owners, np.where(grounded, -1, spare[:, :, None]), self.whole.degree)
        signs = np.where(runs_backward(self.surface)[:, sides] & ~inside, (-1.0) ** levels, 1.0)
        beside_bare = np.bincount(self.lines.ravel(), np.repeat(self.bare, 3)) > 0
        lacking = np.where(inside, self.bare[:, None], beside_bare[self.lines[:, sides]])
        magnetic = np.ones(sizes[0], bool)
        magnetic[numbers[lacking[:, :, None] & (numbers >= 0)]] = False
        return Unknowns(numbers, signs[:, :, None] * FACE_SIGNS * (numbers >= 0), sizes, magnetic)
