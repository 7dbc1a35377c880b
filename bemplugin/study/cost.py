"""What a whole study will take in time, memory and disk, outputs included. A sample of its plan will do."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bemplugin.scenario.changes import Target
from bemplugin.scenario.problems import KeyPath
from bemplugin.scenario.steps import RESHAPING
from bemplugin.study.bands import saved_share
from bemplugin.study.plan import Plan
from bemplugin.study.point.binding import pairs_of
from bemplugin.study.setup.spheres import MESH, TMATRIX

# Measured on the result files. A number is in the stored points, in results.nc and in a CSV file.
_BYTES_PER_NUMBER = 8 + 8 + 20
_BYTES_PER_LETTER = 4 + 1  # of a label
_BYTES_PER_POINT_COLUMN = 14  # which every CSV row starts with
_BYTES_PER_POINT, _BYTES_PER_BODY = 4000, 600  # diagnostics
_BYTES_PER_VIEWED_PANEL = 900  # stored twice, and written for Gmsh and for ParaView
_BYTES_PER_MESH_NODE = 45  # as text
_FIXED_BYTES = 2e5  # the report, and the files' headers
_COPIES = 6  # of an array, on its way from the solver to the store
_HELD_PER_MESH_BYTE, _HELD_PER_STEP, _HELD_PER_POINT = 5, 2500, 300

# Rough costs on the machine of `solver/strategy.py`. The first four are for one source and one unknown.
_SECONDS_PER_PROBE, _SECONDS_PER_DIRECTION = 2.5e-8, 1.2e-8
_SECONDS_PER_DRIVE, _SECONDS_PER_LOADS = 2.5e-6, 2e-5
_SECONDS_PER_BYTE = 3e-8
_SECONDS_PER_SHAPE = 0.6
_SECONDS_PER_MULTIPOLE_PAIR, _ECHO_COST = 1e-4, 50
_SECONDS_PER_RESPONSE_UNKNOWN, _SECONDS_PER_MIXED_UNKNOWN = 2e-3, 3e-4
_TYPICAL_MOVES = 6  # to an equilibrium
_SECONDS_PER_TIME_STEP = 4e-4  # and moving body, as multipoles
_NUMBERS_PER_FRAME, _BYTES_PER_TIME = 13, 20  # and body; the second is with the seed


@dataclass
class Cost:
    """Bytes are by the key that asks for them, so that a refusal can name it."""

    seconds: float = 0.0
    meshing_seconds: float = 0.0  # the part of them that passes before the first solve
    solving: Counter[KeyPath] = field(default_factory=Counter)  # memory where the points are solved
    held: Counter[KeyPath] = field(default_factory=Counter)  # memory of the process that plans and writes
    disk: Counter[KeyPath] = field(default_factory=Counter)

    @property
    def memory_bytes(self) -> float:
        return self.solving.total() + self.held.total()


class _Table(NamedTuple):
    key: KeyPath
    rows: int  # for each point and source
    numbers: int  # in a row
    letters: int = 0  # of its labels, without the source's name


def _tables(plan: Plan, sweep_key: KeyPath) -> Iterator[_Table]:
    outputs, bodies = plan.scenario.outputs, plan.scenario.bodies
    name = max(len(body.name) for body in bodies) if bodies else len("total")
    yield _Table(sweep_key, 2 * (len(bodies) + 1), 20, name + len("lorentz"))
    if pairs := pairs_of(plan.batches[0].arrangement):
        yield _Table(sweep_key, len(pairs), 3, 2 * name)
    if outputs.fields:
        yield _Table(("outputs", "fields"), outputs.fields.count, 15)
    if outputs.far_field:
        yield _Table(("outputs", "far_field"), outputs.far_field.count, 8)
    if outputs.optimum:
        yield _Table(("outputs", "optimum"), 1, 4, 0)
    if outputs.moments:
        yield _Table(("outputs", "moments"), len(bodies), 12, name)
    if outputs.stiffness:
        yield _Table(("outputs", "stiffness"), (6 * len(outputs.stiffness.bodies)) ** 2, 3, 2 * name + 11)
    if outputs.equilibrium:
        count, key = len(outputs.equilibrium.names), ("outputs", "equilibrium")
        yield _Table(key, count, 30, name)
        yield _Table(key, (6 * count) ** 2, 2, 2 * name + 11)
    if outputs.drag:  # results.nc has room for every pair of bodies
        yield _Table(("outputs", "drag"), 36 * len(bodies), 3 + len(bodies) // 2, 2 * name + 15)


def _output_seconds(plan: Plan) -> float:
    """For one point under all its sources, without the T-matrix."""
    outputs, strategy, sources = plan.scenario.outputs, plan.heaviest, len(plan.scenario.sources)
    each = _SECONDS_PER_PROBE * outputs.fields.count if outputs.fields else 0.0
    each += _SECONDS_PER_DIRECTION * outputs.far_field.count if outputs.far_field else 0.0
    moves = 12 * len(outputs.stiffness.bodies) if outputs.stiffness else 0
    request = outputs.equilibrium
    coordinates = len(request.names) * (len(request.axes) + 3 * request.rotation) if request else 0
    searches = _TYPICAL_MOVES * (1 + 2 * coordinates) if request else 0
    each += _SECONDS_PER_LOADS * (moves + searches)
    # A lone body keeps its factorisation as it moves. Among others, only its own blocks are kept.
    again = strategy.seconds(sources) - strategy.seconds(0) * (1 if len(plan.scenario.bodies) == 1 else 0.5)
    return each * sources * strategy.unknowns + again * (moves + searches * sources)


def placements_at_a_frequency(plan: Plan) -> int:
    """How often the bodies are placed, by the sweep and by the outputs that move them."""
    outputs = plan.scenario.outputs
    moves = 1 + (12 * len(outputs.stiffness.bodies) if outputs.stiffness else 0)
    moves += _TYPICAL_MOVES * (1 + 2 * len(outputs.equilibrium.axes)) if outputs.equilibrium else 0
    poses = {tuple(pose.key(1e-9) for pose in batch.arrangement.poses) for batch in plan.batches}
    return moves * len(poses)


def _multipole_seconds(plan: Plan) -> float:
    """At one frequency: each shape's T-matrix, and then every step."""
    arrangement = plan.batches[0].arrangement
    models = [arrangement.model(n) for n in range(len(arrangement.bodies))]
    shapes = {mesh for mesh, model in zip(arrangement.meshes, models, strict=True) if model == TMATRIX}
    pairs = sum(model != MESH for model in models) ** 2 * (_ECHO_COST if plan.scenario.layers else 1)
    solves = max(plan.scenario.step_count, placements_at_a_frequency(plan)) * len(plan.scenario.sources)
    each = _SECONDS_PER_MULTIPOLE_PAIR * pairs + _SECONDS_PER_MIXED_UNKNOWN * plan.heaviest.unknowns * bool(
        pairs
    )
    return _SECONDS_PER_RESPONSE_UNKNOWN * sum(mesh.unknowns for mesh in shapes) + solves * each


