"""The names of bodies and sources, and the keys that refer to them."""

import itertools
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

from bemplugin.scenario.bodies import Body
from bemplugin.scenario.optimum import Optimum
from bemplugin.scenario.outputs import Equilibrium, Outputs, Stiffness
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.ranges import expand
from bemplugin.scenario.sources import AnySource
from bemplugin.scenario.substrate import Layer
from bemplugin.scenario.sweep import Sweep
from bemplugin.text import keyword, shown, suggestion

TOTAL = "total"

_Request = TypeVar("_Request", Equilibrium, Optimum)


def check_unique(models: Sequence[Body | AnySource], key: str) -> None:
    first: dict[str, int] = {}
    for index, model in enumerate(models):
        if model.name == TOTAL:
            raise KeyProblem(f"the name {TOTAL!r} is reserved for the whole system", key, index, "name")
        if first.setdefault(model.name, index) != index:
            message = f"duplicate name {shown(model.name)}, already that of {key}[{first[model.name]}]"
            raise KeyProblem(message, key, index, "name")


def check_part_rows(bodies: Sequence[Body]) -> None:
    """A part's row of the results is called body/part."""
    taken = {body.name for body in bodies}
    for index, body in enumerate(bodies):
        for part in body.parts or ():
            if (row := f"{body.name}/{part}") in taken:
                message = f"duplicate name: this part's results are called {shown(row)}, and so are others"
                raise KeyProblem(message, "bodies", index, "parts", part)
            taken.add(row)


def members(name: str, bodies: Collection[str]) -> list[str]:
    """The body of this name, or else those of the group that is called a+b. Their own names may hold a +."""
    if name in bodies:
        return [name]
    found, longest = [], max((body.count("+") for body in bodies), default=0) + 1
    words = name.split("+")
    while words:
        count = next((n for n in range(longest, 1, -1) if "+".join(words[:n]) in bodies), 1)
        found.append("+".join(words[:count]))
        del words[:count]
    return found


def same_group(name: str, other: str) -> bool:
    """A group's bodies may be named in any order."""
    return set(name.split("+")) == set(other.split("+"))


def _check_body_or_group(name: str, known: Sequence[str], *path: str | int) -> None:
    group = members(name, known)
    for member in group if any(member in known for member in group) else [name]:
        _check_known(member, known, "body", *path)
    if len(set(group)) < len(group):
        raise KeyProblem(f"the group {shown(name)} names a body twice", *path)


def with_default_names(sources: tuple[AnySource, ...]) -> tuple[AnySource, ...]:
    """A source without a name is called by its type: plane_wave, plane_wave_2, and so on."""
    taken = {source.name for source in sources if "name" in source.model_fields_set}
    numbers = {source.type: itertools.count(1) for source in sources}
    named = []
    for source in sources:
        if "name" not in source.model_fields_set:
            choices = (f"{source.type}_{n}".removesuffix("_1") for n in numbers[source.type])
            source = source.model_copy(update={"name": next(name for name in choices if name not in taken)})
        named.append(source)
    return tuple(named)


def _check_known(name: str, known: Sequence[str], kind: str, *path: str | int) -> None:
    if name not in known:
        raise KeyProblem(f"no {kind} is named {shown(name)}; {suggestion(name, known)}", *path)


def _with_body(request: _Request, known: Sequence[str], key: str, advice: str = "") -> _Request:
    """The only body, if none was given. It still counts as left out, so that a copy takes its own."""
    if request.body and "body" in request.model_fields_set:
        return request
    if len(known) > 1:
        raise KeyProblem(f"this key is required when there are several bodies{advice}", key, "body")
    filled = dict(request) | {"body": known[0]}
    return type(request).model_construct(request.model_fields_set - {"body"}, **filled)


