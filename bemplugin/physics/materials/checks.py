"""What a user should be told about a material. No message names one frequency of many, so none repeats."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.physics.materials.material import Material, wavelength_text
from bemplugin.physics.medium import Medium

NEGLIGIBLE_LOSS = 2e-4
"""The largest k/n of a host: the intensity then falls by 0.25% over a wavelength."""


def _loss(epsilon: Complexes | complex, mu: Complexes | complex) -> Reals:
    """k/n, and infinite where no wave travels."""
    both = np.array([epsilon, mu])
    return np.divide(abs(both.imag), both.real, out=np.full(both.shape, np.inf), where=both.real > 0).mean(
        axis=0
    )


def nearly_transparent(epsilon: Complexes | complex, mu: Complexes | complex) -> Array:
    return _loss(epsilon, mu) <= NEGLIGIBLE_LOSS


def without_negligible_loss(medium: Medium) -> Medium:
    if not nearly_transparent(medium.epsilon, medium.mu):
        return medium
    return Medium(medium.omega, medium.epsilon.real, medium.mu.real)


def host_medium(material: Material, omega: float) -> tuple[Medium, list[str]]:
    """The host without its negligible loss, and a note if it had any."""
    notes = host_notes(material, np.array([omega], dtype=float))
    return without_negligible_loss(material.medium(omega)), notes


def host_notes(material: Material, omegas: Reals) -> list[str]:
    """Refuses a host that is not transparent at every frequency."""
    epsilon, mu = material.constants(omegas)
    label = material.label
    if (opaque := (epsilon.real <= 0) | (mu.real <= 0)).any():
        where = wavelength_text(omegas[opaque][0])
        raise InputError(f"the host medium must be lossless with positive ε and μ; {label} is not at {where}")
    loss = _loss(epsilon, mu)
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


def layer_notes(material: Material, omegas: Reals, cleared: bool) -> list[str]:
    """Refuses gain, with which a stack may lase. `cleared` says that a negligible loss is left out."""
    if gain := sign_warnings(material, omegas):
        raise InputError(f"a layer cannot have gain: {gain[0]}")
    loss = _loss(*material.constants(omegas))
    note = f"The loss of the {material.label} layer is left out where k/n ≤ {NEGLIGIBLE_LOSS:g}."
    return [note] if cleared and ((loss > 0) & (loss <= NEGLIGIBLE_LOSS)).any() else []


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
