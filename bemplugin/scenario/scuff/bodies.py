"""A .scuffgeo's objects, regions and surfaces, sorted into rigid bodies."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bemplugin.geometry.patches import Patch, Patches
from bemplugin.mesh.topology import components, groups
from bemplugin.scenario.bodies import Body, Mesh
from bemplugin.scenario.materials import PEC, Material
from bemplugin.scenario.scuff.edges import Edges, Placed
from bemplugin.scenario.scuff.materials import Materials
from bemplugin.scenario.scuff.search import Search
from bemplugin.scenario.scuff.syntax import EXTERIOR, Pose, ScuffFile, Section, Text
from bemplugin.text import shown, suggestion


@dataclass(eq=False)
class _Piece:
    """An object, a region or a conducting surface."""

    name: Text
    material: str | Material
    surfaces: list[Placed] = field(default_factory=list)
    is_sheet: bool = False  # whether it is one, if joined to others


class Sorter:
    """An object is a body. Regions that share a surface make one, with the conductors that touch them."""

    def __init__(self, file: ScuffFile, materials: Materials, search: Search) -> None:
        self._regions = {
            key: _Piece(region.name, materials.meaning(region.material))
            for key, region in file.regions.items()
        }
        objects = {each.name.key: each.name.text for each in file.sections if each.kind == "OBJECT"}
        self._known = {EXTERIOR: "Exterior", PEC: "PEC"} | objects
        self._known |= {key: region.name.text for key, region in self._regions.items()}
        self._pieces: dict[_Piece, None] = {}  # in the order of their first surfaces
        self._sides: dict[_Piece, list[_Piece]] = {}  # each conductor's region, if it names one
        self._outer: set[_Piece] = set()  # the regions with a face toward the exterior or an object
        self._statements: dict[Placed, Text] = {}
        self._links: list[tuple[_Piece, _Piece]] = []
        for section in file.sections:
            surface = Placed(search.file(section.mesh_file), section.tag, section.pose)
            self._add(section, surface, materials.meaning(section.material))
        if self._sides and any(section.kind == "SURFACE" for section in file.sections):
            self._join_conductors()

    def _add(self, section: Section, surface: Placed, material: str | Material) -> None:
        for name in filter(None, [section.inside, *section.regions]):
            if name.key not in self._known:
                hint = suggestion(name.text, self._known.values())
                raise name.error(f"no REGION or OBJECT is named {shown(name.text)}; {hint}")
        if material != PEC:
            self._pieces[_Piece(section.name, material, [surface])] = None
            return
        self._statements.setdefault(surface, section.mesh_file)
        sides = [side.key for side in section.regions if side.key != PEC]
        regions = [self._regions[side] for side in sides if side in self._regions]
        if len(sides) < 2:
            conductor = _Piece(section.name, PEC, [surface], is_sheet=True)
            self._pieces[conductor], self._sides[conductor] = None, regions
            return
        if not regions:
            raise section.regions[0].error("one side of a SURFACE must be a REGION of its own")
        for region in regions:
            region.surfaces.append(surface)
            self._pieces[region] = None
        if len(regions) == 2:
            self._links.append((regions[0], regions[1]))
        else:
            self._outer.add(regions[0])

    def _join_conductors(self) -> None:
        # A sheet between two regions may be listed once for each.
        conductors: dict[Placed, _Piece] = {}
        for conductor, sides in self._sides.items():
            if unbounded := [region.name for region in sides if not region.surfaces]:
                raise unbounded[0].error(_never_outside(unbounded[0]))
            first = conductors.setdefault(conductor.surfaces[0], conductor)
            if first is not conductor:
                self._sides[first] += sides
                del self._pieces[conductor]
        edges = Edges(self._statements)
        regions = [region for region in self._regions.values() if region.surfaces]
        owners = defaultdict(list)
        for piece in [*regions, *conductors.values()]:
            for surface in piece.surfaces:
                owners[surface].append(piece)
        for one, other in edges.meetings():
            self._links.append((owners[one][0], owners[other][0]))
        self._links += [(pieces[0], pieces[-1]) for pieces in owners.values()]
        for group in self._groups():
            touching = [piece for piece in group if piece.is_sheet]
            for region in (piece for piece in group if piece in regions):
                own_first = sorted(touching, key=lambda conductor: region not in self._sides[conductor])
                candidates = [
                    each.surfaces[0] for each in own_first if each.surfaces[0] not in region.surfaces
                ]
                if (lids := edges.lids(region.surfaces, candidates)) is None:
                    raise region.name.error(
                        f"the surfaces of the REGION {shown(region.name.text)} do not close it; "
                        "where they meet, their meshes must share nodes"
                    )
                region.surfaces += lids

    def _groups(self) -> list[list[_Piece]]:
        pieces = list(self._pieces)
        numbers = {piece: number for number, piece in enumerate(pieces)}
        ends = np.array([[numbers[end] for end in link] for link in self._links], np.int64).reshape(-1, 2)
        return [[pieces[n] for n in group] for group in groups(components(len(pieces), *ends.T))]

    def bodies(self, microns: float, mesh: Mesh) -> Iterator[tuple[Body, Text, dict[str, Text]]]:
        """Each with its statement and those of its parts. A µm is `microns` of the scenario's unit."""
        regions = set(self._regions.values())
        for group in self._groups():
            if (inner := [piece for piece in group if piece in regions]) and self._outer.isdisjoint(inner):
                raise inner[0].name.error(_never_outside(inner[0].name))
            with group[0].name.blame():
                body = Body(**_keys(group, microns), scale=microns, mesh=mesh)
            yield body, group[0].name, {piece.name.text: piece.name for piece in group if body.parts}


