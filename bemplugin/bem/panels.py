"""A surface's panels, tabulated for the kernels."""

import numpy as np
from scipy import sparse

from bemplugin.arrays import Integers, Reals
from bemplugin.bem.kernels.disjoint import close_gaps
from bemplugin.bem.kernels.panel import Panels
from bemplugin.bem.memo import per_surface
from bemplugin.mesh.quadrature import Rule, triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CORNERS

MOST_SPLITS = 3
TABULATED = Rule(*(np.concatenate(part) for part in zip(*map(triangle_rule, (2, 4, 6)), strict=True)))

NODES_TO_POLYNOMIAL = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [-3, -1, 0, 4, 0, 0],
        [-3, 0, -1, 0, 0, 4],
        [2, 2, 0, -4, 0, 0],
        [4, 0, 0, -4, 4, -4],
        [2, 0, 2, 0, 0, -4],
    ],
    dtype=float,
)


def rwg_functions(tangents: Reals, points: Reals, signs: Reals) -> Reals:
    """Signed f_i dS/dξ = ±J(ξ)(ξ - ξ_i) on each panel: (panels, n, 3 functions, 3)."""
    return (points[:, None] - CORNERS) @ tangents * signs[:, None, :, None]


@per_surface
def panels_of(surface: Surface) -> Panels:
    points, weights = TABULATED
    table = np.empty((len(surface), len(weights), 4, 3))
    table[:, :, 0] = surface.positions(points)
    table[:, :, 1:] = (
        rwg_functions(surface.tangents(points), points, surface.edges.signs) * weights[:, None, None]
    )
    centres = surface.positions(np.full((1, 2), 1 / 3))
    radii = np.linalg.norm(surface.nodes - centres, axis=2).max(axis=1)
    fine_rule = np.column_stack(triangle_rule(6))
    return Panels(
        polynomials=NODES_TO_POLYNOMIAL @ surface.nodes,
        balls=np.column_stack([centres[:, 0], radii]),
        table=table,
        weights=weights,
        fine_rule=np.vstack([fine_rule, fine_rule[:4] * [1, 1, 0]]),
        corners=np.ascontiguousarray(surface.triangles, dtype=np.int64),
        edges=surface.edges.of_panel,
        signs=surface.edges.signs,
    )


@per_surface
def colour_classes(surface: Surface) -> list[Integers]:
    """Sets of panels with no edge in common, whose matrix rows can be written at the same time."""
    neighbours = surface.edges.panels[surface.edges.of_panel].sum(axis=2) - np.arange(len(surface))[:, None]
    colours = [-1] * len(surface)
    for panel, others in enumerate(neighbours.tolist()):
        colours[panel] = min({0, 1, 2, 3} - {colours[other] for other in others})
    return [np.flatnonzero(np.equal(colours, colour)) for colour in range(max(colours) + 1)]


def halvings(ratios: Reals, most: int) -> Integers:
    """How often to halve each length, up to `most` times, to shrink it by its ratio."""
    return np.ceil(np.log2(np.clip(ratios, 1, 2**most))).astype(np.int64)


def splits_for(surface: Surface, gaps: Reals) -> Integers:
    """How often to cut each panel in four, to integrate a field whose sources are `gaps` away."""
    return halvings(0.6 * surface.panel_sizes / (gaps + 1e-300), MOST_SPLITS)


def gaps_to(surface: Surface, other: Surface) -> Reals:
    """Each panel's distance from the other surface, or from the rest of its own; infinite unless close."""
    gaps = np.full(len(surface), np.inf)
    close_gaps(panels_of(surface), panels_of(other), surface is other, gaps)
    return gaps


def gram_blocks(surface: Surface) -> Reals:
    """∫ f_i·f_j dS on each panel."""
    points, weights = triangle_rule(4)
    tangents = surface.tangents(points)
    jacobians = np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2)
    f = rwg_functions(tangents, points, surface.edges.signs)
    return np.einsum("pq,pqix,pqjx->pij", weights / jacobians, f, f)


def edge_matrix(surface: Surface, blocks: Reals) -> sparse.csr_array:
    """The sum of a (3, 3) block from each panel."""
    rows, columns = np.broadcast_arrays(
        surface.edges.of_panel[:, :, None], surface.edges.of_panel[:, None, :]
    )
    matrix = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
    matrix.eliminate_zeros()
    return matrix


def crossed_blocks(surface: Surface) -> Reals:
    """∫ f_i·(n × f_j) dS on each panel, which the Piola map makes independent of its shape."""
    signs = surface.edges.signs
    return signs[:, :, None] * signs[:, None, :] * np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) / 6
