"""Stiffness and equilibrium, from solving again with one body moved. Only its couplings are recomputed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.bem.scene import Pose
from bemplugin.mesh.contact import distance, gap
from bemplugin.physics.sources import Source
from bemplugin.study.point.bench import Bench
from bemplugin.study.point.readings import FORCE, TORQUE
from bemplugin.study.point.tables import named
from bemplugin.study.record import Table
from bemplugin.study.setup.layout import Layout
from bemplugin.study.setup.source_checks import dipole_positions

_LOADS = ("fx", "fy", "fz", "tx", "ty", "tz")
_MOTIONS = ("x", "y", "z", "rx", "ry", "rz")
_UNITS = np.array([["N/m", "N/rad"], ["N m/m", "N m/rad"]]).repeat(3, axis=0).repeat(3, axis=1)
_STEP = 1e-2  # of the length over which the force changes; the error is its square
_MOST_MOVES = 40


class _Mover:
    """One body, with all that it holds, on a bench."""

    def __init__(self, bench: Bench, layout: Layout, name: str, sources: Sequence[Source]) -> None:
        self.bench, self.layout, self.sources = bench, layout, sources
        self.body = [body.name for body in layout.bodies].index(name)
        scene = layout.scene(bench.scenario, bench.omega)
        self._carried = {layout.shells[shell].body for shell in scene.family(self.body)}
        self._obstacles = [
            wall for wall, _ in scene.walls(layout.shells[self.body].parent) if wall != self.body
        ]
        self.radius = layout.surface(self.body).ball[1]
        self.wave_length = 1 / abs(scene.outside(self.body).wavenumber)

    def moved(self, motion: Reals) -> Layout:
        """By a shift and a rotation vector about the body's torque origin."""
        turn, origin = Rotation.from_rotvec(motion[3:]).as_matrix(), self.layout.origin(self.body)
        change = Pose(turn, origin - turn @ origin + motion[:3])
        poses = [
            change.after(pose) if n in self._carried else pose for n, pose in enumerate(self.layout.poses)
        ]
        return replace(self.layout, poses=tuple(poses))

    def clearance(self, motion: Reals) -> float:
        layout = self.moved(motion)
        surface = layout.placed(self.body)
        gaps = [gap(surface, layout.placed(shell)).distance for shell in self._obstacles]
        return float(min([np.inf, *gaps, *distance(surface, dipole_positions(self.sources))]))

    def loads(self, motion: Reals) -> Reals:
        """(sources, bodies, 6)."""
        return self.bench.readings(self.moved(motion), self.sources).lorentz[
            :, :-1, FORCE.start : TORQUE.stop
        ]

    def stiffness(self, motion: Reals, axis: int, step: float) -> Reals:
        """-∂loads/∂motion[axis], by central differences."""
        nudge = step * np.eye(6)[axis]
        return (self.loads(motion - nudge) - self.loads(motion + nudge)) / (2 * step)

    def natural_step(self, motion: Reals) -> float:
        return _STEP * min(self.wave_length, self.clearance(motion))


def stiffness_tables(
    bench: Bench, layout: Layout, sources: Sequence[Source], names: Sequence[str], step: float | None
) -> Iterator[Table]:
    movers, rest = [_Mover(bench, layout, name, sources) for name in names], np.zeros(6)
    values = np.empty((len(sources), len(names), 6, len(names), 6))
    for n, mover in enumerate(movers):
        length = step or mover.natural_step(rest)
        reach = mover.radius + np.linalg.norm(
            layout.own_origin(mover.body) - layout.surface(mover.body).ball[0]
        )
        for axis in range(6):
            found = mover.stiffness(rest, axis, length if axis < 3 else min(_STEP, length / reach))
            values[..., n, axis] = found[:, [each.body for each in movers]]
    body, load, moved, motion = np.indices(values.shape[1:]).reshape(4, -1)
    labels = {"body": np.array(names)[body], "load": np.array(_LOADS)[load]}
    labels |= {"moved_body": np.array(names)[moved], "motion": np.array(_MOTIONS)[motion]}
    for matrix in values:
        yield labels | {"value": matrix.ravel(), "unit": _UNITS[load, motion]}


def _settle(mover: _Mover, axes: list[int]) -> tuple[Reals, Reals] | None:
    """The motion to a zero of the force, and the stiffness there: Newton's steps, or the force's own way."""
    motion, stride, previous = np.zeros(6), mover.wave_length, np.zeros(len(axes))
    for _ in range(_MOST_MOVES):
        clearance = mover.clearance(motion)
        force = mover.loads(motion)[0, mover.body, axes]
        if clearance < 5e-3 * mover.radius or not np.isfinite(force).all():
            return None
        step = mover.natural_step(motion)
        K = np.column_stack([mover.stiffness(motion, axis, step)[0, mover.body, axes] for axis in axes])
        move = np.linalg.lstsq(K, force, rcond=1e-6)[0]
        explained = (
            np.linalg.norm(K @ move - force) <= 1e-3 * np.linalg.norm(force) + 1e-4 * step * abs(K).max()
        )
        if explained and np.linalg.norm(move) < 1e-2 * step:
            motion[axes] += move
            return motion, K
        reach = min(stride, 0.4 * clearance)
        if not explained or np.linalg.norm(move) > reach:
            # An implicit step of the overdamped motion, no longer than `reach`.
            drag = np.linalg.norm(force) / reach + max(0, -np.linalg.eigvalsh(K + K.T).min() / 2)
            move = np.linalg.solve(K + drag * np.eye(len(axes)), force)
        stride *= 0.5 if move @ previous < 0 else 1
        motion[axes] += move
        previous = move
    return None


def equilibrium_tables(
    bench: Bench, layout: Layout, sources: Sequence[Source], name: str, axes: str
) -> Iterator[Table]:
    for source in sources:
        mover, position, rates = _Mover(bench, layout, name, [source]), np.full(3, np.nan), np.full(3, np.nan)
        settled, stable = _settle(mover, ["xyz".index(axis) for axis in axes]), False
        if settled:
            position = layout.poses[mover.body].position + settled[0][:3]
            rates[: len(axes)] = np.sort(np.linalg.eigvals(settled[1]).real)
            stable = bool(rates[0] > 1e-4 * np.nanmax(abs(rates)))
        table = {"body": np.array([name])} | named(("x_m", "y_m", "z_m"), position)
        table |= {"found": np.array([settled is not None]), "stable": np.array([stable])}
        yield table | named(("k1_N_m", "k2_N_m", "k3_N_m"), rates)
