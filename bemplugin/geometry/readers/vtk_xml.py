"""VTK's XML files: .vtu and .vtp, with inline or appended data, plain or compressed."""

import base64
import binascii
import lzma
import re
import zlib
from bisect import bisect_right
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh
from bemplugin.geometry.readers.regions import note_unread, tag_array, tag_parts
from bemplugin.geometry.readers.stream import Stream, integers, plain, reals, whole
from bemplugin.geometry.readers.vtk_cells import (
    LINE_TYPE,
    NO_CELLS,
    POLYGON_TYPE,
    STRIP_TYPE,
    add_cells,
)
from bemplugin.limits import MAX_GEOMETRY_BYTES

_LISTS = {"Cells": None, "Verts": LINE_TYPE, "Lines": LINE_TYPE, "Polys": POLYGON_TYPE, "Strips": STRIP_TYPE}
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read_vtk_xml(content: bytes) -> RawMesh:
    file, mesh = _XmlFile(plain(content)), RawMesh()
    pieces = [*file.root.iterfind("UnstructuredGrid/Piece"), *file.root.iterfind("PolyData/Piece")]
    if not pieces:
        raise InputError(
            f"expected an UnstructuredGrid or PolyData, found {file.root.get('type', file.root.tag)!r}"
        )
    for piece in pieces:
        if piece.get("NumberOfPoints", "").strip() != "0":
            _add_piece(mesh, file, piece)
    return mesh


def _add_piece(mesh: RawMesh, file: "_XmlFile", piece: Element) -> None:
    coordinates = file.array(piece, "Points/DataArray")
    if len(coordinates) % 3:
        raise InputError(f"the points have {len(coordinates):,} coordinates, which is not three each")
    rows = mesh.add_points(coordinates.reshape(-1, 3))
    flat = starts = sizes = types = NO_CELLS
    for name, cell_type in _LISTS.items():
        if piece.find(name) is None or piece.get(f"NumberOf{name}", "0").strip() == "0":
            continue
        offsets = np.append(0, file.indices(piece, name, "offsets"))
        starts, sizes = np.append(starts, len(flat) + offsets[:-1]), np.append(sizes, np.diff(offsets))
        flat = np.append(flat, file.indices(piece, name, "connectivity"))
        own = np.full(len(offsets) - 1, cell_type) if cell_type else file.indices(piece, name, "types")
        types = np.append(types, own)
    label = tag_array(
        array.get("Name", "") for array in piece.iterfind("CellData/DataArray[@type!='String']")
    )
    tags = file.array(piece, f"CellData/DataArray[@Name='{label}']") if label else None
    add_cells(mesh, rows, flat, starts, sizes, types, tag_parts(mesh, label, tags, len(sizes)))
    arrays = piece.iterfind("CellData/DataArray")
    note_unread(mesh, (array.get("Name", "") for array in arrays if "Int" in array.get("type", "")))


class _XmlFile:
    def __init__(self, content: bytes) -> None:
        self.appended, self.raw, self.allowance = b"", False, MAX_GEOMETRY_BYTES
        # Raw appended data is not XML, so it is cut off first.
        if appended := re.search(rb"<AppendedData([^<>]*)>\s*_", content):
            self.appended, self.raw = content[appended.end() :], b"raw" in appended[1]
            content = content[: appended.start()] + b"</VTKFile>"
        if b"<!ENTITY" in content:
            raise InputError("XML entities have no place in a VTK file")
        try:
            self.root = ElementTree.fromstring(content.decode(errors="replace").lstrip())
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"the file is truncated, or is not VTK's XML: {error}") from None
        self.byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.size = "u8" if self.root.get("header_type", "").endswith("64") else "u4"
        self.offsets = sorted(_offset(array) for array in self.root.iterfind(".//*[@offset]"))

    def indices(self, piece: Element, cells: str, name: str) -> Integers:
        return whole(self.array(piece, f"{cells}/DataArray[@Name='{name}']"), lambda i: f"{name}, value {i}")

    def array(self, piece: Element, path: str) -> Array:
        if (array := piece.find(path)) is None:
            raise InputError(f"{path} is missing")
        text = "".join([array.text or "", *(child.tail or "" for child in array)]).encode()
        if array.get("format", "ascii") == "ascii":
            return reals(text.split(), lambda i: f"{path}, value {i}")
        try:
            dtype = _dtype(array.get("type", "")).newbyteorder(self.byte_order)  # type: ignore[arg-type]
            data = self._unpacked(
                self._appended(array) if array.get("format") == "appended" else _from_base64(text)
            )
        except (InputError, binascii.Error, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path} cannot be decoded: {error}") from None
        return np.frombuffer(data, dtype, len(data) // dtype.itemsize)

    def _appended(self, array: Element) -> bytes:
        start = _offset(array)
        following = bisect_right(self.offsets, start)
        data = self.appended[start : self.offsets[following] if following < len(self.offsets) else None]
        return data if self.raw else _from_base64(data.partition(b"<")[0])

    def _unpacked(self, data: bytes) -> bytes:
        stream, compressor = Stream(data), self.root.get("compressor")
        stream.byte_order = self.byte_order
        if not compressor:
            return stream.binary(self._allowed(stream.count(self.size)), "u1").tobytes()
        if compressor not in _DECOMPRESSORS:
            raise InputError(f"{compressor!r} is not supported; save with zlib, LZMA or no compression")
        blocks, full, last = stream.integers(3, self.size).tolist()
        unpacked = []
        for i, length in enumerate(stream.integers(blocks, self.size).tolist(), 1):
            size = self._allowed(last if last and i == blocks else full)
            unpacked.append(_DECOMPRESSORS[compressor]().decompress(stream.binary(length, "u1"), size + 1))
            if len(unpacked[-1]) != size:
                raise InputError(f"block {i} does not have the stated {size:,} bytes")
        return b"".join(unpacked)

    def _allowed(self, size: int) -> int:
        self.allowance -= size
        if self.allowance < 0:
            raise InputError(f"the data unpacks past the limit of {MAX_GEOMETRY_BYTES:,} bytes")
        return size


def _offset(array: Element) -> int:
    return int(integers([array.get("offset", "").encode()], lambda _: "the offset of an array")[0])


def _dtype(name: str) -> np.dtype:
    if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
        raise InputError(f"the data type {name!r} is not known")
    return np.dtype(name.lower())


def _from_base64(text: bytes) -> bytes:
    """An array's header and its data may be encoded apart, each with its own padding."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))
