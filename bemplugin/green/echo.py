"""What a stack sends from currents in one layer to points in that layer or another, in the lab frame."""

import math
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.green.images import Image, images
from bemplugin.green.kernels.helmholtz import Kernel
from bemplugin.green.kernels.spline import PAIRS, Table
from bemplugin.green.operators import Pair, Precautions, add_transposes, in_bases, integrate
from bemplugin.green.panels import gaps_between, panels_of
from bemplugin.green.radiation import add_from_clouds, field_weights, near_fields, source_rows
from bemplugin.green.rules import kernel_for
from bemplugin.green.sommerfeld import wavenumbers
from bemplugin.green.spectral import (
    ALONG_AXES,
    BETWEEN_CHARGES,
    BETWEEN_CURRENTS,
    OF_CURRENTS,
    OF_DIPOLES,
    Kind,
)
from bemplugin.green.tables import Range
from bemplugin.mesh.heights import lowest_and_highest
from bemplugin.mesh.pose import Pose
from bemplugin.physics.stack import Stack
from bemplugin.space.loops import basis_of
from bemplugin.space.sampling import mean_currents
from bemplugin.space.space import Space

_BULGE = 1.05  # a curved panel may pass the ball round its nodes
_SPARED_EFFORT = 2.0  # an echo is weaker than the direct field, and less singular
_TILE = 25.0  # radians: points farther apart than this take different tables
_RESTING = 1e-5  # of a panel's size: a gap under which its potential is as smooth as a neighbour's


def _heights(space: Space, pose: Pose) -> Range:
    low, high = lowest_and_highest(space.shape, pose)[:, 2]
    return low, high


def _span(values: Reals) -> Range:
    return float(values.min()), float(values.max())


def _charges_apart(table: Table) -> list[Table]:
    """Without the kernels between charges, and with those alone."""
    chosen = np.arange(4 * PAIRS) // 4 == BETWEEN_CHARGES
    return [table._replace(rows=table.rows * mask) for mask in (~chosen, chosen)]


