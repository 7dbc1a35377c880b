"""Solids: closed shells grouped by containment, and choosing one of several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bemplugin.errors import InputError
from bemplugin.mesh.contact import bounds, contains
from bemplugin.mesh.surface import Surface
from bemplugin.text import nearest

Selection = str | int | Mapping[str, Any] | None

_LISTED = 12


@dataclass(frozen=True)
class Solid:
    shells: tuple[Surface, ...]  # the outer one, then the cavities; all face outward
    names: tuple[str, ...] = ()
    tags: tuple[int, ...] = ()
    fillings: tuple["Solid", ...] = ()  # what would fill each cavity; only a name or a tag selects one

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


def pick(solids: Sequence[Solid], select: Selection, label: str) -> Solid:
    """The solid with a name, `{"tag": n}`, or `{"index": n}` or `n` counted from 0; or else the only one."""
    if select is None:
        if len(solids) == 1:
            return solids[0]
        raise InputError(f"{label} holds {len(solids)} bodies; choose one with `select`: {_choices(solids)}")
    kind, wanted = _criterion(select)
    matches = _matching(solids, kind, wanted)
    if not matches and kind != "index":
        matches = _matching([filling for solid in solids for filling in solid.fillings], kind, wanted)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{label} has {len(matches)} bodies with the {kind} {wanted!r}; "
            f"select one by index: {_choices(solids)}"
        )
    similar = nearest(str(wanted), [name for solid in solids for name in solid.names])
    hint = f" (did you mean {similar!r}?)" if kind == "name" and similar else ""
    raise InputError(f"{label} has no body with the {kind} {wanted!r}{hint}; it holds {_choices(solids)}")


def _criterion(select: object) -> tuple[str, Any]:
    kind, wanted = "name" if isinstance(select, str) else "index", select
    if isinstance(select, Mapping) and len(select) == 1:
        [(kind, wanted)] = select.items()
    expected = {"name": str, "tag": (int, np.integer), "index": (int, np.integer)}.get(kind, ())
    if isinstance(wanted, bool) or not isinstance(wanted, expected):  # type: ignore[arg-type]
        raise InputError(f"`select` must be a name, an index, {{tag: n}} or {{index: n}}, not {select!r}")
    return kind, wanted


def _matching(solids: Sequence[Solid], kind: str, wanted: Any) -> list[Solid]:
    if kind == "index":
        return [solids[wanted]] if 0 <= wanted < len(solids) else []
    if kind == "tag":
        return [solid for solid in solids if wanted in solid.tags]
    exact = [solid for solid in solids if wanted in solid.names]
    return exact or [solid for solid in solids if wanted.casefold() in map(str.casefold, solid.names)]


def _choices(solids: Sequence[Solid]) -> str:
    def describe(index: int, solid: Solid) -> str:
        facts = [*map(repr, solid.names[:3]), *(f"tag {tag}" for tag in solid.tags[:3])]
        return f"index {index} ({', '.join([*facts, f'volume {solid.volume:.4g}'])})"

    more = f"; and {len(solids) - _LISTED} more" if len(solids) > _LISTED else ""
    return "; ".join(describe(*choice) for choice in enumerate(solids[:_LISTED])) + more
