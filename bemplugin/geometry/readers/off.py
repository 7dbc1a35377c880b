"""Geomview's OFF, with or without colours, normals and texture coordinates."""

import re

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh, check_indices, item_places
from bemplugin.geometry.readers.stream import integers, plain, quoted, reals


def read_off(content: bytes) -> RawMesh:
    text = re.sub(rb"#[^\r\n]*", b"", plain(content))
    # The keyword is optional, and the counts may follow it without a space.
    keyword = re.match(rb"(?i)\s*(?:ST)?[CN]{0,2}OFF(?!\s*BINARY)|(?=\s*\d)", text)
    if not keyword:
        raise InputError(
            f"not a three-dimensional text OFF file: it starts with {quoted(text.lstrip()[:12])}"
        )
    numbered = enumerate(text[keyword.end() :].splitlines(), 1 + keyword[0].count(b"\n"))
    rows = [(f"line {number}", words) for number, line in numbered if (words := line.split())]
    if not rows or len(rows[0][1]) < 2:
        raise InputError("expected the numbers of vertices and faces after OFF")
    vertex_count, face_count = integers(rows[0][1][:2], lambda _: rows[0][0]).tolist()
    if min(vertex_count, face_count) < 0 or 1 + vertex_count + face_count > len(rows):
        raise InputError(
            f"{rows[-1][0]}: the file is truncated, or its counts of {vertex_count:,} vertices "
            f"and {face_count:,} faces are wrong"
        )
    vertices, faces = rows[1 : 1 + vertex_count], rows[1 + vertex_count :][:face_count]
    for place, words in vertices:
        if len(words) < 3:
            raise InputError(f"{place}: a vertex needs three coordinates")
    coordinates = [word for _, words in vertices for word in words[:3]]
    mesh = RawMesh(reals(coordinates, lambda word: vertices[word // 3][0]).reshape(-1, 3))
    sizes = integers([words[0] for _, words in faces], lambda face: faces[face][0])
    corners: list[bytes] = []
    for (place, words), size in zip(faces, sizes.tolist(), strict=True):
        if not 0 <= size < len(words):
            raise InputError(f"{place}: a face of {size} corners lists {len(words) - 1}")
        corners += words[1 : 1 + size]
    places = item_places(sizes, lambda face: faces[face][0])
    mesh.add_polygons(check_indices(integers(corners, places), vertex_count, places), sizes)
    return mesh
