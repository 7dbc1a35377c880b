"""Refinement by halving edges: it cannot coarsen a mesh, but it keeps the shape exactly and never fails."""

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry import quality
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES

_SLACK = 1.4  # halving leaves sides between 0.7 and 1.4 of the wanted size


def split_to_size(shell: Surface, sizing: Sizing) -> Surface:
    while True:
        sides, count = _lines_of_sides(shell), shell.edges.lines[-1] + 1
        lengths, middles = np.empty(count), np.empty((count, 3))
        lengths[sides], middles[sides] = quality.side_lengths(shell.nodes), shell.positions(NODES[3:])
        too_long = lengths > _SLACK * _sizes_at(sizing, middles)
        if not too_long.any():
            return shell
        if len(shell) > limits.MAX_MESHED_PANELS:
            raise InputError(
                f"splitting its panels to this size passes the limit of {limits.MAX_MESHED_PANELS:,}"
            )
        shell = _halved(shell, _ready(shell, too_long, lengths))


def _lines_of_sides(shell: Surface) -> Integers:
    """(panels, 3). All panels on a junction must be halved together."""
    return shell.edges.lines[shell.edges.of_panel[:, [2, 0, 1]]]


def _sizes_at(sizing: Sizing, points: Reals) -> Reals:
    sizes = np.full(len(points), sizing.largest)
    for point, size in zip(sizing.points, sizing.sizes, strict=True):
        sizes = np.minimum(sizes, size + sizing.growth * np.linalg.norm(points - point, axis=1))
    return sizes


def _ready(shell: Surface, wanted: Array, lengths: Reals) -> Array:
    """Halving only edges that are the longest of all their panels keeps the angles from shrinking."""
    sides, rank = _lines_of_sides(shell), np.argsort(np.argsort(lengths, kind="stable"))
    longest = sides[np.arange(len(shell)), rank[sides].argmax(axis=1)]
    wanted = wanted.copy()
    while not wanted[in_the_way := longest[wanted[sides].any(axis=1)]].all():
        wanted[in_the_way] = True
    wanted[sides[sides != longest[:, None]]] = False
    return wanted


def _halved(shell: Surface, chosen: Array) -> Surface:
    halved = chosen[_lines_of_sides(shell)]
    panels, side = np.nonzero(halved)
    whole = np.flatnonzero(~halved.any(axis=1))
    corners = 2 * np.eye(3, dtype=np.int64)
    a, b, c = (corners[(side + step) % 3] for step in range(3))  # the side to halve runs from a to b
    middle = (a + b) // 2
    pieces = [np.tile(corners, (len(whole), 1, 1)), np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)]
    return shell.pieces(np.concatenate([whole, panels, panels]), np.vstack(pieces))
