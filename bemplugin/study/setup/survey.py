"""Arranging meshed bodies: which lies inside which, which touch, and how close the others come."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.mesh.contact import contact, contains, gap
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import place
from bemplugin.mesh.wedges import separate_pieces
from bemplugin.physics.stack import layers_at
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup.arrangement import Approach, Arrangement, Placement, Shell
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.groups import Group, pose_of
from bemplugin.study.setup.layers import layer_materials
from bemplugin.study.setup.planes import layer_and_gaps

_NEARLY_TOUCHING = 2e-3  # of the smaller radius: a gap that the panels' own faults could make or close
_SAG = 0.2  # of a flat panel's size, where six go round a full turn


class Collision(InputError):
    """Two bodies overlap or share a face."""


class _Meeting(NamedTuple):
    """Of two shells, in the larger one's frame."""

    kind: str  # as in `Contact`
    distance: float  # or the depth of an overlap
    point: Reals
    holds: bool  # whether the larger has the smaller inside it


def _about_the_same(surface: Surface, other: Surface) -> bool:
    """As two coarse meshes of one closed surface are."""
    return abs(other.volume - surface.volume) < 0.1 * surface.volume and bool(
        np.linalg.norm(other.centroid - surface.centroid) < 0.05 * surface.ball[1]
    )


def _fills(arrangement: Arrangement, core: int, body: int, cavity: Surface) -> bool:
    """Whether `core` is the solid of the same file that sits in this cavity, so that they share a surface."""
    parts = [arrangement.meshes[n].part for n in (core, body)]
    poses = [arrangement.poses[n] for n in (core, body)]
    radius = cavity.ball[1]
    return (
        parts[0].shape.fingerprint == parts[1].shape.fingerprint
        and parts[0].unit == parts[1].unit
        and poses[0].key(radius) == poses[1].key(radius)
        and _about_the_same(cavity, arrangement.meshes[core].shells[0])
    )


def _shells(arrangement: Arrangement) -> tuple[Shell, ...]:
    count = len(arrangement.bodies)
    inner = [
        Shell(body, number, body if mesh.joined else HOST)
        for body, mesh in enumerate(arrangement.meshes)
        for number, surface in enumerate(mesh.surfaces[1:], 1)
        if mesh.joined
        or (
            mesh.part.materials[0] is not None
            and not any(_fills(arrangement, core, body, surface) for core in range(count) if core != body)
        )
    ]
    return (*(Shell(body, 0) for body in range(count)), *inner)


def _is_cavity(arrangement: Arrangement, shell: int) -> bool:
    return shell >= len(arrangement.bodies) and arrangement.piece(shell) is None


def _covers_cavity(arrangement: Arrangement, shell: int, cavity: int) -> bool:
    """Whether a body's surface runs through another's matter, all round that one's cavity."""
    body, number, parent = arrangement.shells[cavity]
    return number > 0 and parent == shell and arrangement.shells[shell].body != body


def _sag(arrangement: Arrangement, shell: int) -> float:
    """How far flat panels may lie from the drawn faces, so that two meshes of one curved face cross."""
    part = arrangement.meshes[arrangement.shells[shell].body].part
    is_faceted = part.order == 1 and part.shape.has_cad
    return _SAG * float(arrangement.surface(shell).panel_sizes.max()) if is_faceted else 0.0


def _close_pairs(arrangement: Arrangement) -> list[list[int]]:
    """Pairs, the larger first, that are within a radius of each other. All pairs of a few bodies."""
    surfaces = [arrangement.surface(n) for n in range(len(arrangement.shells))]
    if len(surfaces) < 2:
        return []
    centres = np.array([arrangement.pose(n).points(surface.ball[0]) for n, surface in enumerate(surfaces)])
    radii = np.array([surface.ball[1] for surface in surfaces])
    close = cdist(centres, centres) < radii + radii[:, None] + np.maximum(radii, radii[:, None])
    owners = np.array(
        [body if arrangement.meshes[body].joined else n for n, (body, *_) in enumerate(arrangement.shells)]
    )
    pairs = np.argwhere(np.triu((close | (len(set(owners)) <= 4)) & (owners != owners[:, None]), 1)).tolist()
    return [sorted(pair, key=lambda n: -surfaces[n].volume) for pair in pairs]


def _pieces_within(holder: Surface, other: Surface) -> set[bool]:
    pieces = [other] if other.regions is None else separate_pieces(other)
    return set(contains(holder, np.array([piece.vertices[0] for piece in pieces])).tolist())


def _meeting(large: Surface, small: Surface, one_is_cavity: bool) -> _Meeting:
    distance, point = gap(large, small)
    if distance < _NEARLY_TOUCHING * min(large.ball[1], small.ball[1]):
        found = contact(large, small)
        if found.kind == "overlap" and one_is_cavity and _about_the_same(large, small):
            return _Meeting("face", 0.0, point, False)  # a core in its shell; joining them finds any overlap
        if found.kind != "apart":
            return _Meeting(found.kind, found.depth * (found.kind == "overlap"), found.point, found.nested)
        return _Meeting("apart", found.depth, found.point, found.nested)
    within = _pieces_within(large, small)
    if len(within) > 1 or (large.regions is not None and True in _pieces_within(small, large)):
        return _Meeting("astride", distance, point, False)
    return _Meeting("apart", distance, point, within.pop())


