"""Tells a gap, a touch, a shared face and an overlap apart, on the panels as they are.

Each surface is cut into patches, whose nodes are measured against the other surface. The patches that are
nearest, deepest or most nearly flush are quartered, again and again.
"""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.mesh.contact import Contact, contains, distance, gap
from bemplugin.mesh.feet import FootFinder, frames, unit_normals
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS, NODES, QUARTERS, barycentric, even_pieces

_ROUNDING = 1e-6  # of the smaller radius, as for a position typed to six or seven digits
_WIDEST_TOUCH = 5e-5  # of that radius: a wider gap is a gap, however coarse the panels
_SMOOTH_KINK = 1.2  # radians, halved with each order: panels that meet at less stand for a smooth surface
_MISFIT_PER_KINK = 0.25  # times a panel's size over its order: 1.5 to 2 times what uneven spheres miss
_PARALLEL = 0.98
_BENDING, _LEAST_BENDING = 0.6, 0.02  # of the curvature: the error of the best patches, times the order²
_STAND_IN = 3e-3  # of a panel's size: nearer than this, `contains` may be wrong
_MOST_PATCHES, _FOLLOWED = 200, 4
_LEVELS = 16  # down to 1e-5 of a panel
_FACE_LEVELS = 7  # a shared area is found if it is 1/200 of a panel wide


class _Samples(NamedTuple):
    """Of one surface, against the other. All are (patches, 6, ...)."""

    points: Reals
    offsets: Reals  # from the other surface
    heights: Reals  # over the other surface: negative inside it
    levels: Reals  # along the other's normal, where the point lies over a panel; or else 0
    tilts: Reals  # the difference of the two normals, whichever way they face
    slack: Reals  # what the panels here may miss of the true shapes
    solid: Array  # whether it is on the outside of a solid, not on a sheet or an inner wall
    sheet: Array  # whether it, or its foot, is on a sheet

    @property
    def flush(self) -> Array:
        return (abs(self.heights) <= self.slack) & (np.square(self.tilts).sum(axis=2) < 2 * (1 - _PARALLEL))


def meeting(a: Surface, b: Surface, tolerance: float | None) -> Contact:
    """Distances within `tolerance` count as none. By default it is what the panels miss of smooth shapes."""
    radius, start = min(a.ball[1], b.ball[1]), gap(a, b).point
    slacks = [
        _misfits(each) + _ROUNDING * radius / 2 if tolerance is None else np.full(len(each), tolerance / 2)
        for each in (a, b)
    ]
    # Surfaces that coincide have the same curvature, as nearly as their panels can show.
    bending = max(_LEAST_BENDING, _BENDING / min(a.map_order, b.map_order) ** 2) / radius
    of_a, a_flush = _explored(a, b, slacks, start, bending)
    of_b, b_flush = _explored(b, a, slacks[::-1], start, bending)
    both = _Samples(*map(np.concatenate, zip(of_a, of_b, strict=True)))
    a_in, b_in = (((each.heights < -each.slack) & each.solid).any() for each in (of_a, of_b))
    a_out, b_out = (((each.heights > each.slack) & each.solid).any() for each in (of_a, of_b))
    if (a_in and a_out and b.outward.any()) or (b_in and b_out) or (a_in and b_in):
        depths = np.where(both.solid, -both.heights, 0)
        return Contact("overlap", both.points.reshape(-1, 3)[depths.argmax()], float(depths.max()), False)
    if a.outward.any() and b.outward.any() and not (a_in or b_in or a_out or b_out):
        return _coincident(a)
    nested = bool(
        a.outward.any() and (of_b.heights <= of_b.slack).all() and (of_b.heights < -of_b.slack).any()
    )
    if flush := a_flush + b_flush:
        return Contact("face", flush[0], 0.0, nested)
    distances = abs(both.heights)
    nearest = np.unravel_index(distances.argmin(), distances.shape)
    point = both.points[nearest] - both.offsets[nearest] / 2
    reach = min(both.slack[nearest], _WIDEST_TOUCH * radius) if tolerance is None else tolerance
    crossing = (both.levels > both.slack).any(axis=1) & (both.levels < -both.slack).any(axis=1)
    # The nodes of a small patch that is cut by the other surface lie on both sides of it.
    small = np.linalg.norm(np.ptp(both.points, axis=1), axis=1) < 1e-2 * radius
    if (crossing & small & both.sheet.all(axis=1)).any():
        return Contact("face", point, 0.0, nested)
    if distances.min() > reach:
        return Contact("apart", point, float(distances.min()), nested)
    on_sheet = both.points[(distances <= reach) & both.sheet]
    # Round a tangent point, the surfaces stay within reach for about √(2 · radius · reach).
    along_line = len(on_sheet) and np.ptp(on_sheet, axis=0).max() > 10 * np.sqrt(radius * reach)
    return Contact("face" if along_line else "point", point, 0.0, nested)


def _coincident(surface: Surface) -> Contact:
    """The deepest of some points under its panels."""
    frame = frames(surface, np.arange(len(surface)), np.full((len(surface), 2), 1 / 3))
    inward = -unit_normals(frame) * surface.outward[:, None] * surface.volume / surface.area
    points = np.vstack([surface.centroid, *(frame[:, 0] + step * inward for step in (1, 2))])
    depths = distance(surface, points) * contains(surface, points)
    return Contact("overlap", points[depths.argmax()], float(depths.max()), False)


