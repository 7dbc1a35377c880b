"""Prints pip constraints that hold each dependency in pyproject.toml at its lowest allowed version."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    floor = re.match(r"([\w.-]+)[^;]*?[>=~]=\s*([\w.]+)", requirement)
    if floor is None:
        sys.exit(f"pyproject.toml gives no lowest version for {requirement!r}")
    print(f"{floor[1]}=={floor[2]}")
