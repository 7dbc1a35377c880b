"""Near fields, far fields and dipole moments of a solution, in the lab frame."""

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.radiation import far_field, multipole_order, sphere_rule
from bemplugin.bem.sampling import sample
from bemplugin.bem.scene import HOST, Scene
from bemplugin.mesh.contact import distance
from bemplugin.solver.currents import Currents
from bemplugin.units import IMPEDANCE_0, MU_0

TO_SI = np.array([[1.0], [1 / IMPEDANCE_0]])
"""Turns the solver's (E, H) pairs into V/m and A/m."""


def on_a_surface(scene: Scene, points: Reals) -> Array:
    """Whether each point is too close to a surface, where the field jumps, to tell which side it is on."""
    found = np.zeros(len(points), bool)
    for boundary in scene.boundaries:
        near = np.linalg.norm(points - boundary.ball[0], axis=1) < 1.2 * boundary.ball[1]
        distances = distance(boundary.shape, boundary.pose.inverse.points(points[near]))
        found[near] |= distances < 1e-3 * boundary.shape.panel_sizes.mean()
    return found


def total_fields(currents: Currents, points: Reals) -> Complexes:
    """(points, 3, 2, sources): E and H in SI, inside and outside the bodies; NaN on a surface."""
    scene = currents.scene
    fields = np.full((len(points), 3, 2, len(currents.sources)), complex(np.nan, np.nan))
    regions, defined = scene.regions_at(points), ~on_a_surface(scene, points)
    for region in np.unique(regions[defined]).tolist():
        chosen = defined & (regions == region)
        radiated = currents.radiated(region, scene.walls(region), points[chosen], pointwise=True)
        fields[chosen] = radiated + currents.illumination.fields(region, points[chosen])
    return fields * TO_SI


def scattered_far_field(currents: Currents, directions: Reals) -> Complexes:
    """(directions, 3, sources): F in volts, where the bodies' field is F exp(ikr)/r far from the origin."""
    scene = currents.scene
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for index in scene.children[HOST]:
        boundary = scene.boundaries[index]
        sampling = sample(boundary.shape)
        lab_currents = boundary.pose.pairs(currents.densities(index, sampling)[0])
        amplitude += far_field(boundary.pose.points(sampling.points), lab_currents, scene.host, directions)
    return amplitude


def dipole_far_field(currents: Currents, directions: Reals) -> Complexes:
    """The same for the dipoles that stand in the host."""
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for column, region, dipole in currents.illumination.dipoles:
        if region == HOST:
            amplitude[:, :, column] += dipole.far_field(directions, currents.scene.host)
    return amplitude


def dipole_moments(currents: Currents, index: int, origin: Reals) -> Complexes:
    """(3, 2, sources): the point dipoles p (C m) and m (A m²) at `origin` (own frame) that radiate the body's
    dipole wave. The expansion is exact in kR, not the long-wavelength limit."""
    boundary, medium = currents.scene.boundaries[index], currents.scene.outside(index)
    sampling = sample(boundary.shape)
    directions, solid_angles = _rule_round(currents, index, origin)
    F = far_field(sampling.points - origin, currents.densities(index, sampling)[0], medium, directions)
    # F = ω²μ/(4π) [(r × p) × r - (n/c) r × m], and the mean of a transverse projection is 2/3.
    weights = solid_angles[:, None, None] * 1.5 / (medium.omega**2 * MU_0 * medium.mu)
    p = (weights * F).sum(axis=0)
    m = (weights * np.cross(directions[:, :, None], F, axis=1)).sum(axis=0) * medium.omega / medium.wavenumber
    return boundary.pose.pairs(np.stack([p, m], axis=1)[None])[0]


def _rule_round(currents: Currents, index: int, origin: Reals) -> tuple[Reals, Reals]:
    centre, radius = currents.scene.boundaries[index].shape.ball
    reach = radius + float(np.linalg.norm(centre - origin))
    return sphere_rule(multipole_order(abs(currents.scene.outside(index).wavenumber) * reach))
