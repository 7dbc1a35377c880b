"""Quadrature points on a surface: currents out to them, and fields back onto the basis."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.quadrature import Rule, triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import barycentric, monomials
from bemplugin.physics.medium import Medium
from bemplugin.space.loops import Basis, basis_of
from bemplugin.space.reference import reference_functions, reference_values
from bemplugin.space.space import Space


def real_times(matrix: Array | sparse.sparray, values: Complexes) -> Complexes:
    """A real matrix times complex values of any shape, over their leading entries, in real arithmetic."""
    columns = np.ascontiguousarray(values).reshape(matrix.shape[1], -1).view(float)
    return (matrix @ columns).view(complex)


class _Patch(NamedTuple):
    """Panels that take one rule."""

    panels: Integers | slice
    functions: Reals  # (panels, points, 3, functions): f dS
    divergences: Reals  # (points, functions): (∇·f) dS
    streams: Reals  # (points, functions): φ, with the corners' hat functions in the RWG functions' places


@dataclass(frozen=True, eq=False)
class Sampling:
    points: Reals  # (n, 3)
    normal_areas: Reals  # (n, 3): n dS
    patches: tuple[_Patch, ...]

    def densities(self, basis: Basis, coefficients: Complexes) -> tuple[Complexes, Complexes]:
        """(K, N) dS as (n, 3, 2, sources), and their divergences times dS as (n, 2, sources)."""
        count, width = self.patches[0].functions.shape[-1], 2 * coefficients[0].size
        amounts, charged = (
            real_times(matrix, coefficients).view(float).reshape(-1, count, width)
            for matrix in (basis.to_panels, basis.charges_to_panels)
        )
        currents, divergences = [], []
        for panels, functions, divergence, _ in self.patches:
            currents.append((functions.reshape(len(functions), -1, count) @ amounts[panels]).ravel())
            divergences.append((divergence @ charged[panels]).ravel())
        return (
            _joined(currents).view(complex).reshape(len(self.points), 3, 2, -1),
            _joined(divergences).view(complex).reshape(len(self.points), 2, -1),
        )

    def project(self, basis: Basis, fields: Complexes, medium: Medium) -> Complexes:
        """<f, E> and <f, H> for each function of the basis."""
        tables = [
            patch.functions.reshape(len(patch.functions), -1, patch.functions.shape[-1])
            for patch in self.patches
        ]
        tested = real_times(basis.to_panels.T, self._by_panel(tables, fields)).reshape(-1, *fields.shape[2:])
        if basis.streams is not None:
            # A loop sees only the small curl of a field, so take that from Maxwell's equations and Stokes.
            normal = np.einsum("nx,nxps->nps", self.normal_areas, fields)
            by_panel = self._by_panel([patch.streams for patch in self.patches], normal)
            fluxes = real_times(basis.streams.T, by_panel).reshape(tested.shape)[basis.has_stream]
            curls = 1j * medium.vacuum_wavenumber * np.array([[-medium.mu], [medium.epsilon]])
            tested[basis.has_stream] = curls * fluxes[:, ::-1]
        return tested

    def project_along(self, basis: Basis, u: Reals, fields: Complexes) -> tuple[Complexes, Complexes]:
        """<u × f, field> and <u ∇·f, field>, for a vector u at each point."""
        ends = np.cumsum([patch.functions[:, :, 0, 0].size for patch in self.patches])
        turned, charged = list[Reals](), list[Reals]()
        for (_, f, divergences, _), part in zip(self.patches, np.split(u, ends[:-1]), strict=True):
            own = part.reshape(*f.shape[:3], 1)
            turned.append(np.cross(own, f, axis=2).reshape(len(f), -1, f.shape[-1]))
            charged.append((own * divergences[:, None]).reshape(turned[-1].shape))
        first, second = (
            real_times(matrix.T, self._by_panel(tables, fields)).reshape(-1, *fields.shape[2:])
            for matrix, tables in ((basis.to_panels, turned), (basis.charges_to_panels, charged))
        )
        return first, second

    def _by_panel(self, tables: list[Reals], values: Complexes) -> Complexes:
        """(panels, functions, columns): each patch's table times its share of the values."""
        rows = np.ascontiguousarray(values).reshape(-1, 2 * values.shape[-1]).view(float)
        counts = [len(patch.functions) for patch in self.patches]
        sums, first = np.empty((sum(counts), tables[0].shape[-1], rows.shape[1])), 0
        for patch, count, table in zip(self.patches, counts, tables, strict=True):
            share = rows[first : first + count * table.shape[-2]]
            sums[patch.panels] = table.swapaxes(-1, -2) @ share.reshape(count, -1, rows.shape[1])
            first += len(share)
        return sums.view(complex)


