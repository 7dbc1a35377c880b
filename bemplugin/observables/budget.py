"""Every surface's loads by both routes, the scales on which to judge them, and the energy balance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.currents import Currents
from bemplugin.bem.sampling import sample
from bemplugin.bem.scene import HOST
from bemplugin.observables.loads import Loads
from bemplugin.observables.lorentz import Action, action, neighbours_action, recoil
from bemplugin.observables.overlap import extinguished_power, overlap_loads
from bemplugin.observables.power import dissipated_power, emitted_powers, emitted_within, far_field_power
from bemplugin.physics.sources import PlaneWave
from bemplugin.units import IMPEDANCE_0


class Scales(NamedTuple):
    """For each source, the size that a power or force would have if nothing in it cancelled."""

    power: Reals
    force: Reals
    stress: Reals  # the force below which the mesh's own unevenness decides a torque


@dataclass(frozen=True)
class Budget:
    """Lists run over the scene's surfaces. Loads are along the lab's axes, with torque about each one's own origin."""

    overlap: list[Loads]
    lorentz: list[Loads]
    scales: list[Scales]
    emitted: Reals  # by all dipoles
    energy_imbalance: Reals  # relative: extinction less absorption less scattering


class _Actions(NamedTuple):
    incident: Action
    others: Action
    own: Action


def _sum(actions: list[Action | None], sources: int) -> Action:
    nothing = Action(np.zeros(sources), np.zeros((sources, 3)), np.zeros((sources, 3)), np.zeros(sources))
    return Action(*(np.sum(parts, axis=0) for parts in zip(nothing, *filter(None, actions), strict=True)))


def _actions(currents: Currents) -> dict[int, _Actions]:
    """For each surface that has a transparent medium round it."""
    scene, count = currents.scene, len(currents.sources)
    distant, found = currents.system.distant.fields(currents.c), {}
    for index, boundary in enumerate(scene.boundaries):
        if scene.outside(index).transparent:
            incident = (
                action(currents, index, *currents.incident[index]) if index in currents.incident else None
            )
            afar = (
                action(currents, index, sample(boundary.shape), distant[index]) if index in distant else None
            )
            others = _sum([neighbours_action(currents, index), afar], count)
            found[index] = _Actions(_sum([incident], count), others, recoil(currents, index))
    return found


def _passing_power(currents: Currents, index: int) -> Reals:
    """The size of the flux through a surface, whether it cancels or not."""
    sampling = sample(currents.scene.boundaries[index].shape)
    sizes = np.linalg.norm(currents.densities(index, sampling)[0], axis=1)
    return (
        0.5
        * (sizes[:, 0] * sizes[:, 1]).T
        @ (1 / np.linalg.norm(sampling.normal_areas, axis=1))
        / IMPEDANCE_0
    )


def _scattered_powers(
    currents: Currents, actions: dict[int, _Actions], kept: list[Reals], floors: list[Reals]
) -> tuple[dict[int, Reals], Reals]:
    """Each outermost body's P_ext - P_abs, corrected to add up to the scattered power, and that correction.

    ½ Re v†c is a small part of a large reactive sum when kR is small, and P_sca may be a small part of that.
    The far field has no such cancellation, so each body takes its share of the difference.
    """
    bodies = currents.scene.children[HOST]
    alone = np.array([-actions[index].own.work for index in bodies])
    whole = far_field_power(currents, with_dipoles=False) if len(bodies) > 1 else None
    if whole is None:
        whole = alone.sum(axis=0) - sum(actions[index].others.work for index in bodies)
    direct = np.array([extinguished_power(currents, index) - kept[index] for index in bodies])
    missing = whole - direct.sum(axis=0)
    shares = (alone + 1e-300) / (alone + 1e-300).sum(axis=0)
    scattered = (direct - shares * direct.sum(axis=0)) + shares * whole
    rounding = (
        abs(currents.v_outside * currents.c).sum(axis=(0, 1))
        * (1e-13 + currents.system.residual)
        / IMPEDANCE_0
    )
    scale = abs(whole) + sum(abs(kept[index]) + floors[index] for index in bodies) + 1e3 * rounding + 1e-300
    return dict(zip(bodies, scattered, strict=True)), abs(missing) / scale


