"""This checkout beside an earlier commit, through the command line, and large beads in a trap."""

import os
import resource
import sys
import tempfile
from pathlib import Path

from measuring import (
    FOLDER,
    Figures,
    at_least,
    at_most,
    command_seconds,
    duration,
    isolated,
    output_of,
    print_table,
    print_targets,
    usage_bytes,
)

from bemplugin import shipped

_EARLIER = os.environ.get("BENCHMARK_EARLIER", "8dbee17")
_DIMER = """
length_unit: um
materials: {metal: {epsilon: -10+1.2i}}
bodies:
  - {name: a, geometry: sphere, parameters: {radius: 0.05}, material: metal, position: [-0.055, 0, 0]}
  - {name: b, geometry: sphere, parameters: {radius: 0.05}, material: metal, position: [0.055, 0, 0]}
sources: [{type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}]
spectrum: {wavelength: 0.6}
tolerance: 5e-4
"""
_BEAD = """
length_unit: um
medium: {{index: 1.33}}
bodies: [{{name: bead, geometry: sphere, parameters: {{radius: {radius}}}, material: {{index: {index}}}}}]
sources:
  - {{name: trap, type: focused_beam, numerical_aperture: 1.2, power: 0.01,
     direction: [0, 0, 1], polarization: [1, 0, 0]}}
spectrum: {{wavelength: 1.064}}
sweep: [{{source: trap, focus: [[0, 0, 0], [0.5, 0, 0], [0.6, 0.6, 0.3], [0, 0, -1]]}}]
solver: {{memory_gb: 12}}
"""


def _seconds(checkout: Path, scenario: str | Path, verb: str = "run") -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "bemplugin",
            verb,
            scenario,
            *(["-o", Path(folder, "out")] * (verb == "run")),
        ]
        return command_seconds(command, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)})


def earlier() -> None:
    """Each side runs its own shipped scenarios, with its kernels and first meshes already cached."""
    with tempfile.TemporaryDirectory() as folder:
        old, dimer = Path(folder, "old"), Path(folder, "dimer.yaml")
        output_of(["git", "clone", "-q", FOLDER.parent, old])
        output_of(["git", "-C", old, "checkout", "-q", _EARLIER])
        dimer.write_text(_DIMER)
        in_both = [name for name in shipped.scenarios() if (old / "scenarios" / f"{name}.yaml").exists()]
        times: dict[str | Path, list[float]] = {name: [] for name in [dimer, *in_both]}
        for checkout in old, FOLDER.parent:
            _seconds(checkout, "glass_dimer")
            for name, found in times.items():
                _seconds(checkout, name, "check")
                found.append(_seconds(checkout, name))
    print_table(
        ["Scenario", _EARLIER, "Now"],
        ([Path(name).stem, *map(duration, found)] for name, found in times.items()),
    )
    before, now = times.pop(dimer)
    print_targets(
        at_least("A metal dimer at a gap of 0.2 R, to 5e-4: faster", before / now, 5, "×"),
        *(
            at_most(f"{name}: time against before", now / before, 1, "×")
            for name, (before, now) in times.items()
        ),
    )


def bead(radius: float, index: float) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bead.yaml").write_text(_BEAD.format(radius=radius, index=index))
        return {
            "total": _seconds(FOLDER.parent, Path(folder, "bead.yaml")),
            "bytes": usage_bytes(resource.RUSAGE_CHILDREN),
        }


def beads() -> None:
    _seconds(FOLDER.parent, "glass_dimer")
    targets = []
    for radius, index, seconds, size in (1.0, 1.57, 15, 1.5), (2.5, 1.45, 300, 12):
        run, work = isolated("releases:bead", radius, index), f"A {2 * radius:g} µm bead at four foci"
        targets += [
            at_most(f"{work}: time", run["total"], seconds, " s"),
            at_most(f"{work}: peak memory", run["bytes"] / 1e9, size, " GB"),
        ]
    print_targets(*targets)
