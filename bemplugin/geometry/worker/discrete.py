"""Makes a Gmsh geometry of a triangle mesh, and puts the new mesh's nodes on the original."""

from functools import partial

import gmsh
import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.geometry import quality
from bemplugin.geometry.job import Triangles
from bemplugin.geometry.worker.model import GmshMesh, Model, describe
from bemplugin.mesh.triangle import shape_functions

_CANDIDATES = 12
_ON_SURFACE = 1e-9


def load_triangles(source: Triangles) -> Model:
    mesher, face = gmsh.model.mesh, gmsh.model.addDiscreteEntity(2)
    mesher.addNodes(2, face, np.arange(len(source.vertices)) + 1, source.vertices.ravel())
    mesher.addElementsByType(face, 2, [], source.triangles.ravel() + 1)
    # Sharp edges first, so that only the faces which cannot be laid flat are cut further.
    for cut in (False, True):
        mesher.classifySurfaces(np.radians(source.sharp_degrees), boundary=True, forReparametrization=cut)
    sharp = _sharp_curves(source)
    mesher.createGeometry()
    model = describe()
    model.place_nodes = partial(_place_nodes, source, sharp)
    return model


def _sharp_curves(source: Triangles) -> list[int]:
    """The other curves are only cuts, made so that each face can be laid flat."""
    creases = set(
        map(tuple, (quality.creases(source.triangles, source.nodes, source.sharp_degrees) + 1).tolist())
    )
    segments = {
        curve: gmsh.model.mesh.getElementsByType(1, curve)[1] for _, curve in gmsh.model.getEntities(1)
    }
    return [
        curve
        for curve, ends in segments.items()
        if not creases.isdisjoint(map(tuple, np.sort(ends.reshape(-1, 2)).tolist()))
    ]


def _place_nodes(source: Triangles, sharp: list[int], mesh: GmshMesh) -> Reals:
    """Centre the mid-nodes that are off the sharp edges, then lift all nodes to the curved original."""
    points = mesh.points.copy()
    on_sharp = [gmsh.model.mesh.getNodes(1, curve)[0] for curve in sharp]
    middles, halfway = mesh.chord_midpoints()
    free = ~np.isin(mesh.tags[middles], np.concatenate([np.empty(0, np.uint64), *on_sharp]))
    middles, halfway = middles[free], halfway[free]
    nearest, _ = _locate(source, halfway)
    better = np.linalg.norm(nearest - halfway, axis=1) < np.linalg.norm(points[middles] - halfway, axis=1)
    points[middles[better]] = nearest[better]
    flat, curved = _locate(source, points)
    found = np.linalg.norm(flat - points, axis=1) < _ON_SURFACE
    return np.where(found[:, None], curved, points)


def _locate(source: Triangles, points: Reals) -> tuple[Reals, Reals]:
    """A point of the flat triangles near each of these, and its place on the curved panel."""
    from scipy.spatial import KDTree

    tree = KDTree(source.nodes[:, :3].mean(axis=1))
    candidates: Integers = tree.query(points, k=min(_CANDIDATES, tree.n))[1]
    least, flat, curved = np.full(len(points), np.inf), points.copy(), points.copy()
    for panels in candidates.T:
        nodes = source.nodes[panels]
        weights = _nearest_weights(nodes[:, :3], points)
        feet = np.einsum("pk,pkx->px", weights, nodes[:, :3])
        distances = np.linalg.norm(feet - points, axis=1)
        closer = distances < least
        least[closer], flat[closer] = distances[closer], feet[closer]
        curved[closer] = np.einsum("pk,pkx->px", shape_functions(weights[closer, 1:]), nodes[closer])
    return flat, curved


def _nearest_weights(corners: Reals, points: Reals) -> Reals:
    """Barycentric coordinates of each point's projection, pulled into its triangle."""
    arms = corners - points[:, None]
    cones = np.cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1))
    weights = np.maximum(np.einsum("pkx,px->pk", cones, cones.sum(axis=1)), 0) + 1e-300
    return weights / weights.sum(axis=1, keepdims=True)
