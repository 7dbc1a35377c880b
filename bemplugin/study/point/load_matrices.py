"""A body's loads as Hermitian matrices over the sources."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.observables.loads import Loads
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source, SourceSum
from bemplugin.physics.sources.beam_power import power_matrix
from bemplugin.physics.stack import Stack
from bemplugin.study.point.body_loads import FORCE, P_ABS, P_EXT, P_SCA, TORQUE, flat
from bemplugin.study.point.multipole_solver import MultipoleScene
from bemplugin.study.setup.arrangement import Arrangement


@dataclass(frozen=True, eq=False)
class LoadMatrices:
    """For each matrix A, w†Aw is the load under the coherent sum Σ w[j]·source[j], in W, N or N m.

    The diagonal is what each source does alone. A load that is not defined is NaN.
    """

    p_abs: Complexes  # (sources, sources)
    p_sca: Complexes
    p_ext: Complexes
    force: Complexes  # (3, sources, sources)
    torque: Complexes
    _sources: list[Source] = field(repr=False)
    _surroundings: Medium | Stack = field(repr=False)

    @cached_property
    def power(self) -> Complexes | None:
        """Likewise the power that the sum brings in. None unless every source is a beam of finite power."""
        return power_matrix(self._sources, self._surroundings)


def row_values(arrangement: Arrangement, forms: list[Loads], row: int, origin: Reals | None = None) -> Array:
    """(pairs, 9), for a row of `SceneLoads`. Torque is about `origin` in the lab frame, or else its own."""
    bodies = len(arrangement.bodies)
    if bodies <= row < len(arrangement.rows):
        values = flat(forms[0]) * np.nan
        values[:, P_ABS] = sum(forms[shell].p_abs for shell in arrangement.parts[row - bodies].shells)
        return values
    if origin is None:
        origin = arrangement.origin(row) if row < bodies else np.zeros(3)
    members = [row] if row < bodies else [n for n in range(bodies) if arrangement.shells[n].parent == HOST]
    return np.sum([flat(forms[n].about(origin - arrangement.poses[n].position)) for n in members], axis=0)


def summed(sources: Sequence[Source], weights: Complexes) -> Source:
    pairs = zip(sources, weights, strict=True)
    return SourceSum(tuple(replace(each, phase_factor=each.phase_factor * w) for each, w in pairs))


def multipole_values(scene: MultipoleScene, columns: Sequence[int]) -> Complexes:
    """(pairs, rows, 9): `row_values` for every row, from the loads under sums of each two sources.

    The sum a + s·b has the load A_aa + |s|² A_bb + 2 Re(s A_ab).
    """
    sources = [scene.sources[n] for n in columns]
    alone = scene.again(scene.arrangement, sources).solved().loads
    values = np.zeros((len(sources), *alone.lorentz.shape), complex)
    values[np.diag_indices(len(sources))] = alone.lorentz
    sizes = np.sqrt(alone.scales[:, -1, 0])
    for a, b in combinations(range(len(sources)), 2):
        s = sizes[a] / sizes[b] if sizes[a] and sizes[b] else 1.0  # so that neither drowns the other
        sums = [summed([sources[a], sources[b]], np.array([1, phase * s])) for phase in (1, -1j)]
        both = scene.again(scene.arrangement, sums).solved().loads.lorentz
        real, imaginary = (both - alone.lorentz[a] - s**2 * alone.lorentz[b]) / (2 * s)
        values[a, b], values[b, a] = real + 1j * imaginary, real - 1j * imaginary
    return values.reshape(-1, *values.shape[2:])


def load_matrices(values: Complexes, sources: Sequence[Source], domain: Domain) -> LoadMatrices:
    """From the `row_values` of these sources."""
    matrices = values.T.reshape(-1, len(sources), len(sources)).copy()
    p_abs, p_sca, p_ext, force, torque = (matrices[part] for part in (P_ABS, P_SCA, P_EXT, FORCE, TORQUE))
    return LoadMatrices(p_abs, p_sca, p_ext, force, torque, list(sources), domain.stack or domain.host)
