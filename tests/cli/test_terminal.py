"""The report on the terminal."""

import math

import numpy as np
import pytest
from made_up_study import MadeUpStudy

from bemplugin.report.formatting import columns, percent, printable, si
from bemplugin.report.terminal import report_lines
from bemplugin.results.messages import MergedMessages


def words(study):
    return [" ".join(line.split()) for line in report_lines(study.run())]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.2346e-15, "1.235 fN"),
        (-4.7e-5, "-47.00 µN"),
        (999.96e-12, "1.000 nN"),
        (250.0, "250.0 N"),
        (9.9e-19, "0.9900 aN"),
        (2e-31, "2.000e-19 pN"),
        (5e-324, "4.941e-312 pN"),
        (-0.0, "0 pN"),
        (math.inf, "inf pN"),
        (math.nan, ""),
    ],
)
def test_prefixes(value, text):
    assert si(value, "N") == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (6.2e-28, "0.62 aN·nm"),
        (3e-24, "3.0 fN·nm"),
        (1e-12 * 1e-9, "1.0 pN·nm"),
        (4e-12 * 1e-6, "4.0 pN·µm"),
        (2e-9 * 1e-6, "2.0 nN·µm"),
        (5e-6 * 1e-6, "5.0 µN·µm"),
        (1e-9, "1.0 nN·m"),
        (7e-33, "7.0e-12 pN·nm"),
    ],
)
def test_torque_is_a_force_times_a_short_arm(value, text):
    assert si(value, "N·m", 2) == text


def test_no_difference_is_rounded_to_nothing():
    assert list(map(percent, [0, 1e-9, 2.34e-5, 0.5, 1.234, 537])) == [
        "0%",
        "<0.0001%",
        "0.0023%",
        "50%",
        "120%",
        "540×",
    ]


def test_the_lorentz_value_leads_and_the_difference_is_a_share_of_it():
    lines = words(MadeUpStudy(1))
    assert lines[:2] == ["λ = 941.8 nm, source light", "body quantity lorentz overlap difference"]
    assert "b P_abs 2.000 fW 2.020 fW 1%" in lines
    assert "F_z -2.000 fN -2.020 fN 1%" in lines


def test_what_the_overlap_route_makes_glass_absorb_is_shown_as_its_whole_difference():
    study = with_errors(MadeUpStudy(1, bodies=["glass"]), p_abs_error_W=0.0)
    pft = study.record(0).tables["pft"]
    pft["p_abs_W"] = pft["p_abs_error_W"] = np.where(pft["method"] == "overlap", 537e-12, 0.0)
    assert "glass P_abs 0 537.0 pW 537 pW" in words(study)


def with_errors(study, **errors):
    """Each error is the same in every row: one number, or one for each point."""
    records = [study.record(point.index) for point in study.points]
    for name in ("p_abs_error_W", "p_sca_error_W", "force_error_N", "torque_error_Nm"):
        for record, error in zip(
            records, np.broadcast_to(errors.get(name, np.nan), len(records)), strict=True
        ):
            record.tables["pft"][name] = np.full(len(record.tables["pft"]["body"]), error)
    study.record = records.__getitem__
    return study


def words_with_errors(points=1, **errors):
    return words(with_errors(MadeUpStudy(points, bodies=["only"]), **errors))


def test_only_values_within_their_own_error_read_zero():
    lines = words_with_errors(force_error_N=2e-21, torque_error_Nm=9e-31, p_abs_error_W=3e-15)
    assert "only P_abs 0 ± 3.0 fW 1.010 fW 10 aW" in lines
    assert "F_x, F_y 0 ± 0.0020 aN 0 ± 0.0020 aN" in lines
    # A billionth of its natural scale, but larger than its error.
    assert "T_z 0.001000 aN·nm ± 9.0e-10 pN·nm 0.001010 aN·nm 1%" in lines
    assert "T 0 ± 0.0020 aN·nm 0 ± 0.0020 aN·nm" in words_with_errors(torque_error_Nm=2e-30)


@pytest.mark.parametrize("error", [math.nan, math.inf])
def test_without_an_estimate_nothing_is_hidden(error):
    lines = words_with_errors(force_error_N=error)
    assert lines == words(MadeUpStudy(1, bodies=["only"]))
    assert {"F_x 0.001000 aN 0.001010 aN 1%", "F_y 0 0", "T_z 0.001000 aN·nm 0.001010 aN·nm 1%"} < set(lines)
    assert not any("±" in line or "nan" in line for line in lines)


