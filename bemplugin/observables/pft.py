"""Every surface's loads by both routes, put together with their scales and the energy balance."""

from dataclasses import dataclass, replace

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.scene import HOST
from bemplugin.mesh.surface import Surface
from bemplugin.observables.conservation import balanced_forces, scattered_powers
from bemplugin.observables.loads import Loads
from bemplugin.observables.lorentz import Actions, all_actions
from bemplugin.observables.overlap import overlap_loads
from bemplugin.observables.power import (
    dissipated_power,
    emitted_powers,
    emitted_within,
    far_field_outflow,
)
from bemplugin.observables.scales import Scales, least_power, natural_scales
from bemplugin.physics.sources import PlaneWave
from bemplugin.solver.currents import Currents


@dataclass(frozen=True)
class Pft:
    """By surface. Loads are along the lab's axes, with torque about the origin of the surface's own frame."""

    overlap: list[Loads]
    lorentz: list[Loads]
    scales: list[Scales]
    emitted: Reals  # by all dipoles
    energy_imbalance: Reals  # relative: extinction less absorption less scattering


def _without_unresolved_torque(loads: Loads, shape: Surface, stress: Reals, k: float) -> Loads:
    """Zero, about the centroid, for a torque on a lossless, isotropic body that its mesh cannot resolve.

    Such a mesh leaves a torque of order (kR)² of the stress, which can exceed the (kR)⁴ of force × radius.
    Any other body may have a true torque as small, such as the spin of a rod in circular light.
    """
    spreads, radius = np.linalg.eigvalsh(np.cov(shape.vertices.T)), shape.ball[1]
    if np.ptp(spreads) > 1e-6 * spreads.max():
        return loads
    resolution = min(1e-4 * (k * radius) ** 2 + 1e-11, 3e-7) * stress * radius
    size = np.linalg.norm(loads.about(shape.centroid).torque, axis=1)
    unresolved = (size < resolution) & (loads.p_abs == 0)
    of_force_alone = np.cross(shape.centroid, loads.force)
    return replace(loads, torque=np.where(unresolved[:, None], of_force_alone, loads.torque))


def _with_forces(
    currents: Currents, index: int, actions: Actions, powers: Loads, power_scale: Reals
) -> tuple[Loads, Scales]:
    boundary, host = currents.scene.boundaries[index], currents.scene.host
    incident, of_plane_wave = actions.incident.force.copy(), np.zeros(len(currents.sources), bool)
    for column, source in enumerate(currents.sources):
        if boundary.parent == HOST and isinstance(source, PlaneWave):
            # The same integral as the Lorentz force of the wave, but with nothing in it that cancels.
            momentum = host.wavenumber.real / host.omega * powers.p_ext[column]
            incident[column] = momentum * source.direction @ boundary.pose.orientation
            of_plane_wave[column] = True
    actions = actions._replace(incident=actions.incident._replace(force=incident))
    force, torque = np.sum([(part.force, part.torque) for part in actions], axis=0)
    loads = replace(powers, force=force, torque=torque)
    k = abs(currents.scene.outside(index).wavenumber)
    loads = _without_unresolved_torque(loads, boundary.shape, actions.stress, k).turned(boundary.pose)
    return loads, natural_scales(currents.scene, index, actions, power_scale, of_plane_wave)


def _lorentz_route(currents: Currents, emitted: Reals) -> tuple[list[Loads], list[Scales], Reals]:
    surfaces, count = range(len(currents.scene.boundaries)), len(currents.sources)
    dissipated = np.array([dissipated_power(currents, region) for region in surfaces])
    absorbed = np.array([dissipated[currents.scene.family(index)].sum(axis=0) for index in surfaces])
    least, actions = np.array([least_power(currents, index) for index in surfaces]), all_actions(currents)
    several = len(currents.scene.children[HOST]) > 1
    if outflow := far_field_outflow(currents, with_dipoles=False) if several else None:
        actions = balanced_forces(currents.scene, actions, outflow)
    scattered, imbalance = scattered_powers(currents, actions, outflow, absorbed - emitted, least)
    power_scales = np.fmax.reduce(np.abs([absorbed, scattered, absorbed + scattered, least]))
    undefined, found = np.full((count, 3), np.nan), []
    for index, scale in enumerate(power_scales):
        powers = Loads(absorbed[index], scattered[index], undefined, undefined)
        if index in actions:
            found.append(_with_forces(currents, index, actions[index], powers, scale))
        else:
            found.append((powers, Scales(scale, undefined[:, 0], undefined[:, 0])))
    return [loads for loads, _ in found], [scales for _, scales in found], imbalance


def power_force_torque(currents: Currents) -> Pft:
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
    all_emitted = sum(by_region.values(), np.zeros(len(currents.sources)))
    return Pft(overlap, lorentz, scales, all_emitted, imbalance)
