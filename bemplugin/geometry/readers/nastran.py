"""Nastran bulk data in small, large and free fields."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import CORNERS, Kind, NodeNumbers, Part, RawMesh
from bemplugin.geometry.readers.stream import integers, plain, quoted, reals
from bemplugin.geometry.readers.vtk_cells import PYRAMID, QUAD, TETRAHEDRON, TRIANGLE
from bemplugin.limits import MAX_NESTING
from bemplugin.mesh.topology import groups

_ELEMENTS = {  # the kind, and the most nodes that the card can have
    **dict.fromkeys([b"CTRIA3", b"CTRIAR"], (TRIANGLE, 3)),
    **dict.fromkeys([b"CQUAD4", b"CQUADR", b"CSHEAR"], (QUAD, 4)),
    **dict.fromkeys([b"CPYRAM", b"CPYRA", b"CPYRAMID"], (PYRAMID, 13)),
    **dict.fromkeys([b"CQUAD", b"CQUAD9"], (QUAD, 9)),
    b"CTRIA6": (TRIANGLE, 6),
    b"CQUAD8": (QUAD, 8),
    b"CTETRA": (TETRAHEDRON, 10),
    b"CPENTA": (Kind("wedge", "01 12 20 03 14 25 34 45 53"), 15),
    b"CHEXA": (Kind("hexahedron", "01 12 23 30 04 15 26 37 45 56 67 74"), 20),
}
_LINES = (b"CBAR", b"CBEAM", b"CROD", b"CONROD", b"CTUBE", b"PLOTEL")
_BARE_EXPONENT = re.compile(rb"(?<=[\d.])(?=[+-])")  # 1.5-3 is 0.0015


class _Card(NamedTuple):
    line: int
    name: bytes
    fields: list[bytes]


def read_nastran(content: bytes) -> RawMesh:
    cards: dict[bytes, list[_Card]] = {}
    for card in _cards(plain(content).upper()):
        cards.setdefault(card.name, []).append(card)
    if b"GRID" not in cards:
        raise InputError("not a Nastran mesh: there is no GRID card")
    mesh = RawMesh(_grid_points(cards), strays=sum(len(cards.get(name, ())) for name in _LINES), merges=True)
    numbers = NodeNumbers(_integers(cards[b"GRID"], 0, 1)[:, 0], mesh.points)
    materials = {  # the first two fields of each of these cards are the property and its material
        number: material
        for name in (b"PSOLID", b"PLSOLID", b"PSHELL", b"PSHEAR")
        for number, material in _integers(cards.get(name, []), 0, 2).tolist()
    }

    def part_of(tag: int) -> Part:
        stated = tag in materials
        return Part(tags=(tag,), materials=(materials[tag] if stated else f"property {tag}",), stated=stated)

    for name in (name for name in cards if name in _ELEMENTS):
        kind, width = _ELEMENTS[name]
        table = _integers(cards[name], 0, 2 + width)
        nodes = table[:, 2:]
        absent = (nodes == 0) & (np.arange(width) >= CORNERS[kind.shape])
        rows = numbers.rows(np.where(absent, nodes[:, :1], nodes), table[:, 0])
        mesh.add(kind, np.where(absent, -1, rows), mesh.parts_of(table[:, 1], part_of))
    return mesh


def _cards(text: bytes) -> Iterator[_Card]:
    bulk = re.search(rb"(?m)^[ \t]*BEGIN[ \t]+BULK", text)
    start, card = bulk.start() if bulk else 0, None
    for number, line in enumerate(text[start:].splitlines(), 1 + text.count(b"\n", 0, start)):
        line = line.partition(b"$")[0].rstrip()
        if line.lstrip().startswith(b"ENDDATA"):
            break
        if line.lstrip().startswith(b"INCLUDE"):
            raise InputError(f"line {number}: INCLUDE is not followed; give the file that holds the mesh")
        if not line:
            continue
        name, fields = _fields(line)
        if name[:1] not in (b"", b"+", b"*"):
            yield from [card] if card else []
            card = _Card(number, name.rstrip(b"*_ "), fields)  # meshio writes CTETRA_ for ten nodes
        elif card:
            card.fields.extend(fields)
    yield from [card] if card else []


def _fields(line: bytes) -> tuple[bytes, list[bytes]]:
    """A line's first field and its data fields, without the continuation mark."""
    if b"," in line[:72]:
        name, *fields = (field.strip() for field in line.split(b","))
        count = 4 if b"*" in name else 8
        if re.fullmatch(rb"[+*][^.]*", fields[-1]) or (len(fields) == count + 1 and not fields[-1].isdigit()):
            fields.pop()
        return name, fields + [b""] * (count - len(fields))
    line = line.expandtabs(8)
    width = 16 if b"*" in line[:8] else 8
    return line[:8].strip(), [line[start : start + width].strip() for start in range(8, 72, width)]


