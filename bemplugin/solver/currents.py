"""Sources on a scene, and the surface currents that they drive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.densities import nodal_densities, smoothed
from bemplugin.bem.panels import halvings, panels_of
from bemplugin.bem.radiation import near_fields
from bemplugin.bem.sampling import Sampling, sample_finely
from bemplugin.bem.scene import HOST, Scene
from bemplugin.physics.sources import Dipole, Source, incident_fields, parts
from bemplugin.solver.system import System
from bemplugin.units import IMPEDANCE_0

_FIELD_VALUES_AT_ONCE = 400_000
_MOST_SPLITS_NEAR_A_DIPOLE = 6


class Illumination:
    """Each source split into its parts, by the region that they shine in."""

    def __init__(self, scene: Scene, sources: Sequence[Source]) -> None:
        self.scene, self.sources = scene, sources
        self.parts: dict[int, list[tuple[int, Source]]] = {}
        self.dipoles: list[tuple[int, int, Dipole]] = []  # source, region, dipole
        for column, source in enumerate(sources):
            for part in parts(source):
                region = HOST
                if isinstance(part, Dipole):
                    region = int(scene.regions_at(np.array([part.position]))[0])
                    self.dipoles.append((column, region, part))
                self.parts.setdefault(region, []).append((column, part))

    def fields(self, region: int, points: Reals) -> Complexes:
        """(points, 3, 2, sources) in the lab frame."""
        fields = np.zeros((len(self.sources), len(points), 3, 2), complex)
        shining = self.parts.get(region, [])
        medium = self.scene.medium(region)
        if shining and medium is not None:
            E, H = incident_fields([part for _, part in shining], points, medium)
            for n, (column, _) in enumerate(shining):
                fields[column, :, :, 0] += E[n]
                fields[column, :, :, 1] += IMPEDANCE_0 * H[n]
        return np.ascontiguousarray(np.moveaxis(fields, 0, -1))

    def on_surface(self, index: int, region: int) -> tuple[Sampling, Complexes]:
        """Points fine enough for these sources, and the fields there in the surface's own frame."""
        boundary, medium = self.scene.boundaries[index], self.scene.medium(region)
        balls = panels_of(boundary.shape).balls
        nearness = np.zeros(len(balls))
        for _, its_region, dipole in self.dipoles:
            if its_region == region:
                distances = np.linalg.norm(
                    balls[:, :3] - boundary.pose.inverse.points(np.array(dipole.position)), axis=1
                )
                nearness = np.maximum(
                    nearness, 2 * balls[:, 3] / np.maximum(distances - balls[:, 3], 0.01 * balls[:, 3])
                )
        splits = halvings(nearness, _MOST_SPLITS_NEAR_A_DIPOLE)
        rapid = nearness.any() or (medium is not None and medium.wavenumber.real * balls[:, 3].max() > 1)
        sampling = sample_finely(boundary.shape, splits, 6 if rapid else 4)
        return sampling, boundary.pose.inverse.pairs(
            self.fields(region, boundary.pose.points(sampling.points))
        )


@dataclass(frozen=True, eq=False)
class Currents:
    """The solution of M c = -v for some sources."""

    system: System
    illumination: Illumination
    incident: dict[int, tuple[Sampling, Complexes]]  # on each surface, from the region round it
    v_outside: Complexes  # the part of v from the region round each surface
    c: Complexes

    @property
    def scene(self) -> Scene:
        return self.system.scene

    @property
    def sources(self) -> Sequence[Source]:
        return self.illumination.sources

    def of(self, index: int) -> Complexes:
        return self.c[self.scene.spans[index]]

    def densities(self, index: int, sampling: Sampling) -> tuple[Complexes, Complexes]:
        return sampling.densities(self.scene.basis(index), self.of(index))

    def radiated(
        self, region: int, walls: Sequence[tuple[int, int]], points: Reals, pointwise: bool = False
    ) -> Complexes:
        """Lab-frame fields in a region from some of its walls.

        `pointwise` values get no averaging from an integral, so they take smooth currents and finer rules.
        """
        fields = np.zeros((len(points), 3, 2, len(self.sources)), complex)
        medium, margin = self.scene.medium(region), 2.0 if pointwise or self.scene.loop_star else 1.1
        if medium is not None and len(points):
            for index, sign in walls:
                shape, pose = self.scene.boundaries[index].shape, self.scene.boundaries[index].pose
                densities = nodal_densities(shape, self.scene.basis(index), sign * self.of(index))
                densities = smoothed(shape, densities) if pointwise else densities
                fields += pose.pairs(
                    near_fields(shape, densities, medium, pose.inverse.points(points), margin)
                )
        return fields


def drive(system: System, sources: Sequence[Source]) -> Currents:
    scene = system.scene
    with system.workspace.timing("sources"):
        illumination, incident = Illumination(scene, sources), {}
        v_outside, v_inside = np.zeros((2, scene.unknowns // 2, 2, len(sources)), complex)
        for region in illumination.parts:
            medium = scene.medium(region)
            assert medium is not None, "a perfect conductor holds no sources"
            for index, sign in scene.walls(region):
                sampling, fields = illumination.on_surface(index, region)
                v = v_outside if sign > 0 else v_inside
                v[scene.spans[index]] = sampling.project(scene.basis(index), fields, medium)
                if sign > 0:
                    incident[index] = sampling, fields
    return Currents(system, illumination, incident, v_outside, system.solve(v_outside - v_inside))


def batch_size(scene: Scene) -> int:
    """How many sources to handle at once, within a bounded memory."""
    return max(1, min(64, _FIELD_VALUES_AT_ONCE // (2 * scene.unknowns)))


def drive_in_batches(system: System, sources: Sequence[Source]) -> Iterator[Currents]:
    size = batch_size(system.scene)
    for start in range(0, len(sources), size):
        yield drive(system, sources[start : start + size])
