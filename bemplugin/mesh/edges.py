"""The RWG edge structure of a triangulation."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Integers, Reals


class Edges(NamedTuple):
    """One RWG function an edge, carrying unit current from its first panel into its second.

    On a rim, or where three or more panels meet, each panel has an edge of its own with half a function.
    Numbering and signs do not depend on which way the panels face, so a mirror image keeps them.
    """

    ends: Integers  # (edges, 2) vertices, the lower first
    panels: Integers  # (edges, 2), the lower first; for half a function the same one twice
    of_panel: Integers  # (panels, 3): the edge opposite each corner
    signs: Reals  # (panels, 3): +1 where that edge's current leaves the panel
    sides: Integers  # (edges, 2): in each of its panels, 3·panel + the corner opposite
    lines: Integers  # (edges,): one number, ascending, for all the edges that have the same ends

    @property
    def halves(self) -> Array:
        return self.sides[:, 0] == self.sides[:, 1]


def rwg_edges(triangles: Integers) -> Edges:
    ends = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
    order = np.lexsort((ends[:, 1], ends[:, 0]))
    first = np.append(True, np.diff(ends[order], axis=0).any(axis=1))
    lines = first.cumsum() - 1
    paired = np.bincount(lines)[lines] == 2
    starts = np.flatnonzero(first | ~paired)
    pairs = np.column_stack([order[starts], order[starts + paired[starts]]])
    of_side, signs = np.empty(len(ends), np.int64), np.full(len(ends), -1.0)
    of_side[pairs] = np.arange(len(pairs))[:, None]
    signs[pairs[:, 0]] = 1.0
    of_panel = of_side.reshape(-1, 3)
    return Edges(ends[pairs[:, 0]], pairs // 3, of_panel, signs.reshape(-1, 3), pairs, lines[starts])
