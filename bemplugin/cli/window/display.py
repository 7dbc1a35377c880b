"""Shapes, views and figures in the window. Views are lists, which leave Gmsh's model alone."""

import tempfile
import textwrap
from pathlib import Path

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.cli.window import onelab
from bemplugin.mesh.surface import Surface
from bemplugin.report.binding import pairs_in
from bemplugin.report.formatting import si
from bemplugin.report.load_table import FORCE, POWERS, TORQUE, LoadTable, Quantity
from bemplugin.report.substrate import Box, Layers, boxes
from bemplugin.report.views.layers import CAMERA, Layer, colour_script, gmsh_text, layers, substrate_layers
from bemplugin.report.views.snapshot import snapshots
from bemplugin.results.archive import Archive

STATUS, FIGURES = "00Status", "03Results/"  # digits set the order, and put these above Gmsh's modules

_LISTED_BODIES = 12
_LINE_LETTERS, _LINES = 90, 8
_COLOURS = {"info": (20, 30, 40), "warning": (140, 80, 0), "error": (190, 0, 0)}


class Display:
    def __init__(self) -> None:
        self._tags: list[int] = []
        self._message = -1
        for name, value in CAMERA.items():
            gmsh.option.setNumber(f"General.{name}", value)

    def clear(self) -> None:
        """Views that the user opened stay."""
        for tag in set(self._tags) & set(gmsh.view.getTags()):
            gmsh.view.remove(tag)
        self._tags = []
        onelab.clear(FIGURES)

    def say(self, message: str, level: str) -> None:
        """Over the picture, where there is room for it, and in the tree and the log."""
        if self._message in gmsh.view.getTags():
            gmsh.view.remove(self._message)
        self._message = gmsh.view.add("Message")
        for number, line in enumerate(textwrap.wrap(message, _LINE_LETTERS, max_lines=_LINES)):
            gmsh.view.addListDataString(self._message, [12, 22 + 18 * number], [line], ["Font", "Helvetica"])
        gmsh.view.option.setColor(self._message, "Text2D", *_COLOURS[level])
        onelab.show(STATUS, "Status", message)
        gmsh.logger.write(message)  # an error would stay in the status bar after it is mended

    def _add(self, layer: Layer, corners: Reals) -> None:
        """`corners` is (panels, 3, 3)."""
        corners = corners if layer.triangles is None else layer.triangles
        places = corners if layer.places is None else layer.places[:, None]
        count, nodes, _ = places.shape
        values = np.repeat(layer.steps.transpose(1, 0, 2)[:, :, None], nodes, axis=2)
        rows = np.hstack([places.transpose(0, 2, 1).reshape(count, -1), values.reshape(count, -1)])
        kind = ("S" if values.shape[-1] == 1 else "V") + ("T" if nodes == 3 else "P")
        self._tags.append(tag := gmsh.view.add(layer.name))
        gmsh.view.addListData(tag, kind, count, rows.ravel())
        for name, value in layer.options.items():
            gmsh.view.option.setNumber(tag, name, value)
        if layer.colours:
            _run_script(colour_script(f"View[{gmsh.view.getIndex(tag)}]", layer.colours))

    def show_shapes(self, surfaces: list[tuple[str, Surface]], substrate: Layers, metres: float) -> None:
        corners = np.vstack([np.empty((0, 3, 3)), *(surface.nodes[:, :3] for _, surface in surfaces)])
        under = boxes(substrate, corners.reshape(-1, 3), metres)
        self.clear()
        _frame(corners.reshape(-1, 3) / metres, under)
        options: dict[str, float] = {"ShowElement": 1, "ShowScale": 0}
        mesh = Layer("Mesh", np.zeros((1, len(corners), 1)), options, colours=((169, 198, 221),))
        for layer in [mesh] * bool(surfaces) + substrate_layers(under):
            self._add(layer, corners / metres)

    def show_results(self, archive: Archive, source: int) -> None:
        snapshot = next((snapshot for snapshot in snapshots(archive) if snapshot.source == source), None)
        if snapshot is None:  # there are no bodies, and the substrate is on show already
            return
        self.clear()
        _frame(snapshot.vertices, snapshot.substrate)
        for layer in layers(snapshot):
            self._add(layer, snapshot.vertices[snapshot.triangles])
        loads = LoadTable(archive)
        for body in [
            *loads.strongest(source, _LISTED_BODIES),
            *[len(loads.names) - 1] * (len(loads.bodies) > 1),
        ]:
            _show_figures(loads, source, body)
        for number, pair in enumerate(pairs_in(archive, loads, source)[:_LISTED_BODIES]):
            name, _, force, error, effect = pair.figures(slice(1))
            path = f"{FIGURES}{len(loads.names):04} Binding force/{number:02}"
            onelab.show(path, gmsh_text(name), " ".join(filter(None, [force, error, f"({effect})"])))


def _run_script(text: str) -> None:
    """For what Gmsh's API cannot set: colour tables and the bounding box."""
    with tempfile.TemporaryDirectory(prefix="bemplugin-") as folder:
        Path(folder, "options.geo").write_text(text + "\n")
        gmsh.parser.parse(str(Path(folder, "options.geo")))


def _frame(vertices: Reals, substrate: list[Box]) -> None:
    if not len(points := np.vstack([vertices, *(box.corners for box in substrate)])):
        return
    limits = np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel()
    _run_script(f"BoundingBox {{{', '.join(f'{limit:.9g}' for limit in limits)}}};")


def _figure(loads: LoadTable, quantity: Quantity, where: tuple[int, int, int]) -> str:
    value, error = (
        si(loads.values(quantity.column)[where], quantity.unit),
        float(loads.errors(quantity, where)),
    )
    with_error = f"{value} ± {si(error, quantity.unit, 2)}" if value and error > 0 else value
    return loads.as_zero(quantity, where) or with_error


def _show_figures(loads: LoadTable, source: int, body: int) -> None:
    """A vector whose components are all within their error takes one line."""
    branch = f"{FIGURES}{body:04} {gmsh_text(loads.names[body])}"
    lines: dict[str, str] = {}
    where = 0, source, body
    for name, group in (*((q.label, (q,)) for q in POWERS), ("F", FORCE), ("T", TORQUE)):
        zeros = [loads.as_zero(q, where) for q in group]
        lines |= {name: zeros[0]} if all(zeros) else {q.label: _figure(loads, q, where) for q in group}
    for part in loads.parts(body):
        lines[f"P_abs in {gmsh_text(loads.names[part])}"] = _figure(loads, POWERS[0], (0, source, part))
    for order, (label, text) in enumerate(lines.items()):
        onelab.show(f"{branch}/{order}{label}", label, text or "not defined")
