"""One step of the overdamped Langevin equation, dq = (M F + kT div M) dt + √(2 kT M) dW.

A state is a row for each body: its position and its quaternion, scalar first. A move is the shift of each
centre of mobility and a rotation vector, on the lab's axes.
"""

import math
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Reals
from bemplugin.jit import inlined, kernel
from bemplugin.motion.kernels.mobility import NEAREST, Packed, lowest, mobility, turned, turns_of

_PROBE = 1e-5  # in radii and radians: well inside the narrowest gap that the mobility follows
# Pushing a little too far, and farther each time, lets several contacts settle: from 1e-6 to 0.05 radii.
_SPARE, _SPARE_GROWTH, _MOST_BOUNCES = 1e-6, 1.2, 60
_ROCKING = 8  # bounces


class Room(NamedTuple):
    """What bodies may run into. The fixed ones are numbered after the moving ones."""

    fixed: Reals  # (fixed, 3): the centres of their bounding balls
    reaches: Reals  # the radii of all bounding balls; a moving body's is about its centre of mobility
    spheres: Array  # which bodies are just those balls
    sweeps: Reals  # (moving,): how far a radian can move any of the outline
    min_gap: float


@inlined
def _length(v: Reals) -> float:
    return math.sqrt(v[0] ** 2 + v[1] ** 2 + v[2] ** 2)


@inlined
def _add(total: Reals, factor: float, part: Reals) -> None:
    for i in range(len(total)):
        total[i] += factor * part[i]


@kernel
def centres_of(bodies: Packed, state: Reals, turns: Reals) -> Reals:
    centres = np.empty((len(state), 3))
    for n in range(len(state)):
        offset = turned(turns[n], bodies.centres[n])
        for i in range(3):
            centres[n, i] = state[n, i] + offset[i]
    return centres


@kernel
def moved(bodies: Packed, state: Reals, move: Reals) -> Reals:
    after = np.empty_like(state)
    for n in range(len(state)):
        spin, w, v = move[6 * n + 3 : 6 * n + 6], state[n, 3], state[n, 4:]
        angle = _length(spin)
        cosine, sine = math.cos(angle / 2), math.sin(angle / 2) / angle if angle > 0 else 0.5
        after[n, 3] = cosine * w - sine * (spin[0] * v[0] + spin[1] * v[1] + spin[2] * v[2])
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            after[n, 4 + i] = cosine * v[i] + sine * (w * spin[i] + spin[j] * v[k] - spin[k] * v[j])
        length = math.sqrt(after[n, 3] ** 2 + after[n, 4] ** 2 + after[n, 5] ** 2 + after[n, 6] ** 2)
        for i in range(3, 7):
            after[n, i] /= length
    centres, turns = centres_of(bodies, state, turns_of(state)), turns_of(after)
    for n in range(len(state)):
        offset = turned(turns[n], bodies.centres[n])
        for i in range(3):
            after[n, i] = centres[n, i] + move[6 * n + i] - offset[i]
    return after


@kernel
def mobility_at(bodies: Packed, state: Reals) -> Reals:
    turns = turns_of(state)
    return mobility(bodies, centres_of(bodies, state, turns), turns)


