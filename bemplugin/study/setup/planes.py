"""Which layer a body lies in, and how close it comes to that layer's floor and ceiling."""

from typing import NamedTuple

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.mesh.footprint import Touch, footprint
from bemplugin.mesh.heights import lowest_and_highest
from bemplugin.mesh.pose import Pose
from bemplugin.physics.stack import layers_at
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.layers import Materials, layer_name


class PlaneGap(NamedTuple):
    """Where a body comes closest to an interface. Plane n lies between the layers n and n + 1."""

    body: int
    plane: int
    beyond: int  # the layer on its other side
    distance: float
    point: Reals  # on the body, in the lab frame
    touch: Touch | None

    @property
    def resting(self) -> bool:
        return self.touch in ("edge", "face")


def layer_and_gaps(
    scenario: Scenario,
    materials: Materials,
    which: tuple[int, str],
    mesh: BodyMesh,
    pose: Pose,
    levels: Reals,
    at: str,
) -> tuple[int, list[PlaneGap]]:
    """Refuses a body that is not wholly in one layer. `which` is its index and its name."""
    (body, name), surface = which, mesh.surfaces[0]
    ends = lowest_and_highest(surface, pose)
    layer, gaps = int(layers_at(levels, ends[:, 2].mean())), []
    for point, side in zip(ends, (-1, 1), strict=True):
        beyond = layer - side
        if not 0 <= (plane := min(layer, beyond)) < len(levels):
            continue
        distance = float(side * (levels[plane] - point[2]))
        touch, overlap, shortfall = footprint(surface, tuple((side * pose.orientation[2]).tolist()))
        if distance < -overlap:
            height, depth = (f"{x / scenario.metres + 0.0:.6g}" for x in (levels[plane], -distance))
            raise InputError(
                f"{name!r} crosses the interface between {layer_name(materials, plane)} and "
                f"{layer_name(materials, plane + 1)} at z = {height}: it reaches {float(depth):.3g} "
                f"{scenario.length_unit} {'above' if side > 0 else 'below'} it{at}. "
                "A body must lie wholly in one layer"
            )
        touching = distance <= shortfall
        conductor = mesh.conducting if touching and materials[beyond] is None else None
        if conductor and abs(lowest_and_highest(conductor, pose)[:, 2] - levels[plane]).min() <= max(
            shortfall, overlap
        ):
            raise InputError(
                f"the perfect conductor {name!r} touches {layer_name(materials, beyond)}{at}, so that "
                "current would flow between them; leave a gap"
            )
        gaps.append(
            PlaneGap(body, plane, beyond, 0.0 if touching else distance, point, touch if touching else None)
        )
    if materials[layer] is None:
        depth = f"{gaps[0].distance / scenario.metres:.3g} {scenario.length_unit}"
        raise InputError(
            f"{name!r} lies inside {layer_name(materials, layer)}, {depth} below its surface{at}, "
            "where no field reaches"
        )
    return layer, gaps
