"""From a file's cells to named solids."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import CORNERS, POLYGON, Cells, Kind, Part, RawMesh
from bemplugin.geometry.readers.faces import Faces, Skin, corner_sets, faces_of, skin
from bemplugin.geometry.readers.high_order import with_high_order
from bemplugin.geometry.readers.polygons import split_faces, split_polygons
from bemplugin.geometry.solids import Meshed, solids_of
from bemplugin.mesh.repair import check_coordinates, traced_shells
from bemplugin.mesh.topology import distinct_rows, place
from bemplugin.text import counted


class _Boundary(NamedTuple):
    faces: Faces
    of_volume: Array  # (faces,)
    interface: Array  # (faces,)
    aliases: Integers  # (faces,): the part of a surface element that lies on this face of a volume


def meshed(raw: RawMesh, label: str) -> Meshed:
    notes, blocks, parts = list(raw.notes), _joined(raw.blocks), list(raw.parts)
    points = _used_points(raw, blocks, notes)
    boundary = _boundary(points, blocks, parts, notes)
    points, triangles, origins = split_faces(points, boundary.faces)
    if quads := len(triangles) - len(boundary.faces.parts):
        notes.append(f"split {counted(quads, 'quadrilateral')} in two")
    points, triangles = _with_every_mid_node(points, triangles)
    points, triangles = with_high_order(points, triangles, boundary.faces.corners[origins], blocks)
    shells, rows, repairs = traced_shells(points, triangles)
    if boundary.of_volume.all():  # the file gave these faces no orientation to repair
        repairs = [repair for repair in repairs if not repair.startswith("turned")]
    labels = [_labels(boundary, origins[own], parts) for own in rows]
    for own in rows if sum(part.stated for part in parts) > 1 else ():
        stated = [parts[i] for i in np.unique(boundary.faces.parts[origins[own]]) if parts[i].stated]
        if any(_differ(stated[0], part) for part in stated):
            notes.append("a closed surface has faces of different materials; it is taken as one body")
    solids = solids_of(
        shells,
        [part.names for part in labels],
        [part.tags for part in labels],
        [bool(boundary.interface[origins[own[0]]]) for own in rows],
    )
    return Meshed(solids, tuple(f"{label}: {note}" for note in dict.fromkeys(notes + repairs)))


def _used_points(raw: RawMesh, blocks: Sequence[Cells], notes: list[str]) -> Reals:
    """The points, with those that no cell uses set to zero."""
    if not blocks:
        found = f", only {counted(raw.strays, 'point or line', 'points and lines')}" if raw.strays else ""
        raise InputError(f"there are no surface or volume elements{found}")
    used = np.zeros(len(raw.points) + 1, bool)  # the spare entry takes the mid-nodes that are left out
    for block in blocks:
        used[block.nodes] = True
    used = used[:-1]
    check_coordinates(raw.points, used)
    if raw.strays:
        notes.append(f"dropped {counted(raw.strays, 'point or line element')}")
    elif not used.all():
        notes.append(f"dropped {counted(int((~used).sum()), 'unused vertex', 'unused vertices')}")
    return np.where(used[:, None], raw.points, 0.0)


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


def _boundary(points: Reals, blocks: Sequence[Cells], parts: Sequence[Part], notes: list[str]) -> _Boundary:
    """The surface elements; or the skin of the volume elements, with any surfaces that stand apart."""
    first, kinds = distinct_rows(points)
    same = np.append(first[kinds], -1)
    sheets = faces_of([_simple(points, same, block, notes) for block in blocks if not block.kind.is_volume])
    volumes = [block._replace(nodes=same[block.nodes]) for block in blocks if block.kind.is_volume]
    if not volumes:
        nowhere = np.zeros(len(sheets.parts), bool)
        return _Boundary(sheets, nowhere, nowhere, sheets.parts)
    notes.append(f"took the skin of {counted(sum(len(block.nodes) for block in volumes), 'volume element')}")
    outside = skin(points, volumes)
    _check_seams(points, outside, parts, notes)
    in_volume = np.zeros(len(points), bool)
    for block in volumes:
        in_volume[block.nodes[:, : CORNERS[block.kind.shape]]] = True
    apart = sheets.taken(~in_volume[same[sheets.corners]].all(axis=1))
    faces = Faces(*map(np.concatenate, zip(outside.faces, apart, strict=True)))
    places = distinct_rows(corner_sets(same[np.vstack([faces.corners, sheets.corners])]))[1]
    of_faces, of_sheets = np.split(places, [len(faces.parts)])
    if within := np.count_nonzero(~np.isin(of_sheets, of_faces)):
        notes.append(f"dropped {counted(int(within), 'surface element')} within the volume")
    aliases = np.zeros(len(places), np.int64)
    aliases[of_sheets] = sheets.parts
    of_volume = np.arange(len(of_faces)) < len(outside.interface)
    return _Boundary(faces, of_volume, np.pad(outside.interface, (0, len(apart.parts))), aliases[of_faces])


def _check_seams(points: Reals, outside: Skin, parts: Sequence[Part], notes: list[str]) -> None:
    """Volumes that share a face are pieces of one body, unless the file makes them different materials."""
    pairs = np.column_stack([outside.seams.parts, outside.beyond_seams])
    for row in distinct_rows(pairs)[0]:
        one, other = parts[pairs[row, 0]], parts[pairs[row, 1]]
        if _differ(one, other):
            first, second = (repr((*part.names, *part.tags, *part.materials)[0]) for part in (one, other))
            raise InputError(
                f"the volumes {first} and {second} share a face at "
                f"{place(points[outside.seams.corners[row, :3]].mean(axis=0))}, and are marked as different "
                "materials. Bodies that touch are not supported; if these are one body, give them one "
                "material or tag, or put them in one physical volume, set or selection"
            )
    if len(pairs):
        notes.append(
            f"joined {len(np.unique(pairs))} volumes that share faces; they are taken as one material"
        )


def _differ(one: Part, other: Part) -> bool:
    return bool(one.materials and other.materials) and set(one.materials).isdisjoint(other.materials)


def _simple(points: Reals, same: Integers, block: Cells, notes: list[str]) -> Cells:
    """Triangles and quadrilaterals. Repeats go first, since copies might be cut along other diagonals."""
    kind, nodes, parts = block
    if kind.shape != "triangle":
        rows = np.sort(distinct_rows(np.sort(same[nodes], axis=1))[0])
        if len(rows) < len(nodes):
            notes.append(f"dropped {counted(len(nodes) - len(rows), 'duplicate face')}")
        nodes, parts = nodes[rows], parts[rows]
    if kind != POLYGON:
        return Cells(kind, nodes, parts)
    notes.append(f"split {counted(len(nodes), 'polygon')} of {nodes.shape[1]} corners into triangles")
    triangles = split_polygons(points, nodes)
    return Cells(Kind("triangle"), triangles.reshape(-1, 3), parts.repeat(triangles.shape[1]))


def _with_every_mid_node(points: Reals, triangles: Integers) -> tuple[Reals, Integers]:
    rows, sides = np.nonzero(triangles[:, 3:] < 0)
    if len(rows) == 3 * len(triangles):
        return points, triangles[:, :3]
    halfway = (points[triangles[rows, sides]] + points[triangles[rows, (sides + 1) % 3]]) / 2
    triangles[rows, 3 + sides] = len(points) + np.arange(len(rows))
    return np.vstack([points, halfway]), triangles


def _labels(boundary: _Boundary, rows: Integers, parts: Sequence[Part]) -> Part:
    """The names and tags that select a shell."""
    own = [parts[i] for i in np.unique(boundary.faces.parts[rows])]
    names = dict.fromkeys(name for part in own for name in part.names)
    tags = dict.fromkeys(tag for part in own for tag in part.tags)
    if not boundary.of_volume[rows[0]]:
        return Part(tuple(names), tuple(tags))
    # Selecting one of several joined volumes must not quietly give all of them.
    common = [name for name in names if all(name in part.names for part in own)]
    aliases = [name for i in np.unique(boundary.aliases[rows]) for name in parts[i].names]
    return Part(
        tuple(dict.fromkeys(common + aliases)),
        tuple(tag for tag in tags if all(tag in part.tags for part in own)),
    )
