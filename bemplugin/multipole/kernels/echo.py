"""What a stack makes of outgoing waves: cones of plane waves are sent, answered and expanded again.

With Y = √((2l+1)/4π) d^l_mh(θ) and the stack's response R between helicities,

    a_l′m′ = 4π ∫ q dq/(k kz) i^l′ Y′ R Σ i^-l Y i^n J_n(qρ) exp(inφ) p_lm,    n = m - m′.
"""

from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.jit import kernel
from bemplugin.multipole.kernels.special import fill_bessel, place, sign_of, times


class Echoes(NamedTuple):
    """By node of the integral. Ways are up and then down."""

    q: Reals
    response: Complexes  # (nodes, way, helicity, way, helicity): of the wave received to the wave sent
    sending: Complexes  # (nodes, modes, 2): i^-l Y of the upward wave
    taking: Complexes  # likewise i^l Y
    leaving: Complexes  # (nodes, senders, ways): the phase from the sender to its layer's face, or zero
    arriving: Complexes  # (nodes, receivers, ways)
    bessel: Reals  # (2, nodes, receivers, senders): J₀ and J₁, times the weight
    rho: Reals  # (receivers, senders)
    bearings: Complexes  # likewise: i exp(iφ)


@kernel
def add_echoed(
    table: Echoes, taken: Integers, sent: Integers, outgoing: Complexes, regular: Complexes
) -> None:
    if not len(table.q):
        return
    top, reach = sent.max(), taken.max()
    cones = np.empty((len(sent), 2, 2 * top + 1, 2), np.complex128)  # by sender, way, m and helicity
    cone = np.empty((2 * reach + 1, 2), np.complex128)
    bessel, shifts = np.empty(top + reach + 2), np.empty(2 * (top + reach) + 1, np.complex128)
    for node in range(len(table.q)):
        response, sending, taking = table.response[node], table.sending[node], table.taking[node]
        cones.fill(0)
        for j in range(len(sent)):
            for way in range(2):
                phase = table.leaving[node, j, way]
                if phase == 0:
                    continue
                for m in range(-sent[j], sent[j] + 1):
                    plus, minus = 0j, 0j
                    for n in range(max(1, abs(m)), sent[j] + 1):  # d_mh(π - θ) = (-1)^(l+m) d_m,-h(θ)
                        mode, sign = place(n, m), sign_of(way * (n + m))
                        plus += times(sign, sending[mode, way]) * outgoing[j, mode, 0]
                        minus += times(sign, sending[mode, 1 - way]) * outgoing[j, mode, 1]
                    for onward in range(2):
                        for h in range(2):
                            answer = response[onward, h, way, 0] * plus + response[onward, h, way, 1] * minus
                            cones[j, onward, top + m, h] += phase * answer
        for i in range(len(taken)):
            for way in range(2):
                phase = table.arriving[node, i, way]
                if phase == 0:
                    continue
                cone.fill(0)
                for j in range(len(sent)):
                    first, second = table.bessel[0, node, i, j], table.bessel[1, node, i, j]
                    if first == 0 and second == 0:
                        continue
                    widest = taken[i] + sent[j] if table.rho[i, j] else 0
                    fill_bessel(table.q[node] * table.rho[i, j], first, second, max(widest, 1), bessel)
                    turn = 1 + 0j
                    for n in range(widest + 1):
                        shifts[widest + n] = times(bessel[n], turn)
                        shifts[widest - n] = times(sign_of(n) * bessel[n], turn.conjugate())
                        turn *= table.bearings[i, j]
                    for s in range(-taken[i], taken[i] + 1):
                        plus, minus = 0j, 0j
                        for m in range(max(-sent[j], s - widest), min(sent[j], s + widest) + 1):
                            plus += shifts[widest + m - s] * cones[j, way, top + m, 0]
                            minus += shifts[widest + m - s] * cones[j, way, top + m, 1]
                        cone[reach + s, 0] += phase * plus
                        cone[reach + s, 1] += phase * minus
                for n in range(1, taken[i] + 1):
                    for m in range(-n, n + 1):
                        mode, sign = place(n, m), sign_of(way * (n + m))
                        regular[i, mode, 0] += times(sign, taking[mode, way]) * cone[reach + m, 0]
                        regular[i, mode, 1] += times(sign, taking[mode, 1 - way]) * cone[reach + m, 1]
