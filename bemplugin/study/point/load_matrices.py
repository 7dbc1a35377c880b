"""A body's loads as Hermitian matrices over the sources."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.observables.loads import Loads
from bemplugin.observables.pft import load_forms
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.physics.sources.beam_power import power_matrix
from bemplugin.physics.stack import Stack
from bemplugin.solver.currents import joined
from bemplugin.study.point.body_loads import FORCE, P_ABS, P_EXT, P_SCA, TORQUE, flat, total_of
from bemplugin.study.point.multipole_solver import MultipoleScene
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.spheres import outermost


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


def multipole_values(scene: MultipoleScene, columns: Sequence[int]) -> Complexes:
    """(pairs, rows, 9): `row_values` for every row. The sources are solved again, all at the same orders."""
    arrangement, scene = (
        scene.arrangement,
        scene.again(scene.arrangement, [scene.sources[n] for n in columns]),
    )
    values = np.full((len(columns) ** 2, len(arrangement.rows) + 1, 9), complex(np.nan))
    values[:, scene.bodies.indices] = scene.bodies.forms(scene.found)
    for number in range(len(scene.bodies.indices)):
        for row, absorbed in scene.held_rows(number, scene.found).items():
            values[:, row, P_ABS] = absorbed
    if scene.meshed:
        part, currents = scene.meshed.arrangement, replace(joined(scene.meshed.currents), coherent=True)
        forms = load_forms(currents)
        own = np.stack([row_values(part, forms, row) for row in range(len(part.rows))], axis=1)
        own[:, outermost(part), P_SCA : P_EXT + 1] -= scene.work_of_waves(currents)[..., None]
        values[:, [arrangement.rows.index(name) for name in part.rows]] = own
    outer = outermost(arrangement)
    values[:, -1] = total_of(values[:, outer], np.array([arrangement.origin(body) for body in outer]))
    return values


def load_matrices(values: Complexes, sources: Sequence[Source], domain: Domain) -> LoadMatrices:
    """From the `row_values` of these sources."""
    matrices = values.T.reshape(-1, len(sources), len(sources)).copy()
    p_abs, p_sca, p_ext, force, torque = (matrices[part] for part in (P_ABS, P_SCA, P_EXT, FORCE, TORQUE))
    return LoadMatrices(p_abs, p_sca, p_ext, force, torque, list(sources), domain.stack or domain.host)
