"""Every feature above degree 1, on meshes with no symmetry."""

import meshes
import miepython.field
import numpy as np
import pytest
from scenes import GOLD, OBLIQUE, UM, C, ball, error, kept, multipoles, scenario, solve, uneven_ball, wave

import bemplugin
from bemplugin.observables.lorentz import lorentz_force
from bemplugin.physics.medium import Medium
from bemplugin.results.results import archive_of

LOSSY = 4 + 1j
LIGHT = [wave(**OBLIQUE)]
EGG = meshes.irregular_sphere(14, order=8)


def worst_error(loads, want, index=0):
    force = np.linalg.norm(want.force[index])
    return max(
        error(loads.p_abs, want.p_abs[index], want.p_ext),
        error(loads.force, want.force[index]),
        error(loads.torque, want.torque[index], force * UM),
    )


@pytest.mark.parametrize(
    ("degree", "vertices", "k"),
    [
        (1, (60, 240), 1),
        (2, (22, 88), 2),
        (3, (16, 64), 3),
        (4, (14, 42), 3.5),
        (5, (12, 30), 4),
        (6, (12, 26), 5),
    ],
)
def test_the_error_falls_as_the_panel_size_to_twice_the_degree(degree, vertices, k):
    want, errors = multipoles(ball(epsilon=LOSSY), k=k, lmax=16, **OBLIQUE), []
    for count in vertices:
        body = kept("ball", meshes.irregular_sphere(count, order=8), LOSSY, degree)
        errors.append(worst_error(solve(body, k=k, sources=LIGHT).loads(), want))
    rate = np.log(errors[0] / errors[1]) / np.log(np.sqrt((vertices[1] - 2) / (vertices[0] - 2)))
    assert rate > 2 * degree - 0.5


def test_the_papers_force_formula_holds_on_a_small_glass_sphere():
    body = uneven_ball(degree=5)
    assert (
        error(solve(body, k=0.1).loads(method="overlap").force, multipoles(body, k=0.1, lmax=4).force[0])
        < 1e-2
    )


@pytest.mark.parametrize("epsilon", [2.25, LOSSY, "pec"])
@pytest.mark.parametrize("k", [1e-4, 0.03, 2.744])  # the last is the conductor's first cavity resonance
def test_from_far_below_the_wavelength_to_above_it(epsilon, k):
    loads = solve(kept("ball", EGG, epsilon, 5, position=[3, -1, 2]), k=k, sources=LIGHT).loads()
    want = multipoles(ball(epsilon=epsilon, position=[3, -1, 2]), k=k, lmax=3 if k < 1 else 12, **OBLIQUE)
    assert error(loads.p_sca, want.p_sca) < 5e-5
    assert error(loads.p_abs, want.p_abs[0], want.p_ext) < 5e-5
    assert error(loads.force, want.force[0]) < (
        1e-4 if k > 1e-3 else 1e-3
    )  # there rounding is a few parts in 10⁴


def test_gold_with_a_skin_depth_far_below_a_panel():
    solution = solve(kept("ball", EGG, GOLD, 5), sources=LIGHT)
    epsilon = 1 - 1.37e16**2 / (solution.omega * (solution.omega + 5.32e13j))
    want = multipoles(ball(epsilon=epsilon), **OBLIQUE)
    assert worst_error(solution.loads(), want) < 1e-5
    assert error(solution.loads().p_abs, want.p_abs[0]) < 1e-5


@pytest.mark.parametrize("loss", [1e-8, 1e-5, 0.01, -1e-4])
def test_a_weak_absorption_or_gain_keeps_its_digits_at_a_resonance(loss):
    body, k = ball(epsilon=14 + 1j * loss), 0.81
    assert (
        error(solve(kept("ball", EGG, 14 + 1j * loss, 5), k=k).loads().p_abs, multipoles(body, k=k).p_abs[0])
        < 5e-5
    )


