"""The settings in the window, and the scenario that they stand for."""

import copy
import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from bemplugin.cli.window import onelab
from bemplugin.cli.window.subject import script_parameters
from bemplugin.errors import InputError
from bemplugin.physics.materials.builtin import BUILTIN
from bemplugin.physics.materials.laws import TWO_PI_C
from bemplugin.report.views.layers import gmsh_text
from bemplugin.scenario.files import looks_like_path
from bemplugin.scenario.model import Scenario
from bemplugin.text import is_number, shown

EDITABLE_BODIES = 12
SHOWN_SOURCE = "02Light/9Source shown"

_POLARIZATIONS = ["1, 0, 0", "0, 1, 0", "1, 1i, 0", "1, -1i, 0"]
_DIRECTIONS = ["0, 0, 1", "0, 0, -1", "1, 0, 0", "0, 1, 0"]
_MATERIAL_HELP = "A name, a refractive index such as 1.5+0.01i, or the path of a table"
_OWN_MATERIAL = "as in the scenario"

_Keys = tuple[str | int, ...]


def _material(name: str, own: Any, named: dict[str, Any]) -> Any:
    typed = onelab.text(name)
    if typed == _material_text(own):
        return own
    if typed in named:
        return typed
    if is_number(typed):
        return {"index": typed}
    return {"file": str(Path(typed).expanduser().absolute())} if looks_like_path(typed) else typed


def _material_text(material: Any) -> str:
    if isinstance(material, str):
        return gmsh_text(material)
    given = {key: value for key, value in material.items() if value}
    return str(given["index"]) if list(given) == ["index"] else _OWN_MATERIAL


def _components(name: str) -> list[str]:
    return [part.strip() for part in onelab.text(name).strip("[]()").split(",")]


class SettingsForm:
    """One wavelength of a scenario, without its sweep and further outputs."""

    def __init__(self, scenario: Scenario) -> None:
        for body in (each for each in scenario.bodies if not isinstance(each.geometry, str | Path | None)):
            raise InputError(
                f"the window cannot edit {shown(body.name)}, whose surfaces are placed one by one; "
                "use `bemplugin run`, and open its views in Gmsh"
            )
        wavelength = TWO_PI_C / scenario.spectrum.omegas(scenario.length_unit)[0] / scenario.metres
        self._base: dict[str, Any] = scenario.resolved() | {"sweep": [], "outputs": {"views": True}}
        self._base["spectrum"] = {"wavelength": float(f"{wavelength:.12g}")}
        self._unit = scenario.length_unit
        self._readers: dict[_Keys, Callable[[], Any]] = {}
        ask = cache(lambda geometry, given: script_parameters(geometry, json.loads(given), self._unit))
        self._parameters = [
            ask(body["geometry"], json.dumps(body["parameters"])) if "geometry" in body else {}
            for body in self._base["bodies"][:EDITABLE_BODIES]
        ]
        self.reset()

    def reset(self) -> None:
        onelab.clear("01Bodies/")
        onelab.clear("02Light/")
        for index, parameters in enumerate(self._parameters):
            self._define_body(index, parameters)
        self._define_light()

    def _number(self, name: str, keys: _Keys, value: float, **more: Any) -> None:
        onelab.define(name, value, **more)
        self._readers[keys] = partial(onelab.number, name)

    def _vector(self, name: str, keys: _Keys, value: list[Any], **more: Any) -> None:
        onelab.define(name, ", ".join(str(part).removesuffix(".0") for part in value), **more)
        self._readers[keys] = partial(_components, name)

    def _material(self, name: str, keys: _Keys, own: Any) -> None:
        named = self._base["materials"]
        names = [_material_text(own), *named, *BUILTIN, "pec"]
        choices = [choice for choice in dict.fromkeys(names) if choice == gmsh_text(choice)]
        onelab.define(name, _material_text(own), choices=choices, help=_MATERIAL_HELP)
        self._readers[keys] = partial(_material, name, own, named)

    def _define_body(self, index: int, parameters: dict[str, dict[str, Any]]) -> None:
        body, keys = self._base["bodies"][index], ("bodies", index)
        branch = f"01Bodies/{index:02} {gmsh_text(body['name'])}"
        for order, (name, settings) in enumerate(parameters.items()):
            self._number(f"{branch}/0{order:03}{name}", (*keys, "parameters", name), **settings, label=name)
        if "material" in body:
            self._material(f"{branch}/1Material", (*keys, "material"), body["material"])
        for order, (name, part) in enumerate(body.get("parts", {}).items()):
            field = f"{branch}/1{order:03}Material of {gmsh_text(name)}"
            self._material(field, (*keys, "parts", name, "material"), part["material"])
        self._vector(
            f"{branch}/2Position", (*keys, "position"), body["position"], label=f"Position ({self._unit})"
        )
        if "geometry" not in body:  # a stored T-matrix has no mesh
            return
        size = f"{branch}/3Panel size"
        onelab.define(size, body["mesh"].get("size", 0.0), label=f"Panel size ({self._unit}; 0: auto)")
        self._readers[*keys, "mesh", "size"] = lambda: onelab.number(size) or None

    def _define_light(self) -> None:
        sources, wavelength = self._base["sources"], self._base["spectrum"]["wavelength"]
        self._number(
            "02Light/0Wavelength", ("spectrum", "wavelength"), wavelength, label=f"Wavelength ({self._unit})"
        )
        self._material("02Light/1Medium", ("medium",), self._base["medium"])
        if len(sources) > 1:
            labels = {f"{n}: {gmsh_text(source['name'])}": n for n, source in enumerate(sources)}
            onelab.define(SHOWN_SOURCE, 0, choices=list(labels.values()), valueLabels=labels)
        elif sources[0]["type"] == "plane_wave":
            source, keys = sources[0], ("sources", 0)
            self._vector("02Light/2Direction", (*keys, "direction"), source["direction"], choices=_DIRECTIONS)
            self._vector(
                "02Light/3Polarization",
                (*keys, "polarization"),
                source["polarization"],
                choices=_POLARIZATIONS,
            )
            for key, label in (("intensity", "Intensity (W/m²)"), ("amplitude", "Amplitude (V/m)")):
                if isinstance(source.get(key), float):
                    self._number(f"02Light/4{key.capitalize()}", (*keys, key), source[key], label=label)

    def shown_source(self) -> int:
        return int(onelab.number(SHOWN_SOURCE)) if len(self._base["sources"]) > 1 else 0

    def settings(self) -> dict[str, Any]:
        """The scenario's keys as they stand, not yet checked."""
        settings = copy.deepcopy(self._base)
        for (*path, last), read in self._readers.items():
            holder: Any = settings
            for key in path:
                holder = holder[key]
            holder[last] = read()
        return settings
