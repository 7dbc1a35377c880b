"""Where bodies come to rest together, or settle into a steady orbit or spin, and whether they stay there.

Optical forces are not conservative, so stability is that of the whole linearised motion dq/dt = M F. Motions
that change no load are taken out first: at an orbit or a spin, the velocity lies wholly among them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import norm
from scipy.linalg import block_diag, eig, null_space, pinv

from bemplugin.arrays import Complexes, Reals
from bemplugin.motion.landscape import NO_FORCE, Axis, Landscape, Places
from bemplugin.motion.rigid import cross_matrices

_MOST_MOVES, _MOVES_A_COORDINATE = 40, 2  # that need a new stiffness; the second is for each past three
_MOST_REUSES = 3  # of one stiffness, on the way down a steady slope
_LONGEST_STRIDE = 32  # in 1/k
_LONGEST_TURN = 0.4  # radians
_NEUTRAL = 1e-7  # a stiffness below this, in units of the force's natural scale times k, is rounding error
_RESOLVED = 1e-4  # of the largest stiffness: the error of its central differences


@dataclass(frozen=True)
class Motion:
    """The linearised motion at one place. Velocities are divided by `pace`, which makes them forces."""

    landscape: Landscape
    places: Places
    forces: Reals
    scale: float  # of the forces
    stiffness: Reals
    steps: Reals
    axis: Axis | None
    shifts: Reals

    @cached_property
    def _mobility(self) -> Reals:
        return self.landscape.free_mobility(self.places)

    @cached_property
    def pace(self) -> float:
        return float(np.diag(self._mobility)[~self.landscape.turning].mean())

    @cached_property
    def velocity(self) -> Reals:
        return self._mobility @ self.forces / self.pace

    @property
    def floor(self) -> float:
        return _NEUTRAL * self.scale / self.landscape.wave_length

    @cached_property
    def _idle_spins(self) -> Reals:
        """(n, coordinates): turns of one body that change no load, as of a rod about its length."""
        landscape, spins = self.landscape, []
        for body in np.flatnonzero(landscape.free[:, 3]):
            own = landscape.turning & (np.nonzero(landscape.free)[0] == body)
            _, sizes, directions = np.linalg.svd(self.stiffness[:, own])
            idle = sizes < NO_FORCE * max(self.scale / landscape.radii[body], 3 * sizes[0])
            spins += list(directions[idle] @ np.eye(len(own))[own])
        return np.reshape(spins, (-1, len(self.forces)))

    @cached_property
    def _orbit(self) -> Reals:
        """The turn about the axis, unless that is a shift or an idle spin too, as for a bead on the axis."""
        if self.axis is None:
            return np.empty((0, len(self.forces)))
        others = np.vstack([self.shifts, self._idle_spins])
        turn = self.landscape.about(self.axis, self.places)
        turn = turn - turn @ pinv(others) @ others
        return turn[None][: int(norm(turn) > self.steps.min())]

    @cached_property
    def _across(self) -> Reals:
        """(coordinates, modes): an orthonormal basis of the motions that do change the loads."""
        neutral = np.vstack([self._orbit, self.shifts, self._idle_spins])
        return null_space(neutral) if len(neutral) else np.eye(len(self.forces))

    @cached_property
    def _orbit_rate(self) -> float:
        return float(self._orbit[0] @ self.velocity / norm(self._orbit) ** 2) if len(self._orbit) else 0.0

    @cached_property
    def restoring(self) -> Reals:
        """A in d(δq)/dt = -A δq, across the neutral motions and on axes that turn with the orbit."""
        landscape, A = self.landscape, self._mobility @ self.stiffness
        if landscape.mobility:
            A -= landscape.slopes(
                lambda there: landscape.free_mobility(there) @ self.forces, self.places, self.steps
            )
        spins, rate = landscape.motions(self.velocity)[:, 3:], self._orbit_rate
        if self.axis and not len(self._orbit) and not landscape.spheres.all():
            rate = spins[~landscape.spheres][0] @ self.axis.direction  # a rod that spins on the axis
        orbit = rate * self.axis.direction if self.axis else np.zeros(3)
        frames = np.stack([np.broadcast_to(orbit, spins.shape), orbit - spins], axis=1).reshape(-1, 3)
        turning = block_diag(*cross_matrices(frames))[np.ix_(landscape.free.ravel(), landscape.free.ravel())]
        return self._across.T @ (A / self.pace + turning) @ self._across

    def next_move(self, reach: float) -> tuple[Reals, bool]:
        """Newton's step, if that is within `reach` and would balance the forces; and whether it is.

        Otherwise an implicit step of the overdamped motion, which leads to a stable place.
        """
        A, push = self.restoring, self._across.T @ self.velocity
        if not len(push):
            return np.zeros_like(self.forces), True
        limits = np.where(
            self.landscape.turning, np.minimum(reach, _LONGEST_TURN * self.landscape.lengths), reach
        )
        move = pinv(A, atol=self.floor, rtol=1e-6) @ push  # none of it along a neutral direction
        balanced = norm(A @ move - push) <= NO_FORCE * self.scale + _RESOLVED * self.steps.max() * norm(A)
        if balanced and self.landscape.largest(self._across @ move / limits) <= 1:
            return self._across @ move, True
        growth = max(0, -np.linalg.eigvals(A).real.min())
        drag = self.landscape.largest(self._across @ push) / reach
        while True:
            move = self._across @ np.linalg.solve(A + (growth + drag) * np.eye(len(A)), push)
            if self.landscape.largest(move / limits) <= 1 + 1e-9:
                return move, False
            drag *= 1.5

    @property
    def drifts(self) -> bool:
        """Whether the bodies move off together. Across the axis of an orbit, that only moves its centre."""
        drift = self.landscape.motions(self.velocity @ pinv(self.shifts) @ self.shifts)[0, :3]
        if self.axis and norm(self._orbit) * abs(self._orbit_rate) > NO_FORCE * self.scale:
            drift = drift @ self.axis.direction
        return bool(norm(drift) > NO_FORCE * self.scale)

    def orbit(self, force_errors: Reals) -> tuple[float, float]:
        """Its angular velocity about the axis, for unit viscosity, and the error of that."""
        if not len(self._orbit):
            return 0.0, 0.0
        error = abs(self._orbit[0] @ self._mobility) @ force_errors / norm(self._orbit) ** 2
        return self._orbit_rate * self.pace, float(error)

    def spins(self, force_errors: Reals) -> tuple[Reals, Reals]:
        """(bodies, 3): each one's angular velocity, for unit viscosity; and (bodies,) errors."""
        errors = self.landscape.motions(abs(self._mobility) @ force_errors)[:, 3:]
        return self.landscape.motions(self.velocity * self.pace)[:, 3:], norm(errors, axis=1)

    def rates(self, stiffness_errors: Reals) -> tuple[Complexes, Reals]:
        """At which each mode decays, for unit viscosity, slowest first; and their errors, to first order."""
        if not self.restoring.size:
            return np.empty(0, complex), np.empty(0)
        values, right = eig(self.restoring)
        left = np.linalg.inv(right) @ self._across.T @ self._mobility
        errors = np.einsum("mi,ij,jm->m", abs(left), stiffness_errors, abs(self._across @ right))
        order = np.lexsort([values.imag, values.real])
        return values[order] * self.pace, errors[order]

    def place_errors(self, force_errors: Reals, stiffness_errors: Reals) -> Reals:
        """(bodies, 2): in position and in angle, along the directions that hold the bodies."""
        landscape, unknown = self.landscape, np.full((len(self.landscape.radii), 2), np.nan)
        if not self.restoring.size or np.isnan(force_errors).any():
            return unknown
        doubt = norm(np.nan_to_num(stiffness_errors[np.ix_(*[~landscape.turning] * 2)]), 2)
        yielding = pinv(self.restoring, atol=max(self.floor, doubt / np.sqrt((~landscape.turning).sum())))
        answers = self._across @ yielding @ self._across.T @ self._mobility / self.pace * force_errors
        motions = np.array([landscape.motions(answer) for answer in answers.T]).reshape(
            len(answers), -1, 2, 3
        )
        return norm(motions, 2, axis=(0, 3)) if answers.any() else unknown

    def kind(self, force_errors: Reals) -> tuple[str, bool, int]:
        """Its name; whether each body stays in its place and returns there; and the neutral modes."""
        rates = np.linalg.eigvals(self.restoring).real
        least = max(self.floor, _RESOLVED * abs(rates).max(initial=0))
        flat = int((abs(rates) <= least).sum())
        neutral = len(self.forces) - len(rates) + flat
        force_errors = np.where(
            np.isnan(force_errors), NO_FORCE * self.scale, force_errors + _NEUTRAL * self.scale
        )
        (orbit, orbit_error), (spins, spin_errors) = self.orbit(force_errors), self.spins(force_errors)
        travels = norm(self._orbit[:, ~self.landscape.turning]) > self.steps.min()
        unstable, held = bool((rates < -least).any()), neutral == len(self._idle_spins)
        if travels and abs(orbit) > orbit_error:
            name = "orbit"
        elif (norm(spins, axis=1) > spin_errors).any():
            name = "spin"
        else:
            return "unstable" if unstable else "stable" if held else "neutral", held and not unstable, neutral
        return f"unstable {name}" if unstable else f"steady {name}", held and not unstable, neutral


