"""The two operators of a homogeneous region between two surfaces, or within one:

L = ∬ (f·f' - (∇·f)(∇'·f')/k²) g        C = ∬ f·(∇g × f')        g = exp(ikR)/(4πR)
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.basis import Basis
from bemplugin.bem.kernels.disjoint import Integrals, add_disjoint_pairs
from bemplugin.bem.kernels.matrix import add_transpose
from bemplugin.bem.memo import per_surface
from bemplugin.bem.panels import MOST_SPLITS, colour_classes, gaps_to, panels_of, splits_for
from bemplugin.bem.touching import add_touching_pairs, touching_pairs
from bemplugin.mesh.quadrature import triangle_rule
from bemplugin.mesh.surface import Surface
from bemplugin.threads import in_parallel, slices, thread_count


class Operators(NamedTuple):
    L: Complexes
    C: Complexes


@cache
def _outer_rules() -> tuple[Reals, Integers]:
    """The 12-point rule after 0, 1, ... splits, end to end, and the range of each."""
    rules = [np.column_stack(triangle_rule(6, splits)) for splits in range(MOST_SPLITS + 1)]
    ends = np.cumsum([0, *map(len, rules)])
    return np.vstack(rules), np.column_stack([ends[:-1], ends[1:]])


@per_surface
def _own_gaps(surface: Surface) -> Reals:
    return gaps_to(surface, surface)


def integrals(test: Surface, trial: Surface, k: complex, k_size: float, apart: bool) -> Integrals:
    """In the RWG basis, with the scalar potential `apart` or folded into L. `k_size` picks the rules."""
    same = test is trial
    shape = len(test.edges.ends), len(trial.edges.ends)
    scalar_shape = (len(test), len(trial)) if apart else (0, 0)
    out = Integrals(np.zeros(shape, complex), np.zeros(shape, complex), np.zeros(scalar_shape, complex))
    if same:
        in_parallel(lambda prepare: prepare(test), [touching_pairs, _own_gaps])
    rules, ranges = _outer_rules()
    ranges = ranges[splits_for(test, _own_gaps(test) if same else gaps_to(test, trial))]
    test_panels, trial_panels = panels_of(test), panels_of(trial)

    def add_rows(chosen: Integers) -> None:
        scratch = np.empty((4, len(trial)), np.int64)
        add_disjoint_pairs(test_panels, chosen, trial_panels, same, k, k_size, rules, ranges, scratch, out)

    for colour in colour_classes(test):
        in_parallel(add_rows, [colour[part] for part in reversed(slices(len(colour)))])
    if same:
        add_touching_pairs(test, k, k_size, out)
        count = thread_count()
        in_parallel(
            lambda task: add_transpose(*task, count), [(part, n) for part in out for n in range(count)]
        )
    return out


def _between(left: sparse.csr_array, matrix: Complexes, right: sparse.csr_array) -> Complexes:
    """leftᵀ · matrix · right, a band of rows at a time."""
    out = np.empty((left.shape[1], right.shape[1]), complex)
    left, right = left.T.tocsr(), right.T.tocsr()

    def fill(start: int) -> None:
        band = (left[start : start + 64] @ matrix.view(float)).view(complex)
        out[start : start + 64] = (right @ np.ascontiguousarray(band.T).view(float)).view(complex).T

    in_parallel(fill, range(0, len(out), 64))
    return out


def _static_error(test: Surface, trial: Surface, bases: tuple[Basis, Basis], k_size: float) -> Reals:
    """What quadrature leaves of the static C between loops.

    In theory it is half the sum of two linking numbers: zero unless both loops go round a handle.
    """
    static = integrals(test, trial, 0j, k_size, apart=True).curl
    error = _between(bases[0].to_rwg[:, : bases[0].loops], static, bases[1].to_rwg[:, : bases[1].loops]).real
    handles = error[bases[0].vertex_loops :, bases[1].vertex_loops :]
    handles -= np.rint(2 * handles) / 2
    return error


def operators(test: Surface, trial: Surface, bases: tuple[Basis, Basis], k: complex) -> Operators:
    left, right = bases
    if not left.loops:
        return Operators(*integrals(test, trial, k, abs(k), apart=False)[:2])
    quasi_static = abs(k) * min(test.ball[1], trial.ball[1]) < 1
    error = _static_error(test, trial, bases, abs(k)) if quasi_static else 0.0
    vector, curl, scalar = integrals(test, trial, k, abs(k), apart=True)
    curl = _between(left.to_rwg, curl, right.to_rwg)
    curl[: left.loops, : right.loops] -= error
    vector = _between(left.to_rwg, vector, right.to_rwg)
    scalar *= -1 / k**2
    stars = left.outflow[:, left.loops :], right.outflow[:, right.loops :]
    vector[left.loops :, right.loops :] += _between(stars[0], scalar, stars[1])
    return Operators(vector, curl)
