"""With no mesh keys or tolerance: three digits, an estimate that covers the truth, and honest warnings."""

import meshes
import numpy as np
import pytest
from finite_element_reference import SHAPES, body_of_revolution
from scenes import OBLIQUE, UM, ball, kept, multipoles, scenario, solve, uneven_ball, wave

import bemplugin
from bemplugin.report.terminal import report_lines
from bemplugin.study.plan import make_plan

LIGHT = [wave(**OBLIQUE)]


def run(*bodies, **keys):
    return bemplugin.run(scenario(*bodies, outputs={"views": False}, **keys))


def assert_true_and_covered(results, want, limit, radius=1.0):
    rows = results.pft.sel(method="lorentz").isel(point=0, source=0)
    for n, name in enumerate(rows.body.values[:-1]):
        row = rows.sel(body=name)
        force, torque = ([row[key.format(axis)].item() for axis in "xyz"] for key in ("f{}_N", "t{}_Nm"))
        size = np.linalg.norm(want.force[n])
        errors = np.array(
            [
                abs(row.p_abs_W - want.p_abs[n]),
                np.linalg.norm(force - want.force[n]),
                np.linalg.norm(torque - want.torque[n]),
            ]
        )
        scales = np.array(
            [
                max(want.p_abs[n], 1e-6 * want.p_ext),
                size,
                max(np.linalg.norm(want.torque[n]), size * radius * UM),
            ]
        )
        assert (errors < limit * scales).all()
        assert (
            errors
            <= 3 * np.array([row.p_abs_error_W, row.force_error_N, row.torque_error_Nm]) + 1e-6 * scales
        ).all()
    total = rows.sel(body="total")
    assert abs(total.p_sca_W - want.p_sca) < min(
        limit * want.p_sca, 3 * total.p_sca_error_W + 1e-6 * want.p_sca
    )


SPHERES = {
    "glass": (2.25, 1.5),
    "small glass": (2.25, 0.15),
    "the flank of a sharp plasmon": (-2.034 + 0.01j, 0.1),
    "a magnetic dipole resonance": (15 + 0.05j, 0.78),
    "weak contrast": (1.0015**2, 2.0),
    "several wavelengths": (1.4, 6.0),
}


@pytest.mark.parametrize("name", SPHERES)
def test_a_users_sphere(name):
    epsilon, k = SPHERES[name]
    body = uneven_ball(epsilon=epsilon)
    results, want = run(body, k=k, sources=LIGHT), multipoles(body, k=k, lmax=round(6 + 2 * k), **OBLIQUE)
    assert_true_and_covered(results, want, 1e-3)
    assert results.diagnostics()["checks"]["estimated_error"] < 1e-3


def test_a_plasmonic_dimer():
    bodies = uneven_ball("a", epsilon=-10 + 1.2j), uneven_ball("b", 0.8, -10 + 1.2j, position=[1.9, 0, 0])
    assert_true_and_covered(
        run(*bodies, k=0.5, sources=LIGHT), multipoles(*bodies, k=0.5, lmax=36, **OBLIQUE), 1e-3
    )


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "cone-gold"])
def test_smooth_and_sharp_bodies_of_revolution(name):
    body, settings, want = body_of_revolution(name, degrees=25)
    assert_true_and_covered(run(body, **settings), want, 1e-3, SHAPES[name]["radius"])


def unknowns(*bodies, **keys):
    return make_plan(scenario(*bodies, **keys)).summary().unknowns


FLATTENED = (
    'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Dilate {{0, 0, 0}, {1, 0.1, 0.8}} { Volume{1}; }\n'
)


def test_a_flat_spheroid_takes_stretched_panels_on_its_rim(tmp_path):
    (tmp_path / "flat.geo").write_text(FLATTENED + "Rotate {{1, 2, 3}, {0, 0, 0}, 0.7} { Volume{1}; }\n")
    (figures,) = (
        make_plan(scenario({"name": "flat", "geometry": tmp_path / "flat.geo", "material": "pec"}))
        .summary()
        .bodies
    )
    assert figures["unknowns"] < 3000
    assert figures["volume_m3"] == pytest.approx(4 / 3 * np.pi * 0.08 * UM**3, rel=1e-6, abs=0)


def test_a_thin_shell_needs_no_more_than_its_two_spheres():
    shell, core = uneven_ball("shell", epsilon=4 + 1j), ball("core", 0.97, 4 + 1j, size=None)
    assert unknowns(shell, core) < 2.5 * unknowns(shell)
    results = run(shell, core, sources=LIGHT)
    total = results.pft.sel(method="lorentz", body="total").squeeze()
    assert abs(total.p_sca_W - multipoles(shell).p_sca) < min(1e-3 * total.p_sca_W, 3 * total.p_sca_error_W)


def test_a_faceted_file_stays_a_polyhedron_and_is_not_graded():
    facets = meshes.irregular_sphere(60, curved=False)
    body = {"name": "ball", "geometry": (facets.vertices, facets.triangles), "material": {"epsilon": 2.25}}
    (figures,) = run(body).diagnostics()["meshes"]
    assert figures["volume_m3"] == pytest.approx(facets.volume * UM**3, rel=1e-12, abs=0)
    assert (figures["panels"], figures["order"]) == (len(facets), 1)


def test_a_file_of_high_order_keeps_its_shape_to_five_digits():
    nodes = kept("ball", meshes.irregular_sphere(20, order=8), 4 + 1j) | {"mesh": {}}
    assert_true_and_covered(
        run(nodes, sources=LIGHT, tolerance=3e-5), multipoles(ball(epsilon=4 + 1j), **OBLIQUE), 3e-5
    )


@pytest.mark.parametrize("order", [1, 2])
def test_the_estimate_counts_what_panels_of_low_order_miss_of_the_shape(order):
    body = uneven_ball(epsilon=4 + 1j, size=0.6, order=order, degree=3)
    assert_true_and_covered(
        run(body, sources=LIGHT), multipoles(body, **OBLIQUE), 0.3 if order == 1 else 1e-2
    )


def test_fixed_rwg_functions_have_empty_error_columns_and_the_run_says_so():
    results = run(ball())
    assert results.pft.force_error_N.isnull().all()
    assert any("no error estimate" in line and "mesh" in line for line in report_lines(results))
    assert any("The estimated error is at most" in line for line in report_lines(run(ball(size=None))))


@pytest.mark.parametrize(
    ("epsilon", "warned"), [(-2 + 0.1j, True), (-0.4 + 0.1j, True), (-12 + 1j, False), (2.25, False)]
)
def test_a_corner_that_admits_no_solution_is_to_be_rounded(epsilon, warned):
    found = solve(kept("cube", meshes.cube(1), epsilon)).warnings
    assert any("round the corner" in warning for warning in found) == warned
    assert not any("corner" in warning for warning in solve(ball(epsilon=epsilon)).warnings)


def test_a_wavelength_in_the_wrong_unit_is_refused_at_once():
    with pytest.raises(bemplugin.InputError, match="wavelengths long"):
        make_plan(scenario(ball(), k=1e7))


def test_solve_and_run_give_the_same_warnings():
    small = scenario(kept("ball", meshes.irregular_sphere(60), 2.25), k=0.1)
    assert bemplugin.solve(small).warnings == bemplugin.run(small).warnings != []