@kernel
def free_move(
    bodies: Packed, state: Reals, M: Reals, loads: Reals, heat: float, span: float, noise: Reals
) -> Reals:
    """`heat` is kT, `span` is the time step over the viscosity, and `noise` is six normal numbers a body."""
    turns, pushes = turns_of(state), np.empty(len(M))
    for n in range(len(state)):
        arm = turned(turns[n], bodies.centres[n])
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            pushes[6 * n + i] = span * loads[n, i]
            pushes[6 * n + 3 + i] = span * (loads[n, 3 + i] - arm[j] * loads[n, k] + arm[k] * loads[n, j])
    if heat == 0:
        return M @ pushes
    L = np.linalg.cholesky(M)
    kick = L @ noise
    move = M @ pushes
    _add(move, math.sqrt(2 * heat * span), kick)
    if len(bodies.lubrication) or len(bodies.held):  # else M about the centres of mobility has no divergence
        # (M(q + ε L W) - M(q)) L⁻ᵀ W / ε has the mean div M, for the price of one more M. With the step's own
        # W it also leans the step as Milstein's term does, which quarters the error beside a wall.
        dual, nudge = noise.copy(), math.inf
        for i in range(len(M) - 1, -1, -1):
            for j in range(i + 1, len(M)):
                dual[i] -= L[j, i] * dual[j]
            dual[i] /= L[i, i]
            nudge = min(nudge, _PROBE * (bodies.radii[i // 6] if i % 6 < 3 else 1.0) / math.sqrt(M[i, i]))
        _add(move, heat * span / nudge, mobility_at(bodies, moved(bodies, state, nudge * kick)) @ dual)
        _add(move, -heat * span / nudge, M @ dual)
    return move


@kernel
def _push_clear(
    move: Reals, M: Reals, normal: Reals, before: float, after: float, dip: float, spare: float
) -> bool:
    """Widens a gap by as much as it fell below zero during the step. Returns whether it did.

    That is Lépingle's reflection, exact at a flat wall under a steady force. `dip` is kT dt / η times an
    exponential number, and draws the lowest point of the Brownian bridge. Only a push through M, as by a
    real force, keeps Boltzmann's law.
    """
    answer, before = M @ normal, max(before, 0.0)
    own = float(normal @ answer)
    least = (before + after - math.sqrt((after - before) ** 2 + 4 * dip * own)) / 2
    if least >= -spare / 2 and after >= 0:
        return False
    _add(move, (spare - least) / own, answer)
    return True


@kernel
def _clear_the_wall(
    bodies: Packed,
    state: Reals,
    M: Reals,
    move: Reals,
    dips: Reals,
    min_gap: float,
    spare: float,
    rocking: bool,
) -> bool:
    after, seen, pushed = moved(bodies, state, move), move.copy(), False
    turns = turns_of(after)
    centres = centres_of(bodies, after, turns)
    for n in range(len(state)):
        depth, ball = lowest(bodies, n, turns[n])
        arm, normal = turned(turns[n], bodies.hulls[ball]), np.zeros(len(move))
        normal[6 * n + 2] = 1.0
        if not rocking:  # a body that lies flat is lifted by its middle instead
            normal[6 * n + 3], normal[6 * n + 4] = arm[1], -arm[0]
        before = centres[n, 2] - depth - min_gap - normal @ seen
        # The mobility falls as gap / (gap + radius), so take its geometric mean on the way down.
        radius = bodies.radii[n]
        floor = max(min_gap, NEAREST * radius)
        dip = dips[n] * math.sqrt((1 + radius / (floor + max(before, 0.0))) / (1 + radius / floor))
        pushed |= _push_clear(move, M, normal, before, before + normal @ move, dip, spare)
    return pushed


@kernel
def _clear_the_spheres(room: Room, places: Reals, M: Reals, move: Reals, dips: Reals, spare: float) -> bool:
    count, pushed, apart, shift = len(M) // 6, False, np.empty(3), np.empty(3)
    for a in range(count):
        for b in range(a + 1, len(places) if room.spheres[a] else 0):
            for i in range(3):
                apart[i] = places[a, i] - places[b, i]
                shift[i] = move[6 * a + i] - (move[6 * b + i] if b < count else 0.0)
            distance, touching = _length(apart), room.reaches[a] + room.reaches[b] + room.min_gap
            dip = dips[(a + b) % count]
            spread = M[6 * a, 6 * a] + (M[6 * b, 6 * b] if b < count else 0.0)
            if not room.spheres[b] or distance - touching > _length(shift) + math.sqrt(2 * dip * spread):
                continue
            normal = np.zeros(len(move))
            for i in range(3):
                normal[6 * a + i] = apart[i] / distance
                if b < count:
                    normal[6 * b + i] = -apart[i] / distance
            ahead = distance + normal @ move
            # The true distance, unless the move is so long that it might lead out on the far side.
            after = _length(apart + shift) if ahead > 0.7 * touching else ahead
            pushed |= _push_clear(move, M, normal, distance - touching, after - touching, dip, spare)
    return pushed


@kernel
def _places(bodies: Packed, room: Room, state: Reals) -> Reals:
    centres, places = centres_of(bodies, state, turns_of(state)), np.empty((len(room.reaches), 3))
    for n in range(len(places)):
        for i in range(3):
            places[n, i] = centres[n, i] if n < len(state) else room.fixed[n - len(state), i]
    return places


@kernel
def reflect(
    bodies: Packed, room: Room, state: Reals, M: Reals, move: Reals, normals: Reals, gaps: Reals, dips: Reals
) -> bool:
    """Changes `move` until it keeps clear of the wall, keeps spheres apart, and leaves each of
    gaps + normals · move positive. False if it cannot.

    `dips` has one for each body and then one for each gap, and is used up.
    """
    places, spare = _places(bodies, room, state), _SPARE * bodies.radii.min()
    for bounce in range(_MOST_BOUNCES):
        pushed = _clear_the_spheres(room, places, M, move, dips, spare)
        for n in range(len(gaps)):
            after = gaps[n] + normals[n] @ move
            pushed |= _push_clear(move, M, normals[n], gaps[n], after, dips[len(state) + n], spare)
        if len(bodies.lubrication):
            pushed |= _clear_the_wall(bodies, state, M, move, dips, room.min_gap, spare, bounce > _ROCKING)
        dips[:] = 0.0
        if not pushed:
            for row in bodies.held:
                move[row] = 0.0
            return True
        spare *= _SPARE_GROWTH
    return False


@kernel
def within_reach(
    bodies: Packed, room: Room, state: Reals, M: Reals, move: Reals, dip: float
) -> list[tuple[int, int]]:
    """The pairs, other than of two spheres, whose bounding balls may come too near on this move."""
    places, reaches = _places(bodies, room, state), room.reaches.copy()
    for n in range(len(state)):
        reaches[n] += _length(move[6 * n :]) + room.sweeps[n] * _length(move[6 * n + 3 :])
        reaches[n] += math.sqrt(2 * dip * (M[6 * n, 6 * n] + room.sweeps[n] ** 2 * M[6 * n + 3, 6 * n + 3]))
    pairs = []
    for a in range(len(state)):
        for b in range(a + 1, len(places)):
            if room.spheres[a] and room.spheres[b]:
                continue
            if _length(places[a] - places[b]) < reaches[a] + reaches[b] + room.min_gap:
                pairs.append((a, b))
    return pairs
