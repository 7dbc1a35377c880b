"""A sweep expanded into its grid: the axes, and the bodies, sources, strata and fluid at each step."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.scenario.bodies import Body, Rotation
from bemplugin.scenario.changes import Change, Target
from bemplugin.scenario.keys import checked, with_value
from bemplugin.scenario.motion import Fluid
from bemplugin.scenario.problems import KeyPath, KeyProblem, path_text, under
from bemplugin.scenario.sources import AnySource, require_light
from bemplugin.scenario.substrate import Layer

# What a sample may hold, to be planned in seconds: a shape takes Gmsh about one, a step far less.
_SAMPLED_SHAPES, _SAMPLED_STEPS = 8, 128
# Checking a value takes about 0.2 ms. Those of a longer sweep are checked as it is planned.
_CHECKED_MODELS = 2_000

RESHAPING = ("parameters", "scale", "mesh")
"""The keys of a body whose change needs another mesh."""


@dataclass(frozen=True)
class Step:
    """All that may differ from one step to the next. A swept material is written out where it is used."""

    values: dict[str, float]  # by result column
    bodies: tuple[Body, ...]
    sources: tuple[AnySource, ...]
    layers: tuple[Layer, ...]
    medium: Layer  # the host, as a half-space
    fluid: Fluid | None

    @property
    def strata(self) -> tuple[Layer, ...]:
        """The host, and the layers under it."""
        return self.medium, *self.layers

    @property
    def where(self) -> str:
        """To end a message with."""
        return _where(self.values)


def _where(values: dict[str, float]) -> str:
    text = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
    return text and f" (in the sweep, at {text})"


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of the grid: the columns that change along it, and their values (size, columns)."""

    columns: tuple[str, ...]
    values: Reals

    @property
    def size(self) -> int:
        return len(self.values)


def carried(member: Body, leader_before: Body, leader_after: Body) -> Body:
    """A body after the rigid motion that took another from one pose to the next."""
    offset = np.subtract(member.position, leader_before.position)
    rotation = member.rotation
    if leader_after.rotation != leader_before.rotation:
        turn = leader_after.orientation() @ leader_before.orientation().T
        offset = turn @ offset
        rotation = Rotation.of(turn @ rotation.matrix() if rotation else turn)
    position = tuple((leader_after.position + offset).tolist())
    return member.model_copy(update={"position": position, "rotation": rotation})


class SweepGrid:
    def __init__(self, models: dict[str, list[Any]], changes: list[Change]) -> None:
        self._models, self.changes = models, changes
        self._keyed: dict[Target, list[tuple[Change, KeyPath]]] = defaultdict(list)
        for change in changes:
            for edit in change.edits if change.is_keyed else ():
                self._keyed[edit.target].append((change, edit.path))

    def axes(self) -> list[Axis]:
        axes = []
        for change in self.changes:
            if change.size > 1:
                varied = {name: column for name, column in change.columns.items() if np.ptp(column)}
                columns = varied or change.columns
                axes.append(Axis(tuple(columns), np.column_stack(list(columns.values()))))
        return axes

    def _spaced(self, *bounds: tuple[Sequence[int], int]) -> list[list[int]]:
        """Evenly spaced settings of each change, with its first and last.

        A bound is some of the changes, and how many combinations they may have.
        """
        counts = [change.size for change in self.changes]
        for axes, most in bounds:
            while math.prod(counts[n] for n in axes) > most:
                if counts[longest := max(axes, key=counts.__getitem__)] <= 2:
                    break
                counts[longest] = counts[longest] // 2 + 1
        return [
            np.linspace(0, change.size - 1, count).round().astype(int).tolist()
            for change, count in zip(self.changes, counts, strict=True)
        ]

    def steps(self, sample: bool = False) -> list[Step]:
        reshaping = [n for n, change in enumerate(self.changes) if change.touches(*RESHAPING)]
        bounds = [(reshaping, _SAMPLED_SHAPES), (range(len(self.changes)), _SAMPLED_STEPS)]
        return self._steps(self._spaced(*bounds if sample else ()))

    def material_steps(self) -> list[Step]:
        """Enough of them to show every material that the sweep makes; none if it makes none."""
        varied = [change.touches("material", "parts") for change in self.changes]
        chosen = [
            range(change.size if each else 1) for change, each in zip(self.changes, varied, strict=True)
        ]
        return self._steps(chosen) if any(varied) else []

    def check(self) -> None:
        """Refuses a value that its key does not take."""
        keyed = [n for n, change in enumerate(self.changes) if change.is_keyed]
        spaced = self._spaced((keyed, _CHECKED_MODELS // len(self._keyed)))
        self._steps([indices if n in keyed else [0] for n, indices in enumerate(spaced)])

    def _steps(self, chosen: Sequence[Sequence[int]]) -> list[Step]:
        # One object for each state of a model, so that an unchanged one is known by its identity.
        states: dict[tuple[int, ...], Any] = {}
        steps = []
        for indices in itertools.product(*chosen):
            models = {kind: list(each) for kind, each in self._models.items()}
            values: dict[str, float] = {}
            for change, index in zip(self.changes, indices, strict=True):
                values.update({name: float(column[index]) for name, column in change.columns.items()})
                for edit in change.edits:
                    (kind, n), group = edit.target, models["bodies"]
                    before = models[kind][n]
                    if (state := (id(edit), index, id(before))) not in states:
                        states[state] = with_value(before, edit.path, edit.settings[index])
                    models[kind][n] = after = states[state]
                    for member in change.followers:
                        if (moved := (*state, id(group[member]))) not in states:
                            states[moved] = carried(group[member], before, after)
                        group[member] = states[moved]
            # Only now, since values may be valid only together, as a direction and a polarisation are.
            for kind, n in self._keyed:
                if (key := (id(models[kind][n]),)) not in states:
                    states[key] = self._checked(models[kind][n], (kind, n), values)
                models[kind][n] = states[key]
            bodies, sources, layers = (tuple(models[kind]) for kind in ("bodies", "sources", "layers"))
            fluid = next(iter(models["fluid"]), None)
            steps.append(Step(values, bodies, sources, layers, models["medium"][0], fluid))
        return steps

    def _checked(self, model: Any, target: Target, values: dict[str, float]) -> Any:
        changes, paths = zip(*self._keyed[target], strict=True)
        try:
            with under():
                model = checked(model, paths)
                return require_light(model) if target[0] == "sources" else model
        except KeyProblem as error:
            own = {name: values[name] for change in changes for name in change.columns}
            blamed = next(
                (each for each, path in self._keyed[target] if path[:1] == error.path[:1]), changes[0]
            )
            message = ": ".join(filter(None, [path_text(error.path), f"{error}{_where(own)}"]))
            raise KeyProblem(message, "sweep", blamed.entry) from None
