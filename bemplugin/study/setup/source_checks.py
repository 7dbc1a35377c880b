"""Refusing, before anything is solved, a source that cannot shine where it is put."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.green.directions import check_heading
from bemplugin.mesh.contact import distance
from bemplugin.physics.materials import host_medium
from bemplugin.physics.materials.checks import nearly_transparent
from bemplugin.physics.materials.material import wavelength_text
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole, Source, parts
from bemplugin.physics.sources.beams import Beam
from bemplugin.physics.stack import layers_at
from bemplugin.scenario import sources as models
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.problems import KeyPath, adding
from bemplugin.scenario.sources import AnySource
from bemplugin.scenario.steps import Step
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.layers import Materials, layer_materials, layer_name
from bemplugin.units import SPEED_OF_LIGHT

_GRAZING = 1e-6  # radians
_ON_A_PLANE = 1e-6  # in 1/k


def dipole_positions(sources: Sequence[Source]) -> Reals:
    positions = [part.position for source in sources for part in parts(source) if isinstance(part, Dipole)]
    return np.unique(np.reshape(positions, (-1, 3)), axis=0)


def _elementary(model: AnySource, path: KeyPath) -> Iterator[tuple[AnySource, KeyPath]]:
    if isinstance(model, models.SourceSum):
        for index, term in enumerate(model.of):
            yield from _elementary(term, (*path, "of", index))
    else:
        yield model, path


def _home(scenario: Scenario, model: AnySource) -> int:
    """The layer that a source is described in. A dipole's own is checked once it is placed."""
    if not scenario.substrate or isinstance(model, models.Dipole | models.MagneticDipole):
        return 0
    if isinstance(model, models.EvanescentWave):
        raise InputError(
            "an evanescent_wave leaves out the substrate's reflections; use a plane_wave that points up "
            "from the last layer, past the critical angle"
        )
    if isinstance(model, models.CustomSource | models.SourceSum):
        raise InputError(
            "a custom field leaves out the substrate's reflections; write it as a sum of plane waves, "
            "each of which is reflected and refracted"
        )
    if abs(model.direction[2]) < _GRAZING * math.hypot(*model.direction):
        raise InputError(
            "the direction runs along the substrate; it must point down, for light from the host, "
            "or up, for light from the last layer"
        )
    return len(scenario.layers) if model.direction[2] > 0 else 0


def _extreme_media(materials: Materials, layer: int, omegas: Reals) -> list[Medium]:
    """A half-space at the ends of the spectrum and of its index. Refuses one that light cannot come from."""
    material = materials[layer]
    problem = f"light that points up comes from {layer_name(materials, layer)}, which"
    if material is None:
        raise InputError(f"{problem} lets none through; point it down")
    epsilon, mu = material.constants(omegas)
    if (opaque := ~nearly_transparent(epsilon, mu)).any():
        raise InputError(
            f"{problem} absorbs or is opaque at {wavelength_text(omegas[opaque][0])}; point it down, or make "
            "that layer a film on a lossless half-space"
        )
    ends = [pick(values) for pick in (np.argmin, np.argmax) for values in (epsilon.real * mu.real, omegas)]
    return [host_medium(material, omega)[0] for omega in np.unique(omegas[ends])]


def check_sources(scenario: Scenario, steps: Sequence[Step], omegas: Reals) -> list[str]:
    """Each in the medium that it comes from. Returns its warnings at the first step where it has any."""
    # Where a source stands makes no difference here, so only the sweeps of other keys are gone through.
    keyed = [column for change in scenario.changes() if change.is_keyed for column in change.columns]
    distinct = {tuple(step.values[column] for column in keyed): step for step in steps}
    seen, warnings = set(), dict[int, list[str]]()
    for step in distinct.values():
        materials = layer_materials(scenario, step.strata)
        for index, whole in enumerate(step.sources):
            if (key := (id(whole), *map(id, materials))) not in seen:
                seen.add(key)
                found = _warnings(scenario, materials, whole, index, omegas, step.where if keyed else "")
                warnings[index] = warnings.get(index) or found
    return [warning for found in warnings.values() for warning in found]


def _warnings(
    scenario: Scenario, materials: Materials, whole: AnySource, index: int, omegas: Reals, at: str
) -> list[str]:
    media: dict[int, list[Medium]] = {}
    warnings = []
    for model, path in _elementary(whole, ("sources", index)):
        with scenario.blame(*path), adding(at):
            source, layer = model.build(scenario.metres), _home(scenario, model)
            if layer not in media:
                media[layer] = _extreme_media(materials, layer, omegas)
            for medium in media[layer]:
                source.fields(np.empty((0, 3)), medium)
                if scenario.substrate and isinstance(source, Beam):
                    check_heading(source, source.spectrum(medium))
                warnings += [f"source {whole.name!r}: {warning}{at}" for warning in source.warnings(medium)]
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
        if (piece := arrangement.piece(region)) is None:
            continue
        material = arrangement.meshes[arrangement.shells[region].body].part.materials[piece]
        if not (material and all(material.medium(omega).transparent for omega in omegas)):
            problem = (
                f"lies inside {arrangement.name(region)!r}; a dipole needs a lossless dielectric round it"
            )
            refuse(positions[regions == region][0], problem)
    materials = layer_materials(scenario, arrangement.strata)
    for plane, level in enumerate(arrangement.levels):
        if (on := abs(positions[:, 2] - level) < _ON_A_PLANE * SPEED_OF_LIGHT / omegas.max()).any():
            between = f"{layer_name(materials, plane)} and {layer_name(materials, plane + 1)}"
            refuse(positions[on][0], f"lies on the interface between {between}; move it into one of them")
    in_layers = positions[[region == HOST or arrangement.piece(region) is None for region in regions]]
    layers = layers_at(arrangement.levels, in_layers[:, 2])
    for layer in np.unique(layers[layers > 0]).tolist():
        material = materials[layer]
        if not (material and nearly_transparent(*material.constants(omegas)).all()):
            problem = f"lies in {layer_name(materials, layer)}; a dipole needs a lossless dielectric round it"
            refuse(in_layers[layers == layer][0], problem)
