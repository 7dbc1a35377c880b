"""Holding the outermost bodies' powers and forces to the far field, in which nothing cancels.

Each correction is a Hermitian form, which the bodies share out in a way that depends on the source. Between
two sources they take the mean of their shares, so the sums hold for any weights.
"""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.bem.domain import HOST
from bemplugin.green.tables import TABLE_ERROR
from bemplugin.observables.form import cross, dot, pairs_of
from bemplugin.observables.lorentz import Actions
from bemplugin.observables.overlap import extinguished_power
from bemplugin.observables.power import Outflow
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.units import IMPEDANCE_0

FORCE_IMBALANCE = 1e-2
_SMALL_OVER_A_STACK = 0.5  # kR, under which its tables may cost a body digits
_FLOOR_OF_SIZE = 3e-3  # (kR)², under which that error falls as (kR)² and no longer as (kR)⁴
_LEAST_NET_FORCE = 0.03  # of the force densities' size, for a force that happens to vanish


class ForceBalance(NamedTuple):
    corrections: Array  # (surfaces, pairs, 3), along each surface's own axes
    imbalance: Reals  # (sources,): against the forces that should balance. NaN if it could not be found


def force_balance(currents: Currents, actions: dict[int, Actions], outflow: Outflow | None) -> ForceBalance:
    """The outermost bodies' forces on each other must leave only the recoil of their radiation.

    Quadrature spoils action and reaction by parts in 10⁵, which is more than the push on a small cluster.
    So the bodies share the excess, unless it is too large to come from quadrature.
    """
    domain, pairs = currents.domain, pairs_of(currents)
    bodies, corrections = domain.children[HOST], np.array([pairs.zeros(3)] * len(domain.interfaces))
    if outflow is None:
        return ForceBalance(corrections, np.full(pairs.sources, np.nan if len(bodies) > 1 else 0.0))
    turns = np.array([domain.interfaces[index].pose.orientation for index in bodies])
    forces = np.array([actions[index].others.force + actions[index].own.force for index in bodies])
    gross = np.array([actions[index].others.gross_force + actions[index].own.gross_force for index in bodies])
    excess = outflow.momentum + (forces @ turns.swapaxes(1, 2)).sum(axis=0)
    scale = (np.linalg.norm(pairs.own(forces, 1), axis=2) + _LEAST_NET_FORCE * gross).sum(axis=0) + 1e-300
    imbalance = np.linalg.norm(pairs.own(excess, 0), axis=1) / scale
    shares = gross / (gross.sum(axis=0) + 1e-300) * (imbalance <= FORCE_IMBALANCE)
    corrections[bodies] = -pairs.mean(shares)[:, :, None] * (excess @ turns)
    return ForceBalance(corrections, imbalance)


def table_doubts(currents: Currents, index: int, actions: Actions | None) -> tuple[Reals, Reals]:
    """What a stack's tables may leave wrong in a small body's scattered power, and in its force.

    Its currents are mostly those of the light that passes through, and near a mirror its echo all but cancels
    its own field. So their errors are set by the currents, not by the result. The factors are measured.
    """
    domain, sampling = currents.domain, currents.domain.sampling(index)
    size = abs(domain.outside(index).wavenumber) * domain.interfaces[index].ball[1]
    squares = (abs(currents.densities(index, sampling)[0]) ** 2).sum(axis=(1, 2))
    passing = 0.5 / IMPEDANCE_0 * (1 / np.linalg.norm(sampling.normal_areas, axis=1)) @ squares
    of_power = passing * size**2 * (size**2 + _FLOOR_OF_SIZE) * (size < _SMALL_OVER_A_STACK)
    return TABLE_ERROR * of_power, TABLE_ERROR * (actions.others.gross_force if actions else 0 * passing)


def echo_balance(currents: Currents, actions: dict[int, Actions], whole: Array) -> ForceBalance:
    """A stack takes momentum, so there is nothing to correct. But the fields that make the forces must do
    the work that the matrix says is scattered, and the two come from different kernels."""
    domain, pairs = currents.domain, pairs_of(currents)
    scattered, corrections = pairs.own(whole), np.array([pairs.zeros(3)] * len(domain.interfaces))
    if not actions.keys() >= set(bodies := domain.children[HOST]):
        return ForceBalance(corrections, np.full_like(scattered, np.nan))
    work = sum(pairs.own(actions[index].others.work + actions[index].own.work) for index in bodies)
    reactive = (
        sum(actions[n].others.gross_force * domain.interfaces[n].ball[1] for n in bodies) * domain.host.omega
    )
    return ForceBalance(
        corrections, abs(work + scattered) / (abs(scattered) + _LEAST_NET_FORCE * reactive + 1e-300)
    )


def scattered_powers(
    currents: Currents, actions: dict[int, Actions], whole: Array | None, inflows: Array, least: Reals
) -> tuple[Array, Reals]:
    """Each outermost body's P_ext - P_abs, corrected to add up to the scattered power, and that correction.

    ½ Re v†c is a small part of a large reactive sum when kR is small, and P_sca may be a small part of that.
    The `whole`, from the far field, has no such cancellation, so each body takes its share of the
    difference.
    """
    bodies, pairs = currents.domain.children[HOST], pairs_of(currents)
    alone = np.array([-pairs.own(actions[n].own.work) if n in actions else least[n] for n in bodies])
    if whole is None:
        whole = -np.sum([actions[n].own.work + actions[n].others.work for n in bodies], axis=0)
    direct = np.array([extinguished_power(currents, index) for index in bodies]) - inflows[bodies]
    shares = pairs.mean((alone + 1e-300) / (alone + 1e-300).sum(axis=0))
    scattered = np.full_like(inflows, np.nan)
    scattered[bodies] = (direct - shares * direct.sum(axis=0)) + shares * whole
    whole, direct, inflows = pairs.own(whole), pairs.own(direct), pairs.own(inflows)
    compressed = (currents.system.strategy.levels != UNCOMPRESSED).any()
    reactive = abs(currents.v_outside * currents.scattering).sum(axis=(0, 1)) / IMPEDANCE_0
    faint = bool(currents.domain.faint)  # whose scattering part does not hold the balance by construction
    rounding = reactive * (1e-13 + currents.system.residual + 1e-8 * compressed + 2e-6 * faint)
    scale = abs(whole) + (abs(inflows) + 30 * least)[bodies].sum(axis=0) + 1e3 * rounding + 1e-300
    return scattered, abs(whole - direct.sum(axis=0)) / scale


def with_balanced_push(
    currents: Currents, index: int, actions: Actions, extinguished: Array
) -> tuple[Actions, Reals]:
    """With the momentum of the power that the balance added to P_ext, and a bound on what that leaves wrong.

    The incident field's force shares the error of its work. Light brings momentum as its energy flows: all
    of it one way in a travelling wave, and none in a standing one, where the error stays.
    """
    host, (E, H) = currents.domain.outside(index), np.moveaxis(currents.incident[index][1], 2, 0)
    pairs, H = pairs_of(currents), H * (host.impedance.real / IMPEDANCE_0)
    flow = 2 * cross(E, H).diagonal() / ((dot(E, E) + dot(H, H)).diagonal() + 1e-300)
    momentum = (extinguished - actions.incident.work) * host.wavenumber.real / host.omega
    incident = actions.incident._replace(force=actions.incident.force + (momentum * pairs.mean(flow)).T)
    doubt = abs(pairs.own(momentum)) * np.sqrt(abs(1 - (flow**2).sum(axis=0))) + incident.rounding
    return actions._replace(incident=incident), doubt
