"""Multipole, stored and meshed bodies in scenarios. Lengths are in µm."""

import h5py
import numpy as np
import pytest
import treams
import treams.io
from meshes import irregular_sphere
from scenes import OBLIQUE, UM, ball, error, kept, multipoles, scenario, solve, uneven_ball, wave
from scipy.spatial.transform import Rotation
from stack_reference import complexes, of_reference

import bemplugin
from bemplugin import InputError, Model
from bemplugin.cli import main

LIGHT = [wave(**OBLIQUE)]
MULTIPOLE = {"model": "multipole"}


def sphere(name="ball", radius=1.0, epsilon=2.25, **keys):
    return ball(name, radius, epsilon, None, **MULTIPOLE | keys)


def ellipsoid(name, *radii):
    """On a few uneven panels."""
    return kept(name, irregular_sphere(14).transformed(np.diag(radii)), 5 + 1j, degree=4)


def assert_agree(got, want, slack=1e-9):
    """Within the sum of their estimates."""
    for name in ("p_abs", "p_sca", "force", "torque"):
        apart = np.reshape(getattr(got, name) - getattr(want, name), (len(got.p_abs), -1))
        allowed = sum(getattr(each, f"{name}_error", 0) for each in (got, want))
        size = abs(want.p_sca if name == "p_abs" else getattr(want, name)).max()
        assert (np.linalg.norm(apart, axis=1) <= allowed + slack * size).all(), name


def test_a_dimer_is_within_its_estimates():
    bodies = [
        uneven_ball("a", 0.8, -8 + 1j, **MULTIPOLE),
        uneven_ball("b", 0.6, 4 + 0.5j, position=[1.2, 0.9, 0.8], **MULTIPOLE),
    ]
    got, want = Model(scenario(*bodies, sources=LIGHT)).loads(), multipoles(*bodies, lmax=16, **OBLIQUE)
    assert (abs(got.p_abs - want.p_abs) <= got.p_abs_error).all()
    assert abs(got.p_sca.sum() - want.p_sca) <= got.p_sca_error.sum()
    assert (np.linalg.norm(got.force - want.force, axis=1) <= got.force_error).all()
    assert (np.linalg.norm(got.torque - want.torque, axis=1) <= got.torque_error).all()
    assert (got.force_error < 3e-3 * np.linalg.norm(want.force, axis=1)).all()


def test_a_load_that_changes_little_with_the_order_shares_the_others_errors():
    bodies = [
        sphere("a", 0.0576922) | {"material": "pec"},
        sphere("b", 0.0861419, -20 + 1j, position=[0.0137033, -0.1925391, 0.2410519]),
        sphere("c", 0.0315308, -2.5 + 0.3j, position=[0.1770018, -0.0512625, -0.1837158]),
    ]
    keys = {"k": 2 * np.pi, "medium": {"epsilon": 1.77}, "sources": LIGHT}
    assert_agree(*(Model(scenario(*bodies, tolerance=each, **keys)).loads() for each in (None, 1e-8)))


def test_a_small_multipole_body_beside_a_large_mesh_shares_its_error():
    small, large = sphere("a", 0.15, -4 + 0.5j), uneven_ball("b", 1, 6 + 0.1j, position=[0.738, 0, 0.984])
    got, want = (
        Model(scenario(small, large | keys, sources=LIGHT, tolerance=tolerance)).loads()
        for keys, tolerance in (({}, None), (MULTIPOLE, 1e-6))
    )
    assert_agree(got, want)