def _lorentz_loads(
    currents: Currents, index: int, actions: _Actions, power: Loads
) -> tuple[Loads, Reals, Reals]:
    """The loads in the surface's own frame, the size of the force's parts, and of the densities behind them."""
    boundary, medium = currents.scene.boundaries[index], currents.scene.outside(index)
    incident_force, gross = actions.incident.force.copy(), actions.incident.gross_force.copy()
    for column, source in enumerate(currents.sources):
        if boundary.parent == HOST and isinstance(source, PlaneWave):
            # A plane wave gives up momentum k/ω with each joule: the same integral, but with no cancellation.
            momentum = medium.wavenumber.real / medium.omega * power.p_ext[column]
            incident_force[column], gross[column] = (
                momentum * np.array(source.direction) @ boundary.pose.orientation,
                0,
            )
    forces = incident_force, actions.others.force, actions.own.force
    loads = replace(
        power, force=np.sum(forces, axis=0), torque=np.sum([part.torque for part in actions], axis=0)
    )
    gross *= min(1.0, abs(medium.wavenumber) * boundary.shape.ball[1])
    return loads, np.linalg.norm(forces, axis=2).max(axis=0), gross + actions.others.gross_force


def budget(currents: Currents) -> Budget:
    scene, count, timing = currents.scene, len(currents.sources), currents.system.workspace.timing
    surfaces, zeros = range(len(scene.boundaries)), np.zeros(count)
    no_power, no_vector = np.full(count, np.nan), np.full((count, 3), np.nan)
    with timing("lorentz"):
        dissipated, by_region = (
            [dissipated_power(currents, region) for region in surfaces],
            emitted_powers(currents),
        )
        absorbed = [sum((dissipated[member] for member in scene.family(index)), zeros) for index in surfaces]
        emitted = [emitted_within(currents, by_region, index) for index in surfaces]
        sizes = [
            min(1.0, abs(scene.host.wavenumber) * boundary.shape.ball[1]) for boundary in scene.boundaries
        ]
        floors = [1e-4 * sizes[index] ** 4 * _passing_power(currents, index) for index in surfaces]
        actions = _actions(currents)
        kept = [absorbed[index] - emitted[index] for index in surfaces]
        scattered, imbalance = _scattered_powers(currents, actions, kept, floors)
        lorentz, scales = [], []
        for index, boundary in enumerate(scene.boundaries):
            loads = Loads(absorbed[index], scattered.get(index, no_power), no_vector, no_vector)
            power = np.fmax.reduce([abs(loads.p_abs), abs(loads.p_ext), abs(loads.p_sca), floors[index]])
            force = stress = no_power
            if index in actions:
                loads, largest_part, gross = _lorentz_loads(currents, index, actions[index], loads)
                medium = scene.outside(index)
                pressure = power * medium.wavenumber.real / medium.omega
                force = np.max([0.1 * largest_part, 0.05 * pressure, 1e-3 * gross], axis=0)
                stress = 1e-3 * (actions[index].incident.gross_force + actions[index].others.gross_force)
            lorentz.append(loads.turned(boundary.pose))
            scales.append(Scales(power, force, stress))
    with timing("overlap"):
        overlap = []
        for index, boundary in enumerate(scene.boundaries):
            loads = overlap_loads(currents, index, emitted[index]).turned(boundary.pose)
            loads = loads if index in scattered else replace(loads, p_sca=no_power)
            overlap.append(loads if index in actions else replace(loads, force=no_vector, torque=no_vector))
    return Budget(overlap, lorentz, scales, sum(by_region.values(), zeros), imbalance)
