"""Every surface's loads by both routes, the scales on which to judge them, and the energy balance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.currents import Currents
from bemplugin.bem.distant import UNCOMPRESSED
from bemplugin.bem.sampling import sample
from bemplugin.bem.scene import HOST, Scene
from bemplugin.mesh.surface import Surface
from bemplugin.observables.loads import Loads
from bemplugin.observables.lorentz import Action, action, neighbours_action, recoil
from bemplugin.observables.overlap import extinguished_power, overlap_loads
from bemplugin.observables.power import (
    Outflow,
    dissipated_power,
    emitted_powers,
    emitted_within,
    far_field_outflow,
)
from bemplugin.physics.sources import PlaneWave
from bemplugin.units import IMPEDANCE_0

_TORQUE_RESOLUTION = 3e-7  # of the stress times the radius


class Scales(NamedTuple):
    """For each source, the size that a power or force would have if nothing in it cancelled."""

    power: Reals
    force: Reals
    stress: Reals  # the force below which the mesh's own unevenness decides a torque


@dataclass(frozen=True)
class Budget:
    """By surface. Loads are along the lab's axes, with torque about the origin of the surface's own frame."""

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


def _balanced(scene: Scene, actions: dict[int, _Actions], outflow: Outflow) -> dict[int, _Actions]:
    """With the outermost bodies' forces on each other corrected to leave only the recoil of their radiation.

    Quadrature spoils action and reaction by parts in 10⁵, which is more than the push on a small cluster.
    """
    bodies = scene.children[HOST]
    excess = outflow.momentum + sum(
        (actions[index].others.force + actions[index].own.force) @ scene.boundaries[index].pose.orientation.T
        for index in bodies
    )
    sizes = np.array([actions[index].others.gross_force + actions[index].own.gross_force for index in bodies])
    balanced = dict(actions)
    for index, share in zip(bodies, sizes / (sizes.sum(axis=0) + 1e-300), strict=True):
        others, turn = actions[index].others, scene.boundaries[index].pose.orientation
        force = others.force - share[:, None] * excess @ turn
        balanced[index] = actions[index]._replace(others=others._replace(force=force))
    return balanced


def _size_parameter(currents: Currents, index: int) -> float:
    """kR, or 1 if that is larger."""
    return min(1.0, abs(currents.scene.host.wavenumber) * currents.scene.boundaries[index].shape.ball[1])


def _visibility(scene: Scene, index: int) -> float:
    """Below 1 for a faint body, whose loads shrink with its contrast. With no contrast at all, 1."""
    inside, outside = scene.boundaries[index].inside, scene.outside(index)
    if inside is None or inside == outside:
        return 1.0
    return min(1.0, 10 * abs(inside.epsilon / outside.epsilon - 1) + 10 * abs(inside.mu / outside.mu - 1))


def _least_power(currents: Currents, index: int) -> Reals:
    """The power that counts as none: a small part of what a body of this size could scatter."""
    sampling = sample(currents.scene.boundaries[index].shape)
    sizes = np.linalg.norm(currents.densities(index, sampling)[0], axis=1)
    passing = 0.5 * (sizes[:, 0] * sizes[:, 1]).T @ (1 / np.linalg.norm(sampling.normal_areas, axis=1))
    weakness = _size_parameter(currents, index) ** 2 * _visibility(currents.scene, index)
    return 1e-4 * weakness**2 * passing / IMPEDANCE_0


def _scattered_powers(
    currents: Currents, actions: dict[int, _Actions], outflow: Outflow | None, inflows: Reals, least: Reals
) -> tuple[Reals, Reals]:
    """Each outermost body's P_ext - P_abs, corrected to add up to the scattered power, and that correction.

    ½ Re v†c is a small part of a large reactive sum when kR is small, and P_sca may be a small part of that.
    The far field has no such cancellation, so each body takes its share of the difference.
    """
    bodies = currents.scene.children[HOST]
    alone = np.array([-actions[index].own.work for index in bodies])
    whole = (
        outflow.power if outflow else alone.sum(axis=0) - sum(actions[index].others.work for index in bodies)
    )
    direct = np.array([extinguished_power(currents, index) for index in bodies]) - inflows[bodies]
    shares = (alone + 1e-300) / (alone + 1e-300).sum(axis=0)
    scattered = np.full_like(inflows, np.nan)
    scattered[bodies] = (direct - shares * direct.sum(axis=0)) + shares * whole
    compressed = (currents.system.strategy.levels != UNCOMPRESSED).any()
    reactive = abs(currents.v_outside * currents.c).sum(axis=(0, 1)) / IMPEDANCE_0
    rounding = reactive * (1e-13 + currents.system.residual + 1e-8 * compressed)
    scale = abs(whole) + (abs(inflows) + 30 * least)[bodies].sum(axis=0) + 1e3 * rounding + 1e-300
    return scattered, abs(whole - direct.sum(axis=0)) / scale


def _without_unresolved_torque(loads: Loads, shape: Surface, stress: Reals) -> Loads:
    """Zero, about the centroid, for a lossless body's torque that is smaller than any mesh can resolve.

    A small body's force falls as (kR)⁴ of the stress on it, so that remainder could exceed force × radius.
    """
    torque = loads.about(shape.centroid).torque
    unresolved = (np.linalg.norm(torque, axis=1) < _TORQUE_RESOLUTION * stress * shape.ball[1]) & (
        loads.p_abs == 0
    )
    return replace(
        loads, torque=np.where(unresolved[:, None], np.cross(shape.centroid, loads.force), loads.torque)
    )


def _with_forces(
    currents: Currents, index: int, actions: _Actions, powers: Loads, power_scale: Reals
) -> tuple[Loads, Scales]:
    boundary, medium = currents.scene.boundaries[index], currents.scene.outside(index)
    momentum_per_joule = medium.wavenumber.real / medium.omega
    incident, gross = actions.incident.force.copy(), actions.incident.gross_force.copy()
    for column, source in enumerate(currents.sources):
        if boundary.parent == HOST and isinstance(source, PlaneWave):
            # The same integral as the Lorentz force of the wave, but with nothing in it that cancels.
            direction = source.direction @ boundary.pose.orientation
            incident[column], gross[column] = momentum_per_joule * powers.p_ext[column] * direction, 0
    forces, torques = [incident, actions.others.force, actions.own.force], [part.torque for part in actions]
    gross *= _size_parameter(currents, index)
    force_scales = [
        0.1 * np.linalg.norm(forces, axis=2).max(axis=0),
        0.05 * momentum_per_joule * power_scale,
        1e-3 * _visibility(currents.scene, index) * (gross + actions.others.gross_force),
    ]
    stress = actions.incident.gross_force + actions.others.gross_force
    loads = replace(powers, force=np.sum(forces, axis=0), torque=np.sum(torques, axis=0))
    loads = _without_unresolved_torque(loads, boundary.shape, stress)
    uneven = 1e-3 * stress / max(0.1, _size_parameter(currents, index))
    return loads.turned(boundary.pose), Scales(power_scale, np.max(force_scales, axis=0), uneven)


def _lorentz_route(currents: Currents, emitted: Reals) -> tuple[list[Loads], list[Scales], Reals]:
    surfaces, count = range(len(currents.scene.boundaries)), len(currents.sources)
    dissipated = np.array([dissipated_power(currents, region) for region in surfaces])
    absorbed = np.array([dissipated[currents.scene.family(index)].sum(axis=0) for index in surfaces])
    least, actions = np.array([_least_power(currents, index) for index in surfaces]), _actions(currents)
    several = len(currents.scene.children[HOST]) > 1
    if outflow := far_field_outflow(currents, with_dipoles=False) if several else None:
        actions = _balanced(currents.scene, actions, outflow)
    scattered, imbalance = _scattered_powers(currents, actions, outflow, absorbed - emitted, least)
    power_scales = np.fmax.reduce(np.abs([absorbed, scattered, absorbed + scattered, least]))
    undefined, found = np.full((count, 3), np.nan), []
    for index, scale in enumerate(power_scales):
        powers = Loads(absorbed[index], scattered[index], undefined, undefined)
        if index in actions:
            found.append(_with_forces(currents, index, actions[index], powers, scale))
        else:
            found.append((powers, Scales(scale, undefined[:, 0], undefined[:, 0])))
    return [loads for loads, _ in found], [scales for _, scales in found], imbalance


def budget(currents: Currents) -> Budget:
    boundaries, timing = currents.scene.boundaries, currents.system.workspace.timing
    with timing("lorentz"):
        by_region = emitted_powers(currents)
        emitted = np.array([emitted_within(currents, by_region, index) for index in range(len(boundaries))])
        lorentz, scales, imbalance = _lorentz_route(currents, emitted)
    with timing("overlap"):
        overlap = [
            overlap_loads(currents, index, emitted[index]).turned(boundary.pose).defined_as(lorentz[index])
            for index, boundary in enumerate(boundaries)
        ]
    return Budget(
        overlap, lorentz, scales, sum(by_region.values(), np.zeros(len(currents.sources))), imbalance
    )
