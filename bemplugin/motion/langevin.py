"""Brownian trajectories, as a stream of frames that can be taken up again from any one of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Reals
from bemplugin.errors import SolverError
from bemplugin.motion.kernels.mobility import turns_of
from bemplugin.motion.suspension import Suspension
from bemplugin.units import BOLTZMANN

Loads = Callable[[Reals, Reals], Reals]  # (bodies, 6) from positions (bodies, 3) and rotations (bodies, 3, 3)

_NOISE_STEPS = 256  # drawn at a time, from a generator named by the seed and their place in the run
_NUDGE = 1e-4  # in radii and radians: far less than any gap that bodies keep


class Frame(NamedTuple):
    step: int
    held_back: int  # how many steps so far were not taken, since no reflection cleared the bodies
    state: Reals  # as for Suspension
    loads: Reals


@dataclass(frozen=True)
class Langevin:
    suspension: Suspension
    loads: Loads
    viscosity: float
    temperature: float
    time_step: float

    def _loads_at(self, state: Reals, step: int) -> Reals:
        loads = np.ascontiguousarray(self.loads(state[:, :3], turns_of(state)), float)
        if not np.isfinite(loads.sum()):
            raise SolverError(f"the loads are not finite after {step:,} time steps")
        return loads

    def start(self, state: Reals) -> Frame:
        return Frame(0, 0, state, self._loads_at(state, 0))

    def frames(self, after: Frame, last_step: int, every: int, seed: int) -> Iterator[Frame]:
        """Those whose step is a multiple of `every`. They are the same from whichever one the run goes on."""
        first, held_back, state, loads = after
        heat, span = BOLTZMANN * self.temperature, self.time_step / self.viscosity
        for step in range(first, last_step - last_step % every):
            block, row = divmod(step, _NOISE_STEPS)
            if row == 0 or step == first:
                random = np.random.default_rng([seed, block])
                noise = random.standard_normal((_NOISE_STEPS, 6 * len(state)))
                chances = random.standard_exponential((_NOISE_STEPS, len(state)))
            moved = self.suspension.step(state, loads, heat, span, noise[row], chances[row])
            if moved is None:
                held_back += 1
            else:
                state, loads = moved, self._loads_at(moved, step + 1)
            if (step + 1) % every == 0:
                yield Frame(step + 1, held_back, state, loads)

    def fastest_rate(self, frame: Frame) -> float:
        """In 1/s: the largest eigenvalue of mobility times stiffness. A step errs by rate · step / 2."""
        positions, turns, slopes = frame.state[:, :3], turns_of(frame.state), []
        for body, solid in enumerate(self.suspension.solids):
            for axis, unit in enumerate(np.eye(6)):
                nudge = _NUDGE * (solid.radius if axis < 3 else 1)
                there, turned = positions.copy(), turns.copy()
                there[body] += nudge * unit[:3]
                turned[body] = Rotation.from_rotvec(nudge * unit[3:]).as_matrix() @ turns[body]
                slopes.append((self.loads(there, turned) - frame.loads).ravel() / nudge)
        rates = np.linalg.eigvals(self.suspension.mobility(frame.state) @ np.transpose(slopes))
        return float(abs(rates).max() / self.viscosity)

    def stride(self, frame: Frame) -> float:
        """How far the fastest body goes in one step, by drift and diffusion together."""
        M = self.suspension.mobility(frame.state) * self.time_step / self.viscosity
        squares = (M @ frame.loads.ravel()) ** 2 + 2 * BOLTZMANN * self.temperature * np.diag(M)
        return float(np.sqrt(squares.reshape(-1, 6)[:, :3].sum(axis=1).max()))