def test_meshed_multipole_and_stored_bodies_agree_when_turned_and_mirrored(tmp_path):
    shape = ellipsoid("e", 0.6, 0.4, 0.3)
    tilt, turn = Rotation.from_rotvec([0.3, 0.5, -0.2]), Rotation.from_rotvec([1.0, -0.4, 2.0])
    tilted = {"rotation": {"axis": tilt.as_rotvec(), "degrees": np.degrees(tilt.magnitude())}}
    bemplugin.run(
        scenario({"name": "e", **shape, **tilted, **MULTIPOLE}, outputs={"tmatrix": {"lmax": 5}}), tmp_path
    )
    other, mirror = sphere("s", 0.4, -8 + 1j, position=[1.3, 1.1, 0.9]), np.diag([-1, 1, 1])

    def loads(body, rotation):
        model = Model(
            scenario({"name": "e", "mirror": "x", "torque_origin": [0, 0, 0]} | body, other, sources=LIGHT)
        )
        return model.loads(rotations={"e": rotation}), model.warnings

    both = turn.as_matrix() @ mirror @ tilt.as_matrix() @ mirror
    (meshed, _), (own, warnings) = loads(shape, both), loads(shape | MULTIPOLE, both)
    stored, more = loads({"tmatrix": tmp_path / "tmatrix.h5"}, turn)
    assert warnings + more == []
    assert_agree(own, meshed)
    assert_agree(stored, meshed)
    assert error(own.torque, meshed.torque) < 1e-3


@pytest.fixture(scope="module")
def by_treams(tmp_path_factory):
    """Two unlike spheres as one body in water, in nanometres, after a T-matrix at another wavelength."""
    parts = [
        treams.TMatrix.sphere(n, 1e-3, r, [e, 1.77]) for n, r, e in ((3, 300, 6 + 1j), (2, 100, -9 + 1j))
    ]
    whole = treams.TMatrix.cluster(parts, [[0, 0, -250], [0, 0, 500]]).interaction.solve()
    matrices = [
        treams.TMatrix.sphere(6, 2e-3, 500, [4, 1.77]),
        whole.expand(treams.SphericalWaveBasis.default(6)),
    ]

    def write(poltype="helicity", **keys):
        with h5py.File(path := tmp_path_factory.mktemp("treams") / "pair.tmat.h5", "w") as file:
            changed = [each if poltype == "helicity" else each.changepoltype(poltype) for each in matrices]
            treams.io.save_hdf5(file, changed, **keys)
        return path

    return write


def stored(path, *others, k=1.0, medium=1.77, **keys):
    body = {"name": "pair", "tmatrix": path} | keys
    return scenario(body, *others, k=k, medium={"epsilon": medium}, sources=LIGHT)


@pytest.mark.parametrize("poltype", ["helicity", "parity"])
def test_a_file_from_treams_is_its_spheres(by_treams, poltype):
    geometry = [
        {"geometry": {"shape": "sphere", "radius": r}, "position": [0, 0, z]}
        for r, z in ((300, -250), (100, 500))
    ]
    path, turn = by_treams(poltype, scatterers=geometry), Rotation.from_rotvec([0.5, 1.0, 0])
    if poltype == "parity":  # as another program might write it
        with h5py.File(path, "a") as file:
            order = np.random.default_rng(0).permutation(len(file["modes/l"]))
            for key in ("l", "m", "polarization"):
                file[f"modes/{key}"][:] = file[f"modes/{key}"][()][order]
            file["tmatrix"][:] = file["tmatrix"][()][:, order][:, :, order]
            file["frequency"] = file.pop("angular_vacuum_wavenumber")[()] * 299_792.458 / (2 * np.pi)
            file["frequency"].attrs["unit"] = "THz"
    other = sphere("other", 0.3, 4.0, position=[1.5, 0.5, 0])
    model = Model(stored(path, other))
    got, places = model.loads(rotations=[turn, Rotation.identity()]), turn.apply([[0, 0, -0.25], [0, 0, 0.5]])
    parts = [ball("a", 0.3, 6 + 1j, position=places[0]), ball("b", 0.1, -9 + 1j, position=places[1])]
    want = multipoles(*parts, other, host=1.77, lmax=5, **OBLIQUE)
    (warning,) = model.warnings  # and none about its radius
    assert warning.startswith("the multipoles of 'pair' stop at order 6")
    assert np.linalg.norm(got.force[1] - want.force[2]) < got.force_error[1]
    assert got.p_abs[0] == pytest.approx(want.p_abs[:2].sum(), rel=1e-3, abs=0)
    assert error(got.force, [want.force[:2].sum(axis=0), want.force[2]]) < 1e-3
    assert error(got.torque[0], (want.torque[:2] + np.cross(places * UM, want.force[:2])).sum(axis=0)) < 1e-3
    with pytest.raises(InputError, match="holds only outside the sphere"):
        model.loads(positions={"other": [0.85, 0, 0]})


