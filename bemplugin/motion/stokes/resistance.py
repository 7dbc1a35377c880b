"""A body's 6 x 6 resistance, by Galerkin's method on ∫ G f dS = U + Ω × x.

The traction f is a few smooth functions on each of some patches of panels, so the matrix stays small however
many panels there are. The resistance is stationary in f, and so has the square of its error.
"""

import heapq
import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import block_diag, csr_array

from bemplugin.arrays import Integers, Reals
from bemplugin.mesh.quadrature import Rule, triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import CENTRE, CORNERS, barycentric, monomials, nodes_of, term_count
from bemplugin.motion.rigid import cross_matrices, shifted
from bemplugin.motion.stokes.integrals import flows, squeeze
from bemplugin.motion.stokes.panels import Panels, distance_from_sharp, flow_length, stokes_panels
from bemplugin.threads import in_parallel

_HIGHEST_DEGREE = 4
_PATCHES = (20, 40, 80, 160)  # by level; the last takes a few seconds
_FIRST_NODES, _MOST_NODES = 500, 10_000
_WANTED = 2e-3  # between two levels; the finer is then several times better than that
_QUADRATURE = 2e-4  # the error that all levels share, as measured on ellipsoids and a disc
_INDEPENDENT = 3e-3  # a patch's function that differs less from the others only spoils the matrix
_TURN_LENGTH = 0.3  # in radii: what a radian between two normals counts for in forming patches


class Resistance(NamedTuple):
    """-∂(force, torque)/∂(velocity, angular velocity), per unit viscosity."""

    matrix: Reals
    error: float  # relative, in the power that any one motion takes

    def about(self, offset: Reals) -> "Resistance":
        """For an origin this far from the present one."""
        return Resistance(shifted(self.matrix, offset), self.error)

    def turned(self, orientation: Reals) -> "Resistance":
        """`orientation` may include a mirror, under which torques and spins are pseudovectors."""
        turn = np.kron(np.diag([1, np.sign(np.linalg.det(orientation))]), orientation)
        return Resistance(turn @ self.matrix @ turn.T, self.error)

    @property
    def errors(self) -> Reals:
        diagonal = np.diag(self.matrix)
        return self.error * np.sqrt(np.outer(diagonal, diagonal))


def _rule(degree: int) -> Rule:
    return triangle_rule(2 * degree) if degree else Rule(CENTRE, np.array([0.5]))


@cache
def _to_monomials() -> Reals:
    """(degree, terms, nodes): from the forces at a panel's nodes to the polynomial that they sample."""
    maps = np.zeros((_HIGHEST_DEGREE + 1, term_count(_HIGHEST_DEGREE), len(_rule(_HIGHEST_DEGREE).weights)))
    for degree in range(_HIGHEST_DEGREE + 1):
        points, weights = _rule(degree)
        values = monomials(points, degree).T
        maps[degree, : len(values), : len(points)] = np.linalg.solve(values * weights @ values.T, values)
    return maps


class _Nodes(NamedTuple):
    panels: Integers  # ascending
    points: Reals
    normals: Reals
    areas: Reals
    from_sharp: Reals


def _nodes(panels: Panels, degrees: Integers) -> _Nodes:
    surface, found = panels.surface, []
    for degree in np.unique(degrees):
        chosen, (points, weights) = np.flatnonzero(degrees == degree), _rule(degree)
        nudges = 1e-6 * CORNERS
        places = [squeeze(points + nudge, panels.sharp[chosen]) for nudge in nudges]
        x, along_u, along_v = (
            monomials(at, surface.map_order) @ surface.polynomials[chosen] for at in places
        )
        normal_areas = np.cross(along_u - x, along_v - x) * 1e12 * weights[:, None]
        areas = norm(normal_areas, axis=2) + 1e-300
        from_sharp = distance_from_sharp(panels, chosen, barycentric(places[0]))
        parts = (
            np.broadcast_to(chosen[:, None], areas.shape),
            x,
            normal_areas / areas[..., None],
            areas,
            from_sharp,
        )
        found.append([part.reshape(-1, *part.shape[2:]) for part in parts])
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    return _Nodes(*(column[np.argsort(columns[0], kind="stable")] for column in columns))


def _patches(surface: Surface, wall: bool, count: int) -> list[Integers]:
    """Groups of panels that lie close and face one way. Where the mesh is fine they are smaller."""
    centres, normals = surface.positions(CENTRE)[:, 0], surface.normal_areas(CENTRE)[:, 0]
    features = np.hstack([centres, _TURN_LENGTH * normals / (norm(normals, axis=1, keepdims=True) + 1e-300)])
    lengths, ticket = flow_length(centres, wall), itertools.count()

    def queued(members: Integers) -> tuple[float, int, Integers]:
        return -features[members].var(axis=0).sum() * (lengths[members] ** -2).sum(), next(ticket), members

    queue = [queued(np.arange(len(surface)))]
    while len(queue) < count and queue[0][0] < -1e-20:
        members = heapq.heappop(queue)[2]
        spread = features[members] - features[members].mean(axis=0)
        beyond = spread @ np.linalg.eigh(spread.T @ spread)[1][:, -1] > 0
        for half in members[beyond], members[~beyond]:
            heapq.heappush(queue, queued(half))
    return [members for *_, members in queue]


