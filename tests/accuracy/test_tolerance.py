"""`tolerance` is met, its estimates cover the true errors, and it stops when it should."""

import meshes
import numpy as np
import pytest
from scenes import OBLIQUE, UM, ball, error, kept, multipoles, scenario, wave

import bemplugin

LOSSY = 4 + 1j
LIGHT = [wave(**OBLIQUE)]


def run(*bodies, **keys):
    return bemplugin.run(scenario(*bodies, outputs={"views": False}, **keys))


def lorentz(results, body, point=0):
    """Absorbed power, force and torque, and the estimate of each one's error."""
    row = results.pft.sel(body=body, method="lorentz").isel(point=point, source=0)
    force, torque = ([row[name.format(axis)].item() for axis in "xyz"] for name in ("f{}_N", "t{}_Nm"))
    estimates = [row[name].item() for name in ("p_abs_error_W", "force_error_N", "torque_error_Nm")]
    return (row["p_abs_W"].item(), np.array(force), np.array(torque)), np.array(estimates)


def assert_covered(results, body, want, index=0, point=0, tolerance=None):
    got, estimates = lorentz(results, body, point)
    errors = np.array([np.linalg.norm(value - true[index]) for value, true in zip(got, want, strict=False)])
    assert (errors <= 3 * estimates).all()
    if tolerance:
        force = np.linalg.norm(want.force[index])
        scales = np.array([want.p_abs[index], force, max(np.linalg.norm(want.torque[index]), force * UM)])
        assert (np.maximum(errors, estimates) <= 1.1 * tolerance * scales).all()
        assert not missed(results)


def missed(results):
    return [warning for warning in results.warnings if "not reached" in warning or "self-check" in warning]


def unknowns(results):
    return [mesh["unknowns"] for mesh in results.diagnostics()["meshes"]]


@pytest.mark.parametrize("k", [1.0, 1e-3])
def test_a_tighter_tolerance_is_met_with_more_unknowns(k):
    body = ball(epsilon=LOSSY, size=0.6)
    loose, tight = (run(body, k=k, sources=LIGHT, tolerance=tolerance) for tolerance in (2e-2, 1e-3))
    want = multipoles(body, k=k, lmax=6, **OBLIQUE)
    assert_covered(loose, "ball", want, tolerance=2e-2)
    assert_covered(tight, "ball", want, tolerance=1e-3)
    assert unknowns(tight) > unknowns(loose)


def test_every_step_of_a_sweep_meets_it():
    left, right = ball("left", epsilon=LOSSY, size=0.6), ball("right", 0.7, -8 + 2j, size=0.6)
    positions = [[3.0, 0, 0], [2.0, 0, 0]]
    sweep = {"body": "right", "position": positions}
    results = run(left, right | {"position": positions[0]}, k=0.6, sources=LIGHT, tolerance=2e-2, sweep=sweep)
    for point, position in enumerate(positions):
        want = multipoles(left, right | {"position": position}, k=0.6, lmax=16, **OBLIQUE)
        for index, name in enumerate(["left", "right"]):
            assert_covered(results, name, want, index, point, tolerance=2e-2)


def test_nested_bodies():
    """With a core of the shell's own material, the whole is a plain sphere."""
    shell, core = ball("shell", 1, LOSSY, 0.6), ball("core", 0.4, LOSSY, 0.6, position=[0.1, 0, 0])
    results = run(shell, core, sources=LIGHT, tolerance=1e-2)
    assert_covered(results, "shell", multipoles(shell, **OBLIQUE), tolerance=1e-2)
    (p_abs, force, _), estimates = lorentz(results, "core")
    assert 0 < estimates[0] < 1e-2 * p_abs
    assert np.isnan(force).all()


def test_a_sharp_cube_reaches_its_known_polarisability():
    """α/(ε₀V) = 3.6442 for a conducting cube, and P_sca = ck⁴ε₀|αE|²/12π."""
    sharp = {"geometry": "rounded_box", "parameters": {"edge_radius": 0}, "mesh": {"size": 0.7}}
    results = run(
        {"name": "cube", "material": {"epsilon": 1e4}} | sharp,
        k=1e-4,
        tolerance=2e-2,
        solver={"memory_gb": 1},
    )
    row = results.pft.sel(body="cube", method="lorentz").squeeze()
    wrong = abs(row["sigma_sca_m2"] / UM**2 / (1e-4**4 * (3.6442 * 8) ** 2 / (6 * np.pi)) - 1)
    assert wrong < min(2e-2, 3 * row["p_sca_error_W"] / row["p_sca_W"])
    assert missed(results) == []


