"""Solving one frequency of a spectrum in the span of the solutions at others.

Nothing is taken on trust. The residual of the whole system says whether the basis needs this frequency's own
solution, and leaving an anchor out says whether a block needs assembling here.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.linalg import norm
from scipy.linalg import qr, solve_triangular

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import Block, BlockKey, lossless_twins, multiply
from bemplugin.bem.domain import HOST, Domain
from bemplugin.bem.pmchw import Term
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.physics.medium import Medium
from bemplugin.solver.anchors import FEWEST_ANCHORS, MOST_ANCHORS, Anchors, kin_of
from bemplugin.solver.basis import Basis, Reuse
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.solver.factor import diagonal_sizes
from bemplugin.solver.strategy import Strategy
from bemplugin.solver.system import LOWER_DEGREE_SLACK, Progress, System
from bemplugin.solver.unknowns import between_unknowns
from bemplugin.solver.workspace import Workspace

_MOST_VECTORS = 400  # from here a reduced solve costs about what a full one does
_MARGIN = 10.0  # a full solve leaves a residual so much smaller than is asked of a combination of them
_SHARE = 0.03  # of the accuracy, for the currents' error from the basis, and again from the anchors
_COPIES_OF_BASIS = 3  # its products are copied as they grow, and combined at each frequency


class NotReducible(Exception):
    """This frequency needs a direct solve."""


def is_reducible(domain: Domain, strategy: Strategy) -> bool:
    """Skeletons have no matrix to interpolate, and a faint body needs a factorisation at every frequency."""
    return bool(domain.interfaces) and not domain.faint and bool((strategy.levels == UNCOMPRESSED).all())


def _medium(key: BlockKey) -> Medium:
    assert isinstance(key.green, Homogeneous)
    return key.green.medium


@dataclass
class _Interpolated:
    """The blocks that come from anchors at this frequency. All others are assembled."""

    anchors: dict[BlockKey, Anchors] = field(default_factory=dict)

    def __call__(self, key: BlockKey) -> list[Term]:
        return self.anchors[key].interpolated(_medium(key)) if key in self.anchors else key.terms()


class _Fit:
    """Least squares for the weighted equations of one degree, in the basis vectors of that degree."""

    def __init__(self, columns: Complexes, weights: Reals) -> None:
        self._weights = weights
        weighted = (weights * columns).reshape(weights.size, -1)
        self._Q, self._R = qr(weighted, mode="economic", check_finite=False)

    def __call__(self, b: Complexes) -> tuple[Complexes, Reals]:
        """The combinations, and the size of what each leaves of its column of b."""
        weighted = (self._weights * b).reshape(self._weights.size, -1)
        along = (weighted.conj().T @ self._Q).conj().T
        y = solve_triangular(self._R, along, check_finite=False) if len(along) else along
        return y, norm(weighted - self._Q @ along, axis=0)


class ReducedSystem(System):
    """`solve` may raise NotReducible. The workspace becomes this system's own."""

    def __init__(self, domain: Domain, workspace: Workspace, sources: int, reuse: Reuse) -> None:
        super().__init__(domain, workspace, sources)
        if not is_reducible(domain, self.strategy):
            raise NotReducible
        self.enriched, self._reuse = False, reuse
        self._blocks = self.strategy.own_blocks + self.strategy.couplings
        self._twins = {block: twin for block in self._blocks for twin in lossless_twins([block])}
        self._goal = _SHARE * workspace.settings.accuracy
        self._on_basis: dict[Block, list[tuple[slice, Complexes]]] = {}
        self._combinations: dict[bytes, Complexes] = {}  # of the basis, by the solution that they make
        workspace.assemble = self._interpolated = _Interpolated()
        kins = {block.key: kin for block in reversed(self._blocks) if (kin := kin_of(block))}
        if not reuse.bases:
            reuse.keep_only(set(kins.values()))
        self._anchors = {key: reuse.anchors.setdefault(kin, Anchors()) for key, kin in kins.items()}
        self._interpolated.anchors |= self._anchors
        # A twin takes the same polynomial, so that the two still share their errors.
        self._interpolated.anchors |= {twin.key: self._anchors[b.key] for b, twin in self._twins.items()}
        for key, anchors in self._anchors.items():
            if len(anchors.media) < FEWEST_ANCHORS:
                self._assemble(key)

    def _has_room(self, more: float) -> bool:
        bases = sum(basis.bytes for basis in self._reuse.bases.values())
        held = self.strategy.memory_bytes + self._reuse.bytes + (_COPIES_OF_BASIS - 1) * bases
        return held + more <= self.workspace.settings.memory_bytes

    def _assemble(self, key: BlockKey) -> None:
        """Stop interpolating a block and its twin, and make it an anchor if there is room."""
        for each in {key, *(twin.key for block, twin in self._twins.items() if block.key == key)}:
            if self._interpolated.anchors.pop(each, None):
                self.workspace.kept.pop(each, None)
        self._on_basis.clear()
        anchors, medium = self._anchors[key], _medium(key)
        if medium.wavenumber not in anchors.wavenumbers:
            terms = self.workspace.terms(key)
            # Half of the room stays free for the basis.
            size = sum(term.matrix.nbytes for term in terms)
            if len(anchors.media) == MOST_ANCHORS or not self._has_room(2 * size):
                return
            anchors.add(medium, terms)
        elif key not in self.workspace.kept:
            self.workspace.kept[key] = anchors.interpolated(medium)  # which is exact at an anchor

    def _diagonal(self, key: BlockKey) -> list[Term]:
        anchors = self._interpolated.anchors.get(key)
        return anchors.diagonal(_medium(key)) if anchors else self.workspace.terms(key)

    @cached_property
    def _equation_scales(self) -> Reals:
        spans = [self._unknowns.spans[self.domain.owner(n)] for n in range(len(self.domain.interfaces))]
        sizes = diagonal_sizes(
            [
                (spans[row], spans[row], between_unknowns(key, self._diagonal(key)))
                for row, column, _, key in self._blocks
                if row == column
            ]
        )
        return (sizes + (sizes == 0))[..., None] ** -0.5

    @cached_property
    def _basis(self) -> Basis:
        x = np.empty((self.domain.unknowns // 2, 2, 0), complex)
        empty = Basis(self._equation_scales, x, np.empty((self.domain.functions, 2, 0), complex))
        return self._reuse.bases.setdefault(self.domain.care, empty)

    def _times_basis(self, block: Block) -> list[tuple[slice, Complexes]]:
        """By rows, in the symmetric system: the block times the basis, then any doubt about that."""
        if block not in self._on_basis:
            spans = self.domain.spans
            if anchors := self._interpolated.anchors.get(block.key):
                sides = self._basis.products(block, anchors, spans)
                self._on_basis[block] = [(rows, side.at(_medium(block.key))) for rows, side in sides]
            else:
                whole = multiply([block], self.workspace.terms, spans, self._basis.c)
                self._on_basis[block] = [(spans[n], whole[None, spans[n]].copy()) for n in {*block[:2]}]
        return self._on_basis[block]

    def _combined(self, blocks: Iterable[Block], y: Complexes | None, doubt: bool = False) -> Complexes:
        """These blocks' part of M times the basis or combinations of it, or the doubt about that."""
        total = np.zeros((self.domain.functions, 2, (self._basis.c if y is None else y).shape[-1]), complex)
        for rows, parts in (side for block in blocks for side in self._times_basis(block)):
            if len(parts) > doubt:
                part = parts[int(doubt)]
                total[rows] += part if y is None else (part.swapaxes(0, 1) @ y).swapaxes(0, 1)
        total[:, 1] *= -1
        return total

    def times(self, blocks: Iterable[Block], c: Complexes) -> Complexes:
        known = [self._combinations.get(c[..., n].tobytes()) for n in range(c.shape[2])]
        combinations = [y for y in known if y is not None]
        if len(combinations) < len(known):
            return super().times(blocks, c)
        return self._combined(blocks, np.transpose(combinations))

    def _fitted(self, b: Complexes, drops: int) -> tuple[list[_Fit], Complexes, Reals]:
        """By drop: the fit, its combinations (drops, vectors, sources) and their relative residuals."""
        basis, fits = self._basis, list[_Fit]()
        y, residuals = np.zeros((drops + 1, len(basis.drops), b.shape[2]), complex), []
        if not len(basis.drops):
            return fits, y, np.ones((drops + 1, b.shape[2]))
        tested = self._unknowns.gathered(self._combined(self._blocks, None))
        for drop in range(drops + 1):
            weights = self._weights(self._equation_scales, drop)
            fits.append(_Fit(tested[..., basis.drops == drop], weights))
            y[drop, basis.drops == drop], left = fits[drop](b)
            residuals.append(left / (norm(weights * b, axis=(0, 1)) + 1e-300))
        return fits, y, np.array(residuals)

    def _size(self, y: Complexes) -> Reals:
        """Of the currents of these combinations: the root of their energy."""
        x = self._basis.x.reshape(-1, len(y)) @ y
        return norm(x / self._equation_scales.reshape(-1, 1), axis=0) + 1e-300

    def _doubts(self, fit: _Fit, y: Complexes) -> dict[BlockKey, float]:
        """What leaving out an anchor would change, for each interpolated block: in the currents, where a
        resonance magnifies it, and in its region's power, which may be a small part of the stored energy."""
        c, size = self._basis.c @ y, self._size(y)

        def power(blocks: list[Block], doubt: bool) -> Reals:
            twins = [self._twins[block] for block in blocks if block in self._twins]
            tested = self._combined(blocks, y, doubt) - self._combined(twins, y, doubt)
            return abs((c.conj() * tested).real.sum(axis=(0, 1)))

        by_region, by_key = defaultdict(list), defaultdict(list)
        for block in self._blocks:
            by_region[block.region].append(block)
            if block.key in self._interpolated.anchors:
                by_key[block.key].append(block)
        lossy = (n for n in self.domain.regions if n == HOST or not self.domain.medium(n).lossless)
        powers = {region: power(by_region[region], False) + 1e-300 for region in lossy}
        found = {}
        for key, blocks in by_key.items():
            change = np.zeros_like(y)
            change[self._basis.drops == 0], left = fit(
                self._unknowns.gathered(self._combined(blocks, y, True))
            )
            of_power = [power([block], True) / powers.get(block.region, powers[HOST]) for block in blocks]
            found[key] = float(np.max([(self._size(change) + left) / size, *of_power]))
        return found

    def _solve_fully(self, b: Complexes, y: Complexes, drop: int, tolerance: float) -> Complexes:
        """From the best that the basis has."""
        c = self._basis.x @ y
        rest = b - self._unknowns.gathered(self._combined(self._blocks, y)) if len(y) else b
        shares = 1 if self.strategy.method == "dense" else b.shape[2]
        found = []
        for columns in np.split(np.arange(b.shape[2]), shares):
            start = Progress(c[..., columns], rest[..., columns], 0.0)
            found.append(self._refined(b[..., columns], start, drop, tolerance).c)
            self.iterations = max(self.iterations, self._spent)
        return np.concatenate(found, axis=2)

    def _enrich(self, b: Complexes, y: Complexes, wanted: Reals, failed: Reals) -> None:
        basis = self._basis
        growth = basis.bytes * failed.sum() / max(1, len(basis.drops))
        if len(basis.drops) + failed.sum() > _MOST_VECTORS or not self._has_room(_COPIES_OF_BASIS * growth):
            raise NotReducible
        solutions = {
            drop: self._persisting(
                partial(self._solve_fully, b[..., columns], y[drop][:, columns], drop, wanted[drop] / _MARGIN)
            )
            for drop, columns in enumerate(failed)
            if columns.any()
        }
        for drop, found in solutions.items():
            basis.add(found, drop)
        basis.c, self.enriched = self._unknowns.spread(basis.x), True
        basis.attainable = max(basis.attainable, self.residual)
        self._on_basis.clear()
        self._combinations.clear()

    def _reduced(self, b: Complexes, drops: int) -> Complexes:
        basis, fresh = self._basis, False
        while True:
            fits, y, residuals = self._fitted(b, drops)
            doubts = self._doubts(fits[0], y[0]) if y[0].any() else {}
            if not sum(doubts.values()) <= self._goal:
                for key in [key for key, doubt in doubts.items() if not doubt <= self._goal / len(doubts)]:
                    self._assemble(key)
                fresh = False
                continue
            # A resonance magnifies a residual by as much as the currents exceed their drive.
            drive = norm(self._equation_scales * b, axis=(0, 1)) + 1e-300
            gain = max(1.0, float((self._size(y[0]) / drive).max())) if fits else 1.0
            wanted = np.full(drops + 1, LOWER_DEGREE_SLACK * self.tolerance)
            wanted[0] = min(_MARGIN * self.tolerance, self._goal / gain)
            failed = ~(residuals <= np.maximum(wanted, 2 * basis.attainable)[:, None])
            if not failed.any() or fresh:
                break
            self._enrich(b, y, wanted, failed)
            fresh = True
        if not fits or failed.any():
            raise NotReducible
        self.residual = max(self.residual, float(residuals[0].max()))
        self.reuse_error = max(self.reuse_error, sum(doubts.values()) + gain * float(residuals[0].max()))
        return np.hstack(list(y))

    def solve(self, v: Complexes, drops: int = 0) -> Complexes:
        if not v.any():
            raise NotReducible
        with self.workspace.timing("solve"):
            y = self._reduced(self._unknowns.gathered(-v), drops)
            c = (self._basis.c.reshape(-1, len(y)) @ y).reshape(len(v), 2, -1)
        self._combinations |= {c[..., n].tobytes(): y[:, n] for n in range(c.shape[2])}
        return c
