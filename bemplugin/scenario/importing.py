"""The key `import`, which adds another program's model to a scenario before that is checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.scenario.bodies import Mesh
from bemplugin.scenario.files import File, folder_of
from bemplugin.scenario.problems import KeyPath
from bemplugin.scenario.scuff.materials import Materials
from bemplugin.scenario.scuff.search import Search
from bemplugin.scenario.scuff.syntax import parse_scuff
from bemplugin.scenario.values import Many, Model, or_empty, to_list
from bemplugin.text import read_text, shown
from bemplugin.units import METRES_PER


def _existing_folder(typed: object, info: ValidationInfo) -> Path:
    if not isinstance(typed, str | os.PathLike) or not str(typed).isprintable():
        raise InputError(f"expected a folder's path, not {shown(typed)}")
    if not os.path.isdir(path := folder_of(info) / os.path.expanduser(typed).replace("\\", "/")):
        raise InputError(f"no such folder: {path}")
    return path


class Import(Model):
    """A SCUFF-EM geometry file, the folders in which its meshes and materials are, and how to mesh them."""

    file: File
    search: Many[Annotated[Path, BeforeValidator(_existing_folder)]] = ()
    mesh: Annotated[Mesh, or_empty] = Field(default_factory=Mesh)

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Import) else {"file": given}


@dataclass(frozen=True)
class Imported:
    keys: dict[str, Any]  # the whole scenario's
    places: dict[KeyPath, str]  # of the statement that each added key came from
    faults: dict[str, InputError]  # of the materials that could not be read, by keyword
    notes: tuple[str, ...]


def imported(source: Import, keys: dict[str, Any], folder: Path, metres: float) -> Imported:
    """The file's bodies follow the scenario's own. Its medium and materials give way to the scenario's."""
    # The geometry readers are slow to load, and most scenarios import nothing.
    from bemplugin.scenario.scuff.bodies import Sorter

    label = source.file.name
    file = parse_scuff(read_text(source.file, limits.MAX_SCENARIO_BYTES), label)
    if not file.sections:
        raise InputError(f"{label} has no OBJECT or SURFACE")
    own = keys.get("materials") or {}
    if not isinstance(own, Mapping):
        raise InputError(f"the scenario's materials must be keys and values, not {shown(own)}")
    search = Search([source.file.parent, *source.search, folder.absolute()], file.mesh_paths)
    materials = Materials(file.definitions, list(map(str, own)), search)
    places: dict[KeyPath, str] = {}
    notes = [
        f"The scenario's material {name} takes the place of the one in {label}."
        for name in map(str, own)
        if name.casefold() in file.definitions
    ]
    keys, bodies = dict(keys), to_list(keys.get("bodies"))
    if file.medium and keys.get("medium") is not None:
        notes.append(
            f"The scenario's medium takes the place of {file.medium.text}, from {file.medium.place}."
        )
    elif file.medium:
        keys["medium"], places["medium",] = materials.meaning(file.medium), file.medium.place
    microns = float(f"{METRES_PER['um'] / metres:.12g}")
    for body, statement, parts in Sorter(file, materials, search).bodies(microns, source.mesh):
        places["bodies", len(bodies)] = f"{statement.place}: {shown(body.name)}"
        for name, part in parts.items():
            places["bodies", len(bodies), "parts", name] = f"{part.place}: {shown(name)}"
        bodies.append(body)
    keys |= {"bodies": bodies, "materials": dict(own)}
    for typed, material in materials.named.values():
        keys["materials"][typed.text], places["materials", typed.text] = material, typed.place
    return Imported(keys, places, materials.faults, tuple(notes))
