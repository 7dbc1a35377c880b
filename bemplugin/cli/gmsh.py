"""bemplugin gmsh"""

import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bemplugin.errors import BempluginError
from bemplugin.geometry.launch import cannot_load_gmsh

if TYPE_CHECKING:
    from bemplugin.cli.window.session import Session

_SECONDS_BETWEEN_LOOKS = 0.1
_LAYOUT = {"MenuWidth": 400, "GraphicsWidth": 1150, "GraphicsHeight": 740, "SaveSession": 0}


@contextmanager
def open_session(subject: str, length_unit: str, folder: Path) -> Iterator["Session"]:
    """All but the window itself."""
    try:
        import gmsh

        gmsh.initialize(readConfigFiles=False, interruptible=False)
    except (ImportError, OSError, AttributeError) as error:
        raise cannot_load_gmsh(
            "The window", str(error), installed=not isinstance(error, ImportError)
        ) from None
    from bemplugin.cli.window.session import Session
    from bemplugin.cli.window.subject import scenario_of

    try:
        gmsh.option.setNumber("General.Terminal", 0)
        with (
            tempfile.TemporaryDirectory(prefix="bemplugin-") as scratch,
            closing(Session(scenario_of(subject, length_unit), folder.absolute(), Path(scratch))) as session,
        ):
            gmsh.option.setNumber("General.AbortOnError", 0)
            yield session
    finally:
        gmsh.finalize()


def main(arguments: Namespace) -> int:
    folder = Path(arguments.output or f"{Path(arguments.subject).stem}-gmsh").expanduser()
    with open_session(arguments.subject, arguments.length_unit, folder) as session:
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise BempluginError("there is no display to open a window on; `bemplugin run` needs none")
        import gmsh

        for name, value in _LAYOUT.items():
            gmsh.option.setNumber(f"General.{name}", value)
        gmsh.option.setString("General.GraphicsFontEngine", "StringTexture")  # needs no X11 fonts
        gmsh.fltk.initialize()
        gmsh.fltk.openTreeItem("0Modules/Post-processing")
        while gmsh.fltk.isAvailable():
            if session.step():
                gmsh.fltk.update()
                gmsh.graphics.draw()
            gmsh.fltk.wait(_SECONDS_BETWEEN_LOOKS)
    return 0
