"""What a focused beam is multiplied by before the lens, and how finely that must be sampled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.sources.spectrum import NEGLIGIBLE, ROUGH_WIDTH, azimuths, gauss_rule

_RAYS = 2 * np.pi * (np.arange(1, 13) * (math.sqrt(5) - 1) / 2 % 1)  # no two alike under any symmetry
_STEPS_ON_A_RAY = 1024  # a ring narrower than one of them may be missed
_MOST_EDGES = 64
_PROBED_RINGS = 48


def zernike(n: int, m: int, rho: Reals, phi: Reals) -> Reals:
    """With an rms of 1 over the unit disc, and cos mφ for m ≥ 0 or sin |m|φ for m < 0."""
    from scipy.special import eval_jacobi

    radial = rho ** abs(m) * eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * rho**2 - 1)
    return math.sqrt((n + 1) * (2 if m else 1)) * radial * (np.sin(-m * phi) if m < 0 else np.cos(m * phi))


@dataclass(frozen=True)
class Annulus:
    inner: float
    outer: float

    def __call__(self, rho: Reals, phi: Reals) -> Array:
        return (rho >= self.inner) & (rho <= self.outer)


@dataclass(frozen=True, eq=False)
class Samples:
    """Values [y, x] on an even grid from -1 to 1, interpolated linearly."""

    values: Complexes

    def __call__(self, rho: Reals, phi: Reals) -> Complexes:
        from scipy.ndimage import map_coordinates

        places = [
            (1 + rho * along(phi)) * (count - 1) / 2
            for along, count in zip((np.sin, np.cos), self.values.shape, strict=True)
        ]
        return np.asarray(map_coordinates(self.values, places, order=1, mode="nearest"))


@dataclass(frozen=True, eq=False)
class Pupil:
    """function(ρ, φ) exp(2πi Σ waves Z_n^m(ρ, φ)), with ρ = 1 at the aperture's rim."""

    function: Callable[[Reals, Reals], Any] | None = None
    aberrations: tuple[tuple[int, int, float], ...] = ()  # n, m, waves

    def __call__(self, rho: Reals, phi: Reals) -> Complexes:
        path = sum((waves * zernike(n, m, rho, phi) for n, m, waves in self.aberrations), np.zeros(()))
        return self._transmission(rho, phi) * np.exp(2j * np.pi * path)

    def _transmission(self, rho: Reals, phi: Reals) -> Complexes:
        shape = np.broadcast_shapes(rho.shape, phi.shape)
        if self.function is None:
            return np.ones(shape, complex)
        rho, phi = (np.broadcast_to(each, shape).flatten() for each in (rho, phi % (2 * np.pi)))
        label = f"the pupil function {getattr(self.function, '__name__', type(self.function).__name__)}"
        returned = self.function(rho.copy(), phi.copy())
        try:
            values = np.broadcast_to(np.asarray(returned, complex), rho.shape)
        except (TypeError, ValueError):
            raise InputError(f"{label} must return one number for each of its rho and phi") from None
        if not (finite := np.isfinite(values)).all():
            at = finite.argmin()
            raise InputError(f"{label} is not finite at rho = {rho[at]:.4g}, phi = {phi[at]:.4g}")
        return values.reshape(shape)

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for pupils that are known to be the same."""
        return self.function if isinstance(self.function, Annulus) else id(self.function), self.aberrations

    def fingerprint(self) -> bytes:
        """Changes with the function's values, down to a patch of 1/200 of the aperture."""
        if isinstance(self.function, Samples):
            return self.function.values.tobytes()
        if self.function is None:
            return b""
        values = self._transmission(np.linspace(0, 1, 202)[1:-1, None], azimuths(301))
        return values.tobytes() + np.array(self.edges).tobytes()

    @cached_property
    def edges(self) -> tuple[float, ...]:
        """The radii of the circles and arcs across which it jumps, found by bisection along some rays."""
        if isinstance(self.function, Annulus):
            return tuple(edge for edge in (self.function.inner, self.function.outer) if 0 < edge < 1)
        if self.function is None or isinstance(self.function, Samples):
            return ()
        radii, step = np.linspace(1e-12, 1 - 1e-12, _STEPS_ON_A_RAY + 1, retstep=True)
        values = self._transmission(radii[:, None], _RAYS)
        least, low, high = NEGLIGIBLE * abs(values).max(), values[:-1].ravel(), values[1:].ravel()
        rho, phi = (each.ravel() for each in np.broadcast_arrays(radii[:-1, None], _RAYS))
        while step > 1e-14 and len(rho):
            step, change = step / 2, abs(high - low)
            middle = self._transmission(rho + step, phi)
            outer = abs(high - middle) > abs(middle - low)
            rho, low, high = rho + step * outer, np.where(outer, middle, low), np.where(outer, high, middle)
            jumps = abs(high - low) > np.maximum(0.6 * change, least)  # a slope's change would have halved
            rho, phi, low, high = rho[jumps], phi[jumps], low[jumps], high[jumps]
        found, rays = np.unique(rho.round(12), return_counts=True)
        found = found[(rays > 1) & (found > 1e-9) & (found < 1 - 1e-9)]
        return tuple(found.tolist()) if len(found) <= _MOST_EDGES else ()

    @cached_property
    def width(self) -> int:
        """The highest |m| of its harmonics exp(imφ), or ROUGH_WIDTH if they do not die out."""
        if self.function is None and not any(m for _, m, _ in self.aberrations):
            return 0
        edges = np.array([0, *self.edges, 1])
        rho = np.append(gauss_rule(_PROBED_RINGS)[0], (edges[1:] + edges[:-1]) / 2)[:, None]
        for count in (45, 135, 405, 1215):
            m, series = np.fft.fftfreq(count, 1 / count), np.fft.fft(self(rho, azimuths(count)))
            # A harmonic past count/2 passes for a lower one, but then predicts wrong values elsewhere.
            predicted, found = np.fft.ifft(series * np.exp(1j * m)), self(rho, azimuths(count) + 1)
            if abs(predicted - found).max() <= 10 * NEGLIGIBLE * abs(found).max():
                sizes = abs(series).max(axis=0)
                return round(abs(m[sizes > NEGLIGIBLE * sizes.max()]).max(initial=0))
        return ROUGH_WIDTH
