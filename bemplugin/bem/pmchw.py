"""The PMCHW equation, M c = -v. Each region adds, between the interfaces that bound it,

    ±[[ik₀μ L, -C], [-C, -ik₀ε L]]

which is M with its magnetic row negated, and so complex symmetric. A stack adds its echo to the host's.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes
from bemplugin.green.echo import Echo
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.operators import Pair, Precautions
from bemplugin.mesh.pose import Pose
from bemplugin.physics.medium import Medium
from bemplugin.space.loops import basis_of
from bemplugin.space.sampling import crossed_blocks, gram_blocks
from bemplugin.space.space import Space
from bemplugin.units import IMPEDANCE_0

ROW_SIGNS = np.array([[1.0], [-1.0]])
"""Turns the rows of M, or of v, into those of the symmetric system, and back."""


class Term(NamedTuple):
    """matrix ⊗ mixing, where `mixing` couples the electric and magnetic coefficients of a function."""

    matrix: Any  # dense, sparse, or the solver's view of one
    mixing: Complexes


def region_terms(green: Homogeneous, pair: Pair, care: Precautions, sign: int) -> list[Term]:
    L, C = green.operators(pair, care)
    ik0, epsilon, mu = 1j * green.medium.vacuum_wavenumber, green.medium.epsilon, green.medium.mu
    signs = sign * np.array(
        [1, 1 if pair.pose is None else pair.pose.handedness], complex
    )  # N is a pseudovector
    return [
        Term(L, np.diag([ik0 * mu, -ik0 * epsilon]) * signs),
        Term(C, np.array([[0, -1], [-1, 0]]) * signs),
    ]


def echo_terms(echo: Echo, pair: Pair, frame: Pose, care: Precautions) -> list[Term]:
    """A stack treats K and N differently, so each of the four blocks has a matrix of its own."""
    placed = frame if pair.pose is None else frame.after(pair.pose)
    signs = ROW_SIGNS * np.outer([1, frame.handedness], [1, placed.handedness]).astype(complex)
    places = np.eye(4)[[0, 3, 2, 1]].reshape(4, 2, 2)
    return [
        Term(matrix, place * signs)
        for matrix, place in zip(echo.matrices(pair, frame, care), places, strict=True)
    ]


def lining_terms(space: Space, outside: Medium, loop_star: bool) -> list[Term]:
    """A perfect conductor, as a sheet with E = 0 outside and an absorbing magnetic sheet just inside.

    The true field inside is zero, so the lining carries no current and changes nothing. But it damps
    the cavity's resonances, at which the electric-field equation alone is singular.
    """
    to_space = basis_of(space, loop_star).to_space
    crossed, plain = (
        sparse.csr_array(to_space.T @ space.matrix(part) @ to_space)
        for part in (crossed_blocks(space), gram_blocks(space))
    )
    # A small cavity has no resonance, and its lining must absorb less than the (kR)⁴ that it scatters.
    smallness = min(1.0, abs(outside.wavenumber) * space.shape.ball[1]) ** 4
    admittance = IMPEDANCE_0 / abs(outside.impedance) / smallness
    return [Term(crossed, np.array([[0, 0.5], [-0.5, 0]], complex)), Term(plain, np.diag([0j, admittance]))]
