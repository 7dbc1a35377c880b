"""A sweep expanded into its grid: the axes, and the bodies, sources and layers at each step."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.scenario.bodies import Body, Rotation, parameters_of
from bemplugin.scenario.names import members
from bemplugin.scenario.ranges import Grid, expand
from bemplugin.scenario.sources import AnySource
from bemplugin.scenario.substrate import Layer
from bemplugin.scenario.sweep import Sweep

# The fixed result columns that a body's name joined to a parameter's could spell.
_FIXED_COLUMN = re.compile(
    r"(wavelength|[xyz])_m|omega_rad_s|(theta|phi)_deg|moved_body|dcs_m2_sr|intensity_W_sr|k([123]|_error)_N_m"
    r"|position_error_m|p_sca(_only)?_error_W"
    r"|(p_(abs|sca|ext|radiated|total|abs_error)|power)_W|(f[xyz]|force(_error)?)_N|(t[xyz]|torque(_error)?)_Nm"
    r"|sigma_(abs|sca|ext)_m2|([ehpm][xyz]|f_theta|f_phi)_(re|im)_(V_m|A_m|V|Cm|Am2)"
)

# What a sample may hold, to be planned in seconds: a shape takes Gmsh about one, a step far less.
_SAMPLED_SHAPES, _SAMPLED_STEPS = 8, 128


@dataclass(frozen=True)
class Step:
    values: dict[str, float]  # by result column
    bodies: tuple[Body, ...]
    sources: tuple[AnySource, ...]
    layers: tuple[Layer, ...]


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of the grid: the columns that change along it, and their values (size, columns)."""

    columns: tuple[str, ...]
    values: Reals

    @property
    def size(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class _Change:
    """Settings of one key of a body, source or layer, or of one `part` of it: a coordinate or a parameter."""

    target: int  # among the bodies, followed by the sources and the layers
    key: str
    part: int | str | None
    settings: list[Any]
    columns: dict[str, Reals]
    followers: tuple[int, ...] = ()  # the other bodies of the target's group

    def apply(self, model: Any, index: int) -> Any:
        value, old = self.settings[index], getattr(model, self.key)
        if isinstance(self.part, str):
            value = old | {self.part: value}
        elif self.part is not None:
            value = (*old[: self.part], value, *old[self.part + 1 :])
        return model.model_copy(update={self.key: value})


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
    def __init__(
        self,
        sweep: Sequence[Sweep],
        bodies: tuple[Body, ...],
        sources: tuple[AnySource, ...],
        layers: tuple[Layer, ...],
        metres: float,
    ) -> None:
        self._models: tuple[Any, ...] = (*bodies, *sources, *layers)
        self._bodies, self._first_layer, self._metres = len(bodies), len(bodies) + len(sources), metres
        self._taken: set[str] = set()
        self._changes = [change for entry in sweep for change in self._changes_of(entry)]

    def axes(self) -> list[Axis]:
        axes = []
        for change in self._changes:
            if len(change.settings) > 1:
                varied = {name: column for name, column in change.columns.items() if np.ptp(column)}
                columns = varied or change.columns
                axes.append(Axis(tuple(columns), np.column_stack(list(columns.values()))))
        return axes

    def _sample(self) -> list[list[int]]:
        """Evenly spaced settings of each change, with its first and last."""
        counts = [len(change.settings) for change in self._changes]
        reshaping = [n for n, change in enumerate(self._changes) if change.key == "parameters"]
        for axes, most in ((reshaping, _SAMPLED_SHAPES), (range(len(counts)), _SAMPLED_STEPS)):
            while math.prod(counts[n] for n in axes) > most:
                if counts[longest := max(axes, key=counts.__getitem__)] <= 2:
                    break
                counts[longest] = counts[longest] // 2 + 1
        return [
            np.linspace(0, len(change.settings) - 1, count).round().astype(int).tolist()
            for change, count in zip(self._changes, counts, strict=True)
        ]

    def steps(self, sample: bool = False) -> list[Step]:
        chosen = self._sample() if sample else [range(len(change.settings)) for change in self._changes]
        # One object for each state of a body or source, so that an unchanged one is known by its identity.
        states: dict[tuple[int, ...], Any] = {}
        steps = []
        for indices in itertools.product(*chosen):
            models, values = list(self._models), {}
            for number, (change, index) in enumerate(zip(self._changes, indices, strict=True)):
                changed = (change.target, *change.followers)
                state = (number, index, *(id(models[each]) for each in changed))
                if state not in states:
                    before = models[change.target]
                    after = change.apply(before, index)
                    states[state] = [after, *(carried(models[n], before, after) for n in change.followers)]
                for each, model in zip(changed, states[state], strict=True):
                    models[each] = model
                values.update({name: float(column[index]) for name, column in change.columns.items()})
            bodies, sources = models[: self._bodies], models[self._bodies : self._first_layer]
            steps.append(Step(values, tuple(bodies), tuple(sources), tuple(models[self._first_layer :])))
        return steps

    def _changes_of(self, entry: Sweep) -> Iterator[_Change]:
        if entry.layer is not None and entry.thickness is not None:
            values = expand(entry.thickness)
            columns = self._columns(entry, {"thickness_m": values * self._metres})
            yield _Change(self._first_layer + entry.layer, entry.key, None, values.tolist(), columns)
            return
        names = [model.name for model in self._models[: self._first_layer]]
        if entry.body:
            target, *followers = map(names.index, members(entry.body, names[: self._bodies]))
        else:
            target, followers = names.index(entry.name, self._bodies), []
        if entry.parameters:
            for name, series in parameters_of(self._models[target].geometry, entry.parameters).items():
                values = expand(series)
                yield _Change(target, entry.key, name, values.tolist(), self._columns(entry, {name: values}))
        else:
            moves = [self._rotations(entry, target)] if entry.rotation else self._places(entry, target)
            yield from (replace(move, followers=tuple(followers)) for move in moves)

    def _rotations(self, entry: Sweep, target: int) -> _Change:
        rotations = [
            Rotation(axis=turns.axis, degrees=degrees)
            for turns in entry.rotation or ()
            for degrees in expand(turns.degrees)
        ]
        columns = {"angle_rad": np.array([math.radians(rotation.degrees) for rotation in rotations])}
        if len({rotation.axis for rotation in rotations}) > 1:
            directions = np.array([rotation.direction() for rotation in rotations])
            columns |= {f"axis_{axis}": directions[:, i] for i, axis in enumerate("xyz")}
        return _Change(target, "rotation", None, rotations, self._columns(entry, columns))

    def _places(self, entry: Sweep, target: int) -> Iterator[_Change]:
        series = getattr(entry, entry.key)
        names = [f"{axis}_m" if entry.body else f"{entry.key}_{axis}_m" for axis in "xyz"]
        if isinstance(series, Grid):
            own = getattr(self._models[target], entry.key)
            for i, axis in enumerate("xyz"):
                values = expand(series.coordinates().get(axis, (own[i],)))
                columns = self._columns(entry, {names[i]: values * self._metres})
                yield _Change(target, entry.key, i, values.tolist(), columns)
        else:
            points = expand(series)
            columns = self._columns(entry, dict(zip(names, points.T * self._metres, strict=True)))
            yield _Change(target, entry.key, None, list(map(tuple, points.tolist())), columns)

    def _columns(self, entry: Sweep, by_suffix: dict[str, Reals]) -> dict[str, Reals]:
        columns = {}
        for suffix, values in by_suffix.items():
            name = f"{entry.name}_{suffix}"
            while name in self._taken or _FIXED_COLUMN.fullmatch(name):
                name = f"swept_{name}"
            self._taken.add(name)
            columns[name] = values
        return columns
