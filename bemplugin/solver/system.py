"""Solving M c = -v: an approximate inverse, refined against the double-precision matrix.

The approximate inverse is a single-precision factorisation, of everything (dense) or of each body alone
inside GMRES (iterative).
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import Block, BlockKey, matched_blocks, multiply, region_blocks
from bemplugin.bem.domain import Domain
from bemplugin.bem.pmchw import ROW_SIGNS, Term
from bemplugin.errors import SolverError
from bemplugin.memo import per_owner
from bemplugin.solver.distant import DistantCouplings
from bemplugin.solver.factor import Factorisation, diagonal_sizes
from bemplugin.solver.skeleton import Level, skeleton
from bemplugin.solver.strategy import Group, Strategy, choose_strategy, dense_bytes
from bemplugin.solver.unknowns import Unknowns, between_unknowns
from bemplugin.solver.workspace import Workspace
from bemplugin.space.space import Space
from bemplugin.threads import in_parallel

LOWER_DEGREE_SLACK = 500  # those solutions only serve the estimate
_KRYLOV_REDUCTION = 2e-5  # what one pass can gain through single-precision factors
_KRYLOV_RESTART = 200


class _Stalled(Exception):
    pass


class Progress(NamedTuple):
    c: Complexes
    rest: Complexes  # b - M c
    first_error: float  # the relative residual that the first correction left


class System:
    """One domain's matrix, ready for any number of right-hand sides."""

    def __init__(self, domain: Domain, workspace: Workspace, sources: int = 1) -> None:
        self.domain, self.workspace, self._unknowns = domain, workspace, Unknowns(domain)
        self.iterations, self.residual = 0, 0.0
        self.reuse_error = 0.0  # of the currents, from all that is taken from other frequencies
        self._adopt(choose_strategy(domain, workspace.settings, sources))
        # Far below the wavelength, the power is a part in (kR)³ of the stored energy.
        self.tolerance = float(np.clip(1e-5 * domain.smallest_size_parameter**3, 1e-11, 1e-7))
        self.tolerance = min(self.tolerance, max(1e-11, 1e-2 * workspace.settings.accuracy))

    def _adopt(self, strategy: Strategy) -> None:
        self.strategy, self._single = strategy, strategy.single
        spaces = {interface.space for interface in self.domain.interfaces}
        k = self.domain.host.wavenumber.real
        wanted = strategy.keys | strategy.factorised | {(space, k) for space in spaces}
        self.workspace.keep_only(wanted, spaces)

        def skeleton_of(space: Space, level: int) -> dict[int, Level]:
            by_level: dict[int, dict[int, Level]] = self.workspace.keep((space, k), "compression", dict)
            if level not in by_level:
                by_level[level] = skeleton(space, k, level, strategy.compression)
            return by_level[level]

        with self.workspace.timing("compression"):
            self.distant = DistantCouplings(self.domain, strategy.levels, skeleton_of)

    def times(self, blocks: Iterable[Block], c: Complexes) -> Complexes:
        """The part of M c that these blocks make."""
        return ROW_SIGNS * multiply(blocks, self.workspace.terms, self.domain.spans, c)

    def _factorisation(self, group: Group) -> Factorisation:
        def factorise() -> Factorisation:
            terms = [
                (row, column, between_unknowns(key, self.workspace.terms(key)))
                for row, column, key in group.blocks
            ]
            return Factorisation(terms, np.array(group.sizes), self._single)

        return self.workspace.keep(group, "factorisation", factorise)

    def _rows(self, members: list[int]) -> Any:
        return np.r_[tuple(self._unknowns.spans[index] for index in members)]

    def _solve_groups(self, b: Complexes, drop: int) -> Complexes:
        """As if each group were alone."""
        x, b = np.empty_like(b), ROW_SIGNS * b

        def solve(job: tuple[Factorisation, list[list[int]]]) -> None:
            rows = [self._rows(members) for members in job[1]]
            solved = job[0].solve(np.concatenate([b[part] for part in rows], axis=2), drop)
            for part, values in zip(rows, np.split(solved, len(rows), axis=2), strict=True):
                x[part] = values

        jobs = [(self._factorisation(group), copies) for group, copies in self.strategy.groups.items()]
        # A group shares several columns among the threads itself; those with one go side by side.
        in_parallel(solve, [job for job in jobs if len(job[1]) * b.shape[2] == 1])
        for job in jobs:
            if len(job[1]) * b.shape[2] > 1:
                solve(job)
        return x

    def _diagonal(self, key: BlockKey) -> list[Term]:
        """Terms that have the block's diagonal."""
        return self.workspace.terms(key)

    @per_owner
    def scales(self) -> Reals:
        """(functions, 2, 1): one over the root of the size of M's diagonal."""
        spans, blocks = self.domain.spans, self.strategy.own_blocks
        own = [(spans[n], spans[n], self._diagonal(key)) for n, other, _, key in blocks if n == other]
        return (diagonal_sizes(own)[..., None] + 1e-300) ** -0.5

    def _unknowns_scales(self) -> Reals:
        scales = np.empty((self.domain.unknowns // 2, 2, 1))
        for group, copies in self.strategy.groups.items():
            for members in copies:
                scales[self._rows(members), :, 0] = self._factorisation(group).scales
        return scales

    def _coupled(self, x: Complexes, own_blocks: Sequence[Block] = ()) -> Complexes:
        c = self._unknowns.spread(x)
        tested = self.times([*own_blocks, *self.strategy.couplings], c) + self.distant.tested_fields(c)
        return self._unknowns.gathered(tested)

    def _weights(self, scales: Reals, drop: int) -> Reals:
        """Of each equation in the residual. Those of the dropped functions need not hold."""
        weights = scales.copy()
        for rows in self._unknowns.dropped(drop):
            weights[rows] = 0
        return weights

    def _krylov(self, b: Complexes, scales: Reals, reduction: float, drop: int) -> Complexes:
        """GMRES on one right-hand side, preconditioned from the right by the groups' own factorisations."""

        weights = self._weights(scales, drop)

        def preconditioned(y: Complexes) -> Complexes:
            if self._spent >= self.workspace.settings.max_iterations:
                raise _Stalled
            self._spent += 1
            return (
                y + (weights * self._coupled(self._solve_groups(y.reshape(b.shape) / scales, drop))).ravel()
            )

        operator = LinearOperator((b.size, b.size), preconditioned, dtype=complex)
        y, _ = gmres(operator, (weights * b).ravel(), rtol=reduction, restart=_KRYLOV_RESTART, maxiter=1)
        return self._solve_groups(y.reshape(b.shape) / scales, drop)

    def _refined(self, b: Complexes, start: Progress | None, drop: int, tolerance: float) -> Progress:
        scales = self._unknowns_scales()
        weights = self._weights(scales, drop)
        sizes = np.linalg.norm(weights * b, axis=(0, 1)) + 1e-300

        def error_of(rest: Complexes) -> float:
            return float(np.max(np.linalg.norm(weights * rest, axis=(0, 1)) / sizes))

        c, rest, _ = start or (np.zeros_like(b), b, 0.0)
        error, first_error, self._spent = error_of(rest), 0.0, 0
        while error > tolerance:
            if self.strategy.method == "dense":
                c = c + self._solve_groups(rest, drop)
            else:
                c = c + self._krylov(rest, scales, max(_KRYLOV_REDUCTION, 0.5 * tolerance / error), drop)
            rest = b - self._coupled(c, self.strategy.own_blocks)
            previous, error = error, error_of(rest)
            first_error = first_error or error
            if not error < max(0.5 * previous, tolerance):
                if not self._single and error < 1e-7:
                    break  # at the limit of double precision
                self.residual = error
                raise _Stalled
        if not drop:
            self.residual = max(self.residual, error)
        return Progress(c, rest, first_error)

    def _directly(self, b: Complexes, drops: int) -> list[Complexes]:
        c, _, first_error = self._refined(b, None, 0, self.tolerance)
        loose = LOWER_DEGREE_SLACK * self.tolerance
        # Lower degrees use the leading part of the same factors, which is at least as good as the whole.
        lower = (
            self._solve_groups(b, drop) if first_error < loose else self._refined(b, None, drop, loose).c
            for drop in range(1, drops + 1)
        )
        return [c, *lower]

    def _iteratively(self, b: Complexes, drops: int) -> list[Complexes]:
        """For one source. Each degree starts from the one below."""
        found, progress, spent = list[Complexes](), None, 0
        for drop in range(drops, -1, -1):
            progress = self._refined(b, progress, drop, self.tolerance * (LOWER_DEGREE_SLACK if drop else 1))
            found.insert(0, progress.c)
            spent += self._spent
        self.iterations = max(self.iterations, spent)
        return found

    def _fall_back(self) -> None:
        """To double precision, and then from GMRES to one dense factorisation, as far as is allowed."""
        out_of_iterations = self._spent >= self.workspace.settings.max_iterations
        memory = self.workspace.settings.memory_bytes
        extra_bytes = 4 * sum(group.unknowns**2 for group in self.strategy.factorised)
        if self._single and not out_of_iterations and self.strategy.memory_bytes + extra_bytes < memory:
            self._single = False
            for group in self.strategy.factorised:
                self.workspace.kept.pop(group, None)
            return
        if self.workspace.settings.method == "auto" and self.strategy.method == "iterative":
            fits = dense_bytes(self.domain.unknowns) < memory
            if (
                fits
                and (
                    dense := choose_strategy(self.domain, self.workspace.settings._replace(method="dense"), 1)
                ).memory_bytes
                < memory
            ):
                self._adopt(dense)
                return
        if out_of_iterations:
            raise SolverError(
                f"the iterative solver did not converge in {self._spent} iterations; "
                "raise solver.max_iterations or set solver.method to dense"
            )
        raise SolverError(
            f"the solver stalled at a relative residual of {self.residual:.1e}: the matrix is nearly singular"
        )

    def _persisting(self, attempt: Callable[[], Complexes]) -> Complexes:
        while True:
            try:
                return attempt()
            except _Stalled:
                self._fall_back()
                self.residual = 0.0

    def _all_degrees(self, b: Complexes, drops: int) -> Complexes:
        if self.strategy.method == "dense":
            return np.concatenate(self._directly(b, drops), axis=2)
        by_source = [self._iteratively(part, drops) for part in np.split(b, b.shape[2], axis=2)]
        return np.concatenate([x for by_drop in zip(*by_source, strict=True) for x in by_drop], axis=2)

    def solve(self, v: Complexes, drops: int = 0) -> Complexes:
        """c for v of shape (functions, 2, sources), then as many columns for each of `drops` lower degrees.

        Raises SolverError rather than return a poor one.
        """
        if not len(v):
            return v
        with self.workspace.timing("solve"):
            b = self._unknowns.gathered(-v)
            return self._unknowns.spread(self._persisting(lambda: self._all_degrees(b, drops)))

    def scattering_part(self, c: Complexes, v_inside: Complexes, drops: int) -> Complexes:
        """c less the currents c₀ that each faint surface would carry if it had no contrast.

        Those radiate nothing outside, but their discretisation error does, and it does not shrink with the
        contrast. With M₀ for the inside too filled with the outer medium, the rest solves
        (M_out + M₀)(c - c₀) = (M₀ - M_in) c + v_in, and its error does.
        """
        part = c.copy() if self.strategy.matched else c
        for index, group in self.strategy.matched.items():
            domain, unknowns, walls = self.domain, self._unknowns, self.domain.inner_walls(index)
            rows, own = np.r_[tuple(domain.spans[n] for n in {index, *walls})], unknowns.spans[index]
            matched, factors = matched_blocks(domain, index), self._factorisation(group)
            inner = [block for wall in walls for block in region_blocks(domain, wall) if wall in block[:2]]
            b = self.times(matched[1:], part) - self.times(inner, part) + v_inside
            part[rows] = 0
            for _ in range(2):  # the second pass mends single precision
                x = unknowns.gathered(b - self.times(matched, part))
                rests = np.split(ROW_SIGNS * x[own], drops + 1, axis=2)
                x[own] = np.concatenate([factors.solve(rest, n) for n, rest in enumerate(rests)], axis=2)
                part[rows] += unknowns.spread(x)[rows]
        return part

    @property
    def precision(self) -> str:
        return "single" if self._single else "double"