def settle(landscape: Landscape, start: Places) -> Motion | None:
    """None if the bodies drift away or run into something.

    A stiffness costs two solves a coordinate, so it is kept while Newton's steps shrink quickly, and for a
    few moves where the forces hardly change.
    """
    places, wave_length, contact = start, landscape.wave_length, 5e-3 * landscape.radii.min()
    if landscape.clearance(start) < contact:
        return None
    axis, shifts = landscape.symmetries(start)
    last_move = last_forces = 0 * landscape.lengths
    stride = wave_length
    budget, converging, reuses = _MOST_MOVES + _MOVES_A_COORDINATE * max(0, len(last_move) - 3), False, 0
    share = 0.4 if len(landscape.radii) == 1 else 0.3  # of a gap, which two bodies may both close
    while budget and (clearance := landscape.clearance(places)) >= contact:
        (forces, scale), steps = landscape.forces(places), landscape.steps(clearance)
        if not scale > 0:
            return None
        if steady := norm(forces - last_forces) < 0.2 * norm(forces):
            stride = min(2 * stride, _LONGEST_STRIDE * wave_length)
        for fresh in (False, True) if converging or (steady and reuses < _MOST_REUSES) else (True,):
            if fresh:
                slopes = landscape.slopes(landscape.nearby, places, steps)
                stiffness, budget = -slopes[landscape.free] / landscape.lengths[:, None], budget - 1
            motion = Motion(landscape, places, forces, scale, stiffness, steps, axis, shifts)
            # A force that is steady here may not be a long stride away, unless it also has little slope.
            foreseen = max(wave_length, 0.5 * norm(forces) / (norm(stiffness) + motion.floor))
            move, newton = motion.next_move(min(stride, share * clearance, foreseen))
            arrived, reuses = newton and norm(move / steps) < 1e-2, 0 if fresh else reuses + 1
            shrinking = newton and not arrived and norm(move) < 0.3 * norm(last_move)
            if shrinking if converging else not newton:
                break
        if arrived:
            there, forces = places.moved(landscape.motions(move)), forces - stiffness @ move
            motion = Motion(landscape, there, forces, scale, stiffness, steps, axis, shifts)
            return None if motion.drifts else motion
        if norm(stiffness) < motion.floor and clearance == np.inf:
            return None  # the same push everywhere
        stride *= 0.5 if move @ last_move < 0 and not newton else 1
        places = places.moved(landscape.motions(move))
        last_move, last_forces, converging = move, forces, newton
    return None
