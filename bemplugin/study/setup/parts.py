"""A body's shape and mesh settings, apart from where it stands, and the meshes made from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.shape import Shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed, pick
from bemplugin.mesh.surface import Surface
from bemplugin.scenario.bodies import Body
from bemplugin.solver.strategy import lone_body_bytes
from bemplugin.study.setup.machine import too_large

EQUILATERAL_AREA = 3**0.5 / 4


@dataclass(frozen=True, eq=False)
class Part:
    """Bodies that differ only in name and pose are one part. All lengths here are metres."""

    shape: Shape
    body: Body  # the first such body, for its settings
    index: int  # of that body
    metres: float  # in the scenario's length unit
    memory_bytes: float

    @property
    def unit(self) -> float:
        """Metres for each unit of the geometry."""
        return self.metres * self.body.scale

    @property
    def size(self) -> float | None:
        """The panel size that the user chose."""
        return self.body.mesh.size and self.body.mesh.size * self.metres

    def _mesh_of(self, meshed: Meshed, sizing: Sizing | None) -> "BodyMesh":
        shells = pick(meshed.solids, self.body.select, self.shape.label).shells
        scaled = tuple(shell.transformed(self.unit * np.eye(3)) for shell in shells)
        return BodyMesh(self, sizing, scaled, meshed.notes)

    @cached_property
    def given(self) -> "BodyMesh | None":
        """The mesh that its file holds."""
        return self._mesh_of(self.shape.given, None) if self.shape.given else None

    def meshed(self, sizing: Sizing) -> "BodyMesh":
        unit = self.unit
        panels = self.shape.area / EQUILATERAL_AREA * (unit / sizing.largest) * (unit / sizing.largest)
        if self.body.select is None and (needed := lone_body_bytes(panels)) > self.memory_bytes:
            raise InputError(
                f"{self.shape.label} is {self.shape.extent * unit:.3g} m across, so a panel size of "
                f"{sizing.largest:.3g} m gives about {panels:.3g} panels, which need "
                f"{too_large(needed, self.memory_bytes)}"
            )
        own = Sizing(
            sizing.largest / unit, sizing.per_turn, sizing.points / unit, sizing.sizes / unit, sizing.growth
        )
        return self._mesh_of(self.shape.mesh(own, self.body.mesh.order, self.body.select), sizing)


@dataclass(frozen=True, eq=False)
class BodyMesh:
    part: Part
    sizing: Sizing | None  # None for a file's own mesh
    shells: tuple[Surface, ...]  # in the body's own frame: the outer one, then the cavities
    notes: tuple[str, ...] = ()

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
