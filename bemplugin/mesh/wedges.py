"""The wedges of space between the panels that meet on an edge."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.cells import connected
from bemplugin.mesh.sharpness import MIDDLES, sharpness
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS

_ALIKE = np.radians(10)


def runs_backward(surface: Surface) -> Array:
    """(panels, 3): whether the side opposite each corner runs from its higher vertex to its lower."""
    return np.asarray(surface.triangles[:, [1, 2, 0]] > surface.triangles[:, [2, 0, 1]])


def _angles(surface: Surface) -> Array:
    """(panels, 3): of each panel round that side, anticlockwise about the way to its higher vertex."""
    tangents = surface.tangents(MIDDLES)
    along, inward = (
        np.einsum("ka,pkax->pkx", heading, tangents)
        for heading in (CORNERS[[2, 0, 1]] - CORNERS[[1, 2, 0]], CORNERS - MIDDLES)
    )
    along[runs_backward(surface)] *= -1
    lines = surface.edges.lines[surface.edges.of_panel]
    first = np.unique(lines, return_index=True)[1][lines]
    axis = along.reshape(-1, 3)[first]
    axis /= np.linalg.norm(axis, axis=2, keepdims=True)
    up = np.cross(axis, inward.reshape(-1, 3)[first])
    return np.arctan2((inward * up).sum(axis=2), (inward * np.cross(up, axis)).sum(axis=2))


def wedges(surface: Surface) -> Integers:
    """(wedges, 2): the two flanks that bound each, as flat indices into (panels, 3 sides, 2 faces).

    The faces are the back and the front, as in `Surface.between`.
    """
    lines, regions, angles, ahead = (
        part.ravel()
        for part in np.broadcast_arrays(
            surface.edges.lines[surface.edges.of_panel][:, :, None],
            surface.between[:, None],
            _angles(surface)[:, :, None],
            runs_backward(surface)[:, :, None] != [False, True],  # it faces the greater angles
        )
    )
    # By region first, so that the angles matter only where one region has several wedges.
    order = np.lexsort((ahead, angles, regions, lines))
    first = np.append(True, (np.diff(lines[order]) != 0) | (np.diff(regions[order]) != 0))
    following = np.arange(1, len(order) + 1)
    following[np.roll(first, -1)] = np.flatnonzero(first)
    return np.column_stack([order, order[following]])[ahead[order]]


class Sectors(NamedTuple):
    """The wedges round one edge, in their order."""

    point: Reals
    angles: Reals
    regions: list[int]
    sheets: Array  # whether each begins at a sheet


@per_owner
def sectors(surface: Surface) -> list[Sectors]:
    """Of the sharp edges, one for each kind."""
    edges, angles, found = surface.edges, _angles(surface), {}
    lines, middles = edges.lines[edges.of_panel], surface.positions(MIDDLES)
    ahead = np.where(runs_backward(surface), surface.between[:, :1], surface.between[:, 1:])
    for line in np.unique(edges.lines[sharpness(surface).edges]):
        panels, sides = np.nonzero(lines == line)
        on_line = tuple(each[np.argsort(angles[panels, sides])] for each in (panels, sides))
        widths = np.diff(angles[on_line], append=angles[on_line][0] + 2 * np.pi)
        sheets = np.zeros(len(panels), bool) if surface.sheets is None else surface.sheets[on_line[0]]
        kind = (widths / _ALIKE).round().tobytes(), ahead[on_line].tobytes(), sheets.tobytes()
        found[kind] = Sectors(middles[on_line][0], widths, ahead[on_line].tolist(), sheets)
    return list(found.values())


def linked(links: Integers, count: int) -> Integers:
    """A label for each of so many things, alike for those that these pairs connect."""
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def separate_pieces(surface: Surface) -> list[Surface]:
    """They may touch at points."""
    labels = connected(surface.triangles)
    return [surface.part(np.flatnonzero(labels == label)) for label in range(labels.max() + 1)]
