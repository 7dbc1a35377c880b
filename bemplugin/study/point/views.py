"""The surfaces of a solved point, with what flows on them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from bemplugin.results.point_result import SurfaceView
from bemplugin.study.point.scene_fields import MeshFields


def surface_views(scene: MeshFields, columns: Collection[int]) -> dict[int, list[SurfaceView]]:
    """For each of these of its sources. The source's name is left empty."""
    views: dict[int, list[SurfaceView]] = {n: [] for n in columns}
    for name, surface, maps in scene.maps() if columns else ():
        for n in columns:
            values: list[Any] = [np.ascontiguousarray(part[..., n]) for part in maps]
            views[n].append(SurfaceView(name, "", surface.vertices, surface.triangles, *values))
    return views
