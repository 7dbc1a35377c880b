"""Rigid bodies in a fluid, among fixed obstacles and perhaps above a wall at z = 0."""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm
from scipy.linalg import block_diag
from scipy.optimize import brentq

from bemplugin.arrays import Reals
from bemplugin.mesh.pose import Pose
from bemplugin.motion.kernels import stepping
from bemplugin.motion.kernels.mobility import Packed, inverse, turns_of
from bemplugin.motion.rigid import carried, cross_matrices
from bemplugin.motion.solids import Contact, Solid, contact
from bemplugin.motion.wall import lubrication_table

_MOST_CHECKS = 8  # of one kind in a step: a move that needs more is far too long anyway
_NO_GAPS = np.empty(0)


def centre_of_mobility(mobility: Reals) -> Reals:
    """The point about which the coupling of translation and rotation is symmetric."""
    shifts = cross_matrices(np.eye(3)) @ mobility[3:, 3:]  # what each metre takes from the coupling
    first, second = np.triu_indices(3, 1)
    skew = [matrix[..., first, second] - matrix[..., second, first] for matrix in (shifts, mobility[:3, 3:])]
    return np.linalg.solve(skew[0].T, skew[1])


def _sphere_mobility(radius: float) -> Reals:
    return np.diag(np.repeat([1 / (6 * np.pi * radius), 1 / (8 * np.pi * radius**3)], 3))


def _sphere_radius(mobility: Reals, size: float) -> float:
    """Of the smallest sphere that is in no way more mobile than the body."""
    whiten = np.linalg.inv(np.linalg.cholesky(mobility))

    def excess(ratio: float) -> float:
        return float(np.linalg.eigvalsh(whiten @ _sphere_mobility(ratio * size) @ whiten.T)[-1] - 1)

    return float(brentq(excess, 1e-3, 10, xtol=1e-14) * size)


def _packed(solids: Sequence[Solid], wall: bool, axes: str) -> Packed:
    rows, hulls = [], []
    for solid in solids:
        resistance = solid.resistance()
        centre = centre_of_mobility(inverse(resistance.matrix))
        own = resistance.about(centre).matrix
        radius = _sphere_radius(inverse(own), solid.radius)
        rows.append((centre, radius, inverse(own) - _sphere_mobility(radius), own @ _sphere_mobility(radius)))
        hulls.append(solid.hull - np.append(centre, 0))
    centres, radii, beyond, transfers = (np.array(column) for column in zip(*rows, strict=True))
    firsts = np.cumsum([0, *map(len, hulls)])
    held = np.flatnonzero(np.tile([axis not in axes for axis in "xyz"] + [False] * 3, len(solids)))
    table = lubrication_table() if wall else np.empty((0, 6, 6))
    return Packed(centres, radii, beyond, transfers, np.vstack(hulls), firsts, table, held)


