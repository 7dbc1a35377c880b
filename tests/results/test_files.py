"""results.nc, the CSV files and run.json hold the numbers that went in."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from made_up_study import TETRAHEDRON, MadeUpStudy, labelled, rows_of

import bemplugin
from bemplugin.results import archive, archive_writer, store
from bemplugin.results.codec import decode, encode
from bemplugin.results.results import archive_of

NAMES = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", " =x", "a/b", "../up", 'say "a,b";=c', "two\nlines", "金 µ"]


def check_made_up_numbers(results):
    """Those of MadeUpStudy(sources=("s", "t"), extras=True)."""
    fz = results.pft.fz_N.sel(body="b", source="t", method="lorentz")
    assert fz.values == pytest.approx([-4e-15, -8e-15, -12e-15], rel=1e-14, abs=0)
    assert fz.units == "N"
    assert fz.a_x_m.values.tolist() == [0, 1e-7, 2e-7]
    assert fz.wavelength_m.values == pytest.approx(2 * np.pi * 299792458 / 2e15, rel=1e-14, abs=0)
    assert (fz.wavelength_m.units, fz.omega_rad_s.units, results.pft.tz_Nm.units) == ("m", "rad/s", "N m")
    assert results.pft.sigma_abs_m2.isnull().all()
    assert results.fields.ex_re_V_m.sel(point=1, source="t").values.tolist() == [4, 5, 6]
    assert results.fields.x_m.values.tolist() == [1, 2, 1]
    assert results.far_field.theta_deg.values.tolist() == [0, 90]
    entry = results.stiffness.sel(point=0, source="s", body="a", load="fy", moved_body="b", motion="z")
    assert (entry.value.item(), entry.unit.item()) == (pytest.approx((12 + 6 + 3) * 1e-6), "fy/z")
    assert results.equilibrium.stable.values.ravel().tolist() == [1, 0, 0]
    assert results.diagnostics(2)["checks"]["residual"] == 3e-12
    assert results.warnings == ["the routes differ by 5.5% (point 0, and 2 more like it)"]
    (record,) = archive_of(results).records(results.info["view_points"])
    assert record.views[0].electric_current[3, 2] == 11 + 22j
    (first, surface), (second, _) = archive_of(results).surfaces()
    assert (first, second, surface.digest) == ("a", "b", TETRAHEDRON.digest)


def test_results_in_memory():
    check_made_up_numbers(MadeUpStudy(sources=("s", "t"), extras=True).run())


def test_results_stored_in_many_small_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PIECE_BYTES", 1000)
    monkeypatch.setattr(archive_writer, "_BUFFER_BYTES", 100)
    MadeUpStudy(sources=("s", "t"), extras=True).run(tmp_path)
    check_made_up_numbers(bemplugin.load(tmp_path))


def test_xarray_alone_opens_the_file(tmp_path):
    results = MadeUpStudy(extras=True).run(tmp_path)
    for table in results.tables:
        with xarray.open_dataset(tmp_path / "results.nc", group=None if table == "pft" else table) as plain:
            own = getattr(results, table)
            assert plain.sel({dim: own[dim] for dim in own.indexes}).equals(own)
            assert plain.count().equals(own.count())


def test_xarray_opens_the_file_as_a_tree_although_tables_have_fewer_bodies_and_sources(tmp_path):
    study = MadeUpStudy(sources=("s", "t"), extras=True)
    moments = labelled(source=["t"], body=["b", "a"]) | {"px_re_Cm": np.array([2.0, 1.0])}
    others = study.optional_tables
    study.optional_tables = lambda point: others(point) | {"moments": moments}
    results = study.run(tmp_path)
    with xarray.open_datatree(tmp_path / "results.nc") as tree:
        assert set(tree.children) == {*results.tables[1:], "details"}
        assert tree["fz_N"].sel({"point": 0, "source": "s", "body": "a", "method": "lorentz"}) == -1e-15
        np.testing.assert_array_equal(tree["moments/px_re_Cm"][0], [[np.nan] * 3, [1, 2, np.nan]])
    assert results.moments.body.values.tolist() == ["b", "a"]
    assert results.moments.px_re_Cm[0].values.tolist() == [[2, 1]]


def test_selecting_by_method_picks_a_route():
    pft = MadeUpStudy().run().pft
    expected = pft.fz_N.sel({"method": "lorentz"})
    assert expected.dims == ("point", "source", "body")
    for chosen in (pft.sel(method="lorentz").fz_N, pft["fz_N"].sel(method="lorentz")):
        assert chosen.equals(expected)
    assert (2 * pft.isel(point=0).fz_N).sel(method="lorentz").equals(2 * expected[0])
    assert pft.sel(point=0.9, method="nearest").point == 1
    with pytest.raises(KeyError):
        pft.sel(method="lorenz")


def test_csv_rows_are_in_order_and_exact(tmp_path):
    study = MadeUpStudy(extras=True)
    study.run(tmp_path)
    header = b"point,wavelength_m,omega_rad_s,a_x_m,source,body,method,x_m,"
    assert (tmp_path / "pft.csv").read_bytes().startswith(header)
    rows = rows_of(tmp_path / "pft.csv")
    assert [row["point"] for row in rows] == [str(point) for point in range(3) for _ in range(6)]
    assert [float(row["fz_N"]) for row in rows[12:]] == study.record(2).tables["pft"]["fz_N"].tolist()
    assert {row["sigma_abs_m2"] for row in rows} == {""}
    assert [row["stable"] for row in rows_of(tmp_path / "equilibrium.csv")] == ["true", "false", "false"]
    assert not (tmp_path / "scales.csv").exists()


def test_run_json_is_strict(tmp_path):
    MadeUpStudy().run(tmp_path)
    info = json.loads((tmp_path / "run.json").read_bytes(), parse_constant=pytest.fail)
    assert info == bemplugin.load(tmp_path).info
    assert info["checks"] == {"residual": 3e-12, "undefined": None}
    assert info["timings_s"]["phases"] == {"solve": 0.75}
    assert info["versions"]["numpy"] == np.__version__


def test_names_stay_text(tmp_path):
    MadeUpStudy(bodies=NAMES, sources=NAMES).run(tmp_path / "out")
    rows = rows_of(tmp_path / "out/pft.csv")
    expected = ["'" + name for name in NAMES[:6]] + NAMES[6:]
    assert list(dict.fromkeys(row["source"] for row in rows)) == expected
    assert list(rows[0])[3] == "'=1+1_x_m"
    assert float(rows[0]["fz_N"]) < 0
    pft = bemplugin.load(tmp_path / "out").pft
    assert pft.body.values.tolist() == [*NAMES, "total"]
    assert pft["=1+1_x_m"].units == "m"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_null_character_does_not_cost_the_results():
    assert MadeUpStudy(bodies=["a\0b"]).run().pft.body.values.tolist() == ["a\\0b", "total"]


def test_points_may_differ_in_rows_and_columns(tmp_path):
    study = MadeUpStudy()
    first = study.record(0)
    first.tables["pft"] = {
        name: column[:0:-1] for name, column in first.tables["pft"].items() if name != "fy_N"
    }
    study.schedule = lambda plan, groups: (
        (point, study.record(point) if point else first) for point in groups[0]
    )
    pft = study.run(tmp_path).pft.sel(source="light", body="a")
    assert pft.fz_N.sel(method="lorentz").values == pytest.approx([-1e-15, -2e-15, -3e-15], abs=1e-28)
    assert pft.fz_N.sel(method="overlap").isnull().values.tolist() == [True, False, False]
    assert [row["fy_N"] for row in rows_of(tmp_path / "pft.csv")[4:6]] == ["", "0.0"]


def test_results_never_show_a_later_runs_numbers(tmp_path, monkeypatch):
    small = MadeUpStudy(3).run(tmp_path)
    monkeypatch.setattr(archive, "_HELD_BYTES", 0)
    large = bemplugin.load(tmp_path)
    MadeUpStudy(2, fingerprint="second").run(tmp_path)
    assert small.pft.sizes["point"] == 3
    with pytest.raises(bemplugin.InputError, match="a later run replaced"):
        _ = large.pft


def test_load_explains_what_it_cannot_open(tmp_path):
    with pytest.raises(bemplugin.InputError, match="does not exist"):
        bemplugin.load(tmp_path / "absent")
    with pytest.raises(bemplugin.InputError, match="holds no results"):
        bemplugin.load(tmp_path)
    path = Path(shutil.copy(Path(__file__).with_name("version_1") / "results.nc", tmp_path))
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(bemplugin.InputError, match=r"format version 99.*Upgrade"):
        bemplugin.load(tmp_path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(bemplugin.InputError, match="damaged"):
        bemplugin.load(tmp_path)


def test_asking_for_what_was_not_computed():
    results = MadeUpStudy().run()
    with pytest.raises(AttributeError, match="no stiffness"):
        _ = results.stiffness
    with pytest.raises(bemplugin.InputError, match="no T-matrix"):
        results.tmatrix(0)
    with pytest.raises(bemplugin.InputError, match="no point 3"):
        results.diagnostics(3)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(
    st.lists(
        arrays.arrays(st.sampled_from(["f8", "c16", "i4", "?", "U3"]), arrays.array_shapes(min_side=0)),
        max_size=4,
    )
)
def test_encoding_keeps_every_bit(originals):
    for copy, original in zip(decode(encode({"all": originals}))["all"], originals, strict=True):
        assert (copy.dtype, copy.shape, copy.tobytes()) == (
            original.dtype,
            original.shape,
            original.tobytes(),
        )
