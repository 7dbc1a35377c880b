"""A Janus particle: alone at default settings, and as 50 copies."""

import time
from itertools import product

from cases import fresh_solve, print_phases
from measuring import Figures, at_most, isolated, print_targets

import bemplugin
from bemplugin.study.plan import make_plan

JANUS = {
    "geometry": "janus",
    "parameters": {"radius": 0.15, "thickness": 0.02},
    "parts": {"core": {"epsilon": 2.25}, "cap": {"epsilon": "-48.5+3.6i"}},
}


def _scenario(count: int) -> bemplugin.Scenario:
    """On a lattice, each turned its own way."""
    bodies = [
        JANUS
        | {"name": f"{i} {j}", "position": [i, j, 0], "rotation": {"axis": [1, i, j], "degrees": 37 * i}}
        for i, j in list(product(range(10), range(5)))[:count]
    ]
    light = {"type": "plane_wave", "direction": [0.8, 0, 0.6], "polarization": [0.6, 0, -0.8]}
    return bemplugin.Scenario(
        length_unit="um",
        medium={"epsilon": 1.7689},
        bodies=bodies,
        sources=[light],
        spectrum={"wavelength": 1.064},
    )


def janus_solve(count: int) -> Figures:
    start = time.perf_counter()
    return fresh_solve(_scenario(count)) | {"total": time.perf_counter() - start}


def janus() -> None:
    one, many = (isolated("touching:janus_solve", count) for count in (1, 50))
    print_phases([("One Janus particle", one), (f"50 copies, {many['iterations']} iterations", many)])
    print_targets(
        at_most("A Janus particle: time", one["total"], 30, " s"),
        at_most("A Janus particle: peak memory", one["peak_bytes"] / 1e9, 2, " GB"),
        at_most("50 copies: factorisations", len(make_plan(_scenario(50)).heaviest.factorised), 1),
    )
