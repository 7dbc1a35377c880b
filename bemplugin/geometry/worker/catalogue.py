"""The solids, sheets and tagged surfaces of the loaded model."""

from collections import Counter

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.selection import Catalogue, Item
from bemplugin.geometry.worker.model import Model, tags_of, volume_of
from bemplugin.geometry.worker.sectors import cavities, connected, curves_of, faces_of, groups_of


def catalogue_of(model: Model, unit: float) -> Catalogue:
    """`unit` is the length of Gmsh's unit, for the volumes."""
    groups = [
        Item("surfaces", frozenset(each.faces), tuple(each.names), tuple(each.tags)) for each in model.groups
    ]
    volumes = sorted(tag for solid in model.solids for tag in solid)
    pieces = [_solid([tag], groups, unit) for tag in volumes]
    bodies = [
        _solid(solid, groups, unit)._replace(pieces=tuple(map(volumes.index, solid)))
        for solid in model.solids
    ]
    bounding = {face for volume in tags_of(3) for face in faces_of(volume)}
    free = [face for face in tags_of(2) if face not in bounding] if volumes else model.faces
    # As with volumes, physical groups say which of the free faces count, if any of them is in one.
    if volumes:
        free = [face for face in free if groups_of(2, face)] or free
    sheets = []
    for own in connected(free, curves_of) if volumes else _nests(free):
        item = _named(
            Item("sheet" if volumes else "surfaces", frozenset(own)),
            set(own).difference(*cavities(own)),
            groups,
        )
        if volumes or _has_rim(own):
            sheets.append(item)
        else:
            bodies.append(item._replace(pieces=(len(pieces),)))
            pieces.append(item)
    if not groups:
        groups = [Item("surfaces", frozenset([face]), tags=(face,)) for face in tags_of(2)]
    return Catalogue(pieces, bodies, sheets, groups, frozenset([*model.faces, *free]))


def _box(dimension: int, tags: list[int]) -> Reals:
    boxes = np.array([gmsh.model.getBoundingBox(dimension, tag) for tag in tags])
    return np.array([boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)])


def _has_rim(faces: list[int]) -> bool:
    """A pole is a curve of one face too, but has no length."""
    sides, width = (
        Counter(curve for face in faces for curve in curves_of(face)),
        np.ptp(_box(2, faces), axis=0).max(),
    )
    return any(
        count == 1 and np.ptp(_box(1, [curve]), axis=0).max() > 1e-4 * width for curve, count in sides.items()
    )


def _nests(faces: list[int]) -> list[list[int]]:
    """Connected faces. A closed shell in the box of another may be its cavity, and goes with it."""
    shells = connected(faces, curves_of)
    boxes = {n: _box(2, shell) for n, shell in enumerate(shells) if not _has_rim(shell)}

    def holders(n: int) -> list[int]:
        if n not in boxes:
            return [n]
        return [
            m
            for m, (low, high) in boxes.items()
            if (low <= boxes[n][0]).all() and (boxes[n][1] <= high).all()
        ]

    return [
        [face for n in nest for face in shells[n]] for nest in connected(list(range(len(shells))), holders)
    ]


def _solid(volumes: list[int], groups: list[Item], unit: float) -> Item:
    faces, names, tags = volume_of(volumes)
    known = {tag for _, tag in gmsh.model.occ.getEntities(3)}
    volume = sum(abs(gmsh.model.occ.getMass(3, tag)) for tag in volumes if tag in known) * unit**3
    outside = set(faces).difference(*cavities(faces))
    return _named(Item("solid", frozenset(faces), tuple(names), tuple(tags), volume), outside, groups)


def _named(item: Item, outside: set[int], groups: list[Item]) -> Item:
    """A physical surface that covers its outside names it too."""
    covering = [group for group in groups if outside <= group.faces]
    names = dict.fromkeys([*item.names, *(name for group in covering for name in group.names)])
    tags = item.tags or tuple(tag for group in covering for tag in group.tags)
    return item._replace(names=tuple(names), tags=tags)
