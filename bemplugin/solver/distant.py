"""Couplings between well-separated bodies, through their skeletons, with no stored matrix."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.echo import Echo
from bemplugin.green.radiation import add_from_clouds, field_weights, source_rows
from bemplugin.green.rules import kernel_for
from bemplugin.green.spectral import OF_CURRENTS
from bemplugin.solver.skeleton import GAPS, Level
from bemplugin.space.sampling import real_times, sample
from bemplugin.space.space import Space

UNCOMPRESSED = -1
_LARGEST_SIZE_PARAMETER = 12.0
# Measured on spheres, on two cores: the finest levels' ranks, and the costs of the two ways to couple.
_FINE_RANKS = 2200, 740
_SECONDS_PER_SKELETON_TERM, _SECONDS_PER_COUPLING_ENTRY = 2.5e-9, 1e-7


def _gaps(domain: Domain, bodies: list[int]) -> Reals:
    """About the gaps between outermost bodies, and never much more."""
    interfaces = [domain.interfaces[index] for index in bodies]
    centres, radii = (
        np.array(part) for part in zip(*(interface.ball for interface in interfaces), strict=True)
    )
    gaps = cdist(centres, centres) - radii - radii[:, None]
    outlines = [interface.shape.quadratic for interface in interfaces]
    vertices = [
        each.pose.points(outline.vertices) for each, outline in zip(interfaces, outlines, strict=True)
    ]
    trees = [KDTree(points) for points in vertices]
    for a, b in np.argwhere(np.triu(gaps < 0.5 * np.maximum(radii, radii[:, None]), 1)):
        panel = max(outlines[a].panel_sizes.max(), outlines[b].panel_sizes.max())
        between_vertices = trees[a].query(vertices[b])[0].min()
        gaps[a, b] = gaps[b, a] = max(gaps[a, b], np.sqrt(max(0, between_vertices**2 - panel**2 / 2)))
    return gaps


def _where_they_pay(levels: Integers, spaces: list[Space], spare_bytes: float) -> Integers:
    """A fine skeleton takes longer to find than the matrices of a few close pairs, if those fit."""
    sizes = np.array([space.size for space in spaces], float)
    for level, rank in enumerate(_FINE_RANKS):
        close = levels == level
        entries = sizes @ (close | close.T) @ sizes
        owners = {spaces[row] for row in np.flatnonzero(close.any(axis=1))}
        points = np.array([len(sample(space).points) for space in owners], float)
        seconds = _SECONDS_PER_SKELETON_TERM * points @ np.minimum(points, rank) ** 2
        spare_bytes -= 16 * entries
        if _SECONDS_PER_COUPLING_ENTRY * entries > seconds or spare_bytes < 0:
            break
        levels = np.where(close | close.T, UNCOMPRESSED, levels)
    return levels


def skeleton_levels(domain: Domain, spare_bytes: float) -> Integers:
    """[a, b]: the level of a's skeleton that holds at b, or UNCOMPRESSED, for any two surfaces."""
    bodies = domain.children[HOST]
    spaces = [domain.interfaces[index].space for index in bodies]
    radii = np.array([space.shape.ball[1] for space in spaces])
    panels = np.array([space.resolution.max() for space in spaces])
    # Across less than the functions resolve, the quadrature points that skeletons start from are too few.
    gaps = _gaps(domain, bodies)
    levels = np.where(gaps > panels[:, None], np.searchsorted(GAPS, gaps / radii[:, None]) - 1, UNCOMPRESSED)
    for row, index in enumerate(bodies):
        # A loop round a handle has no Stokes form to shield it from the skeleton's error.
        has_handle_loops = domain.basis(index).handles.any()
        in_the_host = domain.faces(index)[1] == np.inf  # whose wavenumber the skeletons are made for
        if (
            has_handle_loops
            or not in_the_host
            or abs(domain.host.wavenumber) * radii[row] > _LARGEST_SIZE_PARAMETER
        ):
            levels[row] = UNCOMPRESSED
    table = np.full((len(domain.interfaces),) * 2, UNCOMPRESSED)
    levels = np.where(levels.T == UNCOMPRESSED, UNCOMPRESSED, levels)
    table[np.ix_(bodies, bodies)] = _where_they_pay(levels, spaces, spare_bytes)
    return table


def _side_by_side(pairs: list[Complexes]) -> Complexes:
    return np.concatenate(pairs, axis=-1)


