"""Results that are a small part of something large: tiny clusters, faint bodies and resonant surfaces."""

import pytest
from scenes import C, ball, error, multipoles, solve, wave

from bemplugin.observables import lorentz


@pytest.mark.parametrize("k", [3e-2, 1e-3])
def test_a_rayleigh_cluster_takes_the_momentum_that_it_extinguishes(k):
    other = ball("b", 0.6, 4, size=0.6, position=[1.9, 0.5, 0.3], rotation={"axis": "y", "degrees": 50})
    solution = solve(ball("a", size=0.6), other, k=k)
    a, b = solution.loads("a"), solution.loads("b")
    assert error(a.force + b.force, [0, 0, (a.p_ext + b.p_ext) / C]) < 2e-3
    # The sum is held to the far field, so only each body's own force shows a fault in the mutual ones.
    truth = multipoles(ball("a"), other, k=k, lmax=8).force
    assert max(error(a.force, truth[0]), error(b.force, truth[1])) < 2e-2
    assert not any("self-check" in warning for warning in solution.warnings)


@pytest.mark.parametrize(("k", "distance"), [(1e-2, 2.5), (1, 2.5), (1, 150)])
def test_a_fault_in_a_mutual_force_fails_a_self_check_and_is_not_balanced_away(monkeypatch, k, distance):
    bodies, sound = (
        (ball("a", size=0.6), ball("b", size=0.6, position=[distance, 0, 0.5])),
        lorentz.neighbours_action,
    )
    before = solve(*bodies, k=k, sources=[wave(polarization=[0, 1, 0])])

    def doubled(currents, index):
        found = sound(currents, index)
        return found._replace(force=found.force * (1 + index))

    monkeypatch.setattr(lorentz, "neighbours_action", doubled)
    after = solve(*bodies, k=k, sources=[wave(polarization=[0, 1, 0])])
    assert not any("forces on each other" in warning for warning in before.warnings)
    assert any("forces on each other miss the recoil" in warning for warning in after.warnings)
    assert error(after.loads("a").force, before.loads("a").force) < 1e-3


def test_a_scene_too_wide_for_the_force_balance_says_so():
    bodies = ball("a", size=0.6), ball("b", size=0.6, position=[2000, 0, 0])
    assert any("that self-check is left out" in warning for warning in solve(*bodies).warnings)


def test_a_compressed_rayleigh_cluster_passes_its_energy_check():
    bodies = [ball(f"b{n}", size=0.6, position=[3.5 * (n % 2), 3.7 * (n // 2), 0.3 * n]) for n in range(4)]
    keys = {"k": 1e-3, "sources": [wave(polarization=[1, 1j, 0])]}
    assert solve(*bodies, solver={"method": "iterative"}, **keys).warnings == []


def test_an_ill_posed_material_is_called_so():
    assert any("just changes sign" in warning for warning in solve(ball(epsilon=-1, size=0.6)).warnings)
