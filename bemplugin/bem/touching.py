"""The pairs of panels of one surface that touch, and their part of the operators."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.kernels.disjoint import BLOCK, CURL, SCALAR, Integrals
from bemplugin.bem.kernels.green import NEGLIGIBLE_DECAY
from bemplugin.bem.kernels.touching import touching_blocks
from bemplugin.bem.memo import per_surface
from bemplugin.bem.panels import NODES_TO_POLYNOMIAL
from bemplugin.bem.rays import gauss, rays
from bemplugin.mesh.surface import Surface
from bemplugin.threads import in_parallel, slices

_MID_NODE = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])

# By shared corners: order = base + slope × (longest ray / shortest ray), up to a cap.
_ANGULAR_ORDER = {3: (1.0, 5.0, 64), 2: (2.5, 1.5, 24), 1: (2.0, 0.9, 12)}


class _Pairs(NamedTuple):
    """Pairs that take one rule, each panel renumbered to put the shared corners first."""

    shared: int
    order: int
    longest_ray: float
    panels: Integers  # (2, pairs)
    polynomials: Reals  # (2, pairs, 6, 3)
    edges: Integers  # (2, pairs, 3)
    signs: Reals  # (2, pairs, 3)


def _shared_first(triangles: Integers, panels: Integers) -> Integers:
    """(2, pairs, 3) corner orders that list each pair's shared vertices first, and alike in both."""
    vertices = triangles[panels]
    shared = (vertices[:, :, :, None] == vertices[::-1, :, None, :]).any(axis=3)
    return np.argsort(vertices + ~shared * (triangles.max() + 1), axis=2)


def _ray_lengths(polynomials: Reals, shared: int) -> Reals:
    """(pairs, probes) distances between the ends of a coarse set of rays, on the flat panels."""
    legs = polynomials[:, :, 1:3] + polynomials[:, :, [3, 5]]
    probes = rays(shared, {3: 15, 2: 4, 1: 3}[shared])[:: {3: 6, 2: 2, 1: 1}[shared], 2:6] * [1, 1, -1, -1]
    legs = np.concatenate(legs, axis=1)
    squares = (probes[:, :, None] * probes[:, None]).reshape(-1, 16)
    return np.sqrt((legs @ legs.swapaxes(1, 2)).reshape(-1, 16) @ squares.T)


@per_surface
def touching_pairs(surface: Surface) -> list[_Pairs]:
    triangles = surface.triangles
    incidence = sparse.csr_array(
        (np.ones(triangles.size), triangles.ravel(), 3 * np.arange(len(surface) + 1))
    )
    in_common = sparse.tril(incidence @ incidence.T).tocoo()
    groups = []
    for shared, (base, slope, cap) in _ANGULAR_ORDER.items():
        panels = np.array([in_common.row, in_common.col], dtype=np.int64)[:, in_common.data == shared]
        corners = _shared_first(triangles, panels)
        renumbered = np.concatenate([corners, _MID_NODE[corners, np.roll(corners, -1, axis=2)]], axis=2)
        nodes = surface.nodes[panels[:, :, None], renumbered]
        polynomials = NODES_TO_POLYNOMIAL @ (nodes - nodes[:, :, :1])
        edges, signs = (
            part[panels[:, :, None], corners] for part in (surface.edges.of_panel, surface.edges.signs)
        )
        lengths = _ray_lengths(polynomials, shared)
        orders = np.minimum(cap, np.rint(base + slope * lengths.max(axis=1) / lengths.min(axis=1))).astype(
            int
        )
        for order in np.unique(orders):
            chosen = orders == order
            parts = (np.ascontiguousarray(part[:, chosen]) for part in (panels, polynomials, edges, signs))
            groups.append(_Pairs(shared, int(order), float(lengths[chosen].max()), *parts))
    return groups


def _radial_rule(pairs: _Pairs, k: complex, k_size: float) -> Reals:
    reach = min(pairs.longest_ray, NEGLIGIBLE_DECAY / k.imag if k.imag else np.inf)
    return gauss(min(64, int(4 + k_size * reach / 3.2)))


def add_touching_pairs(surface: Surface, k: complex, k_size: float, out: Integrals) -> None:
    """Add half of each pair's integrals, to be joined by the transpose. `k_size` picks the rules."""
    # At low frequency a rule's slight anisotropy is a torque, and the true one is smaller by kR or more.
    extra_order = 2 if len(out.scalar) else 0

    def integrate(task: tuple[_Pairs, Complexes, slice]) -> None:
        pairs, blocks, part = task
        test, trial = pairs.polynomials[0, part], pairs.polynomials[1, part]
        rule = rays(pairs.shared, pairs.order + extra_order), pairs.shared, _radial_rule(pairs, k, k_size)
        touching_blocks(test, trial, *rule, k, blocks[part])

    groups = [(pairs, np.empty((pairs.panels.shape[1], BLOCK), complex)) for pairs in touching_pairs(surface)]
    in_parallel(
        integrate, [(pairs, blocks, part) for pairs, blocks in groups for part in slices(len(blocks), 128)]
    )
    for pairs, blocks in groups:
        vector, curl, scalar = blocks[:, :CURL], blocks[:, CURL:SCALAR], 4 * blocks[:, SCALAR]
        if len(out.scalar):
            out.scalar[*pairs.panels] += scalar
        else:
            vector -= scalar[:, None] / k**2
        signs = (pairs.signs[0, :, :, None] * pairs.signs[1, :, None, :]).reshape(-1, 9)
        entries = (pairs.edges[0, :, :, None] * len(out.vector) + pairs.edges[1, :, None, :]).ravel()
        np.add.at(out.vector.reshape(-1), entries, (signs * vector).ravel())
        np.add.at(out.curl.reshape(-1), entries, (signs * curl).ravel())
