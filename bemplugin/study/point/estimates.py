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
from bemplugin.bem.singularities import strongest_singularity
from bemplugin.mesh.sharpness import beside_sharp
from bemplugin.solver.currents import Currents
from bemplugin.space.indicators import surplus
from bemplugin.space.space import Space
from bemplugin.study.point.body_loads import P_ABS, P_SCA, SceneLoads, sizes_of
from bemplugin.study.point.unseen import unseen_error
from bemplugin.study.setup.arrangement import Arrangement

# The first three are fitted to spheres and dimers, whose errors often fall in steps of two degrees.
_SAFETY = 2.0
_LEAST_LEFT = 0.6, 0.27  # of the last change: up to degree 3, and above
_SLOWEST_DECAY, _LARGEST_CHANCE = 0.4, 0.15
_STEEP_DEGREE, _CHANCE_AT_A_GAP = 6, 0.3
_EDGE_RATE, _EDGE_SAFETY = 2.2, 1.2  # beside a sharp edge the error falls as the degree to about this power
_BALANCE_SAFETY = 1.5
_EXCHANGE = 0.01  # of the unseen error: the phase by which it turns reactive power into real power
_SAMPLE_SAFETY = 1.5  # for the scatter of two dozen patches
_SMALLEST_ABSORPTION = 1e-4  # of the power's scale, below which P_abs counts as vanishing
_SMALLEST_SCATTERING = 0.1  # of the scattered share of the power's scale, likewise


class Estimate(NamedTuple):
    errors: Reals  # (sources, bodies + 1, 5), absolute: as `sizes_of` orders them, then of P_sca alone
    worst: Reals  # (sources,): the relative error that the accuracy is held against

    @classmethod
    def unknown(cls, loads: SceneLoads) -> "Estimate":
        errors = np.full((*loads.lorentz.shape[:2], 5), np.nan)
        return cls(errors, errors[:, 0, 0])


class Convergence(NamedTuple):
    """(sources,) each. The energies are summed over the whole scene, as `Surplus` has them."""

    last: Reals
    remaining: Reals
    chance: Reals  # how much of the change before last should be left, if the last one is small by chance


def _edge_rates(domain: Domain) -> dict[int, float]:
    """By hull. Where the field goes as r^(ν - 1) the error falls as the degree to the power 4ν."""
    hulls = (index for index, interface in enumerate(domain.interfaces) if interface.is_hull)
    one_of_each = {domain.interfaces[index].space: index for index in hulls}
    exponents = {space: strongest_singularity(domain, index).exponent for space, index in one_of_each.items()}
    return {
        index: min(_EDGE_RATE, 4 * exponents[interface.space] + 1e-9)
        for index, interface in enumerate(domain.interfaces)
        if interface.is_hull
    }


def _share_left(space: Space, decay: Reals, edge_rate: float) -> Reals:
    """(panels, sources): the sum of all further changes, against the last one."""
    degrees, decay = space.degrees[:, None], np.minimum(decay, _SLOWEST_DECAY)
    smooth = np.maximum(_SAFETY * decay / (1 - decay), np.where(degrees <= 3, *_LEAST_LEFT))
    singular = _EDGE_SAFETY / ((1 + 1 / degrees) ** edge_rate - 1)
    return np.maximum(smooth, singular * beside_sharp(space.surface, found=space.sharpness)[:, None])


def _unsampled(space: Space, last: Reals) -> Reals:
    """(panels, sources): what degree 2 would add on the panels that lack it, judged by those that have it."""
    plain = space.degrees == 1
    if not plain.any():
        return np.zeros_like(last)
    # By edges, since those round a patch lack degree 2 as well.
    lacking = plain[space.surface.edges.panels].any(axis=1)
    total = _SAMPLE_SAFETY * last.sum(axis=0) * lacking.sum() / max(1, (~lacking).sum())
    return np.outer(plain / plain.sum(), total)


