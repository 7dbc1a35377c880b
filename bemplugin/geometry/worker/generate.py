"""Meshes the loaded model with curved panels, refining until none is distorted."""

import json

import gmsh
import numpy as np

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry import quality
from bemplugin.geometry.job import Arrays
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.worker.lifting import lifted, misplaced_volumes
from bemplugin.geometry.worker.midnodes import along_strips, centre_midnodes
from bemplugin.geometry.worker.model import GmshMesh, Model, panels, set_options
from bemplugin.geometry.worker.sizes import LEAST_PER_TURN, SizeField
from bemplugin.geometry.worker.stretching import stretch_if_worthwhile

_GOOD_JACOBIAN, _USABLE_JACOBIAN = 0.4, 0.25
_MOST_FLATTENED = 0.005  # of the area
_LARGEST_TURN = np.radians(100)
_LARGEST_ASPECT = 8
_ATTEMPTS = 5
_FRONTAL_DELAUNAY, _MESH_ADAPT = 6, 1


def generate(model: Model, sizing: Sizing, order: int, focus: Reals | None) -> Arrays:
    per_turn = max(sizing.per_turn, LEAST_PER_TURN)
    if sizing.elongation > 1:
        stretch_if_worthwhile(model, sizing.largest / model.unit, per_turn)
    _configure(model, per_turn)
    if sizing.elongation > 1 and model.curvature == "exact":
        set_options(Mesh_MinimumCircleNodes=5)  # lets one panel span a quarter turn of a fillet
    field = SizeField(sizing, model, focus)
    for attempt in range(_ATTEMPTS):
        mesh = _mesh(model, field)
        # A kink looks curved at every size, so only the first meshes are judged by how far they bend.
        measured = model.curvature == "measured" and attempt < 2
        if not _refine(field, mesh.nodes, per_turn if measured else 0):
            break
    mesh = _unfolded(mesh)
    surface = lifted(mesh, min(order, 2) if model.place_nodes else order)
    misplaced = np.zeros(len(surface)) if model.place_nodes else misplaced_volumes(surface, mesh.faces)
    extra = np.empty((len(surface), 0, 3)) if surface.extra_nodes is None else surface.extra_nodes
    numbers = len(mesh.points) + np.arange(extra.size // 3).reshape(extra.shape[:2])
    parts: dict[str, object] = {
        "volumes": model.volumes,
        "groups": model.groups,
        "notes": list(dict.fromkeys(model.notes)),
    }
    parts["claims"] = model.claims
    return {
        "points": np.vstack([mesh.points, extra.reshape(-1, 3)]) @ model.to_true,
        "triangles": np.hstack([surface.triangles, numbers]),
        "misplaced": misplaced * np.linalg.det(model.to_true),
        "faces": mesh.faces,
        "parts": np.array(json.dumps(parts)),
    }


def _refine(field: SizeField, nodes: Reals, per_turn: float) -> bool:
    """Ask for smaller panels where these are distorted, thin or bend too far. False if nothing changes."""
    turns, lengths = quality.turning_angles(nodes).max(axis=1), quality.side_lengths(nodes).max(axis=1)
    distorted = (quality.jacobian_ratios(nodes) < _GOOD_JACOBIAN) | (turns > _LARGEST_TURN)
    excess = np.maximum(turns * per_turn / (2 * np.pi), 2.0 * distorted)
    # A narrow face gives slivers. Those that are too thin to mend at a fair cost are left, and reported.
    heights = 2 * quality.areas(nodes) / lengths
    longest = _LARGEST_ASPECT * field.elongation * heights
    mendable = (lengths > longest) & (longest > field.curvature_floor)
    excess[mendable] = np.maximum(excess[mendable], 1.5 * lengths[mendable] / longest[mendable])
    poor = excess > 1.4
    return field.refine(nodes[poor, 3:].mean(axis=1), lengths[poor] / excess[poor])


def _unfolded(mesh: GmshMesh) -> GmshMesh:
    """At a tip or cusp, panels of any size are distorted. They are small by now, and are made flat."""
    allowance = _MOST_FLATTENED * quality.areas(mesh.nodes).sum()
    middles, halfway = mesh.chord_midpoints()
    for _ in range(_ATTEMPTS + 1):
        folded = quality.jacobian_ratios(mesh.nodes) < _USABLE_JACOBIAN
        if not folded.any():
            return mesh
        allowance -= quality.areas(mesh.nodes[folded]).sum()
        if allowance < 0:
            break
        straight = np.isin(middles, mesh.triangles[folded])
        mesh.points[middles[straight]] = halfway[straight]
    raise InputError(
        f"the curved panels on surface {mesh.faces[folded.argmax()]} stay folded under refinement. "
        "Look there for a cusp or a sliver face, or try another mesh size"
    )


def survey(model: Model) -> Arrays:
    """The bounding box, and the area and curvature of each panel of a coarse mesh."""
    stretch_if_worthwhile(model, model.extent / 6, per_turn=8)
    _configure(model, per_turn=8)
    nodes = _mesh(model, SizeField(Sizing(model.extent * model.unit / 6), model)).nodes @ model.to_true
    return {
        "box": np.array([nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1))]),
        "areas": quality.areas(nodes),
        "curvatures": quality.curvatures(nodes),
    }