class DistantCouplings:
    """All skeleton points of all bodies in one list, with a range for each body and level."""

    def __init__(
        self, domain: Domain, levels: Integers, skeleton_of: Callable[[Space, int], dict[int, Level]]
    ) -> None:
        self.domain, self.levels = domain, levels
        self._copies: dict[Space, list[int]] = defaultdict(list)
        for index in np.flatnonzero(levels.max(axis=1, initial=UNCOMPRESSED) != UNCOMPRESSED).tolist():
            self._copies[domain.interfaces[index].space].append(index)
        self._skeletons: dict[Space, dict[int, Level]] = {}
        self._ranges = np.zeros((len(levels), len(GAPS), 2), np.int64)
        clouds: list[Reals] = [np.empty((0, 3))]
        count = 0
        for space, copies in self._copies.items():
            used = levels[copies][levels[copies] != UNCOMPRESSED]
            nested = skeleton_of(space, int(used.min()))
            self._skeletons[space] = {level: nested[level] for level in range(used.min(), used.max() + 1)}
            for index in copies:
                for level, (points, _) in self._skeletons[space].items():
                    clouds.append(domain.interfaces[index].pose.points(points))
                    self._ranges[index, level] = count, count + len(points)
                    count += len(points)
        self._points = np.vstack(clouds)
        self._tasks = [
            (self._ranges[index, level], self._ranges[others, levels[others, index]])
            for index in range(len(levels))
            for level in range(len(GAPS))
            if len(others := np.flatnonzero(levels[index] == level))
        ]

    def _span(self, index: int, level: int) -> slice:
        return slice(*self._ranges[index, level])

    def _gather(self, c: Complexes) -> tuple[Complexes, Complexes]:
        """Lab-frame currents and divergences on every skeleton, for one source."""
        currents = np.empty((len(self._points), 3, 2, 1), complex)
        divergences = np.empty((len(self._points), 2), complex)
        for space, copies in self._copies.items():
            coefficients = _side_by_side([c[self.domain.spans[index]] for index in copies])
            densities = sample(space).densities(self.domain.basis(copies[0]), coefficients)
            for level, (_, gather) in self._skeletons[space].items():
                own, divergence = (
                    real_times(gather, part).reshape(-1, *part.shape[1:]) for part in densities
                )
                densities = own, divergence
                for n, index in enumerate(copies):
                    pose, span = self.domain.interfaces[index].pose, self._span(index, level)
                    currents[span] = pose.pairs(own[..., n : n + 1])
                    divergences[span] = divergence[..., n] * [1, pose.handedness]
        return currents[..., 0], divergences

    def _spread(self, on_skeletons: Complexes, space: Space) -> Complexes:
        """(points, 3, 2, copies): each copy's fields in its own frame."""
        fields: Complexes | float = 0.0
        for level, (_, gather) in reversed(self._skeletons[space].items()):
            fields = fields + _side_by_side(
                [
                    self.domain.interfaces[index].pose.inverse.pairs(
                        on_skeletons[self._span(index, level), :, :, None]
                    )
                    for index in self._copies[space]
                ]
            )
            fields = real_times(gather.T, fields).reshape(-1, *fields.shape[1:])
        return np.asarray(fields)

    def _fields_by_space(self, c: Complexes) -> dict[Space, Complexes]:
        (currents, divergences), host, points = self._gather(c), self.domain.host, self._points
        rows = source_rows(currents, divergences, field_weights(host))
        fields = np.zeros((len(points), 3, 2), complex)
        kernel = kernel_for(host.wavenumber, abs(host.wavenumber), 1, 0)
        add_from_clouds(points, points, rows, kernel, fields, self._tasks)
        if self.domain.stack:  # an image is farther than its source, so the same skeletons hold
            echo = Echo(self.domain.stack, 0, 0)
            echo.add_from_points(OF_CURRENTS, (points, currents, divergences), points, self._tasks, fields)
        return {space: self._spread(fields, space) for space in self._copies}

    def fields(self, c: Complexes) -> dict[int, Complexes]:
        """On each body, at the points of `sample`, the fields of all that are distant from it."""
        by_source = [
            self._fields_by_space(c[:, :, source, None])
            for source in range(c.shape[2] if self._copies else 0)
        ]
        return {
            index: np.stack([fields[space][..., n] for fields in by_source], axis=-1)
            for space, copies in self._copies.items()
            for n, index in enumerate(copies)
        }

    def tested_fields(self, c: Complexes) -> Complexes:
        """These couplings' part of M c."""
        tested = np.zeros_like(c)
        for source in range(c.shape[2] if self._copies else 0):
            for space, fields in self._fields_by_space(c[:, :, source, None]).items():
                copies = self._copies[space]
                projected = sample(space).project(self.domain.basis(copies[0]), fields, self.domain.host)
                for n, index in enumerate(copies):
                    tested[self.domain.spans[index], :, source] = projected[:, :, n]
        return tested
