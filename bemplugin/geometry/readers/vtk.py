"""Legacy VTK: unstructured grids and polygonal data, text and binary, up to version 5.1."""

import re

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh
from bemplugin.geometry.readers.regions import TAG_ARRAYS, note_unread, tag_parts
from bemplugin.geometry.readers.stream import Stream, decoded, plain, quoted, record_starts
from bemplugin.geometry.readers.vtk_cells import (
    LINE_TYPE,
    NO_CELLS,
    POLYGON_TYPE,
    STRIP_TYPE,
    add_cells,
)
from bemplugin.geometry.readers.vtk_xml import read_vtk_xml

_TYPES = {
    b"float": "f4",
    b"double": "f8",
    b"vtkidtype": "i4",
    b"signed_char": "i1",
    b"char": "i1",
    b"short": "i2",
    b"int": "i4",
    b"long": "i8",
    **{b"vtktypeint%d" % (8 * size): f"i{size}" for size in (1, 2, 4, 8)},
    **{b"vtktypeuint%d" % (8 * size): f"u{size}" for size in (1, 2, 4, 8)},
}
_LISTS = {
    b"cells": 0,
    b"vertices": LINE_TYPE,
    b"lines": LINE_TYPE,
    b"polygons": POLYGON_TYPE,
    b"triangle_strips": STRIP_TYPE,
}
_COUNT, _REST = rb"\s+(\d{1,18})", rb"[ \t\r]*\n?"


def read_vtk(content: bytes) -> RawMesh:
    stream = Stream(plain(content))
    if stream.content.lstrip().startswith(b"<"):
        return read_vtk_xml(content)
    first = stream.line()
    header = stream.find(rb"\b(ASCII|BINARY)\s+DATASET\s+(\w+)")
    if b"vtk" not in first.lower() or not header:
        raise InputError(f"not a VTK data set: it starts with {quoted(first)}")
    if header[2].upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise stream.error(f"the data set {quoted(header[2])} is not supported; extract its surface first")
    stream.byte_order = ">" if header[1].upper() == b"BINARY" else ""
    mesh = RawMesh()
    flat = starts = sizes = types = NO_CELLS
    # Searching for keywords passes over metadata, which may come anywhere.
    keywords = rb"(?<![A-Z_])(FIELD[ \t]+\S+|POINTS|CELL_TYPES|CELL_DATA|POINT_DATA|%s)%s(?:[ \t]+(\w+))?" % (
        b"|".join(_LISTS),
        _COUNT,
    )
    while section := stream.find(keywords + _REST):
        keyword, count, detail = section[1].lower().split()[0], int(section[2]), section[3] or b""
        if keyword in (b"cell_data", b"point_data"):
            break
        if keyword == b"field":
            _skip_field(stream, count)
        elif keyword == b"points":
            mesh.points = stream.reals(3 * count, _dtype(stream, detail)).reshape(-1, 3)
        elif keyword == b"cell_types":
            stream.position = section.start(3) if detail else stream.position
            types = stream.integers(count)
        else:
            nodes, own_starts, own_sizes = _cell_list(stream, count, detail)
            starts, sizes = np.append(starts, own_starts + len(flat)), np.append(sizes, own_sizes)
            flat = np.append(flat, nodes)
            if keyword != b"cells":
                types = np.append(types, np.full(len(own_sizes), _LISTS[keyword]))
    stream.position = section.start() if section else len(stream.content)
    has_arrays = stream.find(rb"CELL_DATA" + _COUNT)
    arrays = stream.content[stream.position :].partition(b"POINT_DATA")[0] if has_arrays else b""
    parts = tag_parts(mesh, *_tags(arrays, stream.byte_order, len(sizes)), len(sizes))
    by_gmsh = b"Created by Gmsh" in stream.content[: header.start()]
    add_cells(mesh, np.arange(len(mesh.points)), flat, starts, sizes, types, parts, by_gmsh)
    if len(mesh.parts) == 1:
        integer_array = rb"(?i)\n(?:SCALARS +(\S+)|(\S+) +1 +\d+) +\w*(?:int|long|short|char|idtype)"
        note_unread(mesh, (decoded(b"".join(name)) for name in re.findall(integer_array, b"\n" + arrays)))
    return mesh


def _skip_field(stream: Stream, arrays: int) -> None:
    """Field data may have any name, a keyword's too. Strings are left to the search."""
    for _ in range(arrays):
        if not (header := stream.find(rb"(?m)^[ \t]*\S+%s%s[ \t]+([a-z]\w*)%s" % (_COUNT, _COUNT, _REST))):
            raise stream.error("the file is truncated within its field data")
        count, kind = int(header[1]) * int(header[2]), header[3].lower()
        if kind.removeprefix(b"unsigned_") in _TYPES:
            stream.reals(count, _dtype(stream, kind))


def _dtype(stream: Stream, name: bytes) -> str:
    signed = name.lower().removeprefix(b"unsigned_")
    if signed not in _TYPES:
        raise stream.error(f"the data type {quoted(name)} is not known")
    return _TYPES[signed] if signed == name.lower() else _TYPES[signed].replace("i", "u")


def _cell_list(stream: Stream, count: int, length: bytes) -> tuple[Integers, Integers, Integers]:
    """The nodes, and where each cell starts among them and how many it has."""
    if not re.fullmatch(rb"\d{1,18}", length):
        raise stream.error(f"expected the length of the list of cells, found {quoted(length)}")
    if not stream.content[stream.position : stream.position + 20].lstrip().upper().startswith(b"OFFSETS"):
        place, flat = stream.place(), stream.integers(int(length))
        starts = record_starts(flat.tolist(), count, place)
        return flat, starts, flat[starts - 1]
    offsets = _named_integers(stream, b"OFFSETS", count)
    return _named_integers(stream, b"CONNECTIVITY", int(length)), offsets[:-1], np.diff(offsets)


def _named_integers(stream: Stream, name: bytes, count: int) -> Integers:
    if not (header := stream.find(name + rb"[ \t]+(\w+)" + _REST)):
        raise stream.error(f"the file is truncated: {decoded(name)} is missing")
    return stream.integers(count, _dtype(stream, header[1]))


def _tags(content: bytes, byte_order: str, count: int) -> tuple[str | None, Reals | None]:
    """The name and values of the cell array that marks regions."""
    arrays, lower = Stream(content), content.lower()
    arrays.byte_order = byte_order
    for name in (name.encode() for name in TAG_ARRAYS if name.encode() in lower):
        scalars = rb"SCALARS\s+%s\s+(\w+)(?:\s+1)?\s+LOOKUP_TABLE\s+\S+" % name
        if header := arrays.find(rb"(?:%s|\n%s\s+1\s+%d\s+(\w+))%s" % (scalars, name, count, _REST)):
            try:
                return name.decode(), arrays.reals(count, _dtype(arrays, header[1] or header[2]))
            except InputError as error:
                raise InputError(f"in CELL_DATA, {error}") from None
    return None, None
