"""Meshed bodies in their places."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST, Domain, Interface
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.surface import Surface
from bemplugin.physics.stack import Stack
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.substrate import Layer
from bemplugin.space.space import Space
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.groups import part_rows, piece_names
from bemplugin.study.setup.layers import layer_materials, layer_media
from bemplugin.study.setup.planes import PlaneGap


class Placement(NamedTuple):
    """One state of the bodies and the substrate in a sweep."""

    bodies: tuple[Body, ...]
    thicknesses: tuple[float, ...] | None  # of the films, in metres; None without a substrate
    dipoles: Reals  # every position that a dipole takes with it
    at: str  # for messages
    listed: tuple[int, ...]  # each body's place in the scenario, or its first member's
    strata: tuple[Layer, ...]  # the host, and the layers under it


class Shell(NamedTuple):
    """One closed surface: number 0 is its body's outer one, and the rest are cavities or compartments."""

    body: int
    number: int
    parent: int = HOST  # the shell round it


class PartRow(NamedTuple):
    name: str
    body: int
    shells: list[int]  # none for a sheet


class Approach(NamedTuple):
    """Where two shells come closest."""

    first: int
    second: int
    distance: float  # 0 where they touch at a point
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
    strata: tuple[Layer, ...] = ()  # the host and the layers, whose materials a sweep may have changed
    models: tuple[str, ...] = ()  # how each body is solved, as `spheres.py` names it; none if all are meshed
    immersed: int = 0  # the layer whose medium fills all space, where a body is taken out of its substrate

    def model(self, body: int) -> str:
        return self.models[body] if self.models else "mesh"

    @cached_property
    def levels(self) -> Reals:
        """The heights of the substrate's interfaces, from 0 down."""
        return np.empty(0) if self.thicknesses is None else 0.0 - np.cumsum([0.0, *self.thicknesses])

    def surface(self, shell: int) -> Surface:
        return self.meshes[self.shells[shell].body].surfaces[self.shells[shell].number]

    def space(self, shell: int) -> Space:
        return self.meshes[self.shells[shell].body].spaces[self.shells[shell].number]

    def pose(self, shell: int) -> Pose:
        return self.poses[self.shells[shell].body]

    def name(self, shell: int) -> str:
        """Of the part that it holds, or else of its body."""
        body, piece = self.bodies[self.shells[shell].body], self.piece(shell)
        return body.name if piece is None else piece_names(body)[piece]

    def piece(self, shell: int) -> int | None:
        return self.meshes[self.shells[shell].body].piece(self.shells[shell].number)

    def conducts(self, shell: int) -> bool:
        piece = self.piece(shell)
        return piece is not None and self.meshes[self.shells[shell].body].part.materials[piece] is None

    def is_hull(self, shell: int) -> bool:
        return shell < len(self.bodies) and self.meshes[shell].joined

    def faced(self, shell: int) -> set[int]:
        """The regions that its currents radiate into."""
        body, _, parent = self.shells[shell]
        return {shell, parent} if not self.meshes[body].joined else {parent if shell == body else shell}

    @cached_property
    def shown(self) -> list[int]:
        """The shells to draw: all but the compartment of a body of one material, which repeats its hull."""
        return [
            n
            for n, (body, number, _) in enumerate(self.shells)
            if not number or self.piece(n) is None or self.name(n) != self.bodies[body].name
        ]

    @cached_property
    def parts(self) -> list[PartRow]:
        found: list[PartRow] = []
        for index, body in enumerate(self.bodies):
            for name, pieces in part_rows(body).items():
                own = [n for n, shell in enumerate(self.shells) if shell.body == index]
                found.append(PartRow(name, index, [n for n in own if self.piece(n) in pieces]))
        return found

    @property
    def rows(self) -> list[str]:
        """The names of the bodies, and then of their parts."""
        return [*(body.name for body in self.bodies), *(part.name for part in self.parts)]

    def placed(self, shell: int) -> Surface:
        """In six-node panels."""
        return self.surface(shell).quadratic.transformed(
            self.pose(shell).orientation, self.pose(shell).position
        )

    def solved_surfaces(self) -> list[tuple[str, Surface]]:
        """Each shell's body, and the very panels that carry its currents, in the lab frame."""
        return [
            (self.name(n), self.space(n).surface.transformed(self.pose(n).orientation, self.pose(n).position))
            for n in self.shown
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
        around = layer_media(layer_materials(scenario, self.strata), omega, self.occupied)
        host = around[self.immersed]
        assert host is not None
        resting = {each.body for each in self.plane_gaps if each.resting}
        materials = {id(each): each for mesh in self.meshes for each in mesh.part.materials}
        media = {key: material.medium(omega) if material else None for key, material in materials.items()}
        interfaces = []
        for n, (body, number, parent) in enumerate(self.shells):
            mesh, inside = self.meshes[body], None if self.is_hull(n) else around[self.layers[body]]
            if (piece := mesh.piece(number)) is not None:
                inside = media[id(mesh.part.materials[piece])]
            interfaces.append(Interface(self.space(n), inside, self.poses[body], parent, n in resting))
        stack = None if self.thicknesses is None else Stack(around, self.thicknesses)
        return Domain(host, tuple(interfaces), stack)
