"""Sharp edges are found, and graded without changing the shape."""

import meshes
import numpy as np
import pytest

from bemplugin.mesh.grading import RATIO, Layers, graded
from bemplugin.mesh.repair import closed_shells
from bemplugin.mesh.sharpness import sharpest_corner, sharpness
from bemplugin.mesh.surface import Surface

SKEW = np.array([[1.0, 0.2, 0.0], [0.0, 0.7, 0.1], [0.1, 0.0, 1.3]])


def test_a_cube_has_twelve_edges_and_eight_corners():
    found = sharpness(meshes.cube(1))
    assert (found.edges.sum(), found.corners.sum()) == (24, 8)
    assert sharpest_corner(meshes.cube(1))[0] == pytest.approx(1 / 8)


def test_a_hollow_corner_is_as_sharp_as_a_solid_one():
    cube = meshes.cube(2)
    dented = cube.vertices.copy()
    dented[np.linalg.norm(dented - [0.5, 0.5, 1], axis=1).argmin(), 2] = 0.05
    share, where = sharpest_corner(Surface(dented, cube.triangles))
    assert share < 0.05
    np.testing.assert_allclose(where, [0.5, 0.5, 0.05])


@pytest.mark.parametrize(
    "surface",
    [
        meshes.sphere(2, curved=False),
        meshes.irregular_sphere(100, curved=False),
        meshes.irregular_sphere(14, order=8),
    ],
)
def test_nearly_flat_facets_and_large_curved_panels_attract_no_grading(surface):
    assert graded(surface, Layers(2, 2)).surface is surface


@pytest.mark.parametrize("splits", [0, 1, 2])
@pytest.mark.parametrize("layers", [Layers(1, 1), Layers(0, 2), Layers(2, 2), Layers(1, 3)])
def test_layers_keep_a_polyhedron_closed_and_as_it_was(splits, layers):
    block = meshes.cube(splits).transformed(SKEW)
    layered = graded(block, layers).surface
    shells, repairs = closed_shells(layered.vertices, layered.triangles, label="graded")
    assert (len(shells), repairs) == (1, [])
    assert (layered.volume, layered.area) == pytest.approx((block.volume, block.area), rel=1e-12)
    assert layered.panel_sizes.min() < 2 * block.panel_sizes.max() / RATIO**layers.round_corners


def test_layers_along_an_edge_are_long_and_thin():
    layered = graded(meshes.cube(2), Layers(2, 2)).surface
    assert (layered.panel_sizes**2 / (2 * layered.panel_areas)).max() > 0.8 * RATIO**2
    assert len(layered) < 6 * len(meshes.cube(2))
