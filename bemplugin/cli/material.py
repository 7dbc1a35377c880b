"""bemplugin material"""

import json
import math
from argparse import Namespace

from bemplugin.cli.console import show, tell
from bemplugin.errors import InputError
from bemplugin.physics.materials import range_warnings, sign_warnings
from bemplugin.physics.materials.database import search
from bemplugin.report.formatting import columns, length
from bemplugin.scenario.materials import resolve_material
from bemplugin.text import shown
from bemplugin.units import METRES_PER, SPEED_OF_LIGHT


def main(arguments: Namespace) -> int:
    to_evaluate = {
        "NAME_OR_FILE": arguments.material,
        "--wavelength": arguments.wavelength,
        "--length-unit": arguments.length_unit,
    }
    if arguments.search:
        if given := [name for name, value in to_evaluate.items() if value]:
            raise InputError(f"--search goes without {', '.join(given)}; put several words in quotes")
        return _list_entries(arguments.search, arguments.json)
    if missing := [name for name, value in to_evaluate.items() if not value]:
        raise InputError(f"give {', '.join(missing)}; or --search TEXT alone")
    return _evaluate(arguments)


def _list_entries(text: str, as_json: bool) -> int:
    header = "name", "material", "description"
    rows = [(entry.name, entry.material, entry.description) for entry in search(text)]
    if as_json:
        show(json.dumps([dict(zip(header, row, strict=True)) for row in rows]))
    elif rows:
        show(*columns(header, rows, left=3))
    else:
        tell(f"No entry has {shown(text)}. Try a formula, an English name or an author.")
    return 0


def _evaluate(arguments: Namespace) -> int:
    material = resolve_material(arguments.material, arguments.extrapolate)
    wavelength = arguments.wavelength * METRES_PER[arguments.length_unit]
    omega = 2 * math.pi * SPEED_OF_LIGHT / METRES_PER[arguments.length_unit] / arguments.wavelength
    medium = material.medium(omega)
    for note in material.notes:
        tell(f"note: {note}")
    for warning in [*range_warnings(material, [omega]), *sign_warnings(material, [omega])]:
        tell(f"warning: {warning}")
    values = {"index": medium.index, "epsilon": medium.epsilon, "mu": medium.mu}
    if arguments.json:
        show(json.dumps({name: [value.real, value.imag] for name, value in values.items()}))
        return 0
    show(
        f"{material.label} at {length(wavelength)}",
        *(f"  {name:9}{value.real:z.6g}{value.imag:+z.6g}i" for name, value in values.items()),
        *([f"  range    {material.range_text}"] if math.isfinite(material.wavelengths[1]) else []),
        *([f"  source   {material.reference}"] if material.reference else []),
    )
    return 0