def _words(cards: list[_Card], start: int, stop: int) -> list[bytes]:
    blanks = [b""] * stop
    return [field or b"0" for card in cards for field in (card.fields + blanks)[start:stop]]


def _integers(cards: list[_Card], start: int, stop: int) -> Integers:
    width = stop - start
    return integers(_words(cards, start, stop), lambda i: f"line {cards[i // width].line}").reshape(-1, width)


def _triples(cards: list[_Card], start: int, count: int = 1) -> Reals:
    words = [_BARE_EXPONENT.sub(b"E", word) for word in _words(cards, start, start + 3 * count)]
    return reals(words, lambda i: f"line {cards[i // (3 * count)].line}").reshape(-1, 3)


def _grid_points(cards: dict[bytes, list[_Card]]) -> Reals:
    grids = cards[b"GRID"]
    points, systems = _triples(grids, 2), _integers(grids, 1, 2)[:, 0]
    if b"GRDSET" in cards:
        systems[[not grid.fields[1] for grid in grids]] = _integers(cards[b"GRDSET"], 1, 2)[0, 0]
    definitions = {
        int(_integers([card], 0, 1)[0, 0]): card
        for name in (b"CORD2R", b"CORD2C", b"CORD2S")
        for card in cards.get(name, ())
    }
    for rows in groups(systems):
        points[rows] = _to_basic(points[rows], int(systems[rows[0]]), definitions, grids[rows[0]])
    return points


def _to_basic(points: Reals, system: int, definitions: dict[int, _Card], user: _Card) -> Reals:
    """Each system is given by three points in another one: its origin, one on z, and one in the xz plane."""
    points = _cartesian(points, definitions.get(system))
    for _ in range(MAX_NESTING):
        if system == 0:
            return points
        if system not in definitions:
            raise InputError(
                f"line {user.line}: {quoted(user.name)} uses coordinate system {system}, "
                "which no CORD2R, CORD2C or CORD2S card defines"
            )
        user = definitions[system]
        system = int(_integers([user], 1, 2)[0, 0])
        origin, on_z, in_xz = _cartesian(_triples([user], 2, 3), definitions.get(system))
        z, y = on_z - origin, np.cross(on_z - origin, in_xz - origin)
        if not np.linalg.norm(y) > 0:
            raise InputError(f"line {user.line}: the three points of the coordinate system lie on a line")
        axes = np.array([np.cross(y, z), y, z])
        points = origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    raise InputError(f"line {user.line}: coordinate systems refer to each other in a circle")


def _cartesian(points: Reals, system: _Card | None) -> Reals:
    r, (theta, phi) = points[:, 0], np.radians(points[:, 1:]).T
    if system and system.name == b"CORD2C":
        return np.column_stack([r * np.cos(theta), r * np.sin(theta), points[:, 2]])
    if system and system.name == b"CORD2S":
        return (r * [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]).T
    return points
