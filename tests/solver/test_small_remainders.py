"""Results that are a small part of something large: tiny clusters, faint bodies and resonant surfaces."""

import pytest
from scenes import C, ball, error, multipoles, solve, wave


@pytest.mark.parametrize("k", [3e-2, 1e-3])
def test_a_rayleigh_cluster_takes_the_momentum_that_it_extinguishes(k):
    other = ball("b", 0.6, 4, size=0.6, position=[1.9, 0.5, 0.3], rotation={"axis": "y", "degrees": 50})
    solution = solve(ball("a", size=0.6), other, k=k)
    a, b = solution.loads("a"), solution.loads("b")
    assert error(a.force + b.force, [0, 0, (a.p_ext + b.p_ext) / C]) < 2e-3


def test_a_compressed_rayleigh_cluster_passes_its_energy_check():
    bodies = [ball(f"b{n}", size=0.6, position=[3.5 * (n % 2), 3.7 * (n // 2), 0.3 * n]) for n in range(4)]
    keys = {"k": 1e-3, "sources": [wave(polarization=[1, 1j, 0])]}
    assert solve(*bodies, solver={"method": "iterative"}, **keys).warnings == []


def test_a_faint_body_meets_its_tolerance():
    faint = ball(epsilon=1.001, size=None)
    assert error(solve(faint, tolerance=0.02).loads().force, multipoles(faint).force[0]) < 0.02


def test_an_ill_posed_material_is_called_so():
    assert any("just changes sign" in warning for warning in solve(ball(epsilon=-1, size=0.6)).warnings)
