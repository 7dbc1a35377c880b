"""The tables of an equilibrium: where it is, what kind it is, and how well it holds."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.linalg import norm
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.motion.equilibrium import Motion, settle
from bemplugin.motion.landscape import NO_FORCE, STEP
from bemplugin.physics.sources import parts
from bemplugin.physics.sources.beam_power import power_matrix
from bemplugin.results.point_result import Table
from bemplugin.scenario.motion import Fluid
from bemplugin.scenario.outputs import Equilibrium
from bemplugin.study.motion.matrix_table import matrix_table
from bemplugin.study.motion.movers import Movers, shape_warnings, state_of
from bemplugin.study.motion.search import Search
from bemplugin.study.motion.stiffness import slope_errors
from bemplugin.study.point.refinement import Solved
from bemplugin.study.point.stage import Stage
from bemplugin.study.setup.movable import unfree
from bemplugin.study.setup.spheres import TooClose
from bemplugin.units import BOLTZMANN


def _by_axis(*patterns: str) -> list[str]:
    return [pattern.format(axis) for pattern in patterns for axis in "xyz"]


_COLUMNS = [
    *("k1_N_m", "k2_N_m", "k3_N_m", "position_error_m", "k_error_N_m"),
    *("neutral_modes", *_by_axis("k{}_N_m", "efficiency_{}", "efficiency_{}_error")),
]
_TURNING = ["qw", "qx", "qy", "qz", "angle_error_rad"]
_IN_FLUID = [
    *_by_axis("corner_{}_Hz", "corner_{}_error_Hz", "escape_{}_kT", "escape_{}_error_kT"),
    "orbit_rad_s",
    "orbit_error_rad_s",
]
_SPINNING = [*_by_axis("spin_{}_rad_s"), "spin_error_rad_s"]


class _Rest:
    """An equilibrium, with the errors of the loads and the stiffness there, over the free coordinates."""

    def __init__(self, search: Search, motion: Motion) -> None:
        self.search, self.motion, self.landscape = search, motion, search.landscape
        landscape, bodies = search.landscape, search.movers.bodies
        there, free, lengths = search.solve(motion.places), landscape.free, landscape.lengths
        self.load_errors = there.estimate.errors[0, bodies, 2:4].repeat(3, axis=1)
        self.force_errors = self.load_errors[free] / lengths
        self.stiffness_errors = np.full(motion.stiffness.shape, np.nan)
        if not np.isnan(self.force_errors).all():
            slopes = landscape.slopes(
                lambda places: search.nearby(places, lower=True), motion.places, motion.steps
            )
            errors = [
                slope_errors(
                    there, slopes[:, None, ..., n], there.loads.scales[:, bodies, 1:] * STEP / step, STEP
                )[0][free]
                for n, step in enumerate(motion.steps)
            ]
            self.stiffness_errors = np.transpose(errors) / lengths[:, None] * ~landscape.idle
        # Of the drag, where it is used. The model of the fluid between bodies has no estimate.
        self.drag_error = (
            max(solid.resistance().error for solid in search.movers.solids) if landscape.mobility else 0.0
        )

    @cached_property
    def _momentum(self) -> float:
        """n P / c, where P counts the beams' amplitudes and their interference. NaN if it is not finite."""
        stage, source, power = self.search.movers.stage, self.search.source, np.nan
        if len(beams := parts(source)) == 1:
            power = getattr(beams[0], "power", np.nan) * abs(beams[0].phase_factor) ** 2
        else:
            with suppress(InputError):  # foci so far apart leave Q empty, which is no reason to lose the rest
                matrix = power_matrix([source], stage.around.stack or stage.around.host)
                power = np.nan if matrix is None else matrix[0, 0].real
        return power * stage.wavenumber / stage.omega

    def in_si(self, matrix: Reals) -> Reals:
        """(bodies, 6, bodies, 6), and NaN for a coordinate that is held."""
        free, whole = self.landscape.free, np.full((self.landscape.free.size,) * 2, np.nan)
        whole[np.ix_(free.ravel(), free.ravel())] = matrix * np.outer(
            self.landscape.lengths, self.landscape.lengths
        )
        return whole.reshape(*free.shape, *free.shape)

    def barrier(self, body: int, axis: int) -> Reals:
        """The greatest force and the work, each with its error, as this body alone leaves along the axis."""
        found = self.search.barrier(self.motion.places, body, axis)
        if found is None:
            return np.full(4, np.nan)
        # The force on the way is taken to be as good as the stiffness, or as the force at rest.
        stiffness, error = (
            self.in_si(each)[body, axis, body, axis]
            for each in (self.motion.stiffness, self.stiffness_errors)
        )
        doubt = np.maximum(self.load_errors[body, axis], abs(found.force * error / stiffness))
        return np.array(
            [found.force, found.force_error + doubt, found.work, found.work_error + doubt * found.width]
        )

    def describe(self, table: Table, fluid: Fluid | None) -> None:
        motion, movers, axes = self.motion, self.search.movers, np.flatnonzero(self.landscape.free[0, :3])
        state, stable, table["neutral_modes"][:] = motion.kind(self.force_errors)
        table["state"], table["stable"][:], table["found"][:] = (
            np.full(len(movers.bodies), state),
            stable,
            True,
        )
        found = dict(zip(("x_m", "y_m", "z_m"), movers.own_positions(*motion.places).T, strict=True))
        found |= zip(
            _TURNING[:4],
            Rotation.from_matrix(motion.places.turns).as_quat(True, scalar_first=True).T,
            strict=True,
        )
        found["position_error_m"], found["angle_error_rad"] = motion.place_errors(
            self.force_errors, self.stiffness_errors
        ).T
        if fluid:
            spins, errors = motion.spins(self.force_errors)
            rates = [
                *motion.orbit(self.force_errors),
                *spins.T,
                errors + self.drag_error * norm(spins, axis=1),
            ]
            rates[1] += self.drag_error * abs(rates[0])
            found |= {
                name: rate / fluid.viscosity
                for name, rate in zip(_IN_FLUID[-2:] + _SPINNING, rates, strict=True)
            }
        for name in found.keys() & table.keys():
            table[name][:] = found[name]
        stiffness, errors = self.in_si(motion.stiffness), self.in_si(self.stiffness_errors)
        for body in range(len(movers.bodies)):
            own = np.ix_(axes, axes)
            K, doubts = stiffness[body, :, body], errors[body, :, body]
            for n, value in enumerate(np.sort(np.linalg.eigvals(K[own]).real), 1):
                table[f"k{n}_N_m"][body] = value
            table["k_error_N_m"][body] = norm(doubts[axes[0], axes])
            for axis in axes.tolist():
                for name, value in self._along(
                    body, axis, K[axis, axis], doubts[axis, axis], stable, fluid
                ).items():
                    table[name.format("xyz"[axis])][body] = value

    def _along(
        self, body: int, axis: int, k: float, k_error: float, stable: bool, fluid: Fluid | None
    ) -> dict[str, float]:
        found, suspension = {"k{}_N_m": k}, self.search.suspension
        if fluid and suspension and k > 0:
            mobility = suspension.own_mobilities(state_of(self.motion.places))[body, axis] / fluid.viscosity
            corner = k * mobility / (2 * np.pi)
            found |= {"corner_{}_Hz": corner, "corner_{}_error_Hz": corner * (k_error / k + self.drag_error)}
        heat = BOLTZMANN * fluid.temperature if fluid else 0.0
        if stable and k > 0 and ((momentum := self._momentum) > 0 or heat):
            force, force_error, work, work_error = self.barrier(body, axis)
            found |= {"efficiency_{}": force / momentum, "efficiency_{}_error": force_error / momentum}
            if heat:
                found |= {"escape_{}_kT": work / heat, "escape_{}_error_kT": work_error / heat}
        return found

    def modes(self, viscosity: float) -> Reals:
        rates, errors = self.motion.rates(self.stiffness_errors)
        return np.array([rates.real, rates.imag, errors + self.drag_error * abs(rates)]) / (
            2 * np.pi * viscosity
        )


