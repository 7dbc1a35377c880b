"""Run the benchmarks, each in a process of its own, and print their figures and targets as Markdown."""

import argparse
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

from measuring import FOLDER, REPEATS, duration, print_table

BENCHMARKS = {
    "peers": ("Beside other solvers", "peers.main()"),
    "earlier": ("Beside an earlier commit", "releases.earlier()"),
    "beads": ("Large beads in a trap", "releases.beads()"),
    "wavelength": ("One wavelength of a sphere", "single_body.wavelength()"),
    "materials": ("Gold against glass, curved against flat", "single_body.materials()"),
    "memory": ("Peak memory of the dense path", "single_body.memory()"),
    "dimer": ("A new position in a dimer", "many_bodies.dimer()"),
    "multipoles": ("New arrangements of multipole bodies", "multipoles.placing()"),
    "model_dimer": ("A new position of meshed bodies through Model", "multipoles.meshed_dimer()"),
    "multipole_bead": ("A 5 µm multipole bead", "multipoles.bead()"),
    "miepy": ("A moving pair beside miepy", "multipoles.beside_miepy()"),
    "lattice": ("A lattice of 100 spheres", "many_bodies.lattice()"),
    "thousand": ("A lattice of 1,000 spheres", "many_bodies.thousand()"),
    "spheres": ("30 to 300 spheres", "many_bodies.growth('spheres')"),
    "rods": ("30 to 300 randomly turned rods", "many_bodies.growth('rods')"),
    "substrate": ("One body over a substrate", "substrates.one_body()"),
    "substrate_lattice": ("100 spheres over glass", "substrates.lattice()"),
    "bowtie": ("A force map beside a bowtie", "substrates.force_map()"),
    "janus": ("Janus particles", "touching.janus()"),
    "chiral_pair": ("The chiral pair's spectrum", "commands.chiral_pair()"),
    "spectrum": ("A fast spectrum of a nanorod pair", "spectra.nanorods()"),
    "start_up": ("First run and start-up", "commands.start_up()"),
    "tweezers": ("Focus scans and field maps", "tweezers.main()"),
    "sources": ("200 beams on the chiral particle", "many_sources.main()"),
    "time_steps": ("Time steps of Brownian motion", "time_steps.main()"),
    "drag": ("Stokes drag", "time_steps.drag()"),
    "beam_fields": ("Evaluating a focused beam", "beam_fields.main()"),
    "reading": ("Reading mesh files", "reading.main()"),
    "storage": ("Storing a long sweep", "storage.main()"),
}
_THREAD_SETTINGS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "POCL_MAX_PTHREAD_COUNT",
    "POCL_CPU_MAX_CU_COUNT",
    "NGS_NUM_THREADS",
)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _print_machine(threads: int, repeats: int) -> None:
    from importlib.metadata import version

    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    packages = ", ".join(f"{name} {version(name)}" for name in ("bemplugin", "numba", "numpy", "scipy"))
    rows = [
        ["Processor", f"{_processor()}, {_usable_cores()} usable cores"],
        ["Memory", f"{memory / 1e9:.0f} GB"],
        ["Threads", threads],
        ["Load average before starting", f"{os.getloadavg()[0]:.1f}"],
        ["Software", f"{platform.system()}, Python {platform.python_version()}, {packages}"],
        ["Short timings", f"best of {repeats}, after warm-up"],
    ]
    print_table(["Machine", ""], rows)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--threads", type=int, default=_usable_cores(), help="for every solver alike")
    parser.add_argument("--repeats", type=int, default=REPEATS, help="of each short timing")
    parser.add_argument("--peers-python", default=sys.executable, help="an interpreter that has the peers")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    if min(arguments.threads, arguments.repeats) < 1:
        parser.error("--threads and --repeats must be 1 or more")
    return arguments


def main() -> int:
    """A missed target is a finding. Only a benchmark that breaks makes the exit status 1."""
    arguments, failed = _arguments(), False
    environment = os.environ | dict.fromkeys(_THREAD_SETTINGS, str(arguments.threads))
    environment |= {"BENCHMARK_REPEATS": str(arguments.repeats), "BENCHMARK_PEERS": arguments.peers_python}
    _print_machine(arguments.threads, arguments.repeats)
    for name in arguments.names or BENCHMARKS:
        (title, call), start = BENCHMARKS[name], time.perf_counter()
        print(f"## {title}\n", flush=True)
        code = f"import sys; sys.path[0] = {str(FOLDER)!r}; import {call.partition('.')[0]}; {call}"
        status = subprocess.run([sys.executable, "-c", code], env=environment).returncode
        outcome, failed = "FAILED after" if status else "took", failed or status != 0
        print(f"\n`python benchmarks/run.py {name}` {outcome} {duration(time.perf_counter() - start)}.\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
