"""The functions in which a surface's currents are expanded: plain RWG, or loops and stars.

At low frequency a current's divergence-free part is swamped by the rest. Loops (with no divergence at all)
and stars keep the two apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bemplugin.arrays import Integers
from bemplugin.bem.memo import per_surface
from bemplugin.mesh.surface import Surface


class Basis(NamedTuple):
    """With loops: one round each vertex but the last, then two for each handle, then the stars."""

    to_rwg: sparse.csr_array  # (edges, functions)
    outflow: sparse.csr_array  # (panels, functions): the current that leaves each panel
    vertex_loops: int = 0
    loops: int = 0


def _outflow(surface: Surface) -> sparse.csr_array:
    edges, starts = surface.edges, 3 * np.arange(len(surface) + 1)
    return sparse.csr_array((edges.signs.ravel(), edges.of_panel.ravel(), starts), copy=True)


def _vertex_loops(surface: Surface) -> sparse.csr_array:
    """n × ∇φ for each vertex's hat function φ: across a side from a to b it carries φ(a) - φ(b)."""
    panel, corner = np.nonzero(surface.edges.signs > 0)
    edge = surface.edges.of_panel[panel, corner]
    ends = [surface.triangles[panel, (corner + step) % 3] for step in (1, 2)]
    return sparse.csr_array((np.repeat([1.0, -1.0], len(edge)), (np.tile(edge, 2), np.concatenate(ends))))


def _spanning_tree(links: Integers, usable: Integers, size: int) -> tuple[Integers, Integers]:
    """Each node's parent in a breadth-first tree from node 0 over the usable links, and the link to it."""
    graph = sparse.csr_array((usable + 1, tuple(links[usable].T)), shape=(size, size))
    parents = csgraph.breadth_first_order(graph, 0, directed=False)[1]
    parents[0] = 0
    return parents, (graph + graph.T)[np.arange(size), parents] - 1


def _handle_loops(surface: Surface) -> sparse.csr_array:
    """Unit currents round the handles: each edge in neither of two dual spanning trees closes one."""
    edges = surface.edges
    every = np.arange(len(edges.ends))
    crossable = np.setdiff1d(every, _spanning_tree(edges.ends, every, len(surface.vertices))[1])
    parents, to_parent = _spanning_tree(edges.panels, crossable, len(surface))
    closing = np.setdiff1d(crossable, to_parent)
    loops = np.zeros((len(every), len(closing)))
    for loop, edge in zip(loops.T, closing, strict=True):
        loop[edge] = 1
        for panel, towards_root in zip(edges.panels[edge], (-1, 1), strict=True):
            while panel != 0:
                loop[to_parent[panel]] += towards_root * (1 if panel < parents[panel] else -1)
                panel = parents[panel]
    return sparse.csr_array(loops)


@per_surface
def basis_of(surface: Surface, loop_star: bool) -> Basis:
    outflow = _outflow(surface)
    if not loop_star:
        return Basis(sparse.eye_array(outflow.shape[1], format="csr"), outflow)
    vertex_loops, handle_loops = _vertex_loops(surface)[:, :-1], _handle_loops(surface)
    to_rwg = sparse.hstack([vertex_loops, handle_loops, outflow[:-1].T], format="csr")
    count = vertex_loops.shape[1]
    return Basis(to_rwg, outflow @ to_rwg, count, count + handle_loops.shape[1])
