"""Error estimates, from the same matrix solved at the degrees below the last.

The change in a load from one degree to the next shows how much that load cares for the error in the
currents. How fast the currents' highest degrees fall off, panel by panel, shows how much error is left.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.sharpness import beside_sharp
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.space.indicators import surplus
from bemplugin.space.space import Space
from bemplugin.study.point.body_loads import P_ABS, P_SCA, SceneLoads, sizes_of
from bemplugin.study.setup.arrangement import Arrangement

# The first three are fitted to spheres and dimers, whose errors often fall in steps of two degrees.
_SAFETY = 2.0
_LEAST_LEFT = 0.6, 0.27  # of the last change: up to degree 3, and above
_SLOWEST_DECAY, _LARGEST_CHANCE = 0.4, 0.15
_EDGE_RATE, _EDGE_SAFETY = 2.2, 1.2  # beside a sharp edge the error falls as the degree to about this power
_BALANCE_SAFETY = 1.5
_SHAPE_SENSITIVITY = 2.0  # scattering goes as the square of the volume
_SMALLEST_ABSORPTION = 1e-4  # of the power's scale, below which P_abs counts as vanishing
_SMALLEST_SCATTERING = 0.1  # of the scattered share of the power's scale, likewise


class Estimate(NamedTuple):
    errors: Reals  # (sources, bodies + 1, 4), absolute, as `sizes_of` orders them
    worst: Reals  # (sources,): the relative error that the accuracy is held against

    @classmethod
    def unknown(cls, loads: SceneLoads) -> "Estimate":
        errors = np.full_like(sizes_of(loads.lorentz), np.nan)
        return cls(errors, errors[:, 0, 0])


class Convergence(NamedTuple):
    """(sources,): energies summed over the whole scene, as `Surplus` has them."""

    last: Reals
    before: Reals
    remaining: Reals


def _share_left(space: Space, decay: Reals) -> Reals:
    """(panels, sources): the sum of all further changes, against the last one."""
    degrees, decay = space.degrees[:, None], np.minimum(decay, _SLOWEST_DECAY)
    smooth = np.maximum(_SAFETY * decay / (1 - decay), np.where(degrees <= 3, *_LEAST_LEFT))
    singular = _EDGE_SAFETY / ((1 + 1 / degrees) ** _EDGE_RATE - 1)
    return np.maximum(smooth, singular * beside_sharp(space.surface)[:, None])


def convergence(currents: Currents) -> tuple[Convergence, list[Reals]]:
    """And on each shell, as (panels, sources), the energy that is still to come."""
    energies = (abs(currents.c / currents.system.scales()) ** 2).sum(axis=1)
    sums, by_shell = np.zeros((3, energies.shape[1])), list[Reals]()
    for interface, span in zip(currents.domain.interfaces, currents.domain.spans, strict=True):
        space = interface.space
        found = surplus(space, energies[span])
        by_shell.append(found.last * _share_left(space, found.decay))
        sums += [part.sum(axis=0) for part in (*found, by_shell[-1])]
    return Convergence(*sums), by_shell


def _still_to_come(changes: Sequence[Reals], sizes: Reals, energies: Convergence) -> Reals:
    """`changes` are from each degree to the one below, and `sizes` the loads' own, with the sources first."""
    last, before, remaining = (np.reshape(part, (-1,) + (1,) * (sizes.ndim - 1)) for part in energies)
    change = changes[0]
    if len(changes) > 1:  # two degrees can agree by chance, so the change before counts too
        change = np.maximum(change, changes[1] * np.minimum(last / (before + 1e-300), _LARGEST_CHANCE))
    # A large change is no longer in proportion to the energy, as on the flank of a resonance.
    saturation = np.minimum(changes[0] / (sizes + 1e-300), 1.0)
    return change * np.maximum(remaining / (last + 1e-300), saturation)


def unseen_error(arrangement: Arrangement, currents: Currents) -> float:
    """The relative error that all degrees share: that of the shape, the quadrature and the skeletons."""
    strategy, degree = currents.system.strategy, min(mesh.degree for mesh in arrangement.meshes)
    compression = strategy.compression * (strategy.levels != UNCOMPRESSED).any()
    return (
        shape_error(arrangement) + compression + max(1e-5 * 0.25 ** (degree - 2), currents.system.tolerance)
    )


def shape_error(arrangement: Arrangement) -> float:
    return _SHAPE_SENSITIVITY * max(mesh.misfit for mesh in arrangement.meshes)


def _judged_against(loads: SceneLoads) -> Reals:
    absorbed = np.maximum(sizes_of(loads.lorentz)[..., :1], _SMALLEST_ABSORPTION * loads.scales[..., :1])
    return np.concatenate([absorbed, loads.scales], axis=-1)


def relative_errors(loads: SceneLoads, errors: Reals) -> Reals:
    return np.nan_to_num(errors / (_judged_against(loads) + 1e-300))


def estimate(by_drop: Sequence[SceneLoads], energies: Convergence, unseen: float) -> Estimate:
    """The worst is over every body's loads, and the total P_sca against itself: it may be far below P_ext."""
    loads, steps = by_drop[0], [upper.lorentz - lower.lorentz for upper, lower in pairwise(by_drop)]
    scales = np.concatenate([sizes_of(loads.lorentz)[..., :1], loads.scales], axis=-1)
    errors = (
        _still_to_come([sizes_of(step) for step in steps], _judged_against(loads), energies) + unseen * scales
    )
    errors[..., 2] += _BALANCE_SAFETY * loads.force_doubts
    absorbed, scattered = abs(loads.lorentz[:, -1, [P_ABS, P_SCA]]).T
    albedo = scattered / (scattered + absorbed + 1e-300)
    scale = np.maximum(scattered, _SMALLEST_SCATTERING * albedo * loads.scales[:, -1, 0])
    of_scattering = _still_to_come([abs(step[:, -1, P_SCA]) for step in steps], scale, energies) / (
        scale + 1e-300
    )
    return Estimate(
        errors, np.maximum(relative_errors(loads, errors)[:, :-1].max(axis=(1, 2)), of_scattering)
    )
