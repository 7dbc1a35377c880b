"""Gives the cells of a conforming mesh to the parts that claim them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.errors import InputError
from bemplugin.geometry.selection import Claim
from bemplugin.mesh.cells import connected, enclosed, facing_alike, on_open_pieces, with_cells
from bemplugin.mesh.contact import contact
from bemplugin.mesh.repair import naming
from bemplugin.mesh.soundness import check_shell
from bemplugin.mesh.surface import OUTSIDE, Surface
from bemplugin.mesh.topology import components, place


class Overlap(InputError):
    """Two solids claim the same space, which no other mesh would mend."""


class Regions(NamedTuple):
    surface: Surface
    panels: Integers  # which of the given ones it has
    sheet_parts: frozenset[int]


def labelled(surface: Surface, claims: Sequence[Claim], parts: int, label: str) -> Regions:
    """The claims' faces are panels. Those that part nothing and are no sheet are dropped."""
    with naming(label):
        surface = with_cells(surface)
    sheets, sheet_parts = np.zeros(len(surface), bool), set()
    solids: list[tuple[Claim, frozenset[int]]] = []
    for claim in claims:
        panels = np.array(claim.faces, np.int64)
        is_open = np.full(len(panels), claim.kind == "sheet")
        if claim.kind != "sheet":
            is_open = on_open_pieces(surface.triangles[panels])
        if is_open.any():
            if claim.kind == "solid":
                raise InputError(f"{label}: the surface of {claim.name} is open, or does not meet the others")
            sheets[panels[is_open]] = True
            sheet_parts.add(claim.part)
        if not is_open.all():
            solids.append((claim, enclosed(surface, panels[~is_open])))
    for (one, own), (other, others) in combinations(solids, 2):
        if own & others and not (own < others or others < own):
            if not len(_bounding(surface, own)) or not len(_bounding(surface, others)):
                raise InputError(  # each was found inside the other
                    f"{label}: the panels of {one.name} and {other.name} cross, since they are too coarse "
                    "for the thin layer between them; use a smaller mesh.size or a higher mesh.order"
                )
            raise Overlap(f"{label}: {one.name} and {other.name} {_overlap(surface, own, others)}")
    owners = np.full(surface.between.max() + 2, OUTSIDE)  # the last is the outside's
    for claim, cells in sorted(solids, key=lambda solid: -len(solid[1])):
        owners[list(cells)] = claim.part
    for claim, cells in solids:
        if claim.part not in owners:
            raise Overlap(f"{label}: other solids overlap all of {claim.name}, which leaves nothing of it")
        if claim.kind == "surfaces":
            _check_still_bounded(surface, claim, cells, owners, label)
    regions = _with_pockets(surface.between % len(owners), owners, sheets, parts)
    kept = np.flatnonzero((regions[:, 0] != regions[:, 1]) | sheets)
    with naming(label):
        surface = facing_alike(replace(surface, regions=regions, sheets=sheets).part(kept))
        check_shell(surface)
    return Regions(surface, kept, frozenset(sheet_parts))


def _check_still_bounded(
    surface: Surface, claim: Claim, cells: frozenset[int], owners: Integers, label: str
) -> None:
    """A closed surface that is said to bound a part, but has it on neither side, is misplaced or misnamed."""
    panels = np.array(claim.faces, np.int64)
    sides, pieces = surface.between[panels], connected(surface.triangles[panels])
    claimed = np.isin(sides, list(cells))
    kept = claimed & (owners[sides] == claim.part)
    if len(lost := np.setdiff1d(pieces[claimed.any(axis=1)], pieces[kept.any(axis=1)])):
        point = surface.vertices[surface.triangles[panels[pieces == lost[0]][0], 0]]
        raise Overlap(
            f"{label}: the surface at {place(point)} should bound {claim.name}, which is on neither side of "
            "it, since another part fills that space; check where the surfaces lie and which parts they bound"
        )


def _with_pockets(cells: Integers, owners: Integers, sheets: Integers, parts: int) -> Integers:
    """(panels, 2) regions. Empty cells are one region where no sheet parts them."""
    empty = owners == OUTSIDE
    spaces = components(len(owners), *cells[empty[cells].all(axis=1) & ~sheets].T)
    pockets = empty & (spaces != spaces[-1])
    owners = owners.copy()
    owners[pockets] = parts + np.unique(spaces[pockets], return_inverse=True)[1]
    return owners[cells]


def _bounding(surface: Surface, cells: frozenset[int]) -> Integers:
    """The panels that part these cells from the rest."""
    return np.flatnonzero(np.isin(surface.between, list(cells)).sum(axis=1) == 1)


def boundary(surface: Surface, cells: frozenset[int]) -> Surface:
    """Of these cells together."""
    inside = np.isin(surface.between, list(cells))
    union = replace(surface, regions=np.where(inside, 0, OUTSIDE), sheets=None)
    return union.part(_bounding(surface, cells)).wall(0)


def _overlap(surface: Surface, one: frozenset[int], other: frozenset[int]) -> str:
    found = contact(boundary(surface, one), boundary(surface, other))
    how = "coincide, and so overlap" if one == other else "overlap"
    return (
        f"{how} by {abs(found.depth):.3g} at {place(found.point)}; cut one from the other, or move them apart"
    )
