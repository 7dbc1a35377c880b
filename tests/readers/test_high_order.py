"""Elements of order 3 and more keep their shape."""

import gmsh
import meshio
import numpy as np
import pytest
from mesh_files import CUBE, CUBE_QUADS, generate, options, rows, saved

from bemplugin.geometry.export import write_mesh
from bemplugin.geometry.readers import from_object, read_mesh
from bemplugin.mesh.triangle import barycentric, nodes_of

BALL = 4 * np.pi / 3


def sheared(points, degree, sign=1):
    """Keeps the volume. Cells of this order follow it exactly, and sign -1 undoes it."""
    x, y, z = np.moveaxis(np.asarray(points, float), -1, 0)
    return np.stack([x, y, z + sign * 0.1 * ((0.7 * x + 0.4 * y) ** degree + x * y - y * y)], axis=-1)


def assert_sheared_polyhedron(meshed, degree, volume):
    [shell] = meshed.shells
    flat = sheared(shell.nodes, degree, -1)
    np.testing.assert_allclose(flat, barycentric(nodes_of(shell.order)) @ flat[:, :3], atol=1e-10)
    assert shell.volume == pytest.approx(volume, rel=1e-10)


def one_cell(number, order, degree):
    *_, count, corners, _ = gmsh.model.mesh.getElementProperties(number)
    entity = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, entity, range(1, count + 1), corners)
    gmsh.model.mesh.addElementsByType(entity, number, [1], range(1, count + 1))
    gmsh.model.mesh.setOrder(order)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    for tag, point in zip(tags, sheared(coordinates.reshape(-1, 3), degree), strict=True):
        gmsh.model.mesh.setNode(tag, point, [])


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize(("number", "volume"), [(4, 1 / 6), (5, 8), (6, 1), (7, 4 / 3)])
def test_the_skin_of_each_gmsh_cell(tmp_path, occ, number, volume, order, incomplete):
    options(SecondOrderIncomplete=incomplete)
    degree = 2 if incomplete else order
    one_cell(number, order, degree)
    results = [saved(tmp_path / "a.msh")]
    if number == 4 and not incomplete:
        results.append(saved(tmp_path / "a.vtk"))
    if number != 7 and not incomplete:
        results.append(from_object(meshio.gmsh.read(tmp_path / "a.msh")))
    for meshed in results:
        assert meshed.shells[0].order == order
        assert_sheared_polyhedron(meshed, degree, volume)


@pytest.mark.parametrize(("dimension", "quadrilaterals"), [(2, 0), (2, 1), (3, 0)])
def test_a_sphere_converges_with_the_order(tmp_path, occ, dimension, quadrilaterals):
    occ.addSphere(0, 0, 0, 1)
    generate(dimension, 0.5, RecombineAll=quadrilaterals)
    errors = []
    for order in (2, 4, 6):  # the volume's error is O(h^(p + 2)) at even orders
        gmsh.model.mesh.setOrder(order)
        [shell] = saved(tmp_path / "a.msh").shells
        assert order <= shell.order <= order * (1 + quadrilaterals)
        errors.append(abs(shell.volume / BALL - 1))
    assert errors[1] < errors[0] / 20 and errors[2] < errors[1] / 20


def volume_by_gmsh():
    volume = 0
    for number in gmsh.model.mesh.getElementTypes(2):
        points, weights = gmsh.model.mesh.getIntegrationPoints(number, "Gauss30")
        jacobians, _, places = gmsh.model.mesh.getJacobians(number, points)
        tangents = jacobians.reshape(-1, len(weights), 3, 3)
        cones = np.cross(tangents[:, :, 0], tangents[:, :, 1]) * places.reshape(-1, len(weights), 3)
        volume += cones.sum(axis=(0, 2)) @ weights / 3
    return volume


@pytest.mark.parametrize("order", [3, 6, 10])
def test_triangles_mirrored_inside_out_and_written_again(tmp_path, occ, order):
    occ.addSphere(0, 0, 0, 1)
    generate(2, 1.0, ElementOrder=order)
    volume = volume_by_gmsh()
    shells = [*saved(tmp_path / "a.msh").shells]
    given = meshio.gmsh.read(tmp_path / "a.msh")
    shells += from_object(given).shells
    shells += from_object((given.points * [1, -1, 1], given.cells[-1].data)).shells
    gmsh.model.mesh.affineTransform([-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0])
    assert volume_by_gmsh() == pytest.approx(-volume)
    shells += saved(tmp_path / "inside_out.msh", Binary=1).shells
    for name in ("b.msh", "b.vtu"):
        write_mesh(shells[:1], tmp_path / name)
        shells += read_mesh(tmp_path / name).shells
        np.testing.assert_allclose(shells[-1].nodes, shells[0].nodes, atol=1e-14)
    assert [shell.order for shell in shells] == [order] * 6
    assert [shell.volume for shell in shells] == pytest.approx([volume] * 6, rel=1e-9)
    gmsh.clear()
    gmsh.open(str(tmp_path / "b.msh"))
    assert (
        len(gmsh.model.mesh.getNodes()[0]) == 2 + len(shells[0]) * order**2 // 2
    )  # by Euler: none is doubled


