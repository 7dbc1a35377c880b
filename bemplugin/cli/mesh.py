"""bemplugin mesh"""

import json
import os
from argparse import Namespace

from bemplugin.cli.console import show, tell
from bemplugin.errors import InputError
from bemplugin.geometry.export import write_mesh
from bemplugin.geometry.inspect import mesh_geometry
from bemplugin.geometry.solids import Solid
from bemplugin.mesh.surface import Surface
from bemplugin.report.formatting import columns
from bemplugin.text import counted


def _figures(surface: Surface) -> dict[str, float]:
    return {
        "triangles": len(surface),
        "edges": len(surface.edges.ends),
        "order": surface.order,
        "area": surface.area,
        "volume": surface.volume,
    }


def _rows(index: int, solid: Solid) -> list[list[str]]:
    labels = [str(index), ", ".join(solid.names), ", ".join(map(str, solid.tags))]
    return [
        [
            *(["", "(inner shell)", ""] if number else labels),
            *(
                f"{value:.6g}" if isinstance(value, float) else str(value)
                for value in _figures(shell).values()
            ),
        ]
        for number, shell in enumerate(solid.shells)
    ]


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def main(arguments: Namespace) -> int:
    parameters, unit = dict(arguments.set), arguments.length_unit
    if len(parameters) < len(arguments.set):
        raise InputError("--set gives one parameter twice")
    if arguments.output and _same_file(arguments.output, arguments.geometry):
        raise InputError(f"{arguments.output} is the file being read; write the mesh to another")
    meshed = mesh_geometry(
        arguments.geometry, parameters, arguments.size, unit, arguments.order, arguments.parts
    )
    for note in meshed.notes:
        tell(f"note: {note}")
    # A shell can bound two solids: one inside it, and one round it.
    shells = list({shell.digest: shell for solid in meshed.solids for shell in solid.shells}.values())
    if arguments.output:
        write_mesh(shells, arguments.output)
        tell(f"Wrote {arguments.output}.")
    if arguments.json:
        show(json.dumps({"surfaces": [_figures(shell) for shell in shells]}))
        return 0
    header = ["index", "name", "tag", "triangles", "edges", "order", f"area ({unit}²)", f"volume ({unit}³)"]
    rows = [row for index, solid in enumerate(meshed.solids) for row in _rows(index, solid)]
    show(f"{arguments.geometry}: {counted(len(meshed.solids), 'body', 'bodies')}", *columns(header, rows, 3))
    return 0
