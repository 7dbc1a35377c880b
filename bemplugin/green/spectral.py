"""A stack's kernels as sums of plane waves.

A wave leaves the source with vertical wavenumber κ′ and reaches the observer with κ. With σ = f·ŝ and
π = f·(κq̂ - qẑ), and the stack's response T, the four blocks are

    E from K: ik₀μ′ Ts σσ′ + i Tp ππ′/(k₀ε)        H from K: i Tp σπ′ - i(μ′/μ) Ts πσ′
    H from N: ik₀ε′ Tp σσ′ + i Ts ππ′/(k₀μ)        E from N: -i Ts σπ′ + i(ε′/ε) Tp πσ′

under the integral (i/8π²) ∫ d²q/kz′. On a surface, q f·q̂ + κ f_z = i∇·f moves derivatives onto the currents.
The angle of q then integrates to B₀ = J₀(qρ), B₁ = J₁/ρ and B₂ = J₂/ρ². The order of the kernels is the one
that `kernels/layers.py` reads.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.physics.medium import Medium


class Passage(NamedTuple):
    """Of the waves of each q, from source to observer. The weights are (2, q): of K, then of N."""

    q: Reals
    kappa: Complexes
    kappa_s: Complexes  # κ′
    k2: complex  # k²
    k2_s: complex
    a: Complexes  # of σσ′
    b: Complexes  # of ππ′
    u: Complexes  # of σπ′
    w: Complexes  # of πσ′


def passage_between(
    observer: Medium, source: Medium, q: Reals, kappas: tuple[Complexes, Complexes], response: Complexes
) -> Passage:
    k0, signs = observer.vacuum_wavenumber, np.array([[1], [-1]])
    here, there = (np.array([[medium.mu], [medium.epsilon]]) for medium in (observer, source))
    like = 1j * k0 * there * response, 1j * response[::-1] / (k0 * here[::-1])
    mixed = 1j * signs * response[::-1], -1j * signs * there / here * response
    return Passage(q, *kappas, observer.wavenumber**2, source.wavenumber**2, *like, *mixed)


class KernelPair(NamedTuple):
    """For the sources K and N, as functions of q."""

    by_order: dict[int, Array]  # the factor of each Bessel function
    vertical_source: bool = False  # whether they act on f′_z


def _between_currents(passage: Passage) -> list[KernelPair]:
    q, kappa, kappa_s, k2, k2_s, a, b, u, w = passage
    return [
        KernelPair({0: a}),
        KernelPair({0: 1j * (b * kappa_s * k2 - a * kappa) / q**2}),
        KernelPair({0: (b * k2 * k2_s - a * kappa * kappa_s) / q**2}, True),
        KernelPair({0: (b * kappa * kappa_s - a) / q**2}),
        KernelPair({0: 1j * (a * kappa_s - b * kappa * k2_s) / q**2}, True),
        KernelPair({1: u * kappa_s / q}),
        KernelPair({1: -1j * u * k2_s / q}, True),
        KernelPair({1: -1j * w * k2 / q}),
        KernelPair({1: -w * kappa / q}),
    ]


def _of_currents(passage: Passage) -> list[KernelPair]:
    q, kappa, kappa_s, _, k2_s, a, b, u, w = passage
    return [
        KernelPair({0: a}),
        KernelPair({1: (b * kappa * kappa_s - a) / q}),
        KernelPair({1: 1j * (a * kappa_s - b * kappa * k2_s) / q}, True),
        KernelPair({0: 1j * b * kappa_s}),
        KernelPair({0: b * k2_s + 0 * q}, True),
        KernelPair({1: u * kappa_s / q}),
        KernelPair({1: -1j * u * k2_s / q}, True),
        KernelPair({1: w * kappa / q}),
        KernelPair({2: -w * kappa}),
        KernelPair({1: -1j * w * q}),
    ]


def _of_dipoles(passage: Passage) -> list[KernelPair]:
    """With no derivative moved. ρ·f′ takes the place of the divergence."""
    q, kappa, kappa_s, _, _, a, b, u, w = passage
    return [
        KernelPair({0: a, 1: (b * kappa * kappa_s - a) / q}),
        KernelPair({2: a - b * kappa * kappa_s}),
        KernelPair({1: -1j * b * kappa * q}, True),
        KernelPair({1: -1j * b * kappa_s * q}),
        KernelPair({0: b * q**2}, True),
        KernelPair({2: -u * kappa_s}),
        KernelPair({1: -1j * u * q}, True),
        KernelPair({1: (w * kappa - u * kappa_s) / q}),
        KernelPair({2: -w * kappa}),
        KernelPair({1: -1j * w * q}),
    ]


class Kind(NamedTuple):
    spectra: Callable[[Passage], list[KernelPair]]
    singularity: int  # the kernels grow as 1/R to this power
    arms: tuple[int, ...]  # how many factors of the vector ρ go with each pair


BETWEEN_CURRENTS = Kind(_between_currents, 1, (0, 0, 0, 0, 0, 1, 1, 1, 1))
OF_CURRENTS = Kind(_of_currents, 2, (0, 1, 1, 0, 0, 1, 1, 0, 2, 1))
OF_DIPOLES = Kind(_of_dipoles, 3, (0, 2, 1, 1, 0, 2, 1, 0, 2, 1))
ALONG_AXES, BETWEEN_CHARGES = [0, 0, 2], 3
"""Which pairs of BETWEEN_CURRENTS go with f_x f′_x, f_y f′_y and f_z f′_z, and which with (∇·f)(∇′·f′)."""
