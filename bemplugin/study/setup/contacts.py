"""What follows for a study from its bodies' touching the substrate."""

from collections.abc import Iterable, Iterator, Sequence

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.physics.materials import Material
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.outputs import Stiffness
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.layers import contrast, layer_materials, layer_name

_STRONG_IMAGE = 0.55  # as of an index of 2.5 under water, or of 1.9 under air


def _metallic(material: Material | None, omegas: Reals) -> bool:
    return material is None or bool((material.constants(omegas)[0].real < 0).any())


def contact_warnings(scenario: Scenario, arrangements: Sequence[Arrangement], omegas: Reals) -> Iterator[str]:
    materials = layer_materials(scenario)
    for body, layer, beyond in dict.fromkeys(
        (gap.body, each.layers[gap.body], gap.beyond)
        for each in arrangements
        for gap in each.plane_gaps
        if gap.touch == "point"
    ):
        if _metallic(scenario.material_of(scenario.bodies[body]), omegas) and (
            _metallic(materials[beyond], omegas)
            or contrast(materials[layer], materials[beyond], omegas) > _STRONG_IMAGE
        ):
            yield (
                f"the metal body {scenario.bodies[body].name!r} touches {layer_name(scenario, beyond)} at a "
                "point. With a local ε the field there has no limit as the gap closes, so the results depend "
                "on the mesh; leave the real gap, such as 1 nm"
            )


def resting_bodies(arrangements: Iterable[Arrangement]) -> list[str]:
    names = (each.name(gap.body) for each in arrangements for gap in each.plane_gaps if gap.resting)
    return list(dict.fromkeys(names))


def without_resting_movers(scenario: Scenario, arrangements: Sequence[Arrangement]) -> Scenario:
    """Refuses to move a body that touches anywhere in the sweep, and takes it off the default list."""
    resting = {each.name(gap.body) for each in arrangements for gap in each.plane_gaps if gap.touch}
    stiffness, equilibrium = scenario.outputs.stiffness, scenario.outputs.equilibrium

    def refuse(name: str, output: str, *key: str | int) -> None:
        with scenario.blame("outputs", output, *key):
            raise InputError(
                f"{name!r} rests on the substrate, where it cannot move freely, so it has no {output}; "
                "lift it off the surface"
            )

    if equilibrium and equilibrium.body in resting:
        refuse(equilibrium.body, "equilibrium", "body")
    if not stiffness or not resting.intersection(stiffness.bodies):
        return scenario
    free = tuple(name for name in stiffness.bodies if name not in resting)
    first = next(name for name in stiffness.bodies if name in resting)
    if "bodies" in stiffness.model_fields_set:
        refuse(first, "stiffness", "bodies", stiffness.bodies.index(first))
    if not free:
        refuse(first, "stiffness")
    stiffness = Stiffness.model_construct(stiffness.model_fields_set, bodies=free, step=stiffness.step)
    return scenario.model_copy(
        update={"outputs": scenario.outputs.model_copy(update={"stiffness": stiffness})}
    )
