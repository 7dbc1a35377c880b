"""What a plan can tell of its multipole bodies from their places, before anything is solved."""

from collections.abc import Iterable, Sequence

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.green.radiation import multipole_order
from bemplugin.limits import MAX_MULTIPOLE_DEGREE
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup import spheres
from bemplugin.study.setup.arrangement import Arrangement, Placement
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.layers import layer_materials, layer_media
from bemplugin.study.setup.spheres import FILE, MIE, TMATRIX, Ball, Balls

# The crowding up to which the orders are sure to converge, so that a mesh need not be graded for its gaps.
_ROOMY = {MIE: 0.9, TMATRIX: 0.35, FILE: np.inf}
_MOST_BODIES, _MOST_OVER_A_SUBSTRATE = 1000, 100  # every pair is coupled in full, which skeletons avoid
_WORTH_A_TMATRIX = (
    12  # placements at one frequency, from which solving for one takes less than solving them all
)


def _wanted(ball: Balls, arrangement: Arrangement) -> dict[int, Ball]:
    return {
        n: ball(arrangement, n) for n in spheres.outermost(arrangement) if arrangement.bodies[n].multipole
    }


def roomy(drafts: Sequence[Arrangement], placements: Sequence[Placement]) -> dict[tuple[int, BodyMesh], str]:
    """The model of each multipole body and draft mesh, of those that stay clear of all else everywhere."""
    ball, found, crowded = Balls(), {}, set()
    for arrangement, placement in zip(drafts, placements, strict=True):
        balls = _wanted(ball, arrangement)
        crowding = (
            dict(zip(balls, spheres.crowding_of(arrangement, balls, placement.dipoles)[0], strict=True))
            if balls
            else {}
        )
        for body, holder in enumerate(spheres.holders(arrangement)):
            key = body, arrangement.meshes[body]
            if holder in balls and crowding[holder] <= _ROOMY[balls[holder].model]:
                found[key] = balls[holder].model
            else:
                crowded.add(key)
    return {key: model for key, model in found.items() if key not in crowded}


def spherical(drafts: Sequence[Arrangement]) -> set[tuple[int, BodyMesh]]:
    """The multipole bodies and draft meshes that Mie theory or a file answers for, wherever they go."""
    ball, exact, others = Balls(), set[tuple[int, BodyMesh]](), set[tuple[int, BodyMesh]]()
    for arrangement in drafts:
        balls = _wanted(ball, arrangement)
        for body, holder in enumerate(spheres.holders(arrangement)):
            known = holder in balls and balls[holder].model != TMATRIX
            (exact if known else others).add((body, arrangement.meshes[body]))
    return exact - others


def with_planned_models(
    scenario: Scenario, arrangements: Sequence[Arrangement], placements: Sequence[Placement], omegas: Reals
) -> tuple[list[Arrangement], list[str]]:
    """And warnings. Refuses a body that can be neither a multipole nor a mesh, or a file for another host."""
    if not any(body.multipole for body in scenario.bodies):
        return list(arrangements), []
    ball, planned, warnings, checked = Balls(), [], {}, set()
    indices = {body.name: n for n, body in enumerate(scenario.bodies)}
    for arrangement, placement in zip(arrangements, placements, strict=True):
        try:
            able = spheres.able(scenario, arrangement, _wanted(ball, arrangement), omegas.max())
            balls = spheres.with_room(arrangement, able, placement.dipoles)[0]
        except InputError as error:
            with scenario.blame("bodies"):
                raise InputError(str(error).replace("; ", f"{placement.at}; ", 1)) from None
        planned.append(chosen := spheres.with_models(arrangement, balls))
        for n, body in enumerate(arrangement.bodies):
            stored = arrangement.meshes[n].part.stored
            with scenario.blame("bodies", indices.get(body.name, 0), "tmatrix"):
                if stored and (n not in balls or len(spheres.family(arrangement, n)) > 1):
                    raise InputError(
                        f"{body.name!r} lies inside another body or holds one{placement.at}, which a "
                        "T-matrix cannot"
                    )
                if stored and (key := (id(stored), arrangement.strata[arrangement.layers[n]])) not in checked:
                    checked.add(key)
                    for omega in omegas.tolist():
                        medium = layer_media(
                            layer_materials(scenario, arrangement.strata), omega, arrangement.occupied
                        )[arrangement.layers[n]]
                        assert medium is not None
                        stored.at(medium)
            if body.multipole and chosen.model(n) == spheres.MESH and body.name not in warnings:
                cause = "is too large for multipoles, or in a layer that absorbs"
                if n in able:
                    cause = "comes too close to another body, a dipole or the substrate for multipoles"
                elif n not in spheres.outermost(arrangement):
                    cause = "lies inside a meshed body"
                warnings[body.name] = f"{body.name!r} {cause}{placement.at}, so its mesh is used there"
    return planned, list(warnings.values())


def worth_multipoles(
    scenario: Scenario, placed: Iterable[tuple[Arrangement, Reals]], omega: float, moves: int
) -> list[str]:
    """The meshed bodies that would be faster as multipoles. `placed` are the arrangements with their dipoles,
    and `moves` how often the study places the bodies at one frequency."""
    ball, found, unfit = Balls(), dict[str, None](), set()
    if len(scenario.bodies) > (_MOST_OVER_A_SUBSTRATE if scenario.layers else _MOST_BODIES):
        return []
    for arrangement, dipoles in placed:
        balls = {n: ball(arrangement, n) for n in spheres.outermost(arrangement)}
        media = layer_media(layer_materials(scenario, arrangement.strata), omega, arrangement.occupied)
        copies = [arrangement.meshes[n].part for n in balls]
        for n, crowding in zip(
            balls, spheres.crowding_of(arrangement, balls, dipoles)[0] if balls else (), strict=True
        ):
            body, model, medium = arrangement.bodies[n], balls[n].model, media[arrangement.layers[n]]
            fits = medium is not None and medium.transparent and crowding <= _ROOMY[model]
            if fits and medium and model == TMATRIX:
                small = multipole_order(medium.wavenumber.real * balls[n].radius) < MAX_MULTIPOLE_DEGREE / 2
                fits = small and moves * copies.count(arrangement.meshes[n].part) ** 2 >= _WORTH_A_TMATRIX
            if fits and not body.multipole and body.model is None:
                found[body.name] = None
            else:
                unfit.add(body.name)
    return [name for name in found if name not in unfit]
