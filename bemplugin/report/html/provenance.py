"""What went wrong, what was meshed and what produced the result."""

import json
from collections.abc import Iterator
from typing import Any

from bemplugin.report.formatting import duration, equivalent_radius, length, mesh_cells, part_cells
from bemplugin.report.html.markup import Html, folded, note, table, tag
from bemplugin.report.substrate import Layers, layer_rows
from bemplugin.results.messages import failure_lines
from bemplugin.text import counted

_MESSAGES = 30
_GAPS = 10
_SCENARIO_LETTERS = 200_000


def _messages(title: str, kind: str, lines: list[str]) -> Html:
    more = [f"run.json has {len(lines) - _MESSAGES:,} more."] * (len(lines) > _MESSAGES)
    items = (tag("li", " ".join(line.split())[:2000]) for line in lines[:_MESSAGES] + more)
    return tag("aside", tag("b", title), tag("ul", items), class_=kind) if lines else Html()


def problems(info: dict[str, Any]) -> Iterator[Html]:
    failures = failure_lines((failure["point"], failure["message"]) for failure in info["failures"])
    title = f"{len(info['failures']):,} of {info['points']:,} points failed, and are left blank"
    yield _messages(title, "failure", failures)
    yield _messages(counted(len(info["warnings"]), "warning"), "warning", info["warnings"])


def substrate_section(layers: Layers) -> Iterator[Html]:
    yield tag("h2", "Substrate")
    yield table(["Layer", "Material", "Thickness"], layer_rows(layers), left=2, limit=len(layers))


def mesh_section(mesh: dict[str, Any]) -> Iterator[Html]:
    finest = {body["name"]: body for body in (mesh["finest"] or {}).get("bodies", [])}
    rows = []
    for body in mesh["bodies"]:
        figures = [
            f"{finest.get(body['name'], body)['panels']:,}",
            f"{body['unknowns']:,}",
            equivalent_radius(body),
            f"{body['area_m2'] * 1e12:.4g}",
            f"{body['volume_m3'] * 1e18:.4g}" if body["volume_m3"] else "",
        ]
        rows.append(cells := [*mesh_cells(body), *figures])
        rows += [[*part, *[""] * (len(cells) - len(part))] for part in part_cells(body)]
    yield tag("h2", "Mesh")
    sizes = ["First mesh", "Most panels", "Unknowns", "Equivalent radius", "Area (µm²)", "Volume (µm³)"]
    yield table(["Body", "Material", "Inside", *sizes], rows, left=3)
    if gaps := sorted(mesh["gaps"], key=lambda gap: gap["gap_m"])[:_GAPS]:
        rows = [[*gap["bodies"], length(gap["gap_m"])] for gap in gaps]
        yield folded("Narrowest gaps", table(["Between", "and", "Gap"], rows, left=2), shown=len(gaps) < 4)


def _listing(values: dict[str, Any]) -> str:
    shown = {name: f"{v:.2g}" if isinstance(v, float) else v for name, v in values.items() if v is not None}
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in shown.items())


def _scenario_text(scenario: dict[str, Any]) -> Html:
    """YAML, with a line for each body and source."""
    lines = []
    for key, value in scenario.items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(f"  - {json.dumps(item, ensure_ascii=False)}" for item in value)]
        else:
            lines.append(f"{key}: {json.dumps(value, ensure_ascii=False)}")
    if sum(map(len, lines)) > _SCENARIO_LETTERS:
        return note("It is too long to show here; run.json has it.")
    return tag("pre", ([line, Html("\n")] for line in lines))


def provenance_section(info: dict[str, Any]) -> Iterator[Html]:
    times, reused = info["timings_s"], info["points_reused"]
    facts = {
        "Finished": f"{info['finished']} on {info['machine']}",
        "Time": f"{duration(times['plan'])} to mesh, {duration(times['solve'])} to solve"
        + (f", with {counted(reused, 'point')} from an earlier run" if reused else ""),
        "Solver": _listing(info["solver"] or {}),
        "Worst self-checks": _listing(info["checks"]),
        "Versions": _listing(info["versions"] | {"bemplugin": info["code"]}),
        "Study": info["study"],
    }
    yield tag("h2", "Provenance")
    yield tag("dl", ([tag("dt", name), tag("dd", fact)] for name, fact in facts.items()))
    yield folded("The scenario, with every default", _scenario_text(info["scenario"]))
