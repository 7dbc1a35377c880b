"""Wavefront OBJ: vertices, faces, and the names of objects and groups."""

from collections.abc import Iterator

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import Part, RawMesh, check_indices, item_places
from bemplugin.geometry.readers.stream import decoded, integers, plain, reals


def read_obj(content: bytes) -> RawMesh:
    mesh, part = RawMesh(), 0
    coordinates: list[bytes] = []
    corners: list[bytes] = []
    vertex_lines: list[int] = []
    faces = []  # each face's line, size and part, and the number of vertices before it
    names: dict[bytes, list[str]] = {b"o": [], b"g": []}
    for line, (keyword, *words) in _statements(plain(content)):
        if keyword == b"v":
            if len(words) < 3:
                raise InputError(f"line {line}: a vertex needs three coordinates")
            coordinates += words[:3]
            vertex_lines.append(line)
        elif keyword in (b"f", b"fo"):
            corners += words
            faces.append((line, len(words), part, len(vertex_lines)))
        elif keyword in names:
            names[b"g"] = []
            names[keyword] = [decoded(b" ".join(words)), *(map(decoded, words) if keyword == b"g" else ())]
            part = mesh.part(Part(tuple(filter(None, dict.fromkeys(names[b"o"] + names[b"g"])))))
        elif keyword in (b"l", b"p"):
            mesh.strays += 1
        elif keyword == b"surf":
            raise InputError(f"line {line}: free-form surfaces are not supported; export polygons, or STEP")
    mesh.points = reals(coordinates, lambda word: f"line {vertex_lines[word // 3]}").reshape(-1, 3)
    lines, sizes, parts, before = np.array(faces, np.int64).reshape(-1, 4).T
    place = item_places(sizes, lambda face: f"line {lines[face]}")
    indices = integers([corner.partition(b"/")[0] for corner in corners], place)
    counted_back = indices + before.repeat(sizes) + 1
    indices = np.where((indices < 0) & (counted_back > 0), counted_back, indices)
    mesh.add_polygons(check_indices(indices, len(mesh.points), place, first=1), sizes, parts)
    return mesh


def _statements(text: bytes) -> Iterator[tuple[int, list[bytes]]]:
    words: list[bytes] = []
    for number, line in enumerate([*text.splitlines(), b""], 1):
        line = line.partition(b"#")[0].rstrip()
        words += line.removesuffix(b"\\").split()
        if words and not line.endswith(b"\\"):
            yield number, [words[0].lower(), *words[1:]]
            words = []
