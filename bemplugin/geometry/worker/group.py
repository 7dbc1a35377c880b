"""Loads the members of a group into one model, in which faces that coincide are one."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad, Group, Placed, Script
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.worker.catalogue import catalogue_of
from bemplugin.geometry.worker.model import Model, extent, set_options, show_only, tags_of
from bemplugin.geometry.worker.sectors import faces_of, outer_faces

# Faces this near each other are one, against the group's size: a position typed to seven digits, or so.
_COINCIDENT = 2e-7


class _Saved(NamedTuple):
    """A member's claimed faces, in a BREP file."""

    path: Path
    marks: dict[int, Reals]
    claims: list[Claim]
    matrix: Reals  # from the file's coordinates to the group's
    shift: Reals
    extent: float  # in the group's unit
    notes: list[str]


def load_group(group: Group, folder: Path, load: Callable[[Script | Cad, Path], Model]) -> Model:
    saved = []
    for number, member in enumerate(group.members):
        own = folder / str(number)
        own.mkdir()
        _reset()
        model = load(member.source, own)
        unit = model.unit * member.unit
        claims = catalogue_of(model, unit).claims(member.request)
        faces = sorted({face for claim in claims for face in claim.faces})
        notes = [note for note in model.notes if not note.endswith(("bound no volume", "as one body"))]
        if not {tag for _, tag in gmsh.model.occ.getEntities(2)}.issuperset(faces):
            if len(group.members) > 1:
                raise InputError(
                    f"{member.request.label} is drawn with Gmsh's built-in kernel, which cannot join it to "
                    'another body. Start it with `SetFactory("OpenCASCADE");`, or draw both in one script'
                )
            show_only(faces)
            return replace(model, faces=faces, volumes=[], groups=[], claims=claims, notes=notes, unit=unit)
        saved.append(_save(member, unit, claims, notes, own / "member.brep"))
    _reset()
    unit = max(each.extent for each in saved)
    claims = [claim for each in saved for claim in _placed(each, unit)]
    claims = _fragmented(claims)
    faces = sorted({face for claim in claims for face in claim.faces})
    show_only(faces)
    notes = [note for each in saved for note in each.notes]
    return Model(faces, [], [], extent(), unit, "exact", notes=notes, claims=claims)


def _reset() -> None:
    gmsh.clear()
    gmsh.parser.clear()
    gmsh.onelab.clear()
    gmsh.option.restoreDefaults()
    set_options(General_Terminal=0, General_NumThreads=1, General_AbortOnError=2)


def _mark(face: int, scaling: float = 1.0) -> Reals:
    """Lengths by which a face is known again, as they were before a scaling."""
    occ = gmsh.model.occ
    area = abs(occ.getMass(2, face))
    spreads = np.array(occ.getMatrixOfInertia(2, face)) / area**1.5
    centre = np.array(occ.getCenterOfMass(2, face))
    return np.concatenate([centre / scaling, np.append(spreads, area**0.5) / abs(scaling)])


def _save(member: Placed, unit: float, claims: list[Claim], notes: list[str], path: Path) -> _Saved:
    occ, faces = gmsh.model.occ, {face for claim in claims for face in claim.faces}
    occ.remove([(3, tag) for tag in tags_of(3) if not faces.issuperset(faces_of(tag))])
    occ.remove([(2, tag) for tag in tags_of(2) if tag not in faces], recursive=True)
    occ.synchronize()
    gmsh.write(str(path))
    matrix = unit * member.matrix
    size = extent() * float(np.linalg.norm(matrix[0]))
    return _Saved(path, {face: _mark(face) for face in faces}, claims, matrix, member.shift, size, notes)


def _placed(saved: _Saved, unit: float) -> list[Claim]:
    """Gmsh's own mirror and dilation turn spheres into splines; scaling on import, even by -1, does not."""
    occ = gmsh.model.occ
    scaling = float(np.cbrt(np.linalg.det(saved.matrix / unit)))
    before = set(occ.getEntities())
    set_options(Geometry_OCCScaling=scaling)
    occ.importShapes(str(saved.path), highestDimOnly=False)
    set_options(Geometry_OCCScaling=1)
    occ.synchronize()
    new = [entity for entity in occ.getEntities() if entity not in before]
    faces = [tag for dimension, tag in new if dimension == 2]
    marks = np.array([_mark(face, scaling) for face in faces])
    images = {old: faces[abs(marks - mark).max(axis=1).argmin()] for old, mark in saved.marks.items()}
    tops = [(3, tag) for dimension, tag in new if dimension == 3]
    tops += [(2, face) for face in faces if not len(gmsh.model.getAdjacencies(2, face)[0])]
    _move(tops, saved.matrix / unit / scaling, saved.shift / unit)
    return [claim._replace(faces=[images[face] for face in claim.faces]) for claim in saved.claims]


def _move(entities: list[tuple[int, int]], rotation: Reals, shift: Reals) -> None:
    from scipy.spatial.transform import Rotation

    if abs(rotation - np.eye(3)).max() > 1e-14:
        turn = Rotation.from_matrix(rotation).as_rotvec()
        gmsh.model.occ.rotate(entities, 0, 0, 0, *turn / np.linalg.norm(turn), np.linalg.norm(turn))
    if shift.any():
        gmsh.model.occ.translate(entities, *shift)
    gmsh.model.occ.synchronize()


def _fragmented(claims: list[Claim]) -> list[Claim]:
    """Gmsh tells what became of volumes and of free faces, but not of the faces of volumes."""
    occ = gmsh.model.occ
    volumes = {frozenset(faces_of(volume)): volume for volume in tags_of(3)}
    solids = {n: volumes[frozenset(each.faces)] for n, each in enumerate(claims) if each.kind == "solid"}
    occ.remove([(3, volume) for volume in tags_of(3) if volume not in solids.values()])
    bounding = {face for number in solids for face in claims[number].faces}
    loose = sorted({face for claim in claims if claim.kind != "solid" for face in claim.faces})
    free = {face: occ.copy([(2, face)])[0] if face in bounding else (2, face) for face in loose}
    entities = [*((3, volume) for volume in sorted(set(solids.values()))), *free.values()]
    set_options(Geometry_ToleranceBoolean=_COINCIDENT)
    pieces = occ.fragment(entities, [])[1] if len(entities) > 1 else [entities]
    images = {entity: [tag for _, tag in own] for entity, own in zip(entities, pieces, strict=True)}
    occ.synchronize()
    return [
        claim._replace(
            faces=outer_faces(images[3, solids[number]])
            if number in solids
            else sorted({piece for face in claim.faces for piece in images[free[face]]})
        )
        for number, claim in enumerate(claims)
    ]
