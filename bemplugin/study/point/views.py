"""The surfaces of a solved point, with what flows on them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from bemplugin.observables.surface_maps import map_surface, surface_maps
from bemplugin.results.point_result import SurfaceView
from bemplugin.solver.currents import Currents
from bemplugin.study.setup.arrangement import Arrangement


def surface_views(
    arrangement: Arrangement, currents: Currents, columns: Collection[int]
) -> dict[int, list[SurfaceView]]:
    """For each of these columns of the currents. The source's name is left empty."""
    views: dict[int, list[SurfaceView]] = {n: [] for n in columns}
    for shell in arrangement.shown if columns else ():
        pose, maps = arrangement.pose(shell), surface_maps(currents, shell)
        surface = map_surface(arrangement.space(shell)).transformed(pose.orientation, pose.position)
        for n in columns:
            values: list[Any] = [np.ascontiguousarray(part[..., n]) for part in maps]
            views[n].append(
                SurfaceView(arrangement.name(shell), "", surface.vertices, surface.triangles, *values)
            )
    return views