def test_a_core_of_the_shells_own_material_changes_nothing():
    core = kept("core", EGG, LOSSY, 3, scale=0.5, position=[0.2, 0, 0.1], mirror="y")
    loads = solve(kept("shell", EGG, LOSSY, 5), core, sources=LIGHT).loads("shell")
    assert worst_error(loads, multipoles(ball(epsilon=LOSSY), **OBLIQUE)) < 2e-5


@pytest.mark.parametrize("method", ["dense", "iterative"])
def test_unlike_degrees_on_mirrored_bodies_near_and_far(method):
    places = [[0, 0, 0], [2.6, 0, 0], [-4, 0, 0], [7.5, 0, 0]]
    turns = [
        {"mirror": mirror, "rotation": {"axis": [1, n, 2], "degrees": 50 * n}}
        for n, mirror in enumerate([None, "x", "z", None])
    ]
    bodies = [kept(f"b{n}", EGG, LOSSY, 5 if n < 2 else 4, position=places[n], **turns[n]) for n in range(4)]
    solution = solve(*bodies, k=0.8, sources=LIGHT, solver={"method": method})
    want = multipoles(*(ball(epsilon=LOSSY, position=place) for place in places), k=0.8, **OBLIQUE)
    for n in range(4):
        assert worst_error(solution.loads(f"b{n}"), want, n) < 1e-4
        assert worst_error(solution.loads(f"b{n}", method="overlap"), want, n) < 1e-3


