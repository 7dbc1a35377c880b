"""The page as a whole."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bemplugin.report.binding import pairs_in
from bemplugin.report.formatting import shortened
from bemplugin.report.html.binding_section import binding_section
from bemplugin.report.html.body_table import body_table
from bemplugin.report.html.markup import Html, folded, joined, note, style_sheet, tag
from bemplugin.report.html.motion_section import motion_section
from bemplugin.report.html.optimum_section import optimum_section
from bemplugin.report.html.output_sections import OutputSections
from bemplugin.report.html.picture import Picture
from bemplugin.report.html.provenance import mesh_section, problems, provenance_section, substrate_section
from bemplugin.report.html.sweep_charts import sweep_section
from bemplugin.report.load_table import NO_BODIES, LoadTable
from bemplugin.report.points import point_label, spectrum_label
from bemplugin.report.substrate import in_words, layers_of, resting_note
from bemplugin.report.sweep_grid import sweep_of
from bemplugin.results.archive import Archive
from bemplugin.text import counted

_SOURCES = 8
_OPEN_SOURCES = 2
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""


def _title(bodies: list[str]) -> str:
    if not bodies:
        return "Fields with no bodies"
    names = [shortened(name) for name in bodies]
    subject = (
        counted(len(names), "body", "bodies")
        if len(names) > 3
        else ", ".join([*names[:-2], " and ".join(names[-2:])])
    )
    return f"Power, force and torque on {subject}"


def facts(info: dict[str, Any], loads: LoadTable) -> Html:
    scenario = info["scenario"]
    listed = [
        spectrum_label(loads.grid),
        f"in {scenario['medium']}" if isinstance(scenario["medium"], str) else "",
        f"over {in_words(layers)}" if (layers := layers_of(info)) else "",
        counted(len(loads.sources), "source"),
        counted(info["points"], "point"),
        counted((info["mesh"] | info["solver"])["unknowns"], "unknown"),
        f"tolerance {100 * scenario['tolerance']:g}%" if "tolerance" in scenario else "",
        "" if loads.estimated or not loads.bodies else "no error estimate",
        info["finished"][:10],
    ]
    return tag("p", " · ".join(filter(None, listed)), class_="facts")


def shown_point(info: dict[str, Any]) -> int:
    """The first that finished, at the step whose surfaces are stored if there is one."""
    finished = set(range(info["points"])) - {failure["point"] for failure in info["failures"]}
    return min(finished, key=lambda point: (point % info["steps"] > 0, point))


def _source_sections(archive: Archive, loads: LoadTable) -> Iterator[Html]:
    info, scene = archive.info, Picture(archive)
    point, sweep = shown_point(info), sweep_of(info, loads.grid)
    where = point_label(loads.grid, info["swept"], point)
    where = f"at point {point}: {where}" if sweep.axes else f"at {where}"
    outputs = OutputSections(archive, point, sweep)
    yield scene.definition()
    if "optimum" in archive.tables:
        yield optimum_section(archive, point, sweep)
    for source, (name, settings) in enumerate(
        zip(loads.sources[:_SOURCES], info["scenario"]["sources"], strict=False)
    ):
        figure = scene.figure(loads, None if point % info["steps"] else point, source, settings)
        content = [figure, note(NO_BODIES)]
        if loads.bodies:
            each_body = [
                tag("h3", "Each body", tag("small", where)),
                figure,
                *body_table(loads, point, source),
                *map(note, filter(None, [resting_note(info)])),
            ]
            binding = list(binding_section(pairs_in(archive, loads, source), sweep))
            content = (
                [*binding, *sweep_section(loads, source, sweep), *each_body]
                if sweep.axes
                else each_body + binding
            )
        content += outputs.of(name, where)
        if "trajectory" in archive.tables:
            content += motion_section(archive, point, source, where)
        kind = "" if name == settings["type"] else settings["type"].replace("_", " ")
        heading = tag("h2", f"Source {name}", tag("small", kind))
        yield tag("section", folded(heading, content, shown=source < _OPEN_SOURCES))
    if len(loads.sources) > _SOURCES:
        yield note(f"pft.csv has {counted(len(loads.sources) - _SOURCES, 'more source')}.")


def write_page(archive: Archive, path: Path) -> None:
    info, loads = archive.info, LoadTable(archive)
    title, style = _title(loads.bodies), style_sheet()
    body = tag(
        "body",
        tag("header", tag("h1", title), facts(info, loads)),
        problems(info),
        _source_sections(archive, loads),
        tag("section", substrate_section(layers)) if (layers := layers_of(info)) else "",
        tag("section", mesh_section(info["mesh"])) if loads.bodies else "",
        tag("section", provenance_section(info)),
    )
    head = joined([tag("title", title), tag("style", style)])
    path.write_text(f"{_HEAD}{head}</head>\n{body}</html>\n", "utf-8")
