"""The RWG edge structure of a closed triangulation."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals


class Edges(NamedTuple):
    """One RWG function an edge, carrying unit current from its first panel into its second.

    Numbering and signs do not depend on which way the panels face, so a mirror image keeps them.
    """

    ends: Integers  # (edges, 2) vertices, the lower first
    panels: Integers  # (edges, 2), the lower first
    of_panel: Integers  # (panels, 3): the edge opposite each corner
    signs: Reals  # (panels, 3): +1 where that edge's current leaves the panel
    sides: Integers  # (edges, 2): in each of its panels, 3·panel + the corner opposite


def rwg_edges(triangles: Integers) -> Edges:
    sides = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
    pairs = np.lexsort((sides[:, 1], sides[:, 0])).reshape(-1, 2)
    of_side, signs = np.empty(len(sides), np.int64), np.empty(len(sides))
    of_side[pairs] = np.arange(len(pairs))[:, None]
    signs[pairs] = [1.0, -1.0]
    return Edges(sides[pairs[:, 0]], pairs // 3, of_side.reshape(-1, 3), signs.reshape(-1, 3), pairs)
