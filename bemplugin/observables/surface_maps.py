"""Quantities at the centre of each panel: for pictures, and to see where the mesh is too coarse."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.sampling import sample_centres
from bemplugin.bem.scene import vacuum_wavenumber
from bemplugin.observables.lorentz import force_density
from bemplugin.solver.currents import Currents
from bemplugin.units import IMPEDANCE_0


class SurfaceMaps(NamedTuple):
    """SI values along the lab's axes, with the axis of sources last."""

    electric_current: Complexes
    magnetic_current: Complexes
    charge: Complexes
    absorbed_flux: Reals
    force_density: Reals


def _densities(currents: Currents, index: int) -> tuple[Complexes, Complexes, Reals]:
    sampling = sample_centres(currents.scene.boundaries[index].shape)
    areas = np.linalg.norm(sampling.normal_areas, axis=1)[:, None]
    amounts, divergences = currents.densities(index, sampling)
    return amounts / areas[:, :, None, None], divergences / areas[:, :, None], sampling.normal_areas / areas


def surface_maps(currents: Currents, index: int) -> SurfaceMaps:
    boundary, medium = currents.scene.boundaries[index], currents.scene.outside(index)
    own, divergences, normals = _densities(currents, index)
    pairs, divergences = boundary.pose.pairs(own), divergences * [[1], [boundary.pose.handedness]]
    if boundary.inside is None:
        pairs[:, :, 1] = divergences[:, 1] = 0
    n = (normals @ boundary.pose.orientation.T)[:, :, None]
    K, N = pairs[:, :, 0], pairs[:, :, 1]
    # The stress just outside is the Lorentz force of the mean of the field there and of zero inside.
    normal_parts = divergences / (1j * vacuum_wavenumber(medium) * np.array([[medium.epsilon], [medium.mu]]))
    outside = (
        np.stack([np.cross(n, N, axis=1), -np.cross(n, K, axis=1)], axis=2)
        + n[..., None] * normal_parts[:, None]
    )
    stress = force_density(pairs, divergences, outside / 2, medium)
    return SurfaceMaps(
        electric_current=K / IMPEDANCE_0,
        magnetic_current=N,
        charge=divergences[:, 0] / (1j * medium.omega * IMPEDANCE_0),
        absorbed_flux=0.5 * (K.conj() * outside[:, :, 0]).sum(axis=1).real / IMPEDANCE_0,
        force_density=stress if medium.transparent else np.full_like(stress, np.nan),
    )


def charge_roughness(currents: Currents, index: int) -> Reals:
    """(panels, sources): h³ |the charges' jump across the panel's sides|², about the error's local energy."""
    shape = currents.scene.boundaries[index].shape
    _, divergences, _ = _densities(currents, index)
    jumps = (abs(np.subtract(*divergences[shape.edges.panels.T])) ** 2).sum(axis=1)
    return jumps[shape.edges.of_panel].sum(axis=1) * shape.panel_areas[:, None] ** 1.5
