"""A scenario made ready to solve: checked, meshed, and laid out as points. It needs no files afterwards."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.mesh.surface import Surface
from bemplugin.physics.materials import Material
from bemplugin.physics.sources import CustomSource, Source, parts
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.motion import Fluid
from bemplugin.scenario.steps import Step
from bemplugin.solver.strategy import Strategy, choose_strategy
from bemplugin.space.space import Space
from bemplugin.study.setup.arrangement import Arrangement, Placement
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.contacts import contact_warnings, resting_bodies
from bemplugin.study.setup.groups import part_rows
from bemplugin.study.setup.layers import layer_materials, layer_name
from bemplugin.study.setup.machine import Memory, SizeRefusal, memory_for, solver_settings
from bemplugin.study.setup.meshing import Mesher
from bemplugin.study.setup.movable import with_free_movers
from bemplugin.study.setup.remedies import remedies
from bemplugin.study.setup.roominess import with_planned_models
from bemplugin.study.setup.source_checks import check_sources, dipole_positions
from bemplugin.study.setup.spheres import FILE, MESH, meshed_bodies, only
from bemplugin.threads import limited_threads

_SOURCES_AT_ONCE = 64
_MOST_SPARED_DEGREES = 2  # to fit the memory; the estimate then says what that cost


@dataclass(frozen=True, slots=True)
class Point:
    index: int
    omega: float
    step: int
    values: dict[str, float]
    fluid: Fluid | None


class Summary(NamedTuple):
    bodies: list[dict[str, Any]]
    gaps: list[tuple[str, str, float]]
    unknowns: int
    method: str
    memory_bytes: float
    seconds: float
    layers: list[dict[str, Any]]
    resting: list[str]  # anywhere in the sweep


@dataclass(frozen=True, eq=False)
class SourceGroup:
    """Steps that differ only in their sources, and are solved together whichever of them is asked for."""

    arrangement: Arrangement
    steps: list[int]
    sources: list[Source]
    columns: list[list[int]]  # for each step, where its sources are in `sources`


def _labels(materials: Iterable[Material | None]) -> str:
    return ", ".join(dict.fromkeys(material.label if material else "pec" for material in materials))


def mesh_figures(scenario: Scenario, arrangement: Arrangement) -> list[dict[str, Any]]:
    spaces: dict[int, list[Space]] = defaultdict(list)
    for number, shell in enumerate(arrangement.shells):
        spaces[shell.body].append(arrangement.space(number))
    figures = []
    for index, (body, mesh) in enumerate(zip(arrangement.bodies, arrangement.meshes, strict=True)):
        materials, parent, outer = mesh.part.materials, arrangement.shells[index].parent, mesh.surfaces[0]
        solved = mesh.shell_spaces if mesh.joined else spaces[index]
        parts = [
            {"name": name, "material": _labels(materials[piece] for piece in pieces)}
            for name, pieces in part_rows(body).items()
        ]
        figures.append(
            {
                "name": body.name,
                "material": _labels(materials),
                "inside": arrangement.name(parent) if parent >= 0 else "",
                "panels": sum(len(space.surface) for space in solved),
                "degree": max(space.degree for space in solved),
                "order": outer.order,
                "unknowns": mesh.unknowns if mesh.joined else 2 * sum(space.size for space in solved),
                "area_m2": outer.area,
                "volume_m3": mesh.volume,
            }
            | ({"parts": parts} if parts else {})
            | ({} if arrangement.model(index) == MESH else {"model": arrangement.model(index), "unknowns": 0})
            | ({"material": "from its file", "volume_m3": 0.0} if arrangement.model(index) == FILE else {})
        )
    return figures


def layer_figures(scenario: Scenario, arrangement: Arrangement) -> list[dict[str, Any]]:
    edits = (edit for change in scenario.changes() for edit in change.edits)
    swept = {
        edit.target[1]: f"layer{edit.target[1]}_thickness_m" for edit in edits if edit.path == ("thickness",)
    }
    thicknesses = [*(arrangement.thicknesses or ()), None]
    return [
        {
            "material": material.label if material else "pec",
            "thickness_m": thicknesses[n],
            "swept": swept.get(n),
        }
        for n, material in enumerate(layer_materials(scenario, arrangement.strata)[1:])
    ]


def _field_probes(scenario: Scenario) -> Reals:
    fields = scenario.outputs.fields
    return fields.positions()[:: 1 + fields.count // 100] * scenario.metres if fields else np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    points: list[Point]  # by frequency, then by step
    batches: list[SourceGroup]
    warnings: list[str]
    memory: Memory

    @property
    def is_sample(self) -> bool:
        """Whether it holds only some of the sweep's steps, and so serves for estimates alone."""
        return len(self.batch_of) < self.scenario.step_count

    @cached_property
    def batch_of(self) -> dict[int, SourceGroup]:
        return {step: batch for batch in self.batches for step in batch.steps}

    @cached_property
    def pilots(self) -> dict[tuple[BodyMesh, ...], SourceGroup]:
        """For each set of meshes, the batch with the narrowest gap: the one that refinement is led by."""
        widest_first = sorted(
            self.batches,
            key=lambda batch: (
                -batch.arrangement.narrowest_gap,
                -batch.arrangement.narrowest_between_bodies,
                -batch.steps[0],
            ),
        )
        return {batch.arrangement.meshes: batch for batch in widest_first}

    @property
    def groups(self) -> list[list[int]]:
        """The points of each frequency, in the order that reuses most."""
        steps = list(self.batch_of)
        return [[first + step for step in steps] for first in range(0, len(self.points), len(steps))]

    def surfaces(self, step: int = 0) -> list[tuple[str, Surface]]:
        arrangement = self.batch_of[step].arrangement
        return [(arrangement.name(shell), arrangement.placed(shell)) for shell in arrangement.shown]

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the scenario and with the content of all that it reads or calls."""
        scenario, first = self.scenario, self.batches[0]
        materials = [
            scenario.host,
            *(each for body in scenario.bodies for each in scenario.materials_of(body) if each),
            *filter(None, map(scenario.material_of, scenario.layers)),
        ]
        shapes = dict.fromkeys(mesh.part.shape for batch in self.batches for mesh in batch.arrangement.meshes)
        content = [scenario.resolved(), [m.fingerprint for m in materials], [s.fingerprint for s in shapes]]
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
        for stored in (part.stored for part in dict.fromkeys(mesh.part for mesh in first.arrangement.meshes)):
            for matrix in stored.matrices.values() if stored else ():
                digest.update(matrix.tobytes())
        for part in (part for source in first.sources for part in parts(source)):
            digest.update(part.fingerprint())
        if custom := [
            part for source in first.sources for part in parts(source) if isinstance(part, CustomSource)
        ]:
            on_bodies = [surface.vertices[:: 1 + len(surface) // 100] for _, surface in self.surfaces()]
            probes = np.vstack(on_bodies) if on_bodies else _field_probes(scenario)
            for group in self.groups:
                host = first.arrangement.domain(scenario, self.points[group[0]].omega).host
                digest.update(np.array([source.fields(probes, host) for source in custom]).tobytes())
        return digest.hexdigest()

    @cached_property
    def heaviest(self) -> Strategy:
        """For the step with the most unknowns, at the lowest frequency, which may need double precision."""
        batch = max(
            self.batches,
            key=lambda each: sum(
                each.arrangement.meshes[n].unknowns ** 2 for n in meshed_bodies(each.arrangement)
            ),
        )
        meshed = only(batch.arrangement, meshed_bodies(batch.arrangement))
        domain = meshed.domain(self.scenario, min(point.omega for point in self.points))
        return choose_strategy(domain, solver_settings(self.scenario, self.memory), len(batch.sources))

    def summary(self) -> Summary:
        narrowest: dict[tuple[str, str], float] = {}
        layers_first = layer_materials(self.scenario, self.batches[0].arrangement.strata)
        for arrangement in dict.fromkeys(batch.arrangement for batch in self.batches):
            for first, second, distance, _ in arrangement.approaches:
                names = arrangement.name(first), arrangement.name(second)
                narrowest[names] = min(distance, narrowest.get(names, distance))
            for gap in arrangement.plane_gaps:
                names = arrangement.name(gap.body), layer_name(layers_first, gap.beyond)
                narrowest[names] = min(gap.distance, narrowest.get(names, gap.distance))
        bodies, strategy = mesh_figures(self.scenario, self.batches[0].arrangement), self.heaviest
        solves = len(self.groups) * len({batch.arrangement for batch in self.batches})
        sources = len(self.groups) * sum(len(batch.sources) for batch in self.batches) / solves
        gaps = [(*names, distance) for names, distance in narrowest.items()]
        unknowns = sum(body["unknowns"] for body in bodies)
        layers = layer_figures(self.scenario, self.batches[0].arrangement)
        resting = resting_bodies(batch.arrangement for batch in self.batches)
        return Summary(
            bodies,
            gaps,
            unknowns,
            strategy.method if strategy.unknowns or not bodies else "multipole",
            strategy.memory_bytes,
            solves * strategy.seconds(sources),
            layers,
            resting,
        )


def _batches(
    arrangement: Arrangement, members: list[int], sources_of: list[list[Source]]
) -> list[SourceGroup]:
    batches, size = [], max(1, _SOURCES_AT_ONCE // len(sources_of[0]))
    for start in range(0, len(members), size):
        steps = members[start : start + size]
        sources = list(dict.fromkeys(source for step in steps for source in sources_of[step]))
        column = {source: n for n, source in enumerate(sources)}
        batches.append(
            SourceGroup(
                arrangement, steps, sources, [[column[s] for s in sources_of[step]] for step in steps]
            )
        )
    return batches


def _thicknesses(step: Step, metres: float) -> tuple[float, ...] | None:
    return tuple(film.thickness * metres for film in step.layers if film.thickness) if step.layers else None


def make_plan(scenario: Scenario, memory: Memory | None = None, sample: bool = False) -> Plan:
    """`memory` is this machine's unless given. With `sample`, a long sweep is thinned out."""
    memory = memory or memory_for(scenario)
    try:
        with limited_threads():
            return _plan(scenario, memory, sample)
    except InputError as error:
        if not isinstance(refusal := error._unblamed, SizeRefusal):
            raise
        advice = remedies(scenario, memory, refusal.needed, _needed_bytes)
        error.args = (f"{error}. {advice}",)
        raise


