"""The bodies and the substrate laid out in a picture: their colours, their places and their arrows."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from PIL.Image import Image

from bemplugin.arrays import Reals
from bemplugin.mesh.surface import Surface
from bemplugin.report.axes import round_step
from bemplugin.report.formatting import shortened, si
from bemplugin.report.load_table import FORCE, TORQUE, LoadTable
from bemplugin.report.parts import panel_numbers
from bemplugin.report.render import VIEW, DrawnShell, render
from bemplugin.report.substrate import Layers, boxes, metal_colour

LIGHT_COLOUR = "#1b8a5a"

_NAMED = 8
_MATERIALS = ("#a9c6dd", "#b5d3b0", "#cdb9dc", "#e3b9ae", "#a8d5d0", "#cfcab4")
_ARROWS = (("force", FORCE, "#d03a10", 1), ("torque", TORQUE, "#1a56b8", 2))
_POINTER = 38  # pixels


class Arrow(NamedTuple):
    """In pixels from the top left."""

    start: Reals
    step: Reals
    colour: str
    width: float
    heads: int = 1
    hidden: bool = False  # behind another body

    def polygons(self) -> list[list[Reals]]:
        size = float(np.linalg.norm(self.step))
        if size < 0.5:
            return []
        along, head = self.step / size, min(4 * self.width, size * 0.6 / self.heads)
        back, side = head * along, 0.42 * head * np.array([-along[1], along[0]])
        tips = [self.start + self.step - n * 0.75 * back for n in range(self.heads)]
        shaft, neck = side * min(0.33, self.width / 2 / (0.42 * head)), tips[0] - 0.8 * back
        heads = [[tip, tip - back + side, tip - back - side] for tip in tips]
        return [[self.start + shaft, self.start - shaft, neck - shaft, neck + shaft], *heads]


def _in_parts(
    parts: list[tuple[Surface, str]], rest: list[tuple[Surface, str]], cut_open: bool
) -> list[DrawnShell]:
    """Each is a surface and its colour, and `rest` shows where no part does.

    A face that two parts share is left out, since it would show through a thin coat.
    """
    surfaces = [surface for surface, _ in parts + rest]
    numbers = panel_numbers(np.vstack([surface.nodes[:, :3] for surface in surfaces]))
    each = np.split(numbers, np.cumsum(list(map(len, surfaces)))[:-1])
    in_parts = np.bincount(np.concatenate(each[: len(parts)]), minlength=len(numbers))
    return [
        DrawnShell(*shell, cut_open, in_parts[own] > (n < len(parts)))
        for n, (shell, own) in enumerate(zip(parts + rest, each, strict=True))
    ]


def _in_sight(surfaces: list[tuple[str, Surface]]) -> list[bool]:
    """All but the pockets behind a body's outer sheets, whose walls would be painted over its outside."""
    outsides, kept = dict[str, Surface](), []
    for name, surface in surfaces:
        if (outside := outsides.setdefault(name, surface)) is surface:
            kept.append(True)
            continue
        numbers = panel_numbers(np.vstack([outside.nodes[:, :3], surface.nodes[:, :3]]))
        kept.append(not np.isin(numbers[len(outside) :], numbers[: len(outside)]).any())
    return kept


