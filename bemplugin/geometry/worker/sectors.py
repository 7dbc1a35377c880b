"""Finds the volumes that are pieces of one solid, as when a ring is turned a third at a time."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable

import gmsh
import numpy as np

from bemplugin.errors import InputError

_COINCIDENT = 1e-6  # of a face's width; OpenCASCADE integrates more closely than this


def faces_of(volume: int) -> list[int]:
    return [abs(int(face)) for _, face in gmsh.model.getBoundary([(3, volume)], oriented=False)]


def groups_of(dimension: int, tag: int) -> list[int]:
    return sorted(map(int, gmsh.model.getPhysicalGroupsForEntity(dimension, tag)))


def solids_in_pieces(volumes: list[int]) -> list[list[int]]:
    """The volumes of each solid.

    Those that share a face are one, unless they fill another's cavity or are in different physical volumes.
    """
    faces = {volume: faces_of(volume) for volume in volumes}
    owners = Counter(face for own in faces.values() for face in set(own))
    walls = {face for face, count in owners.items() if count > 1}
    for own in faces.values():
        if not walls.isdisjoint(own):
            walls -= {face for cavity in cavities(own) if walls.issuperset(cavity) for face in cavity}
    physical = {volume: tuple(groups_of(3, volume)) for volume in volumes}
    return connected(volumes, lambda each: [(face, physical[each]) for face in walls & set(faces[each])])


def outer_faces(volumes: list[int]) -> list[int]:
    """Without the walls between them."""
    owners = Counter(face for volume in volumes for face in set(faces_of(volume)))
    return [face for face, count in owners.items() if count == 1]


def without_walls(faces: list[int]) -> list[int]:
    """For a model with no volumes. If its physical surfaces are closed, faces attached to them are walls."""
    named = [face for face in faces if groups_of(2, face)]
    rims = Counter(curve for face in named for curve in curves_of(face))
    others = connected([face for face in faces if face not in named], curves_of)
    attached = [
        group for group in others if any(curve in rims for face in group for curve in curves_of(face))
    ]
    walls = {face for group in attached for face in group} if set(rims.values()) == {2} else set()
    return [face for face in faces if face not in walls]


def share_coincident_faces() -> None:
    """OpenCASCADE leaves a face twice where two pieces meet, as where a ring closes."""
    occ = gmsh.model.occ
    pairs = [(volume, face) for _, volume in occ.getEntities(3) for face in faces_of(volume)]
    if len({volume for volume, _ in pairs}) < 2:
        return
    volumes, faces = np.array(pairs).T
    marks = np.array([[*occ.getCenterOfMass(2, face), abs(occ.getMass(2, face)) ** 0.5] for _, face in pairs])
    meeting: set[int] = set()
    for (volume, face), mark in zip(pairs, marks, strict=True):
        twins = (
            (abs(marks - mark).max(axis=1) < _COINCIDENT * mark[3]) & (faces != face) & (volumes != volume)
        )
        if any(groups_of(3, int(other)) == groups_of(3, volume) for other in volumes[twins]):
            meeting.add(volume)
    if meeting:
        # Their neighbours are rebuilt with them, or would keep the old copies of the faces that they share.
        touching = connected(np.unique(volumes).tolist(), faces_of)
        _fragment([volume for group in touching if meeting.intersection(group) for volume in group])


def _fragment(volumes: list[int]) -> None:
    """Gmsh forgets the groups of the entities that it rebuilds, so they are put back."""
    model = gmsh.model
    groups = [
        (
            dimension,
            tag,
            model.getPhysicalName(dimension, tag),
            model.getEntitiesForPhysicalGroup(dimension, tag),
        )
        for dimension, tag in model.getPhysicalGroups()
        if dimension >= 2
    ]
    old = [(3, volume) for volume in volumes]
    old += [(2, face) for face in sorted({face for volume in volumes for face in faces_of(volume)})]
    new = dict(zip(old, model.occ.fragment(old, [])[1], strict=True))
    images = [tuple(new[3, volume]) for volume in volumes]
    for volume, image in zip(volumes, images, strict=True):
        if len(image) != 1 or images.count(image) > 1:
            raise InputError(
                f"volume {volume} intersects or coincides with another; fuse them, or leave a gap"
            )
    model.occ.synchronize()
    model.removePhysicalGroups()
    for dimension, tag, name, members in groups:
        pieces = {piece for member in members for _, piece in new.get((dimension, member), [(0, member)])}
        model.addPhysicalGroup(dimension, sorted(pieces), tag, name)


def curves_of(face: int) -> list[int]:
    return [abs(int(curve)) for _, curve in gmsh.model.getBoundary([(2, face)], False, False)]


def cavities(faces: list[int]) -> list[list[int]]:
    """All the closed surfaces of a volume but the widest."""

    def width(shell: list[int]) -> float:
        boxes = np.array([gmsh.model.getBoundingBox(2, face) for face in shell])
        return float(np.linalg.norm(boxes[:, 3:].max(axis=0) - boxes[:, :3].min(axis=0)))

    return sorted(connected(faces, curves_of), key=width)[:-1]


def connected(tags: list[int], borders_of: Callable[[int], Iterable[Hashable]]) -> list[list[int]]:
    """Groups of entities that are linked by common borders, in the order of their least tags."""
    groups: list[tuple[list[int], set[Hashable]]] = []
    for tag in tags:
        members, borders = [tag], set(borders_of(tag))
        for linked in [group for group in groups if not group[1].isdisjoint(borders)]:
            groups.remove(linked)
            members, borders = members + linked[0], borders | linked[1]
        groups.append((members, borders))
    return sorted(sorted(members) for members, _ in groups)
