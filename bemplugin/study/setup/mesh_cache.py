"""A study's shapes, parts and meshes, each made once and with its errors traced to the scenario's line."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import combinations, pairwise, product
from pathlib import Path

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.joining import Member, join, narrowed, sheet_parts
from bemplugin.geometry.shape import Shape, open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.physics.materials import Material
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.substrate import Layer
from bemplugin.study.setup import sizes
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.groups import Group, members_of, piece_names, pose_of
from bemplugin.study.setup.layers import contrast, layer_materials
from bemplugin.study.setup.machine import Memory
from bemplugin.study.setup.parts import Part, scaling_places
from bemplugin.study.setup.stored import StandIn, stand_in

_FREQUENCIES_PROBED = 200
_ROUGH_PER_TURN = 8.0


class MeshCache:
    def __init__(
        self, scenario: Scenario, omegas: Reals, memory: Memory, strata: Iterable[Sequence[Layer]]
    ) -> None:
        self.scenario, self._memory = scenario, memory
        self.omegas = np.sort(omegas)[:: -1 - len(omegas) // _FREQUENCIES_PROBED]
        # Each state of the host and the layers. One mesh serves them all.
        self._surroundings = list(dict.fromkeys(tuple(layer_materials(scenario, each)) for each in strata))
        self._part_wavenumbers: dict[Part, float] = {}
        self._indices = {body.name: index for index, body in enumerate(scenario.bodies)}
        self._shapes: dict[Hashable, Shape] = {}
        self._parts: dict[Hashable, Part] = {}
        self._wavenumbers: dict[Hashable, float] = {}
        self._contrasts: dict[Hashable, float] = {}
        self._meshes: dict[Hashable, BodyMesh] = {}
        self._stand_ins: dict[Hashable, StandIn] = {}

    def _opened(self, index: int, body: Body) -> Shape:
        geometry = body.geometry if isinstance(body.geometry, str | Path) else id(body.geometry)
        sheets = None in self.scenario.materials_of(body)
        shape_key = geometry, tuple(sorted(body.parameters.items())), sheets
        if shape_key not in self._shapes:
            try:
                with scaling_places(body):
                    self._shapes[shape_key] = open_shape(
                        body.geometry, body.parameters, self.scenario.length_unit, sheets
                    )
            except InputError as error:
                name = getattr(error, "parameter", None)
                key = "parameters" if any(each in str(error) for each in body.parameters) else "geometry"
                with self.scenario.blame("bodies", index, *(("parameters", name) if name else (key,))):
                    raise
        return self._shapes[shape_key]

    def _joined(self, index: int, body: Body) -> Shape:
        """A group, or one body's parts, in its own frame and without its scale."""
        members, key = [], list[Hashable]()
        for each in members_of(body):
            shape, pose = (
                self._opened(self._indices[each.name], each),
                pose_of(body).inverse.after(pose_of(each)),
            )
            parts, scale = (
                tuple(piece.select for piece in each.pieces) or ((each.select,),),
                each.scale / body.scale,
            )
            members.append(
                Member(
                    shape,
                    parts,
                    scale * pose.orientation,
                    pose.position,
                    bool(each.pieces),
                    tuple(piece_names(each)),
                )
            )
            key += [shape, repr(parts), scale, pose.key(scale * shape.extent)]
        if tuple(key) not in self._shapes:
            label = " and ".join(dict.fromkeys(member.shape.label for member in members))
            with (
                self.scenario.blame("bodies", index, *(["parts"] if body.pieces else [])),
                scaling_places(body),
            ):
                self._shapes[tuple(key)] = join(members, label)
        return self._shapes[tuple(key)]

    def _shape(self, index: int, body: Body) -> Shape:
        if isinstance(body, Group) or body.pieces:
            shape = self._joined(index, body)
        else:
            whole = self._opened(index, body)
            if (key := (whole, repr(body.select))) not in self._shapes:
                with self.scenario.blame("bodies", index, "select"), scaling_places(body):
                    self._shapes[key] = narrowed(whole, body.select)
            shape = self._shapes[key]
        for piece in sheet_parts(shape):
            if self.materials(body)[piece] is not None:
                with self.scenario.blame("bodies", index):
                    raise InputError(
                        f"{piece_names(body)[piece]!r} is an open surface, so it can only be pec. If it is "
                        "meant to be closed, one of its surfaces is missing or shares no nodes with the rest"
                    )
        return shape

    def materials(self, body: Body) -> tuple[Material | None, ...]:
        return tuple(material for each in members_of(body) for material in self.scenario.materials_of(each))

    def _stand_in(self, index: int, body: Body) -> StandIn:
        if (key := (body.tmatrix, body.radius)) not in self._stand_ins:
            with self.scenario.blame("bodies", index, "tmatrix"):
                self._stand_ins[key] = stand_in(self.scenario, body)
        return self._stand_ins[key]

    @property
    def warnings(self) -> list[str]:
        return [warning for each in self._stand_ins.values() for warning in each.warnings]

    def part(self, index: int, body: Body) -> Part:
        stored, body = self._stand_in(index, body)[:2] if body.tmatrix else (None, body)
        shape, materials, scenario = self._shape(index, body), self.materials(body), self.scenario
        select = body.select if body.select is not None and shape is self._opened(index, body) else None
        settings = repr(select), body.scale, body.mesh, body.multipole, id(stored), *map(id, materials)
        part = Part(
            shape,
            body,
            index,
            materials,
            select,
            scenario.length_unit,
            self._memory,
            scenario.tolerance,
            stored,
        )
        return self._parts.setdefault((shape.fingerprint, *settings), part)

    def _highest_wavenumber(self, materials: Iterable[Material | None]) -> float:
        highest = 0.0
        for material in filter(None, materials):
            if id(material) not in self._wavenumbers:
                found = (sizes.surface_wavenumber(material.medium(omega)) for omega in self.omegas)
                self._wavenumbers[id(material)] = max(found)
            highest = max(highest, self._wavenumbers[id(material)])
        return highest

    def size_alike(self, variants: Iterable[Part]) -> None:
        """Sizes what a sweep makes of one body for the densest of its materials, so that all get one mesh."""
        own = {part: self._highest_wavenumber(part.materials) for part in variants}
        highest = max(own.values())
        for part in own:
            self._part_wavenumbers[part] = max(highest, self._part_wavenumbers.get(part, 0.0))

    @cached_property
    def _layer_wavenumbers(self) -> list[float]:
        return [self._highest_wavenumber(states) for states in zip(*self._surroundings, strict=True)]

    def wavenumber(self, *parts: Part, layer: int = 0) -> float:
        """The highest over the spectrum and the sweep, in that layer and in these parts."""
        return max([self._layer_wavenumbers[layer], *(self._part_wavenumbers[part] for part in parts)])

    def contrast(self, part: Part, layer: int) -> float:
        """The highest among its pieces and the layer round it: how singular its edges are."""
        if (key := (*map(id, part.materials), layer)) not in self._contrasts:
            states = dict.fromkeys(materials[layer] for materials in self._surroundings)
            pairs = [*combinations(part.materials, 2), *product(part.materials, states)]
            self._contrasts[key] = max(contrast(*pair, self.omegas) for pair in pairs)
        return self._contrasts[key]

    @cached_property
    def plane_contrasts(self) -> list[float]:
        """Of each interface of the substrate."""
        planes = zip(*map(pairwise, self._surroundings), strict=True)
        return [max(contrast(above, below, self.omegas) for above, below in states) for states in planes]

    def meshed(self, part: Part, sizing: Sizing) -> BodyMesh:
        key = part, sizing.largest, sizing.per_turn, sizing.points.tobytes(), sizing.sizes.tobytes()
        if key not in self._meshes:
            with self.scenario.blame(
                "bodies", part.index, *(("mesh", "size") if part.size else ("geometry",))
            ):
                self._meshes[key] = part.meshed(sizing)
        return self._meshes[key]

    def extent(self, part: Part) -> float:
        """Of the chosen solid, which may be one of many in its file."""
        if part.select is None:
            return part.shape.extent * part.unit
        rough = part.given or self.meshed(part, Sizing(part.shape.extent * part.unit, _ROUGH_PER_TURN))
        return float(np.linalg.norm(np.ptp(rough.shells[0].vertices, axis=0)))
