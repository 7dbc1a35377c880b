"""The T-matrix of a whole domain: regular spherical waves in, outgoing ones out."""

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.physics.multipoles import outgoing_coefficients, regular_waves
from bemplugin.solver.currents import drive_in_batches
from bemplugin.solver.system import System
from bemplugin.units import IMPEDANCE_0


def tmatrix(system: System, lmax: int, origin: Reals) -> Complexes:
    """A regular wave's projection v drives its column, and v†c reads off its row."""
    batches = [
        (batch.v_outside, batch.scattering) for batch in drive_in_batches(system, regular_waves(lmax, origin))
    ]
    v, c = (
        np.concatenate(part, axis=2).reshape(2 * system.domain.functions, -1)
        for part in zip(*batches, strict=True)
    )
    return outgoing_coefficients(v.conj().T @ c / IMPEDANCE_0, system.domain.host)
