"""The commands and their options. Each command is carried out by the module of its name."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

import bemplugin
from bemplugin.cli.console import show, tell
from bemplugin.errors import InputError
from bemplugin.text import length_unit, parse_real
from bemplugin.units import METRES_PER


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        tell(f"{self.format_usage()}error: {message}")
        self.exit(2)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        show(f"bemplugin {bemplugin.__version__}")
        parser.exit()


def _number(text: str) -> float:
    try:
        return parse_real(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _positive(text: str) -> float:
    if (value := _number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return value


def _setting(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), _number(value)


def _length_unit(text: str) -> str:
    unit = length_unit(text)
    if unit not in METRES_PER:
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(METRES_PER)}")
    return unit


def _not_empty(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("it is empty")
    return text


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bemplugin",
        description="Optical power, force and torque on each of several closely spaced particles.",
        epilog="To begin: bemplugin examples",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> Any:
        sub = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        sub.add_argument("--debug", action="store_true", help="show a traceback with an error")
        return sub.add_argument

    scenario = {"metavar": "SCENARIO", "type": _not_empty, "help": "a file, or a shipped scenario's name"}
    as_json = {"action": "store_true", "help": "print JSON"}
    unit = {"metavar": "U", "type": _length_unit}

    add = command("run", "solve a scenario, print each body's figures and write the results")
    add("scenario", **scenario)
    add("-o", "--output", metavar="DIR", type=_not_empty, help="the results' folder (default: NAME-results)")
    add("--overwrite", action="store_true", help="discard the results already in the folder")
    add("--threads", metavar="N", type=int, help="threads to use (default: one a core)")
    add("--scheduler", metavar="ADDRESS", type=_not_empty, help="spread the points over this Dask cluster")

    add = command("check", "validate and mesh a scenario, and estimate its memory, time and disk space")
    add("scenario", **scenario)
    add(
        "-o",
        "--output",
        metavar="DIR",
        type=_not_empty,
        help="where the results would go (default: NAME-results)",
    )
    add("--every-step", action="store_true", help="check all of a long sweep rather than a sample")

    add = command("report", "draw report.html and the views again from stored results")
    add("folder", metavar="DIR", type=_not_empty, help="the results' folder")

    add = command("gmsh", "open a Gmsh window in which to change a shape or a scenario, and run it")
    add("subject", metavar="GEOMETRY_OR_SCENARIO", nargs="?", default="sphere", type=_not_empty)
    add("--length-unit", default="um", help="a geometry's unit: m, mm, um or nm (default: um)", **unit)
    add("-o", "--output", metavar="DIR", type=_not_empty, help="the results' folder (default: NAME-gmsh)")

    add = command("mesh", "generate or inspect a geometry")
    add("geometry", metavar="GEOMETRY", type=_not_empty, help="a shipped script, or a .geo, CAD or mesh file")
    add(
        "--set", metavar="NAME=VALUE", type=_setting, action="append", default=[], help="a script's parameter"
    )
    add("--size", metavar="H", type=_positive, help="the panel size; a mesh file is remeshed to it")
    add(
        "--order",
        type=int,
        choices=range(1, 11),
        metavar="N",
        default=2,
        help="1 for flat panels, 2 (default) to 10 for curved",
    )
    add("--length-unit", default="um", help="m, mm, um or nm: what CAD is converted to (default: um)", **unit)
    add("--parts", action="store_true", help="let a mesh file hold solids that touch, and open sheets")
    add("-o", "--output", metavar="FILE", type=_not_empty, help="write the mesh, in the format of its suffix")
    add("--json", **as_json)

    add = command("material", "evaluate a material at one wavelength, or search the database for one")
    add(
        "material",
        metavar="NAME_OR_FILE",
        nargs="?",
        type=_not_empty,
        help="built-in, SHELF/BOOK/PAGE or a file",
    )
    add("--search", metavar="TEXT", type=_not_empty, help="list the refractiveindex.info entries that match")
    add("--wavelength", metavar="W", type=_positive, help="in vacuum")
    add("--length-unit", help="the wavelength's unit: m, mm, um or nm", **unit)
    add("--extrapolate", action="store_true", help="go on outside the material's range")
    add("--json", **as_json)

    add = command("examples", "list the shipped scenarios and geometries, or copy one here to edit")
    add("name", metavar="NAME", nargs="?", help="the scenario or geometry to copy")
    return parser


def output_folder(arguments: argparse.Namespace) -> str:
    return str(arguments.output or f"{Path(arguments.scenario).stem}-results")