def test_a_range_reads_zero_only_if_every_point_is_within_its_error():
    errors = np.full(100, 2e-28)
    assert "T 0 ± 0.20 aN·nm 0 ± 0.20 aN·nm" in words_with_errors(100, torque_error_Nm=errors)
    for errors[0] in (1e-31, math.nan):
        lines = words_with_errors(100, torque_error_Nm=errors)
        assert any(line.startswith("T_z 0.001000 aN·nm to 0.1000 aN·nm") for line in lines)


def test_weak_absorption_is_shown():
    study = MadeUpStudy(1)
    record = study.record(0)
    record.tables["pft"]["p_abs_W"] *= 1e-6
    study.record = lambda point: record
    assert "a P_abs 0.001000 aW 0.001010 aW 1%" in words(study)


def test_error_estimates_are_shown():
    study = MadeUpStudy(1)
    record = study.record(0)
    record.tables["pft"]["force_error_N"] = abs(record.tables["pft"]["fz_N"]) * 0.003
    record.tables["pft"]["p_sca_error_W"] = record.tables["pft"]["p_sca_W"] * 0.01
    study.record = lambda point: record
    assert "F_z -1.000 fN ± 3.0 aN -1.010 fN 1%" in words(study)
    assert "P_sca 2.000 fW ± 20 aW 2.020 fW 1%" in words(study)


def test_the_scattered_power_is_shown_with_its_own_error():
    study = MadeUpStudy(1)
    record = study.record(0)
    pft = record.tables["pft"]
    pft |= {"p_sca_error_W": pft["p_sca_W"] * 1.1, "p_sca_only_error_W": pft["p_sca_W"] * 0.01}
    study.record = lambda point: record
    assert "P_sca 2.000 fW ± 20 aW 2.020 fW 1%" in words(study)


def test_a_long_sweep_is_summed_up():
    study = with_errors(MadeUpStudy(200), force_error_N=1e-18, torque_error_Nm=1e-27)
    study.failing = {0: ValueError("no")}
    lines = words(study)
    assert lines[0] == "Range over 199 points, λ = 941.8 nm, source light"
    assert "F_z -200.0 fN to -2.000 fN ± 1.0 aN -202.0 fN to -2.020 fN 1%" in lines
    assert len(lines) < 25


def test_many_bodies_and_sources_are_summed_up():
    lines = words(MadeUpStudy(1, bodies=[f"b{n}" for n in range(100)], sources=[f"s{n}" for n in range(20)]))
    assert lines[2].startswith("b99 ")
    assert {
        "pft.csv has 19 more sources.",
        "These bodies feel the greatest force; pft.csv has the other 96.",
    } < set(lines)
    assert len(lines) < 70


def test_dipoles_stiffness_and_equilibrium():
    lines = words(MadeUpStudy(1, extras=True))
    assert "light 2.5 1.000 nW 2.000 nW" in lines
    assert "light a 1 14 27" in lines  # entries 1, 14 and 27 of a matrix that counts up in pN/µm
    assert "light a stable 0.0 nm 0.0 nm 200.0 nm 1, 2, 3" in lines


def test_names_cannot_steer_the_terminal():
    name = "[red]a\x1b[2J\r\n\u202e:smile:"
    lines = report_lines(MadeUpStudy(2, bodies=[name], sources=[name], extras=True).run())
    assert all(line.isprintable() for line in lines)
    assert printable(name) == "[red]a\\x1b[2J\\r\\n\\u202e:smile:"
    assert lines[0].endswith(printable(name))


def test_wide_letters_keep_the_columns_straight():
    assert columns(["name", "n"], [["金金", "1"], ["a", "22"]]) == ["  name   n", "  金金   1", "  a     22"]


def test_repeated_warnings_become_one_line():
    merged = MergedMessages(several_points=True)
    for point, message in enumerate(
        ["a: off by 3.1%", "unresolved gap", "a: off by 12%", "a: off by 1e+03%"]
    ):
        merged.add(message, point)
    assert merged.lines() == ["a: off by 3.1% (point 0, and 2 more like it)", "unresolved gap (point 1)"]
