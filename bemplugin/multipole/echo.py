"""The tables for a stack's echo between multipoles, in any of its layers."""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.sommerfeld import Damped, sommerfeld_rule
from bemplugin.multipole.kernels.echo import Echoes
from bemplugin.multipole.recent import Recent
from bemplugin.multipole.waves import HELICITIES, plane_wave_parts
from bemplugin.physics.stack import DOWN, UP, Stack, layers_at

_DECAYS_PER_ORDER = 1 / 25  # of those that the rule allows for: degree l grows as q^l before it fades
_NOTHING = 1e-14  # of a window, past its end

_NONE = np.empty((0, 0, 2), complex)
NO_ECHOES = Echoes(
    np.empty(0),
    np.empty((0, 2, 2, 2, 2), complex),
    _NONE,
    _NONE,
    _NONE,
    _NONE,
    np.empty((2, 0, 0, 0)),
    np.empty((0, 0)),
    np.empty((0, 0), complex),
)


class _Rule(NamedTuple):
    q: Reals
    response: Complexes
    sending: Complexes
    taking: Complexes
    vertical: Complexes  # (2, nodes): kz where the waves are taken, and where they are sent
    weights: Reals  # (nodes, rungs of ρ)


def _rung(lengths: Reals | float, k: float) -> Integers:
    """On a ladder of half octaves, so that nearby arrangements share a rule."""
    return np.floor(2 * np.log2(np.maximum(k * lengths, 1e-6))).astype(int)


_rules = Recent[_Rule]()


def _rule(
    stack: Stack, layers: tuple[int, int], orders: tuple[int, int], across: range, depths: tuple[int, int]
) -> _Rule:
    k0, media = stack.medium(0).vacuum_wavenumber, [stack.medium(layer) for layer in layers]
    nearest, farthest = 2 ** (np.array(depths) / 2) / k0
    nearest /= 1 + _DECAYS_PER_ORDER * sum(orders)
    farthest += sum(orders) * math.pi / 2 / abs(media[1].wavenumber)  # the angular functions swing too
    waves = Damped(stack, layers, nearest)
    runs = list(sommerfeld_rule(waves, 2 ** (np.array(across) / 2) / k0, (nearest, farthest)))
    q, weights = np.concatenate([run[0] for run in runs]), np.hstack([run[1] for run in runs]).T
    weights[weights < _NOTHING * weights[:, :1]] = 0
    kz = np.array([waves.vertical(layer, q) for layer in layers])
    s, p = waves.response(q).transpose(0, 3, 1, 2)[:, :, :, None, :, None]
    response = p * media[0].impedance / media[1].impedance + s * np.outer(HELICITIES, HELICITIES)[:, None]
    response *= (2 * np.pi * q / (media[1].wavenumber * kz[1])).reshape(-1, 1, 1, 1, 1)
    taking, sending = (
        plane_wave_parts(kz[n] / media[n].wavenumber, q / media[n].wavenumber, orders[n], sign)
        for n, sign in enumerate((1, -1))
    )
    return _Rule(q, response, sending, taking, kz, weights)


def _passages(kz: Complexes, distances: Reals) -> Complexes:
    """(nodes, centres, ways), and zero where there is no face to reach."""
    there = np.isfinite(distances)
    return np.exp(1j * kz[:, None, None] * np.where(there, distances, 0)) * there


def echoes(stack: Stack, receivers: Reals, senders: Reals, taken: int, sent: int) -> Echoes:
    """Between centres, up to these orders."""
    k0, offsets = stack.medium(0).vacuum_wavenumber, receivers[:, None] - senders
    rho, bearings = np.hypot(offsets[..., 0], offsets[..., 1]), np.arctan2(offsets[..., 1], offsets[..., 0])
    homes, parts = [layers_at(stack.levels, centres[:, 2]) for centres in (receivers, senders)], []
    for layers in product(*(set(home.tolist()) for home in homes)):
        # To the floor and the ceiling, from which waves arrive going up and going down.
        arriving, leaving = (
            np.where(
                (home == layer)[:, None],
                abs(z[:, 2:] - [stack.face(layer, DOWN), stack.face(layer, UP)]),
                np.inf,
            )
            for z, home, layer in zip((receivers, senders), homes, layers, strict=True)
        )
        paths = np.concatenate([arriving.ravel(), leaving.ravel()])
        depths = arriving.min() + leaving.min(), 2 * paths[np.isfinite(paths)].max()
        across = range(int(_rung(0.0, k0)), int(_rung(rho.max(), k0)) + 2)
        rungs = int(_rung(depths[0], k0)), int(_rung(depths[1], k0)) + 1
        key = stack, (layers[0], layers[1]), (taken, sent), across, rungs
        rule = _rules.get(key, partial(_rule, *key))
        linked = np.outer(homes[0] == layers[0], homes[1] == layers[1])
        weights, x = rule.weights[:, _rung(rho, k0) - across.start] * linked, rule.q[:, None, None] * rho
        phases = _passages(rule.vertical[1], leaving[:, ::-1]), _passages(rule.vertical[0], arriving)
        parts.append((*rule[:4], *phases, j0(x) * weights, j1(x) * weights))
    *tables, first, second = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    q, response, sending, taking, leaving, arriving = map(np.ascontiguousarray, tables)
    bessel = np.ascontiguousarray([first, second])
    return Echoes(q, response, sending, taking, leaving, arriving, bessel, rho, 1j * np.exp(1j * bearings))
