"""Force and torque as the Lorentz force of the surrounding field on a surface's equivalent currents.

The field is the sum of the incident one, that of the region's other surfaces, and the radiative part of the
surface's own, with all that a stack sends back. No large stresses cancel, so this route holds where the body
is small against the wavelength.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import LOW_FREQUENCY, Domain, Interface
from bemplugin.green.panels import gaps_between, panels_of
from bemplugin.mesh.pose import mirror_at
from bemplugin.observables.form import Form, Pairs, cross, force_and_torque, inner, pairs_of, product
from bemplugin.observables.small_bodies import push_of
from bemplugin.physics.medium import Medium
from bemplugin.solver.currents import Currents
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.space.sampling import Sampling, halvings, sample, sample_finely
from bemplugin.units import EPSILON_0, IMPEDANCE_0

_MOST_SPLITS = 3  # for RWG functions; those of higher degree have smaller jumps to resolve


class Action(NamedTuple):
    """What one part of the field does to a surface's currents, in its own frame."""

    work: Array  # (pairs,)
    force: Array  # (pairs, 3)
    torque: Array  # (pairs, 3)
    gross_force: Reals  # (sources,): ∫ |force density|, the size of what cancels in `force`
    rounding: Reals  # (sources,): of `force`


def lorentz_force(currents: Complexes, divergences: Complexes, fields: Complexes, medium: Medium) -> Form:
    """½ Re[ρ_e* E + μ K* × H + ρ_m* H - ε N* × E]."""
    (K, N), (E, H) = np.moveaxis(currents, 2, 0), np.moveaxis(fields, 2, 0)
    rho_e, rho_m = np.moveaxis(divergences[:, None] / (1j * medium.vacuum_wavenumber), 2, 0)
    mu, epsilon = float(medium.mu.real), float(medium.epsilon.real)
    return (
        0.5 * EPSILON_0 * (product(rho_e, E) + mu * cross(K, H) + product(rho_m, H) - epsilon * cross(N, E))
    )


def work(currents: Complexes, fields: Complexes) -> Form:
    """½ Re[K*·E + N*·H], of values at points or of coefficients and tested fields."""
    return 0.5 / IMPEDANCE_0 * inner(currents, fields)


def _tested_force(currents: Currents, index: int, sampling: Sampling, fields: Complexes) -> Form:
    """`lorentz_force` and its moment, summed over the points first: a whole matrix then costs a tenth.

    Along each rigid motion u, it is ½ Re[(u × K)*·μH - (u × N)*·εE + ρ_e* u·E + ρ_m* u·H].
    """
    basis, medium = currents.domain.basis(index), currents.domain.outside(index)
    axes = np.broadcast_to(np.eye(3), (len(sampling.points), 3, 3))
    motions = np.concatenate([axes, np.cross(axes, sampling.points[:, None])], axis=1)
    weights, tested = np.array([[medium.mu.real], [-medium.epsilon.real]]), []
    for u in motions.swapaxes(0, 1):
        turned, charged = sampling.project_along(basis, u, fields)
        tested.append(
            (weights * turned[:, ::-1] + 1j / medium.vacuum_wavenumber * charged).reshape(
                -1, fields.shape[-1]
            )
        )
    return (
        0.5 * EPSILON_0 * product(currents.of(index).reshape(len(tested[0]), 1, -1), np.stack(tested, axis=1))
    )


def action(
    currents: Currents, index: int, sampling: Sampling, fields: Complexes, done: Form | None = None
) -> Action:
    """`done` is the fields' work, where that is known in a better form."""
    pairs, (amounts, divergences) = pairs_of(currents), currents.densities(index, sampling)
    density = lorentz_force(amounts, divergences, fields, currents.domain.outside(index)).density()
    if pairs.whole:
        force, torque = np.hsplit(pairs.of(_tested_force(currents, index, sampling, fields)).T, 2)
    else:
        force, torque = force_and_torque(density, sampling.points)
    gross = np.sqrt(np.einsum("nxs,nxs->ns", density, density)).sum(axis=0)
    return Action(
        pairs.of(done or work(amounts, fields))[0], force, torque, gross, np.finfo(float).eps * gross
    )


