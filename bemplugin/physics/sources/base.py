"""What all sources share: coherent sums, and evaluation in batches."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.physics.medium import Medium


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """An incident field for time dependence exp(-iωt), multiplied by `phase_factor`."""

    phase_factor: complex = field(default=1.0, kw_only=True)
    with_echo: ClassVar[bool] = False  # whether its field already holds what a stack makes of it

    def fields(self, points: Reals, medium: Medium) -> tuple[Complexes, Complexes]:
        """Peak E (V/m) and H (A/m), each (n, 3), at points (n, 3) in metres."""
        e, h = incident_fields([self], points, medium)
        return e[0], h[0]

    def warnings(self, medium: Medium) -> list[str]:
        """Ways in which the field in this medium is not what its description suggests."""
        return []

    def fingerprint(self) -> bytes:
        """Changes with the values of whatever it reads or calls, if those do not depend on the scene."""
        return b""

    def singularities(self) -> Reals:
        """(n, 4): the centres and radii of balls toward which the field grows without bound."""
        return np.empty((0, 4))

    def wavevector(self, medium: Medium) -> Complexes | None:
        """κ, if the field varies as exp(iκ·r)."""
        return None

    @abstractmethod
    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        """E and H side by side, (n, 6), without the phase factor."""

    def _family(self) -> Hashable:
        """Equal for sources that differ only in their foci and factors."""
        return id(self)

    def _kin(self) -> Hashable:
        """Equal for sources that are cheaper to evaluate together, by `_family_fields`."""
        return self._family()

    @classmethod
    def _family_fields(cls, family: Sequence[Self], points: Reals, medium: Medium) -> Sequence[Complexes]:
        return [source._fields(points, medium) for source in family]

    def _store(self, **values: object) -> None:
        """Replace fields by their normal forms while the frozen instance is being made."""
        vars(self).update(values)


@dataclass(frozen=True, eq=False)
class SourceSum(Source):
    """The coherent sum of sources."""

    of: tuple[Source, ...]

    def warnings(self, medium: Medium) -> list[str]:
        return list(dict.fromkeys(warning for part in self.of for warning in part.warnings(medium)))

    def _fields(self, points: Reals, medium: Medium) -> Complexes:
        return np.hstack([each.sum(axis=0) for each in incident_fields(self.of, points, medium)])


def parts(source: Source) -> list[Source]:
    """The elementary sources that add up to `source`, each carrying the phases of the sums round it."""
    if not isinstance(source, SourceSum):
        return [source]
    return [
        replace(part, phase_factor=part.phase_factor * source.phase_factor)
        for term in source.of
        for part in parts(term)
    ]


def incident_fields(sources: Sequence[Source], points: Reals, medium: Medium) -> tuple[Complexes, Complexes]:
    """E and H of every source, each (sources, n, 3). Raises InputError if one cannot exist in the medium."""
    points = np.asarray(points, dtype=float).reshape(-1, 3)
    families: dict[Hashable, list[tuple[int, Source]]] = defaultdict(list)
    for row, source in enumerate(sources):
        for part in parts(source):
            families[type(part), part._kin()].append((row, part))
    e, h = np.zeros((2, len(sources), len(points), 3), dtype=complex)
    for members in families.values():
        family = [part for _, part in members]
        for (row, part), both in zip(members, family[0]._family_fields(family, points, medium), strict=True):
            e[row] += part.phase_factor * both[:, :3]
            h[row] += part.phase_factor * both[:, 3:]
    return e, h
