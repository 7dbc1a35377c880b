"""A surface's functions: which each panel has, and how they are numbered."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.sharpness import Sharpness, sharpness
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.wedges import runs_backward
from bemplugin.space.reference import INSIDE, reference_functions

MOST_DROPS = 2
"""How many degrees below its own a space can also be solved at."""


class Numbering(NamedTuple):
    """RWG functions come first, by edge. The functions of each panel's highest degree come last."""

    numbers: Integers  # (panels, reference functions); -1 where the panel lacks one
    signs: Reals  # likewise; 0 where it lacks one
    sizes: tuple[int, ...]  # how many are left once every degree drops by 0, 1, ...


@dataclass(frozen=True, eq=False)
class Space:
    """Div-conforming functions on a surface. An edge takes the lower degree of its two panels."""

    surface: Surface
    degrees: Integers  # (panels,)
    shape: Surface  # the same surface without its thin graded panels, for contact and containment

    @classmethod
    def uniform(cls, surface: Surface, degree: int = 1) -> "Space":
        return cls(surface, np.full(len(surface), degree), surface)

    @cached_property
    def degree(self) -> int:
        return int(self.degrees.max())

    @property
    def size(self) -> int:
        return self.numbering.sizes[0]

    @property
    def sharpness(self) -> Sharpness:
        return sharpness(self.surface)

    @cached_property
    def resolution(self) -> Reals:
        """Each panel's size over its degree: about the side of an RWG panel that would do as well."""
        return self.surface.panel_sizes / self.degrees

    @cached_property
    def numbering(self) -> Numbering:
        _, _, levels, sides = reference_functions(self.degree)
        edges, inside = self.surface.edges, sides == INSIDE
        edge = edges.of_panel[:, sides]
        spare = np.where(inside, self.degrees[:, None], self.degrees[edges.panels].min(axis=1)[edge]) - levels
        owners = np.where(inside, len(edges.ends) + np.arange(len(self.surface))[:, None], edge)
        numbers, sizes = by_drop(owners[..., None], spare[..., None], self.degree)
        # A side's stream function is told along the edge from its lower vertex.
        backward = runs_backward(self.surface)[:, sides] & ~inside
        signs = np.where(levels == 1, edges.signs[:, sides], np.where(backward, (-1.0) ** levels, 1.0))
        return Numbering(numbers[..., 0], signs * (spare >= 0), sizes)

    @cached_property
    def to_panels(self) -> sparse.csr_array:
        """(panels × reference functions, functions): each panel's share of the coefficients."""
        numbers, signs = (part.ravel() for part in self.numbering[:2])
        rows = np.flatnonzero(signs)
        return sparse.csr_array((signs[rows], (rows, numbers[rows])), shape=(len(signs), self.size))

    def matrix(self, blocks: Reals) -> sparse.csr_array:
        """The sum of a block between each panel's reference functions."""
        return sparse.csr_array(self.to_panels.T @ block_diagonal(blocks) @ self.to_panels)


def by_drop(owners: Integers, spare: Integers, degree: int) -> tuple[Integers, tuple[int, ...]]:
    """The numbers and sizes of a `Numbering`. The arguments are (panels, reference functions, n): the edge or
    panel that each belongs to, and how far its level is under that one's degree."""
    _, _, levels, sides = reference_functions(degree)
    rank = np.where(levels[:, None] == 1, 0, 1 + MOST_DROPS - np.minimum(spare, MOST_DROPS))
    which = np.where(sides == INSIDE, np.arange(len(levels)), levels - 1)[:, None]
    present, per_rank = spare >= 0, (owners.max() + 1) * len(levels)
    keys, found = np.unique((rank * per_rank + owners * len(levels) + which)[present], return_inverse=True)
    numbers = np.full(spare.shape, -1)
    numbers[present] = found
    return numbers, tuple(
        np.searchsorted(keys, per_rank * (2 + MOST_DROPS - np.arange(MOST_DROPS + 1))).tolist()
    )


def block_diagonal(blocks: Reals) -> sparse.csr_array:
    steps = np.arange(len(blocks) + 1)
    return sparse.bsr_array((np.ascontiguousarray(blocks), steps[:-1], steps)).tocsr()
