"""Every surface's loads by both routes, put together with their scales and the energy balance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.observables.conservation import (
    echo_balance,
    force_balance,
    scattered_powers,
    with_balanced_push,
)
from bemplugin.observables.loads import Loads
from bemplugin.observables.lorentz import Actions, all_actions
from bemplugin.observables.overlap import overlap_loads
from bemplugin.observables.power import (
    dissipated_power,
    emitted_powers,
    emitted_within,
    far_field_outflow,
    outward_power,
)
from bemplugin.observables.scales import Scales, least_power, natural_scales
from bemplugin.solver.currents import Currents


class Balances(NamedTuple):
    """What conservation says of a solution. The sources run along the last axis."""

    energy: Reals  # relative: extinction less absorption less scattering
    force: Reals  # likewise: the mutual forces and the recoil
    push_doubts: Reals  # by surface: what the energy balance says may be wrong in the incident field's force
    force_corrections: Reals  # by surface: the size of its share of the force balance


@dataclass(frozen=True)
class Pft:
    """By surface. Loads are along the lab's axes, with torque about the origin of the surface's own frame."""

    overlap: list[Loads]
    lorentz: list[Loads]
    scales: list[Scales]
    emitted: Reals  # by all dipoles
    balances: Balances


def _with_forces(
    currents: Currents, index: int, actions: Actions, powers: Loads, power_scale: Reals
) -> tuple[Loads, Scales]:
    force, torque = np.sum([(part.force, part.torque) for part in actions], axis=0)
    loads = replace(powers, force=force, torque=torque).turned(currents.domain.interfaces[index].pose)
    return loads, natural_scales(currents.domain, index, actions, power_scale)


def _lorentz_route(currents: Currents, emitted: Reals) -> tuple[list[Loads], list[Scales], Balances]:
    surfaces, count = range(len(currents.domain.interfaces)), len(currents.sources)
    dissipated = np.array([dissipated_power(currents, region) for region in surfaces])
    absorbed = np.array([dissipated[currents.domain.family(index)].sum(axis=0) for index in surfaces])
    least = np.array([least_power(currents, index) for index in surfaces])
    currents = currents.from_outside
    actions, several = all_actions(currents), len(currents.domain.children[HOST]) > 1
    whole: Reals | None
    if currents.domain.stack:  # which keeps some of the power from the far field
        whole = outward_power(currents)
        corrections, force_imbalance = echo_balance(currents, actions, whole)
    else:
        outflow = far_field_outflow(currents, with_dipoles=False) if several else None
        whole = outflow.power if outflow else None
        corrections, force_imbalance = force_balance(currents, actions, outflow)
    for index, (incident, others, own) in actions.items():
        actions[index] = Actions(incident, others._replace(force=others.force + corrections[index]), own)
    scattered, energy_imbalance = scattered_powers(currents, actions, whole, absorbed - emitted, least)
    doubts = np.zeros_like(absorbed)
    for index in currents.incident.keys() & actions.keys() & set(currents.domain.children[HOST]):
        extinguished = scattered[index] + (absorbed - emitted)[index]
        actions[index], doubts[index] = with_balanced_push(currents, index, actions[index], extinguished)
    power_scales = np.fmax.reduce(np.abs([absorbed, scattered, absorbed + scattered, least]))
    undefined, found = np.full((count, 3), np.nan), []
    for index, scale in enumerate(power_scales):
        powers = Loads(absorbed[index], scattered[index], undefined, undefined)
        if index in actions:
            found.append(_with_forces(currents, index, actions[index], powers, scale))
        else:
            found.append((powers, Scales(scale, undefined[:, 0], undefined[:, 0])))
    balances = Balances(energy_imbalance, force_imbalance, doubts, np.linalg.norm(corrections, axis=2))
    return [loads for loads, _ in found], [scales for _, scales in found], balances


def power_force_torque(currents: Currents) -> Pft:
    interfaces, timing = currents.domain.interfaces, currents.system.workspace.timing
    with timing("lorentz"):
        by_region, count = emitted_powers(currents), len(currents.sources)
        all_emitted = sum(by_region.values(), np.zeros(count))
        if not interfaces:
            return Pft([], [], [], all_emitted, Balances(*np.zeros((2, count)), *np.zeros((2, 0, count))))
        emitted = np.array([emitted_within(currents, by_region, index) for index in range(len(interfaces))])
        lorentz, scales, balances = _lorentz_route(currents, emitted)
    with timing("overlap"):
        overlap = [
            overlap_loads(currents, index, emitted[index]).turned(interface.pose).defined_as(lorentz[index])
            for index, interface in enumerate(interfaces)
        ]
    return Pft(overlap, lorentz, scales, all_emitted, balances)
