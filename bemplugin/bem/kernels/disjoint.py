"""L and C between panels that share no vertex.

A pair's integrals are held as a block of 19 sums: ∬ g f_i·f_j, then ∬ f_i·(∇g × f_j), then ∬ g dξ dξ'.
"""

from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.kernels.green import green
from bemplugin.bem.kernels.lanes import (
    WIDTH,
    cross,
    dot,
    lane,
    local,
    scalar_at,
    total,
    vector_at,
    zero_complex,
    zero_phasor,
    zero_vector,
)
from bemplugin.bem.kernels.panel import (
    CLOSE,
    MOST_PENDING_PARTS,
    NEGLIGIBLE,
    RULE_STARTS,
    WHOLE_PANEL,
    Panels,
    distance_to,
    next_part,
    nodes_on,
    point_on,
    polynomial_of,
    rule_for,
)
from bemplugin.jit import inlined, lean_kernel

CURL, SCALAR, BLOCK = 9, 18, 19


class Integrals(NamedTuple):
    """Where the sums go. With no `scalar` rows, its term is folded into `vector`, which is then L."""

    vector: Complexes  # (edges, edges'): ∬ g f·f'
    curl: Complexes  # (edges, edges'): C
    scalar: Complexes  # (panels, panels'): ∬ g (∇·f)(∇'·f') for unit currents leaving both


@inlined
def _pair_rule(test: Panels, p: int, trial: Panels, q: int, k_size: float, k_decay: float) -> int:
    distance = distance_to(trial.balls, q, test.balls[p, 0], test.balls[p, 1], test.balls[p, 2])
    radii = test.balls[p, 3], trial.balls[q, 3]
    return rule_for(distance - min(radii), max(radii), k_size, k_decay)


@inlined
def _touch(corners: Integers, p: int, q: int) -> bool:
    shared = False
    for i in range(3):
        for j in range(3):
            shared |= corners[p, i] == corners[q, j]
    return shared


@inlined
def _product_rule(test: Panels, p: int, trial: Panels, rows: Any, rule: int, k: complex, block: Any) -> None:
    """The blocks between panel p and one trial panel in each lane."""
    start, count = RULE_STARTS[rule], RULE_STARTS[rule + 1] - RULE_STARTS[rule]
    y, f, d = local(zero_vector(), 12), local(zero_vector(), 36), local(zero_vector(), 12)
    g, h = local(zero_complex(), 12), local(zero_complex(), 12)
    for b in range(count):
        y[b] = vector_at(trial.table, rows, 12 * (start + b))
        for j in range(3):
            f[3 * b + j] = vector_at(trial.table, rows, 12 * (start + b) + 3 + 3 * j)
    for a in range(start, start + count):
        x, scalar = vector_at(test.table, p, 12 * a), zero_complex()
        for b in range(count):
            d[b] = x - y[b]
            g[b], h[b] = green(d[b], k)
            scalar += g[b] * trial.weights[start + b]
        block[SCALAR] += scalar * test.weights[a]
        for j in range(3):
            potential, curl = zero_phasor(), zero_phasor()
            for b in range(count):
                potential += g[b] * f[3 * b + j]
                curl += h[b] * cross(d[b], f[3 * b + j])
            for i in range(3):
                f_i = vector_at(test.table, p, 12 * a + 3 + 3 * i)
                block[3 * i + j] += dot(f_i, potential)
                block[CURL + 3 * i + j] += dot(f_i, curl)


@inlined
def _close_rule(
    test: Panels,
    p: int,
    trial: Panels,
    q: int,
    outer: Reals,
    share: float,
    k: complex,
    k_size: float,
    block: Any,
) -> None:
    """`share` of one block, by the rule `outer` on p and adaptive integration over q."""
    c, c_trial = polynomial_of(test.polynomials, p), polynomial_of(trial.polynomials, q)
    potential, curl = local(zero_phasor(), 3), local(zero_phasor(), 3)
    parts = local(WHOLE_PANEL, MOST_PENDING_PARTS)
    for a in range(len(outer)):
        x, f = point_on(c, outer[a, 0], outer[a, 1])
        weight = share * outer[a, 2]
        for j in range(3):
            potential[j] = curl[j] = zero_phasor()
        parts[0], pending = WHOLE_PANEL, 1
        while True:
            pending = next_part(x, c_trial, trial.balls[q, 3], k, k_size, parts, pending)
            if pending < 0:
                break
            for first in range(0, 12, WIDTH):
                u, v, inner_weight = nodes_on(parts[pending], trial.fine_rule, first)
                y, f_trial = point_on(c_trial, u, v)
                g, h = green(x - y, k)
                g, h = g * inner_weight, h * inner_weight
                block[SCALAR] += weight * g
                for j in range(3):
                    potential[j] += g * f_trial[j]
                    curl[j] += h * cross(x - y, f_trial[j])
        for i in range(3):
            for j in range(3):
                f_i = f[i] * (weight * test.signs[p, i] * trial.signs[q, j])
                block[3 * i + j] += dot(f_i, potential[j])
                block[CURL + 3 * i + j] += dot(f_i, curl[j])
    for n in range(BLOCK):
        block[n] = total(block[n])


