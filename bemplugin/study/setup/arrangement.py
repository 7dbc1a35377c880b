"""Meshed bodies in their places: which lies inside which, and how close they come."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST, Domain, Interface
from bemplugin.errors import InputError
from bemplugin.mesh.contact import contains, gap
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import place
from bemplugin.physics.stack import Stack, layers_at
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.space.space import Space
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.layers import layer_media
from bemplugin.study.setup.planes import PlaneGap, layer_and_gaps


class Placement(NamedTuple):
    """One state of the bodies and the substrate in a sweep."""

    bodies: tuple[Body, ...]
    thicknesses: tuple[float, ...] | None  # of the films, in metres; None without a substrate
    dipoles: Reals  # every position that a dipole takes with it
    at: str  # for messages


class Shell(NamedTuple):
    """One closed surface: number 0 is its body's outer one, and the rest are cavities."""

    body: int
    number: int
    parent: int = HOST  # the shell round it


class Approach(NamedTuple):
    """Where two shells come closest."""

    first: int
    second: int
    distance: float
    point: Reals  # in the lab frame


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Shell i is interface i of the domain, and the bodies' outer shells come first, in their order."""

    bodies: tuple[Body, ...]
    meshes: tuple[BodyMesh, ...]
    poses: tuple[Pose, ...]
    shells: tuple[Shell, ...] = ()
    approaches: tuple[Approach, ...] = ()
    thicknesses: tuple[float, ...] | None = None  # of the films, in metres; None without a substrate
    layers: tuple[int, ...] = ()  # that each body lies in, where the host is 0
    plane_gaps: tuple[PlaneGap, ...] = ()  # of the outermost bodies, to their layers' floors and ceilings
    occupied: frozenset[int] = frozenset()  # the layers that hold a body or a dipole

    @cached_property
    def levels(self) -> Reals:
        """The heights of the substrate's interfaces, from 0 down."""
        return np.empty(0) if self.thicknesses is None else 0.0 - np.cumsum([0.0, *self.thicknesses])

    def surface(self, shell: int) -> Surface:
        return self.meshes[self.shells[shell].body].shells[self.shells[shell].number]

    def space(self, shell: int) -> Space:
        return self.meshes[self.shells[shell].body].spaces[self.shells[shell].number]

    def pose(self, shell: int) -> Pose:
        return self.poses[self.shells[shell].body]

    def name(self, shell: int) -> str:
        return self.bodies[self.shells[shell].body].name

    def placed(self, shell: int) -> Surface:
        """In six-node panels."""
        return self.surface(shell).quadratic.transformed(
            self.pose(shell).orientation, self.pose(shell).position
        )

    def solved_surfaces(self) -> list[tuple[str, Surface]]:
        """Each shell's body, and the very panels that carry its currents, in the lab frame."""
        return [
            (self.name(n), self.space(n).surface.transformed(self.pose(n).orientation, self.pose(n).position))
            for n in range(len(self.shells))
        ]

    def seen_from(self, shell: int, observer: int) -> Surface:
        pose = self.pose(observer).inverse.after(self.pose(shell))
        return self.surface(shell).quadratic.transformed(pose.orientation, pose.position)

    def own_origin(self, body: int) -> Reals:
        """The point about which the body's torque is given, in its own frame."""
        origin, mesh = self.bodies[body].torque_origin, self.meshes[body]
        return mesh.centroid if origin is None else np.array(origin) * mesh.part.unit

    def origin(self, body: int) -> Reals:
        return self.poses[body].points(self.own_origin(body))

    @cached_property
    def narrowest_between_bodies(self) -> float:
        return min((approach.distance for approach in self.approaches), default=np.inf)

    @cached_property
    def narrowest_gap(self) -> float:
        """To another body or a plane. A body that rests on a plane leaves no gap to resolve."""
        return min(
            [self.narrowest_between_bodies, *(gap.distance for gap in self.plane_gaps if not gap.resting)]
        )

    def domain(self, scenario: Scenario, omega: float) -> Domain:
        around = layer_media(scenario, omega, self.occupied)
        assert around[0] is not None
        resting = {each.body for each in self.plane_gaps if each.resting}
        materials = {mesh.part: scenario.material_of(mesh.part.body) for mesh in self.meshes}
        media = {part: material.medium(omega) if material else None for part, material in materials.items()}
        interfaces = [
            Interface(
                self.space(n),
                around[self.layers[body]] if number else media[self.meshes[body].part],
                self.poses[body],
                parent,
                n in resting,
            )
            for n, (body, number, parent) in enumerate(self.shells)
        ]
        stack = None if self.thicknesses is None else Stack(around, self.thicknesses)
        return Domain(around[0], tuple(interfaces), stack)


def _fills(arrangement: Arrangement, core: int, body: int, cavity: Surface) -> bool:
    """Whether `core` is the solid of the same file that sits in this cavity, so that they share a surface."""
    parts = [arrangement.meshes[n].part for n in (core, body)]
    poses = [arrangement.poses[n] for n in (core, body)]
    outer, radius = arrangement.meshes[core].shells[0], cavity.ball[1]
    return (
        parts[0].shape.fingerprint == parts[1].shape.fingerprint
        and parts[0].unit == parts[1].unit
        and poses[0].key(radius) == poses[1].key(radius)
        and abs(outer.volume / cavity.volume - 1) < 0.1
        and bool(np.linalg.norm(outer.centroid - cavity.centroid) < 0.05 * radius)
    )


