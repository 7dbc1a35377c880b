"""Error estimates, from the same matrix solved at the degrees below the last.

The change in a load from one degree to the next shows how much that load cares for the error in the
currents. How fast the currents' highest degrees fall off, panel by panel, shows how much error is left.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import Domain
from bemplugin.green.tables import TABLE_ERROR, TABLE_ERROR_ACROSS_LAYERS
from bemplugin.mesh.sharpness import beside_sharp
from bemplugin.physics.stack import layers_at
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
_STEEP_DEGREE, _CHANCE_AT_A_GAP = 6, 0.3
_EDGE_RATE, _EDGE_SAFETY = 2.2, 1.2  # beside a sharp edge the error falls as the degree to about this power
_BALANCE_SAFETY = 1.5
_SHAPE_SENSITIVITY = 2.0  # scattering goes as the square of the volume
_SMALL, _ANISOTROPY = 0.3, 4.0  # kR, under which the field twists a slightly uneven body so much more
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
    """(sources,) each. The energies are summed over the whole scene, as `Surplus` has them."""

    last: Reals
    remaining: Reals
    chance: Reals  # how much of the change before last should be left, if the last one is small by chance


def _share_left(space: Space, decay: Reals) -> Reals:
    """(panels, sources): the sum of all further changes, against the last one."""
    degrees, decay = space.degrees[:, None], np.minimum(decay, _SLOWEST_DECAY)
    smooth = np.maximum(_SAFETY * decay / (1 - decay), np.where(degrees <= 3, *_LEAST_LEFT))
    singular = _EDGE_SAFETY / ((1 + 1 / degrees) ** _EDGE_RATE - 1)
    return np.maximum(smooth, singular * beside_sharp(space.surface)[:, None])


def _has_slow_gap(domain: Domain) -> bool:
    """Whether close bodies needed a high degree. Their gap holds much force and little energy."""
    steep = [each for each in domain.interfaces if each.space.degree >= _STEEP_DEGREE]
    return any(
        np.linalg.norm(one.ball[0] - other.ball[0]) < 1.25 * (one.ball[1] + other.ball[1])
        for one in steep
        for other in (domain.interfaces[index] for index in domain.children[one.parent])
        if other is not one
    )


def convergence(currents: Currents) -> tuple[Convergence, list[Reals]]:
    """And on each shell, as (panels, sources), the energy that is still to come."""
    energies = (abs(currents.scattering / currents.system.scales()) ** 2).sum(axis=1)
    sums, by_shell = np.zeros((3, energies.shape[1])), list[Reals]()
    for interface, span in zip(currents.domain.interfaces, currents.domain.spans, strict=True):
        space = interface.space
        found = surplus(space, energies[span])
        by_shell.append(found.last * _share_left(space, found.decay))
        sums += [part.sum(axis=0) for part in (*found, by_shell[-1])]
    last, before, remaining = sums
    chance = np.minimum(last / (before + 1e-300), _LARGEST_CHANCE)
    if _has_slow_gap(currents.domain):
        chance[:] = _CHANCE_AT_A_GAP
    return Convergence(last, remaining, chance), by_shell


def _still_to_come(changes: Sequence[Reals], sizes: Reals, energies: Convergence) -> Reals:
    """`changes` are from each degree to the one below, and `sizes` the loads' own, with the sources first."""
    last, remaining, chance = (np.reshape(part, (-1,) + (1,) * (sizes.ndim - 1)) for part in energies)
    change = changes[0]
    if len(changes) > 1:  # two degrees can agree by chance, so the change before counts too
        change = np.maximum(change, changes[1] * chance)
    # A large change is no longer in proportion to the energy, as on the flank of a resonance.
    saturation = np.minimum(changes[0] / (sizes + 1e-300), 1.0)
    return change * np.maximum(remaining / (last + 1e-300), saturation)


def _table_error(currents: Currents) -> float:
    if (stack := currents.domain.stack) is None:
        return 0.0
    heights = [interface.ball[0][2] for interface in currents.domain.interfaces]
    heights += [dipole.position[2] for _, _, dipole in currents.illumination.dipoles]
    return TABLE_ERROR_ACROSS_LAYERS if np.ptp(layers_at(stack.levels, np.array(heights))) else TABLE_ERROR


def unseen_error(arrangement: Arrangement, currents: Currents) -> Reals:
    """(4,): the relative error that all degrees share: of the shape, the quadrature and the skeletons."""
    strategy, degree = currents.system.strategy, min(mesh.degree for mesh in arrangement.meshes)
    compression = strategy.compression * (strategy.levels != UNCOMPRESSED).any()
    quadrature = max(1e-5 * 0.25 ** (degree - 2), currents.system.tolerance)
    of_torque = _ANISOTROPY if currents.domain.smallest_size_parameter < _SMALL else 1.0
    return (
        shape_error(arrangement, currents) + compression + quadrature + _table_error(currents)
    ) * np.array([1, 1, 1, of_torque])


def shape_error(arrangement: Arrangement, currents: Currents) -> float:
    """A body large enough to hold a wave resonates at one size, and magnifies an error in that size.

    The energy of the currents against that of their drive tells by about how much.
    """
    scales = currents.system.scales()
    response, drive = (
        (abs(part) ** 2).sum(axis=(0, 1)) for part in (currents.c / scales, currents.v * scales)
    )
    phase = max(
        each.inside.wavenumber.real * each.ball[1] if each.inside else 0.0
        for each in currents.domain.interfaces
    )
    gain = max(1.0, min(float((response / (drive + 1e-300)).max()), phase**2))
    return _SHAPE_SENSITIVITY * gain * max(mesh.misfit for mesh in arrangement.meshes)


def _judged_against(loads: SceneLoads) -> Reals:
    absorbed = np.maximum(sizes_of(loads.lorentz)[..., :1], _SMALLEST_ABSORPTION * loads.scales[..., :1])
    return np.concatenate([absorbed, loads.scales], axis=-1)


def relative_errors(loads: SceneLoads, errors: Reals) -> Reals:
    return np.nan_to_num(errors / (_judged_against(loads) + 1e-300))


def estimate(by_drop: Sequence[SceneLoads], energies: Convergence, unseen: Reals) -> Estimate:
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


def derived_errors(
    by_drop: Reals, scales: Reals, arrangement: Arrangement, batches: Sequence[Currents]
) -> Reals:
    """Of forces and torques, or of their slopes, as (drops + 1, sources, ..., 2, 3). `scales` are their
    natural sizes, and they and the result lack the first axis and the last."""
    if len(by_drop) == 1:
        return np.full_like(scales, np.nan)
    energies = Convergence(*np.hstack([convergence(currents)[0] for currents in batches]))
    changes = list(np.linalg.norm(np.diff(by_drop, axis=0), axis=-1))
    sizes = np.maximum(np.linalg.norm(by_drop[0], axis=-1), scales)
    unseen = np.max([unseen_error(arrangement, currents) for currents in batches], axis=0)
    return _still_to_come(changes, sizes, energies) + unseen[2:] * sizes
