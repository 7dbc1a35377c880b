"""The command line. Exit status: 0 for success, 2 for bad input, 1 otherwise."""

import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from bemplugin.cli.arguments import build_parser
from bemplugin.cli.console import console, tell
from bemplugin.errors import BempluginError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    with console():
        arguments = build_parser().parse_args(argv)
        try:
            return import_module(f"bemplugin.cli.{arguments.command}").main(arguments)
        except KeyboardInterrupt:
            tell("Interrupted.")
            return 1
        except Exception as error:
            if arguments.debug:
                traceback.print_exc(file=sys.stderr)
            tell(f"error: {_explained(error)}")
            return 2 if isinstance(error, InputError) else 1


def _explained(error: Exception) -> str:
    if isinstance(error, BempluginError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. `bemplugin check` estimates what a scenario needs."
    return f"{type(error).__name__}: {error}\nThis is a fault in bemplugin; --debug shows where it happened."
