"""report.html, read back as a browser would."""

import base64
import dataclasses
import io
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from made_up_study import MadeUpStudy, rows_of
from PIL import Image
from tiny_scenario import write_tiny

import bemplugin
from bemplugin.cli import main
from bemplugin.report import drawing
from bemplugin.report.axes import ChartAxis
from bemplugin.report.html.charts import Trace, line_chart, map_chart
from bemplugin.report.render import VIEW
from bemplugin.results.access import locked

HOSTILE = "</td></svg><script>alert('x')</script><img src=x onerror=\"y\">&amp;"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.texts = [], []
        self.markup = (folder / "report.html").read_text("utf-8")
        self.feed(self.markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def paths(self, kind):
        return [found for tag, found in self.tags if tag == "path" and found.get("class") == kind]

    def groups(self, kind):
        charts = map(parsed, re.findall(r'<svg viewBox="0 0 340 .*?</svg>', self.markup))
        return [group for chart in charts for group in chart.findall(f".//g[@class='{kind}']")]


def parsed(chart):
    return ElementTree.fromstring(chart.replace("xlink:", ""))


def frame_and_curve(chart):
    svg = parsed(chart)
    frame = {key: float(value) for key, value in svg.find(".//clipPath/rect").items()}
    return frame, corners(svg.find(".//g[@class='curve']/path").get("d"))


def corners(path):
    return np.array(re.findall(r"(-?[\d.]+) (-?[\d.]+)", path), float)


class Described(MadeUpStudy):
    """With the scenario and the mesh figures that a page quotes."""

    def __init__(self, errors=0, **options):
        """`errors` is that of each torque as a multiple of it, or 0 for no estimates."""
        super().__init__(**options)
        self.errors = errors
        sources = [{"name": name, "type": "plane_wave"} for name in self.sources]
        self.scenario.resolved = lambda: {
            "length_unit": "m",
            "medium": "vacuum",
            "spectrum": {},
            "sources": sources,
        }

    def summary(self):
        figures = dict.fromkeys(["panels", "order", "unknowns", "area_m2", "volume_m3"], 1)
        bodies = [{"name": name, "material": HOSTILE, "inside": ""} | figures for name in self.bodies]
        return SimpleNamespace(bodies=bodies, gaps=[], unknowns=12, layers=[])

    def record(self, point):
        record = super().record(point)
        pft = record.tables["pft"]
        for name in ("p_abs_error_W", "p_sca_error_W", "force_error_N", "torque_error_Nm"):
            pft[name] = np.full(len(pft["fz_N"]), np.nan)
        if self.errors:
            pft |= {"force_error_N": abs(pft["fz_N"]) / 10, "torque_error_Nm": pft["tz_Nm"] * self.errors}
        return dataclasses.replace(record, warnings=[HOSTILE])

    def page(self, folder):
        self.run(folder)
        assert main(["report", str(folder)]) == 0
        return Page(folder)


def test_the_table_has_both_routes_and_their_difference(tmp_path):
    texts = Described(points=1).page(tmp_path).texts
    start = texts.index("-2.000 fN")  # body b
    assert "-2.020 fN" in texts[start:]
    assert "1%" in texts[start:]


def test_force_arrows_point_along_the_force_and_share_one_scale(tmp_path):
    paths = Described(points=1).page(tmp_path).paths("arrow")
    shapes = [corners(path["d"]) for path in paths if path["fill"] == "#d03a10"]
    first, second = (shape[4] - shape[:2].mean(axis=0) for shape in shapes)
    assert first[1] > 0  # down the page, as fz < 0
    assert second == pytest.approx(2 * first, abs=0.4)
    assert abs(first[0]) < 0.2


def test_the_picture_is_not_a_mirror_image():
    right, down, near = VIEW.T
    assert np.cross(right, -down) == pytest.approx(near)


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    page = Described(bodies=(HOSTILE, "b"), sources=(HOSTILE,)).page(tmp_path)
    assert HOSTILE in page.texts
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.tags}
    addresses = [
        value for _, found in page.tags for key, value in found.items() if key.endswith(("href", "src"))
    ]
    assert addresses
    assert all(address.startswith(("#", "data:image/")) for address in addresses)
    assert not re.search(r"url\((?!#)|@import", page.markup)


