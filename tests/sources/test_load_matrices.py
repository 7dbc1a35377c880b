"""w†Aw against a fresh solve of the summed source, and the optimum against other weights."""

import csv
import itertools

import numpy as np
import pytest
from scenes import OBLIQUE, UM, C, ball, error, multipoles, scenario, solve, uneven_ball, wave

import bemplugin

WAVES = [wave(name="a"), wave(name="b", **OBLIQUE), wave((0, 1, -1), (1, 0, 0), "c")]


def beam(name, **keys):
    lens = {"numerical_aperture": 0.8, "power": 1e-3, "direction": [0, 0, 1], "polarization": [1, 1j, 0]}
    return {"name": name, "type": "focused_beam"} | lens | keys


def dipole(name, position, moment=(1, 1j, 0.5), kind="dipole"):
    size = 1e-28 if kind == "dipole" else 3e-20
    return {"name": name, "type": kind, "position": position, "moment": size * np.array(moment)}


def coarse(name, radius=1.0, epsilon=2.25, **keys):
    return uneven_ball(name, radius, epsilon, size=1.2, degree=2, **keys)


def summed(sources, weights, name="sum"):
    terms = [{"type": "sum", "of": [each], "amplitude": w} for each, w in zip(sources, weights, strict=True)]
    return {"name": name, "type": "sum", "of": terms}


def dimer(first=2.25, second=-8 + 1j, z=0.0):
    turned = {"rotation": {"axis": [1, 2, 0], "degrees": 50}, "torque_origin": [0.1, 0, 0.2]}
    return [
        coarse("a", 1, first, position=[0, 0, z]),
        coarse("b", 0.7, second, position=[2.2, 0.4, z + 0.3], **turned),
    ]


