"""What a file offers by name, index and tag, and the faces that a selection claims of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from bemplugin.errors import InputError
from bemplugin.text import nearest

Selection = str | int | Mapping[str, Any] | None
Kind = Literal["solid", "sheet", "surfaces"]  # the last is a solid where it is closed, and a sheet where not

ALL = "all"
_LISTED = 12


class Labelled(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def tags(self) -> tuple[int, ...]: ...
    @property
    def volume(self) -> float: ...


_Labelled = TypeVar("_Labelled", bound=Labelled)


class Item(NamedTuple):
    """A solid, a sheet or a group of surfaces. Its faces are those of a CAD model, or a mesh's panels."""

    kind: Kind
    faces: frozenset[int]
    names: tuple[str, ...] = ()
    tags: tuple[int, ...] = ()
    volume: float = 0.0  # 0 if it is not known
    pieces: tuple[int, ...] = ()  # of a body: its positions among the catalogue's pieces


class Claim(NamedTuple):
    """The faces of one solid or sheet of a part."""

    part: int
    name: str
    kind: Kind
    faces: list[int]


class Request(NamedTuple):
    """What is wanted of one file."""

    label: str
    parts: tuple[tuple[Selection, ...], ...]
    names: tuple[str, ...]  # of the parts, if they have any
    whole: bool  # every solid must be taken, and those that share faces count singly
    first_part: int


class Catalogue(NamedTuple):
    pieces: list[Item]  # each solid on its own
    bodies: list[Item]  # as a plain `select` sees them, with the pieces of one body merged
    sheets: list[Item]  # what bounds no solid
    groups: list[Item]  # tagged surfaces
    faces: frozenset[int]  # all that there are

    def claims(self, request: Request) -> list[Claim]:
        claims = []
        for number, selections in enumerate(request.parts):
            items = [item for select in selections for item in self._chosen(select, request)]
            for item in dict.fromkeys(items):
                name = repr(request.names[number]) if request.names else self._name(item, request.label)
                if request.names and len(items) > 1:
                    name += f" ({self._name(item, request.label)})"
                claims.append(Claim(request.first_part + number, name, item.kind, sorted(item.faces)))
        solids = [frozenset(claim.faces) for claim in claims if claim.kind != "sheet"]
        enclosing = {face for claim in claims if claim.kind == "surfaces" for face in claim.faces}
        owners = Counter(face for piece in self.pieces for face in piece.faces)
        # Where only tagged surfaces are asked for, the spaces that the others enclose are nobody's solids.
        by_surfaces = bool(enclosing) and not any(claim.kind == "solid" for claim in claims)
        for piece in self.pieces if request.whole and not by_surfaces else ():
            bare = {face for face in piece.faces if owners[face] == 1}
            if piece.faces not in solids and not (enclosing and bare <= enclosing):
                raise InputError(
                    f"no part takes {self._name(piece, request.label)}; give every solid of the file a "
                    f"material in `parts`. It holds {choices(self.pieces)}"
                )
        return claims

    def _name(self, item: Item, label: str) -> str:
        if item.names or item.tags:
            return f"{item.names[0]!r} of {label}" if item.names else f"tag {item.tags[0]} of {label}"
        return f"index {self.pieces.index(item)} of {label}" if item in self.pieces[1:] else label

    def _chosen(self, select: Selection, request: Request) -> list[Item]:
        label = request.label
        if select is None:
            if not self.bodies:
                return self.sheets
            return [self.pieces[n] for n in only(self.bodies, label).pieces]
        kind, wanted = criterion(select)
        if kind in ("surfaces", "sheet"):
            return [self._surfaces(kind, wanted, label)]
        offered = self.pieces if request.whole else self.bodies
        if matches := matching(offered or self.sheets, kind, wanted):
            if request.whole or not offered:
                return matches
            return [self.pieces[n] for body in matches for n in body.pieces]
        if kind != "index" and (matches := matching(self.pieces + self.sheets, kind, wanted)):
            return matches
        if kind == "name" and wanted.casefold() == ALL:
            return self.pieces + self.sheets
        if kind == "index":
            matches = matching(offered + self.sheets, kind, wanted)
        elif matches := matching(self.groups, kind, wanted):
            faces = frozenset().union(*(group.faces for group in matches))
            matches = [matches[0]._replace(faces=faces)]
        if not matches:
            raise no_match(offered + self.sheets, kind, wanted, label)
        return matches

    def _surfaces(self, kind: Kind, tags: tuple[int, ...], label: str) -> Item:
        known = sorted({tag for group in self.groups for tag in group.tags})
        for tag in tags:
            if tag not in known:
                has = f"the tags {', '.join(map(str, known[: 4 * _LISTED]))}" if known else "no tags"
                raise InputError(f"{label} has no surface with the tag {tag}; its surfaces have {has}")
        groups = [group.faces for group in self.groups if not set(tags).isdisjoint(group.tags)]
        return Item(kind, frozenset().union(*groups) if tags else self.faces, tags=tags)


def _is_whole_number(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def criterion(select: object) -> tuple[Any, Any]:
    """The kind of a selection, and what it wants. For `surfaces` and `sheet` that is a tuple of tags."""
    kind, wanted = "name" if isinstance(select, str) else "index", select
    if isinstance(select, Mapping) and len(select) == 1:
        [(kind, wanted)] = select.items()
    if kind == "surfaces" and isinstance(wanted, list | tuple) and all(map(_is_whole_number, wanted)):
        return kind, tuple(wanted)
    if kind in ("tag", "index", "sheet") and _is_whole_number(wanted):
        return kind, (wanted,) if kind == "sheet" else wanted
    if kind == "name" and isinstance(wanted, str):
        return kind, wanted
    raise InputError(
        "`select` must be a name, an index, {tag: n}, {index: n}, {surfaces: [tags]} or {sheet: tag}, "
        f"not {select!r}"
    )


def matching(solids: Sequence[_Labelled], kind: str, wanted: Any) -> list[_Labelled]:
    if kind == "index":
        return [solids[wanted]] if 0 <= wanted < len(solids) else []
    if kind == "tag":
        return [solid for solid in solids if wanted in solid.tags]
    exact = [solid for solid in solids if wanted in solid.names]
    return exact or [solid for solid in solids if wanted.casefold() in map(str.casefold, solid.names)]


def only(solids: Sequence[_Labelled], label: str) -> _Labelled:
    if len(solids) != 1:
        raise InputError(
            f"{label} holds {len(solids)} bodies; choose one with `select`: {choices(solids)}. Or give each "
            "its material with `parts`, or take them as one body with `select: all`"
        )
    return solids[0]


def no_match(solids: Sequence[Labelled], kind: str, wanted: Any, label: str) -> InputError:
    similar = nearest(str(wanted), [name for solid in solids for name in solid.names])
    hint = f" (did you mean {similar!r}?)" if kind == "name" and similar else ""
    return InputError(f"{label} has no body with the {kind} {wanted!r}{hint}; it holds {choices(solids)}")


def choices(solids: Sequence[Labelled]) -> str:
    def describe(index: int, solid: Labelled) -> str:
        facts = [*map(repr, solid.names[:3]), *(f"tag {tag}" for tag in solid.tags[:3])]
        facts += [f"volume {solid.volume:.4g}"] if solid.volume else []
        return f"index {index} ({', '.join(facts)})" if facts else f"index {index}"

    more = f"; and {len(solids) - _LISTED} more" if len(solids) > _LISTED else ""
    return "; ".join(describe(*choice) for choice in enumerate(solids[:_LISTED])) + more
