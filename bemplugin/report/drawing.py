"""report.html and views/, drawn from stored results."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bemplugin.report.html.page import write_page
from bemplugin.report.views.view_files import write_views
from bemplugin.results.access import locked
from bemplugin.results.archive import Archive
from bemplugin.results.folder import discard, refuse_to_replace, staged
from bemplugin.results.results import Results, archive_of, load

_WRITERS: dict[str, Callable[[Archive, Path], None]] = {"report.html": write_page, "views": write_views}

_log = logging.getLogger("bemplugin")


def draw(results: Results, folder: Path) -> None:
    """For a run, which holds the folder. A fault here is only a warning, since the numbers are stored."""
    for name, write in _WRITERS.items():
        try:
            with staged(folder) as staging:
                write(archive_of(results), staging / name)
        except Exception as error:
            with suppress(OSError):
                discard(folder, name)  # it would show an earlier state of the run
            _log.warning(
                "%s could not be drawn (%s: %s). The numbers are stored; `bemplugin report` tries again.",
                *(name, type(error).__name__, error),
            )


def redraw(location: str) -> Path:
    """Draw stored results again, and return the page's path."""
    folder = load(location).folder
    assert folder is not None
    refuse_to_replace(folder, ["report.html"])
    with locked(folder), staged(folder) as staging:
        archive = archive_of(load(location))  # a run may have ended since the first look
        for name, write in _WRITERS.items():
            write(archive, staging / name)
    return folder / "report.html"
