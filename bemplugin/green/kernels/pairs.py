"""Matrices between panels: by product rules where they are apart, and by polar integration where close.

Either way each trial function's potentials are found at the test points first.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.green.kernels.elementary import consecutive, largest_lane, smaller
from bemplugin.green.kernels.helmholtz import Kernel, gain_needed
from bemplugin.green.kernels.lanes import (
    WIDTH,
    Lanes,
    chain,
    components,
    cross,
    dot,
    lane,
    local,
    scalar_at,
    stored_in,
    total,
    vector_at,
    zero_real,
    zero_vector,
)
from bemplugin.green.kernels.panel import (
    CLOSE,
    MOST_TERMS,
    PROBES,
    Panels,
    fill_monomials,
    nearest_on,
    point_on,
    rule_for,
    term,
    zero_frame,
)
from bemplugin.green.kernels.polar import panel_moments, tabulated_moments
from bemplugin.green.kernels.steps import (
    add_entries,
    for_tests,
    from_moments,
    gathered,
    sampled,
    tested,
    zeros,
)
from bemplugin.jit import inlined, lean_kernel

_RULES = 16  # more than any space tabulates
_KINDS = _RULES * _RULES
_NEGLIGIBLE = -2
_COINCIDENT = 1e-14  # of a panel that lies on a stack with its own image, in squared radii
_POINT_GAIN = 4.0  # a close partner weighs more than a distant one


class Scratch(NamedTuple):
    partners: Integers  # (3, trial panels)
    functions: Reals  # 3 registers for each function at each point
    potentials: Reals  # those of `for_tests`, for each function at each point
    frames: Reals  # 9 at each point
    greens: Reals  # those of `sampled`, at each point


@inlined
def _nearest_probe(panels: Panels, q: int, x: Lanes) -> Lanes:
    """Each lane's squared distance to the nearest of a panel's probes."""
    least = zero_real() + math.inf
    for n in range(PROBES):
        d = x - vector_at(panels.probes, q * PROBES + n, 0)
        least = smaller(least, dot(d, d))
    return least


@inlined
def _between_centres(test: Panels, p: int, trial: Panels, q: int) -> float:
    """The squared distance."""
    a, b = test.balls, trial.balls
    return (a[p, 0] - b[q, 0]) ** 2 + (a[p, 1] - b[q, 1]) ** 2 + (a[p, 2] - b[q, 2]) ** 2


@inlined
def _separation(test: Panels, p: int, trial: Panels, q: int) -> tuple[float, float, float]:
    """At most the distance from p's centre to q, from q's centre to p, and between the two panels."""
    centres, radius_p, radius_q = (
        math.sqrt(_between_centres(test, p, trial, q)),
        test.balls[p, 3],
        trial.balls[q, 3],
    )
    if centres > 2.0 * (radius_p + radius_q):
        return centres - radius_q, centres - radius_p, centres - radius_p - radius_q
    from_p = lane(_nearest_probe(trial, q, vector_at(test.balls, p, 0)), 0, 0)
    from_q = lane(_nearest_probe(test, p, vector_at(trial.balls, q, 0)), 0, 0)
    rows, between = local(np.intp(0), WIDTH), math.inf
    for first in range(0, PROBES, WIDTH):
        consecutive(rows, p * PROBES + first, (p + 1) * PROBES)
        between = min(between, -largest_lane(0.0 - _nearest_probe(trial, q, vector_at(test.probes, rows, 0))))
    # A point of a panel is within a quarter of its radius of a probe.
    slack_p, slack_q = radius_p**2 / 16, radius_q**2 / 16
    return (
        math.sqrt(max(0.0, from_p - slack_q)),
        math.sqrt(max(0.0, from_q - slack_p)),
        math.sqrt(max(0.0, between - max(slack_p, slack_q))),
    )


@inlined
def _pair_kind(
    test: Panels, p: int, trial: Panels, q: int, waves: tuple[Reals, Reals], kernel: Kernel
) -> int:
    """The two panels' rules as one number, or CLOSE, or _NEGLIGIBLE."""
    from_p, from_q, between = _separation(test, p, trial, q)
    if between > kernel.reach:
        return _NEGLIGIBLE
    gain = gain_needed(kernel, between)
    rule_p = rule_for(from_p, test.balls[p, 3], test.degrees[p], waves[0], p, gain)
    rule_q = rule_for(from_q, trial.balls[q, 3], trial.degrees[q], waves[1], q, gain)
    return CLOSE if min(rule_p, rule_q) == CLOSE else rule_q * _RULES + rule_p


