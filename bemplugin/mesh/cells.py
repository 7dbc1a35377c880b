"""The cells into which conforming panels divide space."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_BODIES
from bemplugin.mesh.contact import contains
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import OUTSIDE, Surface
from bemplugin.mesh.topology import components, groups, orient, place, side_edges, side_ends
from bemplugin.mesh.triangle import CENTRE, NODES

# Panels are sorted round an edge by points this far toward their centres: near enough to follow a curved
# panel, and far enough to part two that leave the edge tangentially.
_INWARD = 0.1
_COINCIDENT = 1e-5  # radians


def with_cells(surface: Surface) -> Surface:
    """With `regions` that number every enclosed space from 0, whichever way the panels face."""
    walls = _walls(surface)
    points, weights = triangle_rule(2 * surface.map_order)
    arms = surface.positions(points) - surface.vertices.mean(axis=0)
    cones = (arms * surface.normal_areas(points)).sum(axis=2) @ weights / 3
    volumes = np.bincount(walls.ravel(), np.outer(cones, [1, -1]).ravel())
    # Each connected piece has one wall that looks outward. Each of its other walls encloses a cell.
    piece_of_wall = components(len(volumes), *walls.T)
    pieces = groups(piece_of_wall)
    if len(volumes) > 2 * MAX_BODIES:
        raise InputError(f"its separate and enclosed pieces are past the limit of {MAX_BODIES:,}")
    outer = np.array([own[volumes[own].argmin()] for own in pieces])
    inner = np.setdiff1d(np.arange(len(volumes)), outer)
    cells = np.full(len(volumes), OUTSIDE)
    cells[inner] = np.arange(len(inner))
    if len(pieces) > 1:
        probes = surface.positions(CENTRE)[np.unique(walls, return_index=True)[1][outer] // 2, 0]
        for wall in inner[np.argsort(-volumes[inner])]:
            boundary = surface.part(np.flatnonzero((walls == wall).sum(axis=1) == 1))
            within = contains(replace(boundary, regions=None), probes)
            cells[outer[within & (piece_of_wall[outer] != piece_of_wall[wall])]] = cells[wall]
    return replace(surface, regions=cells[walls])


def _walls(surface: Surface) -> Integers:
    """(panels, 2): one number for the backs and fronts that are joined by edges and look into one space."""
    lines, _ = side_edges(surface.triangles)
    starts, ends = side_ends(surface.triangles)
    rising = starts < ends
    axes = surface.vertices[np.maximum(starts, ends)] - surface.vertices[np.minimum(starts, ends)]
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    inward = surface.positions(NODES[3:] + _INWARD * (CENTRE - NODES[3:])) - surface.positions(NODES[3:])
    across = np.cross(axes, np.eye(3)[abs(axes).argmin(axis=1)])
    x, y = ((inward.reshape(-1, 3) * each).sum(axis=1) for each in (across, np.cross(axes, across)))
    angles = np.arctan2(y, x)
    sides = np.lexsort((angles, lines))
    last = np.append(np.diff(lines[sides]) > 0, True)
    following = np.roll(sides, -1)
    following[last] = sides[np.roll(last, 1)]
    turns = abs(np.exp(1j * angles[sides]) - np.exp(1j * angles[following]))
    if (flat := (turns < _COINCIDENT) & (sides != following)).any():
        where = surface.vertices[[starts[sides[flat][0]], ends[sides[flat][0]]]].mean(axis=0)
        raise InputError(f"two panels lie on each other, with different corners, at {place(where)}")
    # The front of a panel whose side runs along the axis looks toward the next panel round it.
    ahead, behind = 2 * (sides // 3) + rising[sides], 2 * (following // 3) + ~rising[following]
    return components(2 * len(surface), ahead, behind).reshape(-1, 2)


def connected(triangles: Integers) -> Integers:
    """(panels,): one number for all that are joined by edges."""
    lines = side_edges(triangles)[0].reshape(-1, 3)
    return components(lines.max() + 1, lines[:, :2].ravel(), lines[:, 1:].ravel())[lines[:, 0]]


def on_open_pieces(triangles: Integers) -> Array:
    """(panels,): whether the piece that it belongs to has a rim."""
    pieces = connected(triangles)
    return np.isin(pieces, pieces[(side_edges(triangles)[1] == 1).reshape(-1, 3).any(axis=1)])


def enclosed(surface: Surface, panels: Integers) -> frozenset[int]:
    """The cells within these closed panels. Matter and cavity alternate, unless there are inner walls."""
    cells, chosen = surface.between + 1, np.isin(np.arange(len(surface)), panels)
    spaces = components(cells.max() + 1, *cells[~chosen].T)
    one, other = np.unique(spaces[cells[chosen]], axis=0).T.astype(np.int32)
    links = coo_array((np.ones(len(one)), (one, other)), shape=(spaces.max() + 1,) * 2).tocsr()
    depths = shortest_path(links, directed=False, unweighted=True, indices=int(spaces[0]))[spaces]
    depths[np.isinf(depths)] = 1  # cut off from the outside, as where two shells cross
    has_inner_walls = (side_edges(surface.triangles[panels])[1] % 2).any()
    return frozenset((np.flatnonzero(depths > 0 if has_inner_walls else depths % 2) - 1).tolist())


def facing_alike(surface: Surface) -> Surface:
    """Two panels alone on an edge face the same way: outward, or else toward the higher region."""
    lines, sharing = side_edges(surface.triangles)
    paired = np.flatnonzero(sharing == 2)
    pairs = paired[np.argsort(lines[paired], kind="stable")].reshape(-1, 2)
    surface = surface.turned_over(orient(surface.vertices, surface.triangles, pairs)[1])
    ranks: Reals = np.where(surface.between == OUTSIDE, np.inf, surface.between)
    return surface.turned_over(ranks[:, 0] > ranks[:, 1])
