"""What follows for a study from its bodies' touching the substrate or each other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.contact import gap as gap_between
from bemplugin.mesh.surface import Surface
from bemplugin.mesh.wedges import separate_pieces
from bemplugin.physics.materials import Material
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.layers import Materials, contrast, layer_materials, layer_name

_STRONG_IMAGE = 0.55  # as of an index of 2.5 under water, or of 1.9 under air
_SHEET = -2  # beside the numbers of regions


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
                first, second = (
                    tuple(each for n, each in enumerate(mesh.part.materials) if n in regions)
                    + (None,) * (_SHEET in regions)
                    for regions in pieces
                )
                touches.append(((body.name, "itself"), first, second, layers[layer]))
    for (name, other), own, met, around in dict.fromkeys(touches):
        if _has_no_limit(own, met, around, omegas):
            yield (
                f"the metal body {name!r} touches {other} at a point. With a local ε the field there has no "
                "limit as the gap closes, so the results depend on the mesh; leave the real gap, such as 1 nm"
            )


def resting_bodies(arrangements: Iterable[Arrangement]) -> list[str]:
    names = (each.bodies[gap.body].name for each in arrangements for gap in each.plane_gaps if gap.resting)
    return list(dict.fromkeys(names))
