"""Gmsh's table of ONELAB parameters, which the window shows as a tree."""

import json
from typing import Any

import gmsh


def define(name: str, value: float | str, **more: Any) -> None:
    kind = "string" if isinstance(value, str) else "number"
    gmsh.onelab.set(json.dumps([{"type": kind, "name": name, "values": [value]} | more], ensure_ascii=False))


def show(name: str, label: str, text: str) -> None:
    """A line that the user can read but not change."""
    gmsh.onelab.clear(name)
    # Gmsh writes its table as JSON without escaping these.
    define(name, text.replace('"', "'").replace("\\", "/"), label=label, readOnly=True)


def number(name: str) -> float:
    return float(gmsh.onelab.getNumber(name)[0])


def text(name: str) -> str:
    return "".join(gmsh.onelab.getString(name)[:1]).strip()


def entry(name: str) -> dict[str, Any]:
    """All that is declared about a parameter, or nothing if Gmsh cannot tell it."""
    try:
        return json.loads(gmsh.onelab.get(name)) if name in gmsh.onelab.getNames() else {}
    except ValueError:
        return {}


def clear(branch: str) -> None:
    for name in gmsh.onelab.getNames():
        if name.startswith(branch):
            gmsh.onelab.clear(name)


def offer(button: str, action: str) -> None:
    """Label the window's main button, and name the action that it asks for."""
    define("ONELAB/Button", button, values=[button, action], visible=False)


def take_action() -> str:
    action = text("ONELAB/Action")
    if action:
        gmsh.onelab.setString("ONELAB/Action", [""])
    return action
