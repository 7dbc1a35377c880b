"""Refinement by halving edges: it cannot coarsen a mesh, but it keeps the shape exactly and never fails."""

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.geometry import quality
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES

_SLACK = 1.4  # halving leaves sides between 0.7 and 1.4 of the wanted size


def split_to_size(shell: Surface, sizing: Sizing) -> Surface:
    while True:
        sides = shell.edges.of_panel[:, [2, 0, 1]]
        lengths, middles = np.empty(len(shell.edges.ends)), np.empty((len(shell.edges.ends), 3))
        lengths[sides], middles[sides] = quality.side_lengths(shell.nodes), shell.positions(NODES[3:])
        too_long = lengths > _SLACK * _sizes_at(sizing, middles)
        if not too_long.any():
            return shell
        if len(shell) > limits.MAX_MESHED_PANELS:
            raise InputError(
                f"splitting its panels to this size passes the limit of {limits.MAX_MESHED_PANELS:,}"
            )
        shell = _halved(shell, _ready(shell, too_long, lengths))


def _sizes_at(sizing: Sizing, points: Reals) -> Reals:
    sizes = np.full(len(points), sizing.largest)
    for point, size in zip(sizing.points, sizing.sizes, strict=True):
        sizes = np.minimum(sizes, size + sizing.growth * np.linalg.norm(points - point, axis=1))
    return sizes


def _ready(shell: Surface, wanted: Array, lengths: Reals) -> Array:
    """Halving only edges that are the longest of both their panels keeps the angles from shrinking."""
    edges, rank = shell.edges, np.argsort(np.argsort(lengths, kind="stable"))
    longest = edges.of_panel[np.arange(len(shell)), rank[edges.of_panel].argmax(axis=1)]
    wanted = wanted.copy()
    while not wanted[in_the_way := longest[edges.panels[wanted]]].all():
        wanted[in_the_way] = True
    return wanted & (longest[edges.panels] == np.arange(len(wanted))[:, None]).all(axis=1)


def _halved(shell: Surface, chosen: Array) -> Surface:
    halved = chosen[shell.edges.of_panel[:, [2, 0, 1]]]
    panels, side = np.nonzero(halved)
    whole = np.flatnonzero(~halved.any(axis=1))
    corners = 2 * np.eye(3, dtype=np.int64)
    a, b, c = (corners[(side + step) % 3] for step in range(3))  # the side to halve runs from a to b
    middle = (a + b) // 2
    pieces = [np.tile(corners, (len(whole), 1, 1)), np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)]
    return shell.pieces(np.concatenate([whole, panels, panels]), np.vstack(pieces))
