"""The dotted paths by which a sweep names any number of a scenario, and the result columns that they get."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.scenario.materials import Material
from bemplugin.scenario.problems import KeyPath, under
from bemplugin.scenario.values import Model
from bemplugin.text import keyword, shown, suggestion

SWEPT_ROOTS = ("bodies", "sources", "materials", "medium", "substrate", "fluid")

_DOTS_IN_A_NAME = 20
_WHOLE_RUN = "it holds for the whole run; run the scenario once for each value"
_FIXED = {
    "spectrum": "it takes a series itself, such as wavelength: {from: 0.5, to: 0.9, count: 21}",
    "name": "the results are labelled by it",
    "select": "it chooses a solid, and is not a quantity",
}
_LENGTHS = ("position", "focus", "origin", "torque_origin", "waist", "thickness", "size")
_ANGLES = ("degrees", "phase", "cone_angle")
_RATES = ("omega_p", "omega_0", "gamma")
_MOMENTS = {"dipole": "_Cm", "magnetic_dipole": "_Am2"}
# Keys that say nothing in a column's name.
_UNSAID = ("material", "parts", "parameters", "formula", "constants", "drude", "drude_lorentz", "rotation")


@dataclass(frozen=True)
class Found:
    """A key below a body, source, layer or material."""

    path: KeyPath
    holders: tuple[Any, ...]  # what each part of the path is looked up in
    value: Any

    def columns(self, values: Array, metres: float) -> dict[str, Reals]:
        """By what follows the owner's name. Values are (steps,) or (steps, components)."""
        unit, factor = self._unit(metres)
        stem = ""
        for key, holder in zip(self.path, self.holders, strict=True):
            if _is_vector(holder):
                stem += f"_{_component_names(len(holder))[int(key)]}"
            elif isinstance(key, int):
                stem += str(key)
            elif not isinstance(holder, Model):
                stem += f"_{key}"
            elif key not in _UNSAID and not (key == "position" and hasattr(holder, "geometry")):
                stem += "_angle" if key == "degrees" else f"_{key}"
        endings = [f"_{name}" for name in _component_names(values.shape[1])] if values.ndim > 1 else [""]
        parts = {"_re": values.real, "_im": values.imag} if values.imag.any() else {"": values.real}
        return {
            f"{stem}{ending}{part}{unit}"[1:]: factor * numbers.reshape(len(values), -1)[:, n]
            for n, ending in enumerate(endings)
            for part, numbers in parts.items()
        }

    def _unit(self, metres: float) -> tuple[str, float]:
        """The column's suffix, and the factor from what is typed."""
        last = -2 if _is_vector(self.holders[-1]) else -1
        key, holder = self.path[last], self.holders[last]
        if not isinstance(holder, Model):
            return "", 1.0
        if key in _LENGTHS or key in _ANGLES:
            return ("_m", metres) if key in _LENGTHS else ("_rad", math.pi / 180)
        if key in _RATES:
            typed = next(each.unit for each in self.holders if hasattr(each, "unit"))
            return "_eV" if typed == "eV" else "_rad_s", 1.0
        kind = getattr(holder, "type", "")
        is_field = kind in ("plane_wave", "bessel_beam", "evanescent_wave")  # for the others it is a factor
        units = {
            "viscosity": "_Pa_s",
            "temperature": "_K",
            "power": "_W",
            "intensity": "_W_m2",
            "amplitude": "_V_m" * is_field,
            "moment": _MOMENTS.get(kind),
        }
        return units.get(str(key)) or "", 1.0


