"""One solved point of a scenario, to question from Python."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.blocks import region_blocks
from bemplugin.bem.domain import HOST
from bemplugin.errors import InputError
from bemplugin.observables import power
from bemplugin.observables.loads import Loads
from bemplugin.observables.overlap import OverlapMatrices, overlap_matrices, rwg_coefficients
from bemplugin.observables.pft import load_forms
from bemplugin.observables.stress import stress_loads
from bemplugin.physics.sources import PlaneWave
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.names import TOTAL
from bemplugin.solver.currents import Currents, joined
from bemplugin.space.rwg import rwg_surface
from bemplugin.study.arguments import check_point, index_of, vectors
from bemplugin.study.plan import make_plan
from bemplugin.study.point import checks
from bemplugin.study.point.body_loads import FORCE, METHODS, TORQUE, SceneLoads, flat
from bemplugin.study.point.load_matrices import LoadMatrices, load_matrices, multipole_values, row_values
from bemplugin.study.point.scene_fields import MeshFields, MultipoleFields
from bemplugin.study.point.scene_solver import SceneSolver
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.spheres import MESH, outermost
from bemplugin.study.solved_point import SolvedPoint
from bemplugin.text import counted
from bemplugin.threads import limited_threads
from bemplugin.units import SPEED_OF_LIGHT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BodyLoads(NamedTuple):
    """In W, N and N m. NaN where a value is not defined."""

    p_abs: float
    p_sca: float
    p_ext: float
    force: Reals
    torque: Reals


class Powers(NamedTuple):
    p_abs: float
    p_sca: float


class RwgMesh(NamedTuple):
    """A body's outer surface in the lab frame. Function α carries current across edges[α], from the first
    of panels[α] into the second."""

    vertices: Reals  # (vertices, 3), in metres
    triangles: Integers  # (panels, 3), anticlockwise from outside
    midpoints: Reals  # (panels, 3, 3): on the sides 01, 12 and 20
    edges: Integers  # (edges, 2) vertices
    panels: Integers  # (edges, 2)


def _body_loads(values: Reals, shift: Reals) -> BodyLoads:
    """With the torque about an origin that is shifted so."""
    torque = values[TORQUE] - np.cross(shift, values[FORCE])
    return BodyLoads(float(values[0]), float(values[1]), float(values[2]), values[FORCE].copy(), torque)


class Solution:
    """The surface currents at one point. Made by `solve`.

    Positions given to it are in the scenario's length unit, and all that it returns is SI. `body` and
    `source` are names, and can be left out where there is only one.
    """

    def __init__(
        self,
        scenario: Scenario,
        arrangement: Arrangement,
        scenes: list[MeshFields],
        loads: SceneLoads,
        warnings: list[str],
        shown: SolvedPoint,
    ) -> None:
        self._shown = shown
        self._scenario, self._arrangement, self._scenes = scenario, arrangement, scenes
        self._lit = shown.lit
        self._loads, self._warnings = loads, warnings

    @property
    def omega(self) -> float:
        """In rad/s."""
        return self._scenes[0].domain.host.omega

    @property
    def warnings(self) -> list[str]:
        """About the input, the mesh and the self-checks."""
        return list(self._warnings)

    def plot(self, source: str | None = None) -> "Figure":
        """The bodies in the colours of their electric current, with force and torque as arrows."""
        from bemplugin.report.notebook.scene_figures import solution_figure

        return solution_figure(self._shown, 0 if source is None else self._source(source))

    def _repr_html_(self) -> str:
        from bemplugin.report.notebook.displays import solution_html

        return solution_html(self._shown)

    def __repr__(self) -> str:
        bodies, sources = len(self._scenario.bodies), len(self._scenario.sources)
        wavelength = 2e9 * np.pi * SPEED_OF_LIGHT / self.omega
        counts = f"{counted(bodies, 'body', 'bodies')}, {counted(sources, 'source')}"
        return f"<Solution at {wavelength:.4g} nm: {counts}, {counted(len(self._warnings), 'warning')}>"

    @property
    def _currents(self) -> Currents:
        if any(model != MESH for model in self._arrangement.models):
            raise InputError(
                "this needs surface currents, which multipole bodies lack; set model to mesh for all bodies"
            )
        return self._scenes[0].currents

    def _body(self, name: str | None) -> int:
        bodies = [body.name for body in self._arrangement.bodies]
        for part in (part for part in self._arrangement.parts if part.name == name):
            raise InputError(f"{name!r} is a part of {bodies[part.body]!r}, and has only its absorbed power")
        return index_of(name, bodies, "body")

    def _source(self, name: str | None) -> int:
        return index_of(name, [source.name for source in self._scenario.sources], "source")

    def _origin(self, body: int, origin: ArrayLike | None) -> Reals:
        if origin is None:
            return self._arrangement.origin(body)
        return vectors(origin, "the origin").reshape(-1, 3)[0] * self._scenario.metres

    def loads(
        self,
        body: str | None = None,
        source: str | None = None,
        *,
        method: Literal["lorentz", "overlap", "stress"] = "lorentz",
        origin: ArrayLike | None = None,
    ) -> BodyLoads:
        """Power, force and torque, the last about `origin` in the lab frame or else the body's torque origin.

        "stress" integrates the stress tensor and the Poynting vector over a surface round the body. It shares
        only the currents with the other two, and like "overlap" it loses digits on a very small body.
        A part, such as "bead/cap", has only its absorbed power. "total" is the sum over the outermost bodies,
        whose torque origin is the lab's.
        """
        column, rows = self._source(source), self._arrangement.rows
        if body == TOTAL and rows:
            centre = np.zeros(3) if origin is None else origin
            outer = (rows[n] for n in outermost(self._arrangement))
            each = [self.loads(name, source, method=method, origin=centre) for name in outer]
            return _body_loads(np.sum([np.hstack(own) for own in each], axis=0), np.zeros(3))
        if body in rows[len(self._arrangement.bodies) :] and method in METHODS:
            return _body_loads(
                self._loads.values[column, rows.index(body), METHODS.index(method)], np.zeros(3)
            )
        index = self._body(body)
        if index_of(method, [*METHODS, "stress"], "method") < len(METHODS):
            values = self._loads.values[column, index, METHODS.index(method)]
            about = self._arrangement.origin(index)
        else:
            emitted = power.emitted_within(self._currents, power.emitted_powers(self._currents), index)
            values, about = flat(stress_loads(self._currents, index, emitted))[column], np.zeros(3)
            values[1:3] *= 1 if self._arrangement.shells[index].parent == HOST else np.nan
        return _body_loads(values, self._origin(index, origin) - about)

    def load_matrices(self, body: str | None = None, *, origin: ArrayLike | None = None) -> LoadMatrices:
        """The `lorentz` loads under any coherent sum of the sources. `body` may be a part, or "total"."""
        rows = [*self._arrangement.rows, TOTAL] if self._arrangement.bodies else []
        row = self._body(body) if body is None else index_of(body, rows, "body")
        about = None if origin is None else self._origin(row, origin)
        if self._by_multipoles is None:
            values = row_values(self._arrangement, self._forms, row, about)
        else:
            values = self._by_multipoles[:, row].copy()
            own = self._arrangement.origin(row) if row < len(self._arrangement.bodies) else np.zeros(3)
            values[:, TORQUE] -= 0 if about is None else np.cross(about - own, values[:, FORCE])
        return load_matrices(values, [scene.sources[n] for scene, n in self._lit], self._scenes[0].domain)

    @cached_property
    def _by_multipoles(self) -> Complexes | None:
        lit = [each for each in self._scenes if isinstance(each, MultipoleFields)]
        with limited_threads():
            return multipole_values(lit[0].scene, [each.column for each in lit]) if lit else None

    @cached_property
    def _forms(self) -> list[Loads]:
        with limited_threads():
            return load_forms(self._currents)

    def fields(self, points: ArrayLike, source: str | None = None) -> tuple[Complexes, Complexes]:
        """Total E (V/m) and H (A/m), each shaped like `points`. NaN on a surface."""
        scene, column = self._lit[self._source(source)]
        places = vectors(points, "points") * self._scenario.metres
        fields = scene.total(places.reshape(-1, 3))[..., column]
        return fields[..., 0].reshape(places.shape), fields[..., 1].reshape(places.shape)

    def far_field(self, directions: ArrayLike, source: str | None = None) -> Complexes:
        """F (V), shaped like `directions`, where the bodies' field tends to F exp(ikr)/r."""
        given, (scene, column) = vectors(directions, "directions"), self._lit[self._source(source)]
        lengths = np.linalg.norm(given, axis=-1, keepdims=True)
        if not lengths.all():
            raise InputError("a direction must not be zero")
        return scene.scattered((given / lengths).reshape(-1, 3))[..., column].reshape(given.shape)

    def optical_theorem(self, source: str | None = None) -> float:
        """The whole domain's P_ext from the forward amplitude, 2π Im(E₀*·F)/(kZ), under a plane wave."""
        scene, column = self._lit[self._source(source)]
        wave, host = scene.sources[column], scene.domain.host
        if not isinstance(wave, PlaneWave) or scene.domain.stack:
            raise InputError("the optical theorem holds for a plane wave only, and with no substrate")
        forward = np.vdot(wave.fields(np.zeros((1, 3)), host)[0], self.far_field(wave.direction, source))
        return float(2 * np.pi * forward.imag / (host.wavenumber * host.impedance).real)

    def matrix_powers(self, source: str | None = None) -> Powers:
        """The whole domain's -½ Re c†M_int c and -½ Re c†M_ext c, from the dense matrices."""
        currents, column = self._currents, self._source(source)
        regions = range(len(currents.domain.interfaces))
        inner = [block for region in regions for block in region_blocks(currents.domain, region)]
        scattered = power.outward_power(currents)
        return Powers(float(power.matrix_power(currents, inner)[column]), float(scattered[column]))

    def mesh(self, body: str | None = None) -> RwgMesh:
        """Above degree 1, each panel is cut into degree² for the RWG functions that stand for its own."""
        interface = self._currents.domain.interfaces[self._body(body)]
        surface = rwg_surface(interface.space).transformed(
            interface.pose.orientation, interface.pose.position
        )
        return RwgMesh(surface.vertices, surface.triangles.copy(), surface.nodes[:, 3:], *surface.edges[:2])

    def coefficients(self, body: str | None = None, source: str | None = None) -> Complexes:
        """c = (k, n), in A/m and V/m: K = Σ k_α f_α and N = Σ n_α f_α on `mesh(body)`."""
        return rwg_coefficients(self._currents, self._body(body))[..., self._source(source)].T.ravel()

    def overlap_matrices(
        self, body: str | None = None, *, origin: ArrayLike | None = None
    ) -> OverlapMatrices:
        """The sparse O_P, O_F and O_T that go with `coefficients`."""
        index = self._body(body)
        if self._arrangement.surface(index).has_open_sheets:
            raise InputError("the overlap formulas need a closed surface, and this body has an open sheet")
        return overlap_matrices(
            self._currents.domain.interfaces[index],
            self._currents.domain.outside(index),
            self._origin(index, origin),
        )


def solve(scenario: Scenario | str | os.PathLike[str], point: int = 0) -> Solution:
    """Solve one point of a scenario, numbered as in its results, for all its sources."""
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    plan = make_plan(scenario)
    check_point(point, len(plan.points))
    step = plan.points[point].step
    batch = plan.batch_of[step]
    columns = batch.columns[batch.steps.index(step)]
    with limited_threads():
        solved = SceneSolver(plan, plan.points[point].omega).solve(batch)
        scenes: list[MeshFields]
        if solved.multipoles:
            scenes = [MultipoleFields(solved.multipoles, n) for n in columns]
        else:
            scenes = [MeshFields(solved.arrangement, joined(solved.currents).of_sources(columns))]
    warnings = plan.warnings + checks.warnings_of(solved, columns)
    loads, errors = solved.loads.of(columns), solved.estimate.errors[columns]
    shown = SolvedPoint(scenario, solved.arrangement, scenes, loads, errors, warnings)
    return Solution(scenario, solved.arrangement, scenes, loads, warnings, shown)