@inlined
def _surely_apart(test: Panels, p: int, trial: Panels, q: int, waves: Reals, kernel: Kernel) -> bool:
    """A quick way to know that `_pair_kind` would not be CLOSE."""
    balls, square = test.balls, _between_centres(test, p, trial, q)
    return square > 9.0 * (balls[p, 3] + balls[q, 3]) ** 2 and min(waves[p, -1], waves[q, -1]) >= kernel.gain


@inlined
def _function_count(panels: Panels, p: int) -> int:
    return panels.degrees[p] * (panels.degrees[p] + 2)


@inlined
def _product_rule(
    test: Panels,
    p: int,
    trial: Panels,
    rows: Any,
    used: int,
    firsts: tuple[int, int],
    counts: tuple[int, int, int, int],
    kernel: Kernel,
    room: Scratch,
    out: Any,
) -> None:
    """`firsts` and `counts` give the test and trial rules' points; then come the numbers of functions."""
    (first_a, first_b), (count_a, count_b, test_functions, trial_functions) = firsts, counts
    columns, table = local(np.intp(0), WIDTH), kernel.table
    no_green, no_shares, no_potentials, no_sums, _, _ = zeros(table)
    f, places = stored_in(zero_vector(), room.functions), stored_in(zero_vector(), room.frames)
    potentials, greens = stored_in(no_potentials, room.potentials), stored_in(no_green, room.greens)
    for b in range(count_b):
        at = first_b + b
        places[2 * b] = vector_at(trial.table, rows, 9 * at)
        along_u, along_v = vector_at(trial.table, rows, 9 * at + 3), vector_at(trial.table, rows, 9 * at + 6)
        for j in range(trial_functions):
            f[j * count_b + b] = along_u * trial.values[at, j, 0] + along_v * trial.values[at, j, 1]
    for a in range(count_a):
        at = 9 * (first_a + a)
        x, s, t = (
            vector_at(test.table, p, at),
            vector_at(test.table, p, at + 3),
            vector_at(test.table, p, at + 6),
        )
        for b in range(count_b):
            greens[b], places[2 * b + 1] = sampled(x - places[2 * b], x, kernel, table)
        for j in range(trial_functions):
            shares = no_shares
            for b in range(count_b):
                div = trial.values[first_b + b, j, 2]
                shares += gathered(greens[b], places[2 * b + 1], f[j * count_b + b], div, table)
            potentials[j * count_a + a] = for_tests(shares, s, t, kernel, table)
    for j in range(trial_functions):
        signs = scalar_at(trial.signs, rows, j)
        for n in range(WIDTH):
            columns[n] = trial.numbers[rows[n], j] if n < used else -1
        for i in range(test_functions):
            if test.numbers[p, i] >= 0:
                sums = no_sums
                for a in range(count_a):
                    sums += tested(
                        vector_at(test.values, first_a + a, 3 * i), potentials[j * count_a + a], table
                    )
                add_entries(sums * (signs * test.signs[p, i]), test.numbers[p, i], columns, WIDTH, out, table)


