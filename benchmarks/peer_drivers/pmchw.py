"""The PMCHW solve and scattering efficiency from a peer's own operators, with the vacuum impedance as 1."""

from collections.abc import Callable

import numpy as np
from measuring import Figures, timed
from scipy.linalg import lu_factor, lu_solve

Operators = Callable[[float], tuple[np.ndarray, np.ndarray]]
"""For a wavenumber: ik ∬ (f·f' - ∇·f ∇'·f'/k²) g and ∬ f·(∇g × f')."""


def scatter(operators: Operators, incident: Callable[[], np.ndarray], epsilon: float) -> Figures:
    """Only the peer's own work counts as assembly, and only LAPACK's as the solve."""
    seconds: dict[str, float] = {}
    index = epsilon**0.5
    with timed(seconds, "assembly"):
        (L_out, C_out), (L_in, C_in) = operators(1.0), operators(index)
    v, n = incident(), len(L_out)
    M = np.empty((2 * n, 2 * n), complex, order="F")
    M[:n, :n], M[n:, n:] = L_out + L_in / index, L_out + L_in * index
    M[n:, :n] = C_out + C_in
    M[:n, n:] = -M[n:, :n]
    with timed(seconds, "solve"):
        c = lu_solve(lu_factor(M, overwrite_a=True, check_finite=False), -v, check_finite=False)
    K, N = c[:n], c[n:]
    twice_p_sca = -(np.vdot(K, L_out @ K - C_out @ N) + np.vdot(N, C_out @ K + L_out @ N)).real
    figures = {"unknowns": 2 * n, "efficiency": twice_p_sca / np.pi}
    return figures | {"seconds": seconds, "total": sum(seconds.values())}
