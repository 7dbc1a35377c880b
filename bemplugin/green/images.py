"""Where a stack's kernels are singular: at images of the source, each of which has a table.

There is one in each face of the source's layer, and in a film two more beyond them. From another layer, the
source is its own image.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from bemplugin.green.kernels.spline import Table
from bemplugin.green.sommerfeld import wavenumbers
from bemplugin.green.spectral import Kind
from bemplugin.green.tables import Range, Request, Route, table_for
from bemplugin.mesh.pose import Pose, mirror_at
from bemplugin.physics.stack import DOWN, UP, Stack

_SLIVER = 1e-2
_TILE = 8.0  # radians, to which far ranges are rounded


class Image(NamedTuple):
    pose: Pose  # takes a source to it
    table: Table


def _routes(stack: Stack, observer: int, source: int) -> list[Route]:
    """Those that have a face to start from and one to end at."""
    return [
        (arriving, leaving)
        for arriving, leaving in product((UP, DOWN), repeat=2)
        if np.isfinite(stack.face(observer, 1 - arriving)) and np.isfinite(stack.face(source, leaving))
    ]


def _rounded(span: Range, k: float, most: float = np.inf) -> Range:
    """Outward, so that neighbouring requests share a table and none depends on what was asked before."""
    low, high = max(span[0], 0.0), max(span[1], 1e-9 / k)
    fine = min(2.0 ** math.ceil(math.log2(high)) / 2, _TILE / k)
    coarse = min(4.0 ** math.floor(math.log(low, 4)), _TILE / k) if low > 1e-4 * high else np.inf
    low = 0.0 if coarse == np.inf else coarse * (low // coarse if coarse == _TILE / k else 1)
    return min(low, 0.5 * most), min(fine * (high // fine + 1), most)


def images(
    stack: Stack, kind: Kind, layers: tuple[int, int], rho: Range, z: Range, z_source: Range
) -> list[Image]:
    """For observers and sources in these layers, within these ranges."""
    (observer, source), k, routes = layers, wavenumbers(stack)[-1], _routes(stack, *layers)
    # Between two points the table starts right there, since its first node is free of the splines' error.
    exact = all(low == high for low, high in (rho, z, z_source))

    def fitted(span: Range, most: float = np.inf) -> Range:
        return (
            (span[0], span[0] + _SLIVER * (span[0] + abs(z[0] - z_source[0]) + 1e-4 / k))
            if exact
            else _rounded(span, k, most)
        )

    across = fitted((rho[0] * (exact or k * rho[0] > _TILE), rho[1]))

    def span(heights: Range, layer: int, side: int) -> Range:
        """Of the distance to one face."""
        low, high = sorted((1 - 2 * side) * (stack.face(layer, side) - height) for height in heights)
        return low, high

    def thickness(layer: int) -> float:
        return stack.face(layer, UP) - stack.face(layer, DOWN)

    if observer != source:
        leaving = UP if observer < source else DOWN
        sign, faces = 1 - 2 * leaving, (stack.face(observer, 1 - leaving), stack.face(source, leaving))
        near = fitted(span(z, observer, 1 - leaving), thickness(observer))
        far = fitted(span(z_source, source, leaving), thickness(source))
        table = table_for(
            Request(stack, kind, layers, tuple(routes), (across, near, far), abs(faces[0] - faces[1]))
        )
        forms = sign * np.array([[0, 1, -faces[0]], [1, -1, faces[1]]], float)
        return [Image(Pose(), table._replace(forms=forms))]
    found = []
    for arriving, leaving in routes:
        sign, both = 1 - 2 * arriving, np.add(span(z, source, 1 - arriving), span(z_source, source, leaving))
        gap = thickness(source) if arriving == leaving else 0.0
        table = table_for(
            Request(stack, kind, layers, ((arriving, leaving),), (across, fitted(tuple(both))), gap)
        )
        if arriving == leaving:
            pose = Pose(position=np.array([0, 0, -2 * sign * gap]))
        else:
            pose = mirror_at(stack.face(source, leaving))
        found.append(Image(pose, table._replace(forms=np.array([[sign, 0, -gap], [0, 0, 0]], float))))
    return found
