"""Any arrangement at one frequency, with each body as a multipole or on its mesh."""

from collections.abc import Hashable, Sequence
from functools import cached_property, partial

import numpy as np

from bemplugin.errors import SolverError
from bemplugin.multipole.cluster import dipoles_of
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.physics.sources import Source
from bemplugin.physics.stack import Stack
from bemplugin.solver.strategy import choose_strategy
from bemplugin.study.plan import Plan, SourceGroup
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.multipole_bodies import MultipoleBodies
from bemplugin.study.point.multipole_solver import MultipoleScene, solve_scene
from bemplugin.study.point.refinement import Ladder, Solved
from bemplugin.study.point.responses import SolvedBody, solve_body
from bemplugin.study.setup import spheres
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.layers import layer_materials, layer_media
from bemplugin.study.setup.spheres import Ball, Balls

_MOST_KEPT = 4  # sets of bodies, as one that comes close to another goes on and off its mesh
_USELESS = 0.05  # an estimate past which the orders have not begun to converge
_CLOSE = 0.15  # the crowding of spheres a radius apart, under which a neighbour is not the cause of that


class SceneSolver:
    """What the points of one frequency share."""

    def __init__(self, plan: Plan, omega: float, moving: bool = False) -> None:
        """`moving` is whether the bodies will be placed over and over."""
        self._plan, self._solver = plan, FrequencySolver.empty(plan.scenario, omega, plan.memory)
        self._solver.workspace.settings = self._solver.workspace.settings._replace(moving=moving)
        self._ladder: tuple[Hashable, Ladder] | None = None
        self.ball, self._responses = Balls(), dict[Hashable, SolvedBody]()
        self._sets: dict[Hashable, MultipoleBodies] = {}

    @cached_property
    def _in_company(self) -> bool:
        scenario, sources = self._plan.scenario, self._plan.batches[0].sources
        return len(scenario.bodies) > 1 or bool(scenario.layers) or len(dipoles_of(sources)) > 0

    def _climb(
        self, batch: SourceGroup, members: list[int], part: Arrangement, sources: Sequence[Source]
    ) -> Solved:
        """On the ladder of meshes that the batch's pilot leads."""
        pilot, solver = self._plan.pilots[batch.arrangement.meshes], self._solver
        if self._ladder is None or self._ladder[0] != (pilot, *members):
            self._ladder = None  # frees its matrices first, but for those that the next meshes share
            leading = spheres.only(pilot.arrangement, members)
            if members != spheres.meshed_bodies(pilot.arrangement):  # the plan has not seen to their memory
                domain = leading.domain(solver.scenario, solver.omega)
                needed = choose_strategy(domain, solver.workspace.settings, len(sources)).memory_bytes
                if needed > self._plan.memory.limit:
                    raise SolverError(
                        "the bodies are too close for multipoles, and their meshes need "
                        f"{self._plan.memory.exceeded(needed)}"
                    )
            self._ladder = (pilot, *members), Ladder(solver, leading, pilot.sources)
        return self._ladder[1].solve(part, sources)

    def around(self, arrangement: Arrangement) -> Surroundings:
        media = layer_media(
            layer_materials(self._plan.scenario, arrangement.strata), self._solver.omega, arrangement.occupied
        )
        assert media[0] is not None
        return Surroundings(
            media[0], None if arrangement.thicknesses is None else Stack(media, arrangement.thicknesses)
        )

    def candidates(self, arrangement: Arrangement, fastest: bool) -> dict[int, Ball]:
        """The bodies that may be multipoles, if they have room."""
        wanted = [n for n in spheres.outermost(arrangement) if fastest or arrangement.bodies[n].multipole]
        balls = {body: self.ball(arrangement, body) for body in wanted}
        return spheres.able(self._plan.scenario, arrangement, balls, self._solver.omega)

    def bodies(self, arrangement: Arrangement, balls: dict[int, Ball]) -> MultipoleBodies:
        """Each is solved once, however many copies it has and wherever they go."""
        around = self.around(arrangement)
        keys = {n: (spheres.likeness(arrangement, n), around.medium(arrangement.layers[n])) for n in balls}
        origins = [
            (n, key, arrangement.poses[n].handedness, arrangement.bodies[n].torque_origin)
            for n, key in keys.items()
        ]
        if (whole := (around, *origins)) not in self._sets:
            if len(self._sets) >= _MOST_KEPT:
                del self._sets[next(iter(self._sets))]
                in_use = {id(body) for each in self._sets.values() for body in each.solved.values()}
                self._responses = {key: body for key, body in self._responses.items() if id(body) in in_use}
            for n, key in keys.items():
                if key not in self._responses:
                    self._responses[key] = solve_body(
                        self._solver, arrangement, n, balls[n], self._in_company
                    )
            solved = {n: self._responses[key] for n, key in keys.items()}
            self._sets[whole] = MultipoleBodies(arrangement, solved, around, self._solver.workspace.settings)
        return self._sets[whole]

    def _refuse_if_useless(self, scene: MultipoleScene) -> None:
        found = max(scene.found, key=lambda each: each.relative.max())
        if not found.relative.max() <= _USELESS and found.crowding[:, found.relative.argmax()].max() > _CLOSE:
            number = scene.bodies.cluster.culprit(found)
            body = scene.bodies.indices[number]
            raise spheres.TooClose(
                f"{scene.arrangement.bodies[body].name!r} is too close to another body, a dipole or the "
                "substrate for its multipoles, which have not converged at their highest order, "
                f"{found.linked.orders[number]}; " + spheres.no_mesh_advice(scene.bodies.solved[body].ball)
            )

    def solve(
        self,
        batch: SourceGroup,
        arrangement: Arrangement | None = None,
        sources: Sequence[Source] | None = None,
        fastest: bool = False,
    ) -> Solved:
        """The batch's bodies, in its own arrangement and under its own sources unless others are given.

        With `fastest`, any body may be a multipole body.
        """
        arrangement, sources = arrangement or batch.arrangement, sources or batch.sources
        balls, tried = self.candidates(arrangement, fastest), list[Solved]()
        while True:
            balls, crowding = spheres.with_room(arrangement, balls, dipoles_of(sources))
            chosen = spheres.with_models(arrangement, balls) if balls or arrangement.models else arrangement
            climb = partial(self._climb, batch, spheres.meshed_bodies(chosen))
            if not balls:
                tried.append(climb(chosen, sources))
                break
            scene = solve_scene(self._solver, chosen, self.bodies(chosen, balls), sources, crowding, climb)
            tried.append(scene.solved())
            if not (meshed := spheres.to_be_meshed(arrangement, balls, scene.bodies.troubled(scene.found))):
                break
            balls = {n: ball for n, ball in balls.items() if n not in meshed}
        # Where the meshes miss the accuracy too, they may do so by more.
        best = min(reversed(tried), key=lambda each: np.nan_to_num(each.estimate.worst.max()))
        if best.multipoles:
            self._refuse_if_useless(best.multipoles)
        return best
