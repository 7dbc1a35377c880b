"""What the Gmsh worker is asked to do."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bemplugin.arrays import Array
from bemplugin.geometry.selection import Claim, Request
from bemplugin.geometry.sizing import Sizing

Arrays = dict[str, Array]


def digest_of(pieces: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(piece).digest() for piece in pieces)).hexdigest()


@dataclass(frozen=True, eq=False)
class Script:
    path: str
    files: dict[str, str]  # the digest of the script and of each file that it reads
    variables: dict[str, float]  # set in the parser before the script runs
    onelab: dict[str, float]
    structured: bool  # it may ask for transfinite, layered or recombined elements
    twisted: bool  # it may turn and shift in one extrusion
    sizes_itself: bool  # it reads `bem_size`, so its transfinite constraints stand
    repeatable: bool  # false when it may depend on more than `files`

    @property
    def digest(self) -> str:
        return digest_of([json.dumps([*self.files.values(), self.variables], sort_keys=True).encode()])


class PhysicalGroup(NamedTuple):
    dimension: int
    tag: int
    name: str
    members: list[int]


class Volume(NamedTuple):
    """A live model's volume. BREP keeps no tags, so it is known again by its centre and measure."""

    tag: int
    name: str
    centre_and_measure: list[float]


@dataclass(frozen=True, eq=False)
class Cad:
    """A CAD file, or a copy of a live model."""

    form: Literal["step", "iges", "brep", "geo"]
    content: bytes
    volumes: list[Volume] = field(default_factory=list)
    groups: list[PhysicalGroup] = field(default_factory=list)
    probes: list[list[float]] = field(default_factory=list)  # a curved face's tag, and a point on it

    @property
    def digest(self) -> str:
        return digest_of(
            [self.content, json.dumps([self.form, self.volumes, self.groups, self.probes]).encode()]
        )


@dataclass(frozen=True, eq=False)
class Triangles:
    """One shell to remesh, near unit scale."""

    vertices: Array
    triangles: Array
    nodes: Array  # (panels, 6, 3): the true, perhaps curved, shape of each triangle
    sharp_degrees: float

    @property
    def digest(self) -> str:
        return digest_of([self.nodes.tobytes(), self.triangles.tobytes(), repr(self.sharp_degrees).encode()])


@dataclass(frozen=True, eq=False)
class Polyhedron:
    points: Array
    triangles: Array
    faces: Array  # (triangles,): one number for those of one flat face, which face alike
    claims: list[Claim]

    @property
    def digest(self) -> str:
        arrays = self.points, self.triangles, self.faces
        return digest_of([*(each.tobytes() for each in arrays), repr(self.claims).encode()])


class Placed(NamedTuple):
    source: Script | Cad | Polyhedron
    unit: float  # the length of its unit
    request: Request
    matrix: Array
    shift: Array


@dataclass(frozen=True, eq=False)
class Group:
    """Sources to join, in the frame of the first."""

    members: tuple[Placed, ...]

    @property
    def digest(self) -> str:
        return digest_of(
            repr((source.digest, unit, request, matrix.tolist(), shift.tolist())).encode()
            for source, unit, request, matrix, shift in self.members
        )


Source = Script | Cad | Triangles | Group


@dataclass(frozen=True, eq=False)
class Job:
    source: Source
    sizing: Sizing | None  # None asks for a survey: area, extent and curvature
    focus: Array | None = None  # (2, 3): the corners of a box, outside which panels may grow
    order: int = 2

    @property
    def scripts(self) -> list[Script]:
        source = self.source
        sources = [each.source for each in source.members] if isinstance(source, Group) else [source]
        return [each for each in sources if isinstance(each, Script)]

    @property
    def digest(self) -> str:
        pieces = [self.source.digest.encode()]
        if (sizing := self.sizing) is not None:
            numbers = repr((sizing.largest, sizing.per_turn, sizing.growth, sizing.elongation, self.order))
            pieces += [numbers.encode(), sizing.points.tobytes(), sizing.sizes.tobytes()]
        if self.focus is not None:
            pieces.append(self.focus.tobytes())
        return digest_of(pieces)
