"""The T-matrix of a whole domain: regular spherical waves in, outgoing ones out."""

from collections.abc import Iterable

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import lossless_twins, region_blocks
from bemplugin.physics.multipoles import outgoing_coefficients, regular_waves
from bemplugin.solver.currents import Currents, drive_in_batches
from bemplugin.solver.system import System
from bemplugin.units import IMPEDANCE_0


def _columns(parts: Iterable[Complexes]) -> Complexes:
    whole = np.concatenate(list(parts), axis=2)
    return whole.reshape(-1, whole.shape[2])


def _absorbing(currents: Currents) -> Complexes:
    """M_int c of the lossy regions, less what their lossless twins show to be the mesh's error."""
    domain, tested = currents.domain, np.zeros_like(currents.c)
    for region in range(len(domain.interfaces)):
        if region in domain.regions and not (medium := domain.medium(region)).lossless:
            blocks = region_blocks(domain, region)
            tested += currents.system.times(blocks, currents.c)
            # With gain the wavenumber is the other root.
            tested -= np.sign(medium.index.real * medium.mu.real) * currents.system.times(
                lossless_twins(blocks), currents.c
            )
    return tested


def tmatrix(system: System, lmax: int, origin: Reals) -> Complexes:
    """A regular wave's projection v drives its column, and v†c reads off its row."""
    batches = [
        (batch.v_outside, batch.scattering) for batch in drive_in_batches(system, regular_waves(lmax, origin))
    ]
    return _overlaps(system, *zip(*batches, strict=True))


def _overlaps(system: System, left: Iterable[Complexes], right: Iterable[Complexes]) -> Complexes:
    return outgoing_coefficients(_columns(left).conj().T @ _columns(right) / IMPEDANCE_0, system.domain.host)


def tmatrix_and_absorption(system: System, lmax: int, origin: Reals) -> tuple[Complexes, Complexes]:
    """With the Hermitian form of the regular waves' coefficients that is 2Zk² times -½ Re c†M_int c."""
    batches = drive_in_batches(system, regular_waves(lmax, origin))
    v, scattering, c, absorbing = zip(
        *((each.v_outside, each.scattering, each.c, _absorbing(each)) for each in batches), strict=True
    )
    form = _overlaps(system, c, absorbing)
    return _overlaps(system, v, scattering), (form + form.conj().T) / 2
