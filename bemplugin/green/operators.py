"""The two operators of a homogeneous region between two spaces, or within one:

L = ∬ (f·f' - (∇·f)(∇'·f')/k²) g        C = ∬ f·(∇g × f')        g = exp(ikR)/(4πR)
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.kernels.helmholtz import Kernel
from bemplugin.green.kernels.lanes import WIDTH, scratch
from bemplugin.green.kernels.matrix import add_transpose
from bemplugin.green.kernels.medium import Integrals
from bemplugin.green.kernels.pairs import Scratch, add_pairs
from bemplugin.green.kernels.panel import Panels
from bemplugin.green.panels import colour_classes, gaps_between, panels_of
from bemplugin.green.rules import gauss_table, kernel_for, outer_rules, wave_gains
from bemplugin.memo import per_owner
from bemplugin.mesh.pose import Pose
from bemplugin.space.joint import Wall
from bemplugin.space.loops import basis_of
from bemplugin.space.sampling import gram_blocks, mean_currents
from bemplugin.space.space import Space
from bemplugin.threads import in_parallel, slices, thread_count


class Precautions(NamedTuple):
    """What a whole scene asks of all its operators."""

    loop_star: bool = False
    low_frequency: bool = False  # so that the static part of C must be exact between loops
    extra_effort: float = 0.0  # of quadrature, where the loads are a small part of what is integrated


class Operators(NamedTuple):
    L: Complexes
    C: Complexes


class Pair(NamedTuple):
    test: Space
    trial: Space
    pose: Pose | None = None  # of `trial` as `test` sees it; None within one surface

    @property
    def extent(self) -> float:
        """No two of their points are farther apart."""
        (centre, radius), (other, other_radius) = self.test.shape.ball, self.trial.shape.ball
        offset = 0.0 if self.pose is None else np.linalg.norm(self.pose.points(other) - centre)
        return float(radius + other_radius + offset)


@per_owner
def _own_gaps(space: Space) -> Reals:
    return gaps_between(panels_of(space), panels_of(space))


def integrate(
    pair: Pair, panels: tuple[Panels, Panels], gaps: Reals, kernel: Kernel, out: Integrals | Complexes
) -> None:
    """Add to `out` for every two panels. Within one surface that is half, to be joined by its transpose."""
    (test, trial), same = panels, pair.pose is None
    if not same:  # each close pair is then integrated once, and not averaged with its transpose
        kernel = kernel._replace(effort=kernel.effort + 2)
    waves = wave_gains(test, kernel), wave_gains(trial, kernel)
    rules, ranges = outer_rules(test, kernel, gaps)
    points = max(np.diff(test.starts).max(), np.diff(trial.starts).max(), np.diff(ranges).max() // WIDTH)
    functions, gauss = max(len(test.functions), len(trial.functions)), gauss_table()
    registers = (
        (3 * functions, 10 * functions, 9, 4)
        if kernel.table is None
        else (3 * functions, 24 * functions, 9, 40)
    )

    def add_rows(chosen: Integers) -> None:
        room = Scratch(np.empty((3, len(trial.balls)), np.int64), *(scratch(n * points) for n in registers))
        add_pairs(test, chosen, trial, same, waves, kernel, rules, ranges, gauss, room, out)

    fewest = max(1, 16 // max(pair.test.degree, pair.trial.degree) ** 2)
    for colour in colour_classes(pair.test.surface):
        in_parallel(add_rows, [colour[part] for part in reversed(slices(len(colour), fewest))])


def add_transposes(matrices: Iterable[Complexes]) -> None:
    count = thread_count()
    in_parallel(
        lambda task: add_transpose(*task, count), [(part, n) for part in matrices for n in range(count)]
    )


def integrals(pair: Pair, k: complex, k_size: float, care: Precautions, offset: complex = 0j) -> Integrals:
    """Between the spaces' own functions, with the scalar potential apart for loops and stars, or else in L.

    `k_size` picks the rules, and `offset` is taken off g.
    """
    same, shape = pair.pose is None, (pair.test.size, pair.trial.size)
    out = Integrals(
        *(np.zeros(each, complex) for each in (shape, shape, shape if care.loop_star else (0, 0)))
    )
    test, trial = panels_of(pair.test), panels_of(pair.trial, pair.pose)
    kernel = kernel_for(k, k_size, max(pair.test.degree, pair.trial.degree), care.extra_effort, offset)
    kernel = kernel if care.loop_star else kernel._replace(charge_weight=-1 / complex(k) ** 2)
    integrate(pair, (test, trial), _own_gaps(pair.test) if same else gaps_between(test, trial), kernel, out)
    add_transposes(out if same else ())
    return out


def in_bases(left: sparse.csr_array, matrix: Complexes, right: sparse.csr_array) -> Complexes:
    """leftᵀ · matrix · right, a band of rows at a time."""
    out = np.empty((left.shape[1], right.shape[1]), complex)
    left, right = left.T.tocsr(), right.T.tocsr()

    def fill(start: int) -> None:
        band = (left[start : start + 64] @ matrix.view(float)).view(complex)
        out[start : start + 64] = (right @ np.ascontiguousarray(band.T).view(float)).view(complex).T

    in_parallel(fill, range(0, len(out), 64))
    return out


@per_owner
def _loop_parts(space: Space) -> Reals:
    """(loops, functions): the loops nearest to each function of the basis, in the mean square."""
    basis = basis_of(space, True)
    gram = sparse.csc_array(basis.to_space.T @ space.matrix(gram_blocks(space)) @ basis.to_space)[basis.loops]
    among_loops = gram[:, basis.loops]
    if isinstance(space, Wall):  # whose loops are not independent
        among_loops = sparse.csc_array(among_loops + 1e-11 * sparse.diags_array(among_loops.diagonal()))
    return splu(among_loops).solve(gram.toarray())


def _static_error(pair: Pair, k_size: float, care: Precautions) -> Reals:
    """What quadrature leaves of the static C between the loop parts of all functions.

    In theory it is half the sum of two linking numbers: zero unless both loops go round a handle.
    Mending the loops alone would leave errors that depend on the choice of stars, large on thin panels.
    """
    left, right = basis_of(pair.test, True), basis_of(pair.trial, True)
    static = integrals(pair, 0j, k_size, care).curl
    error = in_bases(left.to_space[:, left.loops], static, right.to_space[:, right.loops]).real.copy()
    handles = np.ix_(left.handles[left.loops], right.handles[right.loops])
    if isinstance(pair.test, Wall) or isinstance(pair.trial, Wall):
        error[handles] = 0  # a joint's handles carry no whole currents, so the truth is not known
    else:
        error[handles] -= np.rint(2 * error[handles]) / 2
    whole = _loop_parts(pair.test).T @ (error @ _loop_parts(pair.trial))
    whole[np.ix_(left.loops, right.loops)] = error  # to the last digit, as it must cancel
    return whole


@per_owner
def _own_static_error(space: Space, k_size: float, care: Precautions) -> Reals:
    return _static_error(Pair(space, space), k_size, care)


def _in_loops_and_stars(pair: Pair, k: complex, care: Precautions, offset: complex) -> Operators:
    left, right = basis_of(pair.test, True), basis_of(pair.trial, True)
    radii = pair.test.shape.ball[1], pair.trial.shape.ball[1]
    error, k_size = None, abs(k)
    if care.low_frequency and k_size * min(radii) < 1:
        # Rules picked for one of a few wavenumbers let a surface's media and frequencies share this.
        k_size = 4.0 ** np.ceil(np.log(max(k_size * max(radii), 0.25)) / np.log(4)) / max(radii)
        error = (
            _own_static_error(pair.test, k_size, care)
            if pair.pose is None
            else _static_error(pair, k_size, care)
        )
    vector, curl, scalar = integrals(pair, k, k_size, care, offset)
    curl = in_bases(left.to_space, curl, right.to_space)
    if error is not None:
        curl.real -= error
    vector = in_bases(left.to_space, vector, right.to_space)
    scalar *= -1 / k**2
    vector += in_bases(left.charges_to_space, scalar, right.charges_to_space)
    return Operators(vector, curl)


def operators(pair: Pair, k: complex, care: Precautions) -> Operators:
    # Within a radian or so, g is mostly the constant ik/4π, and the radiated power is what remains once
    # charges and loops have cancelled that. So it is left out of the quadrature, and added exactly.
    offset = 1j * k / (4 * np.pi) if abs(k) * pair.extent < 2 else 0j
    L, C = (
        _in_loops_and_stars(pair, k, care, offset)
        if care.loop_star
        else integrals(pair, k, abs(k), care, offset)[:2]
    )
    if offset:
        left, right = (mean_currents(space, care.loop_star) for space in pair[:2])
        turned = right.T if pair.pose is None else pair.pose.orientation @ right.T
        columns = np.ascontiguousarray(offset * turned).view(float)

        def add_band(start: int) -> None:
            L[start : start + 64] += (left[start : start + 64] @ columns).view(complex)

        in_parallel(add_band, range(0, len(L), 64))
    return Operators(L, C)
