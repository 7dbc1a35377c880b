"""The incident field's force on a body far below the wavelength.

There the force densities cancel to a part in (kR)⁴, which is past rounding. Integrating by parts does most
of that exactly: F_i = (1/2ω) Im ∫ (K*·∂_i E + N*·∂_i H) dS.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.observables.form import pairs_of
from bemplugin.physics.sources import Source
from bemplugin.solver.currents import Currents
from bemplugin.units import IMPEDANCE_0

_SHORT = np.array([2 / 3, -1 / 12])  # central differences of order 4 and 8
_LONG = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280])
_SHORT_STEP, _LONG_STEP = 0.05, 0.4  # of the body's radius, and of 1/k
_ROUNDING = 1e-15


class Push(NamedTuple):
    """Of one wave on the currents of each source that it is paired with. The loads are the real parts."""

    work: Complexes
    force: Complexes  # (sources, 3), along the surface's own axes
    rounding: float  # of the force on the currents of its own source


def _slopes(tested: Callable[[Reals], Complexes], weights: Reals, step: float) -> Complexes:
    shifts = step * np.arange(1, len(weights) + 1)[:, None, None] * np.eye(3)
    ahead, behind = (tested(sign * shifts.reshape(-1, 3)) for sign in (1, -1))
    return weights @ (ahead - behind).reshape(*ahead.shape[:-1], -1, 3) / step


def push_of(currents: Currents, index: int, column: int, wave: Source) -> Push:
    """Of one part of one source."""
    interface, medium = currents.domain.interfaces[index], currents.domain.outside(index)
    sampling, pose, k = currents.incident[index][0], interface.pose, medium.wavenumber.real
    partners = pairs_of(currents).partners(column)
    c, own = (
        np.moveaxis(currents.of(index)[..., partners], 2, 0).conj() / (2 * IMPEDANCE_0),
        partners.index(column),
    )

    def tested(shifts: Reals) -> Complexes:
        E, H = wave.fields(pose.points(sampling.points + shifts[:, None]), medium)
        fields = np.stack([E, IMPEDANCE_0 * H], axis=2).reshape(len(shifts), -1, 3, 2).transpose(1, 2, 3, 0)
        return sampling.project(currents.domain.basis(index), pose.inverse.pairs(fields), medium)

    v = tested(np.zeros((1, 3)))[..., 0]
    power, gross = (c * v).sum(axis=(1, 2)), abs(c[own] * v).sum()
    if (wavevector := wave.wavevector(medium)) is not None:
        return Push(power, np.outer(power, wavevector @ pose.orientation) / medium.omega, 0.0)
    step = _SHORT_STEP * interface.ball[1]
    slopes = np.tensordot(c, _slopes(tested, _SHORT, step), 2)
    # A long step has far less rounding, but only a field made of travelling waves is sure to allow one.
    with suppress(InputError):
        wide = np.tensordot(c, _slopes(tested, _LONG, _LONG_STEP / k), 2)
        if abs(wide - slopes)[own].max() < 1e-5 * k * gross:
            slopes, step = wide, _LONG_STEP / k
    return Push(power, -1j * slopes / medium.omega, _ROUNDING * gross / (step * medium.omega))
