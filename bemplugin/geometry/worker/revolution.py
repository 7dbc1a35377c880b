"""Draws joined faces afresh where they are a figure of revolution.

Fragments keep the seams and poles of all that went into them. Those run close beside a cut or each other, and
leave slivers. Turned from one profile, the same faces have one seam, and their poles on the axis.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.worker.model import tags_of
from bemplugin.geometry.worker.projection import samples
from bemplugin.geometry.worker.sectors import connected, curves_of

_CLOSE = 1e-6  # the model is about 1 across
_SAME_AREA = 1e-2  # OpenCASCADE integrates poorly over a face that is cut near its pole
_AXES_TRIED = 4  # two seams may make up a circle that is not round the axis
_TURNED = ("Plane", "Sphere", "Cylinder", "Cone")
_AZIMUTH = 0.7390851  # at which to probe a face: no symmetric shape has a seam there


class Circle(NamedTuple):
    centre: Reals
    axis: Reals
    radius: float


class _Arc(NamedTuple):
    """A piece of the profile, in (distance from the axis, height along it)."""

    start: Reals
    middle: Reals
    end: Reals
    area: float
    height: float  # of the centroid of its face
    curved: bool


def circle_of(curve: int) -> Circle | None:
    if gmsh.model.getType(1, curve) not in ("Circle", "TrimmedCurve", "Ellipse"):
        return None
    points = samples(1, curve)[2]
    u, v = points[21] - points[0], points[42] - points[0]
    if np.linalg.norm(normal := np.cross(u, v)) < 1e-18:
        return None
    centre = points[0] + np.cross(u @ u * v - v @ v * u, normal) / (2 * normal @ normal)
    radii = np.linalg.norm(points - centre, axis=1)
    return Circle(centre, normal / np.linalg.norm(normal), radii[0]) if np.ptp(radii) < _CLOSE else None


def sphere_of(face: int) -> tuple[Reals, float]:
    points = samples(2, face)[2]
    origin = points.mean(axis=0)
    fit = np.linalg.lstsq(
        np.column_stack([2 * (points - origin), np.ones(len(points))]), ((points - origin) ** 2).sum(1), None
    )[0]
    return origin + fit[:3], float(np.sqrt(fit[3] + fit[:3] @ fit[:3]))


def redrawn(claims: list[Claim]) -> list[Claim]:
    """The claims, on new faces for each connected piece that is a figure of revolution."""
    samples.cache_clear()
    owners: dict[int, frozenset[int]] = defaultdict(frozenset)
    for number, claim in enumerate(claims):
        for face in claim.faces:
            owners[face] |= {number}
    pieces = connected(sorted(owners), _curves_on)
    plans = [(piece, *found) for piece in pieces if (found := _profile(piece, owners))]
    for piece, axis, arcs in plans:
        for face in piece:
            del owners[face]
        owners |= _turned(axis, arcs)
    samples.cache_clear()
    return [
        claim._replace(faces=[face for face, own in owners.items() if number in own])
        for number, claim in enumerate(claims)
    ]


def _curves_on(face: int) -> list[int]:
    """Twice, where the face lies on both sides."""
    return curves_of(face) + 2 * [tag for kind, tag in gmsh.model.mesh.getEmbedded(2, face) if kind == 1]


def _whole_circles(faces: list[int]) -> list[tuple[Circle, list[int]]]:
    """Each with the curves that make it up."""
    found: list[tuple[Circle, list[int]]] = []
    for curve in sorted({curve for face in faces for curve in _curves_on(face)}):
        if (circle := circle_of(curve)) is not None:
            same = [
                curves
                for (centre, axis, radius), curves in found
                if abs(
                    np.hstack([circle.centre - centre, np.cross(circle.axis, axis), circle.radius - radius])
                ).max()
                < 10 * _CLOSE
            ]
            if same:
                same[0].append(curve)
            else:
                found.append((circle, [curve]))
    return [
        (circle, curves)
        for circle, curves in found
        if sum(gmsh.model.occ.getMass(1, curve) for curve in curves) > 1.9999 * np.pi * circle.radius
    ]


def _are_seams(beside: dict[int, list[int]], looks: Mapping[int, object]) -> bool:
    """Whether each curve is a pole, or has one face or two that look alike on its two sides."""
    return all(
        gmsh.model.occ.getMass(1, curve) < _CLOSE or (len(faces) == 2 and looks[faces[0]] == looks[faces[1]])
        for curve, faces in beside.items()
    )


def _profile(
    faces: list[int], owners: dict[int, frozenset[int]]
) -> tuple[Circle, list[tuple[_Arc, frozenset[int]]]] | None:
    """The axis, and the arcs that give these faces when they are turned round it, each with its claims."""
    kinds = [gmsh.model.getType(2, face) for face in faces]
    if len(faces) == 1 or not set(kinds) <= set(_TURNED):
        return None
    circles = _whole_circles(faces)
    axes = [circle for circle, _ in circles[:_AXES_TRIED]]
    if set(kinds) == {"Sphere"}:
        axes.append(Circle(sphere_of(faces[0])[0], np.eye(3)[2], 0.0))
    wanted: dict[frozenset[int], float] = defaultdict(float)
    for face in faces:
        wanted[owners[face]] += abs(gmsh.model.occ.getMass(2, face))
    for axis in axes:
        coaxial = [
            (each, curves)
            for each, curves in circles
            if np.linalg.norm(np.cross([each.axis, each.centre - axis.centre], axis.axis)) < 10 * _CLOSE
        ]
        rings = np.reshape(
            [[each.radius, (each.centre - axis.centre) @ axis.axis] for each, _ in coaxial], (-1, 2)
        )
        possible = {face: _arcs(face, axis, rings) for face in faces}
        on_rings, beside = {curve for _, curves in coaxial for curve in curves}, defaultdict(list)
        for face in faces:
            for curve in _curves_on(face):
                beside[curve].append(face)
        looks = {
            face: (owners[face], np.round([arc.middle for arc in possible[face]], 5).tolist())
            for face in faces
        }
        if not all(possible.values()) or not _are_seams(
            {n: own for n, own in beside.items() if n not in on_rings}, looks
        ):
            continue
        arcs = [
            (arc, owners[face])
            for face in faces
            for arc in possible[face]
            if _holds(face, _in_space(axis, arc.middle, _AZIMUTH))
        ]
        areas = {own: sum(arc.area for arc, its in arcs if its == own) for own in wanted}
        if all(abs(areas[own] / wanted[own] - 1) < _SAME_AREA for own in wanted):
            return axis, arcs
    return None


def _holds(face: int, point: Reals) -> bool:
    """For a point on the face's surface. Gmsh's own test in space knows only planes."""
    parameters = gmsh.model.getParametrization(2, face, point)
    on_it = np.linalg.norm(gmsh.model.getValue(2, face, parameters) - point) < 100 * _CLOSE
    turns = (0,) if gmsh.model.getType(2, face) == "Plane" else (0, -1, 1)  # its angles may start anywhere
    places = [[parameters[0] + 2 * np.pi * turn, parameters[1]] for turn in turns]
    return bool(on_it and gmsh.model.isInside(2, face, np.ravel(places), parametric=True))


def _in_space(axis: Circle, point: Reals, azimuth: float = 0.0) -> Reals:
    first = np.cross(np.roll(np.eye(3)[abs(axis.axis).argmax()], 2), axis.axis)
    first /= np.linalg.norm(first)
    outward = np.cos(azimuth) * first + np.sin(azimuth) * np.cross(axis.axis, first)
    return axis.centre + point[0] * outward + point[1] * axis.axis


def _arcs(face: int, axis: Circle, rings: Reals) -> list[_Arc]:
    """From ring to ring along the face's surface, if that is one of revolution."""
    if gmsh.model.getType(2, face) == "Sphere":
        centre, radius = sphere_of(face)
        if np.linalg.norm(np.cross(centre - axis.centre, axis.axis)) > 10 * _CLOSE:
            return []
        level = np.array([0, (centre - axis.centre) @ axis.axis])
        own = rings[abs(np.linalg.norm(rings - level, axis=1) - radius) < 10 * _CLOSE]
        ends = [level - [0, radius], *own[np.argsort(own[:, 1])], level + [0, radius]]  # noqa: RUF005
        arcs = []
        for a, b in pairwise(ends):
            latitude = np.mean([np.arctan2(*(each - level)[::-1]) for each in (a, b)])
            middle = level + radius * np.array([np.cos(latitude), np.sin(latitude)])
            arcs.append(_Arc(a, middle, b, 2 * np.pi * radius * (b[1] - a[1]), (a[1] + b[1]) / 2, True))
        return arcs
    offsets = samples(2, face)[2] - axis.centre
    points = np.column_stack([np.linalg.norm(np.cross(offsets, axis.axis), axis=1), offsets @ axis.axis])
    origin = points.mean(axis=0)
    along, across = np.linalg.svd(points - origin, full_matrices=False)[2]
    if abs((points - origin) @ across).max() > 10 * _CLOSE:
        return []
    own = rings[abs((rings - origin) @ across) < 10 * _CLOSE]
    if gmsh.model.getType(2, face) == "Plane" and len(own):
        own = np.vstack([own, [0, own[0, 1]]])
    return [
        _Arc(
            a,
            (a + b) / 2,
            b,
            np.pi * (a[0] + b[0]) * float(np.linalg.norm(b - a)),
            a[1] + (b[1] - a[1]) * (a[0] + 2 * b[0]) / (3 * (a[0] + b[0])),
            False,
        )
        for a, b in pairwise(own[np.argsort(own @ along)])
    ]


def _turned(axis: Circle, arcs: list[tuple[_Arc, frozenset[int]]]) -> dict[int, frozenset[int]]:
    occ, before, curves = gmsh.model.occ, set(tags_of(2)), []
    ends = dict.fromkeys(tuple(end) for arc, _ in arcs for end in (arc.start, arc.end))
    points = {end: occ.addPoint(*_in_space(axis, np.array(end))) for end in ends}
    for arc, _ in arcs:
        start, end = points[tuple(arc.start)], points[tuple(arc.end)]
        if arc.curved:
            curves.append(
                occ.addCircleArc(start, occ.addPoint(*_in_space(axis, arc.middle)), end, center=False)
            )
        else:
            curves.append(occ.addLine(start, end))
    occ.revolve([(1, curve) for curve in curves], *axis.centre, *axis.axis, 2 * np.pi)
    occ.synchronize()
    marks, owners = np.array([(arc.area, arc.height) for arc, _ in arcs]), {}
    for face in sorted(set(tags_of(2)) - before):
        mark = abs(occ.getMass(2, face)), (occ.getCenterOfMass(2, face) - axis.centre) @ axis.axis
        owners[face] = arcs[abs(marks - mark).sum(axis=1).argmin()][1]
    return owners