def _needed_bytes(scenario: Scenario, memory: Memory) -> float:
    return _plan(scenario, memory, sample=True).heaviest.memory_bytes


def _plan(scenario: Scenario, memory: Memory, sample: bool) -> Plan:
    omegas, steps = scenario.spectrum.omegas(scenario.length_unit), scenario.steps(sample)
    warnings = scenario.check_materials() + check_sources(scenario, steps, omegas)
    models = {id(model): model for step in steps for model in step.sources}
    built = {key: model.build(scenario.metres) for key, model in models.items()}
    sources_of = [[built[id(model)] for model in step.sources] for step in steps]
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        alike[tuple(map(id, (*step.bodies, *step.strata)))].append(index)
    placements = [
        Placement(
            steps[members[0]].bodies,
            _thicknesses(steps[members[0]], scenario.metres),
            dipole_positions([source for step in members for source in sources_of[step]]),
            steps[members[0]].where if len(alike) > 1 else "",
            tuple(range(len(scenario.bodies))),
            steps[members[0]].strata,
        )
        for members in alike.values()
    ]
    points = [
        Point(frequency * len(steps) + index, omega, index, step.values, step.fluid)
        for frequency, omega in enumerate(omegas.tolist())
        for index, step in enumerate(steps)
    ]
    adaptive = bool(scenario.tolerance) or any(body.mesh.automatic for body in scenario.bodies)
    for spared in range(1 + _MOST_SPARED_DEGREES * adaptive):
        mesher = Mesher(scenario, omegas, memory, placements, spared)
        arrangements = mesher.arrangements()
        arrangements, fallen_back = with_planned_models(scenario, arrangements, placements, omegas)
        notes = [*warnings, *mesher.warnings, *fallen_back, *contact_warnings(scenario, arrangements, omegas)]
        pairs = zip(arrangements, alike.values(), strict=True)
        batches = [batch for pair in pairs for batch in _batches(*pair, sources_of)]
        plan = Plan(
            with_free_movers(scenario, arrangements),
            points,
            batches,
            list(dict.fromkeys(notes)),
            memory,
        )
        if plan.heaviest.memory_bytes <= memory.limit:
            break
    _check_requests(plan)
    return plan


