"""Solving M c = -v: an approximate inverse, refined against the double-precision matrix.

The approximate inverse is a single-precision factorisation, of everything (dense) or of each body alone
inside GMRES (iterative).
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import ROW_SIGNS, Block, multiply
from bemplugin.bem.scene import Scene
from bemplugin.errors import SolverError
from bemplugin.mesh.surface import Surface
from bemplugin.solver.distant import DistantCouplings
from bemplugin.solver.factor import Factorisation
from bemplugin.solver.skeleton import Level, skeleton
from bemplugin.solver.strategy import Group, Strategy, choose_strategy, dense_bytes
from bemplugin.solver.workspace import Workspace

_KRYLOV_REDUCTION = 1e-4  # what one pass can gain through single-precision factors
_KRYLOV_RESTART = 200


class _Stalled(Exception):
    pass


class System:
    """One scene's matrix, ready for any number of right-hand sides."""

    def __init__(self, scene: Scene, workspace: Workspace, sources: int = 1) -> None:
        self.scene, self.workspace = scene, workspace
        self.iterations, self.residual = 0, 0.0
        self._adopt(choose_strategy(scene, workspace.method, sources, workspace.memory_bytes))
        # Far below the wavelength, the power is a part in (kR)³ of the stored energy.
        self.tolerance = float(np.clip(1e-5 * scene.smallest_size_parameter**3, 1e-11, 1e-7))

    def _adopt(self, strategy: Strategy) -> None:
        self.strategy, self._single = strategy, strategy.single
        shapes, k = {boundary.shape for boundary in self.scene.boundaries}, self.scene.host.wavenumber.real
        wanted = strategy.keys | set(strategy.groups) | {(shape, k) for shape in shapes}
        self.workspace.keep_only(wanted, shapes)

        def skeleton_of(shape: Surface, level: int) -> dict[int, Level]:
            by_level: dict[int, dict[int, Level]] = self.workspace.keep((shape, k), "compression", dict)
            if level not in by_level:
                by_level[level] = skeleton(shape, k, level)
            return by_level[level]

        with self.workspace.timing("compression"):
            self.distant = DistantCouplings(self.scene, strategy.levels, skeleton_of)

    def times(self, blocks: Iterable[Block], c: Complexes) -> Complexes:
        """The part of M c that these blocks make."""
        return ROW_SIGNS * multiply(blocks, self.workspace.terms, self.scene.spans, c)

    def _factorisation(self, group: Group) -> Factorisation:
        def factorise() -> Factorisation:
            spans = group.spans
            blocks = [
                (spans[row], spans[column], self.workspace.terms(key)) for row, column, key in group.blocks
            ]
            return Factorisation(blocks, self._single)

        return self.workspace.keep(group, "factorisation", factorise)

    def _rows(self, members: list[int]) -> Any:
        return np.r_[tuple(self.scene.spans[index] for index in members)]

    def _solve_groups(self, b: Complexes) -> Complexes:
        """As if each group were alone."""
        x, b = np.empty_like(b), ROW_SIGNS * b
        for group, copies in self.strategy.groups.items():
            rows = [self._rows(members) for members in copies]
            solved = self._factorisation(group).solve(np.concatenate([b[part] for part in rows], axis=2))
            for part, values in zip(rows, np.split(solved, len(rows), axis=2), strict=True):
                x[part] = values
        return x

    def _scales(self) -> Reals:
        scales = np.empty((self.scene.unknowns // 2, 2, 1))
        for group, copies in self.strategy.groups.items():
            for members in copies:
                scales[self._rows(members), :, 0] = self._factorisation(group).scales
        return scales

    def _coupled(self, c: Complexes) -> Complexes:
        return self.times(self.strategy.couplings, c) + self.distant.tested_fields(c)

    def _krylov(self, b: Complexes, scales: Reals, reduction: float) -> Complexes:
        """GMRES on one right-hand side, preconditioned from the right by the groups' own factorisations."""

        def preconditioned(y: Complexes) -> Complexes:
            if self._spent >= self.workspace.max_iterations:
                raise _Stalled
            self._spent += 1
            return y + (scales * self._coupled(self._solve_groups(y.reshape(b.shape) / scales))).ravel()

        operator = LinearOperator((b.size, b.size), preconditioned, dtype=complex)
        y, _ = gmres(operator, (scales * b).ravel(), rtol=reduction, restart=_KRYLOV_RESTART, maxiter=1)
        return self._solve_groups(y.reshape(b.shape) / scales)

    def _refined(self, b: Complexes) -> Complexes:
        scales = self._scales()
        sizes = np.linalg.norm(scales * b, axis=(0, 1))
        c, rest, error, self._spent = np.zeros_like(b), b, float(sizes.any()), 0
        while error > self.tolerance:
            if self.strategy.method == "dense":
                c += self._solve_groups(rest)
            else:
                c += self._krylov(rest, scales, max(_KRYLOV_REDUCTION, 0.5 * self.tolerance / error))
            rest = b - self.times(self.strategy.own_blocks, c) - self._coupled(c)
            previous = error
            error = float(np.max(np.linalg.norm(scales * rest, axis=(0, 1)) / (sizes + 1e-300)))
            if not error < max(0.5 * previous, self.tolerance):
                if not self._single and error < 1e-7:
                    break  # at the limit of double precision
                self.residual = error
                raise _Stalled
        self.residual, self.iterations = max(self.residual, error), max(self.iterations, self._spent)
        return c

    def _fall_back(self) -> None:
        """To double precision, and then from GMRES to one dense factorisation, as far as is allowed."""
        out_of_iterations, memory = self._spent >= self.workspace.max_iterations, self.workspace.memory_bytes
        extra_bytes = 4 * sum(group.unknowns**2 for group in self.strategy.groups)
        if self._single and not out_of_iterations and self.strategy.memory_bytes + extra_bytes < memory:
            self._single = False
            for group in self.strategy.groups:
                del self.workspace.kept[group]
            return
        if self.workspace.method == "auto" and self.strategy.method == "iterative":
            fits = dense_bytes(self.scene.unknowns) < memory
            if fits and (dense := choose_strategy(self.scene, "dense", 1, memory)).memory_bytes < memory:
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

    def solve(self, v: Complexes) -> Complexes:
        """c for v of shape (functions, 2, sources). Raises SolverError rather than return a poor one."""
        with self.workspace.timing("solve"):
            while True:
                batches = [v] if self.strategy.method == "dense" else np.split(v, v.shape[2], axis=2)
                try:
                    return np.concatenate([self._refined(-batch) for batch in batches], axis=2)
                except _Stalled:
                    self._fall_back()
                    self.residual = 0.0

    @property
    def precision(self) -> str:
        return "single" if self._single else "double"
