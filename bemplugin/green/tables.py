"""A stack's kernels, tabulated as cubic splines.

What the stack sends from one point to another is singular only at images of the source: one in each face of
its layer and two beyond them, or the source itself as seen from another layer. Each image has a table. Its
axes are logarithmic toward the image, so the singularity needs no subtracting and any thin film is resolved.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.green.kernels.lanes import WIDTH, scratch
from bemplugin.green.kernels.spline import PAIRS, Table
from bemplugin.green.sommerfeld import Damped, last_resonance, sommerfeld_rule, wavenumbers
from bemplugin.green.spectral import BETWEEN_CHARGES, BETWEEN_CURRENTS, Kind, waves_between
from bemplugin.limits import MAX_STACK_RADIANS
from bemplugin.mesh.pose import Pose, mirror_at
from bemplugin.physics.stack import DOWN, UP, Stack

TABLE_ERROR, TABLE_ERROR_ACROSS_LAYERS = 3e-6, 3e-5
_STEP, _STEP_ACROSS_LAYERS = 0.16, 0.25  # in radians and in factors of e; the latter tables have three axes
_CONTACT = 1e-7  # of the table's extent: the gap that stands for none
_TILE = 8.0  # radians, to which far ranges are rounded
_MOST_NODES = 3000  # that a resonance may ask for

Range = tuple[float, float]
Route = tuple[int, int]  # the way that a wave goes at the observer, and the way that it left the source


class Image(NamedTuple):
    pose: Pose  # takes a source to it
    table: Table


class _Axis(NamedTuple):
    nodes: Reals
    mapping: tuple[float, float, float, float]  # as in `Table.axes`


def _axis(span: Range, nearest: float, k: float, step: float) -> _Axis:
    """Even in asinh(x/nearest) + kx."""
    length = span[1] - span[0]
    whole = math.asinh(length / nearest) + k * length
    places = np.linspace(0, whole, max(5, math.ceil(whole / step) + 1))
    y = np.minimum(places, np.arcsinh(places / (k * nearest)))  # Newton's steps fall from above
    for _ in range(40):
        y -= (y + k * nearest * np.sinh(y) - places) / (1 + k * nearest * np.cosh(y))
    return _Axis(span[0] + nearest * np.sinh(y), (span[0], 1 / nearest, k, 1 / places[1]))


def _spline_weights(values: Reals, axis: int) -> Reals:
    """Of even cubic B-splines through the values, with no knot at the second node from either end."""
    values = np.moveaxis(values, axis, 0)
    n = len(values)
    through = sparse.diags_array([1 / 6, 4 / 6, 1 / 6], offsets=[0, 1, 2], shape=(n, n + 2))
    ends = sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(5), shape=(n - 2, n + 2)).tocsr()[[0, -1]]
    known = np.vstack([values.reshape(n, -1), np.zeros((2, values[0].size))])
    system = sparse.vstack([through, ends]).tocsc()
    weights = np.linalg.inv(system.toarray()) @ known if n < 200 else splu(system).solve(known)
    return np.moveaxis(weights.reshape(n + 2, *values.shape[1:]), 0, axis)


def _bessels(rho: Reals, q: Reals) -> list[Reals]:
    """J_n(qρ)/ρⁿ."""
    x = np.maximum(np.outer(rho, q), 1e-30)
    zeroth, first, small = special.j0(x), special.j1(x) / x, x < 0.03
    second = np.where(small, (1 - x**2 / 12 * (1 - x**2 / 32)) / 8, (2 * first - zeroth) / x**2)
    return [zeroth, first * q, second * q**2]


def _routes(stack: Stack, observer: int, source: int) -> list[Route]:
    """Those that have a face to start from and one to end at."""
    return [
        (arriving, leaving)
        for arriving, leaving in product((UP, DOWN), repeat=2)
        if np.isfinite(stack.face(observer, 1 - arriving)) and np.isfinite(stack.face(source, leaving))
    ]


def _tabulated(
    stack: Stack,
    kind: Kind,
    layers: tuple[int, int],
    routes: tuple[Route, ...],
    axes: list[_Axis],
    gap: float,
) -> tuple[Complexes, float]:
    """(ρ, heights, heights, pairs, 2), and the `gap` that was used between the faces that they are taken from."""
    (observer, source), (rho, near, far) = layers, (axis.nodes for axis in axes)
    floor = max(0.0, _CONTACT * near[-1] - gap - near[0] - far[0])
    depths = gap + floor + near[0] + far[0], gap + floor + near[-1] + far[-1]
    q, weights = sommerfeld_rule(stack, observer, source, rho, (max(depths[0], 0.1 * rho[0]), depths[1]))
    damped = Damped(stack)
    kz, kz_s, response = damped.vertical(observer, q), damped.vertical(source, q), damped.response(q, *layers)
    bessels = [part * weights for part in _bessels(rho, q)]
    values = np.zeros((len(rho), len(near), len(far), PAIRS, 2), complex)
    direct = UP if observer < source else DOWN
    for arriving, leaving in routes:
        # A wave that goes the other way has first crossed its layer.
        heights = [
            own if observer == source or way == direct else np.ptp(stack.levels[layer - 1 : layer + 1]) - own
            for own, way, layer in ((near, arriving, observer), (far, leaving, source))
        ]
        phases = (
            np.exp(1j * np.outer(kz, heights[0] + floor))[:, :, None]
            * np.exp(1j * np.outer(kz_s, heights[1]))[:, None]
        )
        waves = waves_between(
            stack.medium(observer),
            stack.medium(source),
            q,
            ((1 - 2 * arriving) * kz, (1 - 2 * leaving) * kz_s),
            response[:, arriving, leaving] * 1j / (4 * np.pi) * q / kz_s,
        )
        for pair, (_, by_order, vertical) in enumerate(kind.spectra(waves)):
            sign = (
                -1 if vertical and observer == source and arriving != leaving else 1
            )  # for the image's f′_z
            for order, factor in by_order.items():
                terms = (phases[..., None] * (sign * factor.T)[:, None, None]).reshape(len(q), -1)
                sums = bessels[order] @ np.ascontiguousarray(terms).view(float)
                values[..., pair, :] += sums.view(complex).reshape(*values.shape[:3], 2)
    distances = np.hypot(rho[:, None, None], gap + floor + near[:, None] + far)
    if kind is BETWEEN_CURRENTS and wavenumbers(stack)[-1] * distances.max() < 2:
        # Charges add up to nothing, so a constant does no work; but its error would outweigh what does.
        values[..., BETWEEN_CHARGES, :] -= values[-1, -1, -1, BETWEEN_CHARGES].real
    for pair, (arms, _, _) in enumerate(kind.spectra(waves)):
        values[..., pair, :] *= distances[..., None] ** (arms + kind.singularity)
    return values, gap + floor


@lru_cache(maxsize=32)
def _table(
    stack: Stack,
    kind: Kind,
    layers: tuple[int, int],
    routes: tuple[Route, ...],
    spans: tuple[Range, ...],
    gap: float,
) -> Table:
    k, step = wavenumbers(stack)[-1], _STEP if len(spans) == 2 else _STEP_ACROSS_LAYERS
    if (radians := k * max(span[1] for span in spans)) > MAX_STACK_RADIANS:
        raise InputError(
            f"the substrate's field is needed {radians / (2 * np.pi):.3g} wavelengths from its source, past the "
            f"limit of {MAX_STACK_RADIANS / (2 * np.pi):.0f}; check `length_unit`, or ask for the far field"
        )
    depth = max(gap + sum(span[0] for span in spans[1:]), _CONTACT * spans[1][1])
    nearest = math.hypot(spans[0][0], depth)
    along = max(last_resonance(stack, layer, 2 * depth) for layer in layers)
    along = max(k, min(along, _MOST_NODES * step / (spans[0][1] - spans[0][0])))
    axes = [_axis(span, nearest, k if n else along, step) for n, span in enumerate(spans)]
    axes += [_Axis(np.zeros(1), (0, 0, 0, 0))] * (3 - len(axes))
    values, offset = _tabulated(stack, kind, layers, routes, axes, gap)
    weights = values.view(float).reshape(*values.shape[:3], -1)
    for axis in range(len(spans)):
        weights = _spline_weights(weights, axis)
    rows = scratch(weights.size // WIDTH)[: weights.size]
    rows[:] = weights.ravel()
    mappings = np.array([axis.mapping for axis in axes], float)
    return Table(rows, np.array(weights.shape[:3]), mappings, np.zeros((2, 3)), offset, kind.singularity)


def _rounded(span: Range, k: float, most: float = np.inf) -> Range:
    """Outward, so that neighbouring requests share a table and none depends on what was asked before."""
    low, high = max(span[0], 0.0), max(span[1], 1e-9 / k)
    fine = min(2.0 ** math.ceil(math.log2(high)) / 2, _TILE / k)
    coarse = min(4.0 ** math.floor(math.log(low, 4)), _TILE / k) if low > 1e-4 * high else np.inf
    low = 0.0 if coarse == np.inf else coarse * (low // coarse if coarse == _TILE / k else 1)
    return min(low, 0.5 * most), min(fine * (high // fine + 1), most)


def images(
    stack: Stack, kind: Kind, layers: tuple[int, int], rho: Range, z: Range, z_source: Range
) -> list[Image]:
    """For observers and sources in these layers, within these ranges."""
    (observer, source), k, routes = layers, wavenumbers(stack)[-1], _routes(stack, *layers)
    across = _rounded((rho[0] * (k * rho[0] > _TILE), rho[1]), k)

    def span(heights: Range, layer: int, side: int) -> Range:
        """Of the distance to one face."""
        low, high = sorted((1 - 2 * side) * (stack.face(layer, side) - height) for height in heights)
        return low, high

    def thickness(layer: int) -> float:
        return stack.face(layer, UP) - stack.face(layer, DOWN)

    if observer != source:
        leaving = UP if observer < source else DOWN
        sign, faces = 1 - 2 * leaving, (stack.face(observer, 1 - leaving), stack.face(source, leaving))
        near = _rounded(span(z, observer, 1 - leaving), k, thickness(observer))
        far = _rounded(span(z_source, source, leaving), k, thickness(source))
        table = _table(stack, kind, layers, tuple(routes), (across, near, far), abs(faces[0] - faces[1]))
        forms = sign * np.array([[0, 1, -faces[0]], [1, -1, faces[1]]], float)
        return [Image(Pose(), table._replace(forms=forms))]
    found = []
    for arriving, leaving in routes:
        sign, both = 1 - 2 * arriving, np.add(span(z, source, 1 - arriving), span(z_source, source, leaving))
        gap = thickness(source) if arriving == leaving else 0.0
        table = _table(stack, kind, layers, ((arriving, leaving),), (across, _rounded(tuple(both), k)), gap)
        if arriving == leaving:
            pose = Pose(position=np.array([0, 0, -2 * sign * gap]))
        else:
            pose = mirror_at(stack.face(source, leaving))
        found.append(Image(pose, table._replace(forms=np.array([[sign, 0, -gap], [0, 0, 0]], float))))
    return found
