"""Quadrature points on a surface: currents out to them, and fields back onto the basis."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.bem.basis import Basis
from bemplugin.bem.memo import per_surface
from bemplugin.bem.panels import rwg_functions
from bemplugin.bem.scene import vacuum_wavenumber
from bemplugin.mesh.quadrature import Rule, triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.physics.medium import Medium


def real_times(matrix: Array | sparse.sparray, values: Complexes) -> Complexes:
    """A real matrix times complex values of any shape, over their leading entries, in real arithmetic."""
    columns = np.ascontiguousarray(values).reshape(matrix.shape[1], -1).view(float)
    return (matrix @ columns).view(complex)


def sparse_rows(values: Reals, columns: Integers, width: int) -> sparse.csr_array:
    """A matrix whose rows each hold the entries along the last axis."""
    starts = np.arange(0, values.size + 1, values.shape[-1])
    indices = np.broadcast_to(columns, values.shape).flatten()
    return sparse.csr_array((values.flatten(), indices, starts), shape=(len(starts) - 1, width))


@dataclass(frozen=True, eq=False)
class Sampling:
    points: Reals  # (n, 3)
    normal_areas: Reals  # (n, 3): n dS
    functions: sparse.csr_array  # (3n, edges): f dS
    shares: sparse.csr_array  # (n, panels): each point's part of a unit outflow, (∇·f) dS
    hats: sparse.csr_array  # (n, vertices)

    def densities(self, basis: Basis, coefficients: Complexes) -> tuple[Complexes, Complexes]:
        """(K, N) dS as (n, 3, 2, sources), and their divergences times dS as (n, 2, sources)."""
        currents = real_times(self.functions, real_times(basis.to_rwg, coefficients))
        divergences = real_times(self.shares, real_times(basis.outflow, coefficients))
        return currents.reshape(len(self.points), 3, 2, -1), divergences.reshape(len(self.points), 2, -1)

    def project(self, basis: Basis, fields: Complexes, medium: Medium) -> Complexes:
        """<f, E> and <f, H> for each function of the basis."""
        tested = real_times(basis.to_rwg.T, real_times(self.functions.T, fields)).reshape(
            -1, *fields.shape[2:]
        )
        if basis.vertex_loops:
            # A loop sees only the small curl of a field, so take that from Maxwell's equations and Stokes.
            normal = np.einsum("nx,nxps->nps", self.normal_areas, fields)
            fluxes = real_times(self.hats.T, normal).reshape(-1, *fields.shape[2:])[: basis.vertex_loops]
            curls = 1j * vacuum_wavenumber(medium) * np.array([[-medium.mu], [medium.epsilon]])
            tested[: basis.vertex_loops] = curls * fluxes[:, ::-1]
        return tested


def _sample_panels(surface: Surface, chosen: Integers, rule: Rule) -> Sampling:
    midpoints = None if surface.extra_nodes is None else surface.extra_nodes[chosen]
    patch, edges = Surface(surface.vertices, surface.triangles[chosen], midpoints), surface.edges
    points, weights = rule
    tangents = patch.tangents(points)
    functions = rwg_functions(tangents, points, edges.signs[chosen]) * weights[:, None, None]
    everywhere = np.ones((len(chosen), 1, 1))
    hats = np.column_stack([1 - points.sum(axis=1), points])
    return Sampling(
        patch.positions(points).reshape(-1, 3),
        (np.cross(tangents[:, :, 0], tangents[:, :, 1]) * weights[:, None]).reshape(-1, 3),
        sparse_rows(functions.swapaxes(2, 3), edges.of_panel[chosen, None, None], len(edges.ends)),
        sparse_rows(everywhere * 2 * weights[:, None], chosen[:, None, None], len(surface)),
        sparse_rows(everywhere * hats, patch.triangles[:, None], len(surface.vertices)),
    )


@per_surface
def _sample_evenly(surface: Surface, degree: int) -> Sampling:
    return _sample_panels(surface, np.arange(len(surface)), triangle_rule(degree))


def sample(surface: Surface) -> Sampling:
    """Six points a panel."""
    return _sample_evenly(surface, 4)


def sample_centres(surface: Surface) -> Sampling:
    return _sample_panels(surface, np.arange(len(surface)), Rule(np.full((1, 2), 1 / 3), np.array([0.5])))


def sample_finely(surface: Surface, splits: Integers, degree: int = 4) -> Sampling:
    """With each panel cut in four as often as `splits` says. Where it says -1, three points do."""
    if not splits.any():
        return _sample_evenly(surface, degree)
    parts = [
        _sample_panels(
            surface,
            np.flatnonzero(splits == count),
            triangle_rule(degree, int(count)) if count >= 0 else triangle_rule(2),
        )
        for count in np.unique(splits)
    ]
    return Sampling(
        np.vstack([part.points for part in parts]),
        np.vstack([part.normal_areas for part in parts]),
        *(
            sparse.vstack([getattr(part, name) for part in parts], "csr")
            for name in ("functions", "shares", "hats")
        ),
    )
