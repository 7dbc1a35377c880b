"""A snapshot as Gmsh views, with the options that make a good first sight of it."""

import re
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.substrate import FACES, Box
from bemplugin.report.views.snapshot import MAPS, Snapshot

CAMERA = {"Trackball": 0, "RotationX": 292, "RotationY": 0, "RotationZ": 330} | {
    f"Scale{axis}": 0.8 for axis in "XYZ"
}
"""Options under `General`: z is up, with room for the arrows."""

_MAGMA = 20
_OPACITY = 150  # of 255
_FORCE_COLOUR, _TORQUE_COLOUR = (213, 60, 0), (0, 95, 190)


@dataclass(frozen=True)
class Layer:
    name: str
    steps: Reals  # (steps, places, components): two steps are the real and the imaginary part
    options: dict[str, float]
    places: Reals | None = None  # where arrows start; None for a value on each panel
    colours: tuple[tuple[int, ...], ...] = ()  # red, green, blue and perhaps opacity
    triangles: Reals | None = None  # (triangles, 3, 3), in place of the bodies' panels


def gmsh_text(name: str) -> str:
    """A name without the characters that mean something in a script, a file, or a label in the window."""
    return re.sub(r"[^\w .,+=-]", "_", name)[:60]


def colour_script(view: str, colours: tuple[tuple[int, ...], ...]) -> str:
    """Each is entered twice, since Gmsh needs two at least."""
    entries = (f"{{{', '.join(map(str, colour))}}}" for colour in colours for _ in range(2))
    return f"{view}.ColorTable = {{{', '.join(entries)}}};"


def substrate_layers(boxes: list[Box]) -> list[Layer]:
    """One view for all the layers, or none. Each has its top and its sides, and can be seen through."""
    if not boxes:
        return []
    halves = FACES[:-1, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    numbers = np.repeat([float(box.layer) for box in boxes], len(halves))
    colours = tuple((*bytes.fromhex(box.colour[1:]), _OPACITY) for box in boxes)
    options = {
        "RangeType": 2,
        "CustomMin": numbers[0] - 0.5,
        "CustomMax": numbers[-1] + 0.5,
        "ShowScale": 0,
        "Light": 0,
    }
    triangles = np.vstack([box.corners[halves] for box in boxes])
    return [Layer("Substrate (layer)", numbers[None, :, None], options, colours=colours, triangles=triangles)]


def _map_layer(snapshot: Snapshot, name: str) -> Layer:
    # Gmsh cannot colour NaN; the force density has it inside a lossy medium.
    values = np.nan_to_num(snapshot.maps[name]).reshape(len(snapshot.triangles), -1)
    steps = np.stack([values.real, values.imag]) if np.iscomplexobj(values) else values[None]
    options: dict[str, float] = {"Visible": 0, "ColormapNumber": _MAGMA, "ArrowSizeMax": 30}
    return Layer(f"{name.replace('_', ' ').capitalize()} ({MAPS[name]})", steps, options)


def _arrow_layer(
    snapshot: Snapshot, name: str, vectors: Reals, colour: tuple[int, int, int], size: float
) -> Layer:
    """Each arrow starts where its line leaves the body, which would hide it otherwise."""
    bodies = np.flatnonzero(vectors.any(axis=1) & np.isin(np.arange(len(vectors)), snapshot.owners))
    places, width = snapshot.origins[bodies], 0.0
    for place, body in zip(places, bodies, strict=True):
        direction, vertices = vectors[body] / np.linalg.norm(vectors[body]), snapshot.vertices_of(int(body))
        place += direction * ((vertices - place) @ direction).max()
        width = max(width, np.ptp(vertices, axis=0).max())
    pixels = round(size * np.clip(400 * width / np.ptp(snapshot.vertices, axis=0).max(), 40, 110))
    return Layer(name, vectors[None, bodies], {"ArrowSizeMax": pixels, "ShowScale": 0}, places, (colour,))


def layers(snapshot: Snapshot) -> list[Layer]:
    size = np.linalg.norm(snapshot.maps["electric_current"], axis=1)[None, :, None]
    arrows = [
        _arrow_layer(snapshot, "Force (N)", snapshot.force_arrows, _FORCE_COLOUR, 1),
        # Shorter, or it could hide the force.
        _arrow_layer(snapshot, "Torque (N m)", snapshot.torque_arrows, _TORQUE_COLOUR, 0.6),
    ]
    return [
        Layer("Electric current, magnitude (A/m)", size, {"ColormapNumber": _MAGMA, "SmoothNormals": 1}),
        *(_map_layer(snapshot, name) for name in MAPS),
        *(layer for layer in arrows if layer.steps.size),
        *substrate_layers(snapshot.substrate),
    ]
