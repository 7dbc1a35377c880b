"""A sweep's entries as changes: what each sets at each of its values, and the result columns that say so."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.scenario import keys
from bemplugin.scenario.bodies import Rotation, parameters_of
from bemplugin.scenario.materials import Material
from bemplugin.scenario.names import members
from bemplugin.scenario.problems import KeyPath, KeyProblem, under
from bemplugin.scenario.ranges import Grid, Values, expand, expand_values
from bemplugin.scenario.sweep import Sweep
from bemplugin.text import shown

# The fixed result columns that a body's name joined to a parameter's could spell.
_FIXED_COLUMN = re.compile(
    r"(wavelength|[xyz])_m|omega_rad_s|(theta|phi)_deg|moved_body|dcs_m2_sr|intensity_W_sr|k([123]|_error)_N_m"
    r"|time_s|neutral_modes|k[xyz]_N_m|efficiency_[xyz](_error)?|angle_error_rad|escape_[xyz](_error)?_kT"
    r"|(corner(_[xyz])?(_error)?|oscillation|error)_Hz|(orbit|spin)(_[xyz]|_error)?_rad_s"
    r"|position_error_m|p_sca(_only)?_error_W"
    r"|(p_(abs|sca|ext|radiated|total|abs_error)|power)_W|(f[xyz]|force(_error)?)_N|(t[xyz]|torque(_error)?)_Nm"
    r"|sigma_(abs|sca|ext)_m2|([ehpm][xyz]|f_theta|f_phi)_(re|im)_(V_m|A_m|V|Cm|Am2)"
)

Target = tuple[str, int]
"""One of the `bodies`, `sources` or `layers`, the `fluid`, or the `medium`, which is held as a layer."""

POSE = ("position", "rotation")


@dataclass(frozen=True, eq=False)
class Edit:
    """The values that one key takes in turn."""

    target: Target
    path: KeyPath
    settings: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Change:
    """One dimension of a sweep's grid. Its edits go in step."""

    entry: int  # of the sweep
    edits: tuple[Edit, ...]
    columns: dict[str, Reals]
    followers: tuple[int, ...] = ()  # the other bodies of a group that moves as one
    is_keyed: bool = False  # its values have yet to be checked where they go

    @property
    def size(self) -> int:
        return len(self.edits[0].settings)

    def touches(self, *keys: str) -> bool:
        """Whether it changes a body's, source's or layer's key of such a name, or anything below one."""
        return any(edit.path[0] in keys for edit in self.edits)