CASES = {
    "dimer": (dimer(), WAVES, {}),
    "small": (
        dimer(),
        [WAVES[0], beam("b", power=5e-11, focus=[20, 0, 0]), dipole("c", [0, 6, 9], (400, 400j, 150))],
        {"k": 0.02},
    ),
    "faint": (dimer(1.02, 2.25 + 1e-5j), WAVES, {}),
    "nested": (
        [coarse("a"), coarse("b", 0.25, 4 + 1j, position=[0.5, 0, 0])],
        [WAVES[0], dipole("b", [-0.2, 0, 0.1]), dipole("c", [-0.1, 0.2, 0], (0, 1, 1), "magnetic_dipole")],
        {},
    ),
    "skeletons": (
        [coarse(name, 1, 3 + 0.2j, position=[5 * (n % 2), 6 * (n // 2), n]) for n, name in enumerate("abcd")],
        [beam("a"), beam("b", focus=[5, 0, 1], charge=1), beam("c", focus=[2, 6, 0])],
        {"solver": {"method": "iterative"}},
    ),
    "substrate": (
        dimer(z=1.5),
        [*WAVES[1:], dipole("d", [0, 2, 1])],
        {"substrate": {"layers": [{"material": {"epsilon": 2.25}}]}},
    ),
}
WEIGHTS = np.array([0.8 - 0.3j, -0.5 + 1j, 0.4 + 0.9j])


@pytest.mark.parametrize("case", CASES)
def test_a_form_gives_the_load_of_the_summed_source(case):
    """These coarse meshes have errors of 1e-2. The balances, which are not quite forms, leave 1% of that."""
    bodies, sources, keys = CASES[case]
    sources, weights = [*sources, summed(sources, WEIGHTS)], np.append(WEIGHTS, 0)
    solution = solve(*bodies, sources=sources, **keys)
    for body, kind in itertools.product("ab", ("p_abs", "p_sca", "force", "torque")):
        matrix, want = getattr(solution.load_matrices(body), kind), getattr(solution.loads(body, "sum"), kind)
        if (case, body, kind) == ("nested", "b", "p_sca"):
            assert np.isnan(matrix).all() and np.isnan(want)
            continue
        alone = np.transpose([getattr(solution.loads(body, each["name"]), kind) for each in sources])
        assert abs(matrix - matrix.conj().swapaxes(-1, -2)).max() <= 1e-14 * abs(matrix).max()
        assert abs(np.einsum("...ii->...i", matrix) - alone).max() <= 1e-8 * abs(matrix).max()
        assert np.linalg.norm(weights.conj() @ matrix @ weights - want) <= 2e-4 * np.linalg.norm(want)


def test_the_parts_of_a_body_have_matrices_of_absorbed_power():
    parts = {"core": {"epsilon": 2 + 0.1j}, "cap": {"epsilon": -4 + 1j}}
    solution = solve(
        {"name": "bead", "geometry": "janus", "parts": parts, "mesh": {"size": 1, "degree": 1}}, sources=WAVES
    )
    bead, core, cap = (solution.load_matrices(name) for name in ("bead", "bead/core", "bead/cap"))
    assert error(core.p_abs + cap.p_abs, bead.p_abs) < 1e-12
    assert error(cap.p_abs[1, 1], solution.loads("bead/cap", "b").p_abs) < 1e-9
    assert np.isnan(cap.force).all()


def test_the_total_and_another_origin_follow_from_the_bodies(monkeypatch):
    whole = solve(*dimer(), sources=WAVES).load_matrices("total")
    monkeypatch.setattr("bemplugin.solver.currents.batch_size", lambda domain: 2)
    solution = solve(*dimer(), sources=WAVES)
    a, b = (solution.load_matrices(body, origin=[0, 0, 0]) for body in "ab")
    assert error(a.torque + b.torque, whole.torque) < 1e-6
    assert error(a.p_ext + b.p_ext, whole.p_abs + whole.p_sca) < 1e-6
    assert whole.power is None


def optimum(bodies, sources, folder=None, **request):
    results = bemplugin.run(
        scenario(*bodies, sources=sources, outputs={"optimum": request, "views": False}), folder
    )
    found = results.optimum.isel(point=0)
    return (
        (found.weight_re + 1j * found.weight_im).values,
        found.value.values[0],
        found.error.values[0],
        results,
    )


BEAMS = [beam("a"), beam("b", charge=1), beam("c", focus=[1, 0.5, 0], power=5e-3)]


@pytest.mark.parametrize(
    ("normalize", "sense", "sign"), [("weights", "maximize", 1), ("power", "minimize", -1)]
)
def test_no_random_weights_beat_the_optimum(normalize, sense, sign):
    weights, value, doubt, _ = optimum(dimer(), BEAMS, body="b", normalize=normalize, **{sense: "tz"})
    norm = solve(*dimer(), sources=BEAMS).load_matrices("b").power if normalize == "power" else np.eye(3)
    random = np.random.default_rng(0).normal(size=(8, 3, 2)).view(complex)[..., 0]
    trials = [
        w / np.sqrt(np.vdot(w, norm @ w).real)
        for w in (*random[:4], *(weights + 0.05 * abs(weights) * random[4:]))
    ]
    solution = solve(*dimer(), sources=[summed(BEAMS, w, str(n)) for n, w in enumerate([weights, *trials])])
    best, *others = (solution.loads("b", str(n)).torque[2] for n in range(9))
    assert np.vdot(weights, norm @ weights) == pytest.approx(1)
    assert abs(best - value) < 0.01 * doubt < 0.01 * abs(value)
    assert max(sign * np.array(others)) < sign * best


def test_the_best_light_to_spin_a_sphere_is_circular(tmp_path):
    sphere, light = (
        ball(epsilon=4 + 1j, size=1, degree=3),
        [wave(name="x"), wave(polarization=(0, 1, 0), name="y")],
    )
    weights, value, doubt, _ = optimum([sphere], light, tmp_path, maximize="tz")
    assert abs(weights - np.array([1, 1j]) / 2**0.5).max() < 1e-2
    assert abs(value - multipoles(sphere, polarization=(1, 1j, 0)).p_abs[0] * UM / C) < doubt < 0.02 * value
    rows = list(csv.DictReader((tmp_path / "optimum.csv").read_text().splitlines()))
    assert [(row["source"], float(row["value"])) for row in rows] == [
        (n, pytest.approx(value, abs=0)) for n in "xy"
    ]
    assert "Greatest tz of ball" in (tmp_path / "report.html").read_text("utf-8")


def test_beams_that_nearly_cancel_give_the_optimum_of_their_span():
    """Two foci a hair apart span a beam and its slope, and a copy adds nothing."""
    request = {"body": "a", "maximize": "fx", "normalize": "power", "power": 0.01}
    _, want, _, _ = optimum(dimer(), [beam("a", focus=[-0.2, 0, 0]), beam("b", focus=[0.2, 0, 0])], **request)
    close = [beam("a", focus=[-0.01, 0, 0]), beam("b", focus=[0.01, 0, 0]), beam("copy", focus=[0.01, 0, 0])]
    _, value, doubt, results = optimum(dimer(), close, **request)
    assert abs(value - want) < 0.01 * want and doubt < 0.2 * want
    assert not [warning for warning in results.warnings if "optimum" in warning]


def test_each_step_of_a_sweep_has_its_own_optimum():
    request, foci = {"body": "a", "maximize": "fz"}, [[0, 0, 0], [3, 0, 0]]
    sweep = {"source": "a", "focus": foci}
    swept = bemplugin.run(
        scenario(*dimer(), sources=BEAMS, sweep=sweep, outputs={"optimum": request, "views": False})
    )
    _, want, _, _ = optimum(dimer(), [beam("a", focus=foci[1]), *BEAMS[1:]], **request)
    assert (
        error(swept.optimum.value.values[1, 0], want) < 1e-6 < error(swept.optimum.value.values[0, 0], want)
    )


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"body": "a"}, "give one of maximize, minimize"),
        ({"maximize": "tz"}, "body: this key is required"),
        ({"body": "c", "maximize": "tz"}, "no body is named 'c'"),
        ({"body": "a", "maximize": "torque"}, "maximize: unknown option"),
        (
            {"body": "a", "maximize": "tz", "normalize": "power"},
            "normalize: the source 'a' has no finite power",
        ),
        ({"body": "a", "maximize": "tz", "power": 1}, "goes with normalize: power"),
    ],
)
def test_a_bad_request_is_named(request_, message):
    with pytest.raises(bemplugin.InputError, match=message):
        scenario(*dimer(), sources=WAVES, outputs={"optimum": request_})


