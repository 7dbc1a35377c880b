"""Any space as RWG functions on finer panels, which is how the paper's formulas are handed to users.

Cutting each panel into degree² and taking the flux through each small edge is local and one-to-one.
"""

from functools import cache

import numpy as np
from scipy import sparse

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.quadrature import gauss
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import even_pieces
from bemplugin.space.reference import reference_values
from bemplugin.space.space import Space, block_diagonal


@cache
def _outflows(degree: int) -> Reals:
    """(pieces × 3, functions): the current out of each piece, through the side opposite each corner."""
    if degree == 1:
        return np.eye(3)
    corners, (nodes, weights) = even_pieces(degree)[..., 1:] / degree, gauss(degree).T
    starts, ends = corners[:, [1, 2, 0]].reshape(-1, 1, 2), corners[:, [2, 0, 1]].reshape(-1, 1, 2)
    values = reference_values(degree, (starts + nodes[:, None] * (ends - starts)).reshape(-1, 2))
    normals = (ends - starts)[:, 0, ::-1] * [1, -1]
    return np.einsum("q,sk,sqkf->sf", weights, normals, values[:, :2].reshape(len(starts), degree, 2, -1))


def rwg_surface(space: Space) -> Surface:
    surface = space.surface
    order = min(2, surface.order)
    return surface.at_order(order) if space.degree == 1 else surface.subdivided(space.degree, order)


def _on_every_panel(space: Space, block: Reals) -> sparse.csr_array:
    return block_diagonal(np.broadcast_to(block, (len(space.surface), *block.shape)))


@per_owner
def rwg_maps(space: Space) -> tuple[sparse.csr_array, sparse.csr_array]:
    """From each panel's coefficients to the RWG weights, and back. A weight is for normal component 1."""
    fine, outflows = rwg_surface(space), _outflows(space.degree)
    lengths = np.linalg.norm(np.subtract(*fine.vertices[fine.edges.ends.T]), axis=1)
    to_pieces = Space.uniform(fine).to_panels
    shares = np.where(fine.edges.halves, 1.0, 0.5)
    return (
        sparse.csr_array(
            sparse.diags_array(shares / lengths) @ to_pieces.T @ _on_every_panel(space, outflows)
        ),
        sparse.csr_array(
            _on_every_panel(space, np.linalg.pinv(outflows)) @ to_pieces @ sparse.diags_array(lengths)
        ),
    )