@dataclass(frozen=True)
class Echo:
    stack: Stack
    observer: int  # layers
    source: int

    def _images(self, kind: Kind, rho: Range, z: Range, z_source: Range) -> list[Image]:
        return images(self.stack, kind, (self.observer, self.source), rho, z, z_source)

    def _kernel(self, table: Table, degree: int, extra_effort: float) -> Kernel:
        """Waves that are too short for the layers at either end die out on their way."""
        own = max(abs(self.stack.medium(layer).wavenumber.real) for layer in (self.observer, self.source))
        depth = table.gap + table.axes[1:, 0].sum()
        k = max(own, min(wavenumbers(self.stack)[-1], math.hypot(own, 2 / depth)))
        return kernel_for(complex(k), k, degree, extra_effort - _SPARED_EFFORT)._replace(table=table)

    def _seen(self, pair: Pair, frame: Pose) -> list[Image]:
        """With poses that take the trial surface from its own frame to its images."""
        test, trial = pair.test, pair.trial
        placed = frame if pair.pose is None else frame.after(pair.pose)
        apart = math.hypot(*(frame.points(test.shape.ball[0]) - placed.points(trial.shape.ball[0]))[:2])
        reach = _BULGE * (test.shape.ball[1] + trial.shape.ball[1])
        ranges = (apart - reach, apart + reach), _heights(test, frame), _heights(trial, placed)
        return [Image(pose.after(placed), table) for pose, table in self._images(BETWEEN_CURRENTS, *ranges)]

    def matrices(self, pair: Pair, frame: Pose, care: Precautions) -> Complexes:
        """(4, test, trial): E from K, H from N, H from K and E from N, with the test surface at `frame`."""
        test, trial, found = pair.test, pair.trial, self._seen(pair, frame)
        parts = np.zeros((1 + care.loop_star, 4, test.size, trial.size), complex)
        for pose, table in found:
            panels = panels_of(test, frame), panels_of(trial, pose)
            gaps = gaps_between(*panels)
            gaps[gaps < _RESTING * panels[0].balls[:, 3]] = np.inf
            for out, part in zip(parts, _charges_apart(table) if care.loop_star else [table], strict=True):
                kernel = self._kernel(part, max(test.degree, trial.degree), care.extra_effort)
                integrate(pair, panels, gaps, kernel, out)
        whole = parts[0]
        if pair.pose is None:
            add_transposes(matrix for part in parts for matrix in part[:2])
            whole[2] -= whole[3].T
            whole[3] = -whole[2].T
        if care.loop_star:
            left, right = basis_of(test, True), basis_of(trial, True)
            whole = np.array([in_bases(left.to_space, matrix, right.to_space) for matrix in whole])
            whole[:2] += [
                in_bases(left.charges_to_space, each, right.charges_to_space) for each in parts[1, :2]
            ]
        if any(table.constants.any() for _, table in found):
            turns = sum(table.constants[ALONG_AXES].T[:, :, None] * pose.orientation for pose, table in found)
            means = [mean_currents(space, care.loop_star) for space in (test, trial)]
            whole[:2].real += means[0] @ frame.orientation.T @ turns @ means[1].T
        return whole

    def _tiles(self, rho: Reals, z: Reals) -> list[Integers]:
        places = np.column_stack([rho, z - z.min()]) * wavenumbers(self.stack)[-1] // _TILE
        tile = np.unique(places, axis=0, return_inverse=True)[1]
        return [np.flatnonzero(tile == n) for n in range(tile.max() + 1)]

    def fields(
        self, space: Space, pose: Pose, densities: Complexes, points: Reals, extra_effort: float
    ) -> Complexes:
        """(points, 3, 2, sources), of a surface's currents."""
        centre, radius = space.shape.ball
        fields = np.zeros((len(points), 3, 2, densities.shape[-1]), complex)
        rho = np.linalg.norm((points - pose.points(centre))[:, :2], axis=1)
        densities = densities * np.array([[1], [pose.handedness]])
        for tile in self._tiles(rho, points[:, 2]):
            across = rho[tile].min() - _BULGE * radius, rho[tile].max() + _BULGE * radius
            for image, table in self._images(
                OF_CURRENTS, across, _span(points[tile, 2]), _heights(space, pose)
            ):
                kernel = self._kernel(table, space.degree, extra_effort)
                seen = panels_of(space, image.after(pose))
                fields[tile] += near_fields(seen, densities, kernel, field_weights(None), points[tile])
        return fields

    def add_from_points(
        self,
        kind: Kind,
        sources: tuple[Reals, Complexes, Complexes],
        points: Reals,
        tasks: list[tuple[Integers, Integers]],
        fields: Complexes,
    ) -> None:
        """`sources` are places, currents and divergences, and `tasks` are as in `add_from_clouds`."""
        places, currents, divergences = sources
        low, high = (
            np.array([_span(axis) for axis in points.T]).T
            - np.array([_span(axis) for axis in places.T]).T[::-1]
        )
        across = (
            math.hypot(*np.maximum(0, np.maximum(low, -high))[:2]),
            math.hypot(*np.maximum(-low, high)[:2]),
        )
        for image, table in self._images(kind, across, _span(points[:, 2]), _span(places[:, 2])):
            rows = source_rows(image.orientation @ currents, divergences, field_weights(None))
            add_from_clouds(points, image.points(places), rows, self._kernel(table, 1, 0), fields, tasks)

    def dipole_fields(self, position: Reals, currents: Complexes, points: Reals) -> Complexes:
        """(points, 3, 2), of a point current (3, 2)."""
        fields = np.zeros((len(points), 3, 2), complex)
        source = (position[None], currents[None], np.zeros((1, 2), complex))
        for tile in self._tiles(np.linalg.norm((points - position)[:, :2], axis=1), points[:, 2]):
            found = fields[tile]
            self.add_from_points(
                OF_DIPOLES, source, points[tile], [(np.array([0, len(tile)]), np.array([[0, 1]]))], found
            )
            fields[tile] = found
        return fields
