"""The natural scales on which small values, differences and errors are judged."""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import Domain
from bemplugin.observables.lorentz import Actions
from bemplugin.solver.currents import Currents
from bemplugin.units import IMPEDANCE_0

_LEAST_TWIST = 1e-3  # of the stress, times the radius
# Sharp edges leave about 1e-4 of that in the torque, in proportion to the contrast. The torque itself goes as
# the contrast squared, and sinks into that error below a contrast of about a percent.
_SINKING_CONTRAST, _MOST_TWIST = 0.02, 0.3


class Scales(NamedTuple):
    """For each source, the size that a power or force would have if nothing in it cancelled."""

    power: Reals
    force: Reals
    stress: Reals  # the force below which the mesh's own unevenness decides a torque


def _size_parameter(domain: Domain, index: int) -> float:
    """kR, or 1 if that is larger."""
    return min(1.0, abs(domain.host.wavenumber) * domain.interfaces[index].shape.ball[1])


def _visibility(domain: Domain, index: int) -> float:
    """Below 1 for a faint body, whose loads shrink with its contrast. With no contrast at all, 1."""
    return min(1.0, 10 * domain.contrast(index)) or 1.0


def least_power(currents: Currents, index: int) -> Reals:
    """The power that counts as none: a small part of what a body of this size could scatter."""
    sampling = currents.domain.sampling(index)
    sizes = np.linalg.norm(currents.densities(index, sampling)[0], axis=1)
    passing = 0.5 * (sizes[:, 0] * sizes[:, 1]).T @ (1 / np.linalg.norm(sampling.normal_areas, axis=1))
    weakness = _size_parameter(currents.domain, index) ** 2 * _visibility(currents.domain, index)
    return 1e-4 * weakness**2 * passing / IMPEDANCE_0


def natural_scales(domain: Domain, index: int, actions: Actions, power: Reals) -> Scales:
    """`power` is the scale of the powers."""
    medium, size = domain.outside(index), _size_parameter(domain, index)
    forces = [
        0.1 * np.linalg.norm([part.force for part in actions], axis=2).max(axis=0),
        0.05 * power * medium.wavenumber.real / medium.omega,
        1e-3 * actions.others.gross_force,
    ]
    twist, contrast = _LEAST_TWIST / max(0.1, size), domain.contrast(index)
    if 0 < contrast < _SINKING_CONTRAST and domain.interfaces[index].space.sharpness.any:
        twist = min(_MOST_TWIST, twist * (_SINKING_CONTRAST / contrast) ** 2)
    return Scales(power, np.max(forces, axis=0), twist * actions.stress)