def _never_outside(region: Text) -> str:
    return (
        f"no SURFACE parts the REGION {shown(region.text)} or its neighbours from Exterior, "
        "which must be the name of the region round everything"
    )


def _patch(surface: Placed, frame: Pose, tag: int) -> Patch:
    """In the frame of its body, which turns as it does or not at all."""
    matrix = np.eye(3) if frame.rotation else surface.pose.matrix
    with np.errstate(all="ignore"):
        shift = np.subtract(surface.pose.shift, frame.shift) @ frame.matrix
    return Patch(surface.path, surface.tag, tuple(map(tuple, matrix)), tuple(shift), tag)


def _keys(group: list[_Piece], microns: float) -> dict[str, Any]:
    surfaces = list(dict.fromkeys(surface for piece in group for surface in piece.surfaces))
    first = surfaces[0]
    geometry: Path | Patches
    if len(surfaces) == 1 and len(group) == 1:
        geometry, pose, tags = first.path, first.pose, {first: first.tag}
    elif all(
        each.tag is not None and (each.path, each.pose) == (first.path, first.pose) for each in surfaces
    ):
        geometry, pose, tags = first.path, first.pose, {each: each.tag for each in surfaces}
    else:
        # The body keeps the moves as its own pose, which a sweep's values replace and its copies differ in.
        turned_alike = all(each.pose.rotation == first.pose.rotation for each in surfaces)
        pose = first.pose if turned_alike else Pose(shift=first.pose.shift)
        tags = {each: tag for tag, each in enumerate(surfaces, 1)}
        geometry = Patches(tuple(_patch(each, pose, tag) for tag, each in enumerate(surfaces, 1)))
    solids = [piece for piece in group if not piece.is_sheet]
    keys = {
        "name": "+".join(piece.name.text for piece in solids or group),
        "geometry": geometry,
        "rotation": pose.rotation,
        "position": [microns * length for length in pose.shift],
    }
    if len(group) == 1 or not solids:
        enclosed = [tag for tag in tags.values() if tag is not None]
        return keys | {"material": group[0].material, "select": {"surfaces": enclosed}}
    parts: dict[str, Any] = {}
    for piece in group:
        own = [tags[surface] for surface in piece.surfaces]
        name = piece.name.text if piece.name.text not in parts else f"{piece.name.text} {len(parts)}"
        parts[name] = {
            "material": piece.material,
            "select": {"sheet": own[0]} if piece.is_sheet else {"surfaces": own},
        }
    return keys | {"parts": parts}
