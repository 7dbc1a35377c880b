"""A domain's loads, gathered by body as the user names them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.bem.domain import HOST
from bemplugin.errors import SolverError
from bemplugin.observables.loads import Loads
from bemplugin.observables.pft import Pft, power_force_torque
from bemplugin.solver.currents import Currents
from bemplugin.study.setup.arrangement import Arrangement

METHODS = ("overlap", "lorentz")
P_ABS, P_SCA, P_EXT, FORCE, TORQUE = 0, 1, 2, slice(3, 6), slice(6, 9)
"""Where each quantity lies along the last axis of `SceneLoads.values`."""


@dataclass(frozen=True)
class SceneLoads:
    """Sources run along the first axis, and along the second the arrangement's rows, then their total."""

    values: Reals  # (sources, bodies + 1, methods, 9), with torque about each body's own origin
    scales: Reals  # (sources, bodies + 1, 3): the natural size of power, force and torque
    emitted: Reals  # (sources,)
    force_doubts: Reals  # (sources, bodies + 1): what the balances say may be wrong
    power_doubts: Reals  # likewise, in P_sca
    energy_imbalance: Reals  # (sources,)
    force_imbalance: Reals  # (sources,)

    @property
    def lorentz(self) -> Reals:
        return self.values[:, :, METHODS.index("lorentz")]

    def of(self, sources: list[int] | slice) -> "SceneLoads":
        return SceneLoads(*(getattr(self, f.name)[sources] for f in fields(SceneLoads)))

    def split(self, parts: int) -> list["SceneLoads"]:
        """Into equal runs of sources."""
        count = len(self.values) // parts
        return [self.of(slice(n * count, (n + 1) * count)) for n in range(parts)]

    @staticmethod
    def joined(batches: Sequence["SceneLoads"]) -> "SceneLoads":
        return SceneLoads(
            *(np.concatenate([getattr(batch, f.name) for batch in batches]) for f in fields(SceneLoads))
        )


def sizes_of(values: Reals) -> Reals:
    """(..., 4): |P_abs|, the larger of |P_sca| and |P_ext|, |force| and |torque|."""
    lengths = [np.linalg.norm(values[..., part], axis=-1) for part in (FORCE, TORQUE)]
    return np.stack(
        [abs(values[..., P_ABS]), abs(values[..., [P_SCA, P_EXT]]).max(axis=-1), *lengths], axis=-1
    )


def flat(loads: Loads) -> Reals:
    return np.column_stack([loads.p_abs, loads.p_sca, loads.p_ext, loads.force, loads.torque])


def total_of(values: Array, origins: Reals) -> Array:
    """Of (..., bodies, 9) with torques about these origins, about that of the lab."""
    total = values.sum(axis=-2)
    total[..., TORQUE] += np.cross(origins, values[..., FORCE]).sum(axis=-2)
    return total


def _of_parts(arrangement: Arrangement, found: Pft) -> Reals:
    """Absorbed power alone, since no host lies between them to carry the rest."""
    values = np.full((len(found.emitted), len(arrangement.parts), len(METHODS), 9), np.nan)
    for n, (_, body, shells) in enumerate(arrangement.parts):
        for method, route in enumerate((found.overlap, found.lorentz)):
            values[:, n, method, P_ABS] = (
                sum(route[shell].p_abs for shell in shells) if shells else 0 * route[body].p_abs
            )
    return values


def loads_of(arrangement: Arrangement, currents: Currents) -> SceneLoads:
    found, bodies = power_force_torque(currents), range(len(arrangement.bodies))
    if not bodies:
        values = np.zeros((len(found.emitted), 1, len(METHODS), 9))
        scales = np.zeros((len(found.emitted), 1, 3))
        return SceneLoads(values, scales, found.emitted, scales[..., 0], scales[..., 0], *found.balances[:2])
    arms = np.array([arrangement.origin(body) for body in bodies])
    values = np.array(
        [
            [
                flat(route[body].about(arms[body] - arrangement.poses[body].position))
                for route in (found.overlap, found.lorentz)
            ]
            for body in bodies
        ]
    ).transpose(2, 0, 1, 3)
    outermost = [body for body in bodies if arrangement.shells[body].parent == HOST]
    domain = currents.domain
    free = [n for n in outermost if domain.outside(n).transparent and not domain.interfaces[n].resting]
    closed = [n for n in free if not domain.interfaces[n].shape.has_open_sheets]
    trusted = values[:, :, METHODS.index("lorentz")]
    if not all(
        np.isfinite(each).all() for each in (values[:, closed], trusted[:, free], trusted[..., P_ABS])
    ):
        raise SolverError("self-check failed: the results are not finite")
    total = total_of(values[:, outermost].swapaxes(1, 2), arms[outermost])
    values = np.concatenate([values, total[:, None]], axis=1)
    owners = [part.body for part in arrangement.parts]

    power, force, stress = np.array(found.scales[: len(bodies)]).transpose(1, 2, 0)
    sizes = sizes_of(values[:, :, METHODS.index("lorentz")])
    force = np.maximum(force, sizes[:, :-1, 2])
    balls = [arrangement.surface(body).ball for body in bodies]
    reach = np.array(
        [
            radius + np.linalg.norm(centre - arrangement.own_origin(body))
            for body, (centre, radius) in enumerate(balls)
        ]
    )
    scales = np.stack(
        [power, force, np.maximum(np.maximum(force, stress) * reach, sizes[:, :-1, 3])], axis=-1
    )
    of_total = scales[:, outermost].sum(axis=1)
    of_total[:, 2] += force[:, outermost] @ np.linalg.norm(arms[outermost], axis=1)
    of_energy, of_force, push_doubts, corrections, power_doubts = found.balances
    doubts = np.vstack([(push_doubts + corrections)[: len(bodies)], push_doubts.sum(axis=0)]).T
    before_total = [len(bodies)] * len(owners)
    return SceneLoads(
        np.insert(values, before_total, _of_parts(arrangement, found), axis=1),
        np.concatenate([scales, scales[:, owners] * [1, np.nan, np.nan], of_total[:, None]], axis=1),
        found.emitted,
        np.insert(doubts, before_total, 0.0, axis=1),
        np.insert(power_doubts[[*bodies, -1]].T, before_total, 0.0, axis=1),
        of_energy,
        of_force,
    )
