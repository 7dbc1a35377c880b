"""bemplugin report"""

from argparse import Namespace

from bemplugin.cli.console import show
from bemplugin.report.drawing import redraw


def main(arguments: Namespace) -> int:
    show(f"Wrote {redraw(arguments.folder)}.")
    return 0
