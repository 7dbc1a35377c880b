"""Builds OpenCASCADE faces from flat triangles, so that a polyhedron can be joined to other shapes."""

import gmsh
import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.job import Polyhedron
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.worker.model import coordinates, set_options

_STRAIGHT = 1e-5  # radians: coordinates printed with six digits bend a line by less


def add_polyhedron(source: Polyhedron) -> tuple[list[Claim], float]:
    """The claims on its new faces, and the length of Gmsh's unit."""
    occ, triangles, faces = gmsh.model.occ, source.triangles, source.faces
    unit = float(np.ptp(source.points[triangles.ravel()], axis=0).max())
    points = source.points / unit
    outlines = {face: _loops(triangles[faces == face]) for face in np.unique(faces).tolist()}
    corners = {int(v) for loops in outlines.values() for loop in loops for v in loop[_bends(points[loop])]}
    vertices = {vertex: occ.addPoint(*points[vertex]) for vertex in sorted(corners)}
    lines: dict[tuple[int, ...], int] = {}
    tags = {}
    for face, loops in outlines.items():
        wires = []
        for loop in sorted(loops, key=lambda loop: -np.linalg.norm(np.ptp(points[loop], axis=0))):
            kept = [vertices[vertex] for vertex in loop.tolist() if vertex in corners]
            sides = [tuple(sorted(ends)) for ends in zip(kept, kept[1:] + kept[:1], strict=True)]
            lines |= {side: occ.addLine(*side) for side in sides if side not in lines}
            wires.append(occ.addCurveLoop([lines[side] for side in sides]))
        tags[face] = occ.addPlaneSurface(wires)
    occ.synchronize()
    return [
        claim._replace(
            kind="sheet" if claim.kind == "sheet" else "surfaces", faces=[tags[n] for n in claim.faces]
        )
        for claim in source.claims
    ], unit


def _bends(loop: Reals) -> Integers:
    sides = np.roll(loop, -1, axis=0) - loop
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    return np.flatnonzero(np.linalg.norm(sides - np.roll(sides, 1, axis=0), axis=1) > _STRAIGHT)


def _loops(triangles: Integers) -> list[Integers]:
    sides = {
        (a, b)
        for corners in triangles.tolist()
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
    }
    outline = sorted(side for side in sides if side[::-1] not in sides)
    following, loops = dict(outline), []
    if len(following) < len(outline):
        raise InputError("a flat face touches itself at a corner, and cannot be joined to another body")
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1])) != loop[0]:
            loop.append(vertex)
        loops.append(np.array(loop))
    return loops


def polyhedron_of(claims: list[Claim]) -> Polyhedron | None:
    """The claimed faces of the loaded model, if they are all polygons."""
    faces = sorted({face for claim in claims for face in claim.faces})
    model = gmsh.model
    curves = {int(curve) for face in faces for curve in model.getAdjacencies(2, face)[1]}
    if any(model.getType(1, curve) != "Line" for curve in curves):
        return None
    model.setVisibility(model.getEntities(), 1)
    model.mesh.removeConstraints()
    set_options(Mesh_MeshSizeFromPoints=0, Mesh_MeshSizeMax=1e22, Mesh_MeshSizeFactor=1, Mesh_ElementOrder=1)
    model.mesh.generate(2)
    model.mesh.splitQuadrangles(quality=2)
    points = coordinates()
    blocks = [model.mesh.getElementsByType(2, face)[1].reshape(-1, 3).astype(np.int64) for face in faces]
    for block in blocks:
        own = points[np.unique(block)]
        spreads = np.linalg.svd(own - own.mean(axis=0), compute_uv=False)
        if spreads[2] > 1e-7 * spreads[0]:
            return None
    return Polyhedron(points, np.vstack(blocks), np.repeat(faces, list(map(len, blocks))), claims)
