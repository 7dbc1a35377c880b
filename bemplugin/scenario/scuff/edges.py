"""Which surfaces meet, and which close a region. A .scuffgeo does not say so of its conductors."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from operator import xor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers import read_layout
from bemplugin.geometry.readers.layout import Layout
from bemplugin.mesh.topology import components, side_edges
from bemplugin.scenario.scuff.syntax import Pose, Text

_SAME_POINT = 1e-4  # of a short edge, as SCUFF-EM joins its surfaces


class Placed(NamedTuple):
    """The panels of a mesh file that have one tag, or all of them, in a pose."""

    path: Path
    tag: int | None
    pose: Pose


def _corners(layout: Layout, surface: Placed) -> Reals:
    """(triangles, 3, 3)."""
    tagged = np.array([surface.tag is None or surface.tag in label.tags for label in layout.labels])
    triangles = layout.triangles[tagged[layout.parts] & (layout.pieces < 0), :3]
    if not len(triangles):
        which = "" if surface.tag is None else f" with the tag {surface.tag}"
        raise InputError(f"{surface.path.name} has no triangles{which}")
    with np.errstate(all="ignore"):
        corners = layout.points[triangles] @ surface.pose.matrix.T + surface.pose.shift
    if not (np.abs(corners) < 1e100).all():
        raise InputError(f"{surface.path.name} has coordinates that are too large or not numbers")
    return corners


class Edges:
    def __init__(self, surfaces: dict[Placed, Text]) -> None:
        """Each surface comes with the statement to blame for its file."""
        read, corners = cache(read_layout), []
        for surface, statement in surfaces.items():
            with statement.blame():
                corners.append(_corners(read(surface.path), surface))
        every = np.vstack(corners)
        points, vertices = np.unique(every.reshape(-1, 3), axis=0, return_inverse=True)
        short = np.quantile(np.linalg.norm(every - every[:, [1, 2, 0]], axis=2), 0.01)
        near = KDTree(points).query_pairs(_SAME_POINT * short, output_type="ndarray")
        edges, _ = side_edges(components(len(points), *near.T)[vertices].reshape(-1, 3))
        self._edges: dict[Placed, frozenset[int]] = {}
        self._rims: dict[Placed, frozenset[int]] = {}
        for surface, own in zip(
            surfaces, np.split(edges, np.cumsum([3 * len(c) for c in corners])), strict=False
        ):
            distinct, counts = np.unique(own, return_counts=True)
            self._edges[surface] = frozenset(distinct.tolist())
            self._rims[surface] = frozenset(distinct[counts % 2 == 1].tolist())

    def meetings(self) -> Iterator[tuple[Placed, Placed]]:
        """Pairs that link all the surfaces on each edge."""
        first_on: dict[int, Placed] = {}
        for surface, edges in self._edges.items():
            for other in {first_on.setdefault(edge, surface) for edge in edges} - {surface}:
                yield other, surface

    def lids(self, walls: Iterable[Placed], candidates: Sequence[Placed]) -> list[Placed] | None:
        """The candidates, the earliest if there is a choice, that close the walls; None if none do.

        Rims add modulo 2 and a closed surface has none, so this is Gaussian elimination.
        """
        pivots: dict[int, tuple[frozenset[int], frozenset[Placed]]] = {}

        def reduced(rim: frozenset[int], used: frozenset[Placed]) -> tuple[frozenset[int], frozenset[Placed]]:
            while rim and (pivot := pivots.get(min(rim))):
                rim, used = rim ^ pivot[0], used ^ pivot[1]
            return rim, used

        for candidate in candidates:
            rim, used = reduced(self._rims[candidate], frozenset([candidate]))
            if rim:
                pivots[min(rim)] = rim, used
        rim, used = reduced(reduce(xor, (self._rims[wall] for wall in walls)), frozenset())
        return None if rim else [candidate for candidate in candidates if candidate in used]