def _is_vector(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and not isinstance(value[0], Model)


def _component_names(count: int) -> Sequence[str]:
    return "xyz" if count == 3 else [str(n) for n in range(count)]


def dotted(typed: str) -> str:
    """bodies[0].scale as bodies.0.scale."""
    return re.sub(r"\[([0-9]+)\]", r".\1", typed.strip())


def root_of(path: str, keys: Iterable[str]) -> tuple[str, str]:
    """The scenario's key that a path starts with, and the rest."""
    first, _, rest = path.partition(".")
    if keyword(first) in SWEPT_ROOTS:
        return keyword(first), rest
    if keyword(first) in keys:
        raise InputError(f"{keyword(first)} cannot be swept: {_FIXED.get(keyword(first), _WHOLE_RUN)}")
    raise InputError(
        f"a key starts with a part of the scenario, not {shown(first)}; {suggestion(first, SWEPT_ROOTS)}"
    )


def named(path: str, names: Sequence[str], kind: str) -> tuple[int, str]:
    """Which of these a path starts with, by name or else by index, and the rest. A name may hold dots."""
    for spelled in str, keyword:
        for end in reversed([dot.start() for dot in re.finditer(r"\.|\Z", path)][:_DOTS_IN_A_NAME]):
            matches = [n for n, name in enumerate(names) if spelled(name) == spelled(path[:end])]
            if len(matches) == 1:
                return matches[0], path[end + 1 :]
    first, _, rest = path.partition(".")
    if re.fullmatch("[0-9]{1,9}", first) and int(first) < len(names):
        return int(first), rest
    raise InputError(f"there is no {kind} {shown(first)}; {suggestion(first, names)}")


def find(owner: Any, path: str, written_out: Callable[[str], str | Material]) -> Found:
    """`written_out` gives the material that a name stands for."""
    keys: list[str | int] = []
    holders, value = [], owner
    while path:
        if keys[-1:] == ["material"] and isinstance(value, str):
            value = written_out(value)
        elif len(keys) == 2 and keys[0] == "parts" and keyword(path.partition(".")[0]) != "material":
            path = path if keyword(path).startswith("select") else f"material.{path}"
        holders.append(value)
        key, path = _next_key(value, path, keys)
        keys.append(key)
        value = child(value, key)
    if not (value is None or _is_vector(value) or type(value) in (int, float, complex)) and keys[-1:] != [
        "polarization"
    ]:
        below = f"; name one of its keys, such as {_example(value)}" if _example(value) else ""
        raise InputError(f"only a number or a vector can be swept, and this is neither{below}")
    return Found(tuple(keys), tuple(holders), value)


def _example(value: Any) -> str | None:
    fields = value if isinstance(value, Model) else ()
    return next((key for key, each in fields if _is_vector(each) or type(each) in (float, complex)), None)


def _next_key(holder: Any, path: str, above: Sequence[str | int]) -> tuple[str | int, str]:
    first, _, rest = path.partition(".")
    if isinstance(holder, Model):
        (key,) = holder._spelled_keys({first: None})
        if key in _FIXED:
            raise InputError(f"{key} cannot be swept: {_FIXED[key]}")
        return key, rest
    if isinstance(holder, Mapping):
        if above[-1] == "parameters":  # a script has more of them than the body sets
            return path, ""
        index, rest = named(path, list(holder), str(above[-1]).removesuffix("s"))
        return list(holder)[index], rest
    if _is_vector(holder):
        return named(path, _component_names(len(holder)), "component")
    if isinstance(holder, tuple):
        return named(path, [getattr(item, "name", str(n)) for n, item in enumerate(holder)], "item")
    if holder is None:
        raise InputError(
            f"{above[-1]} is not set, so it has no {shown(first)}; give it a value to start from"
        )
    if above[-1] == "material":
        raise InputError(
            f"{holder} has no numbers to sweep; write a material such as {{index: 1.5}} in its place"
        )
    raise InputError(f"{above[-1]} has no {shown(first)}")


def child(holder: Any, key: str | int) -> Any:
    if isinstance(holder, Model):
        return getattr(holder, str(key))
    return holder.get(key) if isinstance(holder, Mapping) else holder[key]


def with_value(holder: Any, path: KeyPath, value: Any) -> Any:
    """A copy with another value at this path, unchecked."""
    if not path:
        return value
    key: Any = path[0]
    value = with_value(child(holder, key), path[1:], value)
    if isinstance(holder, Model):
        return holder.model_copy(update={key: value})
    return holder | {key: value} if isinstance(holder, dict) else (*holder[:key], value, *holder[key + 1 :])


def checked(holder: Any, paths: Iterable[KeyPath]) -> Any:
    """Validates again each model along these paths."""
    below: dict[str | int, list[KeyPath]] = {}
    for path in filter(None, paths):
        below.setdefault(path[0], []).append(path[1:])
    for key, rests in below.items():
        with under(key):
            holder = with_value(holder, (key,), checked(child(holder, key), rests))
    return type(holder).model_validate(holder._given()) if below and isinstance(holder, Model) else holder
