"""Makes one conforming shape of the solids and sheets of one or more others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Group, Placed
from bemplugin.geometry.selection import ALL, Request, Selection, criterion
from bemplugin.geometry.shape import Shape, from_group


@dataclass(frozen=True, eq=False)
class Member:
    """A shape's parts, placed in the group's frame by x → matrix·x + shift."""

    shape: Shape
    parts: tuple[tuple[Selection, ...], ...]
    matrix: Reals = field(default_factory=lambda: np.eye(3))  # a scale, a mirror and a rotation
    shift: Reals = field(default_factory=lambda: np.zeros(3))
    whole: bool = False  # every solid must be in a part, and an index counts them singly, as for `parts`
    names: tuple[str, ...] = ()  # of the parts, for messages


def join(members: Sequence[Member], label: str) -> Shape:
    """Its meshes are one Surface, whose regions are the parts, counted through the members, then pockets."""
    firsts = accumulate((len(member.parts) for member in members), initial=0)
    requests = [
        Request(member.shape.label, member.parts, member.names, member.whole, first)
        for member, first in zip(members, firsts, strict=False)
    ]
    matrix, shift = np.asarray(members[0].matrix, float), np.asarray(members[0].shift, float)
    back, placed = np.linalg.inv(matrix), []
    for member, request in zip(members, requests, strict=True):
        if member.shape.source is None:
            raise InputError(f"{label}: {member.shape.label} is a mesh, and cannot be joined")
        # Rounded, so that groups which differ only in their pose share their meshes.
        own = np.round(back @ member.matrix, 14) + 0.0, back @ (member.shift - shift) + 0.0
        placed.append(Placed(member.shape.source, member.shape.unit, request, *own))
    return from_group(Group(tuple(placed)), matrix, shift, label)


def narrowed(shape: Shape, select: Selection) -> Shape:
    """A shape from which `pick` can take the selection. `all`, `surfaces` and `sheet` need one of their own."""
    kind, wanted = (None, None) if select is None else criterion(select)
    if kind in ("surfaces", "sheet") or (kind == "name" and wanted.casefold() == ALL):
        return join([Member(shape, ((select,),))], shape.label)
    return shape


def sheet_parts(shape: Shape) -> frozenset[int]:
    """The parts of a joined shape that are sheets, or have any."""
    return shape.sheet_parts
