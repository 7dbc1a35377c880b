"""The basis in which a space is solved: its own functions, or those with RWG split into loops and stars.

At low frequency a current's divergence-free part is swamped by the rest. Loops (with no divergence at all)
and stars keep the two apart, as the functions of higher degree already are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bemplugin.arrays import Array, Integers
from bemplugin.memo import per_owner
from bemplugin.mesh.surface import Surface
from bemplugin.space.joint import Maps, Wall
from bemplugin.space.joint_loops import Splitting, wall_splitting
from bemplugin.space.reference import reference_functions
from bemplugin.space.space import Space


class Basis(NamedTuple):
    """With loops, the RWG functions give way to one round each vertex but the last, two for each handle,
    and then the stars. A joint's wall then has more functions than its space."""

    to_space: sparse.csr_array  # (the space's functions, functions)
    to_panels: sparse.csr_array  # (panels × reference functions, functions)
    charges_to_panels: sparse.csr_array  # the same, less the loops, whose charge is then exactly zero
    loops: Array  # (functions,): whether it carries no charge
    has_stream: Array  # (functions,): true of every loop but those round a handle
    streams: sparse.csr_array | None = None  # as `to_panels`, for stream functions

    @property
    def handles(self) -> Array:
        return self.loops & ~self.has_stream

    @property
    def charges_to_space(self) -> sparse.csr_array:
        return sparse.csr_array(self.to_space @ sparse.diags_array(1.0 - self.loops))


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


def _splitting(surface: Surface) -> Splitting:
    vertex_loops, handle_loops = _vertex_loops(surface)[:, :-1], _handle_loops(surface)
    functions = sparse.hstack([vertex_loops, handle_loops, _outflow(surface)[:-1].T], "csr")
    hats = sparse.eye_array(len(surface.vertices), format="csr")[surface.triangles.ravel()][:, :-1]
    hats.resize(hats.shape[0], functions.shape[1])
    loops = np.arange(functions.shape[1]) < vertex_loops.shape[1] + handle_loops.shape[1]
    return Splitting(functions, loops, hats)


@per_owner
def basis_of(space: Space, loop_star: bool) -> Basis:
    chargeless = np.zeros(space.size, bool)
    if not loop_star:
        own = sparse.eye_array(space.size, format="csr")
        return Basis(own, space.to_panels, space.to_panels, chargeless, chargeless)
    of_rwg, loops, hats = wall_splitting(space)[0] if isinstance(space, Wall) else _splitting(space.surface)
    count, functions = of_rwg.shape[0], reference_functions(space.degree)
    numbers = space.numbering.numbers[:, functions.chargeless]
    chargeless[numbers[numbers >= 0]] = True
    to_space = sparse.block_diag([of_rwg, sparse.eye_array(space.size - count)], format="csr")
    has_stream = np.append(abs(hats).sum(axis=0) > 0, chargeless[count:])
    loops, to_panels = np.append(loops, chargeless[count:]), space.to_panels @ to_space
    charges_to_panels = sparse.csr_array(to_panels @ sparse.diags_array(1.0 - loops))
    # A vertex loop's stream is its hat function, whose three parts take the RWG functions' rows.
    corners = sparse.kron(sparse.eye_array(len(space.surface)), sparse.eye_array(len(functions.degrees), 3))
    higher = space.to_panels[:, count:] @ sparse.diags_array(1.0 * chargeless[count:])
    streams = sparse.hstack([corners @ hats, higher], "csr")
    return Basis(to_space, to_panels, charges_to_panels, loops, has_stream, streams)


def maps_of(wall: Wall, loop_star: bool) -> Maps:
    """R onto that basis."""
    return wall_splitting(wall)[1] if loop_star else wall.maps
