"""What follows for a study from its bodies' touching the substrate or each other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.memo import per_owner
from bemplugin.mesh.contact import gap as gap_between
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.wedges import separate_pieces
from bemplugin.physics.materials import Material
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.names import members
from bemplugin.scenario.outputs import Stiffness
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.groups import members_of
from bemplugin.study.setup.layers import Materials, contrast, layer_materials, layer_name

_STRONG_IMAGE = 0.55  # as of an index of 2.5 under water, or of 1.9 under air
_SHEET = -2  # beside the numbers of regions
_RESTS = "rests on the substrate"


def _metallic(material: Material | None, omegas: Reals) -> bool:
    return material is None or bool((material.constants(omegas)[0].real < 0).any())


def _has_no_limit(own: Materials, other: Materials, around: Material | None, omegas: Reals) -> bool:
    """Whether a metal among the first meets a strong image of itself in the second."""
    return any(_metallic(each, omegas) for each in own) and any(
        _metallic(each, omegas) or contrast(around, each, omegas) > _STRONG_IMAGE for each in other
    )


@per_owner
def _own_contacts(joint: Surface) -> list[tuple[set[int], set[int]]]:
    """The regions of those pieces of one body that touch at a point."""

    def regions(piece: Surface) -> set[int]:
        sheets = {_SHEET} if piece.sheets is not None and piece.sheets.any() else set()
        return {*piece.between.ravel().tolist(), *sheets}

    return [
        (regions(a), regions(b))
        for a, b in permutations(separate_pieces(joint), 2)
        if np.linalg.norm(a.ball[0] - b.ball[0]) < 1.01 * (a.ball[1] + b.ball[1])
        and not gap_between(a, b).distance
    ]


def contact_warnings(scenario: Scenario, arrangements: Sequence[Arrangement], omegas: Reals) -> Iterator[str]:
    touches: list[tuple[tuple[str, str], Materials, Materials, Material | None]] = []
    for each in arrangements:
        layers = layer_materials(scenario, each.strata)
        materials = [mesh.part.materials for mesh in each.meshes]
        for gap in (gap for gap in each.plane_gaps if gap.touch == "point"):
            names = each.bodies[gap.body].name, layer_name(layers, gap.beyond)
            touches.append((names, materials[gap.body], (layers[gap.beyond],), layers[each.layers[gap.body]]))
        for pair in (approach[:2] for approach in each.approaches if approach.distance == 0):
            a, b = (each.shells[shell].body for shell in pair)
            a, b = (a, b) if any(_metallic(material, omegas) for material in materials[a]) else (b, a)
            names = each.bodies[a].name, repr(each.bodies[b].name)
            touches.append((names, materials[a], materials[b], layers[each.layers[a]]))
        for body, mesh, layer in zip(each.bodies, each.meshes, each.layers, strict=True):
            for pieces in _own_contacts(mesh.shells[0]) if mesh.joined else ():
                own, met = (
                    tuple(each for n, each in enumerate(mesh.part.materials) if n in regions)
                    + (None,) * (_SHEET in regions)
                    for regions in pieces
                )
                touches.append(((body.name, "itself"), own, met, layers[layer]))
    for (name, other), own, met, around in dict.fromkeys(touches):
        if _has_no_limit(own, met, around, omegas):
            yield (
                f"the metal body {name!r} touches {other} at a point. With a local ε the field there has no "
                "limit as the gap closes, so the results depend on the mesh; leave the real gap, such as 1 nm"
            )


def resting_bodies(arrangements: Iterable[Arrangement]) -> list[str]:
    names = (each.bodies[gap.body].name for each in arrangements for gap in each.plane_gaps if gap.resting)
    return list(dict.fromkeys(names))


def _held(arrangements: Sequence[Arrangement]) -> dict[str, str]:
    """The bodies that touch something anywhere in the sweep, and what they do."""
    held: dict[str, str] = {}
    for each in arrangements:
        for pair in (approach[:2] for approach in each.approaches if approach.distance == 0):
            a, b = (each.bodies[each.shells[shell].body].name for shell in pair)
            held |= {a: f"touches {b!r}", b: f"touches {a!r}"}
        held |= {each.bodies[gap.body].name: _RESTS for gap in each.plane_gaps if gap.touch}
    return held


def with_free_movers(scenario: Scenario, arrangements: Sequence[Arrangement]) -> Scenario:
    """Names the rigid bodies that the outputs move. Refuses to move one that touches anything, and takes it
    off the default list."""
    held, stiffness, equilibrium = (
        _held(arrangements),
        scenario.outputs.stiffness,
        scenario.outputs.equilibrium,
    )
    rigid = {each.name: body.name for body in arrangements[0].bodies for each in members_of(body)}

    def mover(name: str, *key: str | int, must_be_free: bool = True) -> str:
        found = {rigid[member] for member in members(name, rigid)}
        with scenario.blame("outputs", *key):
            if len(found) > 1:
                raise InputError(f"the bodies of {name!r} share no face, so they are not one group")
            if (name := found.pop()) in held and must_be_free:
                advice = "lift it off the surface" if held[name] == _RESTS else "leave a gap"
                raise InputError(
                    f"{name!r} {held[name]}, where it cannot move freely, so it has no {key[0]}; {advice}"
                )
        return name

    if equilibrium:
        equilibrium = equilibrium.model_copy(update={"body": mover(equilibrium.body, "equilibrium", "body")})
    if stiffness:
        chosen = "bodies" in stiffness.model_fields_set
        names = [
            mover(name, "stiffness", "bodies", n, must_be_free=chosen)
            for n, name in enumerate(stiffness.bodies)
        ]
        free = tuple(dict.fromkeys(name for name in names if name not in held))
        free = free or (mover(stiffness.bodies[0], "stiffness"),)
        stiffness = Stiffness.model_construct(stiffness.model_fields_set, bodies=free, step=stiffness.step)
    if (stiffness, equilibrium) == (scenario.outputs.stiffness, scenario.outputs.equilibrium):
        return scenario
    outputs = scenario.outputs.model_copy(update={"stiffness": stiffness, "equilibrium": equilibrium})
    return scenario.model_copy(update={"outputs": outputs})
