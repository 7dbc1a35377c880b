"""How finely to integrate. Quadrature follows the degree, and so the accuracy that was asked for."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import gammaln

from bemplugin.arrays import Integers, Reals
from bemplugin.green.kernels.helmholtz import Kernel
from bemplugin.green.kernels.lanes import WIDTH
from bemplugin.green.kernels.panel import Panels
from bemplugin.green.kernels.polar import MOST_NODES
from bemplugin.mesh.quadrature import gauss
from bemplugin.mesh.triangle import CENTRE, NODES

_RWG_EFFORT = 7.4  # leaves about five digits
_EFFORT_PER_DEGREE = 1.0
_DECAY_MARGIN = 5.6  # a tail that is cut off is all of one sign, and no bound was generous about it
_MOST_OUTER_NODES = 16
_THIN = 1.0  # the Jacobian over the squared radius, which is 2.6 for an equilateral panel
_HAIR = 0.03  # a curved panel so thin cost a metal cap 8e-4 of its absorption under the usual rule
_NEWTON_STEPS = 100


def kernel_for(k: complex, k_size: float, degree: int, extra_effort: float, offset: complex = 0j) -> Kernel:
    effort = _RWG_EFFORT + _EFFORT_PER_DEGREE * (degree - 1) + extra_effort
    reach = (effort + _DECAY_MARGIN) / k.imag if k.imag > 0 else np.inf
    return Kernel(complex(k), float(k_size), effort, math.exp(effort), reach, complex(offset), 1 + 0j)


def wave_gains(panels: Panels, kernel: Kernel) -> Reals:
    """(panels, rules): one over the first term of exp(ikR), or of the bend, that a rule misses."""
    radii = panels.balls[:, 3]
    bends = np.linalg.norm(panels.polynomials[:, 3:6], axis=2).max(axis=1) / radii
    missed = np.maximum(2 * np.arange(1, len(panels.starts)) + 2 - panels.degrees[:, None], 1)
    phases = np.maximum(kernel.k_size * radii, 0.5 * bends) + 1e-30
    gains = np.exp(np.clip(gammaln(missed + 1) - missed * np.log(phases / 2)[:, None], 0.0, 100.0))
    if kernel.table is not None:  # a stack's shortest waves are faint, and never worth polar integration
        gains[:, -1] = np.inf
    elif kernel.k.imag < 0.02 * kernel.k_size:  # no quadrature helps functions that cannot follow the wave
        gains[phases > 2 * panels.degrees + 1, -1] = np.inf
    return gains


@cache
def gauss_table() -> Reals:
    """[n, i]: node i of the n-point rule on [0, 1], and its weight."""
    table = np.zeros((MOST_NODES + 1, MOST_NODES, 2))
    for count in range(1, MOST_NODES + 1):
        table[count, :count] = gauss(count)
    return table


@cache
def _log_rule(count: int) -> tuple[Reals, Reals]:
    """Gauss's rule on [0, 1] for ln s, s ln s and the first 2·count - 2 powers, by Newton's method."""
    slopes = legendre.legder(np.eye(2 * count - 2)) * 2

    def functions(s: Reals) -> tuple[Reals, Reals]:
        values = np.vstack([legendre.legvander(2 * s - 1, 2 * count - 3).T, np.log(s), s * np.log(s)])
        return values, np.vstack([legendre.legval(2 * s - 1, slopes), 1 / s, np.log(s) + 1])

    roots, weights = gauss(count).T
    nodes, weights = roots ** (1 + 1 / count), weights * (1 + 1 / count) * roots ** (1 / count)
    exact = np.append(np.eye(2 * count - 2)[0], [-1, -0.25])
    for _ in range(_NEWTON_STEPS):
        values, derivatives = functions(nodes)
        if abs(exact - values @ weights).max() < 1e-14:
            break
        jacobian = np.hstack([derivatives * weights * nodes, values * weights])
        step = np.linalg.solve(jacobian, exact - values @ weights)
        step /= max(1.0, 5 * abs(step).max())  # short steps keep the nodes in order
        nodes, weights = nodes * np.exp(step[:count]), weights * np.exp(step[count:])
    return nodes, weights


@cache
def _outer_rule(count: int) -> Reals:
    """Rows of u, v and weight, for the logarithms that a potential has along the panel's sides.

    Each corner's third of the triangle takes a product rule. The rows are padded to fill the lanes.
    """
    nodes, weights = _log_rule(count)
    i, j = np.indices((count, count)).reshape(2, -1)
    by_block = np.lexsort((j, i, j // 3, i // 3))  # points in one batch then need like rules
    s, t, weight = nodes[i[by_block], None], nodes[j[by_block], None], (weights[i] * weights[j])[by_block]
    rows = []
    for corner, ahead, behind in NODES[[[0, 3, 5], [1, 4, 3], [2, 5, 4]]]:
        points = (1 - s) * (1 - t) * corner + s * (1 - t) * ahead + (1 - s) * t * behind + s * t * CENTRE
        rows.append(np.column_stack([points, weight * (3 - s - t)[:, 0] / 12]))
    rule = np.vstack(rows)
    return np.vstack([rule, np.tile(rule[-1] * [1, 1, 0], (-len(rule) % WIDTH, 1))])


def outer_rules(panels: Panels, kernel: Kernel, gaps: Reals) -> tuple[Reals, Integers]:
    """The rules end to end, and each panel's range of them. `gaps` are to the panels that face it."""
    radii = panels.balls[:, 3]
    phases = np.minimum(
        abs(kernel.k.real) * radii,
        np.sqrt(kernel.k_size * radii) if kernel.k.imag > 0.3 * kernel.k_size else np.inf,
    )
    areas = np.linalg.norm(np.cross(panels.polynomials[:, 1], panels.polynomials[:, 2]), axis=1)
    thin = areas < _THIN * radii**2  # its neighbours' potentials then change quickly near its ends
    counts = panels.degrees + 1 + (thin | (panels.degrees < 3)) + (0.3 * phases).astype(int)
    counts += 2 * ((areas < _HAIR * radii**2) & (panels.orders > 1))
    across_gaps = np.minimum(3 + 1.5 * radii / (gaps + 1e-300), _MOST_OUTER_NODES).astype(int)
    used, which = np.unique(
        np.minimum(np.maximum(counts, across_gaps), _MOST_OUTER_NODES), return_inverse=True
    )
    rules = [_outer_rule(count) for count in used.tolist()]
    ends = np.cumsum([0, *map(len, rules)])
    return np.vstack(rules), np.column_stack([ends[:-1], ends[1:]])[which]
