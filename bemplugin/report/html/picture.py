"""The picture of the bodies, with their forces and torques as arrows."""

from collections.abc import Iterator
from typing import Any

from bemplugin.report.colours import INK, data_address
from bemplugin.report.formatting import length
from bemplugin.report.html.markup import Html, legend, tag
from bemplugin.report.load_table import LoadTable
from bemplugin.report.stage import Arrow, Stage
from bemplugin.report.substrate import layers_of
from bemplugin.results.archive import Archive

_WIDTH, _HEIGHT = 1000, 440


def _arrow(arrow: Arrow) -> Html:
    path = "".join(f"M{'L'.join(f'{x:.1f} {y:.1f}' for x, y in shape)}Z" for shape in arrow.polygons())
    opacity = 0.3 if arrow.hidden else None
    return tag("path", d=path, fill=arrow.colour, class_="arrow", opacity=opacity) if path else Html()


class Picture:
    """The bodies and the substrate at the sweep's first step. One image serves every source."""

    def __init__(self, archive: Archive) -> None:
        info = archive.info
        self._stage = Stage(info["mesh"]["bodies"], archive.surfaces(), layers_of(info), (_WIDTH, _HEIGHT))

    def definition(self) -> Html:
        if self._stage.empty:
            return Html()
        address = Html(
            data_address(self._stage.image(), "jpeg", quality=88)
        )  # PNG takes several times as long
        image = tag("image", id="bodies", href=address, width=_WIDTH, height=_HEIGHT)
        return tag("svg", tag("defs", image), width=0, height=0, style="position:absolute")

    def _annotations(self, source: dict[str, Any]) -> Iterator[Html]:
        for name, x, y in self._stage.names():
            yield tag("text", name, x=x, y=y, text_anchor="middle", class_="name")
        for arrow, name, x, y in self._stage.pointers(INK, source.get("direction")):
            yield _arrow(arrow)
            yield tag("text", name, x=x, y=y, text_anchor="middle")
        metres, pixels = self._stage.scale_bar()
        yield tag("path", d=f"M{_WIDTH - 20} {_HEIGHT - 20}h{-pixels:.1f}", stroke=INK, stroke_width=2)
        yield tag("text", length(metres), x=_WIDTH - 20 - pixels / 2, y=_HEIGHT - 28, text_anchor="middle")

    def figure(self, loads: LoadTable, point: int | None, source: int, settings: dict[str, Any]) -> Html:
        """With no arrows if there is no finished `point` at this step."""
        if self._stage.empty:
            return Html()
        arrows, keys = ([], []) if point is None else self._stage.load_arrows(loads, point, source)
        content = [tag("use", href="#bodies"), *map(_arrow, arrows), *self._annotations(settings)]
        picture = tag("svg", content, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="The bodies")
        return tag("figure", picture, legend(self._stage.keys + keys), class_="scene")