@pytest.mark.parametrize("incomplete", [0, 1])
def test_quadrilaterals_have_the_shape_that_gmsh_means(tmp_path, occ, incomplete):
    occ.addSphere(0, 0, 0, 1)
    generate(2, 1.0, SubdivisionAlgorithm=1, SecondOrderIncomplete=incomplete)
    gmsh.model.mesh.setOrder(4)
    assert saved(tmp_path / "a.msh").shells[0].volume == pytest.approx(volume_by_gmsh(), rel=1e-7)


def test_incomplete_triangles_of_a_cylinder(tmp_path, occ):
    occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    generate(2, 0.4, SecondOrderIncomplete=1)
    errors = []
    for order in (2, 4):
        gmsh.model.mesh.setOrder(order)
        errors.append(abs(saved(tmp_path / "a.msh").shells[0].volume / np.pi - 1))
    assert errors[1] < errors[0] < 1e-4


def lattice_points(text, order):
    return np.array([list(map(int, node)) for node in text.split()]) / order


# As `GetParametricCoords` of VTK 9.7 lists them, times the order.
VTK_QUAD = lattice_points("00 40 44 04 10 20 30 41 42 43 14 24 34 01 02 03 11 21 31 12 22 32 13 23 33", 4)
VTK_TETRAHEDRON = lattice_points(
    "000 500 050 005 100 200 300 400 410 320 230 140 040 030 020 010 001 002 003 004 401 302 203 104 041 032 "
    "023 014 101 301 103 201 202 102 131 113 311 122 212 221 011 013 031 012 022 021 110 130 310 120 220 210 "
    "111 211 121 112",
    5,
)


def cube_of_vtk_quads():
    corners = CUBE[CUBE_QUADS]
    return corners[:, :1] + VTK_QUAD @ (corners[:, [1, 3]] - corners[:, :1])


@pytest.mark.parametrize(
    ("name", "number", "nodes", "order", "volume"),
    [("QUADRILATERAL", 70, cube_of_vtk_quads(), 4, 1), ("TETRAHEDRON", 71, VTK_TETRAHEDRON[None], 5, 1 / 6)],
)
def test_vtk_lagrange_cells(tmp_path, name, number, nodes, order, volume):
    points, (count, width) = sheared(nodes, order).reshape(-1, 3), nodes.shape[:2]
    cells = np.arange(len(points)).reshape(count, width)
    (tmp_path / "a.vtk").write_text(
        f"# vtk DataFile\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(points)} double\n{rows(points)}"
        f"CELLS {count} {count + cells.size}\n{rows(cells, f'{width} ')}"
        f"CELL_TYPES {count}\n{rows([[number]] * count)}"
    )
    given = meshio.Mesh(points, [(f"VTK_LAGRANGE_{name}", cells)])
    for meshed in read_mesh(tmp_path / "a.vtk"), from_object(given):
        assert_sheared_polyhedron(meshed, order, volume)


def test_a_quadrilateral_takes_twice_its_order_where_it_must():
    nodes = cube_of_vtk_quads()
    x, y, z = np.moveaxis(nodes, -1, 0)
    nodes[..., 2] += z * (x * y) ** 4 / 2
    cells = [("VTK_LAGRANGE_QUADRILATERAL", np.arange(150).reshape(6, -1))]
    [shell] = from_object(meshio.Mesh(nodes.reshape(-1, 3), cells)).shells
    assert (shell.order, shell.volume) == (8, pytest.approx(1 + 1 / 50, rel=1e-12))


def test_mixed_orders_are_raised_to_the_highest(tmp_path):
    corners = np.vstack([np.zeros(3), np.eye(3)])[[[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]]
    faces = [barycentric(nodes_of(p)) @ face for p, face in zip((2, 3, 5, 2), corners, strict=True)]
    numbers = np.split(np.arange(43), np.cumsum([len(face) for face in faces[:-1]]))
    cells = [(f"triangle{len(own)}", [own]) for own in numbers]
    meshed = from_object(meshio.Mesh(sheared(np.vstack(faces), 2), cells))
    assert meshed.shells[0].order == 5
    assert_sheared_polyhedron(meshed, 2, 1 / 6)
    write_mesh([meshed.shells[0], from_object((CUBE + 5, CUBE_QUADS)).shells[0]], tmp_path / "a.msh")
    found = [(shell.order, shell.volume) for shell in read_mesh(tmp_path / "a.msh").shells]
    assert found == [(5, pytest.approx(1 / 6)), (5, pytest.approx(1))]
