"""The three- and four-sided faces of cells, and the skin that they form round volume cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import CORNERS, Cells
from bemplugin.mesh.topology import components, distinct_rows, place


class Faces(NamedTuple):
    corners: Integers  # (faces, 4); a triangle repeats its last corner
    middles: Integers  # (faces, 5): on the four sides and at the centre; -1 where there is none
    cells: Integers  # (faces,)
    parts: Integers  # (faces,)

    def taken(self, rows: Array) -> "Faces":
        return Faces(*(column[rows] for column in self))


def faces_of(blocks: Sequence[Cells]) -> Faces:
    """Every face, cell after cell."""
    none = np.empty(0, np.int64)
    pieces, cell_count = [Faces(none.reshape(0, 4), none.reshape(0, 5), none, none)], 0
    for kind, nodes, parts in blocks:
        corners, middles = [], []
        for own, between in kind.faces(nodes.shape[1]):
            corners.append(own if len(own) == 4 else [*own, own[2]])
            middles.append(between if len(own) == 4 else [*between[:2], -1, between[2], -1])
        padded = np.pad(nodes.astype(np.int32), [(0, 0), (0, 1)], constant_values=-1)
        cells = np.arange(len(nodes)).repeat(len(corners))
        pieces.append(
            Faces(
                padded[:, corners].reshape(-1, 4),
                padded[:, middles].reshape(-1, 5),
                cell_count + cells,
                parts[cells],
            )
        )
        cell_count += len(nodes)
    return Faces(*map(np.concatenate, zip(*pieces, strict=True)))


def corner_sets(corners: Integers) -> Integers:
    """Rows that are equal when they have the same corners, however ordered or repeated."""
    ordered = np.sort(corners, axis=1)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = -1
    return np.sort(ordered, axis=1)


class Skin(NamedTuple):
    faces: Faces
    interface: Array  # (faces,): whether matter lies on both sides; such a face belongs to the cell within
    seams: Faces  # between different parts, but not in the skin
    beyond_seams: Integers  # the part on the other side of each
    walls: Faces  # all round each piece, which is the cells of one part that faces join
    pieces: Integers  # of each of those


def skin(points: Reals, blocks: Sequence[Cells]) -> Skin:
    """The boundary of volume cells, with the wall round whatever one part wholly encloses."""
    faces = faces_of([_without_repeats(block) for block in blocks])
    keys = corner_sets(faces.corners)
    has_area = keys[:, 1] >= 0
    faces, kinds = faces.taken(has_area), distinct_rows(keys[has_area])[1]
    sharing = np.bincount(kinds)[kinds]
    if (sharing > 2).any():
        where = points[faces.corners[(sharing > 2).argmax()]].mean(axis=0)
        raise InputError(f"volume elements overlap: more than two share the face at {place(where)}")
    rows = np.arange(len(kinds))
    twin = np.where(sharing == 1, rows, np.bincount(kinds, rows).astype(np.int64)[kinds] - rows)
    alike = faces.parts == faces.parts[twin]
    pieces = components(faces.cells.max() + 1, faces.cells[alike], faces.cells[twin[alike]])[faces.cells]
    walls = _enclosing_walls(points, faces, twin, pieces)
    kept = np.concatenate([rows[sharing == 1], twin[walls]])
    is_seam = faces.parts != faces.parts[twin]
    is_seam[walls] = is_seam[twin[walls]] = False
    seams, bounding = (faces.taken(is_seam), faces.parts[twin[is_seam]]), (sharing == 1) | ~alike
    return Skin(faces.taken(kept), sharing[kept] == 2, *seams, faces.taken(bounding), pieces[bounding])


def _without_repeats(block: Cells) -> Cells:
    rows = np.sort(distinct_rows(np.sort(block.nodes[:, : CORNERS[block.kind.shape]], axis=1))[0])
    return Cells(block.kind, block.nodes[rows], block.parts[rows])


def _enclosing_walls(points: Reals, faces: Faces, twin: Integers, pieces: Integers) -> Integers:
    """The faces on the inner walls of parts, where other parts lie against the whole wall."""
    alike, bare = faces.parts == faces.parts[twin], twin == np.arange(len(twin))
    if alike.all():
        return np.empty(0, np.int64)
    rows = np.flatnonzero(bare | ~alike)
    pieces, corners = pieces[rows], faces.corners[rows]
    joints = np.unique(pieces[:, None] * len(points) + corners, return_inverse=True)[1].reshape(-1, 4)
    walls = components(joints.max() + 1, joints[:, :1].repeat(3), joints[:, 1:].ravel())[joints[:, 0]]
    by_reach = np.argsort(-points[corners, 0].max(axis=1), kind="stable")
    outermost = walls[by_reach[np.unique(pieces[by_reach], return_index=True)[1]]]
    return rows[~np.isin(walls, np.concatenate([outermost, walls[bare[rows]]]))]
