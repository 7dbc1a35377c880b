"""bemplugin run"""

import time
from argparse import Namespace

from bemplugin.cli.arguments import output_folder
from bemplugin.cli.console import show, tell
from bemplugin.cli.progress import showing_progress
from bemplugin.report.formatting import duration
from bemplugin.scenario.loader import load_scenario
from bemplugin.text import counted


def main(arguments: Namespace) -> int:
    start = time.perf_counter()
    scenario = load_scenario(arguments.scenario)
    # A mistake in the scenario is reported without the wait for the solver's libraries.
    from bemplugin.api import run
    from bemplugin.report.terminal import report_lines

    folder = output_folder(arguments)
    options = {"overwrite": arguments.overwrite, "client": arguments.scheduler, "threads": arguments.threads}
    try:
        with showing_progress() as progress:
            results = run(scenario, folder, progress=progress, **options)
    except KeyboardInterrupt:
        same = "the command without --overwrite" if arguments.overwrite else "the same command"
        tell(f"Interrupted. The finished points are kept: run {same} to go on.")
        return 1
    points, failed = results.info["points"], len(results.failures)
    show(
        *report_lines(results),
        "",
        f"{counted(points - failed, 'point')} in {duration(time.perf_counter() - start)}. Results: {folder}",
    )
    if failed:
        tell(f"error: {failed:,} of {points:,} points failed. The next run tries them again.")
    if stopped := len(results.info.get("trajectories", {}).get("stopped", [])):
        tell(f"error: {counted(stopped, 'trajectory', 'trajectories')} stopped early; the frames are kept.")
    return 1 if failed or stopped else 0
