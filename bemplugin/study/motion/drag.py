"""Each free body's Stokes resistance, where it stands."""

import numpy as np

from bemplugin.memo import per_owner
from bemplugin.mesh.pose import Pose
from bemplugin.motion.solids import Solid
from bemplugin.motion.stokes.resistance import Resistance
from bemplugin.results.point_result import Table
from bemplugin.study.motion.matrix_table import matrix_table
from bemplugin.study.motion.movers import places_of, shape_warnings, solid_of
from bemplugin.study.point.stage import Stage
from bemplugin.study.setup.movable import unfree

_UNITS = (("N s/m", "N s/rad"), ("N m s/m", "N m s/rad"))
_DOUBTFUL = 0.01


@per_owner
def _over_wall(solid: Solid, turn: tuple[float, ...], height: float) -> Resistance:
    return solid.resistance(Pose(np.reshape(turn, (3, 3)), np.array([0, 0, height])))


def resistance_at(solid: Solid, pose: Pose, wall: bool) -> Resistance:
    """On the lab's axes."""
    if wall:
        return _over_wall(solid, tuple(pose.orientation.ravel().tolist()), float(pose.position[2]))
    return solid.resistance().turned(pose.orientation)


def drag_table(stage: Stage, viscosity: float) -> tuple[Table, list[str]]:
    """With warnings."""
    arrangement, tables = stage.arrangement, []
    held = unfree([arrangement], in_fluid=True)
    bodies = [body for body, name in enumerate(stage.names) if name not in held]
    warnings = shape_warnings(stage, bodies)
    for body, position, turn in zip(bodies, *places_of(stage, bodies), strict=True):
        name = stage.names[body]
        found = resistance_at(
            solid_of(stage, body), Pose(turn, position), arrangement.thicknesses is not None
        )
        tables.append(matrix_table([name], viscosity * found.matrix, viscosity * found.errors, _UNITS))
        if not found.error < _DOUBTFUL:
            warnings.append(
                f"the drag of {name!r} may be off by {found.error:.0%}: its shape or its gap is too fine"
            )
    return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}, warnings