def test_fields_down_to_a_thousandth_of_the_radius_from_the_surface():
    solution = solve(kept("ball", EGG, -5.8 + 2.1j, 6), k=0.5)
    directions = np.random.default_rng(0).normal(size=(30, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for radius, limit in (0.5, 1e-5), (0.999, 2e-3), (1.001, 2e-3), (1.1, 1e-4), (3, 1e-5):
        points, index = radius * directions, np.sqrt(-5.8 + 2.1j).conjugate()
        want = np.transpose(miepython.field.e_near_cartesian(4 * np.pi, 2.0, index, 1.0, *points.T))
        assert (
            np.linalg.norm(solution.fields(points)[0] - want, axis=1).max()
            < limit * np.linalg.norm(want, axis=1).mean()
        )


@pytest.fixture(scope="module")
def oval():
    pose = {"position": [0.1, 0.4, 0], "mirror": "x", "rotation": {"axis": [1, 2, 3], "degrees": 40}}
    return solve(kept("oval", EGG.transformed(np.diag([1, 0.8, 1.2])), LOSSY, 4, **pose), sources=LIGHT)


def test_the_three_routes_agree(oval):
    for method in ("overlap", "stress"):
        for got, want in zip(oval.loads(method=method), oval.loads(), strict=True):
            assert error(got, want) < 3e-4


def test_the_overlap_matrices_go_with_the_coefficients(oval):
    c, matrices, loads = (
        oval.coefficients(),
        oval.overlap_matrices(origin=[1, 2, 3]),
        oval.loads(method="overlap", origin=[1, 2, 3]),
    )
    products = [np.vdot(c, m @ c).real / 4 for m in (matrices.power, *matrices.force, *matrices.torque)]
    np.testing.assert_allclose(products, [loads.p_abs, *loads.force, *loads.torque], rtol=1e-9)
    assert matrices.power.nnz < 200 * len(c)


def test_the_coefficients_are_rwg_weights_on_the_mesh(oval):
    """A weight is the current across its edge, so the weights are the fields along the edges."""
    mesh, (k, n) = oval.mesh(), oval.coefficients().reshape(2, -1)
    assert len(mesh.triangles) == 16 * len(EGG) and len(k) == len(mesh.edges)
    first = mesh.triangles[mesh.panels[:, 0]]
    side = (~(first[:, :, None] == mesh.edges[:, None]).any(axis=2)).argmax(axis=1)
    start, end = (mesh.vertices[first[np.arange(len(k)), (side + step) % 3]] for step in (1, 2))
    middle = mesh.midpoints[mesh.panels[:, 0], (side + 1) % 3]
    outward = np.cross(*(mesh.vertices[first[:, 1:]] - mesh.vertices[first[:, :1]]).swapaxes(0, 1))
    E, H = oval.fields(middle / UM + 2e-3 * outward / np.linalg.norm(outward, axis=1, keepdims=True))
    along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
    assert error(k, -(H * along).sum(axis=1)) < 2e-2
    assert error(n, (E * along).sum(axis=1)) < 2e-2


@pytest.mark.parametrize("mesh", [{}, {"size": 0.4}])
@pytest.mark.parametrize("k", [1e-4, 0.1, 1.0])
def test_equal_sources_in_one_run_agree(mesh, k):
    halves = [
        wave(**OBLIQUE, name=name) | {"amplitude": amplitude} for name, amplitude in (("a", 0.3), ("b", 0.7))
    ]
    sources = [wave(**OBLIQUE), {"name": "sum", "type": "sum", "of": halves}]
    solution = solve(uneven_ball(mesh=mesh), k=k, sources=sources)
    lone, summed = (solution.loads(source=name) for name in ("light", "sum"))
    assert error(summed.p_sca, lone.p_sca) < 1e-6
    assert error(summed.force, lone.force) < (1e-6 if k > 1e-3 else 1e-3)  # there rounding is a part in 10⁴


def test_a_wide_beam_pushes_a_tiny_sphere_as_a_plane_wave_does():
    k, ring = (
        1e-4,
        {
            "name": "ring",
            "type": "bessel_beam",
            "cone_angle": 1,
            "direction": [0, 0, 1],
            "polarization": [1, 0, 0],
        },
    )
    row = bemplugin.run(scenario(kept("ball", EGG, 2.25, 4), k=k, sources=[ring])).pft.sel(
        body="ball", method="lorentz"
    )
    want = multipoles(ball(), k=k, lmax=3).force[0]
    wrong = error([row[f"f{axis}_N"].item() for axis in "xyz"], want)
    assert (
        wrong < 2e-2
    )  # the force is a part in 10¹² of what the beam's gradient would give a wavelength away
    assert wrong < 3 * row.force_error_N.item() / np.linalg.norm(want)


def test_a_load_is_a_hermitian_form_of_the_sources():
    random = np.random.default_rng(0)
    parts = [
        random.normal(size=(*shape, 3, 2)).view(complex)[..., 0] for shape in ((7, 3, 2), (7, 2), (7, 3, 2))
    ]
    weights, medium = np.array([1, 2j, 0.5 - 1j]), Medium(C, 1.7, 1.2)
    matrices = lorentz_force(*parts, medium).matrix()
    of_sum = lorentz_force(*(part @ weights[:, None] for part in parts), medium).diagonal()[:, 0]
    np.testing.assert_allclose(weights.conj() @ matrices @ weights, of_sum, rtol=1e-12)


def test_the_t_matrix_of_a_sphere_is_mies():
    results = bemplugin.run(scenario(kept("ball", EGG, LOSSY, 5), outputs={"tmatrix": {"lmax": 2}}))
    a, b = miepython.coefficients(np.sqrt(LOSSY).conjugate(), 1.0, 2)
    T = results.tmatrix()
    want = np.sort(abs(np.repeat([a[0], b[0], a[1], b[1]], [3, 3, 5, 5])))
    np.testing.assert_allclose(np.sort(abs(T.diagonal())), want, atol=1e-5)
    assert abs(T - np.diag(T.diagonal())).max() < 1e-5


def test_views_have_the_currents_where_they_are():
    """On a sphere in a wave along z with E along x, the charge is odd in x and the flux adds up to P_abs."""
    results = bemplugin.run(scenario(kept("ball", EGG, LOSSY, 4, mirror="x"), k=0.2, outputs={"views": True}))
    (view,) = next(archive_of(results).records([0])).views
    corners = view.vertices[view.triangles]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    assert abs(np.corrcoef(view.charge.real, corners[..., 0].mean(axis=1))[0, 1]) > 0.99
    assert error(areas @ view.absorbed_flux, multipoles(ball(epsilon=LOSSY), k=0.2).p_abs[0]) < 0.05
