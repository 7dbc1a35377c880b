"""The fields that one surface's currents radiate, in its own frame."""

import math
from functools import cache

import numpy as np

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.green.kernels.fields import Radiator, add_cloud_fields, add_surface_fields, plane_wave_phases
from bemplugin.green.kernels.helmholtz import Kernel
from bemplugin.green.kernels.lanes import WIDTH, scratch
from bemplugin.green.kernels.panel import Panels
from bemplugin.green.rules import gauss_table, wave_gains
from bemplugin.mesh.triangle import degree_of
from bemplugin.physics.medium import Medium
from bemplugin.threads import in_parallel, thread_count

_VALUES_AT_ONCE = 4096  # points times sources, whose sums then stay in the cache
_PHASES_AT_ONCE = 2**16


def field_weights(medium: Medium | None) -> Complexes:
    """a, b, a/k² and b/k² of `kernels/medium.py`. A stack's tables hold their own."""
    if medium is None:
        return np.ones(4, complex)
    weights = 1j * medium.vacuum_wavenumber * np.array([medium.mu, medium.epsilon], complex)
    return np.append(weights, weights / medium.wavenumber**2)


def source_rows(currents: Complexes, divergences: Complexes, weights: Complexes) -> Complexes:
    """(n, 3, 2) currents and (n, 2) divergences, laid out as the kernels read them."""
    rows = np.empty((len(currents), 14), complex)
    rows[:, 0:3], rows[:, 3:6] = currents[:, :, 0], currents[:, :, 1]
    rows[:, 6:12] = rows[:, 0:6] * np.repeat(weights[:2], 3)
    rows[:, 12:] = divergences * weights[2:]
    return rows


def near_fields(
    panels: Panels, densities: Complexes, kernel: Kernel, weights: Complexes, points: Reals
) -> Complexes:
    """(points, 3, 2, sources): E and H at any distance from the surface."""
    degrees = panels.degrees + degree_of(densities.shape[1]) - panels.degrees.max()
    sources = densities.shape[-1]
    radiator = Radiator(densities, degrees, weights)
    waves, gauss = wave_gains(panels, kernel), gauss_table()

    def fields_at(part: Reals) -> Complexes:
        fields = np.zeros((sources, len(part), 3, 2), complex)
        rows = np.empty((sources * len(panels.values), 14), complex)
        room = scratch(12 * sources * (len(part) // WIDTH + 1))
        add_surface_fields(part, panels, radiator, waves, kernel, gauss, rows, room, fields)
        return fields

    shares = thread_count() * -(-len(points) // (thread_count() * max(512, _VALUES_AT_ONCE // sources)))
    parts = np.array_split(np.ascontiguousarray(points), min(shares, -(-len(points) // 64)))
    return np.moveaxis(np.concatenate(in_parallel(fields_at, parts), axis=1), 0, -1)


def add_from_clouds(
    points: Reals,
    places: Reals,
    rows: Complexes,
    kernel: Kernel,
    fields: Complexes,
    tasks: list[tuple[Integers, Integers]],
) -> None:
    """Of point sources. A task is a range of the points, and the ranges of the places that act on it."""
    in_parallel(lambda task: add_cloud_fields(points, places, rows, kernel, fields, *task), tasks)


def plane_wave_sum(targets: Array, nodes: Array, amplitudes: Complexes) -> Complexes:
    """Σ_n exp(i targets[m]·nodes[n]) amplitudes[n], for amplitudes of any shape. Either z may be complex."""
    fading = targets[:, 2].imag.any() or nodes[:, 2].imag.any()
    places = np.ascontiguousarray(nodes.real)
    columns = amplitudes.reshape(len(nodes), -1)
    sums = np.empty((len(targets), columns.shape[1]), complex)
    height = max(16, _PHASES_AT_ONCE // len(nodes))

    def add_band(start: int) -> None:
        band = targets[start : start + height]
        phases = np.empty((len(band), len(nodes)), complex)
        plane_wave_phases(np.ascontiguousarray(band.real), places, phases)
        if fading:
            phases *= np.exp(
                -np.outer(band[:, 2].imag, nodes[:, 2].real) - np.outer(band[:, 2].real, nodes[:, 2].imag)
            )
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
