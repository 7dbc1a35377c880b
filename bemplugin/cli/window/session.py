"""What the window does when a setting changes or a button is pressed. The slow work happens elsewhere."""

import json
import re
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import gmsh

from bemplugin.cli.window import onelab
from bemplugin.cli.window.display import Display
from bemplugin.cli.window.settings_form import SettingsForm
from bemplugin.errors import BempluginError
from bemplugin.report.formatting import duration, printable
from bemplugin.report.views.layers import gmsh_text
from bemplugin.results.messages import describe
from bemplugin.results.results import Results, archive_of, load
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.study.cost import estimate_cost
from bemplugin.study.plan import Plan, make_plan
from bemplugin.text import counted

RUN, STOP = "bemplugin run", "bemplugin stop"


class Session:
    def __init__(self, scenario: Scenario, folder: Path, scratch: Path) -> None:
        self._form, self._display = SettingsForm(scenario), Display()
        self._folder, self._file, self._log = folder, scratch / "window.json", scratch / "log"
        self._mesher = ThreadPoolExecutor(1)
        self._meshing: Future[Plan] | None = None
        self._solver: subprocess.Popen[bytes] | None = None
        self._settings: dict[str, Any] = {}
        self._results: Results | None = None
        self._source = 0
        onelab.offer("Run", RUN)

    @property
    def busy(self) -> bool:
        return self._meshing is not None or self._solver is not None

    def step(self) -> bool:
        """Attend to whatever has happened, and tell whether the window has anything new to show."""
        action = onelab.take_action()
        try:
            acted = self._act(action)
            return self._collect() or acted
        except Exception as error:
            self._tell(describe(error), "error")
            return True

    def close(self) -> None:
        self._stop()
        self._mesher.shutdown(wait=False)

    def _act(self, action: str) -> bool:
        if action == "reset":
            self._form.reset()
        # Figures never stay beside settings that did not produce them.
        if changed := (settings := self._form.settings()) != self._settings:
            self._settings, self._results = settings, None
            self._stop()
            self._display.clear()
            self._file.write_text(json.dumps(settings), "utf-8")
        if action == STOP:
            self._stop()
            self._tell("Stopped.")
        elif action == RUN and self._solver is None:
            self._start_solver()
        elif changed:
            self._meshing = self._mesher.submit(make_plan, load_scenario(self._file), sample=True)
            self._tell("Meshing…")
        elif self._results is not None and self._source != self._form.shown_source():
            self._show_results(self._results)
            return True
        return bool(action) or changed

    def _start_solver(self) -> None:
        load_scenario(self._file)
        command = [sys.executable, "-P", "-X", "utf8", "-m", "bemplugin", "run", str(self._file)]
        with self._log.open("wb") as log:
            self._solver = subprocess.Popen(
                [*command, "-o", str(self._folder)], stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        onelab.offer("Stop", STOP)
        self._tell("Solving…")

    def _stop(self) -> None:
        if self._meshing is not None:
            self._meshing.cancel()
        if self._solver is not None:
            self._solver.kill()
            self._solver.wait()
        self._meshing = self._solver = None
        onelab.offer("Run", RUN)

    def _collect(self) -> bool:
        if self._meshing is not None and self._meshing.done():
            meshing, self._meshing = self._meshing, None
            self._show_plan(meshing.result())
            return True
        if self._solver is not None and (status := self._solver.poll()) is not None:
            self._stop()
            self._finish(status, self._log.read_text("utf-8", "replace"))
            return True
        return False

    def _show_plan(self, plan: Plan) -> None:
        self._display.show_shapes(plan.surfaces(), plan.summary().layers, plan.scenario.metres)
        if self._solver is None:
            unknowns, seconds = plan.summary().unknowns, estimate_cost(plan).seconds
            ready = f"{counted(unknowns, 'unknown')}, about {duration(seconds)}. Press Run."
            self._tell(" ".join([ready, *plan.warnings]), "warning" if plan.warnings else "info")

    def _finish(self, status: int, said: str) -> None:
        if status != 0:
            message = re.search(r"^error: (.*)", said, re.M | re.S)
            raise BempluginError(message[1] if message else f"the solver ended with status {status}")
        for line in said.splitlines():
            gmsh.logger.write(line)
        self._results = load(self._folder)
        self._show_results(self._results)

    def _show_results(self, results: Results) -> None:
        self._source, warnings = self._form.shown_source(), results.warnings
        self._display.show_results(archive_of(results), self._source)
        done = f"Done. The report is in {gmsh_text(self._folder.name)}."
        self._tell(" ".join([done, *warnings]), "warning" if warnings else "info")

    def _tell(self, message: str, level: str = "info") -> None:
        message = printable(" ".join(re.sub(rf"{re.escape(str(self._file))}(:\d+)?: ", "", message).split()))
        self._display.say(message, level)
