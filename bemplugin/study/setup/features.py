"""The lengths over which the field changes along a surface, because a gap, a plane or a dipole is close."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.memo import per_owner
from bemplugin.mesh.contact import Gap, distance, gap
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.wedges import separate_pieces
from bemplugin.study.setup.arrangement import Approach, Arrangement
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.parts import Part
from bemplugin.study.setup.planes import PlaneGap

_MOST_PLACEMENTS = 48  # of one neighbour in a sweep
_MOST_SAMPLES = 1500
_DIPOLE_FEATURE = 0.7  # of its distance
_FAINTEST_IMAGE = 0.01
_LEAST_GAP = 0.005  # of the radius: what a point of contact is meshed for
_FADED_GAP = 0.15  # times (1 - contrast)²: touching glass spheres have their force to 1e-4 on that mesh
_LEAST_ALONG_AN_EDGE = 0.03  # where every panel of a whole line would be as small


class Features(NamedTuple):
    """Points in a body's own frame, and the length over which the field changes at each."""

    points: Reals
    lengths: Reals
    cause: str


def _samples(surface: Surface) -> Reals:
    points = np.vstack([surface.quadratic.vertices, surface.quadratic.nodes[:, 3:].mean(axis=1)])
    return points[:: 1 + len(points) // _MOST_SAMPLES]


def _doubling_lengths(points: Reals, widths: Reals, radius: float) -> tuple[Reals, Reals]:
    """The distance over which the gap doubles: √(R·gap) between spheres, unbounded in an even shell."""
    near = widths < radius
    widening = widths / widths[near, None] - 1
    lengths = np.where(widening >= 1, cdist(points[near], points) / np.sqrt(np.maximum(widening, 1)), np.inf)
    return points[near], np.maximum(lengths.min(axis=1, initial=np.inf), widths[near])


def _gap_lengths(
    surface: Surface, other: Surface, narrowest: Gap, contrast: float = 1.0
) -> tuple[Reals, Reals]:
    """All in the first one's frame. Between dielectrics the images fade, which bounds the field's detail."""
    samples, radius = _samples(surface), surface.ball[1]
    widths = np.append(distance(other, samples), narrowest.distance)
    if narrowest.distance < _LEAST_GAP * radius:
        least = max(_FADED_GAP * max(0.0, 1 - contrast) ** 2, _LEAST_GAP * (narrowest.distance == 0))
        widths = np.maximum(widths, least * radius)
    return _doubling_lengths(np.vstack([samples, narrowest.point]), widths, radius)


@per_owner
def _own_gaps(whole: Surface) -> list[Features]:
    """Between the separate pieces of one rigid body."""
    found = []
    for piece, other in permutations(separate_pieces(whole), 2):
        (centre, radius), (other_centre, other_radius) = piece.ball, other.ball
        if np.linalg.norm(centre - other_centre) < 2 * radius + other_radius:
            found.append(
                Features(*_gap_lengths(piece, other, gap(piece, other)), "the gap between its pieces")
            )
    return found


def _spread(placements: list[tuple[Arrangement, Approach]]) -> list[tuple[Arrangement, Approach]]:
    """Some from all through a sweep, and the tightest."""
    stride = 1 + len(placements) // _MOST_PLACEMENTS
    return (
        [*placements[::stride], min(placements, key=lambda placement: placement[1].distance)]
        if stride > 1
        else placements
    )


def gap_features(
    arrangements: Sequence[Arrangement], contrast_of: Callable[[Part, int], float]
) -> Iterator[tuple[int, BodyMesh, Features]]:
    """For each body and the mesh that it has there, over all the places that a sweep takes it to.

    `contrast_of` is a part's in a layer.
    """
    placements: dict[tuple[BodyMesh, int, int], list[tuple[Arrangement, Approach]]] = defaultdict(list)
    for arrangement in arrangements:
        for approach in arrangement.approaches:
            for shell, other in (approach[:2], approach[1::-1]):
                if approach.distance < arrangement.surface(shell).ball[1]:
                    placements[arrangement.meshes[arrangement.shells[shell].body], shell, other].append(
                        (arrangement, approach)
                    )
    for body, mesh in dict.fromkeys(pair for each in arrangements for pair in enumerate(each.meshes)):
        yield from ((body, mesh, each) for each in (_own_gaps(mesh.shells[0]) if mesh.joined else ()))
    known: dict[tuple[Surface, Surface, bytes, float], tuple[Reals, Reals]] = {}
    for (mesh, shell, other), found in placements.items():
        for arrangement, approach in _spread(found):
            surface = arrangement.surface(shell)
            pose = arrangement.pose(shell).inverse.after(arrangement.pose(other))
            contrast = max(
                contrast_of(arrangement.meshes[body].part, arrangement.layers[body])
                if parent == HOST
                else 1.0
                for body, _, parent in (arrangement.shells[shell], arrangement.shells[other])
            )
            key = surface, arrangement.surface(other), pose.key(surface.ball[1]), contrast
            if key not in known:
                narrowest = Gap(approach.distance, arrangement.pose(shell).inverse.points(approach.point))
                known[key] = _gap_lengths(surface, arrangement.seen_from(other, shell), narrowest, contrast)
            yield (
                arrangement.shells[shell].body,
                mesh,
                Features(*known[key], f"the gap to {arrangement.name(other)!r}"),
            )


class _Mirror(NamedTuple):
    """A plane, as a body's own frame has it."""

    distance: float
    contrast: float
    away: tuple[float, ...]  # its normal
    closest: tuple[float, ...]  # the body's point


def _mirrors(
    arrangement: Arrangement, near: PlaneGap, contrasts: Sequence[float]
) -> Iterator[tuple[int, _Mirror]]:
    """The plane beside a body, and those behind it that reflect more, as a metal under a thin spacer does."""
    below, pose, levels = near.beyond > near.plane, arrangement.poses[near.body], arrangement.levels
    radius, strongest = arrangement.surface(near.body).ball[1], _FAINTEST_IMAGE
    least = radius * (_LEAST_ALONG_AN_EDGE if near.resting else _LEAST_GAP if near.touch else 0.0)
    for plane in range(near.plane, len(levels)) if below else range(near.plane, -1, -1):
        height = max(least, near.distance + abs(levels[plane] - levels[near.plane]))
        if 2 * height < radius and contrasts[plane] > strongest:
            strongest, away = contrasts[plane], pose.orientation[2] * (1 if below else -1)
            yield plane, _Mirror(height, strongest, tuple(away), tuple(pose.inverse.points(near.point)))


def _image_features(surface: Surface, mirror: _Mirror) -> Features:
    points = np.vstack([_samples(surface), mirror.closest])
    heights = mirror.distance + np.maximum((points - mirror.closest) @ mirror.away, 0)
    close, lengths = _doubling_lengths(points, 2 * heights, surface.ball[1])
    # A weak image's field need be resolved to fewer digits.
    return Features(close, lengths / np.sqrt(min(1.0, mirror.contrast)), "the gap to the substrate")


def plane_features(
    arrangements: Sequence[Arrangement], contrasts: Sequence[float]
) -> Iterator[tuple[int, BodyMesh, Features]]:
    """As for the gap to a body's mirror image. `contrasts` are those of the substrate's interfaces."""
    tightest: dict[tuple[int, BodyMesh, int], dict[tuple[float, ...], _Mirror]] = defaultdict(dict)
    for arrangement in arrangements:
        for near in arrangement.plane_gaps:
            for plane, mirror in _mirrors(arrangement, near, contrasts) if near.touch != "face" else ():
                by_turn = tightest[near.body, arrangement.meshes[near.body], plane]
                by_turn[mirror.away] = min(mirror, by_turn.get(mirror.away, mirror))
    known: dict[Hashable, Features] = {}  # copies of a body then share their mesh
    for (body, mesh, _), by_turn in tightest.items():
        mirrors, surface = list(by_turn.values()), mesh.shells[0]
        for mirror in dict.fromkeys([*mirrors[:: 1 + len(mirrors) // _MOST_PLACEMENTS], min(mirrors)]):
            key = surface, round(mirror.distance / surface.ball[1], 9), mirror.contrast, mirror.away
            if key not in known:
                known[key] = _image_features(surface, mirror)
            yield body, mesh, known[key]


def dipole_features(arrangement: Arrangement, positions: Reals) -> Iterator[tuple[int, BodyMesh, Features]]:
    for shell, (body, _, _) in enumerate(arrangement.shells):
        surface, own = arrangement.surface(shell), arrangement.pose(shell).inverse.points(positions)
        distances = distance(surface, own)
        near = distances < 2 * surface.ball[1]
        if near.any():
            # The foot of each dipole lies down the gradient of the distance.
            step = 1e-2 * distances[near, None]
            slopes = np.column_stack(
                [
                    distance(surface, own[near] + step * axis) - distance(surface, own[near] - step * axis)
                    for axis in np.eye(3)
                ]
            )
            feet = own[near] - distances[near, None] * slopes / (2 * step)
            points = np.vstack([feet, _samples(surface)])
            lengths = np.maximum(cdist(points, own[near]), distances[near]).min(axis=1)
            yield (
                body,
                arrangement.meshes[body],
                Features(points, _DIPOLE_FEATURE * lengths, "the field of a dipole"),
            )
