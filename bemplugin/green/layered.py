"""The Green's function of a planar stack: within a layer its medium's, and everywhere the stack's echo."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.green.directions import polar_rule
from bemplugin.green.echo import Echo
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.radiation import plane_wave_sum
from bemplugin.green.stack_light import InLayer, refracted
from bemplugin.mesh.pose import Pose
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Source
from bemplugin.physics.sources.spectrum import resolving_degree
from bemplugin.physics.stack import Stack, layers_at
from bemplugin.space.space import Space

_GRAZING = 1e-7  # the cosine that stands for a direction along the stack


@dataclass(frozen=True)
class Layered:
    """It answers as `Homogeneous` does."""

    stack: Stack

    @property
    def medium(self) -> Medium:
        return self.stack.medium(0)

    def layer_of(self, point: Reals) -> int:
        return int(layers_at(self.stack.levels, point[2]))

    def at(self, point: Reals) -> Homogeneous:
        return Homogeneous(self.stack.medium(self.layer_of(point)))

    def echo(self, observer: Reals, source: Reals) -> Echo:
        return Echo(self.stack, self.layer_of(observer), self.layer_of(source))

    def seen_at(self, point: Reals, source: Source) -> Source:
        return source if source.with_echo else InLayer(source, self.stack, self.layer_of(point))

    def by_medium(self, points: Reals) -> Iterator[Array]:
        layers = layers_at(self.stack.levels, points[:, 2])
        return (layers == layer for layer in np.unique(layers).tolist() if self.stack.media[layer])

    def fields(
        self, space: Space, pose: Pose, densities: Complexes, points: Reals, extra_effort: float
    ) -> Complexes:
        fields = np.zeros((len(points), 3, 2, densities.shape[-1]), complex)
        centre = pose.points(space.shape.ball[0])
        for chosen in self.by_medium(points):
            echo = self.echo(points[chosen][0], centre)
            request = (space, pose, densities, points[chosen], extra_effort)
            fields[chosen] = echo.fields(*request)
            if echo.observer == echo.source:
                fields[chosen] += self.at(centre).fields(*request)
        return fields

    @property
    def open_sides(self) -> list[int]:
        """The half-spaces in which light reaches infinity."""
        return [
            side for side in (0, self.stack.last) if (medium := self.stack.media[side]) and medium.transparent
        ]

    @property
    def keeps_light(self) -> bool:
        """Whether it may absorb or guide any, so that the far field does not hold all that is scattered."""
        media = self.stack.media
        if any(medium and not medium.transparent for medium in media):
            return True
        fastest = max(medium.index.real for medium in (media[0], media[-1]) if medium)
        return any(film.index.real > fastest for film in media[1:-1] if film)

    def _sides(self, directions: Reals) -> Array:
        """A direction along the stack counts as upward, whatever its rounding."""
        return np.where(directions[:, 2] < -(_GRAZING**2), self.stack.last, 0)

    def far_field(self, points: Reals, currents: Complexes, directions: Reals) -> Complexes:
        """Of currents in one layer. By reciprocity, F·ê is their reaction with the wave ê from there."""
        amplitude = np.zeros((len(directions), 3, currents.shape[-1]), complex)
        layer = self.layer_of(points[0])
        for side in self.open_sides:
            chosen, medium = self._sides(directions) == side, self.stack.medium(side)
            incoming = -directions[chosen]
            incoming[:, 2] = (1 if side else -1) * np.maximum(abs(incoming[:, 2]), _GRAZING)
            azimuth = np.arctan2(incoming[:, 1], incoming[:, 0])
            s = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])
            axes = s, np.cross(s, incoming)
            for both in zip(
                *(refracted(self.stack, side, layer, incoming, axis + 0j) for axis in axes), strict=True
            ):
                sums = plane_wave_sum(both[0].wavevectors, points - both[0].origin, currents)
                for axis, waves in zip(axes, both, strict=True):
                    reaction = np.einsum("dxp,dxps->ds", waves.fields * [1, -1], sums)
                    weight = 1j * medium.vacuum_wavenumber * medium.mu / (4 * np.pi)
                    amplitude[chosen] += weight * axis[:, :, None] * reaction[:, None]
        return amplitude

    def intensities(self, amplitude: Complexes, directions: Reals) -> Reals:
        admittances = np.zeros(len(directions))
        for side in self.open_sides:
            admittances[self._sides(directions) == side] = 1 / self.stack.medium(side).impedance.real
        return (abs(amplitude) ** 2).sum(axis=1) * admittances[:, None] / 2

    def outward_rule(self, centres: Sequence[Reals], radii: Reals) -> tuple[Reals, Reals]:
        """Directions and solid angles that integrate the intensity of sources within these balls."""
        layers, places = sorted({self.layer_of(centre) for centre in centres}), np.array(centres)
        spread = np.linalg.norm(np.ptp(places[:, :2], axis=0)) + 2 * radii.max()
        reach = np.array([spread, 2 * (abs(places[:, 2]).max() + radii.max())])
        rules = []
        for side in self.open_sides:
            theta, weights = polar_rule(self.stack, side, layers, np.array([0, np.pi / 2]), reach, turns=6)
            count = int(resolving_degree(self.stack.medium(side).wavenumber.real * spread)) + 3
            phi, ring = 2 * np.pi * np.arange(count) / count, np.sin(theta)[:, None]
            parts = (
                ring * np.cos(phi),
                ring * np.sin(phi),
                (-1 if side else 1) * np.cos(theta)[:, None],
                weights[:, None] * 2 * np.pi / count,
            )
            rules.append(np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, 4))
        return np.vstack(rules)[:, :3], np.vstack(rules)[:, 3]
