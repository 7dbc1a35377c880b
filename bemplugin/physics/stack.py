"""Planar layers at one frequency, and what they do to plane waves.

A wave exp(i(q·ρ + κz)) is either s, told by its E along ŝ = ẑ × q̂, or p, told by its H along ŝ. In each
layer the upward wave (κ = kz) has its phase zero at the floor, and the downward one at the ceiling.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.physics.medium import Medium

UP, DOWN = 0, 1
_GRAZING = 1e-8  # kz/k₀ at which a wave counts as running along a layer, where the recursion is 0/0


def layers_at(levels: Reals, z: Reals | float) -> Integers:
    """Counted from the host, which is 0. A point on an interface belongs to the layer above."""
    return np.asarray(np.searchsorted(-levels, -np.asarray(z), side="left"))


@dataclass(frozen=True)
class Stack:
    media: tuple[Medium | None, ...]  # from the host down; only the last may be None, a perfect conductor
    thicknesses: tuple[float, ...]  # of the films between the two half-spaces, in metres

    @cached_property
    def levels(self) -> Reals:
        """The heights of the interfaces, from 0 down."""
        return -np.cumsum([0.0, *self.thicknesses])

    @property
    def last(self) -> int:
        return len(self.media) - 1

    def medium(self, layer: int) -> Medium:
        medium = self.media[layer]
        assert medium is not None
        return medium

    def face(self, layer: int, side: int) -> float:
        """The height of a layer's ceiling (UP) or floor (DOWN), which is infinite for a half-space."""
        return float([np.inf, *self.levels, -np.inf][layer + side])

    def with_loss(self, loss: float, layers: list[int]) -> "Stack":
        """With that share of |ε| and |μ| added to their imaginary parts."""
        media = list(self.media)
        for layer in layers:
            m = self.medium(layer)
            media[layer] = replace(
                m, epsilon=m.epsilon + 1j * loss * abs(m.epsilon), mu=m.mu + 1j * loss * abs(m.mu)
            )
        return replace(self, media=tuple(media))

    def vertical(self, layer: int, q: Reals) -> Complexes:
        """kz, with no negative imaginary part."""
        medium = self.medium(layer)
        k = medium.wavenumber
        kz = np.sqrt((k - q) * (k + q) + 0j)
        kz = np.where((kz.imag < 0) | ((kz.imag == 0) & (k.real < 0)), -kz, kz)
        least = _GRAZING * medium.vacuum_wavenumber
        return np.where(abs(kz) < least, least, kz)

    def _fresnel(self, upper: int, q: Reals, kz: list[Complexes]) -> Complexes:
        """(2, q): r_s and r_p from above. Multiplied out, so that a small r keeps its digits."""
        above, below = self.medium(upper), self.media[upper + 1]
        if below is None:
            return np.array([[-1.0], [1.0]]) * np.ones_like(kz[upper])
        w, v = (np.array([[medium.mu], [medium.epsilon]]) for medium in (above, below))
        step = above.vacuum_wavenumber**2 * (above.epsilon * above.mu - below.epsilon * below.mu)
        return ((v**2 - w**2) * kz[upper] ** 2 + w**2 * step) / (v * kz[upper] + w * kz[upper + 1]) ** 2

    def response(self, q: Reals, observer: int, source: int) -> Complexes:
        """(2, 2, 2, q): by polarisation, the wave going UP or DOWN in one layer, that comes of a unit wave
        sent UP to the ceiling or DOWN to the floor of another. The wave that was sent is not counted.

        Airy's recursion has only decaying exponentials, so it holds at any q.
        """
        count = len(self.media) - (self.media[-1] is None)
        kz = [self.vertical(layer, q) for layer in range(count)]
        r = [self._fresnel(upper, q, kz) for upper in range(self.last)]
        none = np.zeros((2, len(q)), complex)
        crossing = [none, *(np.exp(1j * kz[n + 1] * d) for n, d in enumerate(self.thicknesses)), none]
        at_floor, at_ceiling = [none] * (self.last + 1), [none] * (self.last + 1)
        for n in reversed(range(self.last)):
            back = at_floor[n + 1] * crossing[n + 1] ** 2
            at_floor[n] = (r[n] + back) / (1 + r[n] * back)
        for n in range(1, count):
            back = at_ceiling[n - 1] * crossing[n - 1] ** 2
            at_ceiling[n] = (back - r[n - 1]) / (1 - r[n - 1] * back)
        round_trips = 1 / (1 - at_floor[source] * at_ceiling[source] * crossing[source] ** 2)
        rising = round_trips * np.array([none + 1, at_floor[source] * crossing[source]])
        falling = round_trips * np.array([at_ceiling[source] * crossing[source], none + 1])
        if observer == source:
            waves = at_floor[source] * falling, at_ceiling[source] * rising
        elif observer > source:
            for n in range(source + 1, observer + 1):
                entering = falling * (1 + r[n - 1]) / (1 + r[n - 1] * at_floor[n] * crossing[n] ** 2)
                falling = entering * crossing[n]
            waves = at_floor[observer] * falling, entering
        else:
            for n in range(source - 1, observer - 1, -1):
                entering = rising * (1 - r[n]) / (1 - r[n] * at_ceiling[n] * crossing[n] ** 2)
                rising = entering * crossing[n]
            waves = entering, at_ceiling[observer] * rising
        return np.moveaxis(np.array(waves), 2, 0)