def test_a_mesh_file_is_refined_toward_the_shape_that_it_holds(tmp_path):
    sphere = meshes.sphere(4, curved=False)
    path = tmp_path / "ball.obj"
    lines = [f"v {x} {y} {z}" for x, y, z in sphere.vertices]
    path.write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in sphere.triangles + 1]))
    body = {"name": "ball", "geometry": path, "material": {"epsilon": LOSSY}}
    results = run(body, k=0.5, sources=LIGHT, tolerance=1e-2)
    assert results.diagnostics()["meshes"][0]["volume_m3"] == pytest.approx(
        sphere.volume * UM**3, rel=1e-9, abs=0
    )
    same_volume = ball(radius=np.cbrt(sphere.volume / (4 / 3 * np.pi)), epsilon=LOSSY)
    got, want = lorentz(results, "ball")[0], multipoles(same_volume, k=0.5, **OBLIQUE)
    assert max(error(value, true[0]) for value, true in zip(got, want, strict=False)) < 2e-3


OPPOSED = [wave(name="up"), wave(direction=(0, 0, -1), name="down")]
CANCELLED = [wave(name="plus"), wave(polarization=(-1, 0, 0), name="minus")]
TRAP = {"name": "trap", "type": "gaussian_beam", "waist": 6, "power": 0.01} | OBLIQUE
VANISHING = {
    "lossless power and torque": (2.25, 1.0, wave()),
    "lossless and far below the wavelength": (2.25, 1e-3, wave(**OBLIQUE)),
    "the host's own material": (1.0, 1.0, wave()),
    "force in a standing wave": (LOSSY, 1.0, {"name": "light", "type": "sum", "of": OPPOSED}),
    "no light at all": (LOSSY, 1.0, {"name": "light", "type": "sum", "of": CANCELLED}),
    "side force at a trap's centre": (1.4, 1.0, TRAP),
}


@pytest.mark.parametrize("case", VANISHING)
def test_a_vanishing_value_does_not_make_refinement_run_away(case):
    epsilon, k, source = VANISHING[case]
    body = ball(epsilon=epsilon, size=0.5)
    results = run(body, k=k, sources=[source], tolerance=1e-2, solver={"memory_gb": 1})
    assert not any("not reached" in warning for warning in results.warnings)
    assert unknowns(results)[0] < 2100


def test_when_memory_runs_out_the_best_result_comes_with_its_estimate_and_a_warning():
    body = ball(epsilon=LOSSY, size=0.6)
    results = run(body, sources=LIGHT, tolerance=1e-5, solver={"memory_gb": 0.4})
    (warning,) = missed(results)
    assert "tolerance 1e-05 was not reached" in warning and "solver.memory_gb" in warning
    assert_covered(results, "ball", multipoles(body, **OBLIQUE))
    assert unknowns(results) > unknowns(run(body))


def test_a_kept_mesh_keeps_its_panels_and_takes_higher_degrees():
    mesh = meshes.irregular_sphere(20, order=8)
    results = run(kept("ball", mesh, LOSSY), sources=LIGHT, tolerance=1e-5)
    assert results.diagnostics()["meshes"][0]["panels"] == len(mesh)
    assert_covered(results, "ball", multipoles(ball(epsilon=LOSSY), **OBLIQUE), tolerance=1e-5)


def test_where_no_degree_suffices_a_kept_mesh_comes_with_its_estimate_and_a_warning():
    results = run(kept("cube", meshes.cube(), "pec"), sources=LIGHT, tolerance=1e-5)
    (warning,) = missed(results)
    assert "the mesh keys allow no finer mesh" in warning
    assert np.isfinite(lorentz(results, "cube")[1]).all()


def test_a_fine_given_size_costs_no_more_with_a_tolerance_than_its_rwg_functions():
    body = ball(epsilon=LOSSY, size=0.2)
    results = run(body, sources=LIGHT, tolerance=1e-3)
    assert_covered(results, "ball", multipoles(body, **OBLIQUE), tolerance=1e-3)
    assert unknowns(results)[0] < 3 * 864


def test_a_kept_mesh_too_large_for_an_estimate_is_solved_without_one():
    results = run(kept("ball", meshes.sphere(4), LOSSY), tolerance=1e-3, solver={"memory_gb": 0.4})
    assert any("no error estimate could be made" in warning for warning in results.warnings)
    assert error(lorentz(results, "ball")[0][1], multipoles(ball(epsilon=LOSSY)).force[0]) < 3e-3
