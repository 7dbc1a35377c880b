"""Loads the members of a group into one model, in which faces that coincide are one."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, NoReturn

import gmsh
import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Cad, Group, Placed, Polyhedron, Script
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.worker.catalogue import catalogue_of
from bemplugin.geometry.worker.model import Model, extent, set_options, show_only, tags_of
from bemplugin.geometry.worker.polyhedra import add_polyhedron, polyhedron_of
from bemplugin.geometry.worker.projection import samples
from bemplugin.geometry.worker.revolution import redrawn, sphere_of
from bemplugin.geometry.worker.sectors import curves_of, faces_of, outer_faces

# Faces this near each other are one, against the group's size: a position typed to seven digits, or so.
_COINCIDENT = 2e-7
_TURNS_TRIED = 300  # about 25° apart
_SEEDS = (1, None, 2, 3)  # of those turns; None leaves the balls as they are drawn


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
        source, unit, notes = member.source, member.unit, []
        if not isinstance(source, Polyhedron):
            model = load(source, own)
            unit *= model.unit
            claims = catalogue_of(model, unit).claims(member.request)
            faces = sorted({face for claim in claims for face in claim.faces})
            notes = [note for note in model.notes if not note.endswith(("bound no volume", "as one body"))]
            if not {tag for _, tag in gmsh.model.occ.getEntities(2)}.issuperset(faces):
                if len(group.members) == 1:  # the built-in kernel's volumes conform as they are
                    show_only(faces)
                    return replace(model, faces=faces, claims=claims, notes=notes, unit=unit)
                source = polyhedron_of(claims) or _refuse_built_in(member.request.label)
        if isinstance(source, Polyhedron):
            _reset()
            claims, size = add_polyhedron(source)
            unit *= size
        saved.append(_save(member, unit, claims, notes, own / "member.brep"))
    unit = max(each.extent for each in saved)
    claims = _joined(saved, unit)
    faces = sorted({face for claim in claims for face in claim.faces})
    show_only(faces)
    notes = [note for each in saved for note in each.notes]
    return Model(faces, [], [], extent(), unit, "exact", notes=notes, claims=claims)


def _joined(saved: list[_Saved], unit: float) -> list[Claim]:
    """OpenCASCADE now and then fails where a seam crosses a cut, but not with the seam elsewhere."""
    for seed in _SEEDS:
        _reset()
        claims = [claim for each in saved for claim in _placed(each, unit)]
        try:
            return redrawn(_fragmented(claims if seed is None else _with_balls_turned(claims, seed)))
        except Exception as error:  # Gmsh raises plain Exceptions
            failure = error
    raise InputError(
        f"OpenCASCADE could not make the faces that touch conform ({failure}); draw them in one script, "
        "and end it with BooleanFragments"
    )


def _refuse_built_in(label: str) -> NoReturn:
    raise InputError(
        f"{label} is a curved shape in Gmsh's built-in kernel, which cannot join it to another body. "
        'Start it with `SetFactory("OpenCASCADE");`, or draw both bodies in one script'
    )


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
    images = {}
    for old, mark in saved.marks.items():
        nearest = abs(marks - mark).max(axis=1).argmin()
        images[old], marks[nearest] = faces[nearest], np.inf  # two solids may each have a copy of one face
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


def _with_balls_turned(claims: list[Claim], seed: int) -> list[Claim]:
    """Turn each whole ball so that its seam and poles keep far from the curves of others that lie on it."""
    from scipy.spatial import KDTree
    from scipy.spatial.transform import Rotation

    occ, turns = gmsh.model.occ, Rotation.random(_TURNS_TRIED, seed)
    for volume in tags_of(3):
        [face, *others] = faces_of(volume)
        if (
            others
            or gmsh.model.getType(2, face) != "Sphere"
            or len(gmsh.model.getAdjacencies(2, face)[0]) > 1
        ):
            continue
        samples.cache_clear()
        centre, radius = sphere_of(face)
        own, rest = (
            np.vstack([np.empty((0, 3)), *(samples(1, curve)[2] - centre for curve in curves)])
            for curves in (curves_of(face), set(tags_of(1)).difference(curves_of(face)))
        )
        own, rest = (each[abs(np.linalg.norm(each, axis=1) / radius - 1) < 1e-3] for each in (own, rest))
        if len(rest):
            distances = KDTree(rest).query(own[::2] @ turns.as_matrix().swapaxes(1, 2))[0]
            # A seam that must cross a curve does so squarely, since little of it is then near.
            turn = turns[int((1 / (distances + 0.02 * radius) ** 2).sum(axis=1).argmin())].as_rotvec()
            occ.rotate([(3, volume)], *centre, *turn / np.linalg.norm(turn), np.linalg.norm(turn))
            occ.synchronize()
            renamed = {face: faces_of(volume)[0]}
            claims = [each._replace(faces=[renamed.get(n, n) for n in each.faces]) for each in claims]
    return claims


def _fragmented(claims: list[Claim]) -> list[Claim]:
    """Gmsh tells what became of volumes and of free faces, but not of the faces of volumes."""
    occ = gmsh.model.occ
    volumes = {volume: set(faces_of(volume)) for volume in tags_of(3)}
    # Copies of one face cannot be told apart, so a solid is the volume that has most of its faces.
    solids = {
        number: min(volumes, key=lambda volume: len(volumes[volume].symmetric_difference(claim.faces)))
        for number, claim in enumerate(claims)
        if claim.kind == "solid"
    }
    occ.remove([(3, volume) for volume in tags_of(3) if volume not in solids.values()])
    bounding = {face for number in solids for face in volumes[solids[number]]}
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
