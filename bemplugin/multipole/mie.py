"""Mie theory for a plain or layered sphere, whose core may be a perfect conductor.

In each layer a wave's radial function is u = ψ(1 + t), where t is the outgoing part over the regular one.
u/k and u′/(kZ) of a magnetic wave are continuous, and u/(kZ) and u′/k of an electric one. Only ratios and
logarithms are carried along, so no size or metal overflows.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.multipole.kernels.special import riccati_functions
from bemplugin.multipole.response import Response, surface_weights
from bemplugin.multipole.waves import FROM_PARITY, degrees_and_orders, wave_fields
from bemplugin.observables.form import Form, product
from bemplugin.physics.medium import Medium

_SPARE_ORDERS = 100  # past the sphere's own waves: enough for a metal a few thousandths of its radius away


class _Layer(NamedTuple):
    """Arrays are (2, degrees), for the electric and the magnetic wave."""

    medium: Medium
    share: Complexes  # t at the inner face
    inner: Complexes  # the Riccati functions there

    def waves(self, radii: Reals) -> tuple[Complexes, Complexes, Complexes]:
        """ln ψ, u/ψ and u′/ψ, with the radii before the degrees."""
        regular, outgoing, psi, xi = riccati_functions(
            self.medium.wavenumber * radii + 0j, self.share.shape[1]
        )
        t = self.share[:, None] * np.exp(xi - self.inner[3] + self.inner[2] - psi) if self.share.any() else 0
        t = t + np.zeros((2, 1, 1))
        return psi, 1 + t + 0 * psi, regular + t * outgoing


def _continuous(medium: Medium) -> Complexes:
    """The factors of u and of u′, each (2, 1), that carry over from one layer to the next."""
    return np.array([[1 / medium.impedance, 1], [1, 1 / medium.impedance]])[..., None] / medium.wavenumber


@dataclass(frozen=True, eq=False)
class Sphere:
    radii: tuple[float, ...]  # from the core out
    media: tuple[Medium | None, ...]  # only the core may be None, a perfect conductor
    host: Medium

    @cached_property
    def _order(self) -> int:
        # Waves that are held inside resonate up to the degree kR of the sphere's own medium.
        k = max(each.wavenumber.real for each in (self.host, *self.media) if each and each.epsilon.real > 0)
        size = self.host.wavenumber.real * self.radii[-1]
        return len(surface_weights(size, math.ceil(k * self.radii[-1]) + _SPARE_ORDERS))

    @cached_property
    def _layers(self) -> list[_Layer | None]:
        """From the core out to the host."""
        core, none = self.media[0], np.zeros((2, self._order), complex)
        layers = [_Layer(core, none, none) if core else None]
        for radius, medium in zip(self.radii, (*self.media[1:], self.host), strict=True):
            assert medium is not None
            if below := layers[-1]:
                carried = np.array(below.waves(np.array([radius]))[1:])[:, :, 0] * _continuous(below.medium)
                value, slope = carried / _continuous(medium)
            else:  # no tangential E
                value, slope = np.eye(2)[..., None]
            inner = riccati_functions(np.array([medium.wavenumber * radius + 0j]), self._order)[:, 0]
            layers.append(_Layer(medium, -(inner[0] * value - slope) / (inner[1] * value - slope), inner))
        return layers

    @cached_property
    def _faces(self) -> list[Complexes]:
        """The continuous pair (2, 2, degrees) on each face from the core out, for a unit regular wave."""
        host = self._layers[-1]
        assert host is not None
        psi, value, slope = host.waves(np.array(self.radii[-1:]))
        faces = [np.exp(psi) * np.array([value, slope])[:, :, 0] * _continuous(self.host)]
        for number in range(len(self.radii) - 1, 0, -1):
            faces.append(self._inside(number, faces[-1], np.array([self.radii[number - 1]]))[:, :, 0])
        return faces[::-1]

    def _inside(self, number: int, outer: Complexes, radii: Reals) -> Complexes:
        """The continuous pair within a layer, from that on its outer face."""
        layer = self._layers[number]
        assert layer is not None
        psi, *pair = layer.waves(np.append(radii, self.radii[number]))
        waves = np.exp(psi - psi[-1]) * pair
        # By least squares, since either of the two may have a node on the face.
        there = waves[:, :, -1]
        size = (there.conj() * outer / _continuous(layer.medium)).sum(axis=0) / (abs(there) ** 2).sum(axis=0)
        return (size * _continuous(layer.medium))[:, :, None] * waves[:, :, :-1]

    @cached_property
    def absorption(self) -> Reals:
        """(layers, 2, degrees): what each layer absorbs of a unit wave, in units of 1/(2Zk²)."""
        unit = (self.host.impedance * self.host.wavenumber**2).real
        inflows = [-unit * (value.conj() * slope).imag for value, slope in self._faces]
        lossy = [bool(medium and not medium.lossless) for medium in self.media]
        return np.diff(inflows, axis=0, prepend=0) * np.array(lossy)[:, None, None]

    @cached_property
    def response(self) -> Response:
        host = self._layers[-1]
        assert host is not None
        forms = np.array([host.share * np.exp(host.inner[2] - host.inner[3]), self.absorption.sum(axis=0)])
        return Response(forms.swapaxes(1, 2) @ [[0.5, -0.5], [0.5, 0.5]], self.host, self.radii[-1])

    def absorbed(self, exciting: Complexes) -> Form:
        """By each layer, in W, for (modes, 2, sources)."""
        degrees = degrees_and_orders(math.isqrt(len(exciting)))[0]
        shares = self.absorption[..., degrees - 1].T.reshape(2 * len(degrees), -1, 1)
        by_parity = (FROM_PARITY.T @ exciting).reshape(len(shares), 1, -1)
        unit = (2 * self.host.impedance * self.host.wavenumber**2).real
        return product(by_parity, shares / unit * by_parity)

    def fields(self, exciting: Complexes, offsets: Reals) -> Complexes:
        """(points, 3, 2) within the sphere: E, and H times the vacuum impedance."""
        fields, order = np.zeros((len(offsets), 3, 2), complex), math.isqrt(len(exciting))
        numbers = np.searchsorted(self.radii[:-1], np.linalg.norm(offsets, axis=1))
        for number, medium in enumerate(self.media):
            if medium is not None:

                def radial(radii: Reals, number: int = number, medium: Medium = medium) -> Complexes:
                    pair = self._inside(number, self._faces[number], radii) / _continuous(medium)[..., None]
                    return pair.swapaxes(0, 1)[..., :order] / (medium.wavenumber * radii[:, None])

                fields[numbers == number] = wave_fields(exciting, offsets[numbers == number], radial, medium)
        return fields
