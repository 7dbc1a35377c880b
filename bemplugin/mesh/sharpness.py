"""Where a surface is sharp, or so tightly rounded that its panels see it so."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS, NODES

CREASE = np.radians(30)  # facets that bend less stand for a smooth shape, and are barely singular
_INSET = 0.15  # of the way across a panel
_TIGHT = np.radians(45)  # between the normals that far to either side of an edge
MIDDLES = NODES[[4, 5, 3]]  # of the side opposite each corner


class Sharpness(NamedTuple):
    edges: Array  # (edges,): creases, junctions, the rims of sheets, and tightly rounded rims
    corners: Array  # (vertices,): tips, and where such edges meet, end or kink
    vertices: Array  # (vertices,): the corners, and all along those edges
    rounded: bool  # whether any of those is a rim or tip inside which the panels bend
    creased: bool  # whether any edge is truly sharp

    @property
    def any(self) -> bool:
        return bool(self.vertices.any())


def _unit(vectors: Reals) -> Reals:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def _angles(a: Reals, b: Reals) -> Reals:
    return np.arccos(np.clip((a * b).sum(axis=-1), -1, 1))


def bends(surface: Surface, inset: float = 0.0) -> Reals:
    """(edges,): the angle between the normals on either side, a fraction of the way into the panels."""
    normals = _unit(surface.normal_areas(MIDDLES + inset * (CORNERS - MIDDLES))).reshape(-1, 3)
    return _angles(*normals[surface.edges.sides.T])


def _leaving(surface: Surface) -> Reals:
    """(panels, 3, 2, 3): the unit tangents from each corner toward the next and the last."""
    headings = np.stack([np.roll(CORNERS, -step, axis=0) - CORNERS for step in (1, 2)], axis=1)
    return _unit(headings @ surface.tangents(CORNERS))


def _by_vertex(surface: Surface, values: Reals) -> Reals:
    sums = np.zeros((len(surface.vertices), *values.shape[2:]))
    np.add.at(sums, surface.triangles, values)
    return sums


@per_owner
def sharpness(surface: Surface) -> Sharpness:
    creases = (bends(surface) > CREASE) | surface.edges.halves
    if surface.sheets is not None:
        creases |= np.not_equal(*surface.sheets[surface.edges.panels.T])
    edges = creases | (bends(surface, _INSET) > _TIGHT)
    # Each of the panels on a sharp line takes its share of both the line's ends.
    lines = surface.edges.lines[surface.edges.of_panel]
    shares = (edges[surface.edges.of_panel] / np.bincount(lines.ravel())[lines])[:, [[2, 1], [0, 2], [1, 0]]]
    meeting = _by_vertex(surface, shares.sum(axis=2)).round()
    # Along a smooth edge the two unit tangents at a vertex cancel.
    kinks = np.linalg.norm(_by_vertex(surface, (_leaving(surface) * shares[..., None]).sum(axis=2)), axis=1)
    normals = _unit(surface.normal_areas(CORNERS + _INSET * (MIDDLES - CORNERS)))
    spreads = np.linalg.norm(_by_vertex(surface, normals), axis=1) / np.bincount(surface.triangles.ravel())
    tips = (meeting == 0) & (spreads < np.cos(CREASE))
    corners = tips | (meeting > 2) | (kinks > 2 * np.sin(CREASE / 2))
    return Sharpness(
        edges,
        corners,
        corners | (meeting > 0),
        bool((edges & ~creases).any() or (tips.any() and surface.order > 2)),
        bool(creases.any()),
    )


def beside_sharp(surface: Surface, corners_only: bool = False, found: Sharpness | None = None) -> Array:
    """The panels that touch a sharp edge or corner: its own, or those that were `found`."""
    found = found or sharpness(surface)
    return np.asarray((found.corners if corners_only else found.vertices)[surface.triangles].any(axis=1))


def sharpest_corner(surface: Surface) -> tuple[float, Reals]:
    """The least share of all directions that the inside or outside has at any vertex, and that vertex.

    By Gauss and Bonnet, the solid angle inside is 2π less the bends of the edges that meet there.
    """
    leaving, sides = _leaving(surface), surface.edges.sides
    normals = _unit(np.cross(leaving[:, :, 0], leaving[:, :, 1]))
    (panel, opposite), (other, other_opposite) = (
        np.divmod(side, 3) for side in np.vstack([sides, sides[:, ::-1]]).T
    )
    # A side starts at the corner after the opposite one; its neighbour runs the other way, and ends there.
    start = (opposite + 1) % 3
    own, beside = normals[panel, start], normals[other, (other_opposite + 2) % 3]
    turns = np.arctan2(
        (np.cross(own, beside) * leaving[panel, start, 0]).sum(axis=1), (own * beside).sum(axis=1)
    )
    inside = 0.5 - np.bincount(surface.triangles[panel, start], turns) / (4 * np.pi)
    shares = np.where(sharpness(surface).vertices, np.minimum(inside, 1 - inside), 0.5)
    return float(max(shares.min(), 1e-6)), surface.vertices[shares.argmin()]
