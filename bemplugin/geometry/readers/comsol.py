"""COMSOL's text export, .mphtxt: its meshes, and the named selections of their domains and boundaries."""

import re
from bisect import bisect_left
from itertools import product

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import Kind, Part, RawMesh, check_indices
from bemplugin.geometry.readers.stream import Stream, decoded, plain, quoted

_Selections = dict[tuple[int, int], list[str]]  # names, by dimension and entity


def _hexahedron_middles() -> str:
    points = product(["0", "01", "1"], repeat=3)
    spans = ("".join(str(int("".join(bits), 2)) for bits in product(*point)) for point in points)
    return " ".join(span for span in spans if len(span) > 1)


# COMSOL numbers the corners, and then the other nodes, in lattice order: along x first, then y, then z.
_KINDS = {  # the kind, and its number of nodes at first and second order
    b"tri": (Kind("triangle", "01 02 12"), 3, 6),
    b"quad": (Kind("quad", "01 02 0123 13 23", "0132"), 4, 9),
    b"tet": (Kind("tetrahedron", "01 02 12 03 13 23"), 4, 10),
    b"pyr": (Kind("pyramid", "01 02 0123 13 23 04 14 24 34", "01324"), 5, 14),
    b"prism": (Kind("wedge", "01 02 12 03 0134 14 0235 1245 25 34 35 45"), 6, 18),
    b"hex": (Kind("hexahedron", _hexahedron_middles(), "01324576"), 8, 27),
}


def read_comsol(content: bytes) -> RawMesh:
    stream, mesh = _Commented(plain(content)), RawMesh(merges=True)
    selections = _selections(Stream(stream.content))
    while stream.find(rb"0\s+0\s+1\s+4\s+Mesh\s"):
        _add_mesh(stream, mesh, selections)
    if not len(mesh.points):
        raise InputError("there is no COMSOL Mesh object; export the mesh, or export the geometry as STEP")
    return mesh


class _Commented(Stream):
    """The values without their comments, which still serve to pass over fields that vary between versions."""

    def __init__(self, text: bytes) -> None:
        super().__init__(re.sub(rb"#[^\n]*", lambda comment: b" " * len(comment[0]), text))
        self.text = text
        self.landmarks = [
            (match.start(), match[1])
            for match in re.finditer(
                rb"# (?:number of )?(mesh|element types|type name|geometric entity ind|domains)", text
            )
        ]

    def skip_to(self, *comments: bytes) -> bool:
        """Move to the line of the next landmark, if it is one of these and follows a value."""
        following = bisect_left(self.landmarks, (self.position,))
        while following < len(self.landmarks):
            position, comment = self.landmarks[following]
            start = self.text.rfind(b"\n", 0, position) + 1
            if start >= self.position:
                if comment not in comments or not self.content[start:position].strip():
                    break
                self.position = start
                return True
            following += 1
        return False


def _selections(stream: Stream) -> _Selections:
    selections: _Selections = {}
    while stream.find(rb"0\s+0\s+1\s+9\s+Selection\s"):
        stream.integer()
        length, label = stream.count(), stream.line()
        stream.line()  # the tag of the mesh
        dimension = stream.integer()
        for entity in stream.integers(stream.count()).tolist():
            selections.setdefault((dimension, entity), []).append(decoded(label)[:length])
    return selections


def _add_mesh(stream: _Commented, mesh: RawMesh, selections: _Selections) -> None:
    version, dimension = stream.integers(2).tolist()
    if dimension != 3:
        raise stream.error(f"the mesh has {dimension} space dimensions, not 3")
    stream.skip_to(b"mesh")
    count, first = stream.count(), stream.integer()
    rows = mesh.add_points(stream.reals(3 * count).reshape(-1, 3))
    stream.skip_to(b"element types")
    for _ in range(stream.count()):
        stream.skip_to(b"type name")
        name, width = stream.words(2)[1], stream.count()
        kind, *widths = _KINDS.get(name.removesuffix(b"2"), (None,))
        if not (width in widths if kind else name.startswith((b"vtx", b"edg")) and width):
            raise stream.error(f"the element type {quoted(name)} with {width} nodes is not supported")
        count, place = stream.count(), stream.places()
        nodes = check_indices(stream.integers(count * width), len(rows), place, first).reshape(-1, width)
        entities = _entities(stream, version, count)
        if kind is None:
            mesh.strays += count
        else:
            mesh.add(kind, rows[nodes], _parts(mesh, entities, 3 if kind.is_volume else 2, selections))


def _entities(stream: _Commented, version: int, count: int) -> Integers:
    """Before version 4, the entities stand between surface parameters and pairs of adjacent domains."""
    bare = not stream.skip_to(b"geometric entity ind", b"domains") and version < 4
    if bare:
        stream.integer()
        for _ in range(stream.count()):
            stream.line()
    entities = stream.integers(stream.count())
    if bare:
        stream.integers(2 * stream.count())
    return entities if len(entities) == count else np.zeros(count, np.int64)


def _parts(mesh: RawMesh, entities: Integers, dimension: int, selections: _Selections) -> Integers:
    # The file counts boundaries from 0 and domains from 1; COMSOL shows both from 1.
    shown = 1 if dimension == 2 else 0

    def part_of(entity: int) -> Part:
        names = tuple(selections.get((dimension, entity), ()))
        return Part(names, (entity + shown,), materials=(*names, entity))

    return mesh.parts_of(entities, part_of)
