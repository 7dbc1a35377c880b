"""A surface's currents as polynomials on its panels: as solved, and smoothed for use close to it.

Densities are (panels, terms, 3, 2, sources): the u and v components of (K, N) dS/dξ, then their divergences.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bemplugin.arrays import Complexes, Integers
from bemplugin.memo import per_owner
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.sharpness import bends
from bemplugin.mesh.triangle import NODES, barycentric, monomials, nodes_to_polynomial, shape_functions
from bemplugin.mesh.wedges import linked
from bemplugin.space.joint import Wall
from bemplugin.space.loops import Basis
from bemplugin.space.reference import reference_functions
from bemplugin.space.sampling import real_times
from bemplugin.space.space import Space, block_diagonal

_CREASE = np.radians(35)


def densities_of(space: Space, basis: Basis, coefficients: Complexes) -> Complexes:
    polynomials = reference_functions(space.degree).polynomials
    amounts, charged = (
        real_times(matrix, coefficients).view(float).reshape(len(space.surface), len(polynomials), -1)
        for matrix in (basis.to_panels, basis.charges_to_panels)
    )
    parts = [polynomials[:, k].T @ part for k, part in enumerate([amounts, amounts, charged])]
    return np.stack(parts, axis=2).view(complex).reshape(len(amounts), -1, 3, *coefficients.shape[1:])


@per_owner
def _smooth_corners(space: Space) -> Integers:
    """(panels, 3) labels, alike for the corners that meet at a vertex with no crease between them."""
    surface = space.surface
    smooth = ~space.sharpness.edges if isinstance(space, Wall) else bends(surface) < _CREASE
    panels, opposite = np.divmod(surface.edges.sides[smooth], 3)
    # The two panels run along their common side in opposite directions.
    links = np.vstack([3 * panels + (opposite + steps) % 3 for steps in ([1, 2], [2, 1])])
    return linked(links, 3 * len(surface)).reshape(-1, 3)


def smoothed(space: Space, densities: Complexes) -> Complexes:
    """The densities nearest to RWG ones, in the mean square, that are continuous and linear on each panel.

    RWG charges jump from panel to panel, and so do the currents along a side. Within a panel's size of the
    surface those jumps are most of the field's error. Creases keep their jumps, which are real.
    """
    surface, labels, (points, weights) = space.surface, _smooth_corners(space), triangle_rule(4)
    tangents, count = surface.tangents(NODES), len(surface)
    at_nodes = (monomials(NODES, 1) @ densities.view(float).reshape(count, 3, -1)).reshape(count, 6, 3, -1)
    in_space = np.concatenate([tangents.swapaxes(2, 3) @ at_nodes[:, :, :2], at_nodes[:, :, 2:]], axis=2)
    hats = np.linalg.norm(surface.normal_areas(NODES), axis=2)[:, :, None] * barycentric(NODES)
    moments = (barycentric(points).T * weights) @ shape_functions(points)
    gather = sparse.csr_array((np.ones(labels.size), (labels.ravel(), np.arange(labels.size))))
    mass = gather @ block_diagonal(moments @ hats) @ gather.T
    loads = gather @ (moments @ in_space.reshape(count, 6, -1)).reshape(labels.size, -1)
    smooth = (hats @ splu(mass.tocsc()).solve(loads)[labels]).reshape(in_space.shape)
    along = np.linalg.solve(tangents @ tangents.swapaxes(2, 3), tangents @ smooth[:, :, :3])
    at_nodes = np.concatenate([along, smooth[:, :, 3:]], axis=2).reshape(count, 6, -1)
    return (nodes_to_polynomial(2) @ at_nodes).view(complex).reshape(count, 6, *densities.shape[2:])
