"""Makes one conforming shape of the solids and sheets of one or more others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, combinations

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Group, Placed, Polyhedron
from bemplugin.geometry.regions import Overlap, labelled
from bemplugin.geometry.selection import ALL, Claim, Request, Selection, criterion, matching
from bemplugin.geometry.shape import Shape, from_group, from_mesh
from bemplugin.geometry.solids import Meshed, Solid
from bemplugin.mesh.cells import connected, facing_alike
from bemplugin.mesh.contact import contact, gap
from bemplugin.mesh.repair import conforming, naming, welded_together
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import components, place
from bemplugin.mesh.triangle import CENTRE, barycentric, nodes_of

_MOST_FACES = 200  # of a polyhedron; a mesh with more is a curved shape in facets
_COPLANAR = 1e-5  # radians, and the bulge of a flat panel against its size: six printed digits
_LEFT_OUT = ("bound no volume", "taken as one", "conducting sheet", "within the volume")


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
    cause = "it is joined to a script or CAD file"
    if not any(member.shape.has_cad for member in members):
        try:
            return from_mesh(_welded(members, requests, label), label)
        except _Unmatched as error:
            cause = str(error)
    matrix, shift = np.asarray(members[0].matrix, float), np.asarray(members[0].shift, float)
    back, placed = np.linalg.inv(matrix), []
    for member, request in zip(members, requests, strict=True):
        source = member.shape.source or _polyhedron(*_claimed(member.shape, request))
        if source is None:
            raise InputError(
                f"{label}: {member.shape.label} is a mesh of a curved shape, and {cause}. Mesh the bodies "
                "together, so that they share the nodes of their common faces, or give scripts or CAD files"
            )
        assert not isinstance(source, Group)
        # Rounded, so that groups which differ only in their pose share their meshes.
        own = np.round(back @ member.matrix, 14) + 0.0, back @ (member.shift - shift) + 0.0
        placed.append(Placed(source, member.shape.unit, request, *own))
    return from_group(Group(tuple(placed)), matrix, shift, label)


def narrowed(shape: Shape, select: Selection) -> Shape:
    """A shape from which `pick` can take the selection.

    That is a new one for `all`, `surfaces` and `sheet`, and for one of the volumes that a mesh file merges.
    """
    if select is None:
        return shape
    kind, wanted = criterion(select)
    needed = kind in ("surfaces", "sheet") or (kind == "name" and wanted.casefold() == ALL)
    if not needed and kind != "index" and shape.given and (layout := shape.given.layout) is not None:
        listed = [each for solid in shape.given.solids for each in (solid, *solid.fillings)]
        needed = not matching(listed, kind, wanted) and bool(matching(layout.catalogue.pieces, kind, wanted))
    return join([Member(shape, ((select,),))], shape.label) if needed else shape


def sheet_parts(shape: Shape) -> frozenset[int]:
    """The parts of a joined shape that are sheets, or have any."""
    return shape.sheet_parts


class _Unmatched(Exception):
    """Meshes meet without sharing their nodes."""


def _claimed(shape: Shape, request: Request) -> tuple[Surface, list[Claim]]:
    """The panels of a mesh that its parts take, and their claims on those."""
    assert shape.given is not None and shape.given.layout is not None
    layout = shape.given.layout
    with naming(shape.label):
        catalogue = layout.catalogue
    claims = catalogue.claims(request)
    panels = np.unique(np.concatenate([claim.faces for claim in claims]))
    renumbered = [claim._replace(faces=np.searchsorted(panels, claim.faces).tolist()) for claim in claims]
    return layout.surface.part(panels), renumbered


def _welded(members: Sequence[Member], requests: Sequence[Request], label: str) -> Meshed:
    taken = [_claimed(member.shape, request) for member, request in zip(members, requests, strict=True)]
    surfaces = [
        own.transformed(each.matrix, each.shift) for each, (own, _) in zip(members, taken, strict=True)
    ]
    try:
        surface, panels = conforming(*welded_together(surfaces))
        own_panels = np.split(panels, np.cumsum(list(map(len, surfaces)))[:-1])
        claims = [
            claim._replace(faces=np.setdiff1d(own[claim.faces], -1).tolist())
            for own, (_, own_claims) in zip(own_panels, taken, strict=True)
            for claim in own_claims
        ]
        _check_matched(surface, claims, label)
        regions = labelled(surface, claims, claims[-1].part + 1, label)
    except Overlap:
        raise
    except InputError as error:
        if len(members) == 1 and len(taken[0][1]) == 1:
            raise
        detail = str(error).removeprefix(f"{label}: ")
        raise _Unmatched(f"the meshes meet without sharing their nodes ({detail})") from None
    notes = [note for each in members if each.shape.given for note in each.shape.given.notes]
    notes = [note for note in notes if not any(words in note for words in (*_LEFT_OUT, "sliver"))]
    solid = Solid((regions.surface,), joined=True)
    return Meshed((solid,), tuple(dict.fromkeys(notes)), sheet_parts=regions.sheet_parts)


def _check_matched(surface: Surface, claims: Sequence[Claim], label: str) -> None:
    """Parts that have no edge in common must not meet over an area either."""
    pieces = connected(surface.triangles)
    own = [
        (claim, set(pieces[claim.faces].tolist()), surface.part(np.array(claim.faces))) for claim in claims
    ]
    for (one, its_pieces, a), (other, other_pieces, b) in combinations(own, 2):
        reach = 2e-3 * min(a.ball[1], b.ball[1])  # what curved panels may miss of a common face
        near = np.linalg.norm(a.ball[0] - b.ball[0]) < a.ball[1] + b.ball[1] + reach
        if near and its_pieces.isdisjoint(other_pieces) and gap(a, b).distance < reach:
            a, b = (
                labelled(each, [claim._replace(part=0, faces=list(range(len(each))))], 1, label).surface
                for each, claim in ((a, one), (b, other))
            )
            kind, point, depth, _ = contact(a, b)
            if kind == "overlap":
                raise Overlap(
                    f"{label}: {one.name} and {other.name} overlap by {depth:.3g} at {place(point)}"
                )
            if kind == "face":
                raise InputError(f"{one.name} and {other.name} touch at {place(point)}")


def _polyhedron(surface: Surface, claims: list[Claim]) -> Polyhedron | None:
    """None if its panels are curved, or make too many flat faces."""
    flat = barycentric(nodes_of(surface.map_order)) @ surface.nodes[:, :3]
    if (np.linalg.norm(surface.nodes - flat, axis=2).max(axis=1) > _COPLANAR * surface.panel_sizes).any():
        return None
    surface = facing_alike(surface.at_order(1))
    normals = surface.normal_areas(CENTRE)[:, 0] / (2 * surface.panel_areas[:, None])
    claimed = np.column_stack([np.isin(np.arange(len(surface)), claim.faces) for claim in claims])
    one, other = surface.edges.panels.T
    alike = (np.linalg.norm(normals[one] - normals[other], axis=1) < _COPLANAR) & (
        claimed[one] == claimed[other]
    ).all(axis=1)
    faces: Integers = components(len(surface), one[alike], other[alike])
    if faces.max() >= _MOST_FACES:
        return None
    own = [claim._replace(faces=np.unique(faces[claim.faces]).tolist()) for claim in claims]
    return Polyhedron(surface.vertices, surface.triangles, faces, own)
