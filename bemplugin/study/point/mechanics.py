"""Stiffness and equilibrium, from solving again with one body moved. Only its couplings are recomputed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.linalg import pinv
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.mesh.contact import distance, gap
from bemplugin.mesh.heights import lowest_and_highest
from bemplugin.mesh.pose import Pose
from bemplugin.physics.sources import Source
from bemplugin.results.point_result import Table
from bemplugin.study.point.body_loads import FORCE, TORQUE, SceneLoads
from bemplugin.study.point.estimates import derived_errors
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.refinement import Solved, solve_once
from bemplugin.study.point.tables import named
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.source_checks import dipole_positions

_LOADS = ("fx", "fy", "fz", "tx", "ty", "tz")
_MOTIONS = ("x", "y", "z", "rx", "ry", "rz")
_UNITS = np.array([["N/m", "N/rad"], ["N m/m", "N m/rad"]]).repeat(3, axis=0).repeat(3, axis=1)
_STEP = 1e-2  # of the length over which the force changes; the error is its square
_ROUGHNESS = 3.0  # a mesh's own unevenness varies so much faster than the loads
_MOST_MOVES = 40
_LONGEST_STRIDE = 32  # in 1/k
_NEUTRAL = 1e-7  # a stiffness below this, in units of the force's natural scale times k, is rounding error
_NO_FORCE = 1e-3  # of its natural scale: zero to the accuracy of a mesh


class _Mover:
    """One body, with all that it holds, on a solver."""

    def __init__(
        self, solver: FrequencySolver, arrangement: Arrangement, name: str, sources: Sequence[Source]
    ) -> None:
        self.solver, self.arrangement, self.sources = solver, arrangement, sources
        self.body = [body.name for body in arrangement.bodies].index(name)
        domain = arrangement.domain(solver.scenario, solver.omega)
        self._carried = {arrangement.shells[shell].body for shell in domain.family(self.body)}
        self._obstacles = [wall for wall, _ in domain.around(self.body).walls if wall != self.body]
        self._faces = domain.faces(self.body)
        self.radius = arrangement.surface(self.body).ball[1]
        self.wave_length = 1 / abs(domain.outside(self.body).wavenumber)

    def moved(self, motion: Reals) -> Arrangement:
        """By a shift and a rotation vector about the body's torque origin."""
        turn, origin = Rotation.from_rotvec(motion[3:]).as_matrix(), self.arrangement.origin(self.body)
        change = Pose(turn, origin - turn @ origin + motion[:3])
        poses = [
            change.after(pose) if n in self._carried else pose
            for n, pose in enumerate(self.arrangement.poses)
        ]
        return replace(self.arrangement, poses=tuple(poses))

    def clearance(self, motion: Reals) -> float:
        arrangement = self.moved(motion)
        surface = arrangement.placed(self.body)
        gaps = [gap(surface, arrangement.placed(shell)).distance for shell in self._obstacles]
        low, high = lowest_and_highest(arrangement.surface(self.body), arrangement.pose(self.body))[:, 2]
        gaps += [max(0, low - self._faces[0]), max(0, self._faces[1] - high)]
        return float(min([np.inf, *gaps, *distance(surface, dipole_positions(self.sources))]))

    def scene_loads(self, motion: Reals) -> SceneLoads:
        return self.solver.loads(self.moved(motion), self.sources)[0]

    def loads(self, motion: Reals, drops: int) -> Reals:
        """(drops + 1, sources, bodies, 6)."""
        by_drop = self.solver.loads(self.moved(motion), self.sources, drops)
        return np.array([loads.lorentz[:, :-1, FORCE.start : TORQUE.stop] for loads in by_drop])

    def stiffness(self, motion: Reals, axis: int, step: float, drops: int = 0) -> Reals:
        """-∂loads/∂motion[axis], by central differences."""
        nudge = step * np.eye(6)[axis]
        return (self.loads(motion - nudge, drops) - self.loads(motion + nudge, drops)) / (2 * step)

    def natural_step(self, motion: Reals) -> float:
        return _STEP * min(self.wave_length, self.clearance(motion))


def _slope_errors(solved: Solved, by_drop: Reals, scales: Reals, step: float) -> Reals:
    """(sources, bodies, 6). `scales` are the slopes' own, and `step` is in units of their natural length."""
    by_drop = by_drop.reshape(*by_drop.shape[:-1], 2, 3)
    errors = derived_errors(by_drop, _ROUGHNESS * scales, solved.arrangement, solved.currents)
    return (errors + step**2 * norm(by_drop[0], axis=-1)).repeat(3, axis=-1)


def stiffness_tables(
    solved: Solved, sources: Sequence[Source], names: Sequence[str], step: float | None
) -> Iterator[Table]:
    arrangement, drops, rest = solved.arrangement, solved.currents[0].domain.drops, np.zeros(6)
    movers = [_Mover(solved.solver, arrangement, name, sources) for name in names]
    bodies = [mover.body for mover in movers]
    values, errors = np.empty((2, len(sources), len(names), 6, len(names), 6))
    for n, mover in enumerate(movers):
        natural = mover.natural_step(rest)
        reach = mover.radius + norm(
            arrangement.own_origin(mover.body) - arrangement.surface(mover.body).ball[0]
        )
        for axis in range(6):
            nudge, usual = (
                length if axis < 3 else min(_STEP, length / reach) for length in (step or natural, natural)
            )
            by_drop = mover.stiffness(rest, axis, nudge, drops)[:, :, bodies]
            scales = solved.loads.scales[:, bodies, 1:] * _STEP / usual
            values[..., n, axis] = by_drop[0]
            errors[..., n, axis] = _slope_errors(solved, by_drop, scales, _STEP * nudge / usual)
    body, load, moved, motion = np.indices(values.shape[1:]).reshape(4, -1)
    labels = {"body": np.array(names)[body], "load": np.array(_LOADS)[load]}
    labels |= {"moved_body": np.array(names)[moved], "motion": np.array(_MOTIONS)[motion]}
    for matrix, error in zip(values, errors, strict=True):
        yield labels | {"value": matrix.ravel(), "unit": _UNITS[load, motion], "error": error.ravel()}