class Suspension:
    """A state has a row for each moving body: where its own origin is, and its quaternion, scalar first.

    `obstacles` are in the lab frame. The fluid flows through them, but no body does: each keeps `min_gap`
    from all else. The centres of mobility move along `axes` only.
    """

    def __init__(
        self,
        solids: Sequence[Solid],
        obstacles: Sequence[Solid] = (),
        wall: bool = False,
        min_gap: float = 0.0,
        axes: str = "xyz",
    ) -> None:
        self.solids, self._all = solids, [*solids, *obstacles]
        self._bodies = _packed(solids, wall, axes)
        hulls = np.split(self._bodies.hulls, self._bodies.firsts[1:-1])
        spheres = np.array([solid.surface is None for solid in self._all])
        sweeps = np.array([norm(hull[:, :3], axis=1).max() for hull in hulls]) * ~spheres[: len(solids)]
        radii = np.array([solid.radius for solid in self._all])
        # A curved surface bulges a little past its nodes.
        reaches = np.where(spheres, radii, 1.01 * np.append(sweeps, radii[len(solids) :]))
        fixed = np.reshape([solid.centre for solid in obstacles], (-1, 3)).astype(float)
        self._room = stepping.Room(fixed, reaches, spheres, sweeps, float(min_gap))
        self._no_normals = np.empty((0, 6 * len(solids)))

    def mobility(self, state: Reals) -> Reals:
        """(6 bodies, 6 bodies), about the bodies' own origins and for unit viscosity."""
        to_origins = block_diag(*carried(state[:, :3] - self._centres(state)))
        return to_origins @ stepping.mobility_at(self._bodies, state) @ to_origins.T

    def own_mobilities(self, state: Reals) -> Reals:
        """(bodies, 3): along each axis, at each body's centre of mobility and for unit viscosity."""
        return np.diag(stepping.mobility_at(self._bodies, state)).reshape(-1, 6)[:, :3]

    def _centres(self, state: Reals) -> Reals:
        return stepping.centres_of(self._bodies, state, turns_of(state))

    def _contacts(self, state: Reals, pairs: list[tuple[int, int]]) -> list[Contact]:
        turns = turns_of(state)
        poses = {
            n: Pose(turns[n], state[n, :3]) if n < len(state) else Pose() for pair in pairs for n in pair
        }
        return [contact(self._all[a], poses[a], self._all[b], poses[b]) for a, b in pairs]

    def _widening(self, state: Reals, pairs: list[tuple[int, int]], contacts: list[Contact]) -> Reals:
        """(pairs, 6 bodies): how each gap changes with a move."""
        normals, centres = np.zeros((len(pairs), len(state), 6)), self._centres(state)
        for row, pair, (_, point, normal) in zip(normals, pairs, contacts, strict=True):
            for body, sign in zip(pair, (1, -1), strict=True):
                if body < len(state):
                    row[body, :3] = sign * normal
                    if not self._room.spheres[body]:
                        row[body, 3:] = np.cross(point - centres[body], sign * normal)
        return normals.reshape(len(pairs), -1)

    def _first_fault(self, state: Reals, move: Reals, pairs: list[tuple[int, int]]) -> float | None:
        """A share of the move at which some gap is under half its least, and if possible not yet closed."""

        def narrowest(share: float) -> float:
            return min(
                each.gap for each in self._contacts(stepping.moved(self._bodies, state, share * move), pairs)
            )

        room, (shifts, spins) = self._room, norm(move.reshape(-1, 2, 3), axis=2).T
        thinnest = min(self._all[a].thickness + self._all[b].thickness for a, b in pairs) + room.min_gap
        travel = 2 * (shifts + spins * room.sweeps).max()
        checks = int(np.ceil(travel / max(thinnest, travel / _MOST_CHECKS, 1e-300)))
        for share in np.arange(1, checks + 1) / checks:
            if (gap := narrowest(share)) <= room.min_gap / 2:
                for halving in range(1, _MOST_CHECKS + 1):
                    if 0 < gap <= room.min_gap / 2:
                        break
                    share += (1 if gap > 0 else -1) / (checks * 2**halving)
                    gap = narrowest(share)
                return float(share)
        return None

    def step(
        self, state: Reals, loads: Reals, heat: float, span: float, noise: Reals, chances: Reals
    ) -> Reals | None:
        """As for `stepping.free_move`, with an exponential number for each body in `chances`.

        None if the bodies are so hemmed in that no reflection clears them.
        """
        bodies, room, normals, gaps = self._bodies, self._room, self._no_normals, _NO_GAPS
        M = stepping.mobility_at(bodies, state)
        move = stepping.free_move(bodies, state, M, loads, heat, span, noise)
        dips = heat * span * chances
        deepest, pairs = dips.max(), list[tuple[int, int]]()
        for _ in range(_MOST_CHECKS):
            if not stepping.reflect(bodies, room, state, M, move, normals, gaps, dips):
                return None
            # A reflection may send a body toward another that was out of its reach.
            near = [
                pair
                for pair in stepping.within_reach(bodies, room, state, M, move, deepest)
                if pair not in pairs
            ]
            pairs += near
            # It also knows only the points that were nearest, and others may come nearer on the way.
            share = 0.0 if near else self._first_fault(state, move, pairs) if pairs else None
            if share is None:
                return stepping.moved(bodies, state, move)
            there, met = stepping.moved(bodies, state, share * move), near or pairs
            contacts = self._contacts(there, met)
            if min(each.gap for each in contacts) <= 0:
                return None
            widening = self._widening(there, met, contacts)
            normals = np.vstack([normals, widening])
            gaps = np.append(gaps, [each.gap - room.min_gap for each in contacts] - share * widening @ move)
            dips = np.append(dips, [bool(near) * heat * span * chances[(a + b) % len(state)] for a, b in met])
        return None