def test_the_incident_field_over_a_film_is_airys():
    layers = [{"material": {"index": 2}, "thickness": 0.1}, {"material": {"index": 1.5}}]
    keys = {"substrate": {"layers": layers}, "sweep": {"layer": 0, "thickness": [0.1, 0.3]}}
    scene = scenario(
        ball(position=[0, 0, 2]), sources=[wave((0, 0, -1))], spectrum={"wavelength": [1, 2]}, **keys
    )
    z, k = np.array([0.3, 2.0]), np.pi
    E, H = bemplugin.incident_fields(scene, np.outer(z, [0, 0, 1]), point=3)
    inner = 0.5 / 3.5 * np.exp(4j * k * 0.3)
    down, up = np.exp(-1j * k * z), (inner - 1 / 3) / (1 - inner / 3) * np.exp(1j * k * z)
    assert error(E[:, 0], down + up) < 1e-12
    assert error(376.730313 * H[:, 1], up - down) < 1e-8


def test_the_incident_field_follows_a_swept_medium_and_aberration():
    def lit(index, waves, **keys):
        light = beam("a", aberrations=[{"n": 3, "m": 1, "waves": waves}], pupil=lambda rho, phi: 1 + rho**2)
        return scenario(sources=[light], medium={"index": index}, **keys)

    sweep = {"together": {"medium.index": [1, 1.4], "sources.a.aberrations.0.waves": [0, 0.3]}}
    got, want = (
        bemplugin.incident_fields(scene, [1, 2, 3], point=point)[0]
        for scene, point in ((lit(1, 0, sweep=sweep), 1), (lit(1.4, 0.3), 0))
    )
    assert error(got, want) < 1e-12
