"""What the Gmsh worker is asked to do."""

import hashlib
from dataclasses import dataclass, field
from typing import Literal

from bemplugin.arrays import Array
from bemplugin.geometry.sizing import Sizing

Arrays = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Source:
    """A geometry as the worker loads it."""

    kind: Literal["script", "cad", "snapshot", "triangles"]
    digest: str  # of all content behind `path` or `arrays`
    path: str = ""
    arrays: Arrays = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)  # set in the parser before a script runs
    onelab: dict[str, float] = field(default_factory=dict)
    sizes_itself: bool = False  # the script reads `bem_size`, so its transfinite constraints stand
    repeatable: bool = True  # false when the digest may miss something that the geometry depends on


@dataclass(frozen=True, eq=False)
class Job:
    source: Source
    sizing: Sizing | None  # None asks for a survey: area, extent and curvature

    @property
    def digest(self) -> str:
        source, sizing = self.source, self.sizing
        content = hashlib.sha256(
            repr((source.kind, source.digest, sorted(source.variables.items()))).encode()
        )
        if sizing is not None:
            content.update(repr((sizing.largest, sizing.per_turn, sizing.growth)).encode())
            content.update(sizing.points.tobytes() + sizing.sizes.tobytes())
        return content.hexdigest()