def incident_action(currents: Currents, index: int) -> Action:
    (sampling, fields), interface = currents.incident[index], currents.domain.interfaces[index]
    found = action(currents, index, sampling, fields)
    smallest = 1.0 if index in currents.domain.faint else LOW_FREQUENCY
    if abs(currents.domain.outside(index).wavenumber) * interface.ball[1] >= smallest:
        return found
    # A dipole's field varies on the body's own scale, so nothing cancels in its force.
    dipoles = currents.illumination.only(lambda part: len(part.singularities()) > 0)
    near = interface.pose.inverse.pairs(
        dipoles.fields(interface.parent, currents.domain.points_of(index, sampling))
    )
    work, force, _, _, rounding = action(currents, index, sampling, near)
    pairs = pairs_of(currents)
    pushes = np.zeros((pairs.sources, pairs.sources, 4), complex)
    for column, part in currents.illumination.parts[interface.parent]:
        if not len(part.singularities()):
            seen = currents.domain.around(index).green.seen_at(interface.ball[0], part)
            push = push_of(currents, index, column, seen)
            pushes[pairs.partners(column), column] += np.column_stack([push.work, push.force])
            rounding[column] += push.rounding
    pushed = pairs.picked(pushes)
    return found._replace(work=work + pushed[:, 0], force=force + pushed[:, 1:], rounding=rounding)


def recoil(currents: Currents, index: int) -> Action:
    """The action of the radiative part of the surface's own field."""
    sampling, green = currents.domain.sampling(index), currents.domain.unbounded(index)
    fields, far_field = green.radiative_part(sampling.points, currents.densities(index, sampling)[0])
    return action(currents, index, sampling, fields, -1.0 * inner(far_field, far_field))


def _sampling_near(domain: Domain, index: int, others: list[Interface]) -> Sampling:
    """Fine where one of the others is close, and as coarse as the matrix's own rule where all are far."""
    interface, k = domain.interfaces[index], abs(domain.outside(index).wavenumber)
    space, panels = interface.space, panels_of(interface.space)
    centres, radii = np.hsplit(panels.balls, [3])
    gaps = np.full(len(radii), np.inf)
    far = (k * radii[:, 0] < 0.3) & (not domain.care.low_frequency) & (space.degree == 1)
    for other in others:
        pose, (centre, radius) = other.seen_from(interface), other.shape.ball
        beyond_ball = np.linalg.norm(centres - pose.points(centre), axis=1) - radius
        far &= beyond_ball > 6 * radii[:, 0]
        if (beyond_ball < 2 * radii[:, 0]).any():
            gaps = np.minimum(gaps, gaps_between(panels, panels_of(other.space, pose)))
    splits = halvings(0.6 * space.resolution / (gaps + 1e-300), _MOST_SPLITS // space.degree)
    return sample_finely(space, np.where(far, -1, splits), domain.extra_degrees(index) // 2)


def neighbours_action(currents: Currents, index: int) -> Action | None:
    """Of the surfaces on the same region that are too close for a skeleton, and of its own echo."""
    domain, levels = currents.domain, currents.system.strategy.levels[index]
    interface = domain.interfaces[index]
    walls = [
        (wall, sign)
        for wall, sign in domain.around(index).walls
        if wall != index and levels[wall] == UNCOMPRESSED
    ]
    images = [
        replace(interface, pose=mirror_at(face).after(interface.pose))
        for face in domain.faces(index)
        if np.isfinite(face)
    ]
    if not walls and not images:
        return None
    sampling = _sampling_near(domain, index, [*images, *(domain.interfaces[wall] for wall, _ in walls)])
    points = domain.points_of(index, sampling)
    fields = currents.radiated(interface.parent, walls, points) + (
        currents.echoed(index, points) if images else 0
    )
    return action(currents, index, sampling, interface.pose.inverse.pairs(fields))


class Actions(NamedTuple):
    incident: Action
    others: Action
    own: Action

    @property
    def stress(self) -> Reals:
        """The size of the force densities from outside, summed with no cancelling."""
        return self.incident.gross_force + self.others.gross_force


def _together(actions: list[Action], pairs: Pairs) -> Action:
    nothing = Action(pairs.zeros(), pairs.zeros(3), pairs.zeros(3), *np.zeros((2, pairs.sources)))
    return Action(*(np.sum(parts, axis=0) for parts in zip(nothing, *actions, strict=True)))


def all_actions(currents: Currents) -> dict[int, Actions]:
    """On each surface that has a transparent medium all round it."""
    domain, pairs = currents.domain, pairs_of(currents)
    distant, found = currents.system.distant.fields(currents.scattering), {}
    for index, interface in enumerate(domain.interfaces):
        if interface.resting or interface.is_compartment or not domain.outside(index).transparent:
            continue
        incident, others = [], list(filter(None, [neighbours_action(currents, index)]))
        if index in currents.incident:
            incident.append(incident_action(currents, index))
        if index in distant:
            others.append(action(currents, index, sample(interface.space), distant[index]))
        found[index] = Actions(_together(incident, pairs), _together(others, pairs), recoil(currents, index))
    return found
