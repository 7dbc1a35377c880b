"""STL, text and binary."""

import re

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import POLYGON, Part, RawMesh
from bemplugin.geometry.readers.stream import Stream, decoded, plain, quoted, reals

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# These run on the text in lower case. A name is matched whole, since it may hold any keyword.
_KEYWORD = re.compile(
    rb"vertex\s+(\S+)\s+(\S+)\s+(\S+)|(endloop|endfacet)|solid((?:(?!facet\s+normal)[^\r\n])*)"
)


def read_stl(content: bytes) -> RawMesh:
    # A binary header may start with "solid" too, so only the size and the bytes themselves tell.
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    if len(content) != _HEADER + count * _FACET.itemsize:
        text = plain(content)
        if b"\0" not in text.rstrip(b"\0")[:1000] and (count or len(content) < _HEADER):
            return _read_text(text)
    return _read_binary(content, count)


def _read_binary(content: bytes, count: int) -> RawMesh:
    room, spare = divmod(max(len(content) - _HEADER, 0), _FACET.itemsize)
    if count > room or len(content) < _HEADER:
        raise InputError(
            f"the file is truncated, or is not STL: its header promises {count:,} triangles, "
            f"but it ends after {room:,}, at byte {len(content):,}"
        )
    # Writers that stream leave the count at zero; others pad the end with zeros.
    if not spare and content[_HEADER + count * _FACET.itemsize :].strip(b"\0"):
        count = room
    mesh = RawMesh(np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3).astype(float))
    mesh.add(POLYGON, np.arange(3 * count).reshape(-1, 3))
    return mesh


def _read_text(text: bytes) -> RawMesh:
    mesh, stream, lower = RawMesh(), Stream(text), text.lower()
    words: list[bytes] = []
    positions, ends, parts, part = [], [0], [], 0
    for match in _KEYWORD.finditer(lower):
        if match.lastindex == 3:
            words += match.group(1, 2, 3)
            positions.append(match.start())
        elif match.lastindex == 5:
            name = decoded(text[match.start(5) : match.end(5)]).strip('"')
            part = mesh.part(Part((name,) if name else ()))
        elif len(positions) > ends[-1]:
            ends.append(len(positions))
            parts.append(part)
    if not positions:
        raise InputError(f"there are no STL facets; the file starts with {quoted(stream.line())}")
    if len(positions) > ends[-1]:
        raise InputError(f"{stream.place(positions[-1])}: the file is truncated within a facet")
    mesh.points = reals(words, lambda word: stream.place(positions[word // 3])).reshape(-1, 3)
    mesh.add_polygons(np.arange(len(positions)), np.diff(ends), np.array(parts))
    return mesh
