"""The fields that one surface's currents radiate, in its own frame."""

import math
from functools import cache

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.green.kernels.fields import Radiator, add_surface_fields, plane_wave_phases
from bemplugin.green.kernels.lanes import WIDTH, scratch
from bemplugin.green.panels import panels_of
from bemplugin.green.rules import gauss_table, kernel_for, wave_gains
from bemplugin.mesh.triangle import degree_of
from bemplugin.physics.medium import Medium
from bemplugin.space.space import Space
from bemplugin.threads import in_parallel, thread_count

_VALUES_AT_ONCE = 4096  # points times sources, whose sums then stay in the cache
_PHASES_AT_ONCE = 2**16


def _weights(medium: Medium) -> Complexes:
    return 1j * medium.vacuum_wavenumber * np.array([medium.mu, medium.epsilon], complex)


def source_rows(currents: Complexes, divergences: Complexes, medium: Medium) -> Complexes:
    """(n, 3, 2) currents and (n, 2) divergences, laid out as the kernels read them."""
    weights, rows = _weights(medium), np.empty((len(currents), 14), complex)
    rows[:, 0:3], rows[:, 3:6] = currents[:, :, 0], currents[:, :, 1]
    rows[:, 6:12] = rows[:, 0:6] * np.repeat(weights, 3)
    rows[:, 12:] = divergences * (weights / medium.wavenumber**2)
    return rows


def near_fields(
    space: Space, densities: Complexes, medium: Medium, points: Reals, extra_effort: float
) -> Complexes:
    """(points, 3, 2, sources): E and H at any distance from the surface."""
    panels, k, sources = panels_of(space), medium.wavenumber, densities.shape[-1]
    degrees = panels.degrees + degree_of(densities.shape[1]) - space.degree
    radiator = Radiator(densities, degrees, np.append(_weights(medium), _weights(medium) / k**2))
    kernel = kernel_for(k, abs(k), space.degree, extra_effort)
    waves, gauss = wave_gains(panels, kernel), gauss_table()

    def fields_at(part: Reals) -> Complexes:
        fields = np.zeros((sources, len(part), 3, 2), complex)
        rows, room = (
            np.empty((sources * len(panels.values), 14), complex),
            scratch(12 * sources * (len(part) // WIDTH + 1)),
        )
        add_surface_fields(part, panels, radiator, waves, kernel, gauss, rows, room, fields)
        return fields

    shares = thread_count() * -(-len(points) // (thread_count() * max(512, _VALUES_AT_ONCE // sources)))
    parts = np.array_split(np.ascontiguousarray(points), min(shares, -(-len(points) // 64)))
    return np.moveaxis(np.concatenate(in_parallel(fields_at, parts), axis=1), 0, -1)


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
