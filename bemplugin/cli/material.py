"""bemplugin material"""

import json
import math
from argparse import Namespace

from bemplugin.cli.console import show, tell
from bemplugin.physics.materials import range_warnings, sign_warnings
from bemplugin.report.formatting import length
from bemplugin.scenario.materials import resolve_material
from bemplugin.units import METRES_PER, SPEED_OF_LIGHT


def main(arguments: Namespace) -> int:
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
        *([f"  source   {' '.join(material.reference.split())}"] if material.reference else []),
    )
    return 0