def _shells(arrangement: Arrangement, scenario: Scenario) -> tuple[Shell, ...]:
    count = len(arrangement.bodies)
    cavities = [
        Shell(body, number)
        for body, mesh in enumerate(arrangement.meshes)
        for number, cavity in enumerate(mesh.shells[1:], 1)
        if scenario.material_of(mesh.part.body) is not None
        and not any(_fills(arrangement, core, body, cavity) for core in range(count) if core != body)
    ]
    return (*(Shell(body, 0) for body in range(count)), *cavities)


class Surveyor:
    """Arranges arrangements, and measures each relative placement of two surfaces only once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._known: dict[tuple[Surface, Surface, bytes], tuple[float, Reals, bool]] = {}

    def _measure(self, arrangement: Arrangement, large: int, small: int) -> tuple[Approach, bool]:
        """Their closest approach, and whether the large one holds the small one."""
        surface, pose = arrangement.surface(large), arrangement.pose(large)
        key = (
            surface,
            arrangement.surface(small),
            pose.inverse.after(arrangement.pose(small)).key(surface.ball[1]),
        )
        if key not in self._known:
            other = arrangement.seen_from(small, large)
            self._known[key] = *gap(surface, other), bool(contains(surface, other.vertices[:1])[0])
        distance, point, holds = self._known[key]
        return Approach(min(large, small), max(large, small), distance, pose.points(point)), holds

    def _close_pairs(self, arrangement: Arrangement) -> list[list[int]]:
        """Pairs, the larger first, that are within a radius of each other. All pairs of a few bodies."""
        surfaces = [arrangement.surface(n) for n in range(len(arrangement.shells))]
        if len(surfaces) < 2:
            return []
        centres = np.array(
            [arrangement.pose(n).points(surface.ball[0]) for n, surface in enumerate(surfaces)]
        )
        radii = np.array([surface.ball[1] for surface in surfaces])
        close = cdist(centres, centres) < radii + radii[:, None] + np.maximum(radii, radii[:, None])
        pairs = np.argwhere(np.triu(close | (len(surfaces) <= 4), 1)).tolist()
        return [sorted(pair, key=lambda n: -surfaces[n].volume) for pair in pairs]

    def _refuse_contact(self, arrangement: Arrangement, approach: Approach, at: str) -> None:
        size = arrangement.surface(approach.second).ball[1]
        point = np.round(approach.point / size, 6) * size / self.scenario.metres
        with self.scenario.blame("bodies", arrangement.shells[approach.second].body, "position"):
            raise InputError(
                f"the bodies {arrangement.name(approach.first)!r} and {arrangement.name(approach.second)!r} "
                f"intersect or touch at {place(point)}{at}; move them apart, or fuse them into one geometry"
            )

    def _nested(self, arrangement: Arrangement, holders: list[list[int]], at: str) -> tuple[Shell, ...]:
        shells = []
        for shell, found in zip(arrangement.shells, holders, strict=True):
            parent = min(found, key=lambda n: arrangement.surface(n).volume, default=HOST)
            if (
                found
                and self.scenario.material_of(arrangement.bodies[arrangement.shells[parent].body]) is None
            ):
                with self.scenario.blame("bodies", shell.body, "position"):
                    raise InputError(
                        f"{arrangement.bodies[shell.body].name!r} lies inside the perfect conductor "
                        f"{arrangement.name(parent)!r}{at}, where no field reaches"
                    )
            shells.append(shell._replace(parent=parent))
        return tuple(shells)

    def _in_layers(self, arrangement: Arrangement, placement: Placement) -> Arrangement:
        if placement.thicknesses is None:
            return replace(arrangement, layers=(0,) * len(arrangement.bodies))
        layers, gaps, levels = [], [], arrangement.levels
        for body, pose in enumerate(arrangement.poses):
            with self.scenario.blame("bodies", body, "position"):
                layer, own = layer_and_gaps(
                    self.scenario, body, arrangement.surface(body), pose, levels, placement.at
                )
            layers.append(layer)
            gaps += own if arrangement.shells[body].parent == HOST else []
        occupied = frozenset([*layers, *layers_at(levels, placement.dipoles[:, 2]).tolist()])
        return replace(arrangement, layers=tuple(layers), plane_gaps=tuple(gaps), occupied=occupied)

    def arrange(self, placement: Placement, meshes: Sequence[BodyMesh]) -> Arrangement:
        bodies, thicknesses, _, at = placement
        poses = tuple(
            Pose(body.orientation(), np.array(body.position) * self.scenario.metres) for body in bodies
        )
        arrangement = Arrangement(tuple(bodies), tuple(meshes), poses, thicknesses=thicknesses)
        arrangement = replace(arrangement, shells=_shells(arrangement, self.scenario))
        approaches = []
        holders: list[list[int]] = [[] for _ in arrangement.shells]
        for large, small in self._close_pairs(arrangement):
            approach, holds = self._measure(arrangement, large, small)
            if approach.distance == 0:
                self._refuse_contact(arrangement, approach, at)
            approaches.append(approach)
            holders[small] += [large] * holds
        shells = self._nested(arrangement, holders, at)
        on_one_region = [
            approach
            for approach in approaches
            if {approach.first, shells[approach.first].parent}
            & {approach.second, shells[approach.second].parent}
        ]
        return self._in_layers(
            replace(arrangement, shells=shells, approaches=tuple(on_one_region)), placement
        )
