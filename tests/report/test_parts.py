"""Bodies made of parts, and sheets, in the terminal, the page and the views."""

import base64
import dataclasses
import io
from types import SimpleNamespace

import meshio
import numpy as np
import pytest
from made_up_study import TETRAHEDRON, MadeUpStudy
from PIL import Image

from bemplugin.cli import main
from bemplugin.mesh.surface import Surface
from bemplugin.report.load_table import FORCE, LoadTable
from bemplugin.report.stage import Stage
from bemplugin.report.terminal import report_lines
from bemplugin.results.point_result import SurfaceView
from bemplugin.results.results import archive_of

CORE = TETRAHEDRON
CAP = Surface(CORE.vertices * [1, 1, -1], CORE.triangles[:, ::-1])  # they share their first panel
OUTSIDE = Surface(
    np.vstack([CORE.vertices, CAP.vertices]), np.vstack([CORE.triangles[1:], CAP.triangles[1:] + 4])
)
SHEET = Surface(np.array([[2.0, 0, 0], [2, 0, 1], [3, 0, 0]]), np.array([[0, 1, 2]]))  # it faces away


class InParts(MadeUpStudy):
    def __init__(self, points=1):
        super().__init__(points, bodies=("bead", "bead/core", "bead/cap", "sheet"))
        sources = [{"name": "light", "type": "plane_wave"}]
        self.scenario.resolved = lambda: {"length_unit": "m", "medium": "air", "sources": sources}

    def summary(self):
        figures = dict.fromkeys(["panels", "order", "unknowns", "area_m2"], 1) | {"inside": ""}
        parts = [{"name": "bead/core", "material": "silica"}, {"name": "bead/cap", "material": "gold"}]
        bead = {"name": "bead", "material": "", "volume_m3": 1, "parts": parts}
        sheet = {"name": "sheet", "material": "pec", "volume_m3": 0}
        return SimpleNamespace(bodies=[bead | figures, sheet | figures], gaps=[], unknowns=12, layers=[])

    def surfaces(self, step=0):
        return list(zip(self.bodies, (OUTSIDE, CORE, CAP, SHEET), strict=True))

    def record(self, point):
        record = super().record(point)
        pft = record.tables["pft"]
        of_part = np.char.find(pft["body"], "/") > 0
        no_route = np.isin(pft["body"], ["sheet", "total"]) & (pft["method"] == "overlap")
        for name in pft.keys() - {"source", "body", "method"}:
            pft[name] = np.where(no_route | (of_part & (name != "p_abs_W")), np.nan, pft[name])
        views = []
        for number, (name, surface) in enumerate(self.surfaces()):
            ones = np.full((len(surface), 3), number + 0j)
            maps = ones, ones, ones[:, 0], ones[:, 0].real, ones.real
            views.append(SurfaceView(name, "light", surface.vertices, surface.triangles, *maps))
        return dataclasses.replace(record, views=views if point == 0 else [])


def test_parts_stand_indented_under_their_body_with_absorbed_power_alone():
    lines = report_lines(InParts().run())
    start = next(n for n, line in enumerate(lines) if line.startswith("    bead/core "))
    assert [line.split()[:2] for line in lines[start : start + 3]] == [
        ["bead/core", "P_abs"],
        ["bead/cap", "P_abs"],
        ["sheet", "P_abs"],
    ]
    assert not any("nan" in line for line in lines)


def test_parts_are_not_free_bodies_and_a_sheet_needs_no_overlap_route():
    loads = LoadTable(archive_of(InParts().run()))
    assert loads.bodies == ["bead", "sheet"]
    assert loads.arrows(FORCE, 0, 0)[:, 2] * 1e15 == pytest.approx([-1, -4])


def test_the_page_colours_each_part_and_shows_the_back_of_a_sheet(tmp_path):
    InParts(2).run(tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "on bead and sheet<" in page
    assert "Absorbed in each part" in page
    picture = Image.open(io.BytesIO(base64.b64decode(page.partition("jpeg;base64,")[2].partition('"')[0])))
    red, _, blue = np.array(picture, int).reshape(-1, 3).T
    gold, silica, grey = red > blue + 40, blue > red + 20, (abs(red - blue) < 15) & (red < 200)
    assert min(gold.mean(), silica.mean(), grey.mean()) > 0.005


def test_a_view_has_each_panel_once_with_the_values_of_the_outside(tmp_path):
    InParts().run(tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    data = meshio.read(next((tmp_path / "views").glob("*surfaces*"))).cell_data
    assert data["body"][0].tolist() == [0] * 6 + [1, 0]
    assert data["part"][0].tolist() == [0, 0, 0, 1, 1, 1, -1, 1]
    assert data["absorbed_flux_W_m2"][0].tolist() == [0] * 6 + [3, 1]


def test_a_pocket_behind_an_outer_sheet_is_not_painted_over_it():
    def picture(*surfaces):
        colours = [np.full((len(each), 3), 200.0 * n) for n, each in enumerate(surfaces)]
        named = [("bead", each) for each in surfaces]
        return np.array(Stage([{"name": "bead", "material": "pec"}], named, [], (99, 99), colours).image())

    np.testing.assert_array_equal(picture(OUTSIDE, CAP), picture(OUTSIDE))