def test_a_failed_point_is_named_and_breaks_the_curves_and_bands(tmp_path):
    study = Described(points=5, bodies=("a",), errors=2)
    study.failing = {2: RuntimeError("no <luck>")}
    page = study.page(tmp_path)
    assert any("no <luck>" in text and "point 2" in text for text in page.texts)
    assert {group.find("path").get("d").count("M") for group in page.groups("curve")} == {2}
    assert len(page.groups("curve")) == len(page.groups("second")) == 4  # three powers and fz
    (band,) = page.groups("band")
    assert len(band.findall("path")) == 2


@pytest.mark.parametrize(("errors", "shown"), [(0, True), (0.9, True), (2, False)])
def test_a_tiny_torque_is_shown_unless_it_is_within_its_error(tmp_path, errors, shown):
    texts = Described(points=2, bodies=("a",), errors=errors).page(tmp_path).texts
    text = "".join(texts)
    assert ("0.001000 aN·nm" in texts, "Tz (aN·nm)" in text) == (shown, shown)
    assert ("0 ± 0.0020 aN·nm" in texts, "Tx, Ty, Tz: 0 ± 0.0040 aN·nm" in text) == (not shown, not shown)
    assert ("torque, up to" in text) == (errors == 0.9)
    assert ("±" in text, "Bands are" in text, "no error estimate" not in text) == (errors > 0,) * 3
    assert not re.search(r"\bnan\b", text)


def test_weak_absorption_is_shown_with_the_unknowns_that_were_solved(tmp_path):
    study = Described(points=1)
    record = dataclasses.replace(study.record(0), solver={"unknowns": 4800})
    record.tables["pft"]["p_abs_W"] *= 1e-6
    study.record = lambda point: record
    texts = study.page(tmp_path).texts
    assert "0.001000 aW" in texts
    assert any("4,800 unknowns" in text for text in texts)


def test_no_arrows_are_drawn_on_bodies_from_another_step(tmp_path):
    study = Described()
    study.failing = {0: RuntimeError("failed")}
    page = study.page(tmp_path)
    assert "-2.000 fN" in page.texts
    assert not any(text.startswith("force, up to") for text in page.texts)


@pytest.mark.parametrize("size", [{"points": 2000}, {"points": 2, "bodies": [f"b{n}" for n in range(400)]}])
def test_large_studies_give_small_pages(tmp_path, size):
    assert len(Described(**size).page(tmp_path).markup) < 1e6


def test_thinning_keeps_a_resonance_one_point_wide():
    values = np.zeros(5000)
    values[1234] = 1
    chart = line_chart("", "N", ChartAxis("x", "", np.arange(5000.0)), [Trace("red", values)])
    frame, drawn = frame_and_curve(chart)
    peak = drawn[drawn[:, 1].argmin()]
    assert len(drawn) < 400
    assert np.ptp(drawn[:, 1]) > 0.8 * frame["height"]
    assert (peak[0] - frame["x"]) / frame["width"] == pytest.approx(1234 / 4999, abs=1e-3)


def test_a_chart_takes_in_zero_and_draws_it():
    chart = line_chart("", "N", ChartAxis("x", "", np.arange(2.0)), [Trace("red", np.array([-10.0, -11.0]))])
    frame, drawn = frame_and_curve(chart)
    zero = corners(parsed(chart).find(".//g[@class='zero']/path").get("d"))[0, 1]
    assert frame["y"] < zero < drawn[0, 1]
    assert (drawn[1, 1] - zero) / (drawn[0, 1] - zero) == pytest.approx(1.1, abs=1e-3)


def test_charts_lead_with_what_changes(tmp_path):
    text = "".join(Described(bodies=("a",)).page(tmp_path).texts)
    titles = ["Fz (fN)", "Pext (fW)", "Pabs (fW)", "Far smaller changes", "Fx (aN)", "Each body"]
    assert sorted(titles, key=text.index) == titles


