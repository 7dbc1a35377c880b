"""The fields of beams along one axis, from their spectra. Points are in the beams' frame, multiplied by k.

On each ring of directions, the integral over φ is a few Bessel functions. That serves one beam at any
distance. Near their foci many beams share one set of rings, and so one table of Bessel functions if they have
the same focus, or else of plane waves. Their fields are then products of matrices.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.special import j0, j1

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.physics.sources.spectrum import (
    HARMONICS,
    PANEL_ORDER,
    Cone,
    Harmonics,
    Spectrum,
    resolving_degree,
)
from bemplugin.threads import in_parallel

_CHUNK = 2**20  # elements in a work array
_FOR_A_WIDE_CONE = 8  # more rings for each radian, since the phase goes as sinθ and not as θ


def beam_fields(spectra: Sequence[Spectrum], foci: Reals, points: Reals) -> list[Complexes]:
    """(points, 6) for each spectrum at its focus."""
    fields = [np.empty((0, 6), complex)] * len(spectra)
    alike = defaultdict(list)  # a narrow beam reaches far on few rings, which a wide one would spoil
    for n, spectrum in enumerate(spectra if len(points) else ()):
        alike[math.floor(math.log(spectrum.directions.angle, 4))].append(n)
    for members in alike.values():
        found = _by_plane_waves([spectra[n] for n in members], foci[members], points)
        by_focus = defaultdict(list)
        for n in members:
            by_focus[foci[n].tobytes()].append(n)
        if found is None:
            members = [n for some in by_focus.values() for n in some]
            found = [
                each
                for some in by_focus.values()
                for each in _round_one_focus([spectra[n] for n in some], points - foci[some[0]])
            ]
        for n, both in zip(members, found, strict=True):
            fields[n] = both
    return fields


def _widest(spectra: Sequence[Spectrum]) -> Cone:
    return Cone(max(spectrum.directions.angle for spectrum in spectra))


def _shared_orders(spectra: Sequence[Spectrum], k_rho: Reals, k_z: Reals) -> Reals:
    """How many rings interpolate the waves' phases, and the J_m of a vortex even where that is tiny."""
    vortex = max(abs(spectrum.charge) for spectrum in spectra) + HARMONICS[-1]
    cone = _widest(spectra)
    return np.ceil(resolving_degree(cone.swings(k_rho, k_z)) + vortex + _FOR_A_WIDE_CONE * cone.angle)


def _on_own_rings(spectrum: Spectrum, order: int, k_rho: float) -> tuple[Reals, Harmonics]:
    """Angles, and the harmonics times their weights."""
    theta, weights = spectrum.directions.rule(order)
    m, values = spectrum.harmonics(theta, k_rho)
    return theta, Harmonics(m, values * weights[:, None])


def _on_shared_rings(spectra: Sequence[Spectrum], order: int, k_rho: float) -> tuple[Reals, list[Harmonics]]:
    """Each is integrated on its own rule, however fine, against the polynomials that interpolate on these."""
    cone, found = _widest(spectra), {}
    gather = cache(lambda own, own_order: cone.interpolation(order, own.rule(own_order)[0]).T + 0j)
    for spectrum in dict.fromkeys(spectra):
        own_order = spectrum.directions.order_with(order)
        m, values = _on_own_rings(spectrum, own_order, k_rho)[1]
        found[spectrum] = Harmonics(m, gather(spectrum.directions, own_order) @ values)
    return cone.rule(order)[0], [found[spectrum] for spectrum in spectra]


def _round_one_focus(spectra: Sequence[Spectrum], points: Reals) -> Complexes:
    """(spectra, points, 6)."""
    k_rho, k_z = np.hypot(*points.T[:2]), points[:, 2]
    orders, fields = _shared_orders(spectra, k_rho, k_z), np.empty((len(spectra), len(points), 6), complex)
    apart = sum(len(each.directions.rule(each.directions.order_with(0))[0]) for each in spectra[:PANEL_ORDER])
    near = orders <= min(PANEL_ORDER, apart)
    if near.any():
        theta, harmonics = _on_shared_rings(spectra, int(orders[near].max()), k_rho[near].max())
        _by_rings(theta, harmonics, points, np.flatnonzero(near), fields)
    far = np.flatnonzero(~near)
    for n, spectrum in enumerate(spectra if len(far) else ()):
        own_orders = spectrum.directions.orders(k_rho[far], k_z[far])
        for order in np.unique(own_orders).tolist():
            chosen = far[own_orders == order]
            theta, own = _on_own_rings(spectrum, order, k_rho[chosen].max())
            _by_rings(theta, [own], points, chosen, fields[n : n + 1])
    return fields