def _joined(parts: list[Reals]) -> Reals:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def sample_by(space: Space, rule: Rule, panels: Integers | slice = slice(None)) -> Sampling:
    surface, (points, weights) = space.surface, rule
    extra_nodes = None if surface.extra_nodes is None else surface.extra_nodes[panels]
    patch = Surface(surface.vertices, surface.triangles[panels], extra_nodes)
    values, tangents = reference_values(space.degree, points) * weights[:, None, None], patch.tangents(points)
    streams = monomials(points, space.degree) @ reference_functions(space.degree).streams.T
    streams[:, :3] = barycentric(points)
    return Sampling(
        patch.positions(points).reshape(-1, 3),
        (np.cross(tangents[:, :, 0], tangents[:, :, 1]) * weights[:, None]).reshape(-1, 3),
        (_Patch(panels, tangents.swapaxes(2, 3) @ values[:, :2], values[:, 2].copy(), streams),),
    )


def _rule_degree(space: Space, extra: int) -> int:
    """Exact for a product of two functions, with some to spare for the panel's curvature."""
    return 2 * space.degree + 2 + extra


@per_owner
def _sample_evenly(space: Space, extra: int) -> Sampling:
    return sample_by(space, triangle_rule(_rule_degree(space, extra)))


def sample(space: Space, extra: int = 0) -> Sampling:
    """For smooth fields, by a rule `extra` degrees above the usual. That has six points for RWG."""
    return _sample_evenly(space, extra)


def halvings(ratios: Reals, most: int) -> Integers:
    """How often to halve each length, up to `most` times, to shrink it by its ratio."""
    return np.ceil(np.log2(np.clip(ratios, 1, 2**most))).astype(np.int64)


def sample_finely(space: Space, splits: Integers, extra: int = 0) -> Sampling:
    """With each panel cut in four as often as `splits` says. Where it says -1, a lower rule does."""
    if not splits.any():
        return sample(space, extra)
    parts = [
        sample_by(
            space,
            triangle_rule(_rule_degree(space, extra), count)
            if count >= 0
            else triangle_rule(2 * space.degree),
            np.flatnonzero(splits == count),
        )
        for count in np.unique(splits).tolist()
    ]
    return Sampling(
        np.vstack([part.points for part in parts]),
        np.vstack([part.normal_areas for part in parts]),
        tuple(part.patches[0] for part in parts),
    )


@per_owner
def mean_currents(space: Space, loop_star: bool) -> Reals:
    """(functions, 3): ∫ f dS, as -∫ x ∇·f dS so that a loop's is exactly zero."""
    points, weights = triangle_rule(space.degree + space.surface.map_order)
    arms = space.surface.positions(points) - space.shape.ball[0]
    by_panel = -(reference_values(space.degree, points)[:, 2].T * weights) @ arms
    return basis_of(space, loop_star).charges_to_panels.T @ by_panel.reshape(-1, 3)


def gram_blocks(space: Space) -> Reals:
    """∫ f_i·f_j dS between each panel's reference functions."""
    sampling = sample(space)
    functions = sampling.patches[0].functions
    areas = np.linalg.norm(sampling.normal_areas, axis=1).reshape(len(functions), -1, 1, 1)
    rows = (functions / np.sqrt(areas)).reshape(len(functions), -1, functions.shape[-1])
    return rows.swapaxes(1, 2) @ rows


def crossed_blocks(space: Space) -> Reals:
    """∫ f_i·(n × f_j) dS likewise, which the Piola map makes independent of the panel's shape."""
    points, weights = triangle_rule(2 * space.degree)
    along_u, along_v, _ = reference_values(space.degree, points).swapaxes(0, 1)
    half = (along_v.T * weights) @ along_u
    return np.broadcast_to(half - half.T, (len(space.surface), *half.shape))
