"""Sources on a domain, and the surface currents that they drive."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.panels import panels_of
from bemplugin.mesh.contact import distance
from bemplugin.physics.sources import Dipole, Source, SourceSum, incident_fields, parts
from bemplugin.solver.system import System
from bemplugin.space.densities import densities_of, smoothed
from bemplugin.space.sampling import Sampling, halvings, sample_finely
from bemplugin.units import IMPEDANCE_0

_FIELD_VALUES_AT_ONCE = 400_000
_MOST_SPLITS_NEAR_A_DIPOLE = 6
_POINTWISE_EFFORT, _INTEGRATED_EFFORT = 3.0, 1.5  # beyond that of the matrix


class Illumination:
    """Each source split into its parts, by the region that they shine in."""

    def __init__(self, domain: Domain, sources: Sequence[Source]) -> None:
        self.domain, self.sources = domain, sources
        self.parts: dict[int, list[tuple[int, Source]]] = {}
        self.dipoles: list[tuple[int, int, Dipole]] = []  # source, region, dipole
        for column, source in enumerate(sources):
            for part in parts(source):
                region = HOST
                if isinstance(part, Dipole):
                    region = int(domain.regions_at(np.array([part.position]))[0])
                    self.dipoles.append((column, region, part))
                self.parts.setdefault(region, []).append((column, part))

    def only(self, wanted: Callable[[Source], bool]) -> "Illumination":
        """With each source reduced to some of its parts."""
        return Illumination(
            self.domain, [SourceSum(tuple(filter(wanted, parts(each)))) for each in self.sources]
        )

    def fields(self, region: int, points: Reals) -> Complexes:
        """(points, 3, 2, sources) in the lab frame."""
        fields = np.zeros((len(self.sources), len(points), 3, 2), complex)
        green, shining = self.domain.regions[region].green, self.parts.get(region, [])
        for chosen in green.by_medium(points) if shining and len(points) else ():
            place = points[chosen.argmax()]
            seen = [green.seen_at(place, part) for _, part in shining]
            E, H = incident_fields(seen, points[chosen], green.at(place).medium)
            for n, (column, _) in enumerate(shining):
                fields[column, chosen] += np.stack([E[n], IMPEDANCE_0 * H[n]], axis=2)
        return np.ascontiguousarray(np.moveaxis(fields, 0, -1))

    def on_surface(self, index: int, region: int) -> tuple[Sampling, Complexes]:
        """Points fine enough for these sources, and the fields there in the surface's own frame."""
        interface = self.domain.interfaces[index]
        medium = self.domain.beside(region, index).medium
        balls = panels_of(interface.space).balls
        nearness = np.zeros(len(balls))
        for _, part in self.parts.get(region, []):
            for ball in part.singularities():
                centre = interface.pose.inverse.points(ball[:3])
                gaps = np.linalg.norm(balls[:, :3] - centre, axis=1) - balls[:, 3]
                if ball[3] and (gaps < balls[:, 3]).any():  # multipoles are sampled often, so measure
                    gaps = np.maximum(gaps, distance(interface.shape, centre))
                nearness = np.maximum(
                    nearness, 2 * balls[:, 3] / np.maximum(gaps - ball[3], 0.01 * balls[:, 3])
                )
        splits = halvings(nearness / interface.space.degrees**0.5, _MOST_SPLITS_NEAR_A_DIPOLE)
        rapid = (
            nearness.any() or medium.wavenumber.real * balls[:, 3].max() > interface.space.degree / 2 + 0.5
        )
        sampling = sample_finely(
            interface.space, splits, max(self.domain.extra_degrees(index), 2 * bool(rapid))
        )
        return sampling, interface.pose.inverse.pairs(
            self.fields(region, self.domain.points_of(index, sampling))
        )


