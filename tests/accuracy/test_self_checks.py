"""Each self-check can fail, and says so; a sound run is left in peace."""

import meshes
import numpy as np
import pytest
from scenes import ball, kept, scenario, solve, wave

import bemplugin
from bemplugin.observables import pft


def warnings(*bodies, about="", **keys):
    results = bemplugin.run(scenario(*bodies, outputs={"views": False}, **keys))
    return [warning for warning in results.warnings if about in warning]


def test_gain_is_named_as_the_cause_of_negative_absorption():
    (warning,) = warnings(ball(epsilon=2.25 - 0.5j), about="self-check failed")
    assert "'ball' absorbs negative power; its material has gain" in warning


def test_negative_absorption_in_a_passive_body_is_blamed_on_the_mesh(monkeypatch):
    dissipated = pft.dissipated_power
    monkeypatch.setattr(pft, "dissipated_power", lambda *arguments: -dissipated(*arguments))
    assert warnings(ball(epsilon=4 + 1j), about="'ball' absorbs negative power; refine the mesh")


def test_a_very_coarse_mesh_fails_the_energy_balance():
    body = kept("ball", meshes.sphere(1), 12 + 1j)
    assert warnings(body, k=8, about="self-check failed: extinction differs from absorption plus scattering")
    assert any("self-check failed" in warning for warning in solve(body, k=8).warnings)


def test_a_nan_is_an_error_and_never_a_result(monkeypatch):
    monkeypatch.setattr(pft, "dissipated_power", lambda currents, region: np.array([np.nan]))
    with pytest.raises(bemplugin.SolverError, match="not finite"):
        warnings(ball())


def test_the_routes_differ_on_a_small_body_and_lorentz_is_trusted_only_with_an_estimate():
    (warning,) = warnings(kept("ball", meshes.irregular_sphere(100), 2.25), k=0.1)
    assert "overlap and lorentz differ" in warning
    assert "Trust" not in warning and "Overlap loses digits" in warning
    (warning,) = warnings(kept("ball", meshes.irregular_sphere(20, order=6), 2.25, degree=4), k=0.02)
    assert "Trust lorentz" in warning


STANDING = {"name": "light", "type": "sum", "of": [wave(name="a"), wave((0, 0, -1), name="b")]}


@pytest.mark.parametrize(("epsilon", "source"), [(2.25, wave()), (4 + 1j, wave()), (4 + 1j, STANDING)])
def test_values_that_are_zero_by_symmetry_raise_no_warning(epsilon, source):
    body = kept("ball", meshes.irregular_sphere(200), epsilon)
    assert not warnings(body, k=1.5, sources=[source])
