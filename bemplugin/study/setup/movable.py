"""Which bodies the outputs and the dynamics may move."""

from collections.abc import Sequence

from bemplugin import limits
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.names import members
from bemplugin.scenario.outputs import Stiffness
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.groups import members_of
from bemplugin.study.setup.spheres import holders


def unfree(arrangements: Sequence[Arrangement], in_fluid: bool = False) -> dict[str, tuple[str, str]]:
    """The bodies that cannot move somewhere in the sweep, with why and what to do.

    They touch something or lie in a multipole body; with `in_fluid`, also if the host does not surround them.
    """
    held: dict[str, tuple[str, str]] = {}
    for each in arrangements:
        names = [body.name for body in each.bodies]
        for pair in (approach[:2] for approach in each.approaches if approach.distance == 0):
            a, b = (names[each.shells[shell].body] for shell in pair)
            held |= {a: (f"touches {b!r}", "leave a gap"), b: (f"touches {a!r}", "leave a gap")}
        resting = "rests on the substrate", "lift it off the surface"
        held |= {names[gap.body]: resting for gap in each.plane_gaps if gap.touch}
        for body, holder in enumerate(holders(each)):
            if holder != body and each.bodies[holder].multipole:  # whose one response has it fixed in place
                held[names[body]] = f"is inside the multipole body {names[holder]!r}", "mesh that body"
        for body, name in enumerate(names if in_fluid else ()):
            if (parent := each.shells[body].parent) != HOST:
                held[name] = f"is inside {names[each.shells[parent].body]!r}", "name the body that holds it"
            elif each.layers[body]:
                held[name] = "is inside the substrate", "only the host is a fluid"
    return held


def with_free_movers(scenario: Scenario, arrangements: Sequence[Arrangement]) -> Scenario:
    """Names the rigid bodies that are moved. Refuses one that is not free, but drops it from a default."""
    outputs, dynamics = scenario.outputs, scenario.dynamics
    stiffness, equilibrium = outputs.stiffness, outputs.equilibrium
    if not (stiffness or equilibrium or dynamics or outputs.drag):
        return scenario
    rigid = {each.name: body.name for body in arrangements[0].bodies for each in members_of(body)}

    def movers(names: Sequence[str], chosen: bool, in_fluid: bool, what: str, *key: str) -> tuple[str, ...]:
        held, found = unfree(arrangements, in_fluid), []
        for index, name in enumerate(names):
            with scenario.blame(*key, *[index] * (key[-1] == "bodies")):
                if len(group := {rigid[member] for member in members(name, rigid)}) > 1:
                    raise InputError(f"the bodies of {name!r} share no face, so they are not one group")
                found.append(name := group.pop())
                if name in held and (chosen or (index == len(names) - 1 and set(found) <= set(held))):
                    name = name if chosen else found[0]
                    fault, advice = held[name]
                    raise InputError(
                        f"{name!r} {fault}, where it cannot move freely, so it has no {what}; {advice}"
                    )
        return tuple(dict.fromkeys(name for name in found if name not in held))

    if equilibrium:
        key = "bodies" if equilibrium.bodies else "body"
        needs_drag = len(equilibrium.names) > 1 or equilibrium.rotation
        names = movers(equilibrium.names, True, needs_drag, "equilibrium", "outputs", "equilibrium", key)
        equilibrium = equilibrium.model_copy(update={key: names if equilibrium.bodies else names[0]})
    if stiffness:
        chosen = "bodies" in stiffness.model_fields_set
        names = movers(
            stiffness.bodies, chosen, False, "stiffness", "outputs", "stiffness", *["bodies"] * chosen
        )
        stiffness = Stiffness.model_construct(stiffness.model_fields_set, bodies=names, step=stiffness.step)
    if outputs.drag:
        movers(list(rigid), False, True, "drag", "outputs", "drag")
    if dynamics:
        chosen = bool(dynamics.bodies)
        names = movers(
            dynamics.bodies or list(rigid), chosen, True, "trajectory", "dynamics", *["bodies"] * chosen
        )
        if len(names) > limits.MAX_MOVING_BODIES:
            with scenario.blame("dynamics"):
                raise InputError(
                    f"{len(names):,} moving bodies are past the limit of {limits.MAX_MOVING_BODIES}"
                )
        dynamics = dynamics.model_copy(update={"bodies": names})
    outputs = outputs.model_copy(update={"stiffness": stiffness, "equilibrium": equilibrium})
    return scenario.model_copy(update={"outputs": outputs, "dynamics": dynamics})