def _misfits(surface: Surface) -> Reals:
    """(panels,): from the kinks that curved panels leave between them. Flat panels are the shape itself."""
    if surface.order == 1:
        return np.zeros(len(surface))
    ends, triangles = surface.edges.ends, surface.triangles
    panels, opposite = np.divmod(surface.edges.sides, 3)
    first, second = (opposite + 1) % 3, (opposite + 2) % 3
    rising = triangles[panels, first] == ends[:, :1]
    low, high = CORNERS[np.where(rising, first, second)], CORNERS[np.where(rising, second, first)]
    kinks = np.zeros(len(ends))
    for share in (0.02, 0.3, 0.5, 0.98):
        places = (low + share * (high - low)).reshape(-1, 2)
        normals = unit_normals(frames(surface, panels.ravel(), places)).reshape(-1, 2, 3)
        kinks = np.maximum(kinks, np.linalg.norm(normals[:, 0] - normals[:, 1], axis=1))
    kinks[kinks > _SMOOTH_KINK / 2**surface.order] = 0
    return _MISFIT_PER_KINK * kinks[surface.edges.of_panel].max(axis=1) * surface.panel_sizes / surface.order


def _explored(
    own: Surface, other: Surface, slacks: list[Reals], start: Reals, bending: float
) -> tuple[_Samples, list[Reals]]:
    """All the samples taken of `own`, and points at which it shares an area with `other`."""
    cuts = int(np.clip(np.sqrt(_MOST_PATCHES / len(own)), 1, 4))
    panels = np.arange(len(own)).repeat(cuts**2)
    corners = np.tile(even_pieces(cuts)[..., 1:] / cuts, (len(own), 1, 1))
    finder, found, shared = FootFinder(other), [], []
    if len(own) > _MOST_PATCHES:  # the nearest panels, and an even share of the rest
        centres = own.nodes[:, :3].mean(axis=1)
        near = np.argsort(np.linalg.norm(centres - start, axis=1))[:_FOLLOWED]
        heights = distance(other, centres) * np.where(contains(other, centres), -1, 1)
        ranks = np.argsort(abs(heights) - own.panel_sizes)[: _MOST_PATCHES // 2]
        spread = np.argsort(heights)[np.linspace(0, len(own) - 1, _MOST_PATCHES // 2).astype(int)]
        panels = np.unique(np.concatenate([near, ranks, spread]))
        corners = corners[panels]
    for level in range(_LEVELS):
        places = barycentric(NODES) @ corners
        samples = _sampled(own, finder, panels, places, slacks)
        found.append(samples)
        sizes = np.linalg.norm(np.ptp(samples.points, axis=1), axis=1)
        if level < _FACE_LEVELS:
            alike = np.linalg.norm(np.ptp(samples.tilts, axis=1), axis=1) <= bending * sizes
            # Only a patch much wider than the slack shows more than an edge that two faces have in common.
            wide = sizes > 10 * samples.slack.max(axis=1)
            shared += list(samples.points[samples.flush.all(axis=1) & alike & wide].mean(axis=1)[:1])
        if shared and level:  # joining them will find any overlap that lies deeper in the patches
            break
        scores = [
            samples.heights.min(axis=1),
            abs(samples.heights).min(axis=1) - 0.25 * np.ptp(samples.heights, axis=1),
            -samples.flush.sum(axis=1) if level < _FACE_LEVELS else samples.heights.mean(axis=1),
            np.linalg.norm(samples.points.mean(axis=1) - start, axis=1),
        ]
        chosen = np.unique([np.argsort(score, kind="stable")[:_FOLLOWED] for score in scores])
        panels, corners = panels[chosen].repeat(4), places[chosen][:, QUARTERS].reshape(-1, 3, 2)
    return _Samples(*map(np.concatenate, zip(*found, strict=True))), shared


def _sampled(
    own: Surface, finder: FootFinder, patches: Integers, places: Reals, slacks: list[Reals]
) -> _Samples:
    other, panels = finder.surface, patches.repeat(6)
    frame = frames(own, panels, places.reshape(-1, 2))
    points, normals = frame[:, 0], unit_normals(frame)
    feet = finder(points)
    distances, levels = np.linalg.norm(feet.offsets, axis=1), (feet.offsets * feet.normals).sum(axis=1)
    facing = other.outward[feet.panels]
    inside = levels * facing < 0
    far = (distances > _STAND_IN * other.panel_sizes[feet.panels]) | (facing == 0)
    inside[far] = contains(other, points[far])
    tilts = normals - feet.normals * np.sign((normals * feet.normals).sum(axis=1, keepdims=True) + 1e-300)
    sheet = np.zeros(len(points), bool)
    for surface, rows in ((own, panels), (other, feet.panels)):
        sheet |= surface.between[rows, 0] == surface.between[rows, 1]
    columns = (
        points,
        feet.offsets,
        np.where(inside, -distances, distances),
        np.where(feet.within, levels, 0),
        tilts,
        slacks[0][panels] + slacks[1][feet.panels],
        own.outward[panels] != 0,
        sheet,
    )
    return _Samples(*(column.reshape(len(patches), 6, *column.shape[1:]) for column in columns))