def test_files_that_do_not_fit_are_refused(by_treams, tmp_path):
    path = by_treams()
    (warning,) = Model(stored(path)).warnings
    assert "give the radius" in warning
    assert 0.4 < float(warning.split("radius of ")[1].split()[0]) < 0.7
    (tmp_path / "text.h5").write_text("no")
    for wrong, message in [
        (lambda: stored(path, k=1.5), "none at .* nearest vacuum wavelength is 3141.593 nm"),
        (lambda: stored(path, medium=1.0), "host with ε = 1.77"),
        (lambda: stored(path, material="gold"), "takes no material"),
        (lambda: stored(tmp_path / "text.h5"), "not an HDF5 file"),
        (lambda: stored(path, sphere("in", 0.1), radius=0.6), "holds one"),
        (
            lambda: stored(path, sphere("by", 0.3, -3 + 0.2j, position=[0, 0, 0.98]), radius=0.6),
            "not converged",
        ),
    ]:
        with pytest.raises(InputError, match=message):
            Model(wrong()).loads()
    with h5py.File(path, "a") as file:
        del file["modes/m"]
    with pytest.raises(InputError, match="it has no modes/m"):
        Model(stored(path))


def test_bodies_too_close_for_multipoles_take_their_meshes():
    rod = ellipsoid("rod", 0.8, 0.3, 0.3)
    beside = sphere("s", 0.1, position=[0, 0.8, 0])
    wanted, meshed = (Model(scenario(rod | keys, beside)) for keys in (MULTIPOLE, {}))
    assert any("'rod' comes too close" in each for each in wanted.warnings)
    assert error(wanted.loads().force, meshed.loads().force) < 1e-9
    with pytest.raises(InputError, match="intersect"):
        wanted.loads(positions=[[0, 0, 0], [0, 0.35, 0]])


@pytest.mark.parametrize("models", [("multipole", "multipole"), ("mesh", "multipole")])
def test_a_dimer_over_glass(models):
    case, made = of_reference("dimer-glass")
    made = made.replace(
        bodies=[dict(body) | {"model": model} for body, model in zip(made.bodies, models, strict=True)]
    )
    solution = bemplugin.solve(made)
    for body in case["bodies"]:
        assert error(solution.loads(body["name"]).force, body["force"]) < 1e-3
    assert sum(solution.loads(body["name"]).p_ext for body in case["bodies"]) == pytest.approx(
        case["total"]["p_ext"], rel=1e-3, abs=0
    )
    for probe in case["fields"] if "mesh" not in models else ():
        assert error(solution.fields(probe["point"])[0], complexes(probe["e"])) < 2e-3
    assert solution.warnings == []


def test_every_output_of_a_layered_sphere_is_as_on_its_meshes(tmp_path):
    dipole = {"name": "dipole", "type": "dipole", "position": [0, 0.4, 2.2], "moment": [1e-30, 0, 1e-30]}
    points = [[0.2, 0, 0], [0.3, 0.1, 0.5], [0, 1.5, 0]]
    outputs = {
        "fields": {"points": points},
        "far_field": {"directions": [[30, 40], [100, 10]]},
        "moments": True,
    }
    outputs |= {"tmatrix": {"lmax": 2}}
    tables = {}
    for model in ("mesh", "multipole"):
        keys = {"position": [0.2, 0, 0], "model": model}
        bodies = (
            sphere("shell", 0.8, 2.25 + 0.1j, torque_origin=[0, 0.1, 0], **keys),
            sphere("core", 0.4, -8 + 1j, **keys),
        )
        results = bemplugin.run(
            scenario(*bodies, sources=[*LIGHT, dipole], outputs=outputs), tmp_path / model
        )
        names = ("pft", "fields", "far_field", "moments", "dipoles")
        tables[model] = {
            name: np.genfromtxt(tmp_path / model / f"{name}.csv", delimiter=",", names=True) for name in names
        }
        with h5py.File(tmp_path / model / "tmatrix.h5") as file:
            tables[model]["tmatrix"] = file["tmatrix"][()]
    assert results.warnings == []
    assert error(*(tables[model].pop("tmatrix") for model in tables)) < 1e-3
    for name, want in tables["mesh"].items():
        got = tables["multipole"][name]
        got, want = (each[1::2] if name == "pft" else np.atleast_1d(each) for each in (got, want))
        for unit in ("_W", "_N", "_Nm", "_V_m", "_A_m", "_V", "_Cm", "_Am2", "purcell"):
            keys = [key for key in want.dtype.names if key.endswith(unit) and "error" not in key]
            for ours, theirs in zip(got[keys].tolist(), want[keys].tolist(), strict=True) if keys else ():
                defined = np.isfinite(ours)
                assert (
                    not defined.any() or error(np.array(ours)[defined], np.array(theirs)[defined]) < 5e-3
                ), (name, unit)
    assert np.isfinite(tables["multipole"]["pft"]["p_abs_W"]).all()


