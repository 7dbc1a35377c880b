"""Refusing, before anything is solved, a source that cannot shine where it is put."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.mesh.contact import distance
from bemplugin.physics.materials import host_medium
from bemplugin.physics.sources import Dipole, Source, parts
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup.arrangement import Arrangement


def dipole_positions(sources: Sequence[Source]) -> Reals:
    positions = [part.position for source in sources for part in parts(source) if isinstance(part, Dipole)]
    return np.unique(np.reshape(positions, (-1, 3)), axis=0)


def check_in_host(scenario: Scenario, omegas: Reals) -> list[str]:
    """Returns the sources' own warnings."""
    material = scenario.host
    epsilon, mu = material.constants(omegas)
    ends = [pick(values) for pick in (np.argmin, np.argmax) for values in (epsilon.real * mu.real, omegas)]
    hosts = [host_medium(material, omega)[0] for omega in np.unique(omegas[ends])]
    warnings = []
    for index, model in enumerate(scenario.sources):
        with scenario.blame("sources", index):
            source = model.build(scenario.metres)
            for host in hosts:
                source.fields(np.empty((0, 3)), host)
                warnings += [f"source {model.name!r}: {warning}" for warning in source.warnings(host)]
    return warnings


def check_dipoles(
    scenario: Scenario, arrangement: Arrangement, positions: Reals, omegas: Reals, at: str
) -> None:
    def refuse(position: Reals, problem: str) -> None:
        place = ", ".join(f"{x:.6g}" for x in position / scenario.metres)
        raise InputError(f"the dipole at ({place}) {problem}{at}")

    for shell in range(len(arrangement.shells)):
        surface = arrangement.surface(shell)
        distances = distance(surface, arrangement.pose(shell).inverse.points(positions))
        if distances.min() < 1e-3 * surface.ball[1]:
            refuse(positions[distances.argmin()], f"lies on the surface of {arrangement.name(shell)!r}")
    regions = arrangement.domain(scenario, omegas[0]).regions_at(positions)
    for region in np.unique(regions[regions != HOST]).tolist():
        body, cavity, _ = arrangement.shells[region]
        material = scenario.material_of(arrangement.bodies[body])
        if not cavity and not (material and all(material.medium(omega).transparent for omega in omegas)):
            problem = (
                f"lies inside {arrangement.name(region)!r}; a dipole needs a lossless dielectric round it"
            )
            refuse(positions[regions == region][0], problem)
