"""Force and torque as the Lorentz force of the surrounding field on a surface's equivalent currents.

The field is the sum of the incident one, that of the region's other surfaces, and the radiative part of the
surface's own. No large stresses cancel, so this route holds where the body is small against the wavelength.
"""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.panels import gaps_to, panels_of, splits_for
from bemplugin.bem.radiation import far_field, multipole_order, plane_wave_sum, sphere_rule
from bemplugin.bem.sampling import Sampling, sample, sample_finely
from bemplugin.bem.scene import Boundary, Scene, vacuum_wavenumber
from bemplugin.observables.power import flux
from bemplugin.physics.medium import Medium
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.units import EPSILON_0, IMPEDANCE_0


class Action(NamedTuple):
    """What one part of the field does to a surface's currents, in its own frame."""

    work: Reals  # (sources,)
    force: Reals  # (sources, 3)
    torque: Reals  # (sources, 3)
    gross_force: Reals  # (sources,): ∫ |force density|, the size of what cancels in `force`


def force_density(currents: Complexes, divergences: Complexes, fields: Complexes, medium: Medium) -> Reals:
    """½ Re[ρ_e* E + μ K* × H + ρ_m* H - ε N* × E], as (points, 3, sources)."""
    (K, N), (E, H) = np.moveaxis(currents.conj(), 2, 0), np.moveaxis(fields, 2, 0)
    rho_e, rho_m = np.moveaxis((divergences / (1j * vacuum_wavenumber(medium))).conj()[:, None], 2, 0)
    density = (rho_e * E + rho_m * H).real
    density += (
        medium.mu.real * np.cross(K, H, axis=1).real - medium.epsilon.real * np.cross(N, E, axis=1).real
    )
    return 0.5 * EPSILON_0 * density


def action(currents: Currents, index: int, sampling: Sampling, fields: Complexes) -> Action:
    amounts, divergences = currents.densities(index, sampling)
    density = force_density(amounts, divergences, fields, currents.scene.outside(index))
    moments = np.tensordot(sampling.points, density, (0, 0))
    return Action(
        work=0.5 * np.einsum("nxps,nxps->s", amounts.conj(), fields).real / IMPEDANCE_0,
        force=density.sum(axis=0).T,
        torque=(moments - moments.swapaxes(0, 1))[[1, 2, 0], [2, 0, 1]].T,
        gross_force=np.linalg.norm(density, axis=1).sum(axis=0),
    )


def recoil(currents: Currents, index: int) -> Action:
    """The action of the surface's own field with g → i sin(kR)/(4πR), which is (ik/4π) ∮ F exp(ik r·x) dΩ."""
    shape, medium = currents.scene.boundaries[index].shape, currents.scene.outside(index)
    sampling, (centre, radius), k = sample(shape), shape.ball, medium.wavenumber.real
    directions, solid_angles = sphere_rule(multipole_order(k * radius))
    points = sampling.points - centre
    F = far_field(points, currents.densities(index, sampling)[0], medium, directions)
    waves = np.stack(
        [F, IMPEDANCE_0 / medium.impedance * np.cross(directions[:, :, None], F, axis=1)], axis=2
    )
    fields = plane_wave_sum(
        points, k * directions, 1j * k / (4 * np.pi) * solid_angles[:, None, None, None] * waves
    )
    return action(currents, index, sampling, fields)._replace(work=-flux(F, solid_angles, medium))


def _sampling_near(scene: Scene, index: int, others: list[Boundary]) -> Sampling:
    """Fine where one of the others is close, and as coarse as the matrix's own rule where all are far."""
    boundary, k = scene.boundaries[index], abs(scene.outside(index).wavenumber)
    centres, radii = np.hsplit(panels_of(boundary.shape).balls, [3])
    gaps, far = np.full(len(radii), np.inf), (k * radii[:, 0] < 0.3) & (not scene.loop_star)
    for other in others:
        pose, (centre, radius) = other.seen_from(boundary), other.shape.ball
        beyond_ball = np.linalg.norm(centres - pose.points(centre), axis=1) - radius
        far &= beyond_ball > 6 * radii[:, 0]
        if (beyond_ball < 2 * radii[:, 0]).any():
            gaps = np.minimum(
                gaps, gaps_to(boundary.shape, other.shape.transformed(pose.orientation, pose.position))
            )
    return sample_finely(boundary.shape, np.where(far, -1, splits_for(boundary.shape, gaps)))


def neighbours_action(currents: Currents, index: int) -> Action | None:
    """Of the surfaces on the same region that are too close for a skeleton."""
    scene, levels = currents.scene, currents.system.strategy.levels[index]
    boundary = scene.boundaries[index]
    walls = [
        (wall, sign)
        for wall, sign in scene.walls(boundary.parent)
        if wall != index and levels[wall] == UNCOMPRESSED
    ]
    if not walls:
        return None
    sampling = _sampling_near(scene, index, [scene.boundaries[wall] for wall, _ in walls])
    fields = currents.radiated(boundary.parent, walls, boundary.pose.points(sampling.points))
    return action(currents, index, sampling, boundary.pose.inverse.pairs(fields))


class Actions(NamedTuple):
    incident: Action
    others: Action
    own: Action

    @property
    def stress(self) -> Reals:
        """The size of the force densities from outside, summed with no cancelling."""
        return self.incident.gross_force + self.others.gross_force


def _together(actions: list[Action], sources: int) -> Action:
    nothing = Action(np.zeros(sources), np.zeros((sources, 3)), np.zeros((sources, 3)), np.zeros(sources))
    return Action(*(np.sum(parts, axis=0) for parts in zip(nothing, *actions, strict=True)))


def all_actions(currents: Currents) -> dict[int, Actions]:
    """On each surface that has a transparent medium round it."""
    scene, count = currents.scene, len(currents.sources)
    distant, found = currents.system.distant.fields(currents.c), {}
    for index, boundary in enumerate(scene.boundaries):
        if not scene.outside(index).transparent:
            continue
        incident, others = [], list(filter(None, [neighbours_action(currents, index)]))
        if index in currents.incident:
            incident.append(action(currents, index, *currents.incident[index]))
        if index in distant:
            others.append(action(currents, index, sample(boundary.shape), distant[index]))
        found[index] = Actions(_together(incident, count), _together(others, count), recoil(currents, index))
    return found
