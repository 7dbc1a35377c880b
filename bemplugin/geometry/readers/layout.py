"""A mesh file as conforming panels, with the solids, sheets and tagged surfaces that they make."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry.readers.cells import Part, differ
from bemplugin.geometry.selection import Catalogue, Item
from bemplugin.mesh.cells import connected, enclosed, with_cells
from bemplugin.mesh.repair import conforming
from bemplugin.mesh.surface import OUTSIDE, Surface
from bemplugin.mesh.topology import components, groups, side_edges


@dataclass(frozen=True, eq=False)
class Layout:
    """Triangles from surface elements, and from the faces that bound each piece of a volume.

    A face between two pieces is there twice. Nothing is worked out until it is asked for.
    """

    points: Reals
    triangles: Integers
    labels: Sequence[Part]
    parts: Integers  # (triangles,): positions in `labels`
    pieces: Integers  # (triangles,): the piece of volume that it bounds, or -1 for a surface element
    merges: bool = False  # pieces that share faces are one body, whatever their materials

    @cached_property
    def _welded(self) -> tuple[Surface, Integers]:
        return conforming(self.points, self.triangles)

    @property
    def surface(self) -> Surface:
        return self._welded[0]

    def _panels(self, rows: Integers) -> frozenset[int]:
        return frozenset(self._welded[1][rows].tolist()) - {-1}

    @cached_property
    def _groups(self) -> list[Item]:
        rows = np.flatnonzero(self.pieces < 0)
        labelled = ((self.labels[self.parts[rows[own[0]]]], rows[own]) for own in groups(self.parts[rows]))
        return [Item("surfaces", self._panels(own), label.names, label.tags) for label, own in labelled]

    def _covering(self, panels: frozenset[int], barred: frozenset[int] = frozenset()) -> Part:
        """The names and tags of the surfaces that cover these panels, or lie on them and on none barred."""
        found = []
        for field in ("names", "tags"):
            faces: dict[object, set[int]] = {}
            labels = [label for group in self._near(panels) for label in getattr(group, field)]
            for group in self._groups:
                for label in set(getattr(group, field)).intersection(labels):
                    faces.setdefault(label, set()).update(group.faces)
            found.append(
                tuple(
                    each
                    for each in dict.fromkeys(labels)
                    if panels <= faces[each] or barred.isdisjoint(faces[each])
                )
            )
        return Part(found[0], found[1])

    def _near(self, panels: frozenset[int]) -> list[Item]:
        return [group for group in self._groups if not group.faces.isdisjoint(panels)]

    @cached_property
    def catalogue(self) -> Catalogue:
        cells = with_cells(self.surface).between
        pieces, bodies = self._volumes() if (self.pieces >= 0).any() else ([], [])
        bounding = frozenset().union(*(piece.faces for piece in pieces))
        loose = np.setdiff1d(np.arange(len(cells)), list(bounding))
        # Surface elements within volume elements count only when they are asked for by their tag.
        loose = loose[~np.isin(cells[loose], self._filled(cells, pieces)).all(axis=1)]
        if not pieces or len(loose):
            for cell in self._enclosures(cells, loose):
                bodies.append(cell._replace(pieces=(len(pieces),)))
                pieces.append(cell)
        free = loose[cells[loose, 0] == cells[loose, 1]]
        sheets = []
        for own in groups(connected(self.surface.triangles[free])) if len(free) else ():
            panels = frozenset(free[own].tolist())
            sheets.append(
                Item("sheet", panels, *self._covering(panels, frozenset(range(len(cells))) - panels)[:2])
            )
        return Catalogue(pieces, bodies, sheets, self._groups, frozenset(range(len(cells))))

    def _filled(self, cells: Integers, pieces: list[Item]) -> list[int]:
        surface = replace(self.surface, regions=cells)
        return [cell for piece in pieces for cell in enclosed(surface, np.array(sorted(piece.faces)))]

    def _volumes(self) -> tuple[list[Item], list[Item]]:
        """Pieces that share faces are one body, unless their materials differ or one lies in the other."""
        rows = np.flatnonzero(self.pieces >= 0)
        members = [rows[own] for own in groups(self.pieces[rows])]
        labels = [self.labels[self.parts[own[0]]] for own in members]
        faces = [self._panels(own) for own in members]
        outsides = [self._outside(own) for own in faces]
        touching = [
            (i, j)
            for i in range(len(faces))
            for j in range(i)
            if not outsides[i].isdisjoint(outsides[j]) and (self.merges or not differ(labels[i], labels[j]))
        ]
        everything = frozenset().union(*faces)

        def item(numbers: list[int]) -> Item:
            own: frozenset[int] = frozenset()
            for number in numbers:
                own ^= faces[number]
            names, tags = (
                [each for each in labels[numbers[0]][field] if all(each in labels[n][field] for n in numbers)]
                for field in (0, 1)
            )
            names += self._covering(self._outside(own), everything - own).names
            return Item("solid", own, tuple(dict.fromkeys(names)), tuple(tags))

        merged = groups(components(len(faces), *np.array(touching, np.int64).reshape(-1, 2).T))
        bodies = [item(own.tolist())._replace(pieces=tuple(own.tolist())) for own in merged]
        return [item([number]) for number in range(len(faces))], bodies

    def _outside(self, faces: frozenset[int]) -> frozenset[int]:
        """Without the walls of its cavities."""
        panels = np.array(sorted(faces))
        triangles = self.surface.triangles[panels]
        shells = connected(triangles)
        reach = self.surface.vertices[triangles, 0].max(axis=1)
        return frozenset(panels[shells == shells[reach.argmax()]].tolist())

    def _enclosures(self, cells: Integers, loose: Integers) -> list[Item]:
        """The cells that surface elements bound. A lone shell within matter is a cavity."""
        walls = np.flatnonzero(cells[:, 0] != cells[:, 1])
        faces = {
            int(cells[walls].flat[own[0]]): frozenset(walls[own // 2].tolist())
            for own in groups(cells[walls].ravel())
        }
        allowed = frozenset(loose.tolist())
        outsides = {cell: self._outside(own) for cell, own in faces.items() if cell != OUTSIDE}
        outsides = {cell: own for cell, own in outsides.items() if not own.isdisjoint(allowed)}
        lone = np.zeros(len(cells), bool)
        lone[walls] = (side_edges(self.surface.triangles[walls])[1] == 2).reshape(-1, 3).all(axis=1)

        def is_matter(cell: int) -> bool:
            panels = sorted(outsides[cell])
            beyond = int(cells[panels[0]].sum()) - cell
            return not (lone[panels].all() and beyond in outsides and is_matter(beyond))

        solids = sorted(filter(is_matter, outsides), key=lambda cell: sorted(outsides[cell]))
        items = []
        for cell in solids:
            others = frozenset().union(*(outsides[other] for other in solids if other != cell))
            items.append(Item("solid", faces[cell], *self._covering(outsides[cell], others)[:2]))
        return items
