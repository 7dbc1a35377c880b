"""The corners of each format that writers use."""

import struct
from itertools import product

import meshio
import numpy as np
import pytest
from mesh_files import CUBE, CUBE_HEXAHEDRON, CUBE_QUADS, CUBE_TRIANGLES, comsol_text, rows, written

from bemplugin.geometry.readers import read_mesh
from bemplugin.geometry.solids import pick

MIXED = [*CUBE_QUADS[1:].tolist(), *CUBE_TRIANGLES[:2].tolist()]


@pytest.fixture
def read(tmp_path):
    def read(suffix, content):
        path = tmp_path / f"sample{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_mesh(path).solids

    return read


def assert_unit_cube(solids):
    [solid] = solids
    assert (solid.volume, solid.shells[0].area) == pytest.approx((1, 6))


def stl_solid(name, points):
    facets = (
        f"facet normal -1.#IND 0 0\nouter loop\n{rows(points[face], 'vertex ')}endloop\nendfacet\n"
        for face in MIXED
    )
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def test_text_stl(read):
    solids = read(".stl", stl_solid("Solid vertex 1", CUBE) + stl_solid("b", 2 * CUBE + 3).upper())
    assert [(solid.names, round(solid.volume)) for solid in solids] == [(("Solid vertex 1",), 1), (("B",), 8)]
    assert_unit_cube(read(".stl", stl_solid("", CUBE + 0.5).replace(".", ",").replace("\n", " ")))


@pytest.mark.parametrize("header", [b"solid cube\nfacet normal", "part".encode("utf-16")])
@pytest.mark.parametrize(("count", "tail"), [(12, b""), (0, b""), (12, b"\r\n"), (12, bytes(100))])
def test_binary_stl(read, tmp_path, header, count, tail):
    facets = written(tmp_path, "binary.stl", CUBE, CUBE_TRIANGLES).read_bytes()[84:]
    assert_unit_cube(read(".stl", header.ljust(80) + struct.pack("<I", count) + facets + tail))


def test_obj(read):
    textured = rows(([f"{i + 1}/1/1" for i in face] for face in MIXED), "f ")
    relative = rows(([f"{i - 8}//1" for i in face] for face in MIXED), "f\t").replace(" ", " \\\n", 1)
    coloured = rows(np.hstack([2 * CUBE + 3, CUBE]), "v ")
    text = f"mtllib x\no first one\n{rows(CUBE, 'v ')}vt 0 0\nvn 0 0 1\ng lid # c\n{textured}"
    solids = read(".obj", f"{text}o B\n{coloured}{relative}")
    assert [pick(solids, name, "a").volume for name in ("first one", "lid", "b")] == pytest.approx([1, 1, 8])


@pytest.mark.parametrize("header", ["OFF\n", "OFF", "# note\nCOFF # note\n\n", ""])
def test_off(read, header):
    faces = rows([len(face), *face, 0.5, 0.5, 0.5] for face in MIXED)
    assert_unit_cube(read(".off", f"{header}8 7 0\n{rows(np.hstack([CUBE, CUBE]))}{faces}"))


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian"])
def test_ply_with_mixed_faces_and_other_properties(read, form):
    header = (
        f"ply\r\nformat {form} 1.0\r\ncomment no end_header yet\r\nelement camera 1\nproperty short lens\n"
        "element vertex 8\nproperty uchar red\nproperty float z\nproperty float y\nproperty float x\n"
        "element face 7\nproperty list uchar float texcoord\nproperty list uint8 int32 vertex_indices\n"
        "element edge 5\nproperty int vertex1\nend_header\r\n"
    )
    records = [("h", [50]), *(("B3f", [9, *point]) for point in CUBE)]
    records += [(f"B2fB{len(face)}i", [2, 0.5, 0.5, len(face), *face]) for face in MIXED]
    binary = b"".join(struct.pack("<" + code, *values) for code, values in records)
    body = rows(values for _, values in records).encode() if form == "ascii" else binary
    assert_unit_cube(read(".ply", header.encode() + body))


def test_triangle_strips(read):
    strips = CUBE_QUADS[:, [0, 1, 3, 2]]
    properties = (
        rows("xyz", "property float ") + "element tristrips 1\nproperty list int int vertex_indices\n"
    )
    indices = rows(np.insert(strips, 4, -1, axis=1))
    assert_unit_cube(
        read(
            ".ply",
            f"ply\nformat ascii 1.0\nelement vertex 8\n{properties}end_header\n{rows(CUBE)}30 {indices}",
        )
    )
    lists = f"LINES 1 3\n2 0 1\nTRIANGLE_STRIPS 6 30\n{rows(strips, '4 ')}"
    assert_unit_cube(
        read(".vtk", f"# vtk DataFile\nt\nASCII\nDATASET POLYDATA\nPOINTS 8 int\n{rows(CUBE)}{lists}")
    )


def blocks():
    """27 unit hexahedra, each with its own nodes; the one at the centre has another tag."""
    points = np.vstack([CUBE[CUBE_HEXAHEDRON] + shift for shift in product(range(3), repeat=3)])
    return points, np.arange(216).reshape(-1, 8), np.where(np.arange(27) == 13, 5, 2)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("module", [meshio.vtk, meshio.vtu])
def test_vtk_regions_come_from_tags_but_not_from_results(tmp_path, module, binary):
    points, cells, tags = blocks()
    path = tmp_path / f"a.{module.__name__[-3:]}"
    for name, volumes in (("mat_id", [26, 1]), ("stress", [27])):
        data = {"other": [np.ones(27)], name: [tags]}
        module.write(path, meshio.Mesh(points, [("hexahedron", cells)], cell_data=data), binary=binary)
        assert [solid.volume for solid in read_mesh(path).solids] == pytest.approx(volumes)


