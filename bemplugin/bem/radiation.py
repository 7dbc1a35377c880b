"""The fields that one surface's currents radiate, in its own frame."""

import math
from functools import cache, partial

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.kernels.radiation import add_surface_fields, plane_wave_phases
from bemplugin.bem.panels import TABULATED, panels_of
from bemplugin.bem.scene import vacuum_wavenumber
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.triangle import shape_functions
from bemplugin.physics.medium import Medium
from bemplugin.threads import in_parallel, slices

_PHASES_AT_ONCE = 2**16


def source_rows(currents: Complexes, divergences: Complexes, medium: Medium) -> Complexes:
    """(n, 3, 2) currents and (n, 2) divergences, laid out as the kernels read them."""
    weights = 1j * vacuum_wavenumber(medium) * np.array([medium.mu, medium.epsilon])
    rows = np.empty((len(currents), 14), complex)
    rows[:, 0:3], rows[:, 3:6] = currents[:, :, 0], currents[:, :, 1]
    rows[:, 6:12] = rows[:, 0:6] * np.repeat(weights, 3)
    rows[:, 12:] = divergences * (weights / medium.wavenumber**2)
    return rows


def near_fields(
    surface: Surface, densities: Complexes, medium: Medium, points: Reals, margin: float
) -> Complexes:
    """(points, 3, 2, sources): E and H at any distance from the surface, from its nodal densities."""
    panels, points = panels_of(surface), np.ascontiguousarray(points)
    to_tabulated = shape_functions(TABULATED.points) * TABULATED.weights[:, None]
    fields = np.zeros((densities.shape[-1], len(points), 3, 2), complex)

    def add(rows: Complexes, nodal: Complexes, out: Complexes, part: slice) -> None:
        add_surface_fields(points[part], panels, rows, nodal, medium.wavenumber, margin, out[part])

    for source, out in enumerate(fields):
        at_nodes = densities[..., source].reshape(-1, 4, 2)
        nodal = source_rows(at_nodes[:, :3], at_nodes[:, 3], medium)
        rows = (to_tabulated @ nodal.view(float).reshape(len(surface), 6, -1)).view(complex).reshape(-1, 14)
        in_parallel(partial(add, rows, nodal, out), slices(len(points), 64))
    return np.moveaxis(fields, 0, -1)


def plane_wave_sum(targets: Reals, nodes: Reals, amplitudes: Complexes) -> Complexes:
    """Σ_n exp(i targets[m]·nodes[n]) amplitudes[n], for amplitudes of any shape."""
    targets, nodes = np.ascontiguousarray(targets), np.ascontiguousarray(nodes)
    columns = amplitudes.reshape(len(nodes), -1)
    sums = np.empty((len(targets), columns.shape[1]), complex)
    height = max(16, _PHASES_AT_ONCE // len(nodes))

    def add_band(start: int) -> None:
        band = targets[start : start + height]
        phases = np.empty((len(band), len(nodes)), complex)
        plane_wave_phases(band, nodes, phases)
        sums[start : start + height] = phases @ columns

    in_parallel(add_band, range(0, len(targets), height))
    return sums.reshape(-1, *amplitudes.shape[1:])


def far_field(points: Reals, currents: Complexes, medium: Medium, directions: Reals) -> Complexes:
    """(directions, 3, sources): F, where E → F exp(ikr)/r, from (K, N) dS at the points."""
    K, N = np.moveaxis(plane_wave_sum(-medium.wavenumber.real * directions, points, currents), 2, 0)
    r = directions[:, :, None]
    transverse = K - r * (r * K).sum(axis=1, keepdims=True)
    return (
        1j
        * vacuum_wavenumber(medium)
        / (4 * np.pi)
        * (medium.mu * transverse - medium.index * np.cross(r, N, axis=1))
    )


def multipole_order(size_parameter: float) -> int:
    """Enough orders to hold the radiated power of currents within kR to about eight digits."""
    return math.ceil(size_parameter + 2.5 * size_parameter ** (1 / 3) + 2)


@cache
def sphere_rule(order: int) -> tuple[Reals, Reals]:
    """Directions and solid angles that integrate products of two fields of this multipole order."""
    cosines, weights = np.polynomial.legendre.leggauss(order + 2)
    count = 2 * order + 4
    z, phi = np.meshgrid(cosines, 2 * np.pi * np.arange(count) / count, indexing="ij")
    ring = np.sqrt(1 - z**2)
    directions = np.stack([ring * np.cos(phi), ring * np.sin(phi), z], axis=-1).reshape(-1, 3)
    return directions, np.repeat(weights * 2 * np.pi / count, count)
