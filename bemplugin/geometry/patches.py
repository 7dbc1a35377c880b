"""Tagged surfaces of several mesh files, placed and welded into one mesh."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.readers import read_layout
from bemplugin.geometry.readers.cells import Part, RawMesh
from bemplugin.geometry.readers.msh_elements import GMSH_KINDS
from bemplugin.geometry.readers.shells import meshed
from bemplugin.geometry.selection import Request
from bemplugin.geometry.solids import Meshed
from bemplugin.mesh.repair import naming, welded_together

_IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(frozen=True)
class Patch:
    """The surfaces with one tag, or all of them, moved by x → matrix·x + shift and tagged anew."""

    path: Path
    tag: int | None = None
    matrix: tuple[tuple[float, ...], ...] = _IDENTITY
    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    new_tag: int = 1

    def __post_init__(self) -> None:
        """Arrays become tuples, which can be hashed and compared."""
        object.__setattr__(self, "path", Path(self.path))
        object.__setattr__(self, "matrix", tuple(map(tuple, np.asarray(self.matrix, float).tolist())))
        object.__setattr__(self, "shift", tuple(np.asarray(self.shift, float).tolist()))


@dataclass(frozen=True)
class Patches:
    patches: tuple[Patch, ...]

    @property
    def label(self) -> str:
        return " + ".join(dict.fromkeys(patch.path.name for patch in self.patches))


def read_patches(given: Patches, sheets: bool) -> Meshed:
    if not given.patches:
        raise InputError("there are no surfaces to make a mesh of")
    layouts = {path: read_layout(path) for path in dict.fromkeys(patch.path for patch in given.patches)}
    surfaces = []
    for patch in given.patches:
        layout, select = layouts[patch.path], {"surfaces": [] if patch.tag is None else [patch.tag]}
        with naming(str(patch.path)):
            catalogue = layout.catalogue
        [claim] = catalogue.claims(Request(patch.path.name, ((select,),), (), False, 0))
        own = layout.surface.part(np.array(claim.faces))
        surfaces.append(own.transformed(np.array(patch.matrix), np.array(patch.shift)))
    points, triangles = welded_together(surfaces)
    raw = RawMesh(points)
    parts = [raw.part(Part(tags=(patch.new_tag,))) for patch in given.patches]
    order = max(surface.order for surface in surfaces)
    raw.add(GMSH_KINDS["triangle"].of_order(order), triangles, np.repeat(parts, list(map(len, surfaces))))
    with naming(given.label):
        return meshed(raw, given.label, sheets)
