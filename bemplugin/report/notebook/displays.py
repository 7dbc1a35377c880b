"""What a scenario, a solution and results show of themselves in a notebook."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bemplugin.report.binding import pairs_in
from bemplugin.report.formatting import shortened
from bemplugin.report.html.binding_section import binding_section
from bemplugin.report.html.body_table import body_table
from bemplugin.report.html.charts import captioned
from bemplugin.report.html.markup import Content, Html, folded, gallery, note, style_sheet, table, tag
from bemplugin.report.html.motion_section import motion_section
from bemplugin.report.html.optimum_section import optimum_section
from bemplugin.report.html.output_sections import OutputSections
from bemplugin.report.html.page import facts, shown_point
from bemplugin.report.html.provenance import problems
from bemplugin.report.load_charts import leading_charts
from bemplugin.report.load_table import NO_BODIES, LoadTable, Tables
from bemplugin.report.points import point_label, wavelength_label
from bemplugin.report.sweep_grid import FoldedSweep, sweep_of
from bemplugin.results.archive import Archive
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.values import described
from bemplugin.study.solved_point import SolvedPoint
from bemplugin.text import counted

_SOURCES = 3
_CHARTS = 3
_ROWS = 20
_LETTERS = 200  # of a setting, such as a long list of wavelengths
_OWN_STYLE = """.bemplugin { max-width: 1080px; padding: 4px 12px; background: #fff; color: #1d2733; }
.bemplugin table, .bemplugin tbody tr { margin-left: 0; background: #fff; color: inherit; }
.bemplugin > details { margin-top: 10px; }
.bemplugin dt, .bemplugin dd { float: none; width: auto; }"""


def _framed(title: str, *content: Content) -> str:
    """The report's styles reach only this element, and MathJax leaves the dollar signs in it alone."""
    rules = re.findall(r"^(?!html|body|@)(.+?) (\{.*)$", style_sheet(), re.MULTILINE)
    scoped = [f".bemplugin {selectors.replace(', ', ', .bemplugin ')} {rule}" for selectors, rule in rules]
    style = tag("style", Html("\n".join([_OWN_STYLE, *scoped])))
    return str(tag("div", style, tag("h2", title), content, class_="bemplugin tex2jax_ignore mathjax_ignore"))


def _setting(value: Any) -> str:
    """Much as it is written in YAML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_setting(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value[:_LETTERS]))}]"
    return (
        value if isinstance(value, str) else f"{value:.7g}" if isinstance(value, float) else json.dumps(value)
    )


def _entries(items: list[dict[str, Any]]) -> Html:
    keys = list(dict.fromkeys(key for item in items[:_ROWS] for key in item))
    rows = [[shortened(_setting(item.get(key, "")), _LETTERS) for key in keys] for item in items]
    return table(keys, rows, left=len(keys), limit=_ROWS)


def scenario_html(scenario: Scenario) -> str:
    """The settings that differ from their defaults. Nothing is meshed."""
    given = scenario.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude_none=True, fallback=described
    )
    given["sources"] = [
        {"name": source.name, "type": source.type} | own
        for source, own in zip(scenario.sources, given["sources"], strict=True)
    ]
    lists = {key: value for key, value in given.items() if isinstance(value, list) and value}
    settings = (
        [tag("dt", key), tag("dd", shortened(_setting(value), _LETTERS))]
        for key, value in given.items()
        if key not in lists and value != {}
    )
    return _framed(
        f"Scenario of {counted(scenario.spectrum.count * scenario.step_count, 'point')}",
        tag("dl", settings),
        ([tag("h4", key), _entries(items)] for key, items in lists.items()),
    )


def _sources(
    stored: Tables,
    loads: LoadTable,
    sweep: FoldedSweep,
    point: int,
    where: str,
    more: Callable[[int], Content] = lambda _: "",
) -> Iterator[Html]:
    """`more` is what follows one source's loads."""
    if not loads.bodies:
        yield note(NO_BODIES)
        return
    for source, name in enumerate(loads.sources[:_SOURCES]):
        pairs, figures = pairs_in(stored, loads, source), body_table(loads, point, source)
        content: Content = [figures, binding_section(pairs, sweep)]
        if sweep.axes:
            charts = leading_charts(loads, pairs, source, sweep)[:_CHARTS]
            content = [gallery(map(captioned, charts)), folded(f"Each body at {where}", figures)]
        yield folded(tag("b", f"Source {name}"), [content, more(source)], shown=source == 0)
    if len(loads.sources) > _SOURCES:
        yield note(f"And {counted(len(loads.sources) - _SOURCES, 'more source')}.")


def solution_html(point: SolvedPoint) -> str:
    sources = _sources(point, LoadTable(point), FoldedSweep([], np.array(0)), 0, "")
    return _framed(f"Solution at {wavelength_label(point.omega)}", problems(point.info), sources)


def results_html(archive: Archive) -> str:
    info, loads = archive.info, LoadTable(archive)
    where = point_label(loads.grid, info["swept"], point := shown_point(info))
    sweep = sweep_of(info, loads.grid)
    outputs = OutputSections(archive, point, sweep, only=("stiffness", "equilibrium", "drag"))

    def motion(source: int) -> Iterator[Html]:
        yield from outputs.of(loads.sources[source], f"at {where}")
        if "trajectory" in archive.tables:
            yield from motion_section(archive, point, source, f"at {where}", animated=False)

    return _framed(
        "Results",
        facts(info, loads),
        problems(info),
        optimum_section(archive, point, sweep) if "optimum" in archive.tables else "",
        _sources(archive, loads, sweep, point, where, motion),
        note(f"Tables: {', '.join(archive.tables)}."),
    )
