"""The report on the terminal."""

import math

import pytest
from made_up_study import MadeUpStudy

from bemplugin.report.formatting import columns, printable, si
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
        (2e-30, "2.000 qN"),
        (2e-31, "2.000e-31 N"),
        (5e-324, "4.941e-324 N"),
        (-0.0, "0 N"),
        (math.inf, "inf N"),
        (math.nan, ""),
    ],
)
def test_prefixes(value, text):
    assert si(value, "N") == text


def test_both_routes_stand_side_by_side_with_their_difference_on_the_natural_scale():
    lines = words(MadeUpStudy(1))
    assert lines[:2] == ["λ = 941.8 nm, source light", "body quantity overlap lorentz difference"]
    assert "b P_abs 2.020 fW 2.000 fW 0.33%" in lines
    assert "F_z -2.020 fN -2.000 fN 0.50%" in lines


def test_values_that_vanish_by_symmetry_are_left_out():
    lines = words(MadeUpStudy(1, bodies=["only"]))
    assert [line.split()[0] for line in lines[2:7]] == ["only", "P_sca", "P_ext", "F_z", "T"]
    assert lines[6:8] == ["T ≈ 0", ""]


def test_weak_absorption_is_shown():
    study = MadeUpStudy(1)
    record = study.record(0)
    record.tables["pft"]["p_abs_W"] *= 1e-6
    study.record = lambda point: record
    assert "a P_abs 1.010 zW 1.000 zW 0.00%" in words(study)


def test_error_estimates_are_shown():
    study = MadeUpStudy(1)
    record = study.record(0)
    record.tables["pft"]["force_error_N"] = abs(record.tables["pft"]["fz_N"]) * 0.003
    record.tables["pft"]["p_sca_error_W"] = record.tables["pft"]["p_sca_W"] * 0.01
    study.record = lambda point: record
    assert "F_z -1.010 fN -1.000 fN ± 3.0 aN 0.50%" in words(study)
    assert "P_sca 2.020 fW 2.000 fW ± 20 aW 0.67%" in words(study)


def test_a_long_sweep_is_summed_up():
    study = MadeUpStudy(200)
    study.failing = {0: ValueError("no")}
    lines = words(study)
    assert lines[0] == "Range over 199 points, λ = 941.8 nm, source light"
    assert "F_z -202.0 fN to -2.020 fN -200.0 fN to -2.000 fN 0.50%" in lines
    assert len(lines) < 25


def test_many_bodies_and_sources_are_summed_up():
    lines = words(MadeUpStudy(1, bodies=[f"b{n}" for n in range(100)], sources=[f"s{n}" for n in range(20)]))
    assert lines[2].startswith("b99 ")
    assert {
        "pft.csv has 18 more sources.",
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
