"""The solids, sheets and tagged surfaces of the loaded model."""

import gmsh

from bemplugin.geometry.selection import Catalogue, Item, Kind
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
    kind: Kind = "sheet" if volumes else "surfaces"
    sheets = [_named(Item(kind, frozenset(own)), set(own), groups) for own in connected(free, curves_of)]
    if not volumes and len(sheets) > 1:  # one shell may be another's cavity
        sheets = [Item(kind, frozenset(free))]
    if not groups:
        groups = [Item("surfaces", frozenset([face]), tags=(face,)) for face in tags_of(2)]
    return Catalogue(pieces, bodies, sheets, groups, frozenset([*model.faces, *free]))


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
