"""Solids: closed shells grouped by containment, and choosing one of several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.selection import Selection as Selection
from bemplugin.geometry.selection import choices, criterion, matching, no_match, only
from bemplugin.mesh.contact import bounds, contact, contains, gap
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import place

if TYPE_CHECKING:
    from bemplugin.geometry.readers.layout import Layout

SHEET_NOTE = "the surface is open, and is taken as a conducting sheet"


@dataclass(frozen=True)
class Solid:
    shells: tuple[Surface, ...]  # the outer one, then the cavities; all face outward
    names: tuple[str, ...] = ()
    tags: tuple[int, ...] = ()
    fillings: tuple["Solid", ...] = ()  # what would fill each cavity; only a name or a tag selects one
    joined: bool = False  # it is all that a selection asked for

    @property
    def volume(self) -> float:
        return self.shells[0].volume - sum(cavity.volume for cavity in self.shells[1:])


@dataclass(frozen=True)
class Meshed:
    solids: tuple[Solid, ...]
    notes: tuple[str, ...] = ()
    misfits: Mapping[Surface, float] = field(
        default_factory=dict
    )  # the share of a shell's volume that is misplaced
    sheet_parts: frozenset[int] = frozenset()  # of a joined shape
    layout: "Layout | None" = None  # of a mesh file: all its panels, for joining
    touching: bool = False  # its shells may touch

    @property
    def shells(self) -> tuple[Surface, ...]:
        """Every shell once. A core that fills a cavity has the same Surface as the cavity."""
        return tuple(dict.fromkeys(shell for solid in self.solids for shell in solid.shells))


def enclosing(shells: Sequence[Surface]) -> list[int | None]:
    """For each shell, the index of the smallest one round it. The shells must not cross."""
    parents: list[int | None] = [None] * len(shells)
    if len(shells) > 1:
        probes = np.array([shell.vertices[0] for shell in shells])
        sizes = np.array([shell.volume for shell in shells])
        for outer in np.argsort(-sizes).tolist():
            low, high = bounds(shells[outer])
            near = np.flatnonzero(((probes > low) & (probes < high)).all(axis=1) & (sizes < sizes[outer]))
            for inner in near[contains(shells[outer], probes[near])] if len(near) else ():
                parents[inner] = outer
    return parents


def nest_of(shell: Surface, shells: Sequence[Surface]) -> list[Surface]:
    """The outermost shell round this one, and all within that, the largest first."""
    parents = enclosing(shells)

    def outermost(index: int) -> int:
        return index if (parent := parents[index]) is None else outermost(parent)

    root = outermost(shells.index(shell))
    return sorted((each for i, each in enumerate(shells) if outermost(i) == root), key=lambda s: -s.volume)


def solids_of(
    shells: Sequence[Surface],
    names: Sequence[Sequence[str]] | None = None,
    tags: Sequence[Sequence[int]] | None = None,
    interfaces: Sequence[bool] | None = None,
) -> tuple[Solid, ...]:
    """Group shells into solids, which take the names and tags of their outer shells.

    Matter and cavity alternate from the outside in, except at `interfaces`, which have matter on both sides.
    """
    parents = enclosing(shells)
    outside_in = sorted(range(len(shells)), key=lambda i: -shells[i].volume if len(shells) > 1 else 0)
    filled: dict[int | None, bool] = {None: False}
    children: dict[int | None, list[int]] = {}
    for i in outside_in:
        filled[i] = bool(interfaces and interfaces[i]) or not filled[parents[i]]
        children.setdefault(parents[i], []).append(i)
    solids: dict[int, Solid] = {}
    for i in reversed(outside_in):
        inner = sorted(children.get(i, ()))
        solids[i] = Solid(
            (shells[i], *(shells[j] for j in inner)),
            tuple(names[i]) if names else (),
            tuple(tags[i]) if tags else (),
            tuple(solids[j] for j in inner if not filled[j]),
        )
    return tuple(solids[i] for i in range(len(shells)) if filled[i])


def check_no_overlap(solids: Sequence[Solid]) -> None:
    """Solids may touch, and lie in one another."""
    for (i, one), (j, other) in combinations(enumerate(solids), 2):
        a, b = one.shells[0], other.shells[0]
        if (
            (bounds(a)[0] < bounds(b)[1]).all()
            and (bounds(b)[0] < bounds(a)[1]).all()
            and not gap(a, b).distance
        ):
            kind, point, depth, _ = contact(a, b)
            if kind == "overlap":
                raise InputError(
                    f"the solids with index {i} and {j} intersect or coincide, by {depth:.3g} at "
                    f"{place(point)}; fuse them into one body, or cut one from the other"
                )


def pick(solids: Sequence[Solid], select: Selection, label: str) -> Solid:
    """The solid with a name, `{"tag": n}`, or `{"index": n}` or `n` counted from 0; or else the only one."""
    if select is None or solids[0].joined:
        return only(solids, label)
    kind, wanted = criterion(select)
    if kind in ("surfaces", "sheet"):
        raise InputError(f"{label}: `{kind}` selects from a whole shape, not from its list of bodies")
    matches = matching(solids, kind, wanted)
    if not matches and kind != "index":
        matches = matching([filling for solid in solids for filling in solid.fillings], kind, wanted)
    if len(matches) > 1:
        raise InputError(
            f"{label} has {len(matches)} bodies with the {kind} {wanted!r}; "
            f"select one by index: {choices(solids)}"
        )
    if not matches:
        raise no_match(solids, kind, wanted, label)
    return matches[0]
