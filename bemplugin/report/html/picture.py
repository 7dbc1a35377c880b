"""The picture of the bodies, with their forces and torques as arrows."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.surface import Surface
from bemplugin.report.formatting import length, si
from bemplugin.report.html.axes import round_step
from bemplugin.report.html.colours import INK, data_address
from bemplugin.report.html.markup import Html, legend, shortened, tag
from bemplugin.report.html.render import VIEW, DrawnShell, render
from bemplugin.report.load_table import FORCE, TORQUE, LoadTable
from bemplugin.report.parts import panel_numbers
from bemplugin.report.substrate import boxes, layers_of, metal_colour
from bemplugin.results.archive import Archive

_WIDTH, _HEIGHT = 1000, 440
_NAMED = 8
_MATERIALS = ("#a9c6dd", "#b5d3b0", "#cdb9dc", "#e3b9ae", "#a8d5d0", "#cfcab4")
_FORCE_COLOUR, _TORQUE_COLOUR = "#d03a10", "#1a56b8"


def _arrow(start: Reals, step: Reals, colour: str, width: float, heads: int = 1) -> Html:
    size = float(np.linalg.norm(step))
    if size < 0.5:
        return Html()
    along, head = step / size, min(4 * width, size * 0.6 / heads)
    back, side = head * along, 0.42 * head * np.array([-along[1], along[0]])
    tips = [start + step - n * 0.75 * back for n in range(heads)]
    shaft = side * min(0.33, width / 2 / (0.42 * head))
    shapes = [[start + shaft, start - shaft, tips[0] - 0.8 * back - shaft, tips[0] - 0.8 * back + shaft]]
    shapes += [[tip, tip - back + side, tip - back - side] for tip in tips]
    path = "".join(f"M{'L'.join(f'{x:.1f} {y:.1f}' for x, y in shape)}Z" for shape in shapes)
    return tag("path", d=path, fill=colour, class_="arrow")


def _pointers(origin: Reals, directions: dict[str, Reals], colour: str) -> Iterator[Html]:
    for name, direction in directions.items():
        step = 38 * (direction / np.linalg.norm(direction) @ VIEW)[:2]
        x, y = origin + step * (1 + 11 / max(1.0, float(np.linalg.norm(step))))
        yield _arrow(origin, step, colour, 1.8)
        yield tag("text", name, x=x, y=y + 4, text_anchor="middle")


def _material_colours(materials: list[str]) -> dict[str, str]:
    others = itertools.cycle(_MATERIALS)
    return {name: metal_colour(name) or next(others) for name in dict.fromkeys(materials)}


def _in_parts(parts: list[tuple[Surface, str]], cut_open: bool) -> list[DrawnShell]:
    """Each is a surface and its colour. A face that two share would show through a thin coat."""
    numbers = panel_numbers(np.vstack([surface.nodes[:, :3] for surface, _ in parts]))
    shared = np.split(
        np.bincount(numbers)[numbers] > 1, np.cumsum([len(surface) for surface, _ in parts])[:-1]
    )
    return [DrawnShell(*part, cut_open, covered) for part, covered in zip(parts, shared, strict=True)]


class Picture:
    """The bodies and the substrate at the sweep's first step. One image serves every source."""

    def __init__(self, archive: Archive) -> None:
        bodies = {body["name"]: body for body in archive.info["mesh"]["bodies"]}
        every = archive.surfaces()
        drawn = {name for name, _ in every}
        parts = {
            name: [part for part in body.get("parts") or () if part["name"] in drawn]
            for name, body in bodies.items()
        }
        materials = {
            each["name"]: each.get("material", "")
            for name in bodies
            for each in parts[name] or [bodies[name]]
        }
        self._colours = _material_colours(list(materials.values()))
        surfaces = [(name, surface) for name, surface in every if name in bodies]
        names = [name for name, _ in surfaces]
        self._hollow = {body["inside"] for body in bodies.values() if body.get("inside")}
        self._hollow |= {name for name in bodies if names.count(name) > 1}
        self._shells = [
            DrawnShell(surface, self._colours[materials[name]], name in self._hollow)
            for name, surface in surfaces
            if not parts[name]
        ]
        for body in filter(parts.get, bodies):
            own = {part["name"] for part in parts[body]}
            coloured = [(surface, self._colours[materials[name]]) for name, surface in every if name in own]
            self._shells += _in_parts(coloured, body in self._hollow)
        seen = [(surface.vertices @ VIEW)[:, :2] for _, surface in surfaces]
        self._layers = layers_of(archive.info)
        self._boxes = boxes(
            self._layers, np.vstack([np.empty((0, 3)), *(surface.vertices for _, surface in surfaces)])
        )
        self._empty = not (surfaces or self._boxes)
        if self._empty:
            return
        everything = np.vstack([*seen, *((box.corners @ VIEW)[:, :2] for box in self._boxes)])
        low, high = everything.min(axis=0), everything.max(axis=0)
        margin = 130 if len(bodies) <= _NAMED else 50  # many bodies have short arrows and no names
        self._zoom = float(min((_WIDTH - 320, _HEIGHT - margin) / (high - low)))
        self._corner = (low + high) / 2 - np.array([_WIDTH, _HEIGHT + margin / 6]) / 2 / self._zoom
        self._outlines = {name: (seen[names.index(name)] - self._corner) * self._zoom for name in bodies}
        widest = max((np.ptp(outline, axis=0).max() for outline in self._outlines.values()), default=0)
        self._arrow_length = float(np.clip(0.8 * widest, 30, 170))

    def definition(self) -> Html:
        if self._empty:
            return Html()
        shaded = render(self._shells, self._boxes, (_WIDTH, _HEIGHT), self._corner, self._zoom)
        address = Html(data_address(shaded, "jpeg", quality=88))  # PNG takes several times as long
        image = tag("image", id="bodies", href=address, width=_WIDTH, height=_HEIGHT)
        return tag("svg", tag("defs", image), width=0, height=0, style="position:absolute")

    def _arrows(self, origins: Reals, vectors: Reals, colour: str, heads: int) -> Iterator[Html]:
        reach = self._arrow_length * (1 if heads == 1 else 0.7)
        starts, steps = origins @ VIEW, vectors @ VIEW * reach / np.linalg.norm(vectors, axis=1).max()
        places = (starts[:, :2] - self._corner) * self._zoom
        radii = np.array([np.ptp(outline, axis=0).min() / 2 for outline in self._outlines.values()])
        for body in np.argsort(starts[:, 2]):
            arrow = _arrow(places[body], steps[body, :2], colour, np.clip(reach / 30, 2, 4.5), heads)
            nearer = (starts[:, 2] - starts[body, 2]) * self._zoom > radii
            hidden = (nearer & (np.linalg.norm(places - places[body], axis=1) < radii)).any()
            yield tag("g", arrow, opacity=0.3) if hidden else arrow

    def _annotations(self, source: dict[str, Any]) -> Iterator[Html]:
        for name, outline in self._outlines.items() if len(self._outlines) <= _NAMED else ():
            x = np.average(outline, axis=0, weights=outline[:, 1] > outline[:, 1].max() - 12)[0]
            y = outline[:, 1].max()
            yield tag("text", shortened(name), x=x, y=y + 18, text_anchor="middle", class_="name")
        yield from _pointers(np.array([50.0, _HEIGHT - 40]), dict(zip("xyz", np.eye(3), strict=True)), INK)
        if "direction" in source:
            yield from _pointers(np.array([70.0, 80]), {"light": np.array(source["direction"])}, "#1b8a5a")
        bar = round_step(50 / self._zoom)
        yield tag(
            "path", d=f"M{_WIDTH - 20} {_HEIGHT - 20}h{-bar * self._zoom:.1f}", stroke=INK, stroke_width=2
        )
        yield tag(
            "text", length(bar), x=_WIDTH - 20 - bar * self._zoom / 2, y=_HEIGHT - 28, text_anchor="middle"
        )

    def figure(self, loads: LoadTable, point: int | None, source: int, settings: dict[str, Any]) -> Html:
        """With no arrows if there is no finished `point` at this step."""
        if self._empty:
            return Html()
        keys = [(colour, shortened(name)) for name, colour in list(self._colours.items())[:_NAMED] if name]
        drawn = {self._layers[box.layer]["material"]: box.colour for box in self._boxes}
        keys += [(colour, f"{shortened(name)} layer") for name, colour in list(drawn.items())[:_NAMED]]
        arrows: list[Html] = []
        for name, parts, colour, heads in (
            ("force", FORCE, _FORCE_COLOUR, 1),
            ("torque", TORQUE, _TORQUE_COLOUR, 2),
        ):
            if point is not None and (vectors := loads.arrows(parts, point, source)).any():
                arrows += self._arrows(loads.origins(point), vectors, colour, heads)
                keys.append(
                    (colour, f"{name}, up to {si(np.linalg.norm(vectors, axis=1).max(), parts[0].unit)}")
                )
        keys += [("none", "hollow bodies are cut open")] if self._hollow else []
        content = [tag("use", href="#bodies"), *arrows, *self._annotations(settings)]
        picture = tag("svg", content, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="The bodies")
        return tag("figure", picture, legend(keys), class_="scene")