def test_a_wild_second_route_does_not_flatten_the_first():
    x = np.arange(3.0)
    chart = line_chart("", "N", ChartAxis("x", "", x), [Trace("red", x, np.array([1e6, 1, 2]))])
    frame, drawn = frame_and_curve(chart)
    assert np.ptp(drawn[:, 1]) > 0.8 * frame["height"]


def test_a_point_between_two_gaps_of_a_long_curve_is_marked():
    values = np.arange(50.0)
    values[[9, 11]] = np.nan
    chart = line_chart("", "N", ChartAxis("x", "", np.arange(50.0)), [Trace("red", values)])
    (frame, _), (mark,) = frame_and_curve(chart), parsed(chart).findall(".//g[@class='curve']//use")
    assert (float(mark.get("x")) - frame["x"]) / frame["width"] == pytest.approx(10 / 49, abs=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", [r"$\nosuch_{x$ 金", '</text><a b="0.12345">&', "font-size: 1.2345;"])
def test_a_label_stays_text_whatever_the_users_own_matplotlib_settings(label):
    axis, values = ChartAxis(label, "", np.arange(3.0)), np.arange(3.0)
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        charts = [line_chart("", "", axis, [Trace("red", values)]), map_chart("", "", axis, axis, np.eye(3))]
        assert matplotlib.rcParams["text.usetex"]
    assert all(label in [text.text for text in parsed(chart).iter("text")] for chart in charts)


@pytest.mark.parametrize("points", [1, 2])
def test_matplotlib_is_imported_only_for_a_chart(tmp_path, points):
    Described(points=points).run(tmp_path)
    script = "import sys, bemplugin.api, bemplugin.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "report", tmp_path], capture_output=True, text=True)
    assert "Wrote" in done.stdout
    assert ("matplotlib" in done.stdout.split()) == (points > 1)
    assert "matplotlib.pyplot" not in done.stdout


def test_a_map_puts_each_value_at_its_coordinates_in_any_order():
    x, y = np.array([3.0, 1.0, 2.0]), np.array([5.0, 4.0])
    chart = map_chart("", "N", ChartAxis("x", "", x), ChartAxis("y", "", y), np.outer(x == 3, y == 5) * 1.0)
    image = parsed(chart).find(".//image")
    assert image.get("transform").startswith("scale(1 -1)")  # so its first row is at the bottom
    pixels = Image.open(io.BytesIO(base64.b64decode(image.get("href").partition(",")[2])))
    bright = np.array(pixels.convert("L"))[::-1] > 128
    height, width = bright.shape
    assert bright[: height // 2 - 1, 2 * width // 3 + 1 :].all()
    assert bright.mean() == pytest.approx(1 / 6, abs=0.01)


@pytest.mark.parametrize(
    ("low", "high", "unit", "shown", "factor"),
    [(-2e-15, 9e-15, "N", "fN", 1e-15), (1e-40, 9e-40, "N", "10⁻³⁰ pN", 1e-42), (1.0001, 1.0009, "", "", 1)],
)
def test_ticks_stand_where_their_labels_say(low, high, unit, shown, factor):
    values = np.array([low, high])
    chart = line_chart("F", unit, ChartAxis("x", unit, values), [Trace("red", values)])
    svg, (frame, _) = parsed(chart), frame_and_curve(chart)
    assert svg.find("figcaption").text == (f"F ({shown})" if shown else "F")
    ticks = [group.find(".//text") for group in svg.iter("g") if group.get("class", "").startswith("xtick")]
    assert len(ticks) > 2
    for tick in ticks:
        share = (float(tick.get("x")) - frame["x"]) / frame["width"]
        value = float(tick.text.replace("−", "-")) * factor
        assert (value - low) / (high - low) == pytest.approx(share, abs=0.01 / frame["width"])  # as written


def test_a_real_grid_with_every_output(tmp_path):
    span = {"from": -0.3, "to": 0.3, "count": 5}
    beam = {"name": "trap", "type": "gaussian_beam", "waist": 1, "power": 0.01}
    beam |= {"direction": [0, 0, 1], "polarization": [1, 0, 0]}
    dipole = {"name": "d", "type": "dipole", "position": [0, 0, 0.5], "moment": [1e-29, 0, 0]}
    fields = {"points": [[0, 0, 1]], "planes": [{"x": span, "y": 0.2, "z": span}]}
    far_field = {"directions": [[90, 0]], "pattern": {"theta": [0, 90, 180], "phi": [0, 90]}}
    outputs = {"fields": fields, "far_field": far_field, "moments": True}
    sweep = [{"source": "trap", "focus": {"x": span, "z": span}}]
    results = bemplugin.run(
        write_tiny(tmp_path, 2, sources=[beam, dipole], sweep=sweep, outputs=outputs), tmp_path / "out"
    )
    texts = Page(tmp_path / "out").texts
    for title in ("Near field", "Far field", "Induced dipole", "Dipole emission", "|E| on y = 200 nm"):
        assert any(text.startswith(title) for text in texts)
    assert "Cut along wavelength, at trap_focus_x = 0 m, trap_focus_z = 0 m" in texts
    assert f"{results.dipoles.purcell.values.flat[0]:.4g}" in texts


def test_a_trap_shows_its_stiffness_and_equilibrium(tmp_path):
    beam = {"name": "trap", "type": "gaussian_beam", "waist": 1, "power": 0.01, "focus": [0.1, 0, 0]}
    beam |= {"direction": [0, 0, 1], "polarization": [1, 0, 0]}
    outputs = {"stiffness": True, "equilibrium": {"axes": "x"}}
    results = bemplugin.run(write_tiny(tmp_path, sources=[beam], outputs=outputs), tmp_path / "out")
    texts = Page(tmp_path / "out").texts
    assert f"{results.stiffness.value.sel(load='fy', motion='y').item() * 1e6:.4g}" in texts
    number, unit = texts[texts.index("stable") + 1].split()
    assert (float(number), unit) == (pytest.approx(100, abs=1), "nm")  # on the beam's axis


def test_a_fault_in_drawing_costs_neither_numbers_nor_views(tmp_path, monkeypatch, capsys):
    def broken(archive, path):
        path.write_text("half a page")
        raise ZeroDivisionError

    command, out = ["run", str(write_tiny(tmp_path)), "-o", str(tmp_path / "out")], tmp_path / "out"
    assert main(command) == 0
    page = (out / "report.html").read_text("utf-8")
    with monkeypatch.context() as patch:
        patch.setitem(drawing._WRITERS, "report.html", broken)
        assert main(["report", str(out)]) == 1
        assert (out / "report.html").read_text("utf-8") == page
        assert main(command) == 0
    assert "report.html could not be drawn" in capsys.readouterr().err
    assert rows_of(out / "pft.csv")
    assert any((out / "views").iterdir())
    assert not (out / "report.html").exists()
    assert main(["report", str(out)]) == 0
    assert "ball" in Page(out).texts


def test_drawings_move_with_earlier_results(tmp_path):
    out = tmp_path / "out"
    bemplugin.run(write_tiny(tmp_path), out)
    bemplugin.run(write_tiny(tmp_path, body={"name": "bead"}, outputs={"views": False}), out)
    assert "ball" in Page(out / "earlier-1").texts
    assert "bead" in Page(out).texts
    assert any((out / "earlier-1" / "views").iterdir())
    assert not (out / "views").exists()


def test_report_refuses_a_missing_a_busy_and_a_foreign_folder(tmp_path, capsys):
    assert main(["report", str(tmp_path / "none")]) == 2
    Described().run(tmp_path / "out")
    with locked(tmp_path / "out"):
        assert main(["report", str(tmp_path / "out")]) == 1
    shutil.copy(tmp_path / "out" / "results.nc", tmp_path)
    (tmp_path / "report.html").write_text("mine")
    assert main(["report", str(tmp_path)]) == 2
    assert (tmp_path / "report.html").read_text() == "mine"
    assert "another run" in capsys.readouterr().err