def _check_requests(plan: Plan) -> None:
    scenario = plan.scenario
    if (needed := plan.heaviest.memory_bytes) > plan.memory.limit:
        with scenario.blame(*(("solver", "method") if scenario.solver.method == "dense" else ("bodies",))):
            solve = f"the {plan.heaviest.method} solve of {plan.summary().unknowns:,} unknowns"
            raise SizeRefusal(f"{solve} needs {plan.memory.exceeded(needed)}", needed)
    stiffness = scenario.outputs.stiffness
    bodies = plan.batches[0].arrangement.bodies
    moved = {n for n, body in enumerate(bodies) if stiffness and body.name in stiffness.bodies}
    gaps = [each.distance for batch in plan.batches for each in batch.arrangement.approaches if each.distance]
    gaps += [
        gap.distance for batch in plan.batches for gap in batch.arrangement.plane_gaps if gap.body in moved
    ]
    narrowest = min(gaps, default=np.inf)
    if stiffness and stiffness.step and stiffness.step * scenario.metres > 0.5 * narrowest:
        with scenario.blame("outputs", "stiffness", "step"):
            raise InputError(
                f"the step must be under half the narrowest gap, which is {narrowest / scenario.metres:.3g} "
                f"{scenario.length_unit}; leave it out to have it chosen"
            )
