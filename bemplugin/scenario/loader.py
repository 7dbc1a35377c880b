"""A scenario from its file."""

import os
from pathlib import Path

from pydantic import ValidationError

from bemplugin import limits, shipped
from bemplugin.errors import InputError
from bemplugin.scenario.files import existing_file, looks_like_path
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.problems import Origin, first_problem
from bemplugin.text import keyword, read_text, shown, suggestion
from bemplugin.yaml_file import parse_yaml


def load_scenario(path_or_name: str | os.PathLike[str]) -> Scenario:
    """Reads a YAML or JSON file, or a shipped scenario by its name. A file of that name wins."""
    if not isinstance(path_or_name, str | os.PathLike):
        raise InputError(f"expected a scenario's file or name, not {shown(path_or_name)}")
    path, label = _locate(os.fspath(path_or_name))
    keys, lines = parse_yaml(read_text(path, limits.MAX_SCENARIO_BYTES), label)
    if not isinstance(keys, dict):
        raise InputError(f"{label}:{lines.line}: a scenario has keys such as length_unit, bodies and sources")
    keys.pop("$schema", None)
    origin = Origin(label, lines)
    try:
        return Scenario.model_validate(keys, context={"folder": path.parent, "origin": origin})
    except ValidationError as error:
        where, message = first_problem(error)
        raise origin.blame(where, InputError(message)) from None


def _locate(typed: str) -> tuple[Path, str]:
    """The file, and what to call it in messages."""
    if os.path.isfile(typed) or looks_like_path(typed):
        return existing_file(typed, Path()), typed
    scenarios = shipped.scenarios()
    if keyword(typed) not in scenarios:
        raise InputError(
            f"no file or shipped scenario is named {shown(typed)}; {suggestion(typed, scenarios)}"
        )
    return scenarios[keyword(typed)], scenarios[keyword(typed)].name
