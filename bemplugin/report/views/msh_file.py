"""Views in Gmsh's binary format 2.2, which is data, with their options in a script that holds no names."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.report.views.layers import CAMERA, Layer, colour_script, gmsh_text, layers
from bemplugin.report.views.snapshot import Snapshot

_TRIANGLE, _POINT = 2, 15


def _section(name: str, head: str, data: bytes | None = None) -> bytes:
    return f"${name}\n{head}\n".encode() + (b"" if data is None else data + b"\n") + f"$End{name}\n".encode()


def _integers(values: Array | list[int]) -> bytes:
    return np.asarray(values, "<i4").tobytes()


def _numbered(first: int, values: Reals) -> bytes:
    rows = np.empty(len(values), [("number", "<i4"), ("values", "<f8", values.shape[1:])])
    rows["number"], rows["values"] = first + np.arange(len(values)), values
    return rows.tobytes()


def _elements(kind: int, first: int, groups: Array, nodes: Array) -> bytes:
    rows = np.column_stack([first + np.arange(len(nodes)), groups, groups, nodes])
    return _integers([kind, len(nodes), 2]) + _integers(rows) if len(nodes) else b""


def _mesh(snapshot: Snapshot, places: Reals, scenery: Reals) -> Iterator[bytes]:
    """The panels, with a physical surface for each body or part, a point for each arrow, and the scenery."""
    names = [f'2 {tag} "{gmsh_text(name)}"' for tag, name in enumerate(snapshot.bodies + snapshot.parts, 1)]
    nodes, panels = np.vstack([snapshot.vertices, places, *scenery]), len(snapshot.triangles)
    arrows = np.arange(1, len(places) + 1)
    elements = _elements(_TRIANGLE, 1, snapshot.groups + 1, snapshot.triangles + 1)
    elements += _elements(_POINT, panels + 1, arrows, len(snapshot.vertices) + arrows)
    corners = len(snapshot.vertices) + len(places) + 1 + np.arange(3 * len(scenery)).reshape(-1, 3)
    group = len(names) + 1
    names += [f'2 {group} "substrate"'] * bool(len(scenery))
    elements += _elements(_TRIANGLE, panels + len(places) + 1, np.full(len(scenery), group), corners)
    yield _section("MeshFormat", "2.2 1 8", _integers([1]))
    yield _section("PhysicalNames", "\n".join([str(len(names)), *names]))
    yield _section("Nodes", str(len(nodes)), _numbered(1, nodes))
    yield _section("Elements", str(panels + len(places) + len(scenery)), elements)


def _data(shown: list[Layer], panels: int) -> Iterator[bytes]:
    next_element = panels + 1
    for layer in shown:
        on_panels = layer.places is None and layer.triangles is None
        first = 1 if on_panels else next_element
        next_element += 0 if on_panels else layer.steps.shape[1]
        for step, values in enumerate(layer.steps):
            head = f'1\n"{layer.name}"\n1\n{step}\n3\n{step}\n{values.shape[1]}\n{len(values)}'
            yield _section("ElementData", head, _numbered(first, values))


def _options(shown: list[Layer]) -> Iterator[str]:
    yield "Mesh.SurfaceEdges = 0; Mesh.SurfaceFaces = 0; Geometry.Points = 0;"
    yield from (f"General.{name} = {value};" for name, value in CAMERA.items())
    for back, layer in enumerate(shown, -len(shown)):
        view = f"View[PostProcessing.NbViews - {-back}]"
        yield from (f"{view}.{name} = {value:g};" for name, value in layer.options.items())
        if layer.colours:
            yield colour_script(view, layer.colours)


def write_msh(snapshot: Snapshot, path: Path) -> None:
    shown = layers(snapshot)
    places = np.vstack([np.empty((0, 3)), *(layer.places for layer in shown if layer.places is not None)])
    scenery = np.vstack(
        [np.empty((0, 3, 3)), *(layer.triangles for layer in shown if layer.triangles is not None)]
    )
    with path.open("wb") as file:
        file.writelines([*_mesh(snapshot, places, scenery), *_data(shown, len(snapshot.triangles))])
    Path(f"{path}.opt").write_text("\n".join(_options(shown)) + "\n", "ascii")