def test_a_model_takes_arrays_and_every_kind_of_rotation():
    bodies = sphere("a", 0.5, 4 + 1j, torque_origin=[0.2, 0, 0]), sphere("b", 0.3, position=[0, 2, 0])
    model, turns = Model(scenario(*bodies, sources=LIGHT)), Rotation.random(2, rng=np.random.default_rng(1))
    places = model.positions + np.linspace(0, 1, 3)[:, None, None] * [[0, 0, 0], [1, 0, 0.5]]
    many, plain = model.loads(places, turns), model.loads(places[2])
    assert many.force.shape == (3, 2, 3)
    for rotations in (turns.as_matrix(), turns.as_quat(scalar_first=True), list(turns)):
        assert error(model.loads({"b": places[:, 1]}, rotations).torque, many.torque) < 1e-12
    shift = (turns[0].apply([0.2, 0, 0]) - [0.2, 0, 0]) * UM
    assert error(many.torque[2, 0], plain.torque[0] - np.cross(shift, plain.force[0])) < 1e-12
    moved = solve(bodies[0], bodies[1] | {"position": places[2, 1]}, sources=LIGHT)
    assert error(plain.force[1], moved.loads("b").force) < 1e-12
    for keys, message in [
        ({"positions": [[0, 0, 0]]}, "2 bodies"),
        ({"positions": {"c": [0, 0, 0]}}, "no body 'c'"),
        ({"positions": [[0, 0, np.nan]] * 2}, "finite"),
        ({"positions": [[0, 0, 0], [0, 0.7, 0]]}, "intersect"),
        ({"rotations": [-np.eye(3)] * 2}, "determinant 1"),
        ({"rotations": [[1, 1, 0, 0]] * 2}, "length 1"),
        ({"rotations": "z"}, "quaternions"),
    ]:
        with pytest.raises(InputError, match=message):
            model.loads(**keys)


def test_check_suggests_multipoles_where_they_pay(tmp_path, capsys):
    (path := tmp_path / "s.yaml").write_text(
        "length_unit: um\nspectrum: {wavelength: 6}\n"
        "sources: [{type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}]\nbodies:\n"
        "  - {name: a, geometry: sphere, material: {epsilon: 2}}\n"
        "  - {name: b, geometry: ellipsoid, material: {epsilon: 2}, position: [9, 0, 0]}\n"
    )
    assert main(["check", str(path)]) == 0
    assert "`model: multipole` on 'a', this" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["spheres", "mixed", "holding", "over glass"])
