"""Following trajectories a leg at a time. Legs are short, so that a kill loses little."""

import time
from collections.abc import Callable, Generator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import BempluginError, SolverError
from bemplugin.motion.kernels.mobility import turns_of
from bemplugin.motion.langevin import Frame, Langevin
from bemplugin.results.trajectories import Bookmark, Leg, Track
from bemplugin.study.motion.movers import Movers, shape_warnings, state_of
from bemplugin.study.plan import Plan
from bemplugin.study.point.stage import Stage
from bemplugin.threads import limited_threads

Job = tuple[Track, Bookmark | None]
Legs = Generator[tuple[Job, Leg | Exception], None, None]
Tracker = Callable[[Plan, list[Job]], Legs]
"""Takes each trajectory from its bookmark to its end or to an error, and yields its legs in order."""

_LEG_SECONDS, _LEG_ROWS = 2.0, 20_000
_MIN_GAP = 0.01  # of the smallest radius
_STIFF = 0.1  # rate times step: a trap's variance is then 5% too large
_HELD_BACK = 0.01  # of the steps


class Follower:
    """The trajectories of one point, which share its solved bodies."""

    def __init__(self, plan: Plan, point: int) -> None:
        self._stage = Stage(plan, point, fastest=True)
        assert plan.scenario.dynamics and self._stage.fluid
        self.point, self._dynamics, self._fluid = point, plan.scenario.dynamics, self._stage.fluid
        self._movers = Movers(self._stage, self._dynamics.bodies)
        self._radius = min(solid.radius for solid in self._movers.solids)
        given = self._dynamics.min_gap
        self._suspension = self._movers.suspension(
            given * plan.scenario.metres if given else _MIN_GAP * self._radius, self._dynamics.axes
        )

    def _step_warnings(self, run: Langevin, frame: Frame) -> list[str]:
        step, warnings = run.time_step, []
        if (rate := run.fastest_rate(frame)) * step > _STIFF:
            harm = (
                "is unstable"
                if rate * step >= 2
                else f"adds {rate * step / (2 - rate * step):.0%} to the variance of their positions"
            )
            warnings.append(
                f"dynamics.step is too long for the stiffness: the bodies relax in {1 / rate:.2g} s, so a "
                f"step of {step:g} s {harm}; use {0.5 * _STIFF / rate:.1g} s or less"
            )
        if (stride := run.stride(frame)) * self._stage.wavenumber > 1:
            warnings.append(
                f"dynamics.step is too long for the light: a body moves {stride:.2g} m in one, "
                "over which the force changes"
            )
        return warnings

    def _leg(self, frames: list[Frame], warnings: list[str]) -> Leg:
        states, last = np.array([frame.state for frame in frames]), frames[-1]
        turns = turns_of(states.reshape(-1, 7)).reshape(*states.shape[:2], 3, 3)
        positions = self._movers.own_positions(states[..., :3], turns)
        values = np.concatenate([positions, states[..., 3:], [frame.loads for frame in frames]], axis=2)
        end = Bookmark(1 + last.step // self._dynamics.every, last.held_back, last.state.tolist())
        return Leg(values, end, warnings + self._stage.warnings)

    def advance(self, track: Track, bookmark: Bookmark | None) -> Leg:
        dynamics, stage, movers = self._dynamics, self._stage, self._movers

        def loads(positions: Reals, turns: Reals) -> Reals:
            return stage.loads(*movers.arranged(positions, turns), track.source)[movers.bodies]

        stage.warnings.clear()
        run = Langevin(self._suspension, loads, self._fluid.viscosity, self._fluid.temperature, dynamics.step)
        if bookmark is None:
            start = run.start(state_of(movers.start))
            return self._leg([start], shape_warnings(stage, movers.bodies) + self._step_warnings(run, start))
        start = run.start(np.array(bookmark.state))._replace(
            step=(bookmark.frames - 1) * dynamics.every, held_back=bookmark.held_back
        )
        last_step, deadline = (dynamics.frames - 1) * dynamics.every, time.monotonic() + _LEG_SECONDS
        frames, warnings = list[Frame](), []
        try:
            for frame in run.frames(start, last_step, dynamics.every, dynamics.seed[track.seed]):
                frames.append(frame)
                # The stiffness costs six solves a body, so it is looked at ever more rarely.
                if frame.step == last_step or (
                    frame.step >= 100 and str(frame.step // dynamics.every).rstrip("0") == "1"
                ):
                    warnings += self._step_warnings(run, frame)
                if len(frames) * len(movers.bodies) >= _LEG_ROWS or time.monotonic() > deadline:
                    break
        except BempluginError as error:
            if not frames:  # else they are stored first, and the next leg meets the error again
                raise SolverError(f"after {start.step * dynamics.step:.6g} s, {error}") from error
        if frames[-1].step == last_step and frames[-1].held_back > _HELD_BACK * last_step:
            warnings.append(
                f"{frames[-1].held_back / last_step:.0%} of the time steps were not taken, since they "
                "would have pushed bodies into each other or the substrate; use a shorter dynamics.step"
            )
        return self._leg(frames, warnings)


def next_leg(plan: Plan, job: Job, kept: list[Follower], threads: int | None) -> Leg | Exception:
    """`kept` holds the last Follower between calls."""
    try:
        with limited_threads(threads):
            if not kept or kept[0].point != job[0].point:
                kept.clear()
                kept.append(Follower(plan, job[0].point))
            return kept[0].advance(*job)
    except Exception as error:
        return error


def sequel(plan: Plan, job: Job, outcome: Leg | Exception) -> list[Job]:
    """What is left of the trajectory, if anything."""
    assert plan.scenario.dynamics
    if isinstance(outcome, Leg) and outcome.end.frames < plan.scenario.dynamics.frames:
        return [(job[0], outcome.end)]
    return []


def tracks_in_process(plan: Plan, jobs: list[Job], threads: int | None = None) -> Legs:
    waiting, kept = jobs[::-1], list[Follower]()
    while waiting:
        job = waiting.pop()
        outcome = next_leg(plan, job, kept, threads)
        yield job, outcome
        waiting += sequel(plan, job, outcome)
