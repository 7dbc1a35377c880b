"""How far new panels lie from the surface that they stand for, and the nodes that bring them closest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry import quality
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS, barycentric, even_pieces, shape_functions, shape_gradients

_CUTS_PER_PANEL, _MOST_CUTS = 2.0, 16  # a dozen samples or more for a panel's six nodes
_CANDIDATES, _STEPS = 8, 3  # enough to reach both sides of a thin body, and three digits of a foot
_STIFFNESS = 3e-3  # of a node's own weight: holds it along the surface, where the samples do not
_WORST_JACOBIAN = 0.25  # which the mesher allows


class Offsets(NamedTuple):
    """Samples of the old surface, each with its foot on the new one."""

    panels: Integers
    places: Reals  # (samples, 2): within those panels
    normals: Reals  # of the new surface
    heights: Reals  # of the old surface along those
    areas: Reals
    tilts: Reals  # the sine of the angle between the two surfaces


def _unit(vectors: Reals) -> Reals:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def _in_pieces(points: Reals, cuts: int) -> Reals:
    return (barycentric(points) @ (even_pieces(cuts)[..., 1:] / cuts)).reshape(-1, 2)


def _samples(old: Surface, new: Surface) -> tuple[Reals, Reals]:
    """Points and their vector areas."""
    nearest = KDTree(new.nodes.mean(axis=1)).query(old.nodes)[1]
    wanted = _CUTS_PER_PANEL * old.panel_sizes / new.panel_sizes[nearest].min(axis=1)
    cuts, rule, found = np.minimum(np.ceil(wanted), _MOST_CUTS).astype(int), triangle_rule(2), []
    for count in np.unique(cuts).tolist():
        facets, places = np.flatnonzero(cuts == count), _in_pieces(rule.points, count)
        nodes = old.nodes[facets]
        along, across = (part @ nodes for part in shape_gradients(places).swapaxes(0, 1))
        areas = np.cross(along, across) * np.tile(rule.weights, count**2)[:, None] / count**2
        points = shape_functions(places) @ nodes
        found.append((points.reshape(-1, 3), areas.reshape(-1, 3)))
    points, areas = map(np.concatenate, zip(*found, strict=True))
    return points, areas


def _feet(nodes: Reals, places: Reals, points: Reals) -> tuple[Reals, Reals, Reals]:
    """By Gauss-Newton steps within each panel: the places, the offsets from them, and the normals."""
    # A six-node panel's tangents are linear in the place, so the trapezoid rule gives its points exactly.
    at_corners = (shape_gradients(CORNERS).reshape(6, 6) @ nodes).reshape(-1, 3, 6)
    for step in range(_STEPS + 1):
        tangents = np.einsum("pk,pkx->px", barycentric(places), at_corners).reshape(-1, 2, 3)
        mean = (tangents + at_corners[:, 0].reshape(-1, 2, 3)) / 2
        offsets = points - nodes[:, 0] - np.einsum("pk,pkx->px", places, mean)
        if step < _STEPS:
            moves = np.linalg.solve(tangents @ tangents.swapaxes(1, 2), tangents @ offsets[..., None])
            weights = np.maximum(barycentric(places + moves[..., 0]), 0)
            places = weights[:, 1:] / weights.sum(axis=1, keepdims=True)
    return places, offsets, _unit(np.cross(tangents[:, 0], tangents[:, 1]))


def offsets_of(old: Surface, new: Surface) -> Offsets:
    """Both have flat or six-node panels. Sampling the old one finds a tip that the new one has lost."""
    points, areas = _samples(old, new)
    starts = _in_pieces(np.full((1, 2), 1 / 3), 4)
    near = KDTree(new.positions(starts).reshape(-1, 3)).query(points, k=_CANDIDATES)[1]
    panels, start = np.divmod(near, len(starts))
    repeated = np.tril(panels[:, :, None] == panels[:, None], -1).any(axis=2)
    sample, panels, start = np.nonzero(~repeated)[0], panels[~repeated], start[~repeated]
    places, offsets, normals = _feet(new.nodes[panels], starts[start], points[sample])
    by_distance = np.lexsort((np.linalg.norm(offsets, axis=1), sample))
    best = by_distance[np.searchsorted(sample, np.arange(len(points)))]
    normals = normals[best]
    tilts = np.linalg.norm(np.cross(_unit(areas), normals), axis=1)
    heights = (offsets[best] * normals).sum(axis=1)
    return Offsets(panels[best], places[best], normals, heights, np.linalg.norm(areas, axis=1), tilts)


def fitted(new: Surface, offsets: Offsets) -> Surface:
    """By least squares. Nodes that lie on the facets would each carry the ripple of their own facet."""
    numbers = np.hstack([new.triangles, len(new.vertices) + new.edges.of_panel[:, [2, 0, 1]]])
    roots, count = np.sqrt(offsets.areas), numbers.max() + 1
    entries = (roots[:, None] * shape_functions(offsets.places))[..., None] * offsets.normals[:, None]
    columns = 3 * numbers[offsets.panels][..., None] + np.arange(3)
    rows = np.arange(len(roots)).repeat(18)
    system = sparse.csr_array((entries.ravel(), (rows, columns.ravel())), shape=(len(roots), 3 * count))
    own = np.bincount(numbers.ravel(), new.panel_areas.repeat(6) / 6).repeat(3)
    matrix = sparse.csc_array(system.T @ system + sparse.diags_array(_STIFFNESS * own))
    moves = spsolve(matrix, system.T @ (roots * offsets.heights)).reshape(-1, 3)
    least = np.minimum(_WORST_JACOBIAN, 0.9 * quality.jacobian_ratios(new.nodes))
    while (folded := quality.jacobian_ratios(new.nodes + moves[numbers]) < least).any():
        moves[numbers[folded]] = 0
    extra = new.nodes[:, 3:] + moves[numbers[:, 3:]]
    return Surface(new.vertices + moves[: len(new.vertices)], new.triangles, extra)


def displaced_volume(offsets: Offsets) -> float:
    """Between the two surfaces, panel by panel, so that a gain in one place never offsets a loss in another.

    Only a ripple within one panel evens out. What it still does is of second order: height times slope.
    """
    volumes = offsets.areas * offsets.heights
    return float(abs(np.bincount(offsets.panels, volumes)).sum() + abs(volumes) @ offsets.tilts)