class Surveyor:
    """Makes arrangements, and measures each relative placement of two surfaces only once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._known: dict[tuple[Surface, Surface, bytes, bool], _Meeting] = {}

    def _laid_out(self, placement: Placement, meshes: Sequence[BodyMesh]) -> Arrangement:
        poses = tuple(pose_of(body, self.scenario.metres) for body in placement.bodies)
        arrangement = Arrangement(
            placement.bodies, tuple(meshes), poses, thicknesses=placement.thicknesses, strata=placement.strata
        )
        return replace(arrangement, shells=_shells(arrangement))

    def _meetings(self, arrangement: Arrangement) -> Iterator[tuple[int, int, _Meeting]]:
        for large, small in _close_pairs(arrangement):
            surface, other = arrangement.surface(large), arrangement.surface(small)
            pose = arrangement.pose(large).inverse.after(arrangement.pose(small))
            one_is_cavity = _is_cavity(arrangement, large) != _is_cavity(arrangement, small)
            if (key := (surface, other, pose.key(surface.ball[1]), one_is_cavity)) not in self._known:
                placed = other.transformed(pose.orientation, pose.position)
                self._known[key] = _meeting(surface, placed, one_is_cavity)
            yield large, small, self._known[key]

    def sharing_faces(self, placement: Placement, meshes: Sequence[BodyMesh]) -> set[tuple[int, int]]:
        """Pairs of bodies."""
        arrangement = self._laid_out(placement, meshes)
        bodies = [shell.body for shell in arrangement.shells]
        return {
            (bodies[a], bodies[b])
            for a, b, met in self._meetings(arrangement)
            if met.kind == "face"
            or (met.kind == "overlap" and met.distance < _sag(arrangement, a) + _sag(arrangement, b))
        }

    def _refuse(self, arrangement: Arrangement, placement: Placement, approach: Approach, kind: str) -> None:
        size, metres = arrangement.surface(approach.second).ball[1], self.scenario.metres
        where = place(np.round(approach.point / size, 6) * size / metres)
        first, second = (arrangement.shells[shell].body for shell in approach[:2])
        problem = {
            "overlap": f"intersect at {where}, by a depth of {approach.distance / metres:.3g} "
            f"{self.scenario.length_unit}{placement.at}; move them apart, or fuse them into one geometry",
            "face": f"share a face at {where}{placement.at}, but could not be joined there",
            "astride": f"are interlocked{placement.at}: one has pieces both inside the other and outside it; "
            "list those pieces as separate bodies",
        }[kind]
        if any(arrangement.meshes[body].part.stored for body in (first, second)):
            problem = (
                f"are too close at {where}{placement.at}: a T-matrix holds only outside the sphere round "
                "its body; move them apart, or give the geometry and material in place of the file"
            )
        names = f"{arrangement.bodies[first].name!r} and {arrangement.bodies[second].name!r}"
        with self.scenario.blame("bodies", placement.listed[second], "position"):
            raise Collision(f"the bodies {names} {problem}")

    def _check_names(self, placement: Placement) -> None:
        groups = {body.name for body in placement.bodies if isinstance(body, Group)}
        for index, body in enumerate(self.scenario.bodies if groups else ()):
            if body.name in groups:
                with self.scenario.blame("bodies", index, "name"):
                    raise InputError(
                        f"{body.name!r} is the name of a group of bodies that touch; choose another"
                    )

    def _nested(
        self, arrangement: Arrangement, placement: Placement, holders: list[list[int]]
    ) -> tuple[Shell, ...]:
        shells = []
        for shell, found in zip(arrangement.shells, holders, strict=True):
            if found and shell.parent == HOST:
                shell = shell._replace(parent=min(found, key=lambda n: arrangement.surface(n).volume))
                if arrangement.conducts(shell.parent):
                    with self.scenario.blame("bodies", placement.listed[shell.body], "position"):
                        raise InputError(
                            f"{arrangement.bodies[shell.body].name!r} lies inside the perfect conductor "
                            f"{arrangement.name(shell.parent)!r}{placement.at}, where no field reaches"
                        )
            shells.append(shell)
        return tuple(shells)

    def _in_layers(self, arrangement: Arrangement, placement: Placement) -> Arrangement:
        if placement.thicknesses is None:
            return replace(arrangement, layers=(0,) * len(arrangement.bodies))
        layers, gaps, levels = [], [], arrangement.levels
        materials = layer_materials(self.scenario, placement.strata)
        for body, (mesh, pose) in enumerate(zip(arrangement.meshes, arrangement.poses, strict=True)):
            name = arrangement.bodies[body].name
            with self.scenario.blame("bodies", placement.listed[body], "position"):
                layer, own = layer_and_gaps(
                    self.scenario, materials, (body, name), mesh, pose, levels, placement.at
                )
            layers.append(layer)
            gaps += own if arrangement.shells[body].parent == HOST else []
        occupied = frozenset([*layers, *layers_at(levels, placement.dipoles[:, 2]).tolist()])
        return replace(arrangement, layers=tuple(layers), plane_gaps=tuple(gaps), occupied=occupied)

    def arrange(self, placement: Placement, meshes: Sequence[BodyMesh]) -> Arrangement:
        arrangement, approaches = self._laid_out(placement, meshes), []
        self._check_names(placement)
        holders: list[list[int]] = [[] for _ in arrangement.shells]
        for large, small, (kind, distance, point, holds) in self._meetings(arrangement):
            approach = Approach(
                min(large, small), max(large, small), distance, arrangement.pose(large).points(point)
            )
            if kind not in ("apart", "point"):
                self._refuse(arrangement, placement, approach, kind)
            approaches.append(approach)
            holders[small] += [large] * (holds and not arrangement.is_hull(large))
        arrangement = replace(arrangement, shells=self._nested(arrangement, placement, holders))
        for approach in approaches:
            if any(_covers_cavity(arrangement, *pair) for pair in permutations(approach[:2])):
                self._refuse(arrangement, placement, approach, "overlap")
        on_one_region = [
            each for each in approaches if arrangement.faced(each.first) & arrangement.faced(each.second)
        ]
        return self._in_layers(replace(arrangement, approaches=tuple(on_one_region)), placement)
