"""The lengths over which the field changes along a surface, because a gap or a dipole is close."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Reals
from bemplugin.mesh.contact import distance
from bemplugin.mesh.surface import Surface
from bemplugin.study.setup.arrangement import Approach, Arrangement
from bemplugin.study.setup.body_mesh import BodyMesh

_MOST_PLACEMENTS = 48  # of one neighbour in a sweep
_MOST_SAMPLES = 1500
_DIPOLE_FEATURE = 0.7  # of its distance


class Features(NamedTuple):
    """Points in a body's own frame, and the length over which the field changes at each."""

    points: Reals
    lengths: Reals
    cause: str


def _samples(surface: Surface) -> Reals:
    points = np.vstack([surface.quadratic.vertices, surface.quadratic.nodes[:, 3:].mean(axis=1)])
    return points[:: 1 + len(points) // _MOST_SAMPLES]


def _gap_lengths(arrangement: Arrangement, shell: int, other: int, approach: Approach) -> tuple[Reals, Reals]:
    """The distance over which the gap doubles: √(R·gap) between spheres, unbounded in an even shell."""
    samples = _samples(arrangement.surface(shell))
    widths = np.append(distance(arrangement.seen_from(other, shell), samples), approach.distance)
    points = np.vstack([samples, arrangement.pose(shell).inverse.points(approach.point)])
    near = widths < arrangement.surface(shell).ball[1]
    widening = widths / widths[near, None] - 1
    lengths = np.where(widening >= 1, cdist(points[near], points) / np.sqrt(np.maximum(widening, 1)), np.inf)
    return points[near], np.maximum(lengths.min(axis=1, initial=np.inf), widths[near])


def _spread(placements: list[tuple[Arrangement, Approach]]) -> list[tuple[Arrangement, Approach]]:
    """Some from all through a sweep, and the tightest."""
    stride = 1 + len(placements) // _MOST_PLACEMENTS
    return (
        [*placements[::stride], min(placements, key=lambda placement: placement[1].distance)]
        if stride > 1
        else placements
    )


def gap_features(arrangements: Sequence[Arrangement]) -> Iterator[tuple[int, BodyMesh, Features]]:
    """For each body and the mesh that it has there, over all the places that a sweep takes it to."""
    placements: dict[tuple[BodyMesh, int, int], list[tuple[Arrangement, Approach]]] = defaultdict(list)
    for arrangement in arrangements:
        for approach in arrangement.approaches:
            for shell, other in (approach[:2], approach[1::-1]):
                if approach.distance < arrangement.surface(shell).ball[1]:
                    placements[arrangement.meshes[arrangement.shells[shell].body], shell, other].append(
                        (arrangement, approach)
                    )
    known: dict[tuple[Surface, Surface, bytes], tuple[Reals, Reals]] = {}
    for (mesh, shell, other), found in placements.items():
        for arrangement, approach in _spread(found):
            surface, pose = (
                arrangement.surface(shell),
                arrangement.pose(shell).inverse.after(arrangement.pose(other)),
            )
            key = surface, arrangement.surface(other), pose.key(surface.ball[1])
            if key not in known:
                known[key] = _gap_lengths(arrangement, shell, other, approach)
            yield (
                arrangement.shells[shell].body,
                mesh,
                Features(*known[key], f"the gap to {arrangement.name(other)!r}"),
            )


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
