"""Gives a triangle mesh new panels of a wanted size, keeping its shape and its sharp edges."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry import launch, quality
from bemplugin.geometry.fitting import Offsets, displaced_volume, fitted, offsets_of
from bemplugin.geometry.job import Job, Triangles
from bemplugin.geometry.panel_limit import in_units
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed, Solid
from bemplugin.geometry.splitting import split_to_size
from bemplugin.mesh.cells import connected
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.repair import closed_shells, naming
from bemplugin.mesh.sharpness import bends
from bemplugin.mesh.soundness import check_apart
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.topology import groups

# Edges that bend more than this are kept. Noise in a scan makes false ones, so the later tries keep fewer.
_SHARP_DEGREES = (32.0, 55.0, 85.0)
_MOST_LOOSE_ENDS = 60
_VOLUME_TOLERANCE = 0.01
_SIZES_TRIED, _SHRINK = 3, 0.6
_FACET_DEGREES = 6.0
_LEAST_FACETS, _MOST_FACETS = 1_000, 100_000
# How far new panels may stray, against 3V/A (a sphere's radius), at so many panels per turn. Being fitted,
# they stray to both sides, and this leaves a plasmon three digits.
_DISTANCE, _AT_PER_TURN = 2e-3, 16.0
_FOLLOWING_ROUNDS = 3  # each can bring a panel 15 times closer
_FOR_RWG = 0.3  # of the size of panels for high degrees, and as their growth


class _Remeshed(NamedTuple):
    shell: Surface
    misfit: float  # the share of the volume that is misplaced
    note: str


def remesh(given: Meshed, sizing: Sizing, order: int, label: str) -> Meshed:
    results = {
        shell: (_remesh_shell if shell.regions is None else _remesh_regions)(shell, sizing, order, label)
        for shell in given.shells
    }
    new = {old: result.shell for old, result in results.items()}
    with naming(f"{label}, once remeshed"):
        check_apart([*new.values()][: 1 if given.touching else None])
    misfits = {result.shell: result.misfit for result in results.values()}

    def renewed(solid: Solid) -> Solid:
        fillings = tuple(renewed(each) for each in solid.fillings if new.keys() >= set(each.shells))
        return replace(solid, shells=tuple(new[shell] for shell in solid.shells), fillings=fillings)

    notes = (*given.notes, *(f"{label}: {result.note}" for result in results.values()))
    return Meshed(tuple(map(renewed, given.solids)), notes, misfits, given.sheet_parts)


def _remesh_regions(surface: Surface, sizing: Sizing, order: int, label: str) -> _Remeshed:
    """Gmsh remeshes the pieces that are plain shells. Those with rims or junctions are split."""
    pieces, notes, misplaced = [], [], 0.0
    for panels in groups(connected(surface.triangles)):
        old = surface.part(panels)
        assert old.regions is not None and old.sheets is not None
        if old.edges.halves.any() or old.sheets.any() != old.sheets.all():
            with naming(label):
                new = split_to_size(old, sizing)
            new = new.at_order(min(order, new.order))
            misplaced += abs(new.volume - old.volume)
            notes.append(
                f"split {len(old):,} panels into {len(new):,}, which keeps their rims and junctions"
                if len(new) > len(old)
                else f"kept its {len(old):,} panels, since those with rims or junctions can only be split"
            )
        else:
            plain = replace(old, regions=None, sheets=None)
            inward = plain.volume < 0
            new, misfit, note = _remesh_shell(
                plain.turned_over(np.full(len(old), inward)), sizing, order, label
            )
            misplaced += misfit * new.volume
            rows = np.zeros(len(new), np.int64)
            new = replace(
                new.turned_over(np.full(len(new), inward)), regions=old.regions[rows], sheets=old.sheets[rows]
            )
            notes.append(note)
        pieces.append(new)
    with naming(f"{label}, once remeshed"):
        check_apart(pieces)
    top = max(piece.order for piece in pieces)
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces)])
    whole = Surface(
        np.vstack([piece.vertices for piece in pieces]),
        np.vstack([piece.triangles + start for piece, start in zip(pieces, starts, strict=False)]),
        np.vstack([piece.at_order(top).nodes[:, 3:] for piece in pieces]) if top > 1 else None,
        np.vstack([piece.between for piece in pieces]),
        np.concatenate([piece.sheets for piece in pieces if piece.sheets is not None]),
    )
    return _Remeshed(whole, misplaced / surface.volume if surface.outward.any() else 0.0, "; ".join(notes))


def _remesh_shell(shell: Surface, sizing: Sizing, order: int, label: str) -> _Remeshed:
    facets = _faceted(shell.quadratic)
    for degrees in _sharp_angles(facets):
        try:
            return _keeping_volume(shell, facets, sizing, order, degrees)
        except launch.OutOfTime:
            cause = f"it took over {limits.REMESH_SECONDS} s"
            break
        except InputError as error:
            cause = str(error).removeprefix("remesh: ")
    else:
        if sizing.elongation > 1 and sizing.per_turn:  # the large panels of high degrees fold at a fine tip
            modest = replace(sizing, largest=_FOR_RWG * sizing.largest, growth=_FOR_RWG, elongation=1.0)
            return _remesh_shell(shell, modest, order, label)
    with naming(label):
        new = split_to_size(shell, sizing)
    note = f"Gmsh could not remesh it ({cause}), so {len(shell):,} panels were split into {len(new):,}"
    lowered = new.at_order(min(order, new.order))
    return _Remeshed(lowered, abs(lowered.volume / shell.volume - 1), note)


def _keeping_volume(shell: Surface, facets: Surface, sizing: Sizing, order: int, degrees: float) -> _Remeshed:
    """Panels too large to follow the shape give way to smaller ones."""
    for attempt in range(_SIZES_TRIED):
        new = _through_gmsh(facets, sizing, degrees)
        change = new.volume / shell.volume - 1
        if abs(change) <= _VOLUME_TOLERANCE:
            smaller = " smaller ones than were asked for, to follow the shape" if attempt else ""
            new, misfit = _following(shell, facets, new, sizing, order, degrees)
            note = (
                f"remeshed {len(shell):,} panels to {len(new):,}{smaller}, keeping edges that bend by over "
                f"{degrees:g}°; the volume changed by {new.volume / shell.volume - 1:+.2%}"
            )
            return _Remeshed(new, misfit, note)
        typical = np.sqrt(new.area / len(new) / quality.PANEL_AREA)
        sizing = replace(sizing, largest=_SHRINK * min(sizing.largest, typical))
    raise InputError(f"the volume changed by {change:+.1%}; a smaller size would follow the shape better")


def _following(
    shell: Surface, facets: Surface, new: Surface, sizing: Sizing, order: int, degrees: float
) -> tuple[Surface, float]:
    """Fitted to the facets, with its misfit. A sizing that follows curvature gets finer where it strays."""
    tried: list[tuple[Surface, float]] = []
    while True:
        new = fitted(new, offsets_of(facets, new)) if order > 1 else new.at_order(1)
        offsets = offsets_of(facets, new)
        tried.append((new, displaced_volume(offsets) / facets.volume))
        if order == 1 or not sizing.per_turn or len(tried) > _FOLLOWING_ROUNDS:
            break
        points, sizes = _strays(shell, new, offsets, sizing.per_turn, degrees)
        if not len(sizes):
            return tried[-1]
        points, sizes = np.vstack([sizing.points, points]), np.append(sizing.sizes, sizes)
        sizing = replace(sizing, points=points, sizes=sizes)
        try:
            new = _through_gmsh(facets, sizing, degrees)
        except InputError:  # the meshes before stand, and their misfit tells of it
            break
    return min(tried, key=lambda each: each[1])


def _ripples(shell: Surface, new: Surface, degrees: float) -> Reals:
    """(new panels,): how far the facets there stand off any smooth surface through them."""
    edges, angles, inner = shell.edges, bends(shell), triangle_rule(4).points
    lengths = np.linalg.norm(np.diff(shell.vertices[edges.ends], axis=1)[:, 0], axis=1)
    widths = 2 * shell.panel_areas[edges.panels].min(axis=1) / lengths
    # Twice the sag of a chord, since a facet sags both ways.
    heights = (widths * angles * (angles < np.radians(degrees)) / 4)[edges.of_panel].max(axis=1)
    nearest = KDTree(shell.positions(inner).reshape(-1, 3)).query(new.nodes)[1]
    return heights[nearest // len(inner)].max(axis=1)


def _strays(
    shell: Surface, new: Surface, offsets: Offsets, per_turn: float, degrees: float
) -> tuple[Reals, Reals]:
    """The nodes of the panels that lie too far from the file's, and the sizes that would mend them."""
    tolerance = _DISTANCE * (_AT_PER_TURN / per_turn) ** 3 * 3 * shell.volume / shell.area
    allowed, distances = tolerance + _ripples(shell, new, degrees), np.zeros(len(new))
    np.maximum.at(distances, offsets.panels, abs(offsets.heights))
    far = distances > allowed
    # A six-node panel's distance falls as the cube of its size. Gmsh ignores a slight change.
    shrink = np.clip(np.cbrt(allowed[far] / distances[far]), 0.4, _SHRINK)
    sizes = shrink * np.sqrt(new.panel_areas[far] / quality.PANEL_AREA)
    return new.nodes[far].reshape(-1, 3), sizes.repeat(6)