@dataclass(frozen=True, eq=False)
class Currents:
    """The solution of M c = -v for some sources."""

    system: System
    illumination: Illumination
    incident: dict[int, tuple[Sampling, Complexes]]  # on each surface, from the region round it
    v: Complexes
    v_outside: Complexes  # the part of v from the region round each surface
    c: Complexes
    scattering: Complexes  # the same, less a part that has no field outside its surface
    outside: bool = False  # whether `of` gives that
    coherent: bool = False  # whether loads are wanted for each pair of sources, and not just for each alone

    @property
    def domain(self) -> Domain:
        return self.system.domain

    @property
    def sources(self) -> Sequence[Source]:
        return self.illumination.sources

    def of(self, index: int) -> Complexes:
        return (self.scattering if self.outside else self.c)[self.domain.spans[index]]

    @cached_property
    def from_outside(self) -> "Currents":
        """With only the part that scatters, which keeps more digits of a faint body's field."""
        return replace(self, outside=True)

    def densities(self, index: int, sampling: Sampling) -> tuple[Complexes, Complexes]:
        return sampling.densities(self.domain.basis(index), self.of(index))

    def in_the_lab(self, index: int) -> tuple[Reals, Complexes]:
        """A surface's currents as point sources, for far fields."""
        interface, sampling = self.domain.interfaces[index], self.domain.sampling(index)
        return self.domain.points_of(index, sampling), interface.pose.pairs(
            self.densities(index, sampling)[0]
        )

    def radiated(
        self, region: int, walls: Sequence[tuple[int, int]], points: Reals, pointwise: bool = False
    ) -> Complexes:
        """Lab-frame fields in a region from some of its walls.

        `pointwise` values get no averaging from an integral, so they take smooth currents and finer rules.
        """
        fields = np.zeros((len(points), 3, 2, len(self.sources)), complex)
        for index, sign in walls if len(points) else ():
            space, pose = self.domain.interfaces[index].space, self.domain.interfaces[index].pose
            c = sign * (self.scattering if sign > 0 else self.c)[self.domain.spans[index]]
            densities = densities_of(space, self.domain.basis(index), c)
            if pointwise and space.degree == 1:
                densities = smoothed(space, densities)
            fields += self.domain.regions[region].green.fields(
                space, pose, densities, points, self._effort(pointwise)
            )
        return fields

    def echoed(self, index: int, points: Reals) -> Complexes:
        """What the stack sends back from a surface to points in its own layer."""
        interface = self.domain.interfaces[index]
        echo = self.domain.around(index).green.echo(interface.ball[0], interface.ball[0])
        assert echo is not None
        densities = densities_of(interface.space, self.domain.basis(index), self.from_outside.of(index))
        return echo.fields(interface.space, interface.pose, densities, points, self._effort(False))

    def _effort(self, pointwise: bool) -> float:
        return _POINTWISE_EFFORT if pointwise or self.domain.care.low_frequency else _INTEGRATED_EFFORT

    def of_sources(self, columns: Sequence[int]) -> "Currents":
        columns = list(columns)
        incident = {
            index: (sampling, fields[..., columns]) for index, (sampling, fields) in self.incident.items()
        }
        v, v_outside, c, scattering = (
            np.ascontiguousarray(part[..., columns])
            for part in (self.v, self.v_outside, self.c, self.scattering)
        )
        illumination = Illumination(self.domain, [self.sources[n] for n in columns])
        return Currents(self.system, illumination, incident, v, v_outside, c, scattering)


def drive(system: System, sources: Sequence[Source], drops: int = 0) -> Currents:
    """With `drops`, the sources are repeated for each of so many degrees below, after those in full."""
    domain = system.domain
    with system.workspace.timing("sources"):
        illumination, incident = Illumination(domain, sources), {}
        v_outside, v_inside = np.zeros((2, domain.functions, 2, len(sources)), complex)
        for region in illumination.parts:
            for index, sign in domain.regions[region].walls:
                medium = domain.beside(region, index).medium
                sampling, fields = illumination.on_surface(index, region)
                v = v_outside if sign > 0 else v_inside
                v[domain.spans[index]] = sampling.project(domain.basis(index), fields, medium)
                if sign > 0:
                    incident[index] = sampling, fields
    v, copies = v_outside - v_inside, drops + 1
    c = system.solve(v, drops)
    if drops:
        illumination = Illumination(domain, [*sources] * copies)
        incident = {
            index: (sampling, np.tile(fields, copies)) for index, (sampling, fields) in incident.items()
        }
    with system.workspace.timing("solve"):
        scattering = system.scattering_part(c, np.tile(v_inside, copies), drops)
    return Currents(
        system, illumination, incident, np.tile(v, copies), np.tile(v_outside, copies), c, scattering
    )


def joined(batches: Sequence[Currents]) -> Currents:
    """As one batch. They are solved again only if a dipole gave one of them points of its own."""
    first, sources = batches[0], [source for batch in batches for source in batch.sources]
    if len(batches) == 1:
        return first
    samplings = [{index: sampling for index, (sampling, _) in batch.incident.items()} for batch in batches]
    if any(each != samplings[0] for each in samplings):
        return drive(first.system, sources)
    incident = {
        index: (sampling, np.concatenate([batch.incident[index][1] for batch in batches], axis=-1))
        for index, sampling in samplings[0].items()
    }
    columns = zip(*((each.v, each.v_outside, each.c, each.scattering) for each in batches), strict=True)
    v, v_outside, c, scattering = (np.concatenate(parts, axis=-1) for parts in columns)
    return Currents(first.system, Illumination(first.domain, sources), incident, v, v_outside, c, scattering)


def batch_size(domain: Domain) -> int:
    """How many sources to handle at once, within a bounded memory."""
    return max(1, min(64, _FIELD_VALUES_AT_ONCE // (4 * domain.functions + 1)))


def drive_in_batches(system: System, sources: Sequence[Source], drops: int = 0) -> Iterator[Currents]:
    size = max(1, batch_size(system.domain) // (drops + 1))
    for start in range(0, len(sources), size):
        yield drive(system, sources[start : start + size], drops)