def _by_rings(
    theta: Reals, harmonics: Sequence[Harmonics], points: Reals, chosen: Integers, fields: Complexes
) -> None:
    """∫ exp(imφ′) exp(ix cos(φ′ - φ)) dφ′ = 2π i^|m| J_|m|(x) exp(imφ)."""
    m, by_range = np.unique(np.concatenate([each.m for each in harmonics])), defaultdict(list)
    for n, each in enumerate(harmonics):
        by_range[int(np.searchsorted(m, each.m[0])), len(each.m)].append(n)
    weights = {
        key: np.concatenate([harmonics[n].values for n in members], axis=2).reshape(-1, 6 * len(members))
        for key, members in by_range.items()
    }

    def fill(part: slice) -> None:
        x, y, z = points[chosen[part]].T
        bessel = _bessel(int(abs(m).max()), np.outer(np.hypot(x, y), np.sin(theta)))
        along = np.exp(1j * np.outer(z, np.cos(theta)))
        turns = 2 * np.pi * 1j ** (abs(m) % 4) * np.exp(1j * np.outer(np.arctan2(y, x), m))
        table = turns[:, :, None] * along[:, None]
        table *= bessel[abs(m)].swapaxes(0, 1)
        for (first, count), members in by_range.items():
            product = table[:, first : first + count].reshape(len(x), -1) @ weights[first, count]
            fields[np.array(members)[:, None], chosen[part]] = product.reshape(len(x), -1, 6).swapaxes(0, 1)

    in_parallel(fill, _slices(len(chosen), 4 * len(theta) * max(len(m), abs(m).max())))


def waves_on_rings(theta: Reals, k_rho: float, top: int) -> tuple[Integers, Reals, Reals, Reals]:
    """The trapezoidal rule in φ, for harmonics up to `top`: each wave's ring, φ, share of 2π and heading."""
    counts = np.ceil(resolving_degree(k_rho * np.sin(theta)) + top).astype(int)
    rings = np.repeat(np.arange(len(theta)), counts)
    shares = 2 * np.pi / counts[rings]
    phi = shares * (np.arange(len(rings)) - (np.cumsum(counts) - counts)[rings])
    sine, cosine = np.sin(theta[rings]), np.cos(theta[rings])
    return rings, phi, shares, np.column_stack([sine * np.cos(phi), sine * np.sin(phi), cosine])


def _by_plane_waves(spectra: Sequence[Spectrum], foci: Reals, points: Reals) -> list[Complexes] | None:
    """None if that would be slower than a table of Bessel functions for each focus."""
    if (tables := len(np.unique(foci, axis=0))) == 1:
        return None
    centre, shapes = foci.mean(axis=0), list(dict.fromkeys(spectra))
    points, foci = points - centre, foci - centre
    k_rho = np.hypot(*points.T[:2]).max() + np.hypot(*foci.T[:2]).max()
    reach = np.array(
        [[k_rho], [max(points[:, 2].max() - foci[:, 2].min(), foci[:, 2].max() - points[:, 2].min())]]
    )
    top = max(abs(each.reaching(k_rho)).max() for each in shapes)
    on_a_ring = resolving_degree(0.6 * k_rho * math.sin(_widest(shapes).angle)) + top
    order, first = int(_shared_orders(shapes, *reach)[0]), shapes[0].directions
    own_order = int(first.orders(*reach)[0])
    own_rings = len(first.rule(own_order)[0])
    alone = len(shapes) == 1 and (own_rings < order or order > PANEL_ORDER)
    # A plane wave's phase costs a third of a ring, and its use for one more focus a hundredth.
    cheaper = on_a_ring * (1 / 3 + len(foci) / 100) < tables
    if not cheaper or not (own_rings * on_a_ring * 6 <= _CHUNK if alone else order <= PANEL_ORDER):
        return None
    if alone:
        theta, *harmonics = _on_own_rings(shapes[0], own_order, k_rho)
    else:
        theta, harmonics = _on_shared_rings(shapes, order, k_rho)
    rings, phi, shares, headings = waves_on_rings(theta, k_rho, top)
    by_shape = dict(zip(shapes, harmonics, strict=True))
    both = np.empty((len(points), len(foci), 6), dtype=complex)
    for some in _slices(len(foci), 3 * len(phi) // 2):
        waves = {each: by_shape[each].at(rings, phi) * shares[:, None] for each in set(spectra[some])}
        shifted = np.stack([waves[each] for each in spectra[some]], axis=1)
        shifted *= np.exp(-1j * (headings @ foci[some].T))[..., None]
        for at in _slices(len(points), len(phi)):
            product = np.exp(1j * (points[at] @ headings.T)) @ shifted.reshape(len(phi), -1)
            both[at, some] = product.reshape(len(product), -1, 6)
    return list(both.swapaxes(0, 1))


def _slices(count: int, elements_each: int) -> Iterator[slice]:
    step = max(1, _CHUNK // elements_each)
    return (slice(start, start + step) for start in range(0, count, step))


def _bessel(top: int, x: Reals) -> Reals:
    """J_0(x) to J_top(x): upward where x > n keeps that stable, and elsewhere by J_n/J_n-1 from above."""
    table, small = np.empty((top + 1, *x.shape)), x < top - 1
    table[0], table[1], inverse = j0(x), j1(x), 2 / np.where(small, top, x)
    for n in range(1, top):
        table[n + 1] = n * inverse * table[n] - table[n - 1]
    x, ratios = x[small], [np.zeros(np.count_nonzero(small))]
    for n in range(math.ceil(resolving_degree(top)), 0, -1):
        bounded = np.minimum(x, n)
        ratios.append(bounded / (2 * n - bounded * ratios[-1]))
    lower, upper, inverse = table[0][small], table[1][small], 2 / np.maximum(x, 1)
    for n in range(2, top + 1):
        lower, upper = upper, np.where(x < n, upper * ratios[-n], (n - 1) * inverse * upper - lower)
        table[n][small] = upper
    return table
