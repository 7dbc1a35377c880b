"""A scene's multipole bodies, between the study's poses and a cluster's centres."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.multipole.cluster import Cluster, Placement, Scattered
from bemplugin.multipole.forms import pair_values
from bemplugin.multipole.kernels.scattering import EXCHANGED
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.solver.strategy import Settings
from bemplugin.study.point.body_loads import FORCE, P_ABS, P_EXT, P_SCA, TORQUE
from bemplugin.study.point.responses import SolvedBody
from bemplugin.study.setup.arrangement import Arrangement

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))  # NumPy's own cross product takes a tenth of a time step
_SHARE_BESIDE_MESHES = 0.5  # of the accuracy, for the orders
# Of the worst relative error among the bodies. A load that happens to change little with the order still
# feels the others' errors: without this, 11 of 397 random close clusters were outside their estimates.
_PASSED_ON = 0.5
_UNEVENNESS = 0.1  # of a T-matrix's error: the part that breaks the body's symmetry
# What rounding leaves of a load that cancels: as shares of the power that a body trades with the field, which
# is mostly reactive for a small one, and of its real power. Lossless spheres show under half of these.
_ROUNDING_OF_TRADED, _ROUNDING_OF_REAL = 5e-16, 5e-14


class Judged(NamedTuple):
    """By body."""

    scales: Reals  # (bodies, 3)
    errors: Reals  # (bodies, 5), as in `Estimate`


class MultipoleBodies:
    def __init__(
        self,
        arrangement: Arrangement,
        solved: dict[int, SolvedBody],
        around: Surroundings,
        settings: Settings,
    ) -> None:
        self.solved, self.indices = solved, list(solved)
        self._hands = np.array([arrangement.poses[n].handedness for n in solved])[:, None, None]
        responses = [
            each.response if hand > 0 else each.inverted
            for each, hand in zip(solved.values(), self._hands.flat, strict=True)
        ]
        self._errors = np.array([each.error for each in responses])
        exact = not self._errors.any() and len(solved) == len(arrangement.bodies)
        accuracy = settings.accuracy * (1 if exact else _SHARE_BESIDE_MESHES)
        layers = [arrangement.layers[n] for n in solved]
        self.cluster = Cluster(responses, around, layers, accuracy, settings.memory_bytes)
        self._centres = np.array([each.ball.centre for each in solved.values()])[..., None]
        self._arms = self._centres - np.array([arrangement.own_origin(n) for n in solved])[..., None]
        self._lengths = np.linalg.norm(self._arms[..., 0], axis=1)
        k, omega = self.cluster.wavenumbers, around.host.omega
        levers = 1 + k * self.cluster.radii
        self._per_watt = np.column_stack([0 * k, 1 + 0 * k, k / omega, levers / omega, 1 + 0 * k])

    def placement(self, positions: Reals, orientations: Reals) -> Placement:
        """A mirror is an inversion, which the response has taken, and a turn."""
        return Placement(positions + (orientations @ self._centres)[..., 0], orientations * self._hands)

    def placement_in(self, arrangement: Arrangement) -> Placement:
        poses = [arrangement.poses[n] for n in self.indices]
        return self.placement(
            np.array([each.position for each in poses]), np.array([each.orientation for each in poses])
        )

    def values(self, found: Scattered) -> Reals:
        """(3, bodies, 9) as in `SceneLoads`: at the orders, and at two lower ones."""
        return self._about_origins(found.values[..., : TORQUE.stop].copy(), found.linked.placement)

    def forms(self, found: Sequence[Scattered]) -> Complexes:
        """(pairs, bodies, 9), for sources that were solved at the same orders."""
        return self._about_origins(pair_values(self.cluster, found), found[0].linked.placement)

    def _about_origins(self, values: Array, placement: Placement) -> Array:
        arms = (placement.rotations * self._hands @ self._arms)[..., 0]
        values[..., TORQUE] += np.einsum("ijk,ni,dnj->dnk", _CROSS, arms, values[..., FORCE])
        return values

    def shared_error(self, among_others: bool) -> float:
        """Relative, from the responses themselves. A force between two bodies has the errors of both."""
        return float(np.sort(self._errors)[-2 if among_others else -1 :].sum())

    def judged(self, found: Scattered, meshed: float | None = None) -> Judged:
        """`meshed` is the relative error of the meshed bodies beside them, if there are any."""
        values, cluster = found.values, self.cluster
        scales, errors = found.scales.copy(), found.errors[:, [0, 1, 2, 3, 1]]
        changes = abs(np.diff(values[..., [P_SCA, P_EXT]], axis=0)).sum(axis=0) + 1e-300
        errors[:, 4] *= changes[:, 0] / changes.max(axis=1)
        errors[:, 4] += found.residual * scales[:, 0]
        among_others = meshed is not None or len(scales) > 1
        shared = self.shared_error(among_others) + (meshed or 0.0)
        shared += _PASSED_ON * found.relative.max() * (len(scales) > 1)
        scattered = scales[:, 0] if among_others else abs(values[0, :, P_SCA])
        errors += shared * np.column_stack([abs(values[0, :, P_ABS]), scales, scattered])
        # An uneven mesh turns some of the reactive power that a body trades into torque.
        errors[:, 3] += _UNEVENNESS * self._errors * values[0, :, EXCHANGED] / cluster.around.host.omega
        rounding = _ROUNDING_OF_TRADED * values[0, :, EXCHANGED] + _ROUNDING_OF_REAL * scales[:, 0]
        errors += rounding[:, None] * self._per_watt
        scales[:, 2] += self._lengths * scales[:, 1]
        errors[:, 3] += self._lengths * errors[:, 2]
        return Judged(scales, errors)

    def troubled(self, found: Sequence[Scattered]) -> list[int]:
        """The bodies whose orders ran out before the accuracy was met."""
        short = [each for each in found if not each.relative.max() <= self.cluster.accuracy]
        causes = np.zeros(len(self.indices), bool)
        for each in short:
            suspects, spent = self.cluster.suspects(each), self.cluster.spent(each)
            # A sphere with orders to spare gains nothing from a mesh when a neighbour's have run out.
            spared = [response.spherical and spent.any() for response in self.cluster.responses]
            causes |= spent | (suspects & ~np.array(spared))
        return [self.indices[n] for n in np.flatnonzero(causes)]
