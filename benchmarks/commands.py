"""The command line as a user meets it: wall time from start to exit, with the results written."""

import os
import sys
import tempfile
from pathlib import Path

from measuring import REPEATS, at_most, command_seconds, duration, print_table, print_targets

import bemplugin

_BEMPLUGIN = [sys.executable, "-m", "bemplugin"]
_NEXT_TO_NOTHING = """
length_unit: um
bodies: [{name: ball, geometry: sphere, material: {epsilon: 2.25}, mesh: {size: 0.6}}]
sources: [{name: light, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}]
spectrum: {wavelength: 10}
"""


def _run_seconds(scenario: str | Path, environment: dict[str, str] | None = None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return command_seconds([*_BEMPLUGIN, "run", scenario, "-o", Path(folder, "out")], env=environment)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny = Path(folder, "tiny.yaml")
        tiny.write_text(_NEXT_TO_NOTHING)
        environment = os.environ | {"XDG_CACHE_HOME": str(Path(folder, "cache"))}
        environment.pop("NUMBA_CACHE_DIR", None)
        first, second = _run_seconds("glass_dimer", environment), _run_seconds("glass_dimer", environment)
        _run_seconds(tiny, environment)
        later = min(_run_seconds(tiny, environment) for _ in range(REPEATS))
    helping = min(command_seconds([*_BEMPLUGIN, "--help"]) for _ in range(REPEATS))
    rows = [["Empty kernel and mesh caches", duration(first)], ["Again", duration(second)]]
    print_table(["`bemplugin run glass_dimer`", "Time"], rows)
    print_targets(
        at_most("First run, with compilation and meshing", first, 60, " s"),
        at_most("Start-up afterwards: all of `bemplugin run` on a coarse sphere", later, 2, " s"),
        at_most("`bemplugin --help`", helping, 0.3, " s"),
    )


def chiral_pair() -> None:
    scenario = bemplugin.load_scenario("chiral_pair")
    frequencies = len(scenario.spectrum.omegas(scenario.length_unit))
    bemplugin.solve(scenario).loads("upper")  # fills the kernel and mesh caches
    work = f"`bemplugin run chiral_pair`, {frequencies} frequencies"
    print_targets(at_most(work, _run_seconds("chiral_pair"), 120, " s"))
