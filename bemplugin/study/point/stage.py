"""One point's bodies, free to be placed anywhere. `Model`, equilibria and dynamics all ask here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.mesh.contact import distance, gap
from bemplugin.mesh.heights import lowest_and_highest
from bemplugin.mesh.pose import Pose
from bemplugin.multipole.cluster import Scattered, dipoles_of
from bemplugin.multipole.kernels.convergence import crowding
from bemplugin.scenario.bodies import Rotation
from bemplugin.study.plan import Plan
from bemplugin.study.point import checks
from bemplugin.study.point.body_loads import FORCE
from bemplugin.study.point.multipole_bodies import MultipoleBodies
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.scene_solver import SceneSolver
from bemplugin.study.setup import spheres
from bemplugin.study.setup.arrangement import Arrangement, Placement
from bemplugin.study.setup.groups import members_of
from bemplugin.study.setup.source_checks import check_dipoles
from bemplugin.study.setup.survey import Surveyor

_NEAR = 0.05  # of a radius: a gap between balls from which the surfaces themselves are measured
_MOST_WARNINGS = 20


class Stage:
    """Positions are those of the bodies' own frames, in metres. Rotations are proper, and follow any mirror.

    Results depend on the arguments alone, never on what was asked before.
    """

    def __init__(
        self, plan: Plan, point: int, fastest: bool = False, solver: SceneSolver | None = None
    ) -> None:
        """With `fastest`, every body is a multipole body wherever that meets the accuracy."""
        step, self.omega, self._scenario = plan.points[point].step, plan.points[point].omega, plan.scenario
        self._batch, self._fastest = plan.batch_of[step], fastest
        self._solver = solver or SceneSolver(plan, self.omega, moving=True)
        self.sources = [self._batch.sources[n] for n in self._batch.columns[self._batch.steps.index(step)]]
        self.fluid = plan.points[point].fluid
        self.arrangement = arrangement = self._batch.arrangement
        bodies, everyone = arrangement.bodies, range(len(arrangement.bodies))
        self.names = [body.name for body in bodies]
        self._mirrors = np.reshape(
            [[-1.0 if axis == body.mirror else 1.0 for axis in "xyz"] for body in bodies], (-1, 1, 3)
        )
        self.positions = np.reshape([pose.position for pose in arrangement.poses], (-1, 3))
        self.rotations = (
            np.reshape([pose.orientation for pose in arrangement.poses], (-1, 3, 3)) * self._mirrors
        )
        own = np.reshape([arrangement.own_origin(n) for n in everyone], (-1, 3))
        self.origins = own * self._mirrors[:, 0]
        self.balls = [self._solver.ball(arrangement, n) for n in everyone]
        self._centres = np.reshape([ball.centre for ball in self.balls], (-1, 3))
        self._radii = np.array([ball.radius for ball in self.balls])
        self.radii = self._radii + np.linalg.norm(self._centres - own, axis=1)
        self.around = self._solver.around(arrangement)
        self.wavenumber = self.around.host.wavenumber.real
        self._faces, self._dipoles = spheres.faces_of(arrangement, everyone), dipoles_of(self.sources)
        self._own_dipoles = [dipoles_of([source]) for source in self.sources]
        self._round = np.array([ball.model != spheres.TMATRIX for ball in self.balls], bool)
        self._outer = np.array(spheres.outermost(arrangement), int)
        self._side_by_side = len(self._outer) == len(bodies)
        self.warnings: list[str] = []

    def poses(self, positions: Reals, rotations: Reals) -> tuple[Pose, ...]:
        return tuple(map(Pose, rotations * self._mirrors, np.array(positions, float)))

    def _centres_at(self, positions: Reals, rotations: Reals) -> Reals:
        return positions + (rotations * self._mirrors @ self._centres[..., None])[..., 0]

    def _ball_gaps(self, positions: Reals, rotations: Reals) -> tuple[Reals, Reals, Reals]:
        """From each body's ball to the others', to its layer's faces and to the dipoles."""
        centres = self._centres_at(positions, rotations)
        others = np.concatenate([centres, self._dipoles])
        apart = np.sqrt(((centres[:, None] - others) ** 2).sum(axis=2)) - self._radii[:, None]
        between = apart[:, : len(centres)] - self._radii
        np.fill_diagonal(between, np.inf)
        return (
            between,
            (centres[:, 2:] - self._faces) * [1, -1] - self._radii[:, None],
            apart[:, len(centres) :],
        )

    def clearances(self, positions: Reals, rotations: Reals) -> Reals:
        """From each body to the nearest other body, plane or dipole: exact when close, and less when far."""
        between, planes, dipoles = self._ball_gaps(positions, rotations)
        if self._side_by_side and self._round.all() and not (dipoles < 0).any():
            return np.concatenate([between, planes, dipoles], axis=1).min(axis=1, initial=np.inf)
        near, base = _NEAR * self._radii, self.arrangement
        arrangement = replace(base, poses=self.poses(positions, rotations))
        for a, b in np.argwhere(np.triu(between < np.minimum.outer(near, near))).tolist():
            if not (self._side_by_side and self._round[a] and self._round[b]):
                between[a, b] = between[b, a] = min(
                    (
                        gap(arrangement.placed(one), arrangement.placed(other)).distance
                        for one, other in self._facing.get((a, b), ())
                    ),
                    default=np.inf,
                )
        for body in np.flatnonzero((planes.min(axis=1) < near) & ~self._round).tolist():
            ends = lowest_and_highest(base.surface(body), arrangement.pose(body))[:, 2]
            planes[body] = (ends - self._faces[body]) * [1, -1]
        for body in np.flatnonzero(dipoles.min(axis=1, initial=np.inf) < near).tolist():
            dipoles[body] = distance(base.surface(body), arrangement.pose(body).inverse.points(self._dipoles))
        return np.concatenate([between, planes, dipoles], axis=1).min(axis=1, initial=np.inf)

    @cached_property
    def _facing(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        """For pairs of bodies, their pairs of shells that have one medium between them."""
        base, found = self.arrangement, dict[tuple[int, int], list[tuple[int, int]]]()
        for one, other in combinations(range(len(base.shells)), 2):
            a, b = sorted((base.shells[one].body, base.shells[other].body))
            if a != b and base.faced(one) & base.faced(other):
                found.setdefault((a, b), []).append((one, other))
        return found

    def _arranged(self, positions: Reals, rotations: Reals) -> Arrangement:
        """Refuses a collision."""
        base, scenario = self.arrangement, self._scenario
        if np.array_equal(positions, self.positions) and np.array_equal(rotations, self.rotations):
            return base
        untouched = self._side_by_side and not any(each.touch for each in base.plane_gaps)
        if untouched and all(
            (gaps > 1e-3 * self._radii[:, None]).all() for gaps in self._ball_gaps(positions, rotations)
        ):
            return replace(base, poses=self.poses(positions, rotations), approaches=(), plane_gaps=())
        bodies = tuple(
            body.model_copy(
                update={"position": tuple(position / scenario.metres), "rotation": Rotation.of(rotation)}
            )
            for body, position, rotation in zip(base.bodies, positions, rotations, strict=True)
        )
        names = [body.name for body in scenario.bodies]
        listed = tuple(names.index(members_of(body)[0].name) for body in bodies)
        placement = Placement(
            bodies, base.thicknesses, self._dipoles, " at the given poses", listed, base.strata
        )
        arrangement = Surveyor(scenario).arrange(placement, base.meshes)
        if len(self._dipoles):
            check_dipoles(scenario, arrangement, self._dipoles, np.array([self.omega]), placement.at)
        return arrangement

    def solve(self, positions: Reals, rotations: Reals, sources: Sequence[int] | None = None) -> Solved:
        chosen = self.sources if sources is None else [self.sources[n] for n in sources]
        solved = self._solver.solve(self._batch, self._arranged(positions, rotations), chosen, self._fastest)
        self._note(checks.warnings_of(solved, list(range(len(chosen))), routes=False))
        return solved

    def _note(self, warnings: Sequence[str]) -> None:
        self.warnings[:] = list(dict.fromkeys([*self.warnings, *warnings]))[:_MOST_WARNINGS]

    @cached_property
    def _all_multipoles(self) -> tuple[dict[int, spheres.Ball], Reals] | None:
        """If every outermost body may be one: their balls, and the crowding up to which they all stay so."""
        balls = self._solver.candidates(self.arrangement, self._fastest)
        if not 0 < len(balls) == len(self._outer):
            return None
        return balls, np.array(spheres.crowding_limits(self.arrangement, balls))

    @cached_property
    def _bodies(self) -> MultipoleBodies:
        assert self._all_multipoles is not None
        bodies = self._solver.bodies(self.arrangement, self._all_multipoles[0])
        self._note([warning for each in bodies.solved.values() for warning in each.warnings])
        return bodies

    def _by_multipoles(self, positions: Reals, rotations: Reals, source: int) -> Scattered | None:
        """What `solve` would find, and sooner, where all bodies are multipoles and meet the accuracy."""
        if self._all_multipoles is None:
            return None
        outer = slice(None) if self._side_by_side else self._outer
        centres = self._centres_at(positions, rotations)[outer]
        crowded = crowding(centres, self._radii[outer], self._faces[outer], self._own_dipoles[source])
        if not (crowded[0] <= self._all_multipoles[1]).all():
            return None
        cluster = self._bodies.cluster
        placement = self._bodies.placement(positions[outer], (rotations * self._mirrors)[outer])
        found = cluster.solve(placement, self.sources[source], crowded)
        return found if found.relative.max() <= cluster.accuracy else None

    def loads(self, positions: Reals, rotations: Reals, source: int = 0) -> Reals:
        """(bodies, 6): the force, and the torque about each torque origin, of the outermost bodies.

        A body inside another must have been carried along with it.
        """
        if found := self._by_multipoles(positions, rotations, source):
            loads = np.full((len(self.names), 6), np.nan)
            loads[self._outer] = self._bodies.values(found)[0, :, FORCE.start :]
            return loads
        return self.solve(positions, rotations, [source]).loads.lorentz[0, : len(self.names), FORCE.start :]

    def loads_with_errors(self, positions: Reals, rotations: Reals, source: int = 0) -> tuple[Reals, Reals]:
        """(bodies, 9) as in `SceneLoads`, and (bodies, 5) as in `Estimate`."""
        if self._side_by_side and (found := self._by_multipoles(positions, rotations, source)):
            return self._bodies.values(found)[0], self._bodies.judged(found).errors
        solved = self.solve(positions, rotations, [source])
        return solved.loads.lorentz[0, : len(self.names)], solved.estimate.errors[0, : len(self.names)]
