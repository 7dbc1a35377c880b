"""Sums of dipoles, and a gain so weak that the mesh's own error could hide it."""

import numpy as np
import pytest
from scenes import C, ball, multipoles, scenario, solve

import bemplugin


def dipole(position, moment, kind="dipole", **keys):
    return {"type": kind, "position": position, "moment": 1e-29 * np.array(moment)} | keys


def together(name, *parts):
    return {"name": name, "type": "sum", "of": parts}


def test_dipoles_at_one_point_inside_a_body_act_as_their_sum():
    at = [0, 0, 0.2]
    sources = [
        dipole(at, [1, 0, 0], name="whole"),
        together("halves", dipole(at, [0.5, 0, 0]), dipole(at, [0.5, 0, 0])),
    ]
    results = bemplugin.run(scenario(ball(size=0.6), sources=sources))
    for whole, halves in (results.dipoles.purcell[0], results.pft.p_ext_W[0, :, 0, 1]):
        assert float(halves / whole) == pytest.approx(1, rel=1e-9)


def test_any_sum_of_dipoles_has_a_purcell_factor_of_one_by_a_body_of_the_host():
    at, up = [0, 0, 0.1], [0, 0, 1]
    sources = [
        together("huygens", dipole(at, [1, 0, 0]), dipole(at, [0, C, 0], "magnetic_dipole")),
        together("opposed", dipole([0, 0, 0.2], up), dipole([0, 0, -0.2], up, phase=180)),
        together("in step", dipole([0, 0, 3], [1, 0, 0]), dipole([1.5, 0, 3], [1, 0, 0], phase=30)),
    ]
    results = bemplugin.run(scenario(ball(epsilon=1, size=0.3), sources=sources))
    assert results.dipoles.purcell.values[0] == pytest.approx([1, 1, 1], rel=5e-3)


def test_a_very_weak_gain_gives_out_what_the_same_loss_absorbs():
    absorbed = multipoles(ball(epsilon=2.25 + 1e-6j)).p_abs[0]
    given_out = -solve(ball(epsilon=2.25 - 1e-8j, size=0.45)).loads().p_abs
    assert given_out / (1e-2 * absorbed) == pytest.approx(1, rel=5e-3)
