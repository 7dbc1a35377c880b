"""One body solved alone at one frequency, for its response: by Mie theory, from its mesh or from its file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.green.radiation import multipole_order
from bemplugin.limits import MAX_MULTIPOLE_DEGREE
from bemplugin.mesh.pose import Pose
from bemplugin.multipole.fields import Regular
from bemplugin.multipole.mie import Sphere
from bemplugin.multipole.response import Response
from bemplugin.observables.form import Pairs
from bemplugin.observables.power import dissipated_power
from bemplugin.observables.tmatrix import tmatrix_and_absorption
from bemplugin.physics.sources import PlaneWave
from bemplugin.solver.currents import Currents, drive
from bemplugin.study.point import checks
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import Ladder, Solved
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.spheres import FILE, MIE, Ball, family, only

_ORDERS_ALONE, _ORDERS_IN_COMPANY = 1, 7  # past those that radiate: for the estimate, and for near fields
_SHARE_OF_A_TOLERANCE = 0.25  # a force between two bodies has the errors of both, and that of the order
_PROBES = [PlaneWave(np.roll([0.0, 0.6, 0.8], n), np.roll([1, 0.8j, -0.6j], n)) for n in range(3)]


@dataclass(frozen=True, eq=False)
class SolvedBody:
    """An outermost body with all that it holds. Its shells are counted within that family."""

    ball: Ball
    response: Response
    sphere: Sphere | None = None
    regions: tuple[int, ...] = ()  # the shell that holds each of the sphere's layers
    alone: Solved | None = None  # on its mesh, in its own frame
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def inverted(self) -> Response:
        return self.response.inverted()

    def placed(self, pose: Pose) -> Arrangement:
        assert self.alone is not None
        return replace(self.alone.arrangement, poses=tuple(map(pose.after, self.alone.arrangement.poses)))

    def currents(self, pose: Pose, *exciting: Complexes) -> Currents:
        """On its mesh in the lab, under the regular waves that reach it from each source."""
        assert self.alone is not None
        sources = [Regular(pose.points(self.ball.centre), each) for each in exciting]
        return drive(self.alone.solver.system(self.placed(pose), len(sources)), sources)

    def dissipated(self, pose: Pose, exciting: Sequence[Complexes], shells: int) -> Complexes:
        """(shells, pairs of sources): in the region of each."""
        if self.sphere:
            by_layer = Pairs(len(exciting), whole=True).of(self.sphere.absorbed(np.stack(exciting, axis=-1)))
            return np.equal.outer(range(shells), self.regions) @ by_layer
        currents = replace(self.currents(pose, *exciting), coherent=True)
        return np.array([dissipated_power(currents, region) for region in range(shells)])


def order_for(size: float, in_company: bool) -> int:
    """Of a T-matrix from a mesh, for a sphere of this kR round it."""
    return multipole_order(size) + (_ORDERS_IN_COMPANY if in_company else _ORDERS_ALONE)


def _in_own_frame(arrangement: Arrangement, body: int) -> Arrangement:
    members = sorted({arrangement.shells[n].body for n in family(arrangement, body)})
    alone, back = only(arrangement, members), arrangement.poses[body].inverse
    poses = tuple(Pose() if n == body else back.after(arrangement.poses[n]) for n in members)
    return replace(
        alone, poses=poses, thicknesses=None, plane_gaps=(), models=(), immersed=arrangement.layers[body]
    )


def solve_body(
    solver: FrequencySolver, arrangement: Arrangement, body: int, ball: Ball, in_company: bool
) -> SolvedBody:
    alone = _in_own_frame(arrangement, body)
    domain = alone.domain(solver.scenario, solver.omega)
    host = domain.host
    if ball.model == FILE:
        stored = arrangement.meshes[body].part.stored
        assert stored is not None
        return SolvedBody(ball, Response.of_matrix(stored.at(host), host, ball.radius))
    if ball.model == MIE:
        middles = np.add(ball.layers, [0, *ball.layers[:-1]]) / 2
        regions = (
            tuple(domain.regions_at(ball.centre + np.outer(middles, [0.36, 0.48, 0.8])).tolist())
            if len(alone.shells) > 1
            else (0,)
        )
        media = [domain.interfaces[region].inside for region in regions]
        core = max(
            (n for n, medium in enumerate(media) if medium is None), default=0
        )  # no light passes a conductor
        sphere = Sphere(ball.layers[core:], tuple(media[core:]), host)
        return SolvedBody(ball, sphere.response, sphere, regions[core:])
    own, settings = solver.beside(), solver.workspace.settings
    if solver.scenario.tolerance:
        own.workspace.settings = settings._replace(accuracy=_SHARE_OF_A_TOLERANCE * settings.accuracy)
    solved = Ladder(own, alone, _PROBES).solve(alone, _PROBES)
    order = min(order_for(host.wavenumber.real * ball.radius, in_company), MAX_MULTIPOLE_DEGREE)
    system = solved.solver.system(solved.arrangement, 2 * order * (order + 2))
    with solver.workspace.timing("responses"):
        tmatrix, absorption = tmatrix_and_absorption(system, order, ball.centre)
    response = replace(
        Response.of_matrix(tmatrix, host, ball.radius, absorption), error=float(solved.estimate.worst.max())
    )
    warnings = checks.warnings_of(solved, list(range(len(_PROBES))), routes=False)
    return SolvedBody(
        ball,
        response,
        alone=solved,
        warnings=[f"for the T-matrix of {arrangement.bodies[body].name!r}, {each}" for each in warnings],
    )
