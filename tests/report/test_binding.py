"""The binding force: its value, its zeros and its charts."""

import dataclasses

import numpy as np
import pytest
from made_up_study import MadeUpStudy, labelled, rows_of
from scenes import OBLIQUE, ball, multipoles, scenario, wave

import bemplugin
from bemplugin.report.binding import zeros_of
from bemplugin.report.terminal import report_lines


def test_unlike_beads_on_an_oblique_axis_agree_with_multipoles(tmp_path):
    axis = np.array([2, -1, 2]) / 3
    a = ball("a", 0.5, 4 + 1j, size=1.2, degree=2, torque_origin=[0.3, 0, 0])
    b = ball("b", 0.3, 6, size=1.2, degree=2, position=(1.3 * axis).tolist())
    results = bemplugin.run(scenario(a, b, sources=[wave(**OBLIQUE)]), tmp_path)
    forces = multipoles(a, b, lmax=5, **OBLIQUE).force
    expected, found = (forces[1] - forces[0]) @ axis / 2, results.binding.sel(body="a", partner="b").squeeze()
    assert abs(found.force_N - expected) < found.force_error_N < 0.05 * abs(expected)
    assert found.separation_m.item() == pytest.approx(1.3e-6, rel=1e-3)
    (row,) = rows_of(tmp_path / "binding.csv")
    assert (row["body"], row["partner"], float(row["force_N"])) == ("a", "b", found.force_N.item())
    assert "Binding force" in (tmp_path / "report.html").read_text("utf-8")


class Oscillating(MadeUpStudy):
    """The binding force is sin(2πd/µm) fN: stable at d = 0.5 and 1.5 µm, and unstable at 1 µm."""

    def __init__(self, distances, sideways=False):
        super().__init__(len(distances))
        self.distances, self.sideways = distances, sideways

    def record(self, point):
        record, d = super().record(point), self.distances[point]
        pft = record.tables["pft"]
        place = (0.2e-6, np.sqrt(d**2 - 0.2e-6**2)) if self.sideways else (d, 0)
        pft["x_m"], pft["y_m"] = np.outer(place, pft["body"] == "b")
        binding = labelled(source=self.sources, body=["a"], partner=["b"], separation_m=[d])
        binding |= labelled(force_N=[1e-15 * np.sin(2e6 * np.pi * d)], force_error_N=[1e-17])
        return dataclasses.replace(record, tables=record.tables | {"binding": binding})


DISTANCES = np.linspace(0.23e-6, 1.7e-6, 30)


def marks(results):
    lines = results.plot().axes[0].lines
    return {line.get_gid(): line.get_xdata() for line in lines if line.get_gid() not in ("zero", "curve")}


@pytest.mark.parametrize("distances", [DISTANCES, DISTANCES[::-1]])
def test_zeros_are_marked_as_stable_or_not_whichever_way_the_sweep_runs(distances):
    results = Oscillating(distances).run()
    found = marks(results)
    assert sorted(found["stable"]) == pytest.approx([0.5, 1.5], abs=1e-3)
    assert found["unstable"] == pytest.approx([1.0], abs=1e-3)
    rows = [line.split() for line in report_lines(results) if "separation =" in line]
    assert [row[4] for row in rows] == ["stable", "unstable", "stable"]


def test_a_sweep_across_the_axis_claims_no_stability():
    assert set(marks(Oscillating(DISTANCES, sideways=True).run())) == {"sign change"}


def test_noise_and_failed_points_make_no_zeros():
    x, errors = np.arange(6.0), np.full(6, 0.5)
    assert zeros_of(np.array([2, 0.1, -0.1, 0.1, -0.1, 2]), errors, x) == []
    assert zeros_of(np.array([2, 1, np.nan, -1, -2, -1]), errors, x) == []
    assert zeros_of(np.array([2, 0.1, -0.1, 0.1, -0.1, -2]), errors, x) == [("stable", 1.5, (0, 5))]
    assert zeros_of(np.array([-2.0, -1, 0, 1, 2, 3]), errors * np.nan, x) == [("unstable", 2, (1, 3))]


def test_results_without_the_table_say_why_and_still_plot():
    results = MadeUpStudy().run()
    with pytest.raises(AttributeError, match="two to eight separate bodies"):
        _ = results.binding
    assert results.plot().axes[0].get_ylabel() == r"$F_\mathrm{z}$ (fN)"
