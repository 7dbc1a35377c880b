"""The coherent sum of the sources that makes one load greatest or least: an eigenvector of its matrix."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.observables.pft import load_forms
from bemplugin.physics.sources import Source, SourceSum
from bemplugin.results.point_result import Table
from bemplugin.scenario.names import TOTAL, same_group
from bemplugin.scenario.optimum import LOADS, Optimum
from bemplugin.solver.currents import Currents, drive, joined
from bemplugin.study.point.body_loads import loads_of
from bemplugin.study.point.estimates import convergence, estimate
from bemplugin.study.point.load_matrices import load_matrices, multipole_values, row_values
from bemplugin.study.point.multipole_solver import MultipoleScene
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.unseen import unseen_error
from bemplugin.study.setup.arrangement import Arrangement

_ERROR_OF = (0, 4, 1, 2, 2, 2, 3, 3, 3)  # for each of LOADS, its place in `Estimate.errors`
# Beams that nearly cancel need large weights, which magnify the matrices' errors. These are the shares of one
# beam's power below which such a sum is left out. The first is a hundred times the error of that power.
_CUTOFFS = (1e-8, 1e-6, 1e-4, 1e-2)
_AGREEMENT = 0.1  # of the accuracy: between the eigenvalue and a solve of the summed source
_ROUNDING = 1e-12  # of the load's scale if the sources did not cancel, which is all that is left if they do
_LEADING = 0.9  # of the largest weight. The first that reaches it is real, so that a tie does not flip phases


class Best(NamedTuple):
    table: Table  # one row for each source
    warnings: list[str]


def _row(arrangement: Arrangement, name: str) -> int:
    """The plan has checked that there is one."""
    rows = [*arrangement.rows, TOTAL]
    return rows.index(name) if name in rows else [same_group(row, name) for row in rows].index(True)


def _bases(power: Complexes | None, watts: float, count: int) -> Iterator[Complexes]:
    """Weights, as columns, of which any sum with unit norm has the wanted norm or power. Each holds fewer."""
    if power is None:
        yield np.eye(count, dtype=complex)
        return
    sizes = np.sqrt(abs(power.diagonal()))
    sizes[sizes < _CUTOFFS[0] * sizes.max()] = np.inf  # a sum that cancels
    shares, modes = np.linalg.eigh(power / np.outer(sizes, sizes))
    for kept in dict.fromkeys(int((shares > cutoff).sum()) for cutoff in _CUTOFFS):
        if not kept:
            raise InputError("outputs.optimum: the sources cancel, so they carry no power to normalize")
        yield modes[:, -kept:] * np.sqrt(watts / shares[-kept:]) / sizes[:, None]


def _summed(sources: Sequence[Source], weights: Complexes) -> Source:
    pairs = zip(sources, weights, strict=True)
    return SourceSum(tuple(replace(each, phase_factor=each.phase_factor * w) for each, w in pairs))


def _solved_afresh(
    arrangement: Arrangement, currents: Currents, row: int, total: Source, load: int
) -> tuple[float, float, float]:
    """The load under the sum as one source, its estimated error, and its natural scale."""
    drops = currents.domain.drops
    with_lower = drive(currents.system, [total], drops)
    by_drop, error = loads_of(arrangement, with_lower).split(drops + 1), np.nan
    if drops:
        full = with_lower.of_sources([0])
        found = estimate(
            by_drop, convergence(full)[0], unseen_error(arrangement, full), full.domain.host.omega
        )
        error = found.errors[0, row, _ERROR_OF[load]]
    return by_drop[0].lorentz[0, row, load], error, by_drop[0].scales[0, row, load // 3]


def _afresh_by_multipoles(
    scene: MultipoleScene, row: int, total: Source, load: int
) -> tuple[float, float, float]:
    solved = scene.again(scene.arrangement, [total]).solved()
    loads, errors = solved.loads, solved.estimate.errors
    return loads.lorentz[0, row, load], errors[0, row, _ERROR_OF[load]], loads.scales[0, row, load // 3]


def _best(
    request: Optimum,
    solved: Solved,
    sources: Sequence[Source],
    values: Complexes,
    scales: Reals,
    afresh: Callable[[Source, int], tuple[float, float, float]],
) -> Best:
    domain = solved.arrangement.domain(solved.solver.scenario, solved.solver.omega)
    count, load, warnings = len(sources), LOADS.index(request.load), list[str]()
    if np.isnan(matrix := values[:, load].reshape(count, count)).any():
        warnings.append(f"there is no optimum, because {request.load} of {request.body!r} is not defined")
        return _tabled(np.full(count, complex(np.nan, np.nan)), np.nan, np.nan, warnings)
    power = load_matrices(values, sources, domain).power if request.normalize == "power" else None
    tolerance, sizes = _AGREEMENT * solved.solver.workspace.settings.accuracy, []
    for basis in _bases(power, request.power or 1.0, count):
        eigenvalues, vectors = np.linalg.eigh(basis.conj().T @ matrix @ basis)
        chosen = -1 if request.maximize else 0
        value, weights = eigenvalues[chosen], basis @ vectors[:, chosen]
        fresh, error, scale = afresh(_summed(sources, weights), load)
        sizes.append(basis.shape[1])
        rounding = _ROUNDING * (abs(weights) @ np.sqrt(scales[:, load // 3])) ** 2
        if abs(value - fresh) <= max(tolerance * scale, tolerance * abs(fresh), rounding):
            break
    else:
        warnings.append(
            f"self-check failed: the optimum {request.load} is {value:.4g}, but its sum of sources solved "
            f"afresh gives {fresh:.4g}; refine the mesh"
        )
    if sizes[-1] < sizes[0]:
        warnings.append(
            f"the optimum leaves out {sizes[0] - sizes[-1]} sums of the beams that nearly cancel, "
            "whose loads could not be resolved; use beams that differ more"
        )
    leading = weights[np.argmax(abs(weights) >= _LEADING * abs(weights).max())]
    return _tabled(weights * leading.conjugate() / abs(leading), value, error + abs(value - fresh), warnings)


def _tabled(weights: Complexes, value: float, error: float, warnings: list[str]) -> Best:
    alike = {"value": np.full(len(weights), value), "error": np.full(len(weights), error)}
    return Best({"weight_re": weights.real, "weight_im": weights.imag} | alike, warnings)


def optima(request: Optimum, solved: Solved, steps: list[list[int]]) -> list[Best]:
    """For each step, whose sources are those columns of the solution."""
    row = _row(solved.arrangement, request.body)
    scales = solved.loads.scales[:, row]
    if scene := solved.multipoles:
        afresh = partial(_afresh_by_multipoles, scene, row)
        return [
            _best(
                request,
                solved,
                [scene.sources[n] for n in own],
                multipole_values(scene, own)[:, row],
                scales[own],
                afresh,
            )
            for own in steps
        ]
    currents = joined(solved.currents)
    afresh = partial(_solved_afresh, solved.arrangement, currents, row)
    values = row_values(solved.arrangement, load_forms(currents), row)
    pairs = np.arange(len(values)).reshape(len(currents.sources), -1)
    return [
        _best(
            request,
            solved,
            [currents.sources[n] for n in own],
            values[pairs[own][:, own].ravel()],
            scales[own],
            afresh,
        )
        for own in steps
    ]
