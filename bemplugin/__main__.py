"""The `bemplugin` program."""

import gc
import sys

from bemplugin.cli import main


def program() -> int:
    # Imports make many objects and no garbage; scanning them often, and again at exit, slows a small run.
    gc.set_threshold(20_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(program())
