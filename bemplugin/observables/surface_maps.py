"""Quantities at the centre of each panel of `map_surface`, for pictures."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.mesh.quadrature import Rule
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import even_pieces
from bemplugin.observables.lorentz import lorentz_force
from bemplugin.solver.currents import Currents
from bemplugin.space.sampling import sample_by
from bemplugin.space.space import Space
from bemplugin.units import IMPEDANCE_0


class SurfaceMaps(NamedTuple):
    """SI values along the lab's axes, with the axis of sources last."""

    electric_current: Complexes
    magnetic_current: Complexes
    charge: Complexes
    absorbed_flux: Reals
    force_density: Reals


def map_surface(space: Space) -> Surface:
    """Flat panels small enough for one value each."""
    return space.surface.at_order(1) if space.degree == 1 else space.surface.subdivided(space.degree, order=1)


def _densities(currents: Currents, index: int) -> tuple[Complexes, Complexes, Reals]:
    space = currents.domain.interfaces[index].space
    centres = even_pieces(space.degree)[..., 1:].mean(axis=1) / space.degree
    sampling = sample_by(space, Rule(centres, np.full(len(centres), 0.5 / len(centres))))
    areas = np.linalg.norm(sampling.normal_areas, axis=1)[:, None]
    amounts, divergences = currents.densities(index, sampling)
    return amounts / areas[:, :, None, None], divergences / areas[:, :, None], sampling.normal_areas / areas


def surface_maps(currents: Currents, index: int) -> SurfaceMaps:
    interface, medium = currents.domain.interfaces[index], currents.domain.outside(index)
    own, divergences, normals = _densities(currents, index)
    pairs, divergences = interface.pose.pairs(own), divergences * [[1], [interface.pose.handedness]]
    if interface.conducting:
        pairs[:, :, 1] = divergences[:, 1] = 0
    n = (normals @ interface.pose.orientation.T)[:, :, None]
    K, N = pairs[:, :, 0], pairs[:, :, 1]
    # The stress just outside is the Lorentz force of the mean of the field there and of zero inside.
    normal_parts = divergences / (1j * medium.vacuum_wavenumber * np.array([[medium.epsilon], [medium.mu]]))
    outside = (
        np.stack([np.cross(n, N, axis=1), -np.cross(n, K, axis=1)], axis=2)
        + n[..., None] * normal_parts[:, None]
    )
    stress = lorentz_force(pairs, divergences, outside / 2, medium).density()
    return SurfaceMaps(
        electric_current=K / IMPEDANCE_0,
        magnetic_current=N,
        charge=divergences[:, 0] / (1j * medium.omega * IMPEDANCE_0),
        absorbed_flux=0.5 * (K.conj() * outside[:, :, 0]).sum(axis=1).real / IMPEDANCE_0,
        force_density=stress if medium.transparent else np.full_like(stress, np.nan),
    )