def _sharp_angles(facets: Surface) -> list[float]:
    """The angles to try. Real edges join up, while those that noise makes have many loose ends."""
    ends = {angle: quality.creases(facets.triangles, facets.nodes, angle) for angle in _SHARP_DEGREES}
    real = [angle for angle in ends if (np.bincount(ends[angle].ravel()) == 1).sum() <= _MOST_LOOSE_ENDS]
    # Two angles that keep the same edges would fail in the same way.
    return sorted({len(ends[angle]): angle for angle in reversed(real)}.values()) or [180.0]


def _through_gmsh(facets: Surface, sizing: Sizing, sharp_degrees: float) -> Surface:
    centre, radius = facets.ball
    facets = facets.transformed(np.eye(3) / radius, -centre / radius)
    source = Triangles(facets.vertices, facets.triangles, facets.nodes, sharp_degrees)
    local = in_units(replace(sizing, points=sizing.points - centre), radius)
    arrays = launch.run(Job(source, local), "remesh", limits.REMESH_SECONDS)
    shells, _ = closed_shells(arrays["points"] * radius + centre, arrays["triangles"], label="remesh")
    if len(shells) > 1:
        raise InputError("the surface fell apart")
    return shells[0]


def _faceted(shell: Surface) -> Surface:
    """Gmsh sees only the corners, so curved panels are cut until their bends do not look like edges."""
    while (
        np.degrees(quality.turning_angles(shell.nodes).max()) > _FACET_DEGREES
        and 4 * len(shell) < _MOST_FACETS
    ):
        shell = shell.subdivided()
    # A CAD export's faces have long triangles and no inner vertices, and are laid flat with great distortion.
    if len(shell) < _MOST_FACETS / 10:
        shell = split_to_size(shell, Sizing(np.sqrt(shell.area / _LEAST_FACETS)))
    return shell
