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
from bemplugin.geometry.worker.model import Model, Panels, panels, set_options
from bemplugin.geometry.worker.sizes import SizeField

_LEAST_PER_TURN = 6
_GOOD_JACOBIAN, _USABLE_JACOBIAN = 0.4, 0.1
_LARGEST_TURN = np.radians(100)
_ATTEMPTS = 6


def generate(model: Model, sizing: Sizing) -> Arrays:
    _configure(0 if model.discrete else max(sizing.per_turn, _LEAST_PER_TURN))
    field = SizeField(sizing, model.unit, model.extent)
    for _ in range(_ATTEMPTS):
        mesh = _mesh(model, field)
        nodes = mesh.nodes
        jacobians = quality.jacobian_ratios(nodes)
        poor = (jacobians < _GOOD_JACOBIAN) | (quality.turning_angles(nodes).max(axis=1) > _LARGEST_TURN)
        if not poor.any():
            break
        field.refine(nodes[poor, 3:].mean(axis=1), 0.5 * quality.side_lengths(nodes[poor]).max(axis=1))
    if jacobians.min() < _USABLE_JACOBIAN:
        raise InputError("curved panels stay folded")
    parts = {"volumes": model.volumes, "groups": model.groups, "notes": model.notes}
    return {
        "points": mesh.points * model.unit,
        "triangles": mesh.triangles,
        "faces": mesh.faces,
        "parts": np.array(json.dumps(parts)),
    }


def survey(model: Model) -> Arrays:
    """The extent, and the area and curvature of each panel of a coarse mesh."""
    _configure(per_turn=10)
    nodes = _mesh(model, SizeField(Sizing(model.extent / 6), 1.0, model.extent)).nodes * model.unit
    return {
        "extent": np.array(np.linalg.norm(np.ptp(nodes.reshape(-1, 3), axis=0))),
        "areas": quality.areas(nodes),
        "curvatures": _curvatures(nodes),
    }


def _curvatures(nodes: Reals) -> Reals:
    return (quality.turning_angles(nodes) / np.maximum(quality.side_lengths(nodes), 1e-300)).max(axis=1)


def _configure(per_turn: float) -> None:
    """Every option that a script may have changed and that bears on a surface mesh."""
    set_options(
        General_AbortOnError=2,
        General_NumThreads=1,
        Mesh_MaxNumThreads1D=1,
        Mesh_MaxNumThreads2D=1,
        Mesh_Algorithm=6,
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
        Mesh_MeshSizeFromCurvature=np.ceil(per_turn),
        Mesh_MinimumLineNodes=2,
        Mesh_MinimumCircleNodes=_LEAST_PER_TURN,
        Mesh_MinimumCurveNodes=2,
        Mesh_LcIntegrationPrecision=1e-4,
    )


def _mesh(model: Model, field: SizeField) -> Panels:
    mesher = gmsh.model.mesh
    mesher.setSizeCallback(field)
    mesher.clear()
    mesher.generate(1)
    field.grade_from_curves(slack=1.5)
    mesher.clear()
    mesher.generate(2)
    mesher.setOrder(2)
    mesh = panels(model)
    if len(mesh.triangles) > limits.MAX_MESHED_PANELS:
        raise InputError(
            f"the mesh has {len(mesh.triangles):,} panels; the limit is {limits.MAX_MESHED_PANELS:,}"
        )
    return mesh