def with_bodies_named(outputs: Outputs, bodies: Sequence[Body]) -> Outputs:
    """Checks the names that outputs give, and fills in those left out."""
    known = tuple(body.name for body in bodies)
    stiffness, equilibrium = outputs.stiffness, outputs.equilibrium
    for key in "stiffness", "equilibrium", "drag", "optimum", "moments", "tmatrix":
        if getattr(outputs, key) and not bodies:
            raise KeyProblem("this output needs a body, and there is none", key)
    if stiffness:
        given = stiffness.bodies if "bodies" in stiffness.model_fields_set else ()
        for index, name in enumerate(given):
            _check_body_or_group(name, known, "stiffness", "bodies", index)
        # Still counted as left out, so that a copy with more bodies takes them all.
        filled = {"bodies": tuple(dict.fromkeys(given)) or known, "step": stiffness.step}
        stiffness = Stiffness.model_construct(
            stiffness.model_fields_set - (set() if given else {"bodies"}), **filled
        )
    if equilibrium and equilibrium.bodies:
        for index, name in enumerate(equilibrium.bodies):
            _check_body_or_group(name, known, "equilibrium", "bodies", index)
    elif equilibrium:
        advice = "; or list those that move under bodies"
        equilibrium = _with_body(equilibrium, known, "equilibrium", advice)
        _check_body_or_group(equilibrium.body, known, "equilibrium", "body")
    if optimum := outputs.optimum:
        optimum = _with_body(optimum, known, "optimum")
        if optimum.body not in [TOTAL, *(f"{b.name}/{part}" for b in bodies for part in b.parts or ())]:
            _check_body_or_group(optimum.body, known, "optimum", "body")
        outputs = outputs.model_copy(update={"optimum": optimum})
    return outputs.model_copy(update={"stiffness": stiffness, "equilibrium": equilibrium})


def check_moving(moving: Sequence[str], bodies: Sequence[Body]) -> None:
    if not bodies:
        raise KeyProblem("this needs a body, and there is none", "dynamics")
    for index, name in enumerate(moving):
        _check_body_or_group(name, [body.name for body in bodies], "dynamics", "bodies", index)


def _check_film(layer: int, layers: Sequence[Layer], *path: str | int) -> None:
    films = len(layers) - 1
    if films < 1:
        raise KeyProblem("there is no film to sweep; a film is any layer of a substrate but the last", *path)
    if not 0 <= layer < films:
        problem = "is a half-space and has no thickness" if layer == films else "does not exist"
        known = f"the films are layers 0 to {films - 1}" if films > 1 else "the only film is layer 0"
        raise KeyProblem(f"layer {layer} {problem}; {known}", *path)


def check_thicknesses(sweep: Sequence[Sweep]) -> None:
    """For a sweep whose size has been checked."""
    for index, entry in enumerate(sweep):
        if entry.thickness is not None and (least := expand(entry.thickness).min()) <= 0:
            raise KeyProblem(f"must be positive, not {least:g}", "sweep", index, "thickness")


def check_sweep(
    sweep: Sequence[Sweep], bodies: Sequence[Body], sources: Sequence[AnySource], layers: Sequence[Layer]
) -> None:
    """Each entry must name something that has the swept key, and that no other entry sweeps."""
    models: dict[str, dict[str, Any]] = {
        "body": {b.name: b for b in bodies},
        "source": {s.name: s for s in sources},
        "layer": {f"layer{n}": layer for n, layer in enumerate(layers)},
    }
    swept: dict[tuple[str, ...], int] = {}
    for index, entry in enumerate(sweep):
        if entry.keyed:
            continue
        if entry.layer is not None:
            _check_film(entry.layer, layers, "sweep", index, "layer")
        if entry.body is not None:
            _check_body_or_group(entry.body, list(models["body"]), "sweep", index, "body")
        else:
            _check_known(entry.name, list(models[entry.kind]), entry.kind, "sweep", index, entry.kind)
        if entry.source is not None and not hasattr(models["source"][entry.name], entry.changed):
            hint = "beams have a focus, dipoles a position"
            message = f"the source {shown(entry.name)} has no {entry.changed}; {hint}"
            raise KeyProblem(message, "sweep", index, entry.changed)
        for part in entry.parameters or [entry.changed]:
            target = (entry.kind, entry.name, entry.changed, keyword(part))
            if target in swept:
                message = f"duplicate: sweep[{swept[target]}] already sweeps {part} of {shown(entry.name)}"
                raise KeyProblem(message, "sweep", index, entry.changed)
            swept[target] = index
    _check_groups(sweep, models["body"])


def _check_groups(sweep: Sequence[Sweep], bodies: Collection[str]) -> None:
    """A body that moves with a group cannot also move by itself, or with another."""
    movers: dict[str, tuple[int, str]] = {}
    for index, entry in enumerate(sweep):
        if entry.body is None:
            continue
        if entry.parameters:
            if entry.body not in bodies:
                raise KeyProblem("a group has no parameters; name one of its bodies", "sweep", index, "body")
            continue
        for member in members(entry.body, bodies):
            first, mover = movers.setdefault(member, (index, entry.body))
            if mover != entry.body:
                message = f"sweep[{first}] already moves {shown(member)}, as {shown(mover)}"
                raise KeyProblem(message, "sweep", index, "body")
