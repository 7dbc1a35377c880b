"""Stiffness, from solving again with one body moved. Only its couplings are recomputed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from bemplugin.arrays import Reals
from bemplugin.motion.landscape import STEP, Places
from bemplugin.physics.sources import Source
from bemplugin.results.point_result import Table
from bemplugin.study.motion.matrix_table import matrix_table
from bemplugin.study.motion.movers import Movers
from bemplugin.study.point.body_loads import FORCE, TORQUE, SceneLoads
from bemplugin.study.point.nearby import derived_errors, nearby_loads
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage

_ROUGHNESS = 3.0  # a mesh's own unevenness varies so much faster than the loads


def loads_beside(
    solved: Solved, movers: Movers, places: Places, sources: Sequence[Source], lower: bool
) -> list[SceneLoads]:
    """As `nearby_loads`."""
    moved = replace(solved.arrangement, poses=movers.stage.poses(*movers.arranged(*places)))
    return nearby_loads(solved, moved, sources, lower)


def on_bodies(by_model: Sequence[SceneLoads], bodies: list[int]) -> Reals:
    """(models, sources, bodies, 6)."""
    return np.array([loads.lorentz[:, bodies, FORCE.start : TORQUE.stop] for loads in by_model])


def slope_errors(solved: Solved, by_model: Reals, scales: Reals, step: float) -> Reals:
    """(sources, bodies, 6). `scales` are the slopes' own, and `step` is in units of their natural length."""
    by_model = by_model.reshape(*by_model.shape[:-1], 2, 3)
    errors = derived_errors(solved, by_model, _ROUGHNESS * scales)
    return (errors + step**2 * norm(by_model[0], axis=-1)).repeat(3, axis=-1)


def stiffness_tables(
    stages: Sequence[Stage],
    solved: Solved,
    sources: Sequence[Source],
    names: Sequence[str],
    step: float | None,
) -> tuple[list[Table], list[str]]:
    """By source; and warnings. The `stages` differ only in which of these sources they have."""
    stage = stages[0]
    bodies = [stage.names.index(name) for name in names]
    clearances = np.min(
        [each.clearances(stage.positions, stage.rotations)[bodies] for each in stages], axis=0
    )
    values, errors = np.empty((2, len(sources), len(names), 6, len(names), 6))
    naturals = []
    for n, name in enumerate(names):
        mover = Movers(stage, [name])
        naturals.append(natural := STEP * min(mover.wave_length(solved), clearances[n]))
        for axis, unit in enumerate(np.eye(6)[:, None]):
            nudge, usual = (
                length if axis < 3 else min(STEP, length / stage.radii[bodies[n]])
                for length in (step or natural, natural)
            )
            behind, ahead = (
                on_bodies(
                    loads_beside(solved, mover, mover.start.moved(sign * nudge * unit), sources, True), bodies
                )
                for sign in (-1, 1)
            )
            by_model, scales = (
                (behind - ahead) / (2 * nudge),
                solved.loads.scales[:, bodies, 1:] * STEP / usual,
            )
            values[..., n, axis] = by_model[0]
            errors[..., n, axis] = slope_errors(solved, by_model, scales, STEP * nudge / usual)
    warnings = []
    if step and not 1e-2 * max(naturals) <= step <= 10 * min(naturals):
        fault = (
            "large to give a derivative"
            if step > 10 * min(naturals)
            else "small to rise above rounding errors"
        )
        warnings.append(f"outputs.stiffness.step is too {fault}; leave it out to have it chosen")
    return [matrix_table(names, *each) for each in zip(values, errors, strict=True)], warnings
