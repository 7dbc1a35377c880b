"""Measured curves of n and k, or of ε and μ, joined into a material."""

from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.physics.materials.laws import UNITY, FromIndex, Interpolated, Law, Parts
from bemplugin.physics.materials.material import Material

IMAGINARY_PART = {"n": "k", "eps1": "eps2", "mu1": "mu2"}


@dataclass(frozen=True)
class Curve:
    law: Law
    wavelengths: tuple[float, float]


def tabulated(nodes: Reals, values: Reals, by_wavelength: bool) -> Curve:
    """From rows in any order; those at one node are averaged."""
    ascending, node_of_row = np.unique(nodes, return_inverse=True)
    means = np.bincount(node_of_row, values) / np.bincount(node_of_row)
    law = Interpolated(ascending, means, by_wavelength)
    return Curve(law, law.wavelengths)


def joined(curves: dict[str, Curve], label: str) -> Material:
    """From curves named as in IMAGINARY_PART. It holds where all of them do."""
    for real, imaginary in IMAGINARY_PART.items():
        if imaginary in curves and real not in curves:
            raise InputError(f"{label}: it gives {imaginary} but no {real}")
    laws: dict[str, Law] = {
        real: Parts(curves[real].law, curves[imaginary].law) if imaginary in curves else curves[real].law
        for real, imaginary in IMAGINARY_PART.items()
        if real in curves
    }
    if ("n" in laws) == ("eps1" in laws):
        raise InputError(f"{label}: it must give either the index n or the permittivity ε")
    shortest = max(curve.wavelengths[0] for curve in curves.values())
    longest = min(curve.wavelengths[1] for curve in curves.values())
    if shortest > longest:
        raise InputError(f"{label}: its {' and '.join(curves)} have no wavelength in common")
    mu = laws.get("mu1", UNITY)
    return Material(label, FromIndex(laws["n"], mu) if "n" in laws else laws["eps1"], mu, (shortest, longest))
