"""What the window opens: a scenario, or a geometry made into one."""

import os
import re
from pathlib import Path
from typing import Any

import gmsh

from bemplugin import shipped
from bemplugin.cli.window import onelab
from bemplugin.errors import InputError
from bemplugin.geometry.script import declared_parameters
from bemplugin.geometry.shape import open_shape
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.text import keyword

_KEPT = ("min", "max", "step", "choices", "valueLabels", "help")


def is_scenario(typed: str) -> bool:
    named = keyword(typed) in shipped.scenarios() and not os.path.exists(typed)
    return named or Path(typed).suffix.lower() in (".yaml", ".yml", ".json")


def scenario_of(typed: str, length_unit: str) -> Scenario:
    """A geometry is made of glass, and lit by a wave about as long as itself."""
    if is_scenario(typed):
        return load_scenario(typed)
    extent = open_shape(typed, {}, length_unit).extent
    light = {"direction": [0, 0, 1], "polarization": [1, 0, 0], "intensity": 1e9}
    return Scenario.model_validate(
        {
            "length_unit": length_unit,
            "bodies": [{"name": "particle", "geometry": typed, "material": {"index": 1.5}}],
            "sources": [{"name": "light", "type": "plane_wave"} | light],
            "spectrum": {"wavelength": float(f"{extent:.1g}")},
        }
    )


def script_parameters(geometry: str, given: dict[str, float], length_unit: str) -> dict[str, dict[str, Any]]:
    """The value of each number that a script lets us set, with the range and choices that it declares."""
    path = shipped.geometries().get(geometry) or Path(geometry)
    if path.suffix.lower() != ".geo":
        return {}
    # This runs it in a process of its own first, where a faulty script cannot hang or end the window.
    open_shape(geometry, given, length_unit)
    names = declared_parameters(path)
    try:
        _parse(path, names, given)
        values = {name: gmsh.parser.getNumber(name) for name in names}
        entries = {name: onelab.entry(names[name] or _onelab_name(path, name)) for name in names}
    finally:
        gmsh.clear()
        gmsh.parser.clear()
        gmsh.onelab.clear()
    found = {}
    for name, value in values.items():
        entry = entries[name]
        if len(value) == 1 and not entry.get("readOnly"):
            found[name] = {key: entry[key] for key in _KEPT if key in entry} | {
                "value": given.get(name, float(value[0]))
            }
    return found


def _onelab_name(path: Path, variable: str) -> str:
    match = re.search(rf'\b{variable}\s*=\s*\{{[^;"]*?\bName\s*"([^"]*)"', path.read_text("utf-8", "replace"))
    return match[1] if match else ""


def _parse(path: Path, names: dict[str, str], given: dict[str, float]) -> None:
    # A shipped script's defaults depend on nothing, and the given sizes may be too small to build here.
    for name, value in given.items() if path not in shipped.geometries().values() else ():
        gmsh.parser.setNumber(name, [value])
        if names[name]:
            gmsh.onelab.setNumber(names[name], [value])
    try:
        gmsh.parser.parse(str(path))
    except Exception as error:  # Gmsh raises plain Exceptions
        raise InputError(f"{path.name}: {error}") from None