def test_the_matrix_of_every_row_gives_the_load_of_the_summed_source(kind):
    at, rough = {"position": [0.3, 1.5, 0.2]}, {"mesh": {"size": 0.6, "degree": 2}}
    shell = (
        ellipsoid("a", 0.6, 0.5, 0.4) | rough | MULTIPOLE if kind == "holding" else sphere("a", 0.5, 4 + 1j)
    )
    bodies = [
        shell | {"torque_origin": [0.1, 0, 0.2]},
        ball("b", 0.3, -8 + 1j, 1.2, degree=2, **at) if kind == "mixed" else sphere("b", 0.3, -8 + 1j, **at),
        ball("core", 0.2, 9 + 2j, 1.2, degree=2),
    ]
    keys = {}
    if kind == "over glass":
        bodies = [body | {"position": np.add(body.get("position", 0), [0, 0, 1])} for body in bodies]
        keys = {"substrate": {"layers": [{"material": {"epsilon": 2.25}}]}}
    waves, weights = [wave(**OBLIQUE, name="one"), wave(name="two")], np.array([0.6 - 1j, 2j, 0])
    both = {"type": "sum", "of": [each | {"amplitude": w} for each, w in zip(waves, weights, strict=False)]}
    solution = solve(*bodies, sources=[*waves, both | {"name": "both"}], **keys)
    want = {body: solution.loads(body, "both")._asdict() for body in ("a", "b")}
    want["core"] = {"p_abs": solution.loads("core", "both").p_abs}
    about_zero = [solution.loads(body, "both", origin=[0, 0, 0])._asdict() for body in ("a", "b")]
    want["total"] = {name: about_zero[0][name] + about_zero[1][name] for name in about_zero[0]}
    for name, load in solution.loads("total", "both")._asdict().items():
        assert error(load, want["total"][name]) < 1e-12
    for body, loads in want.items():
        matrices = solution.load_matrices(body)
        for name, load in loads.items():
            assert error(getattr(matrices, name) @ weights @ weights.conj(), load) < 1e-3, (body, name)


def test_load_matrices_and_the_optimum_hold_for_any_sum_of_the_sources():
    bodies = sphere("a", 0.5, 4 + 1j), sphere("b", 0.3, position=[0, 1.2, 0])
    waves = [wave(**OBLIQUE, name="one") | {"amplitude": 1e3}, wave(name="two")]
    matrices, weights = (
        solve(*bodies, sources=waves).load_matrices("a", origin=[1, 0, 0]),
        np.array([1e-3, 2j]),
    )
    both = {"type": "sum", "of": [{**waves[0], "amplitude": 1}, {**waves[1], "amplitude": 2j}]}
    want = solve(*bodies, sources=[both]).loads("a", origin=[1, 0, 0])
    for name in ("p_abs", "p_sca", "force", "torque"):
        assert error(getattr(matrices, name) @ weights @ weights.conj(), getattr(want, name)) < 1e-3
    best = bemplugin.run(
        scenario(*bodies, sources=waves, outputs={"optimum": {"body": "a", "maximize": "fy"}})
    )
    assert best.optimum.value.values.flat[0] == pytest.approx(
        np.linalg.eigvalsh(matrices.force[1])[-1], rel=1e-6, abs=0
    )
    assert best.warnings == []


@pytest.mark.parametrize("radius", [1e-4, 0.1, 20])
def test_rounding_is_within_a_lossless_spheres_estimates(radius):
    loads = Model(scenario(sphere(radius=radius), sources=LIGHT)).loads()
    along = np.divide(OBLIQUE["direction"], np.linalg.norm(OBLIQUE["direction"]))
    assert np.linalg.norm(loads.torque) <= loads.torque_error[0]
    assert np.linalg.norm(np.cross(loads.force, along)) <= loads.force_error[0]
    assert loads.force_error[0] < 0.02 * np.linalg.norm(loads.force)


@pytest.mark.parametrize("model", ["multipole", "mesh"])
def test_a_weakly_pushed_body_counts_the_orders_that_a_file_beside_it_lacks(by_treams, model):
    near = sphere("by", 0.3, 4.0, position=[0, 0, 1.5], model=model)
    scene = Model(stored(by_treams(), near, radius=0.6))
    parts = [ball("a", 0.3, 6 + 1j, position=[0, 0, -0.25]), ball("b", 0.1, -9 + 1j, position=[0, 0, 0.5])]
    got, want = scene.loads(), multipoles(*parts, near, host=1.77, lmax=5, **OBLIQUE).force[2]
    assert np.linalg.norm(got.force[1] - want) < got.force_error[1] < 0.1 * np.linalg.norm(want)
    assert "the multipoles of 'pair' stop" in scene.warnings[0]