def _has_slow_gap(domain: Domain) -> bool:
    """Whether a narrow gap needed a high degree. It holds much of the force and little of the energy."""
    steep = {n: each for n, each in enumerate(domain.interfaces) if each.space.degree >= _STEEP_DEGREE}
    if any(
        abs(one.ball[0][2] - face) < 1.25 * one.ball[1]
        for n, one in steep.items()
        for face in domain.faces(n)
    ):
        return True
    return any(
        np.linalg.norm(one.ball[0] - other.ball[0]) < 1.25 * (one.ball[1] + other.ball[1])
        for one in steep.values()
        for other in (domain.interfaces[index] for index in domain.children[one.parent])
        if other is not one and not one.is_compartment
    )


def convergence(currents: Currents) -> tuple[Convergence, list[Reals]]:
    """And on each shell, as (panels, sources), the energy that is still to come."""
    energies = (abs(currents.scattering / currents.system.scales()) ** 2).sum(axis=1)
    sums, by_shell = np.zeros((3, energies.shape[1])), list[Reals]()
    domain, rates = currents.domain, _edge_rates(currents.domain)
    for index, (interface, span) in enumerate(zip(domain.interfaces, domain.spans, strict=True)):
        space = interface.space
        found = surplus(space, energies[span])
        left = _share_left(space, found.decay, rates.get(domain.owner(index), _EDGE_RATE))
        by_shell.append(found.last * left + _unsampled(space, found.last) * (1 + left))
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


def _judged_against(loads: SceneLoads) -> Reals:
    absorbed = np.maximum(sizes_of(loads.lorentz)[..., :1], _SMALLEST_ABSORPTION * loads.scales[..., :1])
    return np.concatenate([absorbed, loads.scales], axis=-1)


def relative_errors(loads: SceneLoads, errors: Reals) -> Reals:
    return np.nan_to_num(errors[..., :4] / (_judged_against(loads) + 1e-300))


def estimate(by_drop: Sequence[SceneLoads], energies: Convergence, unseen: Reals, omega: float) -> Estimate:
    """The worst is over every body's loads, and the total P_sca against itself: it may be far below P_ext."""
    loads, steps = by_drop[0], [upper.lorentz - lower.lorentz for upper, lower in pairwise(by_drop)]
    scales = np.concatenate([sizes_of(loads.lorentz)[..., :1], loads.scales], axis=-1)
    errors = (
        _still_to_come([sizes_of(step) for step in steps], _judged_against(loads), energies) + unseen * scales
    )
    errors[..., 2] += _BALANCE_SAFETY * loads.force_doubts
    errors[..., 1] += loads.power_doubts
    absorbed, scattered = abs(loads.lorentz[:, -1, [P_ABS, P_SCA]]).T
    albedo = scattered / (scattered + absorbed + 1e-300)
    scale = np.maximum(scattered, _SMALLEST_SCATTERING * albedo * loads.scales[:, -1, 0])
    of_scattering = _still_to_come([abs(step[:, -1, P_SCA]) for step in steps], scale, energies)
    of_scattering += loads.power_doubts[:, -1]
    worst = np.maximum(
        relative_errors(loads, errors)[:, :-1].max(axis=(1, 2)), of_scattering / (scale + 1e-300)
    )
    if np.isfinite(loads.scales[0, :-1, 1]).sum() > 1:
        # Close bodies swap reactive power of about ω|F|R. Far below the wavelength its error can outweigh
        # what each scatters, and no finer mesh mends that.
        errors[:, :-1, 1] += _EXCHANGE * unseen[1] * omega * np.nan_to_num(loads.scales[:, :-1, 2])
    # The total comes from the far field, and so does a lone body's. One among several has P_ext - P_abs.
    alone, is_total = errors[..., 1], loads.lorentz[..., P_SCA] == loads.lorentz[:, -1:, P_SCA]
    alone = np.where(is_total, np.minimum(alone, (of_scattering + unseen[1] * scale)[:, None]), alone)
    return Estimate(np.concatenate([errors, alone[..., None]], axis=-1), worst)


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
