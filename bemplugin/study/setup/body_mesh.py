"""One body's panels and the degree on each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.grading import Graded, Layers, graded
from bemplugin.mesh.surface import Surface
from bemplugin.space.space import Space

if TYPE_CHECKING:
    from bemplugin.study.setup.parts import Part

_LEAST_IN_A_LAYER = 3  # a layer holds little of the energy, but is as long as its parent


@dataclass(frozen=True, eq=False)
class BodyMesh:
    part: "Part"
    sizing: Sizing | None  # None for a file's own mesh
    shells: tuple[Surface, ...]  # in the body's own frame: the outer one, then the cavities
    degrees: tuple[Integers, ...]  # on each shell's panels
    notes: tuple[str, ...] = ()
    misfit: float = 0.0  # the share of the volume that the panels misplace
    layers: Layers = Layers()  # noqa: RUF009  (a named tuple, so immutable)

    @cached_property
    def graded(self) -> tuple[Graded, ...]:
        return tuple(graded(shell, self.layers) for shell in self.shells)

    @cached_property
    def spaces(self) -> tuple[Space, ...]:
        spaces = []
        for shell, degrees, (surface, parents, depths) in zip(
            self.shells, self.degrees, self.graded, strict=True
        ):
            own = degrees[parents]
            spaces.append(Space(surface, np.maximum(own - depths, np.minimum(own, _LEAST_IN_A_LAYER)), shell))
        return tuple(spaces)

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
        return self.shells[0].volume - sum(cavity.volume for cavity in self.shells[1:])

    @cached_property
    def centroid(self) -> Reals:
        outer, *cavities = self.shells
        return (outer.volume * outer.centroid - sum(c.volume * c.centroid for c in cavities)) / self.volume
