"""One step of the overdamped Langevin equation, dq = (M F + kT div M) dt + √(2 kT M) dW.

A state is a row for each body: its position and its quaternion, scalar first. A move is the shift of each
centre of mobility and a rotation vector, on the lab's axes.
"""

import math

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.jit import inlined, kernel
from bemplugin.motion.kernels.mobility import Packed, lowest, mobility, turned, turns_of

_PROBE = 1e-5  # in radii and radians: well inside the narrowest gap that the mobility follows
_MOST_BOUNCES = 50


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
        angle = math.sqrt(spin[0] ** 2 + spin[1] ** 2 + spin[2] ** 2)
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
    move = M @ pushes + math.sqrt(2 * heat * span) * kick
    if len(bodies.lubrication):  # without a wall, M about the centres of mobility has no divergence
        # (M(q + ε L W) - M(q)) L⁻ᵀ W / ε has the mean div M, for the price of one more M. With the step's own
        # W it also leans the step as Milstein's term does, which quarters the error beside a wall.
        dual, nudge = noise.copy(), math.inf
        for i in range(len(M) - 1, -1, -1):
            for j in range(i + 1, len(M)):
                dual[i] -= L[j, i] * dual[j]
            dual[i] /= L[i, i]
            nudge = min(nudge, _PROBE * (bodies.radii[i // 6] if i % 6 < 3 else 1.0) / math.sqrt(M[i, i]))
        move += heat * span / nudge * ((mobility_at(bodies, moved(bodies, state, nudge * kick)) - M) @ dual)
    return move


@inlined
def _reflect(move: Reals, M: Reals, normal: Reals, gap: float) -> None:
    """Makes a negative gap as far positive. Only a push through M, as by a real force, keeps Boltzmann's law."""
    answer = M @ normal
    push = -2 * gap / (normal @ answer)
    for i in range(len(move)):
        move[i] += push * answer[i]


@kernel
def reflect(
    bodies: Packed, state: Reals, M: Reals, move: Reals, normals: Reals, gaps: Reals, wall_gaps: Reals
) -> bool:
    """Changes `move` until each of gaps + normals · move is positive, and each body is `wall_gaps` above the
    wall. False if it cannot."""
    for _ in range(_MOST_BOUNCES):
        clear = True
        for contact in range(len(gaps)):
            gap = gaps[contact] + normals[contact] @ move
            if gap < 0:
                _reflect(move, M, normals[contact], gap)
                clear = False
        if len(bodies.lubrication):
            after = moved(bodies, state, move)
            turns = turns_of(after)
            centres = centres_of(bodies, after, turns)
            for n in range(len(state)):
                depth, ball = lowest(bodies, n, turns[n])
                gap = centres[n, 2] - depth - wall_gaps[n]
                if gap < 0:
                    arm, normal = turned(turns[n], bodies.hulls[ball]), np.zeros(len(move))
                    normal[6 * n + 2], normal[6 * n + 3], normal[6 * n + 4] = 1.0, arm[1], -arm[0]
                    _reflect(move, M, normal, min(gap, -1e-9 * bodies.radii[n]))
                    clear = False
                    break
        if clear:
            return True
    return False


@kernel
def within_reach(
    bodies: Packed, state: Reals, move: Reals, reaches: Reals, sweeps: Reals, fixed: Reals, margin: float
) -> list[tuple[int, int]]:
    """The pairs whose bounding balls may come within `margin` of each other on this move.

    `reaches` are the moving bodies' balls, `sweeps` how far a radian moves their outlines, and `fixed` the
    balls (x, y, z, radius) of the bodies that follow them in number.
    """
    count, centres = len(state), centres_of(bodies, state, turns_of(state))
    balls = np.empty((count + len(fixed), 4))
    for n in range(len(balls)):
        for i in range(4):
            balls[n, i] = fixed[n - count, i] if n >= count else centres[n, i] if i < 3 else reaches[n]
        if n < count:
            shift, spin = move[6 * n : 6 * n + 3], move[6 * n + 3 : 6 * n + 6]
            balls[n, 3] += math.sqrt(shift @ shift) + sweeps[n] * math.sqrt(spin @ spin)
    pairs = []
    for a in range(count):
        for b in range(a + 1, len(balls)):
            squared = (balls[a, 0] - balls[b, 0]) ** 2 + (balls[a, 1] - balls[b, 1]) ** 2
            if squared + (balls[a, 2] - balls[b, 2]) ** 2 < (balls[a, 3] + balls[b, 3] + margin) ** 2:
                pairs.append((a, b))
    return pairs
