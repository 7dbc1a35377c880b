"""How one body answers regular waves: p = T a, about a centre in its own frame."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.limits import MAX_SPHERE_ORDER
from bemplugin.multipole.kernels.special import riccati_functions
from bemplugin.multipole.waves import FROM_PARITY, degrees_and_orders
from bemplugin.physics.medium import Medium

_LARGEST_LOGARITHM = 320.0  # of h_l(kR), so that its square and the translations stay below overflow
_ROUNDING = 1e-13  # of a T-matrix's largest entry


def surface_weights(size: float, order: int) -> Reals:
    """1/|h_l(kR)| from l = 1, as far as that can be worked with."""
    logarithms = riccati_functions(np.array([size + 0j]), min(order, MAX_SPHERE_ORDER))[3, 0].real
    return size * np.exp(-logarithms[logarithms - math.log(size) < _LARGEST_LOGARITHM])


def _between_helicities(matrix: Complexes) -> Complexes:
    blocks = matrix.reshape(len(matrix) // 2, 2, -1, 2)
    return np.einsum("hp,ipjq,gq->ihjg", FROM_PARITY, blocks, FROM_PARITY, optimize=True).reshape(
        matrix.shape
    )


def least_radius(tmatrix: Complexes, host: Medium) -> float:
    """That of the sphere whose T-matrix falls off as this one does. A long body reaches further."""
    degrees = degrees_and_orders(math.isqrt(len(tmatrix) // 2))[0].repeat(2)
    sizes = np.array(
        [np.linalg.norm(tmatrix[np.ix_(*[degrees == n] * 2)], 2) for n in range(1, degrees[-1] + 1)]
    )
    last = np.flatnonzero(sizes > _ROUNDING * sizes.max())[-3:]
    if len(last) < 2:  # a conductor's electric dipole has 2x³/3
        return float(np.cbrt(1.5 * sizes.max()) / host.wavenumber.real)
    x = np.geomspace(1e-4, last[0] + 1, 4000)
    *_, psi, xi = riccati_functions(x + 0j, len(sizes)).real
    return float(x[np.var(np.log(sizes[last]) - (psi - xi)[:, last], axis=1).argmin()] / host.wavenumber.real)


@dataclass(frozen=True, eq=False)
class Response:
    """`forms` are T, and the form a†Aa that is the absorbed power in units of 1/(2Zk²).

    Each is a matrix between helicity waves, or for a sphere (degrees, 2): to the same helicity and the other.
    """

    forms: Complexes
    host: Medium
    radius: float  # of the sphere about the centre that holds the body
    error: float = 0.0  # relative, of the loads that T gives

    @classmethod
    def of_matrix(
        cls, tmatrix: Complexes, host: Medium, radius: float, absorption: Complexes | None = None
    ) -> "Response":
        """From a T-matrix in the order of `physics.multipoles.modes`.

        A small body's extinction is a small part of T. Given the form of its `absorption`, that part is
        made up of the absorbed and the radiated power, in which nothing cancels.
        """
        T = _between_helicities(tmatrix)
        lost = -(T + T.conj().T) / 2 - T.conj().T @ T
        absorbed = lost if absorption is None else _between_helicities(absorption)
        return cls(np.array([T + (lost - absorbed), absorbed]), host, radius)

    @property
    def spherical(self) -> bool:
        return self.forms.shape[2] == 2

    @cached_property
    def weights(self) -> Reals:
        held = self.forms.shape[1] if self.spherical else math.isqrt(self.forms.shape[1] // 2)
        return surface_weights(self.host.wavenumber.real * self.radius, held)

    @cached_property
    def strengths(self) -> Reals:
        """How much each degree scatters of light from all sides."""
        order, squares = len(self.weights), (abs(self.forms[0]) ** 2).sum(axis=1)
        each = 2 * np.arange(1, order + 1) + 1
        if self.spherical:
            return each * np.sqrt(squares[:order])
        degrees = degrees_and_orders(order)[0].repeat(2)
        return np.sqrt(each * np.bincount(degrees - 1, squares[: len(degrees)]) / 2)

    def inverted(self) -> "Response":
        """Of the body's image through the centre, where A_lmh becomes -(-1)^l A_lm,-h."""
        forms = self.forms
        if not self.spherical:
            signs = (-1.0) ** degrees_and_orders(math.isqrt(forms.shape[1] // 2))[0].repeat(2)
            other = np.arange(len(signs)) ^ 1
            forms = forms[:, other][:, :, other] * np.outer(signs, signs)
        return replace(self, forms=forms)