def _configure(model: Model, per_turn: float) -> None:
    """Every option that a script may have changed and that bears on a surface mesh."""
    set_options(
        General_AbortOnError=2,
        General_NumThreads=1,
        Mesh_MaxNumThreads1D=1,
        Mesh_MaxNumThreads2D=1,
        Mesh_Algorithm=_FRONTAL_DELAUNAY,
        Mesh_RandomSeed=1,
        Mesh_Smoothing=3,
        Mesh_MeshOnlyVisible=1,
        Mesh_MeshOnlyEmpty=0,
        Mesh_RecombineAll=0,
        Mesh_SubdivisionAlgorithm=0,
        Mesh_ElementOrder=1,
        Mesh_SecondOrderLinear=0,
        Mesh_HighOrderOptimize=0,
        Mesh_MeshSizeFactor=1,
        Mesh_MeshSizeMin=0,
        Mesh_MeshSizeMax=1e22,
        Mesh_MeshSizeFromPoints=0,
        Mesh_MeshSizeFromParametricPoints=0,
        Mesh_MeshSizeExtendFromBoundary=0,
        Mesh_MeshSizeFromCurvature=np.ceil(per_turn) if model.curvature == "exact" else 0,
        Mesh_MinimumLineNodes=2,
        Mesh_MinimumCircleNodes=LEAST_PER_TURN if model.curvature != "measured" else np.ceil(per_turn),
        Mesh_MinimumCurveNodes=2,
        Mesh_LcIntegrationPrecision=1e-4,
    )


def _mesh(model: Model, field: SizeField) -> GmshMesh:
    mesher = gmsh.model.mesh
    mesher.setSizeCallback(field)
    # Meshing the curves drops any older mesh. `clear` would too, but it ruins a geometry made of triangles.
    mesher.generate(1)
    field.grade_from_curves(slack=1.5 * field.elongation)
    mesher.generate(1)
    mesher.generate(2)
    # The usual algorithm now and then leaves a face empty, even a plain sphere.
    if empty := [face for face in model.faces if not any(map(len, mesher.getElements(2, face)[1]))]:
        for face in empty:
            mesher.setAlgorithm(2, face, _MESH_ADAPT)
        mesher.generate(1)
        mesher.generate(2)
    mesher.splitQuadrangles(quality=2)
    mesher.setOrder(2)
    mesh = panels(model)
    if len(mesh.triangles) > limits.MAX_MESHED_PANELS:
        raise InputError(
            f"the mesh has {len(mesh.triangles):,} panels; the limit is {limits.MAX_MESHED_PANELS:,}"
        )
    usual = along_strips if model.claims and model.curvature == "exact" else centre_midnodes
    return mesh._replace(points=(model.place_nodes or usual)(mesh))
