"""A study's shapes, parts and meshes, each made once and with its errors traced to the scenario's line."""

from collections.abc import Hashable
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.shape import Shape, open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup import sizes
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.layers import contrast, layer_materials
from bemplugin.study.setup.machine import Memory
from bemplugin.study.setup.parts import Part, scaling_places

_FREQUENCIES_PROBED = 200
_ROUGH_PER_TURN = 8.0


class MeshCache:
    def __init__(self, scenario: Scenario, omegas: Reals, memory: Memory) -> None:
        self.scenario, self._memory = scenario, memory
        self.omegas = np.sort(omegas)[:: -1 - len(omegas) // _FREQUENCIES_PROBED]
        self._layers = layer_materials(scenario)
        self._shapes: dict[Hashable, Shape] = {}
        self._parts: dict[Hashable, Part] = {}
        self._wavenumbers: dict[Hashable, float] = {}
        self._contrasts: dict[Hashable, float] = {}
        self._meshes: dict[Hashable, BodyMesh] = {}

    def part(self, index: int, body: Body) -> Part:
        geometry = body.geometry if isinstance(body.geometry, str | Path) else id(body.geometry)
        shape_key = geometry, tuple(sorted(body.parameters.items()))
        if shape_key not in self._shapes:
            try:
                with scaling_places(body):
                    self._shapes[shape_key] = open_shape(
                        body.geometry, body.parameters, self.scenario.length_unit
                    )
            except InputError as error:
                name = getattr(error, "parameter", None)
                key = "parameters" if any(each in str(error) for each in body.parameters) else "geometry"
                with self.scenario.blame("bodies", index, *(("parameters", name) if name else (key,))):
                    raise
        shape = self._shapes[shape_key]
        settings = repr(body.select), body.scale, body.mesh, id(self.scenario.material_of(body))
        part = Part(shape, body, index, self.scenario.length_unit, self._memory, self.scenario.tolerance)
        return self._parts.setdefault((shape.fingerprint, *settings), part)

    def wavenumber(self, *bodies: Body, layer: int = 0) -> float:
        """The highest over the spectrum, in that layer and in these bodies."""
        materials = list(filter(None, [self._layers[layer], *map(self.scenario.material_of, bodies)]))
        for material in materials:
            if id(material) not in self._wavenumbers:
                found = (sizes.surface_wavenumber(material.medium(omega)) for omega in self.omegas)
                self._wavenumbers[id(material)] = max(found)
        return max(self._wavenumbers[id(material)] for material in materials)

    def contrast(self, body: Body, layer: int) -> float:
        """Against the layer round it: how singular its edges are."""
        material = self.scenario.material_of(body)
        if (key := (id(material), layer)) not in self._contrasts:
            self._contrasts[key] = contrast(material, self._layers[layer], self.omegas)
        return self._contrasts[key]

    @cached_property
    def plane_contrasts(self) -> list[float]:
        """Of each interface of the substrate."""
        return [contrast(*pair, self.omegas) for pair in pairwise(self._layers)]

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
        if part.body.select is None:
            return part.shape.extent * part.unit
        rough = part.given or self.meshed(part, Sizing(part.shape.extent * part.unit, _ROUGH_PER_TURN))
        return float(np.linalg.norm(np.ptp(rough.shells[0].vertices, axis=0)))
