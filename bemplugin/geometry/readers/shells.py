"""From a file's cells to named solids."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import CORNERS, POLYGON, Cells, Kind, Part, RawMesh
from bemplugin.geometry.readers.faces import Faces, corner_sets, faces_of, skin
from bemplugin.geometry.readers.polygons import split_faces, split_polygons
from bemplugin.geometry.solids import Meshed, solids_of
from bemplugin.mesh.repair import check_coordinates, traced_shells
from bemplugin.mesh.topology import counted, distinct_rows


class _Boundary(NamedTuple):
    faces: Faces
    of_volume: Array  # (faces,)
    interface: Array  # (faces,)
    aliases: Integers  # (faces,): the part of a surface element that lies on this face of a volume


def meshed(raw: RawMesh, label: str) -> Meshed:
    notes, blocks = list(dict.fromkeys(raw.notes)), _joined(raw.blocks)
    if not blocks:
        found = f", only {counted(raw.strays, 'point or line', 'points and lines')}" if raw.strays else ""
        raise InputError(f"there are no surface or volume elements{found}")
    used = np.zeros(len(raw.points) + 1, bool)  # the spare entry takes the mid-nodes that are left out
    for block in blocks:
        used[block.nodes] = True
    check_coordinates(raw.points, used[:-1])
    points = np.where(used[:-1, None], raw.points, 0.0)
    if raw.strays:
        notes.append(f"dropped {counted(raw.strays, 'point or line element')}")
    elif not raw.notes and not used[:-1].all():
        notes.append(f"dropped {counted(int((~used[:-1]).sum()), 'unused vertex', 'unused vertices')}")
    boundary = _boundary(points, blocks, notes)
    points, triangles, origins = split_faces(points, boundary.faces)
    if len(triangles) > len(boundary.faces.parts):
        notes.append(f"split {counted(len(triangles) - len(boundary.faces.parts), 'quadrilateral')} in two")
    shells, rows, repairs = traced_shells(*_with_every_mid_node(points, triangles))
    members, parts = [origins[own] for own in rows], list(raw.parts)
    labels = [_labels(boundary, own, parts, notes) for own in members]
    solids = solids_of(
        shells,
        [part.names for part in labels],
        [part.tags for part in labels],
        [bool(boundary.interface[own[0]]) for own in members],
    )
    return Meshed(solids, tuple(f"{label}: {note}" for note in notes + repairs))


def _joined(blocks: Sequence[Cells]) -> list[Cells]:
    alike: dict[tuple[Kind, int], list[Cells]] = {}
    for block in blocks:
        alike.setdefault((block.kind, block.nodes.shape[1]), []).append(block)
    return [
        Cells(
            kind, np.vstack([block.nodes for block in same]), np.concatenate([block.parts for block in same])
        )
        for (kind, _), same in alike.items()
    ]


def _boundary(points: Reals, blocks: Sequence[Cells], notes: list[str]) -> _Boundary:
    """The surface elements; or the skin of the volume elements, with any surfaces that stand apart."""
    volumes = [block for block in blocks if block.kind.is_volume]
    if polygons := sum(len(block.nodes) for block in blocks if block.kind == POLYGON):
        notes.append(f"split {counted(polygons, 'polygon')} into triangles")
    first, kinds = distinct_rows(points)
    same = np.append(first[kinds], -1)
    sheets = faces_of([_simple(points, same, block, notes) for block in blocks if not block.kind.is_volume])
    if not volumes:
        nowhere = np.zeros(len(sheets.parts), bool)
        return _Boundary(sheets, nowhere, nowhere, sheets.parts)
    notes.append(f"took the skin of {counted(sum(len(block.nodes) for block in volumes), 'volume element')}")
    volumes = [block._replace(nodes=same[block.nodes]) for block in volumes]
    outside, interface = skin(points, volumes)
    in_volume = np.zeros(len(points), bool)
    for block in volumes:
        in_volume[block.nodes[:, : CORNERS[block.kind.shape]]] = True
    apart = sheets.taken(~in_volume[same[sheets.corners]].all(axis=1))
    faces = Faces(*map(np.concatenate, zip(outside, apart, strict=True)))
    places = distinct_rows(corner_sets(same[np.vstack([faces.corners, sheets.corners])]))[1]
    aliases = np.zeros(len(places), np.int64)
    aliases[places[len(faces.parts) :]] = sheets.parts
    of_volume = np.arange(len(faces.parts)) < len(interface)
    return _Boundary(
        faces, of_volume, np.pad(interface, (0, len(apart.parts))), aliases[places[: len(of_volume)]]
    )


def _simple(points: Reals, same: Integers, block: Cells, notes: list[str]) -> Cells:
    """Triangles and quadrilaterals. Repeats go first, since two copies might be cut along different diagonals."""
    kind, nodes, parts = block
    if kind.shape != "triangle":
        rows = np.sort(distinct_rows(np.sort(same[nodes], axis=1))[0])
        if len(rows) < len(nodes):
            notes.append(f"dropped {counted(len(nodes) - len(rows), 'duplicate face')}")
        nodes, parts = nodes[rows], parts[rows]
    if kind != POLYGON:
        return Cells(kind, nodes, parts)
    triangles = split_polygons(points, nodes)
    return Cells(Kind("triangle"), triangles.reshape(-1, 3), parts.repeat(triangles.shape[1]))


def _with_every_mid_node(points: Reals, triangles: Integers) -> tuple[Reals, Integers]:
    rows, sides = np.nonzero(triangles[:, 3:] < 0)
    if len(rows) == 3 * len(triangles):
        return points, triangles[:, :3]
    halfway = (points[triangles[rows, sides]] + points[triangles[rows, (sides + 1) % 3]]) / 2
    triangles[rows, 3 + sides] = len(points) + np.arange(len(rows))
    return np.vstack([points, halfway]), triangles


def _labels(boundary: _Boundary, rows: Integers, parts: Sequence[Part], notes: list[str]) -> Part:
    """The names and tags that select a shell."""
    own = [parts[i] for i in np.unique(boundary.faces.parts[rows])]
    names = dict.fromkeys(name for part in own for name in part.names)
    tags = dict.fromkeys(tag for part in own for tag in part.tags)
    if not boundary.of_volume[rows[0]]:
        return Part(tuple(names), tuple(tags))
    if len(own) > 1:
        listed = ", ".join([*map(repr, names), *(f"tag {tag}" for tag in tags)][:6])
        notes.append(f"joined {len(own)} volumes that share faces into one body of one material ({listed})")
    # Selecting one of several joined volumes must not quietly give all of them.
    common = [name for name in names if all(name in part.names for part in own)]
    aliases = [name for i in np.unique(boundary.aliases[rows]) for name in parts[i].names]
    return Part(
        tuple(dict.fromkeys(common + aliases)),
        tuple(tag for tag in tags if all(tag in part.tags for part in own)),
    )
