"""Where a solution's error lies, from how fast the weight of its highest degrees falls off."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.space.space import Space


class Surplus(NamedTuple):
    """(panels, sources): the energy in the functions of each panel's highest degree, and of the one below.

    The loads are quadratic in the error of the currents, so they converge as this energy does.
    """

    last: Reals
    before: Reals  # zero on a panel of degree 2, since RWG functions hold the solution and not a correction

    @property
    def decay(self) -> Reals:
        """From one degree to the next; zero where that is not known."""
        return np.where(self.before > 0, self.last / (self.before + 1e-300), 0.0)


def surplus(space: Space, energies: Reals) -> Surplus:
    """`energies` is (functions, sources): |c|² times the size of the matrix's diagonal."""
    numbers, (top, middle, bottom) = space.numbering.numbers, space.numbering.sizes
    # Loops and stars stand for the RWG functions, which play no part here. A wall may have more, or fewer.
    energies = energies[np.maximum(np.arange(-top, 0), -len(energies))]
    shared = energies / np.bincount(numbers[numbers >= 0])[:, None]
    last, before = (
        (shared[numbers] * ((numbers >= low) & (numbers < high))[..., None]).sum(axis=1)
        for low, high in ((middle, top), (bottom, middle))
    )
    return Surplus(last, before * (space.degrees > 2)[:, None])
