"""The bodies of a stage that move, between the stage's poses and the places that the motion has."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.mesh.surface import Surface
from bemplugin.motion.landscape import Places
from bemplugin.motion.solids import Solid
from bemplugin.motion.suspension import Suspension
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage
from bemplugin.study.setup import spheres
from bemplugin.study.setup.source_checks import dipole_positions


@per_owner
def _solid(surface: Surface, mirror: tuple[float, ...], origin: tuple[float, ...]) -> Solid:
    return Solid.within(surface.transformed(np.diag(mirror), -np.array(origin)))


def solid_of(stage: Stage, body: int) -> Solid:
    """On the axes that the stage's rotation turns, about the torque origin. Copies share one."""
    arrangement, origin = stage.arrangement, stage.origins[body]
    mirror = np.diag(stage.rotations[body].T @ arrangement.poses[body].orientation).round()
    ball = stage.balls[body]
    if ball.model in (spheres.MIE, spheres.FILE):
        return Solid(ball.centre * mirror - origin, ball.radius)
    return _solid(arrangement.surface(body), tuple(mirror), tuple(origin))


def places_of(stage: Stage, bodies: Sequence[int]) -> Places:
    turns = stage.rotations[list(bodies)]
    return Places(
        stage.positions[list(bodies)] + np.einsum("nij,nj->ni", turns, stage.origins[list(bodies)]), turns
    )


def state_of(places: Places) -> Reals:
    return np.hstack([places.positions, Rotation.from_matrix(places.turns).as_quat(scalar_first=True)])


class Movers:
    """Each carries along the bodies that it holds."""

    def __init__(self, stage: Stage, names: Sequence[str]) -> None:
        self.stage, self.bodies = stage, [stage.names.index(name) for name in names]
        self.start = places_of(stage, self.bodies)
        arrangement, self._origins = stage.arrangement, stage.origins[self.bodies, :, None]
        carriers = {
            arrangement.shells[shell].body: n
            for n, body in enumerate(self.bodies)
            for shell in spheres.family(arrangement, body)
        }
        self._still = [body for body in spheres.outermost(arrangement) if body not in carriers]
        self._held = {body: n for body, n in carriers.items() if body not in self.bodies}
        self._all_move = self.bodies == list(range(len(stage.names)))

    def own_positions(self, positions: Reals, turns: Reals) -> Reals:
        """From those of the torque origins to the bodies' `position`. Frames may be stacked."""
        return positions - (turns @ self._origins)[..., 0]

    def arranged(self, positions: Reals, turns: Reals) -> tuple[Reals, Reals]:
        """The positions and rotations of all the stage's bodies."""
        if self._all_move:
            return self.own_positions(positions, turns), turns
        every, rotations = self.stage.positions.copy(), self.stage.rotations.copy()
        every[self.bodies], rotations[self.bodies] = self.own_positions(positions, turns), turns
        for body, n in self._held.items():
            turn = turns[n] @ self.start.turns[n].T
            every[body] = positions[n] + turn @ (every[body] - self.start.positions[n])
            rotations[body] = turn @ rotations[body]
        return every, rotations

    def wave_length(self, solved: Solved) -> float:
        """1/k of the medium round the first."""
        domain = self.stage.arrangement.domain(solved.solver.scenario, self.stage.omega)
        return 1 / abs(domain.outside(self.bodies[0]).wavenumber)

    def clearance(self, places: Places) -> float:
        return float(self.stage.clearances(*self.arranged(*places))[self.bodies].min())

    @cached_property
    def solids(self) -> list[Solid]:
        return [solid_of(self.stage, body) for body in self.bodies]

    @property
    def fixed_centres(self) -> Reals:
        return places_of(self.stage, self._still).positions

    def suspension(self, min_gap: float = 0.0, axes: str = "xyz") -> Suspension:
        arrangement, obstacles = self.stage.arrangement, []
        for body in (body for body in self._still if not arrangement.layers[body]):
            solid, ((position,), (turn,)) = solid_of(self.stage, body), places_of(self.stage, [body])
            surface = solid.surface and solid.surface.transformed(turn, position)
            obstacles.append(Solid(position + turn @ solid.centre, solid.radius, surface))
        obstacles += [Solid(position, 0.0) for position in dipole_positions(self.stage.sources)]
        return Suspension(self.solids, obstacles, arrangement.thicknesses is not None, min_gap, axes)


def shape_warnings(stage: Stage, bodies: Sequence[int]) -> list[str]:
    return [
        f"{stage.names[body]!r} is known only by its T-matrix, so the fluid and the other bodies meet it "
        "as the sphere round it; unless it is that sphere, its drag is too high"
        for body in bodies
        if stage.balls[body].model == spheres.FILE
    ]
