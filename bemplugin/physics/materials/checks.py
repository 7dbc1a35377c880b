"""What a user should be told about a material. No message names one frequency of many, so none repeats."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.physics.materials.material import Material, wavelength_text
from bemplugin.physics.medium import Medium

NEGLIGIBLE_LOSS = 2e-4
"""The largest k/n of a host: the intensity then falls by 0.25% over a wavelength."""


def host_medium(material: Material, omega: float) -> tuple[Medium, list[str]]:
    """The host without its negligible loss, and a note if it had any."""
    notes = host_notes(material, np.array([omega], dtype=float))
    medium = material.medium(omega)
    return Medium(medium.omega, medium.epsilon.real, medium.mu.real), notes


def host_notes(material: Material, omegas: Reals) -> list[str]:
    """Refuses a host that is not transparent at every frequency."""
    epsilon, mu = material.constants(omegas)
    label = material.label
    if (opaque := (epsilon.real <= 0) | (mu.real <= 0)).any():
        where = wavelength_text(omegas[opaque][0])
        raise InputError(f"the host medium must be lossless with positive ε and μ; {label} is not at {where}")
    loss = (abs(epsilon.imag) / epsilon.real + abs(mu.imag) / mu.real) / 2
    if loss.max() > NEGLIGIBLE_LOSS:
        worst = material.medium(omegas[loss.argmax()])
        n, k = abs(worst.index.real), worst.index.imag
        raise InputError(
            f"the host medium must be lossless, but {label} is lossy: n = {n:.4g}, k = {k:.3g} at "
            f"{wavelength_text(worst.omega)}. Force and torque are not defined in a lossy host "
            f"(k/n above {NEGLIGIBLE_LOSS:g}); to neglect the loss, write {{index: {n:.4g}}}"
        )
    note = f"The loss of the host medium {label} is negligible (k/n ≤ {NEGLIGIBLE_LOSS:g}) and is left out."
    return [note] if loss.any() else []


def sign_warnings(material: Material, omegas: Reals | Sequence[float]) -> list[str]:
    constants = material.constants(np.asarray(omegas, dtype=float))
    return [
        f"{material.label} has a negative Im {symbol}, which is gain in the sign convention used here, "
        "exp(-iωt). For an absorbing material given for exp(+jωt), flip the sign of the imaginary part."
        for symbol, values in zip("εμ", constants, strict=True)
        if (values.imag < -1e-14 * abs(values)).any()
    ]


def range_warnings(material: Material, omegas: Reals | Sequence[float]) -> list[str]:
    outside = material.outside(np.asarray(omegas, dtype=float)).any()
    return [f"{material.label} is extrapolated beyond its range of {material.range_text}."] if outside else []
