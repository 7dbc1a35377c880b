"""Stanford PLY, text and binary in either byte order."""

import re
import struct
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import POLYGON, RawMesh, check_indices, item_places, runs
from bemplugin.geometry.readers.stream import Stream, plain, quoted, reals, whole

_ORDERS = {b"ascii": "", b"binary_little_endian": "<", b"binary_big_endian": ">"}
_TYPES = {
    name: code
    for code, names in {
        "b": b"char int8",
        "B": b"uchar uint8",
        "h": b"short int16",
        "H": b"ushort uint16",
        "i": b"int int32",
        "I": b"uint uint32",
        "q": b"int64",
        "Q": b"uint64",
        "f": b"float float32",
        "d": b"double float64",
    }.items()
    for name in names.split()
}


class _Property(NamedTuple):
    name: bytes
    value: str  # a code of `struct`
    length: str  # the code of a list's length; empty for a single value


class _Element(NamedTuple):
    name: bytes
    records: int
    properties: list[_Property]


class _Column(NamedTuple):
    values: Array  # of every record, end to end
    sizes: Integers


def read_ply(content: bytes) -> RawMesh:
    stream = Stream(plain(content))
    elements = _header(stream)
    if not stream.byte_order:  # text is read as a binary file of doubles
        stream = Stream(
            reals(stream.content[stream.position :].rstrip(b"\0\x1a").split(), stream.places()).tobytes()
        )
        stream.byte_order = "="
    while elements and elements[-1].name not in (b"vertex", b"face", b"tristrips"):
        elements.pop()
    tables = {element.name: _table(stream, element) for element in elements}
    axes = [tables.get(b"vertex", {}).get(axis) for axis in (b"x", b"y", b"z")]
    coordinates = [axis.values for axis in axes if axis and (axis.sizes == 1).all()]
    if len(coordinates) < 3:
        raise InputError("there are no vertices with the properties x, y and z")
    mesh = RawMesh(np.column_stack(coordinates).astype(float))
    for name in (b"face", b"tristrips"):
        table = tables.get(name, {})
        if column := table.get(b"vertex_indices", table.get(b"vertex_index")):
            _add_faces(mesh, column, strips=name == b"tristrips")
    return mesh


def _add_faces(mesh: RawMesh, column: _Column, strips: bool) -> None:
    place = item_places(column.sizes, lambda face: f"face {face}")
    indices = whole(column.values, place)
    check_indices(np.where(strips & (indices == -1), 0, indices), len(mesh.points), place)
    if strips:
        indices = np.insert(indices, np.cumsum(column.sizes), -1)
        triangles = runs(indices, np.arange(len(indices) - 2), 3)
        mesh.add(POLYGON, triangles[(triangles >= 0).all(axis=1)])
    else:
        mesh.add_polygons(indices, column.sizes)


def _header(stream: Stream) -> list[_Element]:
    if (first := stream.line()).lower() != b"ply":
        raise InputError(f"not a PLY file: it starts with {quoted(first)}")
    elements: list[_Element] = []
    order = None
    while (line := b" ".join(stream.line().lower().split())) != b"end_header":
        keyword, *words = line.split() or [b""]
        if not line:
            raise stream.error("the file is truncated: the header has no end_header")
        if keyword == b"format" and words:
            order = _ORDERS.get(words[0])
        elif element := re.fullmatch(rb"element (\S+) (\d{1,18})", line):
            elements.append(_Element(element[1], int(element[2]), []))
        elif keyword in (b"property", b"element"):
            fields = re.fullmatch(rb"property (?:list (\S+) )?(\S+) (\S+)", line)
            if not (elements and fields and all(name in _TYPES for name in fields.groups(b"int")[:2])):
                raise stream.error(f"cannot understand {quoted(line)}")
            value, length = (_TYPES[name] if order else "d" for name in (fields[2], fields[1] or b"int"))
            elements[-1].properties.append(_Property(fields[3], value, length if fields[1] else ""))
    if order is None:
        raise stream.error("the header names no known format")
    stream.byte_order = order
    return elements


def _table(stream: Stream, element: _Element) -> dict[bytes, _Column]:
    if not element.records or not element.properties:
        return {}
    if element.records > len(stream.content):
        raise _truncated(element, 0)
    start = stream.position
    lengths = [len(values) for values in _record(stream, element, 0)]
    stream.position, width = start, stream.position - start
    if start + width * element.records <= len(stream.content):
        if table := _uniform_table(stream, element, lengths):
            return table
        stream.position = start
    records = [_record(stream, element, row) for row in range(element.records)]
    return {
        own.name: _Column(
            np.array([value for record in records for value in record[i]], float),
            np.array([len(record[i]) for record in records]),
        )
        for i, own in enumerate(element.properties)
    }


def _uniform_table(stream: Stream, element: _Element, lengths: list[int]) -> dict[bytes, _Column] | None:
    """All the records at once, if their lists are as long as the first's."""
    fields = []
    for i, (own, length) in enumerate(zip(element.properties, lengths, strict=True)):
        fields += [
            (f"length{i}", own.length or "b", (1 if own.length else 0,)),
            (f"values{i}", own.value, (length,)),
        ]
    records = stream.binary(element.records, fields)
    if any((records[f"length{i}"] != length).any() for i, length in enumerate(lengths)):
        return None
    return {
        own.name: _Column(records[f"values{i}"].ravel(), np.broadcast_to(lengths[i], element.records))
        for i, own in enumerate(element.properties)
    }


def _record(stream: Stream, element: _Element, row: int) -> list[tuple[float, ...]]:
    def take(count: float, code: str) -> tuple[float, ...]:
        start, size = stream.position, struct.calcsize("=" + code)
        if not 0 <= count * size <= len(stream.content) - start:
            raise _truncated(element, row)
        stream.position += int(count) * size
        return struct.unpack_from(f"{stream.byte_order}{int(count)}{code}", stream.content, start)

    return [take(take(1, own.length)[0] if own.length else 1, own.value) for own in element.properties]


def _truncated(element: _Element, row: int) -> InputError:
    where = f"{quoted(element.name)} {row:,} of {element.records:,}"
    return InputError(f"the file is truncated, or a count is wrong, at {where}")