class Stage:
    def __init__(
        self,
        figures: list[dict[str, Any]],
        surfaces: list[tuple[str, Surface]],
        layers: Layers,
        size: tuple[int, int],
        panel_colours: Sequence[Reals] = (),
    ) -> None:
        """`figures` are the bodies' in run.json. `panel_colours` come for every surface, or for none."""
        kept = _in_sight(surfaces)
        surfaces = list(itertools.compress(surfaces, kept))
        panel_colours = list(itertools.compress(panel_colours, kept))
        bodies, names = {body["name"]: body for body in figures}, [name for name, _ in surfaces]
        parts = {name: body.get("parts") or [] for name, body in bodies.items()}
        parts = {
            name: own if any(part["name"] in names for part in own) else [] for name, own in parts.items()
        }
        materials = {
            each["name"]: each["material"] for name in bodies for each in parts[name] or [bodies[name]]
        }
        spare = itertools.cycle(_MATERIALS)
        colours = {name: metal_colour(name) or next(spare) for name in dict.fromkeys(materials.values())}
        hollow = {body["inside"] for body in figures if body.get("inside")}
        hollow |= {name for name in bodies if names.count(name) > 1}
        inks: Sequence[str | Reals] = panel_colours
        inks = inks or [colours.get(materials.get(name), "") for name in names]
        self._shells = [
            DrawnShell(surface, ink, name in hollow)
            for (name, surface), ink in zip(surfaces, inks, strict=True)
            if name in bodies and (panel_colours or not parts[name])
        ]
        for body in () if panel_colours else filter(parts.get, bodies):
            own = {part["name"] for part in parts[body]}
            coloured = [(surface, colours[materials[name]]) for name, surface in surfaces if name in own]
            # A sheet or a conductor has no surface of its own, only its share of the body's outside.
            bare = [colours[materials[part["name"]]] for part in parts[body] if part["name"] not in names]
            rest = [(surfaces[names.index(body)][1], colour) for colour in bare[:1]]
            self._shells += _in_parts(coloured, rest, body in hollow)
        vertices = np.vstack([np.empty((0, 3)), *(surface.vertices for _, surface in surfaces)])
        self._boxes, self.size = boxes(layers, vertices), size
        self.empty = not (surfaces or self._boxes)

        self.keys = [
            (colour, shortened(name)) for name, colour in colours.items() if name and not panel_colours
        ]
        drawn = {layers[box.layer]["material"]: box.colour for box in self._boxes}
        self.keys[_NAMED:] = [(colour, f"{shortened(name)} layer") for name, colour in drawn.items()][:_NAMED]
        self.keys += [("none", "hollow bodies are cut open")] * bool(hollow)
        if not self.empty:
            self._frame({name: surfaces[names.index(name)][1] for name in bodies}, vertices)

    def _frame(self, outsides: dict[str, Surface], vertices: Reals) -> None:
        everything = (np.vstack([vertices, *(box.corners for box in self._boxes)]) @ VIEW)[:, :2]
        low, high, (width, height) = everything.min(axis=0), everything.max(axis=0), self.size
        margin = 130 if len(outsides) <= _NAMED else 50  # many bodies have short arrows and no names
        self._zoom = float(min((0.68 * width, height - margin) / (high - low)))
        self._corner = (low + high) / 2 - np.array([width, height + margin / 6]) / 2 / self._zoom
        self._outlines = {name: self._pixels(surface.vertices) for name, surface in outsides.items()}
        widest = max((np.ptp(outline, axis=0).max() for outline in self._outlines.values()), default=0)
        self._arrow_length = float(np.clip(0.8 * widest, 30, 170))

    def _pixels(self, points: Reals) -> Reals:
        return ((points @ VIEW)[:, :2] - self._corner) * self._zoom

    def image(self) -> Image:
        return render(self._shells, self._boxes, self.size, self._corner, self._zoom)

    def _arrows(self, origins: Reals, vectors: Reals, colour: str, heads: int) -> Iterator[Arrow]:
        reach = self._arrow_length * (1 if heads == 1 else 0.7)
        places, depths = self._pixels(origins), origins @ VIEW[:, 2]
        steps = (vectors @ VIEW)[:, :2] * reach / np.linalg.norm(vectors, axis=1).max()
        # All are shortened alike to end within the picture, unless one starts outside it.
        room = np.where(steps < 0, places, self.size - places)
        if (room > 0).all():
            steps /= max(1.0, (abs(steps) / room).max() * 1.05)
        radii = np.array([np.ptp(outline, axis=0).min() / 2 for outline in self._outlines.values()])
        for body in np.argsort(depths):
            nearer = (depths - depths[body]) * self._zoom > radii
            hidden = (nearer & (np.linalg.norm(places - places[body], axis=1) < radii)).any()
            yield Arrow(places[body], steps[body], colour, np.clip(reach / 30, 2, 4.5), heads, bool(hidden))

    def load_arrows(
        self, loads: LoadTable, point: int, source: int
    ) -> tuple[list[Arrow], list[tuple[str, str]]]:
        """With their keys. Forces share one scale, and torques another."""
        arrows, keys = [], []
        for name, parts, colour, heads in _ARROWS:
            if (vectors := loads.arrows(parts, point, source)).any():
                arrows += list(self._arrows(loads.origins(point), vectors, colour, heads))
                keys.append(
                    (colour, f"{name}, up to {si(np.linalg.norm(vectors, axis=1).max(), parts[0].unit)}")
                )
        return arrows, keys

    def names(self) -> Iterator[tuple[str, float, float]]:
        """Each with the middle of its baseline, under its body or, if another is there, beside it."""
        for name, outline in self._outlines.items() if len(self._outlines) <= _NAMED else ():
            x = np.average(outline, axis=0, weights=outline[:, 1] > outline[:, 1].max() - 12)[0]
            label, y = shortened(name), outline[:, 1].max() + 18
            if any(
                (each.min(0) < (x, y)).all() and (each.max(0) > (x, y)).all()
                for each in self._outlines.values()
            ):
                x, y = outline[:, 0].max() + 10 + 4 * len(label), outline[:, 1].mean()
            yield label, x, y

    def pointers(self, ink: str, light: Sequence[float] | None) -> Iterator[tuple[Arrow, str, float, float]]:
        """The axes and the light's direction, each with its label and the middle of that label's baseline."""
        corner = np.array([50.0, self.size[1] - 40])
        shown = [(corner, name, direction, ink) for name, direction in zip("xyz", np.eye(3), strict=True)]
        shown += [] if light is None else [(np.array([70.0, 80]), "light", np.array(light), LIGHT_COLOUR)]
        for origin, name, direction, colour in shown:
            step = _POINTER * (direction / np.linalg.norm(direction) @ VIEW)[:2]
            x, y = origin + step * (1 + np.array([7 + 4 * len(name), 11]) / max(1.0, np.hypot(*step)))
            yield Arrow(origin, step, colour, 1.8), name, x, y + 4

    def scale_bar(self) -> tuple[float, float]:
        """A round length in metres, and in pixels."""
        metres = round_step(50 / self._zoom)
        return metres, metres * self._zoom