def _patch_functions(nodes: _Nodes, degrees: Integers, own: Integers) -> Reals:
    """(own nodes, functions): the forces of quadratic tractions, a pressure and an edge's singularity."""
    areas, from_sharp = nodes.areas[own], nodes.from_sharp[own]
    x = nodes.points[own] - np.average(nodes.points[own], axis=0, weights=areas)
    linear = np.column_stack([np.ones(len(x)), x / (norm(x, axis=1).max() or 1)])
    first, second = np.triu_indices(4)
    tractions = [linear[:, first] * linear[:, second], nodes.normals[own]]
    if from_sharp.max() > 3 * from_sharp.min():
        singular = (from_sharp + 1e-12) ** -0.5
        tractions.append(linear * (singular / np.average(singular, weights=areas))[:, None])
    root = np.sqrt(areas / areas.sum())[:, None]
    forces = root**2 * np.hstack(tractions)
    # Some rules have more nodes than a polynomial has terms, and what is left over would make no flow.
    for degree in np.unique(degrees[nodes.panels[own]]):
        chosen, (points, weights) = degrees[nodes.panels[own]] == degree, _rule(degree)
        sampled = (
            weights[:, None]
            * monomials(points, degree)
            @ _to_monomials()[degree, : term_count(degree), : len(points)]
        )
        forces[chosen] = (sampled @ forces[chosen].reshape(-1, len(points), forces.shape[1])).reshape(
            -1, forces.shape[1]
        )
    functions, sizes, _ = np.linalg.svd(forces / root, full_matrices=False)
    return root * functions[:, sizes > _INDEPENDENT]


def _solve(panels: Panels, degrees: Integers, patch_count: int, wall: bool, origin: Reals) -> Reals:
    surface, nodes = panels.surface, _nodes(panels, degrees)
    patches = [
        np.flatnonzero(np.isin(nodes.panels, members)) for members in _patches(surface, wall, patch_count)
    ]
    functions = [_patch_functions(nodes, degrees, own) for own in patches]
    basis = csr_array(block_diag(functions))[np.argsort(np.concatenate(patches))].T.tocsr()
    outline, centres = surface.positions(nodes_of(3)), surface.positions(CENTRE)
    balls = np.column_stack([centres[:, 0], norm(outline - centres, axis=2).max(axis=1)])
    shapes = np.ascontiguousarray(surface.polynomials[:, : term_count(surface.order)])
    firsts = np.searchsorted(nodes.panels, np.arange(len(surface) + 1))
    sources = (nodes.points, firsts, shapes, panels.sharp, balls, degrees, _to_monomials(), wall)

    def rows(patch: int) -> Reals:
        tested = flows(nodes.points[patches[patch]], np.ascontiguousarray(functions[patch]), *sources)
        blocks = np.array([basis @ row.reshape(-1, 9) for row in tested]).reshape(len(tested), -1, 3, 3)
        return blocks.swapaxes(1, 2).reshape(3 * len(tested), -1)

    single_layer = np.vstack(in_parallel(rows, range(len(patches))))
    arms = cross_matrices(nodes.points - origin)
    motions = np.concatenate([np.broadcast_to(np.eye(3), arms.shape), -arms], axis=2)
    motions = (basis @ motions.reshape(-1, 18)).reshape(-1, 6)
    return 8 * np.pi * motions.T @ lu_solve(lu_factor(single_layer.T, overwrite_a=True), motions, trans=1)


def resistance(surface: Surface, origin: Reals, wall: bool = False) -> Resistance:
    """About `origin`, in an unbounded fluid or above a no-slip wall at z = 0. The surface may be open."""
    centre, radius = surface.ball
    shift = centre * [1, 1, not wall]
    panels = stokes_panels(surface.transformed(np.eye(3) / radius, -shift / radius), wall)
    counts = np.array([len(_rule(degree).weights) for degree in range(_HIGHEST_DEGREE + 1)])
    first = int(np.clip(np.searchsorted(counts * len(panels.nodes), _FIRST_NODES) - 1, 0, 2))
    found: list[Reals] = []
    for level, patch_count in enumerate(_PATCHES[: _HIGHEST_DEGREE + 1 - first]):
        degrees = np.minimum(first + level + (panels.sharp > 0) * (first == 0), _HIGHEST_DEGREE)
        if level > 1 and counts[degrees].sum() > _MOST_NODES:
            break
        found.append(_solve(panels, degrees, patch_count, wall, (centre - shift) / radius))
        if level:
            matrix = (found[-1] + found[-1].T) / 2
            whiten = np.linalg.inv(np.linalg.cholesky(matrix))
            error = max(norm(whiten @ (matrix - other) @ whiten.T, 2) for other in found[-2:])
            if error < _WANTED:
                break
    lengths = radius ** np.repeat([0.5, 1.5], 3)
    return Resistance(matrix * np.outer(lengths, lengths), float(error) + _QUADRATURE).about(origin - centre)