@inlined
def _add_apart(
    test: Panels,
    p: int,
    trial: Panels,
    rows: Any,
    used: int,
    kinds: Integers,
    kernel: Kernel,
    room: Scratch,
    out: Any,
) -> None:
    """Between panel p and one trial panel in each lane, by the finest rules that any of them needs."""
    rule_p = rule_q = trial_functions = 0
    for n in range(used):
        rule_p, rule_q = max(rule_p, kinds[rows[n]] % _RULES), max(rule_q, kinds[rows[n]] // _RULES)
        trial_functions = max(trial_functions, _function_count(trial, rows[n]))
    firsts = test.starts[rule_p], trial.starts[rule_q]
    count_a, count_b = test.starts[rule_p + 1] - firsts[0], trial.starts[rule_q + 1] - firsts[1]
    if rule_p == rule_q == 0:  # most RWG pairs; with its counts known, the compiler unrolls these short loops
        _product_rule(test, p, trial, rows, used, firsts, (3, 3, 3, 3), kernel, room, out)
    else:
        counts = count_a, count_b, _function_count(test, p), trial_functions
        _product_rule(test, p, trial, rows, used, firsts, counts, kernel, room, out)


@inlined
def _tabulate_outer(test: Panels, p: int, outer: Reals, share: float, room: Scratch) -> None:
    """Panel p's frame and weighted functions at the outer rule's points."""
    frames, f = stored_in(zero_frame(), room.frames), stored_in(zero_vector(), room.functions)
    rows, monomials, batches = local(np.intp(0), WIDTH), local(zero_real(), MOST_TERMS), len(outer) // WIDTH
    for batch in range(batches):
        consecutive(rows, batch * WIDTH, len(outer))
        u, v, weight = scalar_at(outer, rows, 0), scalar_at(outer, rows, 1), scalar_at(outer, rows, 2)
        x, s, t = point_on(test, p, u, v)
        frames[batch] = chain(x, chain(s, t))
        fill_monomials(u - 1 / 3, v - 1 / 3, test.degrees[p], monomials)
        for i in range(_function_count(test, p)):
            values = zero_vector()
            for n in range(term(test.degrees[p] + 1, 0)):
                values += monomials[n] * vector_at(test.functions, i, 3 * n)
            f[i * batches + batch] = values * (weight * (share * test.signs[p, i]))


@inlined
def _beyond_reach(panels: Panels, q: int, x: Lanes, kernel: Kernel) -> bool:
    return -largest_lane(0.0 - _nearest_probe(panels, q, x)) - panels.balls[q, 3] ** 2 / 16 > kernel.reach**2


@inlined
def _add_close(
    test: Panels,
    p: int,
    trial: Panels,
    q: int,
    on_panel: bool,
    outer: Reals,
    waves: Reals,
    kernel: Kernel,
    gauss: Reals,
    room: Scratch,
    out: Any,
) -> None:
    frames, f = stored_in(zero_frame(), room.frames), stored_in(zero_vector(), room.functions)
    table = kernel.table
    _, _, no_potentials, no_sums, no_moment, _ = zeros(table)
    potentials, moments = stored_in(no_potentials, room.potentials), local(no_moment, MOST_TERMS)
    rows, batches, degree = local(np.intp(0), WIDTH), len(outer) // WIDTH, trial.degrees[q]
    for batch in range(batches):
        x, tests = (
            components(frames[batch], 0, 3),
            (components(frames[batch], 3, 3), components(frames[batch], 6, 3)),
        )
        offset = x - vector_at(trial.balls, q, 0)
        distance = math.sqrt(-largest_lane(0.0 - dot(offset, offset)))
        rule = rule_for(distance, trial.balls[q, 3], degree, waves, q, _POINT_GAIN * kernel.gain)
        if kernel.reach < math.inf and _beyond_reach(trial, q, x, kernel):
            for j in range(_function_count(trial, q)):
                potentials[j * batches + batch] = no_potentials
            continue
        if rule != CLOSE:
            tabulated_moments(x, tests, trial, q, rule, kernel, no_moment, moments)
        else:
            consecutive(rows, batch * WIDTH, len(outer))
            u, v = (
                (scalar_at(outer, rows, 0), scalar_at(outer, rows, 1))
                if on_panel
                else nearest_on(trial, q, x)
            )
            panel_moments(x, tests, u, v, on_panel, trial, q, degree, kernel, gauss, no_moment, moments)
        for level in range(1, degree + 1):
            for j in range(level * level - 1, level * (level + 2)):
                potentials[j * batches + batch] = from_moments(
                    moments, trial.functions, j, term(level + 1, 0), kernel, table
                )
    for j in range(_function_count(trial, q)):
        rows[0] = trial.numbers[q, j]
        for i in range(_function_count(test, p)):
            if test.numbers[p, i] >= 0:
                sums = no_sums
                for batch in range(batches):
                    sums += tested(f[i * batches + batch], potentials[j * batches + batch], table)
                add_entries(total(sums) * trial.signs[q, j], test.numbers[p, i], rows, 1, out, table)


@lean_kernel
def add_pairs(
    test: Panels,
    chosen: Integers,
    trial: Panels,
    same: bool,
    waves: tuple[Reals, Reals],
    kernel: Kernel,
    outer_rules: Reals,
    outer_ranges: Integers,
    gauss: Reals,
    room: Scratch,
    out: Any,
) -> None:
    """Add the `chosen` test panels' rows. Of one surface (`same`) with itself or its image add half,
    to be joined by its transpose.

    A test panel uses one outer rule, outer_rules[slice(*outer_ranges[p])], for all its close partners. The
    sharp features of neighbouring partners' potentials then cancel, as they do in that of a smooth current.
    """
    kinds, apart, close = room.partners[0], room.partners[1], room.partners[2]
    rows, places = local(np.intp(0), WIDTH), local(np.intp(0), _KINDS)
    for p in chosen:
        close_count = apart_count = 0
        for kind in range(_KINDS):
            places[kind] = 0
        for q in range(len(trial.balls)):
            if same and q > p and _surely_apart(test, p, trial, q, waves[0], kernel):
                kinds[q] = _NEGLIGIBLE
                continue
            kinds[q] = CLOSE if same and p == q else _pair_kind(test, p, trial, q, waves, kernel)
            if kinds[q] == CLOSE:
                close[close_count] = q
                close_count += 1
            elif same and q > p:
                kinds[q] = _NEGLIGIBLE
            elif kinds[q] >= 0:
                places[kinds[q]] += 1
        for kind in range(_KINDS):
            places[kind], apart_count = apart_count, apart_count + places[kind]
        for q in range(len(trial.balls)):
            if kinds[q] >= 0:
                apart[places[kinds[q]]] = q
                places[kinds[q]] += 1
        for first in range(0, apart_count, WIDTH):
            for n in range(WIDTH):
                rows[n] = apart[min(first + n, apart_count - 1)]
            _add_apart(test, p, trial, rows, min(WIDTH, apart_count - first), kinds, kernel, room, out)
        if close_count:
            outer = outer_rules[outer_ranges[p, 0] : outer_ranges[p, 1]]
            _tabulate_outer(test, p, outer, 0.5 if same else 1.0, room)
            for q in close[:close_count]:
                on_panel = (
                    same
                    and p == q
                    and _between_centres(test, p, trial, q) <= _COINCIDENT * test.balls[p, 3] ** 2
                )
                _add_close(test, p, trial, q, on_panel, outer, waves[1], kernel, gauss, room, out)


@lean_kernel
def close_gaps(test: Panels, trial: Panels, same: bool, gaps: Reals) -> None:
    """Lower gaps[p] to about the distance from p to the nearest panel that is close and faces it."""
    rows = local(np.intp(0), WIDTH)
    for p in range(len(test.balls)):
        normal = cross(vector_at(test.polynomials, p, 3), vector_at(test.polynomials, p, 6))
        for q in range(len(trial.balls)):
            if _between_centres(test, p, trial, q) > (2.0 * test.balls[p, 3] + trial.balls[q, 3]) ** 2:
                continue
            other = cross(vector_at(trial.polynomials, q, 3), vector_at(trial.polynomials, q, 6))
            sizes = math.sqrt(lane(dot(normal, normal) * dot(other, other), 0, 0))
            if same and lane(dot(normal, other), 0, 0) > -0.7 * sizes:
                continue
            for first in range(PROBES - 4, PROBES, WIDTH):  # those that keep clear of the sides
                consecutive(rows, p * PROBES + first, (p + 1) * PROBES)
                x = vector_at(test.probes, rows, 0)
                u, v = nearest_on(trial, q, x)
                d = x - point_on(trial, q, u, v)[0]
                gaps[p] = min(gaps[p], math.sqrt(-largest_lane(0.0 - dot(d, d))))
