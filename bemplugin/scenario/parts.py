"""Choosing among a geometry's solids and sheets, and the parts of a body."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo, WrapValidator

from bemplugin.errors import InputError
from bemplugin.scenario.materials import AnyMaterial, Material, name_or_material
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import Model, Some, to_integer, to_list, to_name
from bemplugin.text import keyword, shown
from bemplugin.yaml_file import Unquoted

Selection = str | int | dict[str, int | tuple[int, ...]]

_KINDS = ("name", "tag", "index", "surfaces", "sheet")
_NUMBERED_KEY = re.compile(r"(tag_?|sheet_?|)([0-9]{1,18})")


def _selection(value: Any) -> Selection:
    if isinstance(value, Mapping):
        if len(value) != 1 or (key := keyword(str(next(iter(value))))) not in _KINDS:
            raise InputError(
                "expected a name, an index from 0, {name: ...}, {tag: ...}, {index: ...}, "
                "{surfaces: [...]} or {sheet: ...}"
            )
        (chosen,) = value.values()
        if key == "surfaces":
            return {key: tuple(sorted(set(map(to_integer, to_list(chosen)))))}
        return to_name(chosen) if key == "name" else {key: to_integer(chosen)}
    is_index = not isinstance(value, str) or (isinstance(value, Unquoted) and value.isdecimal())
    return to_integer(value) if is_index else to_name(value)


Select = Annotated[
    Selection,
    PlainValidator(_selection, str | int | dict[str, str | int | list[int]]),
    PlainSerializer(lambda selection: selection),
]


def is_sheet(selection: Selection | None) -> bool:
    return isinstance(selection, dict) and "sheet" in selection


class Part(Model):
    """A material, and the solids or sheets that it fills. By default the part's key selects them."""

    material: AnyMaterial
    select: Some[Select] | None = None


@dataclass(frozen=True)
class Piece:
    """A part with its name. Its selections together make it up."""

    name: str
    select: tuple[Selection, ...]
    material: str | Material


def piece_of(key: str, part: Part) -> Piece:
    selection: Selection = key
    if numbered := _NUMBERED_KEY.fullmatch(keyword(key)):
        kind, number = numbered[1].rstrip("_"), int(numbered[2])
        selection = {kind: number} if kind else number
    return Piece(key, part.select or (selection,), part.material)


def _part_or_material(value: Any, _: Any, info: ValidationInfo) -> Part:
    if isinstance(value, Part) or (
        isinstance(value, Mapping) and any(keyword(str(key)) in Part.model_fields for key in value)
    ):
        return Part.model_validate(value, context=info.context)
    return Part.model_construct(material=name_or_material(value, None, info))


def _keys_as_text(parts: Any) -> Any:
    if not isinstance(parts, Mapping):
        return parts
    if not parts:
        raise InputError("give at least one part")
    named: dict[str, Any] = {}
    for key, part in parts.items():
        if to_name(key) in named:
            raise KeyProblem(f"duplicate key {shown(to_name(key))}", to_name(key))
        named[to_name(key)] = part
    return named


_AnyPart = Annotated[Part, WrapValidator(_part_or_material, json_schema_input_type=Part | AnyMaterial)]
Parts = Annotated[dict[str, _AnyPart], BeforeValidator(_keys_as_text)]
