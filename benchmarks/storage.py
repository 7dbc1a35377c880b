"""The cost of storing a 2,000-point sweep of the quickest points, and whether its memory is steady.

Run with: python benchmarks/storage.py [FOLDER]. FOLDER picks the disk; by default it is the current one.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import bemplugin
from bemplugin.results.folder import open_folder
from bemplugin.study.plan import Plan, make_plan
from bemplugin.study.run_info import identity
from bemplugin.study.runner import run_plan
from bemplugin.study.schedule import Outcomes, in_process

POINTS = 2000


def scenario(points: int) -> bemplugin.Scenario:
    ball = bemplugin.Body(
        name="ball",
        geometry="sphere",
        parameters={"radius": 0.1},
        material={"epsilon": 4 + 1j},
        mesh={"size": 0.05},
    )
    light = bemplugin.PlaneWave(name="light", direction=[0, 0, 1], polarization=[1, 0, 0])
    spectrum = {"wavelength": {"from": 1, "to": 2, "count": points}}
    return bemplugin.Scenario(length_unit="um", bodies=[ball], sources=[light], spectrum=spectrum)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    bemplugin.run(scenario(2))
    plan, solving, peaks = make_plan(scenario(POINTS)), [0.0], {}

    def timed(plan: Plan, groups: list[list[int]]) -> Outcomes:
        start = time.perf_counter()
        for outcome in in_process(plan, groups):
            solving[0] += time.perf_counter() - start
            yield outcome
            start = time.perf_counter()

    def note_memory(done: int, total: int) -> None:
        if done in (total // 10, total // 2, total):
            peaks[f"after {done:,} points"] = peak_megabytes()

    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else ".") as folder:
        start = time.perf_counter()
        with open_folder(Path(folder), identity(plan)) as store:
            run_plan(plan, store, Path(folder), timed, note_memory)
        whole = time.perf_counter() - start
    peaks["after writing the files"] = peak_megabytes()
    storing = whole - solving[0]
    print("| Figure | Value |\n|---|---|")
    print(f"| Solving, a point | {solving[0] / POINTS * 1e3:.1f} ms |")
    print(f"| Storing and writing the files, a point | {storing / POINTS * 1e3:.2f} ms |")
    print(f"| Share of the run (target: under 5%) | {storing / whole:.1%} |")
    for when, peak in peaks.items():
        print(f"| Peak memory {when} | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
