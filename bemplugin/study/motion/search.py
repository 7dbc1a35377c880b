"""The landscape of loads that one source makes for the bodies of `outputs.equilibrium`."""

import logging
import time
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.memo import per_owner
from bemplugin.motion.escape import Barrier, barrier
from bemplugin.motion.landscape import STEP, Axis, Landscape, Places
from bemplugin.physics.sources import Source, parts
from bemplugin.scenario.outputs import Equilibrium
from bemplugin.study.motion.movers import Movers, state_of
from bemplugin.study.motion.stiffness import loads_beside, on_bodies
from bemplugin.study.point.body_loads import FORCE, TORQUE, SceneLoads
from bemplugin.study.point.refinement import Solved, solve_once
from bemplugin.study.setup import spheres

_GRID = 1e-3  # in 1/k and radians: far coarser than the searches' scatter, and far finer than any trap
_REPORT_SECONDS = 30.0

_log = logging.getLogger("bemplugin")


@per_owner
def _barriers(_: Source) -> dict[Hashable, Barrier | None]:
    return {}


class Search:
    """Meshes stay as the point had them. Orders are chosen anew after any long move, but never within a
    finite difference."""

    def __init__(
        self, movers: Movers, solved: Solved, source: int, request: Equilibrium, with_drag: bool
    ) -> None:
        self.movers, self._solved, self._number = movers, solved, source
        stage, bodies = movers.stage, movers.bodies
        self._anchor: Places | None = None
        self._tried, self._reported = 0, time.monotonic()
        self.source = stage.sources[source]
        self.suspension = suspension = movers.suspension() if with_drag else None
        self.landscape = Landscape(
            self._loads,
            lambda places: self.nearby(places)[0],
            movers.clearance,
            (lambda places: suspension.mobility(state_of(places))) if suspension else None,
            np.tile([*(axis in request.axes for axis in "xyz"), *[request.rotation] * 3], (len(bodies), 1)),
            stage.radii[bodies],
            np.array(
                [
                    stage.balls[n].model == spheres.MIE and stage.radii[n] < 1.00001 * stage.balls[n].radius
                    for n in bodies
                ]
            ),
            movers.wave_length(solved),
            self._axes(),
        )

    def _axes(self) -> list[Axis]:
        """Along the light, through a focus, a fixed body or the middle of the moving ones."""
        middle = [*self.movers.fixed_centres, self.movers.start.positions.mean(axis=0)][0]
        return [
            Axis(
                getattr(part, "focus", getattr(part, "position", middle)),
                getattr(part, "direction", np.eye(3)[2]),
            )
            for part in parts(self.source)[:2]  # each costs a solve to try
        ]

    def solve(self, places: Places) -> Solved:
        """With error estimates. Differences are then taken about here."""
        stage, arranged = self.movers.stage, self.movers.arranged(*places)
        if self._solved.multipoles:
            self._solved = stage.solve(*arranged, [self._number])
        else:
            moved = replace(self._solved.arrangement, poses=stage.poses(*arranged))
            self._solved = solve_once(self._solved.solver, moved, [self.source])
        self._anchor = places
        return self._solved

    def _scene_loads(self, places: Places, lower: bool) -> list[SceneLoads]:
        return loads_beside(self._solved, self.movers, places, [self.source], lower)

    def nearby(self, places: Places, lower: bool = False) -> Reals:
        """(models, bodies, 6), where the models are those of `nearby_loads`."""
        return on_bodies(self._scene_loads(places, lower), self.movers.bodies)[:, 0]

    def _is_far(self, places: Places) -> bool:
        if self._anchor is None:
            return True
        shift = norm(places.positions - self._anchor.positions) / self.landscape.wave_length
        return bool(max(shift, norm(places.turns - self._anchor.turns)) > STEP)

    def _loads(self, places: Places) -> tuple[Reals, float]:
        self._tried += 1
        if time.monotonic() - self._reported > _REPORT_SECONDS:
            _log.info("Equilibrium: %s arrangements solved so far.", f"{self._tried:,}")
            self._reported = time.monotonic()
        anew = self._solved.multipoles and self._is_far(places)
        found, bodies = (
            self.solve(places).loads if anew else self._scene_loads(places, False)[0],
            self.movers.bodies,
        )
        return found.lorentz[0, bodies, FORCE.start : TORQUE.stop], float(found.scales[0, bodies, 1].max())

    def barrier(self, rest: Places, body: int, axis: int) -> Barrier | None:
        """From the nearest point of a grid, so that the steps of a sweep that share a rest share it."""
        landscape, grid = self.landscape, _GRID * self.landscape.wave_length
        turns = Rotation.from_quat(
            (Rotation.from_matrix(rest.turns).as_quat(True) / _GRID).round()
        ).as_matrix()
        start = (rest.positions / grid).round() * grid + 0.0

        def shifted(distance: float) -> Places:
            positions = start.copy()
            positions[body, axis] += distance
            return Places(positions, turns)

        def force(distance: float) -> float:
            try:
                return float(self._loads(shifted(distance))[0][body, axis])
            except spheres.TooClose:
                return np.nan

        known, arrangement = _barriers(self.source), self._solved.arrangement
        poses = [part.tobytes() for part in self.movers.arranged(start, turns)]
        setting = (
            self.movers.stage.omega,
            arrangement.meshes,
            arrangement.thicknesses,
            *map(id, arrangement.strata),
        )
        key = (*setting, self.movers.bodies[body], axis, *poses)
        if key not in known:
            self._anchor = None
            known[key] = barrier(force, lambda x: self.movers.clearance(shifted(x)), landscape.wave_length)
        return known[key]
