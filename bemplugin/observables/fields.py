"""Near fields, far fields and dipole moments of a solution, in the lab frame."""

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.green.stack_light import point_current
from bemplugin.mesh.contact import distance
from bemplugin.solver.currents import Currents
from bemplugin.units import IMPEDANCE_0, MU_0

TO_SI = np.array([[1.0], [1 / IMPEDANCE_0]])
"""Turns the solver's (E, H) pairs into V/m and A/m."""


def on_a_surface(domain: Domain, points: Reals) -> Array:
    """Whether each point is too close to a surface, where the field jumps, to tell which side it is on."""
    found = np.zeros(len(points), bool)
    for interface in domain.interfaces:
        near = np.linalg.norm(points - interface.ball[0], axis=1) < 1.2 * interface.ball[1]
        distances = distance(interface.shape, interface.pose.inverse.points(points[near]))
        found[near] |= distances < 1e-3 * (interface.shape.panel_sizes.mean() / interface.space.degree)
    return found


def total_fields(currents: Currents, points: Reals) -> Complexes:
    """(points, 3, 2, sources): E and H in SI, inside and outside the bodies; NaN on a surface."""
    domain = currents.domain
    fields = np.full((len(points), 3, 2, len(currents.sources)), complex(np.nan, np.nan))
    regions, defined = domain.regions_at(points), ~on_a_surface(domain, points)
    for region in np.unique(regions[defined]).tolist():
        chosen = defined & (regions == region)
        if region in domain.regions:
            radiated = currents.radiated(region, domain.regions[region].walls, points[chosen], pointwise=True)
            fields[chosen] = radiated + currents.illumination.fields(region, points[chosen])
        else:
            fields[chosen] = 0  # in a perfect conductor
    return fields * TO_SI


def scattered_far_field(currents: Currents, directions: Reals) -> Complexes:
    """(directions, 3, sources): F in volts, where the bodies' field is F exp(ikr)/r far from the origin."""
    domain = currents.domain
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for index in domain.children[HOST]:
        amplitude += domain.regions[HOST].green.far_field(
            *currents.from_outside.in_the_lab(index), directions
        )
    return amplitude


def dipole_far_field(currents: Currents, directions: Reals) -> Complexes:
    """The same for the dipoles that stand outside the bodies."""
    green = currents.domain.regions[HOST].green
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for column, region, dipole in currents.illumination.dipoles:
        if region == HOST:
            current = point_current(dipole, green.at(dipole.position).medium)[None, :, :, None]
            amplitude[:, :, column] += green.far_field(dipole.position[None], current, directions)[..., 0]
    return amplitude


def dipole_moments(currents: Currents, index: int, origin: Reals) -> Complexes:
    """(3, 2, sources): the point dipoles p (C m) and m (A m²) at `origin` (own frame) that radiate the body's
    dipole wave. The expansion is exact in kR, not the long-wavelength limit."""
    interface, medium = currents.domain.interfaces[index], currents.domain.outside(index)
    sampling = currents.domain.sampling(index)
    directions, solid_angles = _rule_round(currents, index, origin)
    green = currents.domain.unbounded(index)
    F = green.far_field(
        sampling.points - origin, currents.from_outside.densities(index, sampling)[0], directions
    )
    # F = ω²μ/(4π) [(r × p) × r - (n/c) r × m], and the mean of a transverse projection is 2/3.
    weights = solid_angles[:, None, None] * 1.5 / (medium.omega**2 * MU_0 * medium.mu)
    p = (weights * F).sum(axis=0)
    m = (weights * np.cross(directions[:, :, None], F, axis=1)).sum(axis=0) * medium.omega / medium.wavenumber
    return interface.pose.pairs(np.stack([p, m], axis=1)[None])[0]


def _rule_round(currents: Currents, index: int, origin: Reals) -> tuple[Reals, Reals]:
    centre, radius = currents.domain.interfaces[index].shape.ball
    reach = radius + float(np.linalg.norm(centre - origin))
    return sphere_rule(multipole_order(abs(currents.domain.outside(index).wavenumber) * reach))
