"""matplotlib figures that need no display and no pyplot, and on which users' text stays text."""

import io
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bemplugin.report.formatting import printable, shortened

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class ShownFigure(Figure):
    """pyplot does not know of it, so a notebook shows it only as a cell's value, and thus once."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__((width, height), layout="constrained")

    def _repr_png_(self) -> bytes:
        """A plain figure has a picture only after pyplot has set up the inline backend."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def subscripted(label: str) -> str:
    """One of our own labels, such as P_abs."""
    return re.sub(r"(\w)_(\w+)", r"$\1_\\mathrm{\2}$", label)


def add_legend(
    owner: Axes | Figure, entries: Sequence[tuple[Artist, str]], title: str = "", **options: Any
) -> None:
    if not entries:
        return
    # The names are set afterwards, since matplotlib may drop one that starts with an underscore.
    legend = owner.legend(
        [artist for artist, _ in entries], ["-"] * len(entries), fontsize="small", **options
    )
    legend.set_title(printable(shortened(title)))
    legend.get_title().set(fontsize="small", **LITERAL)
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=printable(shortened(name, 50)), **LITERAL)
