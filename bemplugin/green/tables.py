"""A stack's kernels, tabulated as cubic splines round one image of the source.

The axes are logarithmic toward the image, so the singularity needs no subtracting and any film is resolved.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import SuperLU, splu

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.green.kernels.spline import PAIRS, Table
from bemplugin.green.sommerfeld import Damped, last_resonance, sommerfeld_rule, wavenumbers
from bemplugin.green.spectral import BETWEEN_CURRENTS, KernelPair, Kind, passage_between
from bemplugin.limits import MAX_STACK_RADIANS
from bemplugin.physics.stack import DOWN, UP, Stack
from bemplugin.threads import in_parallel

TABLE_ERROR, TABLE_ERROR_ACROSS_LAYERS = 3e-6, 3e-5
_STEP, _STEP_ACROSS_LAYERS = 0.16, 0.25  # in radians and in factors of e; the latter tables have three axes
_CONTACT = 1e-7  # of the table's extent: the gap that stands for none
_MOST_KEPT = 32
_LEAST_SINGLE = 1e-34  # smaller numbers add nothing, and slow the processor down
_MOST_NODES = 3000  # that a resonance may ask for

Range = tuple[float, float]
Route = tuple[int, int]  # the way that a wave goes at the observer, and the way that it left the source


class _Axis(NamedTuple):
    nodes: Reals
    mapping: tuple[float, float, float, float]  # as in `Table.axes`


def _axis(span: Range, nearest: float, k: float, step: float) -> _Axis:
    """Even in ln(1 + x/first) + kx, where the first steps are well within the `nearest` singularity."""
    length, first = span[1] - span[0], nearest / 4
    whole = math.log1p(length / first) + k * length
    places = np.linspace(0, whole, max(5, math.ceil(whole / step) + 1))
    nodes = special.wrightomega(places + k * first + math.log(k * first)).real / k - first
    return _Axis(span[0] + nodes.clip(0, length), (span[0], 1 / first, k, 1 / places[1]))


@lru_cache(maxsize=64)
def _spline_factors(n: int) -> SuperLU:
    """For even cubic B-splines through n values, with no knot at the second node from either end."""
    system = sparse.diags_array([1 / 6, 4 / 6, 1 / 6], offsets=[0, 1, 2], shape=(n, n + 2))
    ends = np.zeros((2, n + 2))
    ends[0, :5] = ends[1, -5:] = [1, -4, 6, -4, 1]
    return splu(sparse.vstack([system, ends]).tocsc())


def _spline_weights(values: Reals, axis: int) -> Reals:
    values = np.moveaxis(values, axis, 0)
    n, columns = len(values), values.reshape(len(values), -1)
    if n < min(200, columns.shape[1]):  # a dense product is then faster
        weights = _spline_factors(n).solve(np.eye(n + 2, n)) @ columns
    else:
        weights = _spline_factors(n).solve(np.vstack([columns, np.zeros((2, columns.shape[1]))]))
    return np.moveaxis(weights.reshape(n + 2, *values.shape[1:]), 0, axis)


def _bessels(rho: Reals, q: Reals) -> list[Reals]:
    """J_n(qρ)/ρⁿ."""
    x = np.maximum(np.outer(rho, q), 1e-30)
    zeroth, first, small = special.j0(x), special.j1(x) / x, x < 0.03
    second = np.where(small, (1 - x**2 / 12 * (1 - x**2 / 32)) / 8, (2 * first - zeroth) / x**2)
    return [zeroth, first * q, second * q**2]


class Request(NamedTuple):
    """Heights are the distances from the faces that a wave ends at and starts from. Within a layer, only
    their sum matters."""

    stack: Stack
    kind: Kind
    layers: tuple[int, int]  # of the observer and the source
    routes: tuple[Route, ...]
    spans: tuple[Range, ...]  # of ρ, and of one height or two
    gap: float  # the rest of the vertical distance to the image


def _add_waves(
    request: Request, damped: Damped, heights: list[Reals], q: Reals, bessels: list[Reals], values: Complexes
) -> None:
    """To (pairs, 2, ρ, heights × heights)."""
    stack, kind, (observer, source), routes, _, _ = request
    media = stack.medium(observer), stack.medium(source)
    kz, kz_s = damped.vertical(observer, q), damped.vertical(source, q)
    response = damped.response(q) * 1j / (4 * np.pi) * q / kz_s

    def crossed(heights: Reals, way: int, layer: int) -> Reals:
        """A wave that goes away from the other layer has the rest of its own to cross."""
        straight = observer == source or way == (UP if observer < source else DOWN)
        return heights if straight else stack.thicknesses[layer - 1] - heights

    def add(phases: Complexes, mirrored: bool, job: tuple[KernelPair, Complexes]) -> None:
        (by_order, vertical), out = job
        for order, factors in by_order.items():
            for part, factor in zip(out, -factors if vertical and mirrored else factors, strict=True):
                part += (bessels[order] @ (phases * factor[:, None]).view(float)).view(complex)

    for arriving, leaving in routes:
        near = np.exp(1j * np.outer(kz, crossed(heights[0], arriving, observer)))
        far = np.exp(1j * np.outer(kz_s, crossed(heights[1], leaving, source)))
        kappas = (1 - 2 * arriving) * kz, (1 - 2 * leaving) * kz_s
        spectra = kind.spectra(passage_between(*media, q, kappas, response[:, arriving, leaving]))
        mirrored = observer == source and arriving != leaving  # so that the image's f′_z is reversed
        phases = (near[:, :, None] * far[:, None]).reshape(len(q), -1)
        in_parallel(partial(add, phases, mirrored), zip(spectra, values, strict=False))


def _integrals(request: Request, rho: Reals, heights: list[Reals], floor: float) -> Complexes:
    """(ρ, heights, heights, pairs, 2), with `floor` added to the distance."""
    (near, far), values = heights, np.zeros((PAIRS, 2, len(rho), heights[0].size * heights[1].size), complex)
    least, most = request.gap + floor + near[[0, -1]] + far[[0, -1]]
    least = max(least, 0.1 * rho[0])
    damped = Damped(request.stack, request.layers, least)
    for q, weights in sommerfeld_rule(damped, rho, (least, most)):
        _add_waves(
            request, damped, [near + floor, far], q, [part * weights for part in _bessels(rho, q)], values
        )
    return values.transpose(2, 3, 0, 1).reshape(len(rho), len(near), len(far), PAIRS, 2).copy()


def _axes(request: Request, depth: float) -> list[_Axis]:
    stack, (across, *heights) = request.stack, request.spans
    k, step = wavenumbers(stack)[-1], _STEP if len(heights) == 1 else _STEP_ACROSS_LAYERS
    if (radians := k * max(span[1] for span in request.spans)) > MAX_STACK_RADIANS:
        raise InputError(
            f"the substrate's field is needed {radians / (2 * np.pi):.3g} wavelengths from its source, past "
            f"the limit of {MAX_STACK_RADIANS / (2 * np.pi):.0f}; check `length_unit`, or use the far field"
        )
    nearest = math.hypot(across[0], depth)
    plasmon = max(last_resonance(stack, layer, 2 * depth) for layer in request.layers)
    along = max(k, min(plasmon, _MOST_NODES * step / (across[1] - across[0])))
    axes = [_axis(across, nearest, along, step), *(_axis(span, nearest, k, step) for span in heights)]
    return axes + [_Axis(np.zeros(1), (0, 0, 0, 0))] * (2 - len(heights))


@lru_cache(maxsize=_MOST_KEPT)
def table_for(request: Request) -> Table:
    kind, least = request.kind, request.gap + sum(span[0] for span in request.spans[1:])
    floor = max(0.0, _CONTACT * request.spans[1][1] - least)
    axes = _axes(request, least + floor)
    rho, near, far = [axis.nodes for axis in axes]
    values, arms = _integrals(request, rho, [near, far], floor), kind.arms
    distances = np.hypot(rho[:, None, None], request.gap + floor + near[:, None] + far)
    constants = np.zeros((PAIRS, 2))
    if kind is BETWEEN_CURRENTS and wavenumbers(request.stack)[-1] * distances.max() < 2:
        # Within a radian or so, what radiates is mostly a constant, which charges and loops all but cancel.
        constants[: arms.count(0)] = values[-1, -1, -1, : arms.count(0)].real
        values -= constants
    values[..., : len(arms), :] *= distances[..., None, None] ** (np.array(arms)[:, None] + kind.singularity)
    weights = values.view(float).reshape(*values.shape[:3], -1)
    for axis in range(len(request.spans)):
        weights = _spline_weights(weights, axis)
    rows = np.where(abs(weights) > _LEAST_SINGLE, weights, 0).astype(np.float32).reshape(-1, 4 * PAIRS)
    shape, mappings = np.array(weights.shape[:3]), np.array([axis.mapping for axis in axes], float)
    return Table(rows, shape, mappings, np.zeros((2, 3)), request.gap + floor, kind.singularity, constants)
