"""Solving again after a small move. Meshes and orders stay as they are, so that differences are smooth."""

from collections.abc import Sequence

from bemplugin.arrays import Reals
from bemplugin.physics.sources import Source
from bemplugin.study.point import estimates
from bemplugin.study.point.body_loads import SceneLoads
from bemplugin.study.point.refinement import Solved
from bemplugin.study.setup.arrangement import Arrangement


def nearby_loads(
    solved: Solved, moved: Arrangement, sources: Sequence[Source], lower: bool
) -> list[SceneLoads]:
    """With `lower`, those of the lower degrees or orders follow."""
    if scene := solved.multipoles:
        return scene.again(moved, sources).gathered()[0][: None if lower else 1]
    return solved.solver.loads(moved, sources, solved.currents[0].domain.drops * lower)


def derived_errors(solved: Solved, by_drop: Reals, scales: Reals) -> Reals:
    """As in `estimates`, for any bodies."""
    if scene := solved.multipoles:
        return scene.derived_errors(by_drop, scales)
    return estimates.derived_errors(by_drop, scales, solved.arrangement, solved.currents)
