"""One body's panels and the degree on each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.grading import Graded, Layers, graded
from bemplugin.mesh.surface import Surface
from bemplugin.space.joint import Joint, Wall, walls_of
from bemplugin.space.space import Space

if TYPE_CHECKING:
    from bemplugin.study.setup.parts import Part

_LEAST_IN_A_LAYER = 3  # a layer holds little of the energy, but is as long as its parent
_LEAST_ALONG_A_JUNCTION = 4  # where more than two media pull on the field along it
_HOLLOW = 1e-9  # of the outer volume: what rounding leaves of a body that is all sheets


@dataclass(frozen=True, eq=False)
class BodyMesh:
    part: "Part"
    sizing: Sizing | None  # None for a file's own mesh
    shells: tuple[
        Surface, ...
    ]  # in the body's own frame: the outer one, then the cavities; or a joint's panels
    degrees: tuple[Integers, ...]  # on each shell's panels
    notes: tuple[str, ...] = ()
    misfit: float = 0.0  # the share of the volume that the panels misplace
    layers: Layers = Layers()  # noqa: RUF009  (a named tuple, so immutable)
    outline: bool = False  # whether it only shows where a multipole body is, and is too coarse to solve on

    @cached_property
    def graded(self) -> tuple[Graded, ...]:
        return tuple(graded(shell, self.layers) for shell in self.shells)

    @cached_property
    def shell_spaces(self) -> tuple[Space, ...]:
        spaces = []
        for shell, degrees, (surface, parents, depths) in zip(
            self.shells, self.degrees, self.graded, strict=True
        ):
            own, least = degrees[parents], _LEAST_ALONG_A_JUNCTION if self.joined else _LEAST_IN_A_LAYER
            spaces.append(Space(surface, np.maximum(own - depths, np.minimum(own, least)), shell))
        return tuple(spaces)

    @property
    def joined(self) -> bool:
        """Whether it is a joint: one surface with all its parts and sheets."""
        return self.shells[0].regions is not None

    @cached_property
    def spaces(self) -> tuple[Space, ...]:
        """Of each interface: the shells, or a joint's walls."""
        return Joint(self.shell_spaces[0], self.part.conductor).walls if self.joined else self.shell_spaces

    @cached_property
    def surfaces(self) -> tuple[Surface, ...]:
        """Their shapes."""
        return tuple(walls_of(self.shells[0]).values()) if self.joined else self.shells

    def piece(self, number: int) -> int | None:
        """Which of the part's materials that interface holds. A cavity or a hull has none."""
        if not self.joined:
            return None if number else 0
        region = list(walls_of(self.shells[0]))[number]
        return region if 0 <= region < len(self.part.materials) else None

    @cached_property
    def cavities(self) -> list[Surface]:
        return [each for n, each in enumerate(self.surfaces[1:], 1) if self.piece(n) is None]

    @property
    def conducting(self) -> Surface | None:
        """The panels of perfect conductors."""
        if self.part.conductor is None:
            return None
        whole = self.shells[0]
        chosen = (whole.between == self.part.conductor).any(axis=1)
        return whole.part(np.flatnonzero(chosen if whole.sheets is None else chosen | whole.sheets))

    @property
    def unknowns(self) -> int:
        if isinstance(hull := self.spaces[0], Wall):
            return 2 * hull.joint.unknowns.sizes[0]
        return 2 * sum(space.size for space in self.spaces)

    def on_shells(self, values: Mapping[int, Reals]) -> list[Reals]:
        """From values on the panels of some of the interfaces, to their sums on each graded shell's."""
        sums: list[Reals] = [np.zeros(len(space.surface)) for space in self.shell_spaces]
        for number, part in values.items():
            if isinstance(space := self.spaces[number], Wall):
                sums[0][space.panels] += part
            else:
                sums[number] += part
        return sums

    def at_degree(self, degree: int) -> "BodyMesh":
        return replace(self, degrees=tuple(np.full(len(shell), degree) for shell in self.shells))

    @property
    def degree(self) -> int:
        return max(int(degrees.max()) for degrees in self.degrees)

    @property
    def panels(self) -> int:
        return sum(map(len, self.shells))

    @property
    def volume(self) -> float:
        return self.shells[0].volume - sum(cavity.volume for cavity in self.cavities)

    @cached_property
    def centroid(self) -> Reals:
        outer = self.shells[0]
        if not self.volume > _HOLLOW * outer.volume:
            return outer.centroid
        return (
            outer.volume * outer.centroid - sum(c.volume * c.centroid for c in self.cavities)
        ) / self.volume