@inlined
def _add_blocks(
    test: Panels, p: int, trial: Panels, rows: Any, used: int, k: complex, block: Any, out: Integrals
) -> None:
    if len(out.scalar):
        for n in range(used):
            out.scalar[p, rows[n]] += 4.0 * lane(block[SCALAR], n, 0)
    else:
        charges = block[SCALAR] * (-4.0 * k.conjugate() ** 2 * (1.0 / (k.real**2 + k.imag**2) ** 2))
        for j in range(3):
            signed = charges * scalar_at(trial.signs, rows, j)
            for i in range(3):
                block[3 * i + j] += signed * test.signs[p, i]
    for i in range(3):
        vector, curl = out.vector[test.edges[p, i]], out.curl[test.edges[p, i]]
        for n in range(used):
            for j in range(3):
                column = np.uintp(trial.edges[rows[n], j])
                vector[column] += lane(block[3 * i + j], n, 0)
                curl[column] += lane(block[CURL + 3 * i + j], n, 0)


@lean_kernel
def add_disjoint_pairs(
    test: Panels,
    chosen: Integers,
    trial: Panels,
    same: bool,
    k: complex,
    k_size: float,
    outer_rules: Reals,
    outer_ranges: Integers,
    by_rule: Integers,
    out: Integrals,
) -> None:
    """Add the `chosen` test panels' rows. On one surface (`same`) add half, to be joined by its transpose.

    A test panel uses one outer rule, outer_rules[slice(*outer_ranges[p])], for all its close partners, so
    that the sharp features of neighbouring partners cancel. `by_rule` is (4, trial panels) of scratch.
    """
    block, rows, counts = local(zero_complex(), BLOCK), local(np.intp(0), WIDTH), local(np.intp(0), 4)
    for p in chosen:
        for rule in range(4):
            counts[rule] = 0
        for q in range(len(trial.balls)):
            rule = _pair_rule(test, p, trial, q, k_size, k.imag)
            if rule == NEGLIGIBLE or (same and (_touch(test.corners, p, q) if rule == CLOSE else q > p)):
                continue
            by_rule[rule, counts[rule]] = q
            counts[rule] += 1
        outer = outer_rules[outer_ranges[p, 0] : outer_ranges[p, 1]]
        for rule in range(4):
            batch = 1 if rule == CLOSE else WIDTH
            for first in range(0, counts[rule], batch):
                used = min(batch, counts[rule] - first)
                for n in range(WIDTH):
                    rows[n] = by_rule[rule, first + min(n, used - 1)]
                for n in range(BLOCK):
                    block[n] = zero_complex()
                if rule == CLOSE:
                    _close_rule(test, p, trial, rows[0], outer, 0.5 if same else 1.0, k, k_size, block)
                else:
                    _product_rule(test, p, trial, rows, rule, k, block)
                _add_blocks(test, p, trial, rows, used, k, block, out)


@lean_kernel
def close_gaps(test: Panels, trial: Panels, same: bool, gaps: Reals) -> None:
    """Lower gaps[p] to about the distance from p to its nearest close partner."""
    for p in range(len(test.balls)):
        for q in range(len(trial.balls)):
            if _pair_rule(test, p, trial, q, 0.0, 0.0) != CLOSE or (same and _touch(test.corners, p, q)):
                continue
            for a in range(RULE_STARTS[1], RULE_STARTS[3]):
                for b in range(RULE_STARTS[1], RULE_STARTS[3]):
                    d = vector_at(test.table, p, 12 * a) - vector_at(trial.table, q, 12 * b)
                    gaps[p] = min(gaps[p], np.sqrt(lane(dot(d, d), 0, 0)))