def test_vtk_voxels_with_scalar_tags(read):
    text = f"# vtk DataFile\nt\nascii\ndataset unstructured_grid\npoints 8 float\n{rows(CUBE)}"
    text += "cells 1 9\n8 0 1 2 3 4 5 6 7\n"
    solids = read(
        ".vtk", text + "cell_types 1 11\nCELL_DATA 1\nSCALARS MaterialIDs int\nLOOKUP_TABLE default\n4"
    )
    assert_unit_cube(solids)
    assert solids[0].tags == (4,)


def fixed(*fields, width=8):
    return f"{fields[0]:8}" + "".join(f"{field:>{width}}" for field in fields[1:]) + "\n"


@pytest.mark.parametrize(
    "element",
    [
        fixed("CHEXA", 1, 4, 1, 5, 7, 3, 2, 6, "+A1") + "$ note\n" + fixed("+A1", 8, 4),
        fixed("chexa", 1, 4, 1, 5, 7, 3, 2, 6) + fixed("", 8, 4),
        fixed("CHEXA*", 1, 4, 1, 5, width=16) + fixed("*", 7, 3, 2, 6, width=16) + fixed("*", 8, 4, width=16),
        "CHEXA,1,4,1,5,7,3,2,6,+\n+,8,4\n",
        "CHEXA, 1, 4, 1, 5, 7, 3, 2, 6,\n,8,4\n",
        "CHEXA,1,4,1,5,7,3,2,6,8,4\n",
        "CHEXA\t1\t4\t1\t5\t7\t3\t2\t6\n\t8\t4\n",
    ],
)
def test_nastran_fields(read, element):
    spelled = [{0: "", 1: "1000.0-3"}, {0: "-0.", 1: ".1+1"}, {0: "0.0E+0", 1: "1.0D0"}]
    grids = (fixed("GRID", i, "", *map(dict.get, spelled, point)) for i, point in enumerate(CUBE, 1))
    solids = read(".bdf", f"SOL 101\nSET 1 = 1,2\nCEND\nBEGIN BULK\n{''.join(grids)}{element}ENDDATA\nGRID,x")
    assert_unit_cube(solids)
    assert solids[0].tags == (4,)


def test_nastran_coordinate_systems(read):
    systems = "CORD2R,1,,10.,0.,0.,11.,0.,0.\n,10.,1.,0.\nCORD2C,2,1,0.,0.,5.,0.,0.,6.\n,1.,0.,5.\n"
    corners = product([0.0, 1.0], [45.0, 135.0, 225.0, 315.0])
    grids = "".join(f"GRID,{i},2,{0.5**0.5},{angle},{z}\n" for i, (z, angle) in enumerate(corners, 1))
    solids = read(".nas", systems + grids + "CHEXA,1,1,1,2,3,4,5,6\n,7,8\n")
    assert_unit_cube(solids)
    assert solids[0].shells[0].centroid == pytest.approx([15.5, 0, 0])


LATTICES = {  # the corners, and which points (x, y, z) of the lattice are nodes
    "4 tet2": ([(0, 0, 0), (2, 0, 0), (0, 2, 0), (0, 0, 2)], lambda x, y, z: x + y + z <= 2, 8 / 6),
    "6 prism2": (
        [(x, y, z) for z in (0, 2) for x, y in [(0, 0), (2, 0), (0, 2)]],
        lambda x, y, z: x + y <= 2,
        4,
    ),
    "4 pyr2": (
        [(0, 0, 0), (2, 0, 0), (0, 2, 0), (2, 2, 0), (0, 0, 2)],
        lambda x, y, z: max(x, y) + z <= 2,
        8 / 3,
    ),
    "4 hex2": ([(x, y, z) for z, y, x in product((0, 2), repeat=3)], lambda x, y, z: True, 8),
}


@pytest.mark.parametrize("name", LATTICES)
def test_comsol_lattice_order(read, name):
    corners, within, volume = LATTICES[name]
    lattice = [(x, y, z) for z, y, x in product(range(3), repeat=3) if within(x, y, z)]
    points = corners + [point for point in lattice if point not in corners]
    [solid] = read(".mphtxt", comsol_text(points, name, [range(len(points))], [1]))
    nodes = solid.shells[0].nodes
    np.testing.assert_allclose(nodes[:, 3:], (nodes[:, :3] + nodes[:, [1, 2, 0]]) / 2)
    assert solid.volume == pytest.approx(volume)


@pytest.mark.parametrize("commented", [True, False])
def test_old_comsol_files_and_selections(read, commented):
    text = comsol_text(CUBE, "4 quad", CUBE_QUADS[:, [0, 1, 3, 2]], range(6)).replace(
        "4 # version", "2 # version"
    )
    parameters = (
        f"4 # number of parameter values per element\n6 # number of parameters\n{rows(np.ones((6, 8)))}"
    )
    text = text.replace("6 # number of geometric", parameters + "6 # number of geometric")
    text += f"6 # number of up/down pairs\n{rows([[0, 1]] * 6)}"
    text += "0 0 1\n9 Selection # class\n0 # Version\n7 the lid # Label\n5 mesh1\n2 # Dimension\n1\n5\n"
    solids = read(
        ".mphtxt", text if commented else rows([line.partition("#")[0]] for line in text.splitlines())
    )
    assert_unit_cube(solids)
    assert (solids[0].names, solids[0].tags) == (("the lid",), (1, 2, 3, 4, 5, 6))
