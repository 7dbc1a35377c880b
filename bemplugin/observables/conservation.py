"""Holding the outermost bodies' powers and forces to the far field, in which nothing cancels."""

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.observables.form import cross, inner
from bemplugin.observables.lorentz import Actions
from bemplugin.observables.overlap import extinguished_power
from bemplugin.observables.power import (
    Outflow,
)
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.units import IMPEDANCE_0


def balanced_forces(domain: Domain, actions: dict[int, Actions], outflow: Outflow) -> dict[int, Actions]:
    """With the outermost bodies' forces on each other corrected to leave only the recoil of their radiation.

    Quadrature spoils action and reaction by parts in 10⁵, which is more than the push on a small cluster.
    """
    bodies = domain.children[HOST]
    excess = outflow.momentum + sum(
        (actions[index].others.force + actions[index].own.force) @ domain.interfaces[index].pose.orientation.T
        for index in bodies
    )
    sizes = np.array([actions[index].others.gross_force + actions[index].own.gross_force for index in bodies])
    balanced = dict(actions)
    for index, share in zip(bodies, sizes / (sizes.sum(axis=0) + 1e-300), strict=True):
        others, turn = actions[index].others, domain.interfaces[index].pose.orientation
        force = others.force - share[:, None] * excess @ turn
        balanced[index] = actions[index]._replace(others=others._replace(force=force))
    return balanced


def scattered_powers(
    currents: Currents, actions: dict[int, Actions], outflow: Outflow | None, inflows: Reals, least: Reals
) -> tuple[Reals, Reals]:
    """Each outermost body's P_ext - P_abs, corrected to add up to the scattered power, and that correction.

    ½ Re v†c is a small part of a large reactive sum when kR is small, and P_sca may be a small part of that.
    The far field has no such cancellation, so each body takes its share of the difference.
    """
    bodies = currents.domain.children[HOST]
    alone = np.array([-actions[index].own.work for index in bodies])
    from_others = np.array([actions[index].others.work for index in bodies])
    whole = outflow.power if outflow else (alone - from_others).sum(axis=0)
    direct = np.array([extinguished_power(currents, index) for index in bodies]) - inflows[bodies]
    shares = (alone + 1e-300) / (alone + 1e-300).sum(axis=0)
    scattered = np.full_like(inflows, np.nan)
    scattered[bodies] = (direct - shares * direct.sum(axis=0)) + shares * whole
    compressed = (currents.system.strategy.levels != UNCOMPRESSED).any()
    reactive = abs(currents.v_outside * currents.c).sum(axis=(0, 1)) / IMPEDANCE_0
    rounding = reactive * (1e-13 + currents.system.residual + 1e-8 * compressed)
    scale = abs(whole) + (abs(inflows) + 30 * least)[bodies].sum(axis=0) + 1e3 * rounding + 1e-300
    return scattered, abs(whole - direct.sum(axis=0)) / scale


def with_balanced_push(
    currents: Currents, index: int, actions: Actions, extinguished: Reals
) -> tuple[Actions, Reals]:
    """With the momentum of the power that the balance added to P_ext, and a bound on what that leaves wrong.

    The incident field's force shares the error of its work. Light brings momentum as its energy flows: all
    of it one way in a travelling wave, and none in a standing one, where the error stays.
    """
    host, (E, H) = currents.domain.host, np.moveaxis(currents.incident[index][1], 2, 0)
    H = H * (host.impedance.real / IMPEDANCE_0)
    flow = (2 * cross(E, H).diagonal() / ((inner(E, E) + inner(H, H)).diagonal() + 1e-300)).T
    momentum = (extinguished - actions.incident.work) * host.wavenumber.real / host.omega
    incident = actions.incident._replace(force=actions.incident.force + momentum[:, None] * flow)
    doubt = abs(momentum) * np.sqrt(abs(1 - (flow**2).sum(axis=1))) + incident.rounding
    return actions._replace(incident=incident), doubt
