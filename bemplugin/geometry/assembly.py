"""Turns the worker's panels into checked solids."""

import json
from dataclasses import replace

from bemplugin.geometry.job import Arrays
from bemplugin.geometry.solids import Meshed, solids_of
from bemplugin.mesh.repair import closed_shells


def assemble(arrays: Arrays, unit: float, order: int, label: str) -> Meshed:
    parts = json.loads(str(arrays["parts"]))
    shells, _ = closed_shells(arrays["points"] * unit, arrays["triangles"], label=label)
    if order == 1:
        shells = [replace(shell, midpoints=None) for shell in shells]
    return Meshed(tuple(solids_of(shells)), tuple(parts["notes"]))
