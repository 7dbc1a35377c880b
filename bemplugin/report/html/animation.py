"""The bodies in motion, from above and from the side, as an animated GIF: the page runs no scripts."""

import base64
import io
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.surface import Surface
from bemplugin.report.axes import round_step
from bemplugin.report.colours import INK, LINES
from bemplugin.report.formatting import length, si
from bemplugin.results.trajectories import Glimpse

MOST_FRAMES = 150
_SIDE, _MARGIN = 360, 24  # pixels
_FACETS = 400  # a curved body is cut to about so many
_MOST_FACETS = 400_000  # in all frames together: about a second
_TRAIL, _MILLISECONDS = 25, 70
_SHADES = 12
_PAPER, _TEXT, _GROUND, _FIRST_SHADE = range(4)  # places in the palette
_GREY = len(LINES)  # the colour of a body that stays where it is
# The rows are the picture's right, its up, and the way to the eye.
_VIEWS = {"x-y, from above": np.eye(3), "x-z, from the side": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])}


class _Facets(NamedTuple):
    corners: Reals  # (facets, 3, 3)
    colours: Integers
    dark: Integers  # a stripe, so that a sphere is seen to spin


def _palette() -> list[int]:
    plain = [ImageColor.getrgb(colour) for colour in ("#ffffff", INK, "#dde3ea")]
    hues = np.array([ImageColor.getrgb(colour) for colour in (*LINES, "#9aa4af")])[:, None]
    light = np.linspace(0.45, 1.3, _SHADES)[:, None]
    shades = np.where(light < 1, hues * light, hues + (255 - hues) * (light - 1))
    return np.vstack([plain, shades.reshape(-1, 3)]).round().astype(int).ravel().tolist()


def _facets(surface: Surface, colour: int) -> _Facets:
    cuts = max(1, round((_FACETS / len(surface)) ** 0.5)) if surface.order > 1 else 1
    corners = surface.subdivided(cuts, order=1).nodes[:, :3]
    centre, radius = surface.ball
    stripe = (abs(corners.mean(axis=1) - centre)[:, 0] < 0.17 * radius) & (colour != _GREY)
    return _Facets(corners, np.full(len(corners), colour), 7 * stripe)


def _draw_facets(pen: ImageDraw.ImageDraw, pixels: Reals, facets: _Facets) -> None:
    """`pixels` has the corners' columns, rows and nearness."""
    normals = np.cross(pixels[:, 1] - pixels[:, 0], pixels[:, 2] - pixels[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    lit = (normals * np.sign(normals[:, 2:])) @ [-0.35, -0.45, 0.82]
    shades = np.clip((lit * _SHADES).astype(int) - facets.dark, 0, _SHADES - 1)
    order = np.argsort(pixels[..., 2].sum(axis=1))
    fills = _FIRST_SHADE + _SHADES * facets.colours + shades
    for outline, fill in zip(
        pixels[order, :, :2].reshape(-1, 6).tolist(), fills[order].tolist(), strict=True
    ):
        pen.polygon(outline, fill)


def animation(path: Glimpse, surfaces: dict[str, Surface], over_substrate: bool) -> str:
    """A data address. `surfaces` are where the bodies are at time 0, whether or not they move."""
    moving = {name: path.bodies.index(name) for name in surfaces if name in path.bodies}
    parts = [
        _facets(surface, moving[name] % len(LINES) if name in moving else _GREY)
        for name, surface in surfaces.items()
    ]
    facets = _Facets(*map(np.concatenate, zip(*parts, strict=True)))
    count = min(len(path.times), MOST_FRAMES, max(12, _MOST_FACETS // (2 * len(facets.corners))))
    shown = np.linspace(0, len(path.times) - 1, count).round().astype(int)
    turns = Rotation.from_quat(path.quaternions[shown].reshape(-1, 4), scalar_first=True).as_matrix()
    turns, positions = turns.reshape(count, -1, 3, 3), path.positions[shown]

    def corners_at(frame: int) -> Reals:
        return np.concatenate([
            (part.corners - positions[0, n]) @ turns[0, n] @ turns[frame, n].T + positions[frame, n]
            if (n := moving.get(name)) is not None else part.corners
            for name, part in zip(surfaces, parts, strict=True)
        ])  # fmt: skip

    followed = facets.colours != _GREY
    extents = np.array(
        [[(at := corners_at(n)[followed]).min(axis=(0, 1)), at.max(axis=(0, 1))] for n in range(count)]
    )
    low, high = extents[:, 0].min(axis=0), extents[:, 1].max(axis=0)
    middle, scale = (low + high) / 2, (_SIDE - 2 * _MARGIN) / (high - low).max()
    bar, pictures = round_step(40 / scale), []
    for frame in range(count):
        picture, corners = Image.new("P", (2 * _SIDE, _SIDE), _PAPER), corners_at(frame)
        picture.putpalette(_palette())
        for column, (title, view) in enumerate(_VIEWS.items()):
            panel = Image.new("P", (_SIDE, _SIDE), _PAPER)
            pen, to_pixels = ImageDraw.Draw(panel), scale * view.T * [1, -1, 1]
            if over_substrate and column and (ground := _SIDE / 2 + scale * middle[2]) < _SIDE:
                pen.rectangle([0, ground, _SIDE, _SIDE], _GROUND)
            trails = (positions[max(0, frame - _TRAIL) : frame + 1] - middle) @ to_pixels + _SIDE / 2
            for n in moving.values():
                pen.line(trails[:, n, :2].ravel().tolist(), _FIRST_SHADE + _SHADES * (n % len(LINES) + 1) - 1)
            _draw_facets(pen, (corners - middle) @ to_pixels + _SIDE / 2, facets)
            pen.text((8, 4), title, _TEXT, font_size=13)
            picture.paste(panel, (column * _SIDE, 0))
        pen = ImageDraw.Draw(picture)
        pen.line([_SIDE, 0, _SIDE, _SIDE], _GROUND)
        pen.line([8, _SIDE - 10, 8 + bar * scale, _SIDE - 10], _TEXT, 2)
        # The built-in font has no µ.
        pen.text((14 + bar * scale, _SIDE - 19), length(bar).replace("µ", "u"), _TEXT, font_size=13)
        time = si(path.times[shown[frame]], "s", 3).replace("µ", "u")
        pen.text((_SIDE - 8, _SIDE - 19), time, _TEXT, anchor="ra", font_size=13)
        pictures.append(picture)
    file = io.BytesIO()
    pictures[0].save(file, "gif", save_all=True, append_images=pictures[1:], duration=_MILLISECONDS, loop=0)
    return f"data:image/gif;base64,{base64.b64encode(file.getvalue()).decode()}"