@dataclass
class Changes:
    """Reads a sweep. A named material whose numbers it changes is written out in the `models` that use it."""

    models: dict[str, list[Any]]
    materials: Mapping[str, str | Material]
    own_name: Callable[[str | Material], str | None]  # the key of `materials` that a reference means
    other_keys: Sequence[str]
    metres: float
    _taken: set[str] = field(default_factory=set)
    _users: dict[str, list[tuple[Target, KeyPath]]] = field(default_factory=dict)

    def of(self, sweep: Sequence[Sweep]) -> list[Change]:
        if any(entry.keyed for entry in sweep):
            self._note_users()
        changes = [change for number, entry in enumerate(sweep) for change in self._changes_of(number, entry)]
        _check_apart(changes)
        return changes

    def _note_users(self) -> None:
        for kind in "medium", "layers", "bodies":
            for index, model in enumerate(self.models[kind]):
                uses = [
                    (("parts", name, "material"), part)
                    for name, part in (getattr(model, "parts", None) or {}).items()
                ]
                for path, user in [(("material",), model), *uses]:
                    if name := self.own_name(user.material):
                        self._users.setdefault(name, []).append(((kind, index), path))

    def _changes_of(self, number: int, entry: Sweep) -> Iterator[Change]:
        if entry.keyed:
            yield self._keyed(number, entry)
            return
        followers: list[int] = []
        if entry.layer is not None:
            target = "layers", entry.layer
        elif entry.source is not None:
            target = "sources", self._names("sources").index(entry.source)
        else:
            names = self._names("bodies")
            leader, *followers = map(names.index, members(entry.name, names))
            target = "bodies", leader
        for path, settings, columns in self._series(entry, self.models[target[0]][target[1]]):
            edit = Edit(target, path, settings)
            yield Change(number, (edit,), self._columns(entry.name, columns), tuple(followers))

    def _names(self, kind: str) -> list[str]:
        return [model.name for model in self.models[kind]]

    def _series(self, entry: Sweep, model: Any) -> Iterator[tuple[KeyPath, list[Any], dict[str, Reals]]]:
        key, series = entry.changed, getattr(entry, entry.changed)
        names = [f"{axis}_m" if entry.body else f"{key}_{axis}_m" for axis in "xyz"]
        if entry.thickness is not None:
            yield (key,), expand(series).tolist(), {"thickness_m": expand(series) * self.metres}
        elif entry.parameters:
            for name, numbers in parameters_of(model.geometry, entry.parameters).items():
                yield (key, name), expand(numbers).tolist(), {name: expand(numbers)}
        elif entry.rotation:
            yield (key,), *_rotations(entry)
        elif isinstance(series, Grid):
            for i, axis in enumerate("xyz"):
                values = expand(series.coordinates().get(axis, (getattr(model, key)[i],)))
                yield (key, i), values.tolist(), {names[i]: values * self.metres}
        else:
            points = expand(series)
            yield (
                (key,),
                list(map(tuple, points.tolist())),
                dict(zip(names, points.T * self.metres, strict=True)),
            )

    def _keyed(self, number: int, entry: Sweep) -> Change:
        edits: list[Edit] = []
        columns: dict[str, Reals] = {}
        for typed, series in entry.keyed.items():
            with under("sweep", number, *(("together", typed) if entry.together else ("key",))):
                try:
                    label, found, places = self._resolve(keys.dotted(typed))
                    values = _shaped(series, found.value)
                except InputError as error:
                    raise InputError(str(error) if entry.together else f"{shown(typed)}: {error}") from None
            numbers = (values if values.imag.any() else values.real).tolist()
            settings = list(map(tuple, numbers)) if values.ndim > 1 else numbers
            edits += [Edit(target, path, settings) for target, path in places]
            columns |= self._columns(label, found.columns(values, self.metres))
        return Change(number, tuple(edits), columns, is_keyed=True)

    def _resolve(self, typed: str) -> tuple[str, keys.Found, list[tuple[Target, KeyPath]]]:
        """The name that its columns start with, the key, and every place that it stands for."""
        root, rest = keys.root_of(typed, self.other_keys)
        if root == "materials":
            index, rest = keys.named(rest, list(self.materials), "material")
            label = list(self.materials)[index]
            if label not in self._users:
                raise InputError(f"nothing is made of {shown(label)}")
            users, layer = self._users[label], self.models["medium"][0].model_copy(update={"material": label})
            found = keys.find(layer, f"material.{rest}", self._written_out)
            return label, found, [self._place(target, (*path, *found.path[1:])) for target, path in users]
        if root == "medium":
            label, target, rest = root, (root, 0), f"material.{rest}"
        elif root == "fluid":
            if not self.models[root]:
                raise InputError("there is no fluid; add fluid: {viscosity: 1e-3, temperature: 295}")
            label, target = root, (root, 0)
        elif root == "substrate":
            _, rest = keys.named(rest, ["layers"], "key")
            index, rest = keys.named(rest, [str(n) for n in range(len(self.models["layers"]))], "layer")
            label, target = f"layer{index}", ("layers", index)
        else:
            index, rest = keys.named(rest, self._names(root), "body" if root == "bodies" else "source")
            label, target = self._names(root)[index], (root, index)
        model = self.models[target[0]][target[1]]
        found = keys.find(model, rest, self._written_out)
        if found.path[0] == "parameters":
            (name,) = parameters_of(model.geometry, {str(found.path[1]): None})
            found = keys.find(model, f"parameters.{name}", self._written_out)
        if found.path == ("thickness",) and found.value is None:
            raise InputError("the last layer is a half-space and has no thickness")
        return label, found, [self._place(target, found.path)]

    def _written_out(self, reference: str) -> str | Material:
        name = self.own_name(reference)
        return reference if name is None else self.materials[name]

    def _place(self, target: Target, path: KeyPath) -> tuple[Target, KeyPath]:
        """Writes out the named material that the path leads into, if any."""
        kind, index = target
        holder = self.models[kind][index]
        for depth, key in enumerate(path[:-1], 1):
            holder = keys.child(holder, key)
            if isinstance(holder, str):
                holder = self._written_out(holder)
                self.models[kind][index] = keys.with_value(self.models[kind][index], path[:depth], holder)
        return target, path

    def _columns(self, owner: str, by_suffix: dict[str, Reals]) -> dict[str, Reals]:
        columns = {}
        for suffix, values in by_suffix.items():
            name = f"{owner}_{suffix}"
            while name in self._taken or _FIXED_COLUMN.fullmatch(name):
                name = f"swept_{name}"
            self._taken.add(name)
            columns[name] = values
        return columns


def _rotations(entry: Sweep) -> tuple[list[Rotation], dict[str, Reals]]:
    rotations = [
        Rotation(axis=turns.axis, degrees=degrees)
        for turns in entry.rotation or ()
        for degrees in expand(turns.degrees)
    ]
    columns = {"angle_rad": np.array([math.radians(rotation.degrees) for rotation in rotations])}
    if len({rotation.axis for rotation in rotations}) > 1:
        directions = np.array([rotation.direction() for rotation in rotations])
        columns |= {f"axis_{axis}": directions[:, i] for i, axis in enumerate("xyz")}
    return rotations, columns


def _shaped(series: Values, present: Any) -> Array:
    values = expand_values(series)
    if present is not None and (values.ndim > 1) != isinstance(present, tuple | str):
        vectors = "vectors, such as [[0, 0, 1], [0, 1, 1]]; for one component add .x, .y or .z to the key"
        raise InputError(f"its values must be {'single numbers' if values.ndim > 1 else vectors}")
    return values


def _check_apart(changes: Sequence[Change]) -> None:
    """No number may be set twice. Entries without a key have been checked against one another."""
    claims: dict[Target, list[tuple[KeyPath, Change]]] = {}
    for change in changes:
        places = [(edit.target, edit.path) for edit in change.edits]
        if change.followers:
            group = [change.edits[0].target, *(("bodies", n) for n in change.followers)]
            places = [(target, (key,)) for target in group for key in POSE]
        for target, path in places:
            for other, first in claims.setdefault(target, []):
                if (change.is_keyed or first.is_keyed) and path[: len(other)] == other[: len(path)]:
                    message = f"duplicate: sweep[{first.entry}] already sweeps this {path[0]}"
                    raise KeyProblem(message, "sweep", change.entry)
            claims[target].append((path, change))
