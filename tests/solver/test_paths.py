"""The dense and iterative paths, their fall-backs, and what they reuse."""

from collections import Counter

import meshes
import numpy as np
import pytest
from scenes import OBLIQUE, ball, error, kept, multipoles, scenario, solve, wave

import bemplugin
from bemplugin.green import homogeneous
from bemplugin.solver import system
from bemplugin.solver.distant import UNCOMPRESSED
from bemplugin.study.plan import make_plan

ROD = meshes.irregular_sphere(60).transformed(np.diag([0.3, 0.3, 0.8]))
DISC = meshes.irregular_sphere(70).transformed(np.diag([0.6, 0.5, 0.25]))
CROWD = [
    kept("rod", ROD, 4 + 1j),
    kept("disc", DISC, -8 + 1j, position=[0.98, 0, 0.1]),
    kept("ring", meshes.torus(12, 6, 0.5, 0.2), 2.25, position=[0.3, 0.2, 1.2]),
    kept(
        "twin", ROD, 4 + 1j, position=[-0.9, 1.3, 0], mirror="x", rotation={"axis": [1, 1, 0], "degrees": 70}
    ),
    kept("metal", meshes.cube(1), "pec", scale=0.5, position=[0.4, -1.4, -1]),
    kept("far", DISC, 9, position=[6, 5, -3]),
    kept("inside", ROD, 2 + 3j, scale=0.2, position=[6.1, 5, -3], rotation={"axis": "y", "degrees": 90}),
]


@pytest.fixture
def counts(monkeypatch):
    counted = Counter()
    assemble, factorise = homogeneous.operators, system.Factorisation

    def operators(pair, *rest):
        counted["self" if pair.pose is None else "coupling"] += 1
        return assemble(pair, *rest)

    def factorisation(terms, sizes, single):
        counted["single" if single else "double"] += 1
        return factorise(terms, sizes, single)

    monkeypatch.setattr(homogeneous, "operators", operators)
    monkeypatch.setattr(system, "Factorisation", factorisation)
    return counted


@pytest.mark.parametrize("k", [2.0, 1e-3])
def test_the_fast_path_equals_the_dense_one_on_unlike_close_bodies(k, monkeypatch):
    monkeypatch.setattr("bemplugin.solver.distant._FINE_RANKS", ())  # so few pairs would keep their matrices
    keys = {"k": k, "sources": [wave(**OBLIQUE)]}
    levels = make_plan(scenario(*CROWD, solver={"method": "iterative"}, **keys)).heaviest.levels
    assert levels[0, 1] == UNCOMPRESSED and len(np.unique(levels)) > 3
    dense, fast = (solve(*CROWD, solver={"method": method}, **keys) for method in ("dense", "iterative"))
    for name in [body["name"] for body in CROWD[:-1]]:
        want, got = dense.loads(name), fast.loads(name)
        assert error(got.force, want.force) < 1e-3
        assert error(got.torque, want.torque) < 1e-3
        assert abs(got.p_abs - want.p_abs) <= 1e-4 * want.p_abs
    assert error(fast.far_field([0, 1, 0]), dense.far_field([0, 1, 0])) < 1e-4


@pytest.mark.parametrize(("side", "level"), [(2, UNCOMPRESSED), (8, 1)])
def test_a_fine_skeleton_is_found_only_for_many_close_pairs(side, level):
    grid = [(2.6 * i, 2.6 * j, 0) for i in range(side) for j in range(side)]
    bodies = [ball(f"b{n}", size=0.3, position=at) for n, at in enumerate(grid)]
    levels = make_plan(scenario(*bodies)).heaviest.levels
    assert (levels[0, 1], levels[0, side + 1]) == (level, 2)


def test_non_convergence_is_an_error():
    with pytest.raises(bemplugin.SolverError, match="did not converge in 2 iterations"):
        solve(*CROWD[:2], solver={"method": "iterative", "max_iterations": 2})


def test_the_automatic_path_turns_to_the_dense_one_when_gmres_runs_out():
    bodies = ball("a", size=0.2, epsilon=4), ball("b", size=0.2, epsilon=4, position=[2.3, 0, 0])
    assert make_plan(scenario(*bodies)).summary().method == "iterative"
    cut_short, converged = solve(*bodies, solver={"max_iterations": 2}), solve(*bodies)
    assert error(cut_short.loads("a").force, converged.loads("a").force) < 1e-5


def test_single_precision_gives_way_to_double_when_refinement_stalls(monkeypatch, counts):
    monkeypatch.setattr("bemplugin.bem.domain.LOW_FREQUENCY", 0.0)  # leaves the matrix ill-conditioned
    monkeypatch.setattr("bemplugin.bem.domain._TINY_PANEL", 0.0)
    force = solve(ball(epsilon=4 + 1j), k=1e-3).loads().force
    assert (counts["single"], counts["double"]) == (1, 1)
    assert error(force, multipoles(ball(epsilon=4 + 1j), k=1e-3, lmax=3).force[0]) < 2e-2


def test_copies_share_one_block_and_one_factorisation_however_they_are_placed(counts):
    rods = [
        kept(
            f"rod{n}",
            ROD,
            4,
            position=[4 * n, 0, 0],
            rotation={"axis": [1, n, 2], "degrees": 35 * n},
            mirror=mirror,
        )
        for n, mirror in enumerate([None, "x", None, "z", None])
    ]
    solve(*rods, solver={"method": "iterative"})
    assert counts == {"self": 2, "single": 1}


def test_moving_a_body_recomputes_only_its_couplings(counts):
    sweep = [{"body": "disc", "position": [[1, 0, 0], [1.1, 0, 0], [1.2, 0, 0]]}]
    bemplugin.run(scenario(*CROWD[:3], sweep=sweep, solver={"method": "iterative"}))
    assert counts == {"self": 6, "single": 3, "coupling": 1 + 2 * 3}


def test_bodies_many_wavelengths_apart_scatter_as_if_alone():
    alone = solve(ball(epsilon=4 + 1j)).loads()
    apart = solve(ball(epsilon=4 + 1j), ball("other", position=[0, 3e3, 0])).loads("ball")
    for got, want in zip(apart[:4], alone[:4], strict=True):
        assert error(got, want) < 1e-3
