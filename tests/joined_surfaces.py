"""What every joined surface must satisfy."""

import numpy as np

from bemplugin.mesh.surface import OUTSIDE
from bemplugin.mesh.topology import side_edges, side_ends
from bemplugin.mesh.triangle import nodes_of


def region_volumes(surface):
    """Checks on the way that it conforms, and that the walls of all regions are closed."""
    edges, sharing = side_edges(surface.triangles)
    starts, ends = side_ends(surface.triangles)
    directions = np.where(starts < ends, 1, -1)
    assert not np.bincount(edges, directions * (sharing == 2)).any()
    sides = surface.positions(nodes_of(4)[3:12]).reshape(-1, 3, 3)
    sides[directions < 0] = sides[directions < 0, ::-1]
    first = np.unique(edges, return_index=True)[1]
    np.testing.assert_allclose(sides, sides[first[edges]], rtol=0, atol=1e-10 * surface.ball[1])
    assert (surface.sheets | (surface.regions[:, 0] != surface.regions[:, 1])).all()
    for region in range(OUTSIDE, surface.regions.max() + 1):
        facing = (surface.regions == region) @ [1, -1]
        assert not np.bincount(edges, directions * facing.repeat(3)).any()
    present = range(surface.regions.max() + 1)
    return [surface.wall(region).volume if region in surface.regions else 0 for region in present]


def area_between(surface, one, other):
    return surface.panel_areas[(np.sort(surface.regions) == sorted([one, other])).all(axis=1)].sum()


def sheet_area(surface):
    return surface.panel_areas[surface.sheets].sum()
