"""Every surface's loads by both routes, put together with their scales and the energy balance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.layered import Layered
from bemplugin.observables.conservation import (
    ForceBalance,
    echo_balance,
    force_balance,
    scattered_powers,
    table_doubts,
    with_balanced_push,
)
from bemplugin.observables.form import pairs_of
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

_NEGLIGIBLE = 3e-6  # as the tables' error is in any case
_SLACK = 30.0  # which keeps the energy check from failing on an error that is already stated


class Balances(NamedTuple):
    """What conservation says of a solution. The sources run along the last axis."""

    energy: Reals  # relative: extinction less absorption less scattering
    force: Reals  # likewise: the mutual forces and the recoil
    push_doubts: Reals  # by surface: what the energy balance or a stack may leave wrong in its force
    force_corrections: Reals  # by surface: the size of its share of the force balance
    power_doubts: Reals  # by surface, and then for all: what a stack's tables may leave wrong in P_sca


@dataclass(frozen=True)
class Pft:
    """By surface. Loads are along the lab's axes, with torque about the origin of the surface's own frame."""

    overlap: list[Loads]
    lorentz: list[Loads]
    scales: list[Scales]
    emitted: Reals  # by all dipoles
    balances: Balances


class _Conserved(NamedTuple):
    scattered: Array | None  # by the whole scene, if there is a better value than the bodies' own
    forces: ForceBalance
    of_tables: Reals  # by surface: their error in its P_ext
    force_doubts: Reals
    power_doubts: Reals


def _conserved(currents: Currents, actions: dict[int, Actions]) -> _Conserved:
    domain, count = currents.domain, len(currents.sources)
    green, several = domain.regions[HOST].green, len(domain.children[HOST]) > 1
    of_power, of_force = np.zeros((2, len(domain.interfaces), count))
    if not isinstance(green, Layered):
        outflow = far_field_outflow(currents, with_dipoles=False) if several else None
        forces, none = force_balance(currents, actions, outflow), np.zeros((len(of_power) + 1, count))
        return _Conserved(outflow.power if outflow else None, forces, of_power, of_force, none)
    for index in domain.children[HOST]:
        of_power[index], of_force[index] = table_doubts(currents, index, actions.get(index))
    whole = outward_power(currents)
    # Where the far field holds all the power, it is slower but free of the tables' error.
    wanted = (
        of_power.sum(axis=0) > _NEGLIGIBLE * abs(pairs_of(currents).own(whole))
    ).any() and not green.keeps_light
    outflow = far_field_outflow(currents, with_dipoles=False) if wanted else None
    whole = outflow.power if outflow else whole
    doubts = np.vstack([of_power * (several or not outflow), of_power.sum(axis=0) * (not outflow)])
    return _Conserved(whole, echo_balance(currents, actions, whole), of_power, of_force, doubts)


class _Route(NamedTuple):
    """By surface."""

    loads: list[Loads]
    actions: dict[int, Actions]
    least: Reals  # the power that counts as none
    balances: Balances


def _lorentz_route(currents: Currents, emitted: Array) -> _Route:
    surfaces, pairs = range(len(currents.domain.interfaces)), pairs_of(currents)
    dissipated = np.array([dissipated_power(currents, region) for region in surfaces])
    absorbed = np.array([dissipated[currents.domain.family(index)].sum(axis=0) for index in surfaces])
    least = np.array([least_power(currents, index) for index in surfaces])
    currents = currents.from_outside
    actions = all_actions(currents)
    whole, (corrections, force_imbalance), of_tables, doubts, power_doubts = _conserved(currents, actions)
    for index, (incident, others, own) in actions.items():
        actions[index] = Actions(incident, others._replace(force=others.force + corrections[index]), own)
    scattered, energy_imbalance = scattered_powers(
        currents, actions, whole, absorbed - emitted, least + _SLACK * of_tables
    )
    for index in currents.incident.keys() & actions.keys() & set(currents.domain.children[HOST]):
        extinguished = scattered[index] + (absorbed - emitted)[index]
        actions[index], doubt = with_balanced_push(currents, index, actions[index], extinguished)
        doubts[index] += doubt
    loads = []
    for index, interface in enumerate(currents.domain.interfaces):
        force = torque = pairs.zeros(3) * np.nan
        if index in actions:
            force, torque = np.sum([(part.force, part.torque) for part in actions[index]], axis=0)
        loads.append(Loads(absorbed[index], scattered[index], force, torque).turned(interface.pose))
    sizes = np.linalg.norm(pairs.own(corrections, 1), axis=2)
    return _Route(
        loads, actions, least, Balances(energy_imbalance, force_imbalance, doubts, sizes, power_doubts)
    )


def _scales(domain: Domain, route: _Route) -> Iterator[Scales]:
    for index, (loads, least) in enumerate(zip(route.loads, route.least, strict=True)):
        power = np.fmax.reduce(np.abs([loads.p_abs, loads.p_sca, loads.p_ext, least]))
        if index in route.actions:
            yield natural_scales(domain, index, route.actions[index], power)
        else:
            yield Scales(power, power * np.nan, power * np.nan)


def load_forms(currents: Currents) -> list[Loads]:
    """By surface, as in `Pft.lorentz`, but for every pair of sources."""
    currents = replace(currents, coherent=True)
    by_region, surfaces = emitted_powers(currents), range(len(currents.domain.interfaces))
    return _lorentz_route(
        currents, np.array([emitted_within(currents, by_region, n) for n in surfaces])
    ).loads


def power_force_torque(currents: Currents) -> Pft:
    interfaces, timing = currents.domain.interfaces, currents.system.workspace.timing
    with timing("lorentz"):
        by_region, count = emitted_powers(currents), len(currents.sources)
        all_emitted = sum(by_region.values(), np.zeros(count))
        if not interfaces:
            return Pft([], [], [], all_emitted, Balances(*np.zeros((2, count)), *np.zeros((3, 0, count))))
        emitted = np.array([emitted_within(currents, by_region, index) for index in range(len(interfaces))])
        route = _lorentz_route(currents, emitted)
    with timing("overlap"):
        overlap = [
            overlap_loads(currents, index, emitted[index])
            .turned(interface.pose)
            .defined_as(route.loads[index])
            for index, interface in enumerate(interfaces)
        ]
    return Pft(overlap, route.loads, list(_scales(currents.domain, route)), all_emitted, route.balances)
