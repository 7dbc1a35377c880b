"""The bodies as a shaded image, painted from back to front."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np
from PIL import Image, ImageDraw

from bemplugin.arrays import Array, Reals
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import shape_functions, shape_gradients
from bemplugin.report.substrate import FACES, Box

_AZIMUTH, _ELEVATION = math.radians(-62), math.radians(22)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_NEAR = np.array(
    [*math.cos(_ELEVATION) * np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH)]), math.sin(_ELEVATION)]
)
VIEW = np.column_stack([_RIGHT, np.cross(_RIGHT, _NEAR), _NEAR])
"""Takes a lab vector to its parts to the right, downward and toward the viewer."""

_LAMP = np.array([-0.42, -0.57, 0.7]) / math.hypot(0.42, 0.57, 0.7)
_FACETS = 3000  # curved panels are split until about this many are in sight
_OVERSAMPLING = 2
_FACES_IN_SIGHT = (1.04, 0.9, 0.78)  # how bright the first of a box's are
_VEIL = 0.45  # the share of the substrate's colour in a body under its surface


@dataclass(frozen=True)
class DrawnShell:
    surface: Surface
    colour: str | Reals  # or (panels, 3) of red, green and blue, which stand for values and are not shaded
    cut_open: bool  # only its far side is drawn, to show what it holds
    covered: Array | None = None  # whether each panel lies against another part


def _small_triangles(splits: int) -> Reals:
    """(splits², 3, 2): the reference triangle cut evenly."""
    cells = [(i, j) for i in range(splits) for j in range(splits - i)]
    upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in cells]
    inverted = [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in cells if i + j < splits - 1]
    return np.array(upright + inverted) / splits


def _encloses(surface: Surface) -> bool:
    """Whether it is closed and faces outward, so that the backs of its panels are out of sight."""
    starts = surface.triangles.astype(np.int64)
    ends, count = np.roll(starts, 1, axis=1), len(surface.vertices)
    forth, back = (np.sort(a * count + b, axis=None) for a, b in ((starts, ends), (ends, starts)))
    return (
        np.array_equal(forth, back)
        and np.linalg.det(surface.vertices[starts] - surface.vertices[0]).sum() > 0
    )


def _facets(shell: DrawnShell, splits: int) -> tuple[Reals, Reals]:
    """The corners, as the viewer sees them, and the colour of each facet in sight."""
    parts = _small_triangles(splits if shell.surface.order == 2 else 1)
    nodes = shell.surface.nodes @ VIEW
    corners = (shape_functions(parts.reshape(-1, 2)) @ nodes).reshape(-1, 3, 3)
    tangents = (shape_gradients(parts.mean(axis=1)).reshape(-1, 6) @ (nodes - nodes[:, :1])).reshape(-1, 2, 3)
    # The view's axes are left-handed, which turns a cross product round.
    normals = np.cross(tangents[:, 0], tangents[:, 1]) * (1 if shell.cut_open else -1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    if not _encloses(shell.surface):
        normals *= np.where(normals[:, 2:] < 0, -1, 1)
    seen = normals[:, 2] > -0.1
    if shell.covered is not None:
        seen &= ~np.repeat(shell.covered, len(parts))
    if not isinstance(shell.colour, str):
        return corners[seen], np.repeat(shell.colour, len(parts), axis=0)[seen]
    lit = (normals[seen] @ _LAMP).clip(0)[:, None]
    base = np.array(list(bytes.fromhex(shell.colour[1:])))
    colours = base * (0.8 + 0.2 * lit) if shell.cut_open else base * (0.5 + 0.52 * lit) + 28 * lit**14
    return corners[seen], colours.clip(0, 255)


def _paint_bodies(image: Image.Image, shells: list[DrawnShell], corner: Reals, zoom: float) -> None:
    if not shells:
        return
    splits = int(np.clip(0.75 + math.sqrt(2 * _FACETS / sum(len(shell.surface) for shell in shells)), 1, 12))
    corners, colours = map(np.concatenate, zip(*(_facets(shell, splits) for shell in shells), strict=True))
    order = np.argsort(corners[:, :, 2].sum(axis=1))
    outlines = ((corners[order, :, :2] - corner) * zoom * _OVERSAMPLING).reshape(-1, 6)
    polygon = ImageDraw.Draw(image).polygon
    for outline, ink in zip(
        outlines.tolist(), (colours[order].astype(int) @ [1, 2**8, 2**16]).tolist(), strict=True
    ):
        polygon(outline, ink)


def _paint_substrate(image: Image.Image, boxes: list[Box], corner: Reals, zoom: float) -> None:
    for box in reversed(boxes):
        seen = ((box.corners @ VIEW)[:, :2] - corner) * zoom * _OVERSAMPLING
        for face, light in zip(FACES, _FACES_IN_SIGHT, strict=False):
            ink = tuple(min(255, round(part * light)) for part in bytes.fromhex(box.colour[1:]))
            ImageDraw.Draw(image).polygon(seen[face].ravel().tolist(), ink)


def render(
    shells: list[DrawnShell], boxes: list[Box], size: tuple[int, int], corner: Reals, zoom: float
) -> Image.Image:
    """`corner` is the top left in the viewer's coordinates, and `zoom` the pixels in a metre."""
    image = Image.new("RGB", (size[0] * _OVERSAMPLING, size[1] * _OVERSAMPLING), "white")
    _paint_substrate(image, boxes, corner, zoom)
    buried = [bool(boxes) and shell.surface.vertices[:, 2].mean() < 0 for shell in shells]
    if any(buried):
        bare = image.copy()
        _paint_bodies(image, list(compress(shells, buried)), corner, zoom)
        image = Image.blend(image, bare, _VEIL)
    _paint_bodies(
        image, [shell for shell, under in zip(shells, buried, strict=True) if not under], corner, zoom
    )
    return image
