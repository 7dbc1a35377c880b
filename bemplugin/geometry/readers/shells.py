"""From a file's cells to named solids."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import CORNERS, POLYGON, Cells, Kind, Part, RawMesh, differ
from bemplugin.geometry.readers.faces import Faces, Skin, corner_sets, faces_of, skin
from bemplugin.geometry.readers.high_order import with_high_order
from bemplugin.geometry.readers.layout import Layout
from bemplugin.geometry.readers.polygons import split_faces, split_polygons
from bemplugin.geometry.regions import labelled
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.solids import SHEET_NOTE, Meshed, Solid, check_no_overlap, solids_of
from bemplugin.mesh.repair import check_coordinates, traced_shells, welded_together
from bemplugin.mesh.topology import distinct_rows, paired_sides, place
from bemplugin.text import counted


class _Boundary(NamedTuple):
    faces: Faces
    of_volume: Array  # (faces,)
    interface: Array  # (faces,)
    aliases: Integers  # (faces,): the part of a surface element that lies on this face of a volume
    walls: Faces  # of every piece of volume, and every surface element
    pieces: Integers  # of those walls, or -1
    mixed: bool = False  # volumes of different materials touch


def meshed(raw: RawMesh, label: str, sheets: bool = False) -> Meshed:
    """With `sheets`, surfaces may be open."""
    notes, blocks = list(raw.notes), _joined(raw.blocks)
    points = _used_points(raw, blocks, notes)
    boundary = _boundary(points, blocks, raw, notes)
    layout = _layout(points, blocks, boundary, raw)
    try:
        solids = () if boundary.mixed else _apart(points, blocks, boundary, list(raw.parts), notes)
    except InputError as error:
        solids = _touching(layout, sheets, notes, error)
    else:
        if solids:
            return Meshed(solids, _labelled(notes, label), layout=layout)
        solids = _touching(layout, sheets, notes, None)
    return Meshed(solids, _labelled(notes, label), layout=layout, touching=True)


def layout_of(raw: RawMesh) -> Layout:
    """Without asking that it make any solid."""
    blocks = _joined(raw.blocks)
    points = _used_points(raw, blocks, [])
    return _layout(points, blocks, _boundary(points, blocks, raw, []), raw)


def _labelled(notes: list[str], label: str) -> tuple[str, ...]:
    return tuple(f"{label}: {note}" for note in dict.fromkeys(notes))


def _triangles(points: Reals, blocks: Sequence[Cells], faces: Faces) -> tuple[Reals, Integers, Integers]:
    """Points, triangles of one order, and the face that each comes from."""
    points, triangles, origins = split_faces(points, faces)
    points, triangles = _with_every_mid_node(points, triangles)
    return *with_high_order(points, triangles, faces.corners[origins], blocks), origins


def _layout(points: Reals, blocks: Sequence[Cells], boundary: _Boundary, raw: RawMesh) -> Layout:
    """A face that is listed twice is taken once, so that both copies are split alike."""
    first, kinds = distinct_rows(points)
    same = np.append(first[kinds], -1)
    firsts, places = distinct_rows(corner_sets(same[boundary.walls.corners]))
    points, triangles, origins = _triangles(points, blocks, boundary.walls.taken(firsts))
    by_face = np.argsort(origins, kind="stable")
    counts = np.bincount(origins, minlength=len(firsts))
    faces = np.arange(len(places)).repeat(counts[places])
    steps = np.arange(len(faces)) - np.searchsorted(faces, faces)
    rows = by_face[(counts.cumsum() - counts)[places[faces]] + steps]
    parts, pieces = boundary.walls.parts[faces], boundary.pieces[faces]
    return Layout(points, triangles[rows], list(raw.parts), parts, pieces, raw.merges)


def _touching(layout: Layout, sheets: bool, notes: list[str], fault: InputError | None) -> tuple[Solid, ...]:
    """Solids that are sound one by one, or else a sheet. `fault` is why they make no separate shells."""
    try:
        surface, catalogue = layout.surface, layout.catalogue
    except InputError as error:
        raise fault or error from None
    if fault and not catalogue.sheets and len(catalogue.bodies) < 2:
        raise fault
    free = [panel for sheet in catalogue.sheets for panel in sheet.faces]
    if free and not sheets:
        if fault and not catalogue.bodies:
            raise fault
        paired_sides(surface.vertices, surface.triangles[free])
    if not catalogue.bodies:
        notes.append(SHEET_NOTE)
        sheet = labelled(surface, [Claim(0, "it", "sheet", free)], 0, "as a sheet").surface
        return (Solid((sheet,), *(catalogue.sheets[0][2:4] if len(catalogue.sheets) == 1 else ())),)
    if free:
        notes.append(f"left out {len(catalogue.sheets)} surface(s) that bound no volume")
    solids: list[Solid] = []
    for body in catalogue.bodies:
        shells = traced_shells(*welded_together([surface.part(np.array(sorted(body.faces)))]))[0]
        solids += [replace(solid, names=body.names, tags=body.tags) for solid in solids_of(shells)]
    check_no_overlap(solids)
    return tuple(solids)


def _apart(
    points: Reals, blocks: Sequence[Cells], boundary: _Boundary, parts: Sequence[Part], notes: list[str]
) -> tuple[Solid, ...]:
    """The solids of closed shells that do not touch."""
    points, triangles, origins = _triangles(points, blocks, boundary.faces)
    if quads := len(triangles) - len(boundary.faces.parts):
        notes.append(f"split {counted(quads, 'quadrilateral')} in two")
    shells, rows, repairs = traced_shells(points, triangles)
    if boundary.of_volume.all():  # the file gave these faces no orientation to repair
        repairs = [repair for repair in repairs if not repair.startswith("turned")]
    labels = [_labels(boundary, origins[own], parts) for own in rows]
    for own in rows if sum(part.stated for part in parts) > 1 else ():
        stated = [parts[i] for i in np.unique(boundary.faces.parts[origins[own]]) if parts[i].stated]
        if any(differ(stated[0], part) for part in stated):
            notes.append("a closed surface has faces of different materials; it is taken as one body")
    notes += repairs
    return solids_of(
        shells,
        [part.names for part in labels],
        [part.tags for part in labels],
        [bool(boundary.interface[origins[own[0]]]) for own in rows],
    )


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


def _boundary(points: Reals, blocks: Sequence[Cells], raw: RawMesh, notes: list[str]) -> _Boundary:
    """The surface elements; or the skin of the volume elements, with any surfaces that stand apart."""
    first, kinds = distinct_rows(points)
    same = np.append(first[kinds], -1)
    sheets = faces_of([_simple(points, same, block, notes) for block in blocks if not block.kind.is_volume])
    volumes = [block._replace(nodes=same[block.nodes]) for block in blocks if block.kind.is_volume]
    if not volumes:
        nowhere = np.zeros(len(sheets.parts), bool)
        return _Boundary(sheets, nowhere, nowhere, sheets.parts, sheets, np.full(len(nowhere), -1))
    notes.append(f"took the skin of {counted(sum(len(block.nodes) for block in volumes), 'volume element')}")
    outside = skin(points, volumes)
    mixed = _is_mixed(points, outside, raw, notes)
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
    interface = np.pad(outside.interface, (0, len(apart.parts)))
    walls = Faces(*map(np.concatenate, zip(outside.walls, sheets, strict=True)))
    pieces = np.pad(outside.pieces, (0, len(sheets.parts)), constant_values=-1)
    return _Boundary(faces, of_volume, interface, aliases[of_faces], walls, pieces, mixed)


def _is_mixed(points: Reals, outside: Skin, raw: RawMesh, notes: list[str]) -> bool:
    """Volumes that share a face are pieces of one body, unless the file makes them different materials."""
    pairs, parts = np.column_stack([outside.seams.parts, outside.beyond_seams]), list(raw.parts)
    for row in distinct_rows(pairs)[0]:
        one, other = parts[pairs[row, 0]], parts[pairs[row, 1]]
        if differ(one, other):
            if not raw.merges:
                return True
            first, second = (repr((*part.names, *part.tags, *part.materials)[0]) for part in (one, other))
            where = place(points[outside.seams.corners[row, :3]].mean(axis=0))
            notes.append(
                f"the volumes {first} and {second} share a face at {where} and may be different materials, "
                "but are taken as one body; `parts` gives each its own"
            )
            break
    if len(pairs):
        notes.append(
            f"joined {len(np.unique(pairs))} volumes that share faces; they are taken as one material"
        )
    return False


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
