"""Refinement by halving edges: it cannot coarsen a mesh, but it keeps the shape exactly and never fails."""

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.geometry import quality
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import shape_functions

_SLACK = 1.4  # halving leaves sides between 0.7 and 1.4 of the wanted size
_QUARTER_POINTS = np.array([[0.25, 0.0], [0.75, 0.0], [0.25, 0.5]])


def split_to_size(shell: Surface, sizing: Sizing) -> Surface:
    while True:
        sides = shell.edges.of_panel[:, [2, 0, 1]]
        lengths, middles = np.empty(len(shell.edges.ends)), np.empty((len(shell.edges.ends), 3))
        lengths[sides], middles[sides] = quality.side_lengths(shell.nodes), shell.nodes[:, 3:]
        too_long = lengths > _SLACK * _sizes_at(sizing, middles)
        if not too_long.any():
            return shell
        if len(shell) > limits.MAX_MESHED_PANELS:
            raise InputError(
                f"splitting its panels to this size passes the limit of {limits.MAX_MESHED_PANELS:,}"
            )
        shell = _halved(shell, _ready(shell, too_long, lengths), middles)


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


def _halved(shell: Surface, chosen: Array, middles: Reals) -> Surface:
    sides = shell.edges.of_panel[:, [2, 0, 1]]
    panels, side = np.nonzero(chosen[sides])
    turned = (side[:, None] + np.arange(3)) % 3  # so that the side to halve runs from a to b
    a, b, c = shell.triangles[panels[:, None], turned].T
    new = len(shell.vertices) - 1 + np.cumsum(chosen)[sides[panels, side]]
    nodes = shell.nodes[panels[:, None], np.hstack([turned, 3 + turned])]
    near_a, near_b, across = (shape_functions(_QUARTER_POINTS) @ nodes).swapaxes(0, 1)
    whole = ~chosen[sides].any(axis=1)
    triangles = [shell.triangles[whole], np.stack([a, new, c], 1), np.stack([new, b, c], 1)]
    midpoints = [
        shell.nodes[whole, 3:],
        np.stack([near_a, across, nodes[:, 5]], 1),
        np.stack([near_b, nodes[:, 4], across], 1),
    ]
    vertices = np.vstack([shell.vertices, middles[chosen]])
    return Surface(vertices, np.vstack(triangles), np.vstack(midpoints) if shell.order == 2 else None)
