"""A scenario's substrate at one frequency. Layers are counted as in a `Stack`, where the host is 0."""

from collections.abc import Collection, Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.physics.materials import Material, without_negligible_loss
from bemplugin.physics.medium import Medium
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.substrate import Layer

Materials = Sequence[Material | None]


def layer_materials(scenario: Scenario, strata: Sequence[Layer]) -> list[Material | None]:
    """None for a perfect conductor. `strata` are the host and the layers at one step of the sweep."""
    return [scenario.material_of(layer) for layer in strata]


def layer_name(materials: Materials, layer: int) -> str:
    """With the index that the user knows it by."""
    material = materials[layer]
    return f"{f'layer {layer - 1}' if layer else 'the host'} ({material.label if material else 'pec'})"


def layer_media(
    materials: Materials, omega: float, occupied: Collection[int] = ()
) -> tuple[Medium | None, ...]:
    """A negligible loss is left out of the half-spaces, the `occupied` films, and others of their materials.

    Any other film keeps it, since it sets the width of a guide's resonance.
    """
    clear = {each.fingerprint for layer in (0, -1, *occupied) if (each := materials[layer])}
    media = {each.fingerprint: each.medium(omega) for each in reversed(materials) if each}
    media |= {key: without_negligible_loss(media[key]) for key in clear}
    return tuple(media[each.fingerprint] if each else None for each in materials)


def contrast(first: Material | None, second: Material | None, omegas: Reals) -> float:
    """The highest |ε₁ - ε₂|/|ε₁ + ε₂|, or the like of μ: the strength of an image, and of an edge's field."""
    if first is None or second is None:
        return 1.0
    one, other = np.array(first.constants(omegas)), np.array(second.constants(omegas))
    return float((abs(one - other) / (abs(one + other) + 1e-300)).max())