def _is_off_centre(stage: Stage, body: int) -> bool:
    arm = stage.arrangement.own_origin(body) - stage.arrangement.meshes[body].centroid
    return bool(norm(arm) > NO_FORCE * stage.radii[body])


def equilibrium_tables(
    stage: Stage, solved: Solved, source: int, request: Equilibrium, fluid: Fluid | None
) -> tuple[dict[str, Table], list[str]]:
    """By name, for one of the stage's sources; and warnings."""
    names, movers = request.names, Movers(stage, request.names)
    wet = fluid if unfree([stage.arrangement], in_fluid=True).keys().isdisjoint(names) else None
    with_drag = bool(wet) or len(names) > 1 or request.rotation
    search = Search(movers, solved, source, request, with_drag)
    table: Table = {"body": np.array(names)} | {
        name: np.full(len(names), np.nan) for name in _by_axis("{}_m")
    }
    table |= {"found": np.zeros(len(names), bool), "stable": np.zeros(len(names), bool)}
    columns = (
        _COLUMNS + _TURNING * request.rotation + (_IN_FLUID + _SPINNING * request.rotation) * bool(fluid)
    )
    table |= {name: np.full(len(names), np.nan) for name in columns} | {"state": np.full(len(names), "none")}
    stiffness = errors = np.full((6 * len(names),) * 2, np.nan)
    modes = np.full((3, search.landscape.free.sum()), np.nan)
    warnings = shape_warnings(stage, movers.bodies) if with_drag else []
    warnings += [
        f"{stage.names[body]!r} turns about its torque_origin, which is off its centroid, so a turn that "
        "changes nothing may be counted as a drift and its state be misnamed; leave torque_origin out"
        for body in movers.bodies
        if request.rotation and _is_off_centre(stage, body)
    ]
    subject = "the body drifts away or runs" if len(names) == 1 else "the bodies drift away or run"
    cause = f"{subject} into something"
    try:
        motion = settle(search.landscape, movers.start)
    except TooClose as error:
        motion, cause = None, f"on the way, {error}"
    if motion:
        rest = _Rest(search, motion)
        rest.describe(table, wet)
        stiffness, errors = rest.in_si(motion.stiffness), rest.in_si(rest.stiffness_errors)
        if wet:
            found = rest.modes(wet.viscosity)
            modes[:, : found.shape[1]] = found
    else:
        warnings.append(f"no equilibrium was found: {cause}")
    tables = {"equilibrium": table, "equilibrium_stiffness": matrix_table(names, stiffness, errors)}
    if fluid:
        tables["modes"] = dict(zip(("corner_Hz", "oscillation_Hz", "error_Hz"), modes, strict=True))
    return tables, warnings + stage.warnings