def step_warnings(
    solver: FrequencySolver,
    arrangement: Arrangement,
    sources: Sequence[Source],
    names: Sequence[str],
    step: float,
) -> list[str]:
    steps = [_Mover(solver, arrangement, name, sources).natural_step(np.zeros(6)) for name in names]
    if 1e-2 * max(steps) <= step <= 10 * min(steps):
        return []
    fault = "large to give a derivative" if step > 10 * min(steps) else "small to rise above rounding errors"
    return [f"outputs.stiffness.step is too {fault}; leave it out to have it chosen"]


class _Rest(NamedTuple):
    motion: Reals
    rates: Reals  # the real parts of the stiffness's eigenvalues, ascending
    stable: bool


def _settle(mover: _Mover, axes: list[int]) -> _Rest | None:
    """Finds a zero of the force by Newton's steps, and follows the force while those would be too long."""
    motion, stride = np.zeros(6), mover.wave_length
    last_move: Reals = np.zeros(len(axes))
    last_force: Reals = np.zeros(len(axes))
    for _ in range(_MOST_MOVES):
        clearance = mover.clearance(motion)
        if clearance < 5e-3 * mover.radius:
            return None
        loads = mover.scene_loads(motion)
        force, scale = loads.lorentz[0, mover.body, FORCE][axes], loads.scales[0, mover.body, 1]
        if not scale > 0:
            return None
        step, floor = mover.natural_step(motion), _NEUTRAL * scale / mover.wave_length
        K = np.column_stack([mover.stiffness(motion, axis, step)[0, 0, mover.body, axes] for axis in axes])
        move = pinv(K, atol=floor, rtol=1e-6) @ force  # none of it along a neutral direction
        balanced = norm(K @ move - force) <= _NO_FORCE * scale + 1e-4 * step * norm(K)
        if balanced and norm(move) < 1e-2 * step:
            motion[axes] += move
            rates = np.sort(np.linalg.eigvals(K).real)
            return _Rest(motion, rates, bool(rates[0] > max(floor, 1e-4 * abs(rates).max())))
        if norm(K) < floor and clearance == np.inf:
            return None  # the same push everywhere
        if norm(force - last_force) < 0.2 * norm(force):
            stride = min(2 * stride, _LONGEST_STRIDE * mover.wave_length)
        # A force that is steady here may not be a long stride away, unless it also has little slope.
        reach = min(stride, 0.4 * clearance, max(mover.wave_length, 0.5 * norm(force) / (norm(K) + floor)))
        if not balanced or norm(move) > reach:
            # An implicit step of the overdamped motion, no longer than `reach`.
            drag = norm(force) / reach + max(0, -np.linalg.eigvalsh(K + K.T).min() / 2)
            move = np.linalg.solve(K + drag * np.eye(len(axes)), force)
        stride *= 0.5 if move @ last_move < 0 else 1
        motion[axes] += move
        last_move, last_force = move, force
    return None


def _rest_errors(mover: _Mover, axes: list[int], rest: _Rest) -> Reals:
    """Of the position along the directions that hold the body, and of the stiffness there."""
    arrangement, step, own = mover.moved(rest.motion), mover.natural_step(rest.motion), [mover.body]
    there = solve_once(mover.solver, arrangement, mover.sources)
    if not (drops := there.currents[0].domain.drops):
        return np.full(2, np.nan)
    scales = there.loads.scales[:, own, 1:] * _STEP / step
    slopes = (mover.stiffness(rest.motion, axis, step, drops)[:, :, own] for axis in axes)
    of_stiffness = norm([_slope_errors(there, slope, scales, _STEP)[0, 0, 0] for slope in slopes])
    holding = abs(rest.rates)[abs(rest.rates) > of_stiffness]
    return np.array(
        [there.estimate.errors[0, mover.body, 2] / holding.min() if len(holding) else np.nan, of_stiffness]
    )


def equilibrium_tables(solved: Solved, sources: Sequence[Source], name: str, axes: str) -> Iterator[Table]:
    free = ["xyz".index(axis) for axis in axes]
    for source in sources:
        mover = _Mover(solved.solver, solved.arrangement, name, [source])
        (position, rates), errors = np.full((2, 3), np.nan), np.full(2, np.nan)
        if rest := _settle(mover, free):
            position = solved.arrangement.poses[mover.body].position + rest.motion[:3]
            rates[: len(axes)], errors = rest.rates, _rest_errors(mover, free, rest)
        table = {"body": np.array([name])} | named(("x_m", "y_m", "z_m"), position)
        table |= {"found": np.array([rest is not None]), "stable": np.array([bool(rest and rest.stable)])}
        table |= named(("k1_N_m", "k2_N_m", "k3_N_m"), rates)
        yield table | named(("position_error_m", "k_error_N_m"), errors)
