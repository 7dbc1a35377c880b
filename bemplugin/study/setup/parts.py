"""A body's shape and mesh settings, apart from where it stands, and the meshes made from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.quality import PANEL_AREA
from bemplugin.geometry.shape import Shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed, Selection, pick
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import with_scaled_places
from bemplugin.mesh.triangle import HIGHEST_ORDER
from bemplugin.physics.materials import Material
from bemplugin.results.tmatrix_reader import StoredTMatrices
from bemplugin.scenario.bodies import Body
from bemplugin.solver.strategy import BASE_BYTES, lone_body_bytes
from bemplugin.space.reference import unknowns_per_panel
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.machine import Memory, SizeRefusal
from bemplugin.units import METRES_PER

_AUTOMATIC_DEGREE = 5
_HIGH_ORDER = 8  # a sphere of 24 such panels has its volume to seven digits


@contextmanager
def scaling_places(body: Body) -> Iterator[None]:
    """A geometry's errors are in its own coordinates, since it knows nothing of the body's scale."""
    try:
        yield
    except InputError as error:
        error.args = (with_scaled_places(str(error), body.scale),)
        raise


def _roughly(count: float) -> str:
    return f"{count:.0f}" if count < 1000 else f"{count:.3g}"


@dataclass(frozen=True, eq=False)
class Part:
    """Bodies that differ only in name and pose are one part. All lengths here are metres."""

    shape: Shape
    body: Body  # the first such body, for its settings
    index: int  # of that body
    materials: tuple[Material | None, ...]  # of each piece; None for a perfect conductor
    select: Selection
    length_unit: str
    memory: Memory
    tolerance: float | None
    stored: StoredTMatrices | None = None  # of a body whose shape is only the sphere round it

    @property
    def metres(self) -> float:
        return METRES_PER[self.length_unit]

    @property
    def unit(self) -> float:
        """Metres for each unit of the geometry."""
        return self.metres * self.body.scale

    @property
    def size(self) -> float | None:
        """The panel size that the user chose."""
        return self.body.mesh.size and self.body.mesh.size * self.metres

    @property
    def adaptive(self) -> bool:
        """Whether the error estimate may refine it."""
        return self.tolerance is not None or self.body.mesh.automatic

    @property
    def degree(self) -> int:
        """What its meshes start from. A tolerance needs a degree below, to compare with."""
        return max(self.body.mesh.degree or 1, 1 + self.adaptive)

    @property
    def least_degree(self) -> int:
        """What its meshes may fall back on for want of memory."""
        return 2 if self.body.mesh.automatic else self.body.mesh.degree or 1

    @property
    def sized_for(self) -> int:
        """The degree that its panels' sizes are chosen for."""
        return _AUTOMATIC_DEGREE if self.body.mesh.automatic else self.degree

    @property
    def order(self) -> int:
        high = HIGHEST_ORDER if self.tolerance and self.tolerance < 1e-4 else _HIGH_ORDER
        return self.body.mesh.order or (high if self.adaptive else min(2 * self.degree, high))

    @property
    def conductor(self) -> int | None:
        """The first piece that is a perfect conductor, whose region takes in the others'."""
        return next((n for n, material in enumerate(self.materials) if material is None), None)

    def _one_conductor(self, shell: Surface) -> Surface:
        if shell.regions is None:
            return shell
        conductors = [n for n, material in enumerate(self.materials) if material is None]
        conducts = np.isin(shell.regions, conductors)
        sheets = shell.sheets if shell.sheets is not None and shell.sheets.any() else None
        merged = replace(shell, regions=np.where(conducts, self.conductor or 0, shell.regions), sheets=sheets)
        return merged.part(np.flatnonzero(~conducts.all(axis=1)))

    def _mesh_of(self, meshed: Meshed, sizing: Sizing | None) -> BodyMesh:
        shells = pick(meshed.solids, self.select, self.shape.label).shells
        scaled = tuple(self._one_conductor(shell).transformed(self.unit * np.eye(3)) for shell in shells)
        misplaced = sum(meshed.misfits.get(shell, 0.0) * shell.volume for shell in shells)
        volume = shells[0].volume - sum(cavity.volume for cavity in shells[1:])
        degrees = tuple(np.full(len(shell), self.degree) for shell in scaled)
        notes = tuple(with_scaled_places(note, self.body.scale) for note in meshed.notes)
        return BodyMesh(self, sizing, scaled, degrees, notes, misplaced / volume if misplaced else 0.0)

    @cached_property
    def given(self) -> BodyMesh | None:
        """The mesh that its file holds."""
        return self._mesh_of(self.shape.given, None) if self.shape.given else None

    def panels_of_size(self, size: float) -> float:
        return self.shape.area / PANEL_AREA * (self.unit / size) * (self.unit / size)

    def surely_fits(self, panels: float, degree: int) -> bool:
        """With room for double precision, which takes twice the least estimate."""
        return 2 * lone_body_bytes(panels * unknowns_per_panel(degree)) - BASE_BYTES <= self.memory.limit

    def meshed(self, sizing: Sizing) -> BodyMesh:
        unit, panels = self.unit, self.panels_of_size(sizing.largest)
        needed = lone_body_bytes(panels * unknowns_per_panel(self.least_degree))
        if self.select is None and needed > self.memory.limit:
            raise SizeRefusal(
                f"{self.shape.label} is {self.shape.width * self.body.scale:.4g} {self.length_unit} across, "
                f"so a panel size of {sizing.largest / self.metres:.3g} {self.length_unit} gives about "
                f"{_roughly(panels)} panels, which need {self.memory.exceeded(needed)}",
                needed,
            )
        own = replace(
            sizing, largest=sizing.largest / unit, points=sizing.points / unit, sizes=sizing.sizes / unit
        )
        with scaling_places(self.body):
            meshed = self.shape.mesh(own, self.order, self.select, self.body.scale)
        return self._mesh_of(meshed, sizing)
