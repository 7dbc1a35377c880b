"""What the loaded Gmsh model holds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import gmsh
import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.quality import side_lengths
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.worker.sectors import (
    faces_of,
    groups_of,
    outer_faces,
    solids_in_pieces,
    without_walls,
)


class FaceSet(NamedTuple):
    """A solid, or a physical group of faces."""

    faces: list[int]
    names: list[str]
    tags: list[int]


class GmshMesh(NamedTuple):
    points: Reals
    tags: Integers  # Gmsh's number for each point, ascending
    triangles: Integers  # (panels, 6)
    faces: Integers  # (panels,)

    @property
    def nodes(self) -> Reals:
        return self.points[self.triangles]

    def chord_midpoints(self) -> tuple[Integers, Reals]:
        """Each mid-node, and the point halfway between the ends of its side."""
        corners = self.nodes[:, :3]
        middles, first = np.unique(self.triangles[:, 3:], return_index=True)
        return middles, (corners + np.roll(corners, -1, axis=1)).reshape(-1, 3)[first] / 2


@dataclass
class Model:
    faces: list[int]
    volumes: list[FaceSet]
    groups: list[FaceSet]
    extent: float  # roughly, in Gmsh's coordinates
    unit: float = 1.0  # the length of one of Gmsh's units, in the job's
    # Gmsh's curvature is sound for OpenCASCADE faces alone. For others it is measured on trial meshes,
    # unless the script has already allowed for it in `largest`.
    curvature: Literal["exact", "measured", "scripted"] = "measured"
    largest: float = np.inf
    place_nodes: Callable[[GmshMesh], Reals] | None = None  # in place of the usual centring of mid-nodes
    unstretch: Reals | None = None  # from Gmsh's frame to the true one, if the model was stretched
    notes: list[str] = field(default_factory=list)
    solids: list[list[int]] = field(default_factory=list)  # Gmsh's volumes in each of `volumes`
    claims: list[Claim] = field(default_factory=list)  # of a group's parts

    @property
    def to_true(self) -> Reals:
        """The symmetric matrix from Gmsh's coordinates to the job's."""
        return self.unit * (np.eye(3) if self.unstretch is None else self.unstretch)


def set_options(**options: float) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(name.replace("_", "."), value)


def tags_of(dimension: int) -> list[int]:
    return [int(tag) for _, tag in gmsh.model.getEntities(dimension)]


def extent() -> float:
    if not tags_of(2):
        raise InputError("it holds no surface")
    boxes = np.array([gmsh.model.getBoundingBox(2, face) for face in tags_of(2)])
    return float(np.linalg.norm(boxes[:, 3:].max(axis=0) - boxes[:, :3].min(axis=0)))


def describe(unit: float = 1.0, join: bool = False) -> Model:
    """As when Gmsh saves a mesh, physical volumes (if there are any) say which volumes count.

    `join` makes one solid of volumes that share faces. In a CAD file they may be of different materials.
    """
    everything = tags_of(3)
    chosen = [tag for tag in everything if groups_of(3, tag)] or everything
    solids = solids_in_pieces(chosen) if join else [[tag] for tag in chosen]
    volumes = [volume_of(pieces) for pieces in solids]
    faces = sorted({face for volume in volumes for face in volume.faces}) or without_walls(tags_of(2))
    groups = [
        FaceSet(gmsh.model.getEntitiesForPhysicalGroup(2, tag).tolist(), _group_names(2, [tag]), [int(tag)])
        for _, tag in gmsh.model.getPhysicalGroups(2)
    ]
    model = Model(faces, volumes, groups, extent(), unit, solids=solids)
    if {tag for _, tag in gmsh.model.occ.getEntities(2)}.issuperset(faces):
        model.curvature = "exact"
    if len(chosen) < len(everything):
        model.notes.append(f"left out {len(everything) - len(chosen)} volume(s) in no physical group")
    elif unused := set(tags_of(2)).difference(faces, *map(faces_of, chosen)):
        model.notes.append(f"left out {len(unused)} surface(s) that bound no volume")
    for pieces in solids:
        if len(pieces) > 1 and not groups_of(3, pieces[0]):
            model.notes.append(
                f"volumes {', '.join(map(str, pieces))} share faces, and are taken as one body"
            )
    show_only(faces)
    return model


def show_only(faces: list[int]) -> None:
    """Only what is visible is meshed."""
    gmsh.model.setVisibility(gmsh.model.getEntities(), 0)
    embedded = [entity for face in faces for entity in gmsh.model.mesh.getEmbedded(2, face)]
    gmsh.model.setVisibility([(2, face) for face in faces] + embedded, 1, recursive=True)


def _group_names(dimension: int, tags: list[int]) -> list[str]:
    return [name for tag in tags if (name := gmsh.model.getPhysicalName(dimension, tag))]


def volume_of(pieces: list[int]) -> FaceSet:
    physical = groups_of(3, pieces[0])
    names = _group_names(3, physical)
    for tag in pieces:
        # CAD labels are paths through the assembly, such as "Shapes/dimer/rod".
        path = [step.strip() for step in gmsh.model.getEntityName(3, tag).removeprefix("Shapes/").split("/")]
        names += [step for step in reversed(path) if step and not step.startswith(("Open CASCADE", "=>"))]
    return FaceSet(outer_faces(pieces), list(dict.fromkeys(names)), physical or pieces)


def coordinates() -> Reals:
    """Indexed by node tag."""
    tags, flat, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = flat.reshape(-1, 3)
    return points


def panels(model: Model) -> GmshMesh:
    six_node_triangle = 9
    blocks = [
        gmsh.model.mesh.getElementsByType(six_node_triangle, face)[1].reshape(-1, 6) for face in model.faces
    ]
    for face, block in zip(model.faces, blocks, strict=True):
        if not len(block):
            raise InputError(f"Gmsh could not mesh surface {face}")
    points, cells = coordinates(), np.vstack(blocks)
    faces = np.repeat(model.faces, [len(block) for block in blocks])
    # IGES draws a pole as a curve of no length, which leaves a triangle of no area.
    lengths = side_lengths(points[cells])
    real = lengths.min(axis=1) > 1e-6 * lengths.max(axis=1)
    used, triangles = np.unique(cells[real], return_inverse=True)
    return GmshMesh(points[used], used, triangles.reshape(-1, 6), faces[real])
