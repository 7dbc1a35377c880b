"""What scenarios, solutions and results show of themselves."""

import io
import re
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from nbclient import NotebookClient
from scenes import ball, scenario, wave

import bemplugin

ROOT = Path(__file__).parents[2]
NAME = r"_$\no{$<img src=x>"


def test_the_example_runs_and_shows_each_figure_once_with_or_without_pyplot():
    notebook = nbformat.read(ROOT / "docs/binding.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells += map(nbformat.v4.new_code_cell, ["%matplotlib inline", "scenario.plot()"])
    NotebookClient(notebook, timeout=600).execute()
    shown = [
        (cell.source.splitlines()[-1], [output.data for output in cell.outputs if "data" in output])
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]
    assert [["image/png" in data for data in each] for last, each in shown if "plot()" in last] == [
        [True]
    ] * 4
    pages = {
        last: each[0]["text/html"] for last, each in shown if last in ("scenario", "solution", "results")
    }
    assert "Scenario of 7 points" in pages["scenario"]
    assert "repels" in pages["solution"]  # as dipoles side by side do, 0.6 of a wavelength apart
    assert "◆ stable" in pages["results"]


@pytest.fixture(scope="module")
def shown():
    bodies = (
        ball(NAME, 0.3, 2 + 1j, size=1.2, order=1),
        ball("b", 0.3, 2 + 1j, size=1.2, order=1, position=[1, 0, 0]),
    )
    pair = scenario(*bodies, sources=[wave(name=NAME), wave((0, 0, -1), name="down")])
    return pair, bemplugin.solve(pair), bemplugin.run(pair)


def test_names_stay_text(shown):
    for each in shown:
        page, figure = each._repr_html_(), each.plot()
        assert "&lt;img src=x&gt;" in page
        assert "<img" not in page
        figure.savefig(io.BytesIO(), dpi=20)  # the name is not valid as mathematics
        assert any(NAME in text.get_text() for text in figure.findobj(Text))
        assert re.fullmatch(r"<\w+.*: .{10,80}>", repr(each))


def test_styles_do_not_reach_the_rest_of_the_notebook(shown):
    rules = re.search(r"<style>(.*)</style>", shown[0]._repr_html_(), re.DOTALL)[1].splitlines()
    assert len(rules) > 20
    assert all(
        each.strip().startswith(".bemplugin") for r in rules for each in r.partition("{")[0].split(",")
    )


@pytest.mark.parametrize(("source", "upward"), [(None, True), ("down", False)])
def test_the_arrows_and_the_bars_follow_the_chosen_light(shown, source, upward):
    _, solution, results = shown
    patches = solution.plot(source).axes[0].patches
    shaft, head = [each.get_xy() for each in patches if to_hex(each.get_facecolor()) == "#d03a10"][:2]
    assert (head[0, 1] < shaft[0, 1]) == upward
    heights = [bar.get_height() for bar in results.plot(source).axes[1].patches]
    forces = np.array([solution.loads(body, source or NAME).force for body in (NAME, "b")]).T.ravel()
    assert heights / np.max(np.abs(heights)) == pytest.approx(forces / abs(forces).max(), abs=1e-6)


def test_plotting_leaves_matplotlib_as_it_was_and_refuses_what_it_cannot_draw(shown):
    before = dict(dict.items(matplotlib.rcParams))
    shown[2].plot()
    assert dict(dict.items(matplotlib.rcParams)) == before
    for each in shown[1:]:
        with pytest.raises(bemplugin.InputError, match="did you mean 'down'"):
            each.plot("dwn")
    with pytest.raises(bemplugin.InputError, match="nothing to plot"):
        scenario().plot()
