"""Bodies that are listed apart but share a face, as one rigid body; and the parts that any body reports."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from bemplugin.errors import InputError
from bemplugin.mesh.pose import Pose
from bemplugin.mesh.wedges import linked
from bemplugin.scenario.bodies import Body, Mesh
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.names import TOTAL, same_group
from bemplugin.scenario.steps import carried
from bemplugin.text import suggestion


def pose_of(body: Body, unit: float = 1.0) -> Pose:
    return Pose(body.orientation(), np.array(body.position) * unit)


def _finest(meshes: Sequence[Mesh]) -> Mesh:
    def given(key: str) -> list[Any]:
        return [value for mesh in meshes if (value := getattr(mesh, key))]

    return Mesh(
        size=min(given("size"), default=None),
        degree=max(given("degree"), default=None),
        order=max(given("order"), default=None),
        keep=all(mesh.keep for mesh in meshes),
    )


class Group(Body):
    """Its own frame is that of its first member, without the scale."""

    members: tuple[Body, ...]

    @classmethod
    def of(cls, members: Sequence[Body]) -> "Group":
        first = members[0]
        origins = [
            pose_of(first).inverse.after(pose_of(each)).points(each.scale * np.array(each.torque_origin))
            for each in members
            if each.torque_origin is not None
        ]
        return cls.model_construct(
            name="+".join(each.name for each in members),
            geometry=first.geometry,
            mirror=first.mirror,
            rotation=first.rotation,
            position=first.position,
            torque_origin=tuple(origins[0].tolist()) if origins else None,
            mesh=_finest([each.mesh for each in members]),
            model="multipole" if all(each.multipole for each in members) else None,
            members=tuple(members),
        )


def members_of(body: Body) -> tuple[Body, ...]:
    return body.members if isinstance(body, Group) else (body,)


def piece_names(body: Body) -> list[str]:
    """Of each piece of one material."""
    return [
        name
        for member in members_of(body)
        for name in [f"{member.name}/{piece.name}" for piece in member.pieces] or [member.name]
    ]


def part_rows(body: Body) -> dict[str, list[int]]:
    """The rows that have absorbed power only, each with its pieces."""
    rows, first = dict[str, list[int]](), 0
    for member in members_of(body):
        names = piece_names(member)
        rows[member.name] = list(range(first, first + len(names)))
        rows |= {name: [first + n] for n, name in enumerate(names)}
        first += len(names)
    rows.pop(body.name, None)
    return rows


def check_optimum(scenario: Scenario, bodies: Sequence[Body]) -> None:
    """Refuses before any solve a load that the rigid `bodies` will not have."""
    if not (request := scenario.outputs.optimum):
        return
    with scenario.blame("outputs", "optimum", "body"):
        for body in bodies:
            if request.body in part_rows(body):
                if request.load == "p_abs":
                    return
                raise InputError(
                    f"{request.body!r} is a part of {body.name!r}, so it has p_abs but no {request.load}; "
                    f"name {body.name!r}"
                )
            if same_group(request.body, body.name):
                return
        if request.body != TOTAL:
            raise InputError(
                f"the bodies {request.body!r} are not one whole group that shares faces; "
                f"{suggestion(request.body, [*(body.name for body in bodies), TOTAL])}"
            )


def connected(pairs: Collection[tuple[int, int]], count: int) -> list[list[int]]:
    """Every body, with those that these pairs link to it."""
    groups: dict[int, list[int]] = {}
    for body, label in enumerate(linked(np.array(list(pairs), np.int64).reshape(-1, 2), count).tolist()):
        groups.setdefault(label, []).append(body)
    return list(groups.values())


def with_pose_of(body: Body, other: Body) -> Body:
    return body.model_copy(update={"position": other.position, "rotation": other.rotation})


def moved_together(
    bodies: Sequence[Body], listed: Sequence[Body], groups: list[list[int]]
) -> tuple[Body, ...]:
    """Where a sweep has moved one body of a group from its listed pose, the others follow."""
    found = list(bodies)
    for group in groups:
        moved = [
            n
            for n in group
            if (bodies[n].position, bodies[n].rotation) != (listed[n].position, listed[n].rotation)
        ]
        for n in set(group).difference(moved) if moved else ():
            found[n] = carried(bodies[n], listed[moved[0]], bodies[moved[0]])
    return tuple(found)
