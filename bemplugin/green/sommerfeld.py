"""Rules for integrals over a stack's plane waves.

All stay on the real axis, so that no pole can be passed on the wrong side, not even a backward plasmon's.
A trace of loss lifts the poles of lossless guides off the axis, and bisection then resolves them.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import erfc

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_STACK_PANELS
from bemplugin.physics.stack import Stack

_NODES, _WEIGHTS = legendre.leggauss(24)
_LAST_TERMS = (_WEIGHTS[:, None] * legendre.legvander(_NODES, 23))[:, -2:] * 23
_PHASE_PER_PANEL = 22.0
_TOLERANCE = 1e-7  # of the last terms, which the rule itself is far beyond
_NARROWEST = 1e-11  # against the panel's place, where rounding takes over
_NODES_AT_ONCE = 2048
_TRACE = 1e-8
_DECAYS = 45.0  # after which exp(-qZ) counts as nothing
_WINDOW_MIDDLE, _WINDOW_WIDTH = 48.0, 10.0  # in radians of the Bessel functions; they leave about 1e-9
_SHARP = 16.0  # the curvature in ln q of a pole that is a third of its q from the axis
_MOST_RADIANS = 6000.0  # of the Bessel functions before the window


def adapted_rule(breaks: Reals, phases: Reals, integrand: Callable[[Reals], Array]) -> tuple[Reals, Reals]:
    """Nodes and weights from the first break to the last, for an integrand of shape (..., nodes).

    It may have a square root's singularity at each break, and it may then be multiplied by waves that turn
    through `phases` radians between the breaks.
    """
    counts = np.ceil(np.maximum(phases, 1) / _PHASE_PER_PANEL).astype(int)
    interval = np.repeat(np.arange(len(counts)), counts)
    width = 1 / counts[interval]
    start, found, scale = np.concatenate([np.arange(count) for count in counts]) * width, [], 0.0
    while len(interval):
        if len(interval) > MAX_STACK_PANELS:
            raise InputError(
                "the substrate has too many resonances to integrate, as a layer of over a thousand "
                "wavelengths has; make that layer the last, a half-space"
            )
        angles = np.pi / 2 * (start[:, None] + width[:, None] * (_NODES + 1) / 2)
        lengths = np.diff(breaks)[interval, None]
        nodes = breaks[interval, None] + lengths * np.sin(angles) ** 2
        slopes = lengths * np.sin(2 * angles) * np.pi / 4 * width[:, None]
        values = np.reshape(integrand(nodes.ravel()), (-1, *nodes.shape)) * slopes
        sizes = np.bincount(interval, (abs(values) @ _WEIGHTS).max(axis=0), len(counts))
        scale = np.maximum(scale, sizes + 1e-6 * sizes.max())
        rough = abs(values @ _LAST_TERMS).max(axis=(0, 2)) > _TOLERANCE * scale[interval]
        rough &= np.ptp(nodes, axis=1) > _NARROWEST * abs(breaks[interval + 1])
        found.append((nodes[~rough].ravel(), (slopes * _WEIGHTS)[~rough].ravel()))
        interval, width = np.tile(interval[rough], 2), np.tile(width[rough] / 2, 2)
        start = np.concatenate([start[rough], start[rough] + width[: rough.sum()]])
    nodes, weights = map(np.concatenate, zip(*found, strict=True))
    return nodes, weights


def distinct(values: Array | list[float]) -> Reals:
    """Sorted, without those that differ by rounding alone."""
    values = np.unique(values)
    return values[np.append(True, np.diff(values) > 1e-9 * abs(values[1:]))]


@lru_cache(maxsize=16)
def wavenumbers(stack: Stack) -> Reals:
    """Of the layers that carry waves."""
    ks = np.array([medium.wavenumber for medium in stack.media if medium])
    return distinct(abs(ks.real)[abs(ks.real) > 2 * ks.imag])


class Damped:
    """A stack's waves between two layers, with a trace of loss wherever a pole could lie on the axis.

    Past the last resonance that loss would only absorb near fields, and outweigh what a small body radiates.
    """

    def __init__(self, stack: Stack, layers: tuple[int, int], nearest: float) -> None:
        lossless = [n for n, medium in enumerate(stack.media) if medium and medium.lossless]
        guiding = [n for n in lossless if 0 < n < stack.last or not stack.medium(n).transparent]
        self.stack, self.layers, self._damped = stack, layers, stack.with_loss(_TRACE, guiding)
        self.resonance = max(last_resonance(stack, layer, nearest) for layer in layers)
        self._until = 1.5 * self.resonance * bool(guiding)

    def vertical(self, layer: int, q: Reals) -> Complexes:
        return np.where(q < self._until, self._damped.vertical(layer, q), self.stack.vertical(layer, q))

    def response(self, q: Reals) -> Complexes:
        response = np.empty((2, 2, 2, len(q)), complex)
        for stack, chosen in ((self._damped, q < self._until), (self.stack, q >= self._until)):
            if chosen.any():
                response[..., chosen] = stack.response(q[chosen], *self.layers)
        return response


@lru_cache(maxsize=64)
def last_resonance(stack: Stack, layer: int, nearest: float) -> float:
    """The q beyond which the response is smooth, among the waves that can cross the distance `nearest`."""
    first = wavenumbers(stack)[-1]
    q = 1.5 * first * np.exp(np.arange(0, np.log(max(2, _DECAYS / 3 / nearest / first)), 0.02))
    r = stack.response(q, layer, layer).reshape(-1, len(q))
    sharp = abs(np.diff(r, 2)).max(axis=0) > _SHARP * 0.02**2 * max(0.1, np.median(abs(r).max(axis=0)))
    return float(q[1:-1][sharp].max(initial=first))


def sommerfeld_rule(waves: Damped, rho: Reals, depths: tuple[float, float]) -> Iterator[tuple[Reals, Reals]]:
    """Runs of nodes q with their (ρ, q) weights, for waves that cross a vertical distance between `depths`.

    Past the last resonance a smooth window cuts off the Bessel functions' swings, which then cancel.
    """
    stack, (observer, source) = waves.stack, waves.layers
    nearest, widest, ks = depths[0], rho.max(), wavenumbers(stack)
    smooth = 1.5 * max(ks[-1], min(waves.resonance, _MOST_RADIANS / widest))
    end = min(_DECAYS / nearest, 2 * _WINDOW_MIDDLE / max(rho.min(), 1e-300))
    first = min(smooth, 1 / max(widest, depths[1]))
    tail = first * 2.0 ** np.arange(max(1, np.ceil(np.log2(end / first)) + 1))
    breaks = distinct([0, *ks, *(1.5 * ks[-1] * 2.0 ** np.arange(np.log2(smooth / ks[-1] / 1.5))), smooth])
    breaks = np.append(breaks, smooth + tail)
    reach = np.minimum(widest, 2 * _WINDOW_MIDDLE / np.maximum(breaks[:-1] - smooth, 1e-300))
    turning = sum(abs(np.diff(stack.vertical(layer, breaks).real)) for layer in (observer, source))

    def integrand(q: Reals) -> Complexes:
        kz = waves.vertical(source, q)
        crossings = np.exp(-np.outer(depths, np.minimum(kz.imag, waves.vertical(observer, q).imag)))
        return waves.response(q).reshape(-1, 1, len(q)) * crossings * q / kz

    q, weights = adapted_rule(breaks, np.diff(breaks) * reach + turning * depths[1], integrand)
    for run in np.array_split(np.arange(len(q)), -(-len(q) // _NODES_AT_ONCE)):
        yield (
            q[run],
            weights[run] * erfc((np.outer(rho, q[run] - smooth) - _WINDOW_MIDDLE) / _WINDOW_WIDTH) / 2,
        )