def _shape_count(plan: Plan) -> int:
    counts: dict[Target, int] = {}
    for change in plan.scenario.changes():
        for body in {edit.target for edit in change.edits if edit.path[0] in RESHAPING}:
            counts[body] = counts.get(body, 1) * change.size
    return sum(counts.values())


def estimate_cost(plan: Plan) -> Cost:
    scenario, outputs, strategy = plan.scenario, plan.scenario.outputs, plan.heaviest
    steps, frequencies, sources = scenario.step_count, scenario.spectrum.count, len(scenario.sources)
    points, at_once = steps * frequencies, max(len(batch.sources) for batch in plan.batches)
    sweep_key: KeyPath = ("sweep",) if steps > frequencies else ("spectrum",)
    arrangements = list(dict.fromkeys(batch.arrangement for batch in plan.batches))
    placements = math.prod(
        change.size
        for change in scenario.changes()
        if any(edit.target[0] not in ("sources", "fluid") for edit in change.edits)
    )
    spaces = [[each.space(n) for n in range(len(each.shells))] for each in arrangements]
    cost = Cost(meshing_seconds=_SECONDS_PER_SHAPE * _shape_count(plan))

    solves, columns = frequencies * placements, sum(len(batch.sources) for batch in plan.batches)
    columns_a_solve = columns * steps / len(plan.batch_of) / placements
    cost.seconds = solves * strategy.seconds(columns_a_solve) * (1 - saved_share(plan))
    cost.seconds += points * _output_seconds(plan)
    cost.seconds += solves * columns_a_solve * strategy.unknowns * _SECONDS_PER_LOADS
    cost.seconds += frequencies * _multipole_seconds(plan)
    cost.solving["bodies",] = round(strategy.memory_bytes)
    mesh_bytes = max(space.surface.nodes.nbytes for own in spaces for space in own) if scenario.bodies else 0
    cost.held[sweep_key] = _HELD_PER_MESH_BYTE * mesh_bytes * _shape_count(plan)
    cost.held[sweep_key] += _HELD_PER_STEP * steps + _HELD_PER_POINT * points
    cost.disk[sweep_key] = round(_FIXED_BYTES)
    cost.disk[sweep_key] += points * (_BYTES_PER_POINT + _BYTES_PER_BODY * len(scenario.bodies))

    lead = _BYTES_PER_POINT_COLUMN * (3 + len(plan.points[0].values))
    lead += _BYTES_PER_LETTER * max(len(source.name) for source in scenario.sources)
    for key, rows, numbers, letters in _tables(plan, sweep_key):
        row = lead + _BYTES_PER_NUMBER * numbers + _BYTES_PER_LETTER * letters
        cost.disk[key] += points * sources * rows * row
        cost.solving[key] += _COPIES * at_once * rows * (8 * numbers + 4 * letters)

    if dynamics := scenario.dynamics:
        rows = points * sources * len(dynamics.seed) * dynamics.frames * len(dynamics.bodies)
        row = lead + max(map(len, dynamics.bodies)) + _BYTES_PER_TIME + _BYTES_PER_NUMBER * _NUMBERS_PER_FRAME
        cost.disk["dynamics",] = rows * row
        cost.seconds += rows * dynamics.every * _SECONDS_PER_TIME_STEP
    if outputs.views is not False:
        panels = max(sum(len(space.surface) * space.degree**2 for space in own) for own in spaces)
        each = _BYTES_PER_VIEWED_PANEL * panels
        cost.disk["outputs", "views"] = each * sources * (points if outputs.views else 1)
        cost.solving["outputs", "views"] = each * (at_once if outputs.views else sources)
    if outputs.tmatrix:
        key, modes = ("outputs", "tmatrix"), 2 * outputs.tmatrix.lmax * (outputs.tmatrix.lmax + 2)
        matrix, nodes = 16 * modes**2, max(sum(s.surface.nodes.size // 3 for s in own) for own in spaces)
        # The matrix is stored, in results.nc and in its own file; a step's file has its mesh as text.
        cost.disk[key] = points * (3 * matrix + 24 * nodes) + steps * _BYTES_PER_MESH_NODE * nodes
        cost.solving[key] = _COPIES * 16 * modes * strategy.unknowns
        cost.held[key] = 3 * matrix * frequencies
        driving = (
            strategy.seconds(modes) - strategy.seconds(0) + _SECONDS_PER_DRIVE * modes * strategy.unknowns
        )
        cost.seconds += frequencies * len(plan.batches) * steps / len(plan.batch_of) * driving
    cost.seconds += cost.meshing_seconds + _SECONDS_PER_BYTE * cost.disk.total()
    return cost
