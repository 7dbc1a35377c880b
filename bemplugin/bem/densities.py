"""A surface's currents as values at its panels' nodes: as solved, and smoothed for use close to it.

Nodal densities are (panels, 6, 4, 2, sources): the three components of (K, N), then their divergences, all
times dS/dξ. RWG functions are quadratic in that form, so the solved currents are held exactly.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from bemplugin.arrays import Complexes, Integers
from bemplugin.bem.basis import Basis
from bemplugin.bem.memo import per_surface
from bemplugin.bem.panels import rwg_functions
from bemplugin.bem.sampling import real_times
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import NODES, shape_functions

_CREASE_COSINE = np.cos(np.radians(35))


def nodal_densities(surface: Surface, basis: Basis, coefficients: Complexes) -> Complexes:
    edges, count = surface.edges, len(surface)
    amounts = real_times(basis.to_rwg, coefficients)[edges.of_panel]
    functions = rwg_functions(surface.tangents(NODES), NODES, edges.signs).swapaxes(2, 3)
    densities = np.empty((count, 6, 4, amounts.shape[-1]), complex)
    densities[:, :, :3] = (
        (functions.reshape(count, 18, 3) @ amounts.view(float)).view(complex).reshape(count, 6, 3, -1)
    )
    densities[:, :, 3] = 2 * real_times(basis.outflow, coefficients)[:, None]
    return densities.reshape(count, 6, 4, 2, -1)


@per_surface
def _smooth_corners(surface: Surface) -> Integers:
    """(panels, 3) labels, alike for the corners that meet at a vertex with no crease between them."""
    edges, tangents = surface.edges, surface.tangents(NODES[[4, 5, 3]])
    normals = np.cross(tangents[:, :, 0], tangents[:, :, 1]).reshape(-1, 3)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    sides = np.argsort(edges.of_panel.ravel(), kind="stable").reshape(-1, 2)
    panels, opposite = np.divmod(
        sides[(normals[sides[:, 0]] * normals[sides[:, 1]]).sum(axis=1) > _CREASE_COSINE], 3
    )
    # The two panels run along their common side in opposite directions.
    links = np.vstack([3 * panels + (opposite + steps) % 3 for steps in ([1, 2], [2, 1])])
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(3 * len(surface),) * 2)
    return csgraph.connected_components(graph, directed=False)[1].reshape(-1, 3)


def smoothed(surface: Surface, densities: Complexes) -> Complexes:
    """The nearest densities, in the mean square, that are continuous and linear on each panel.

    RWG charges jump from panel to panel, and so do the currents along a side. Within a panel's size of the
    surface those jumps are most of the field's error. Creases keep their jumps, which are real.
    """
    labels, (points, weights) = _smooth_corners(surface), triangle_rule(4)
    hats, hats_at_nodes = (np.column_stack([1 - at.sum(axis=1), at]) for at in (points, NODES))
    tangents = surface.tangents(NODES)
    jacobians = np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2)
    moments = (hats.T * weights) @ shape_functions(points)
    at_nodes = jacobians[:, :, None] * hats_at_nodes
    gather = sparse.csr_array((np.ones(labels.size), (labels.ravel(), np.arange(labels.size))))
    mass = gather @ sparse.block_diag(list(moments @ at_nodes)) @ gather.T
    loads = gather @ (moments @ densities.reshape(len(surface), 6, -1).view(float)).reshape(labels.size, -1)
    values = splu(mass.tocsc()).solve(loads)
    return (at_nodes @ values[labels]).view(complex).reshape(densities.shape)
